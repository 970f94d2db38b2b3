"""The number of paths, or the sum of their weights, as a score."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.compile import counting_plan
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.language import patterns as p
from relsim_logic.similarity.measures.pathsim import EXACT_IN_FLOAT
from relsim_logic.similarity.measures.scorer import Product, Scorer, floats


class Count(Scorer):
    def __init__(self, evaluator: Evaluator, pattern: p.Pattern) -> None:
        self.evaluator, self.pattern = evaluator, pattern
        self.plan = counting_plan(pattern)
        self.exact = not self.plan.weighted

    def queries(self) -> Array:
        return self.evaluator.starts(self.plan)

    def scores(self, nodes: Array) -> csr_array:
        return exact.to_float(self.evaluator.rows(self.plan, nodes))

    def product(self) -> Product | None:
        if not self.plan.finite:
            return None
        factors = tuple(floats(self.evaluator, factor) for factor in m.factors(self.plan) or [m.IDENTITY])
        row_sums = np.ones(factors[-1].shape[1])
        for factor in reversed(factors):
            row_sums = factor @ row_sums
        if self.exact and row_sums.max(initial=0) >= EXACT_IN_FLOAT:
            return None  # floats would part counts that are equal
        return Product(factors)
