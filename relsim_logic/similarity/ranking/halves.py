"""The one form in which the fast paths take a measure: two matrices, and a number for each node.

With `M = left @ back.T`, a score is `2·M(u,v) / (own[u] + own[v])`. For PathSim, `own` is `M(v,v)`. For a
product with scaled rows and columns it is 1, and the scales are part of the halves.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import deadline, limits
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import LimitError
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import StepTooLarge
from relsim_logic.similarity.measures.pathsim import EXACT_IN_FLOAT, PathSim
from relsim_logic.similarity.measures.scorer import Product, Scorer, scaled

_EXTREME = 1e60  # within this and its inverse, no product of a few values overflows or vanishes
_ROUNDINGS_OUTSIDE_SUMS = 8  # for each factor: its scales, and its multiplication
_ERROR_PER_ROUNDING = 2.0**-51  # half a float's last place, in a count and in its divisor, on each of two paths


class Drift(NamedTuple):
    """Added up in another order, a score differs by at most the share `queries[u] + answers[v]`."""

    queries: Array
    answers: Array


class Halves(NamedTuple):
    """`drift` is None where the scores are exact."""

    left: csr_array
    back: csr_array
    own: Array
    drift: Drift | None

    def work(self) -> Array:
        """The multiplications that each row of `M` takes."""
        fanout = np.bincount(self.back.indices, minlength=self.back.shape[1])
        return _links(self.left) @ fanout


def halves_of(scorer: Scorer) -> Halves | None:
    """None where the measure is no product, or its halves do not fit in memory, or its counts in a float."""
    try:
        with limits.limited(memory=limits.memory_budget() // 3 + 1):
            if isinstance(scorer, PathSim):
                halves = _of_pathsim(scorer)
            else:
                product = scorer.product()
                halves = _of_product(product, scorer.exact) if product else None
    except StepTooLarge:
        return None
    except LimitError:  # a count overflows somewhere; the plain path says so if a query meets it
        deadline.check("ranking")
        return None
    if halves and halves.drift and not all(map(_is_moderate, (halves.left.data, halves.back.data))):
        return None
    return halves


def _of_pathsim(scorer: PathSim) -> Halves | None:
    if not scorer.plan.finite:
        return None
    first, second = scorer.halves
    left = scorer.evaluator.matrix(first)
    back = left if m.transposed(second) == first else scorer.evaluator.matrix(m.transposed(second))
    if exact.is_wide(left) or exact.is_wide(back):
        return None
    drift = None
    if scorer.exact:
        largest_count = (left @ np.ones(left.shape[1])).max(initial=0) * exact.largest(back)
        if largest_count >= EXACT_IN_FLOAT:
            return None
    else:
        outward = list(map(scorer.evaluator.matrix, m.factors(first)))
        inward = list(map(scorer.evaluator.matrix, m.factors(second)))
        if any(map(exact.is_wide, outward + inward)):
            return None
        drift = _drift(outward, inward, left.shape[0])
    return Halves(left, back, exact.row_dots(left, back).astype(float), drift)


def _of_product(product: Product, is_exact: bool) -> Halves:
    factors = product.factors
    size = factors[0].shape[0]
    cut = min(range(1, len(factors)), key=lambda at: _width(factors[at - 1], factors[at]), default=1)
    outward, inward = factors[:cut], factors[cut:]
    left = reduce(_times, outward)
    if inward:
        back = reduce(_times, (exact.transpose(factor) for factor in reversed(inward)))
    else:
        back = exact.to_float(exact.identity(size))
    if product.rows is not None:
        left = scaled(left, product.rows)
    if product.columns is not None:
        back = scaled(back, product.columns)
    return Halves(left, back, np.ones(size), None if is_exact else _drift(outward, inward, size))


def _times(left: csr_array, right: csr_array) -> csr_array:
    return exact.multiply(left, right, "of building half of the scores")


def _width(before: csr_array, after: csr_array) -> int:
    """The number of nodes that paths pass between two factors."""
    return int(np.count_nonzero(exact.columns_used(before) & (np.diff(after.indptr) > 0)))


def _drift(outward: Sequence[csr_array], inward: Sequence[csr_array], size: int) -> Drift:
    """No term is negative, so a sum is off by at most one rounding for each of its terms.

    The sums behind a score have no more terms than there are walks from its two nodes towards the middle,
    and none has more than the longest row or column of its factor.
    """
    from_queries, to_answers = np.zeros(size), np.zeros(size)
    for factor in reversed(outward):
        from_queries = _links(factor) @ (from_queries + 1)
    for factor in inward:
        to_answers = (to_answers + 1) @ _links(factor)
    factors = [*outward, *inward]
    most = sum(np.diff(one.indptr).max(initial=0) + np.bincount(one.indices).max(initial=0) for one in factors)
    others = _ROUNDINGS_OUTSIDE_SUMS * len(factors) / 2  # half for the query, and half for the answer

    def error(walks: Array) -> Array:
        return (np.minimum(walks, most) + others) * _ERROR_PER_ROUNDING

    return Drift(error(from_queries), error(to_answers))


def _links(matrix: csr_array) -> csr_array:
    return csr_array((np.ones(matrix.nnz), matrix.indices, matrix.indptr), shape=matrix.shape)


def _is_moderate(values: Array) -> bool:
    return bool(values.min(initial=1) > 1 / _EXTREME and values.max(initial=1) < _EXTREME)
