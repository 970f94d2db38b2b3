"""Measures that multiply a pattern's steps, each scaled by its degrees."""

from __future__ import annotations

from abc import abstractmethod
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.compile import step_plans
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.language import patterns as p
from relsim_logic.similarity.measures.scorer import Product, Scorer, floats, row_shares, row_sums, scaled


class StepProduct(Scorer):
    def __init__(self, evaluator: Evaluator, pattern: p.Pattern) -> None:
        self.evaluator, self.pattern = evaluator, pattern
        self.steps = step_plans(pattern) or [m.IDENTITY]

    @abstractmethod
    def factor(self, step: m.Plan) -> csr_array:
        """The step's matrix, scaled."""

    @cached_property
    def factors(self) -> tuple[csr_array, ...]:
        return tuple(map(self.factor, self.steps))

    @property
    def columns(self) -> Array | None:
        """What each answer's score is multiplied by."""
        return None

    def queries(self) -> Array:
        return self.evaluator.starts(m.product(self.steps))

    def product(self) -> Product | None:
        return Product(self.factors, columns=self.columns)

    def scores(self, nodes: Array) -> csr_array:
        rows = self.factors[0][nodes]
        for step, factor in zip(self.steps[1:], self.factors[1:], strict=True):
            rows = exact.multiply(rows, factor, step)
        return rows if self.columns is None else scaled(rows, columns=self.columns)

    def meetings(self, ends: Array) -> Array:
        """What each node at the end of the first half adds to the score of two nodes, but for a factor."""
        cut = len(self.factors) // 2
        there, back = (exact.mask_of(end, self.evaluator.size).astype(float) for end in ends)
        for factor in self.factors[:cut]:
            there = there @ factor
        for factor in reversed(self.factors[cut:]):
            back = factor @ back
        return there * back


class Walk(StepProduct):
    """The chance that a random walk along the steps ends at a node, over that node's popularity."""

    def __init__(self, evaluator: Evaluator, pattern: p.Pattern, popularity: float) -> None:
        super().__init__(evaluator, pattern)
        self.popularity = popularity

    def factor(self, step: m.Plan) -> csr_array:
        return self.evaluator.shared(("shares", step), lambda: row_shares(floats(self.evaluator, step)))

    @cached_property
    def columns(self) -> Array | None:
        if not self.popularity:
            return None
        last = self.factors[-1]
        return damped(np.bincount(last.indices, minlength=last.shape[1]), self.popularity)


class DampedWalks(StepProduct):
    """The degree-weighted count of walks, on which a node may stand twice."""

    def __init__(self, evaluator: Evaluator, pattern: p.Pattern, damping: float) -> None:
        super().__init__(evaluator, pattern)
        self.damping = damping

    def factor(self, step: m.Plan) -> csr_array:
        return damped_step(self.evaluator, step, self.damping)


def damped_step(evaluator: Evaluator, step: m.Plan, damping: float) -> csr_array:
    return evaluator.shared(("damped", damping, step), lambda: with_damping(floats(evaluator, step), damping))


def with_damping(counts: csr_array, damping: float) -> csr_array:
    """Each entry times `(row sum * column sum) ** -damping`."""
    return scaled(counts, damped(row_sums(counts), damping), damped(row_sums(counts.T), damping))


def damped(degrees: Array, exponent: float) -> Array:
    """`degrees ** -exponent`, and 0 where they are 0."""
    return np.power(degrees, -float(exponent), out=np.zeros(len(degrees)), where=degrees > 0)


def stays(plan: m.Plan) -> bool:
    """Does it end where it starts on every graph, as a type or a bracket does?"""
    match plan:
        case m.Mask() | m.RowSums():
            return True
        case m.Reading(letter):
            return isinstance(letter, p.NodeTest)
        case m.Join(link):
            return link.source == link.target
        case m.Product() | m.Sum() | m.Support() | m.Total() | m.Closure() | m.Walk():
            return all(map(stays, plan.inputs))
    return False
