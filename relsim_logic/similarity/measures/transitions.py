"""One hop of a random walk, `U(M)`, as a product of sparse factors that is never multiplied out."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.counting import labels
from relsim_logic.counting import plan as m
from relsim_logic.counting.compile import counting_plan
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.language import patterns as p
from relsim_logic.similarity.measures.scorer import floats, inverse, scaled


def hop_plan(evaluator: Evaluator, pattern: p.Pattern | None) -> m.Plan:
    """The pattern's plan; without one, any edge in either direction."""
    if pattern is not None:
        return counting_plan(pattern)
    return m.Support(m.Sum(frozenset(labels.both_ways(evaluator.store))))


class Transitions:
    def __init__(self, evaluator: Evaluator, plan: m.Plan) -> None:
        # Weighting each step by the paths that go on from it makes every factor stochastic.
        self.factors: list[csr_array] = []
        onward = np.ones(evaluator.size)
        factors = m.factors(plan) if plan.finite and plan != m.IDENTITY else (plan,)
        for factor in reversed(factors):
            counts = floats(evaluator, factor)
            paths = counts @ onward
            self.factors.insert(0, scaled(counts, inverse(paths), onward))
            onward = paths / max(paths.max(initial=0), 1)

    @cached_property
    def _transposes(self) -> list[csr_array]:
        return [factor.T.tocsr() for factor in self.factors]

    def forward(self, distribution: Array) -> Array:
        """`distribution @ U`."""
        deadline.check("ranking")
        for transpose in self._transposes:
            distribution = transpose @ distribution
        return distribution

    def backward(self, values: Array) -> Array:
        """`U @ values`."""
        deadline.check("ranking")
        for factor in reversed(self.factors):
            values = factor @ values
        return values
