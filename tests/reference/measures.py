"""The measures on dense matrices, straight from their formulas."""

import numpy as np


def _over(top, bottom):
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom != 0)


def shares(matrix):
    return _over(matrix, matrix.sum(axis=1, keepdims=True))


def pathsim(matrix):
    return _over(2 * matrix, matrix.diagonal()[:, None] + matrix.diagonal())


def rwr(matrix, restart=0.8):
    return restart * np.linalg.inv(np.identity(len(matrix)) - (1 - restart) * shares(matrix))


def simrank(matrix, decay=0.8, rounds=150):
    hop, scores = shares(matrix), np.identity(len(matrix))
    for _ in range(rounds):
        scores = decay * hop @ scores @ hop.T
        np.fill_diagonal(scores, 1)
    return scores


def hetesim(steps):
    left = right = middle = np.identity(len(steps[0]))
    for at in range(len(steps) // 2):
        left, right = left @ shares(steps[at]), right @ shares(steps[-1 - at].T)
    if len(steps) % 2:
        middle = steps[len(steps) // 2]
    left_part, right_part = _over(left, middle.sum(axis=1)), _over(right, middle.sum(axis=0))
    norms = np.outer((left * left_part).sum(axis=1), (right * right_part).sum(axis=1))
    return _over(left_part @ middle @ right_part.T, np.sqrt(norms))


def _power(degrees, exponent):
    return _over(1.0 * (degrees > 0), degrees**exponent)


def damped(step, damping):
    return _power(step.sum(axis=1), damping)[:, None] * step * _power(step.sum(axis=0), damping)


def count(steps):
    return np.linalg.multi_dot([*steps, np.identity(len(steps[0]))])


def walk(steps, popularity=0):
    return count([shares(step) for step in steps]) * _power(np.count_nonzero(steps[-1], axis=0), popularity)


def dwpc(steps, damping=0.4, staying=()):
    """By listing every path. The steps whose numbers are in `staying` do not leave their node."""
    paths = [([node], 1.0) for node in range(len(steps[0]))]
    for number, step in enumerate(steps):
        weights = damped(step, damping)
        paths = [
            ([*path, node], weight * weights[path[-1], node])
            for path, weight in paths
            for node in np.flatnonzero(step[path[-1]]).tolist()
            if number in staying or node not in path
        ]
    scores = np.zeros(steps[0].shape)
    for path, weight in paths:
        scores[path[0], path[-1]] += weight
    return scores
