"""Fitting the weights: a softmax over each contest's rows, with an L2 penalty, by L-BFGS.

The weights are one vector: three for each pattern, and then those of the answer's own features.
"""

from typing import NamedTuple

import numpy as np

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.base.jit import kernel
from relsim_logic.mining.learning.descent import minimised
from relsim_logic.mining.learning.sampling import Contests
from relsim_logic.similarity.models.kernels import pattern_features
from relsim_logic.similarity.models.predictors import ANSWER_FEATURES, PATTERN_FEATURES

_ROUNDS = 25
_VARYING_SHARE = 0.2  # of a feature's square; the rest is common to a contest's likely rows


class Design(NamedTuple):
    """The contests, with each cell's features in place of its count."""

    first_row: Array
    offsets: Array  # for each row, the log of the candidates that it stands for
    answer_features: Array
    cell_rows: Array
    cell_patterns: Array
    cell_features: Array
    patterns: int


def scales_of(contests: Contests, patterns: int) -> Array:
    """The geometric mean of each pattern's counts, and 1 where it has none."""
    logs = np.bincount(contests.cell_patterns, np.log(contests.cell_values), patterns)
    return np.exp(logs / np.maximum(np.bincount(contests.cell_patterns, minlength=patterns), 1))


def design_of(contests: Contests, scales: Array) -> Design:
    features = _cell_features(contests.cell_patterns, contests.cell_values, contests.cell_largest, scales)
    # Unsigned indices spare the kernels a test for negative ones.
    return Design(
        contests.first_row, np.log(contests.stands_for), contests.answer_features, contests.cell_rows.view(np.uint32),
        contests.cell_patterns.view(np.uint32), features, len(scales),
    )  # fmt: skip


def split(weights: Array) -> tuple[Array, Array]:
    """A row for each pattern, and the weights of the answer's features."""
    cut = len(weights) - len(ANSWER_FEATURES)
    return weights[:cut].reshape(-1, len(PATTERN_FEATURES)), weights[cut:]


def loss(design: Design, weights: Array) -> float:
    """The negative log-likelihood of the answers."""
    return float(_softmax_errors(design.first_row, logits(design, weights) + design.offsets)[0])


def logits(design: Design, weights: Array) -> Array:
    of_patterns, of_answers = split(weights)
    sums = np.einsum("rf,f->r", design.answer_features, of_answers)  # not BLAS, whose sums vary with its threads
    _add_evidence(design.cell_rows, design.cell_patterns, design.cell_features, of_patterns, sums)
    return sums


def fitted(design: Design, penalty: Array, start: Array | None = None) -> Array:
    # Some features are far more common than others. In units of their curvature, few rounds are enough.
    units = 1 / np.sqrt(penalty + _curvatures(design))

    def objective(scaled: Array) -> tuple[float, Array]:
        deadline.check("fitting weights")
        weights = scaled * units
        total, errors = _softmax_errors(design.first_row, logits(design, weights) + design.offsets)
        gradient = _summed(design, errors) + penalty * weights
        return total + (penalty * np.square(weights)).sum() / 2, gradient * units

    first = np.zeros(len(units)) if start is None else start / units
    return minimised(objective, first, _ROUNDS) * units


def _curvatures(design: Design) -> Array:
    """Roughly the Hessian's diagonal at the optimum, where the rows that matter look like the answers."""
    is_answer = np.zeros(len(design.offsets))
    is_answer[design.first_row[:-1]] = 1
    squares = design._replace(answer_features=design.answer_features**2, cell_features=design.cell_features**2)
    return _summed(squares, is_answer) * _VARYING_SHARE


def _summed(design: Design, row_weights: Array) -> Array:
    """For each feature, its weighted sum over the rows."""
    of_patterns = np.zeros((design.patterns, len(PATTERN_FEATURES)))
    _add_cells(design.cell_rows, design.cell_patterns, design.cell_features, row_weights, of_patterns)
    return np.concatenate([of_patterns.ravel(), np.einsum("rf,r->f", design.answer_features, row_weights)])


@kernel
def _cell_features(patterns: Array, values: Array, largest: Array, scales: Array) -> Array:
    features = np.empty((len(values), 3), np.float32)
    for cell, pattern in enumerate(patterns):
        reached, amount, relative = pattern_features(values[cell], scales[pattern], largest[cell])
        features[cell, 0], features[cell, 1], features[cell, 2] = reached, amount, relative
    return features


@kernel
def _add_evidence(rows: Array, patterns: Array, features: Array, weights: Array, sums: Array) -> None:
    for cell in range(len(rows)):
        pattern = patterns[cell]
        sums[rows[cell]] += (
            weights[pattern, 0] * features[cell, 0]
            + weights[pattern, 1] * features[cell, 1]
            + weights[pattern, 2] * features[cell, 2]
        )


@kernel
def _add_cells(rows: Array, patterns: Array, features: Array, row_weights: Array, sums: Array) -> None:
    for cell in range(len(rows)):
        pattern, weight = patterns[cell], row_weights[rows[cell]]
        for column in range(3):
            sums[pattern, column] += weight * features[cell, column]


@kernel
def _softmax_errors(first_row: Array, sums: Array) -> tuple[float, Array]:
    """The loss, and its derivative by each row's logit."""
    total, errors = 0.0, np.empty(len(sums))
    for contest in range(len(first_row) - 1):
        first, last = first_row[contest], first_row[contest + 1]
        largest, mass = sums[first], 0.0
        for row in range(first, last):
            largest = max(largest, sums[row])
        for row in range(first, last):
            errors[row] = np.exp(sums[row] - largest)
            mass += errors[row]
        for row in range(first, last):
            errors[row] /= mass
        errors[first] -= 1
        total += np.log(mass) + largest - sums[first]
    return total, errors
