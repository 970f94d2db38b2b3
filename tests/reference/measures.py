"""The four measures on dense matrices, straight from their formulas."""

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
