"""HeteSim: the cosine of two walks that start at the pattern's ends and meet in its middle."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import in_blocks
from relsim_logic.counting.compile import step_plans
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.language import patterns as p
from relsim_logic.similarity.measures.scorer import NodeValues, Product, Scorer, in_order, inverse, row_sums, scaled
from relsim_logic.similarity.measures.spreading import Spread


class HeteSim(Scorer):
    def __init__(self, evaluator: Evaluator, pattern: p.Pattern) -> None:
        self.evaluator = evaluator
        self.steps = step_plans(pattern)
        half = len(self.steps) // 2
        self.outward = self.steps[:half]
        self.inward = [m.transposed(step) for step in self.steps[::-1][:half]]
        self.middle = self.steps[half] if len(self.steps) % 2 else None
        self.answer_norms = NodeValues(evaluator.size, self._norms_of_answers, float)

    def queries(self) -> Array:
        return self.evaluator.starts(m.product(self.steps))

    def scores(self, nodes: Array) -> csr_array:
        walk = self._walk(nodes, self.outward)
        own = self._squares(walk, self.middle)
        if self.middle:
            walk = exact.multiply(walk, self._crossing(self.middle), self.middle)
        for step in reversed(self.inward):
            walk = exact.multiply(walk, self._arrivals(step), step)
        norms = np.sqrt(own[exact.row_numbers(walk)] * self.answer_norms[walk.indices])
        return exact.with_values(walk, walk.data * inverse(norms))

    def product(self) -> Product:
        plan = m.product(self.steps)
        factors = [self._shares(step) for step in self.outward]
        if self.middle:
            factors.append(self._crossing(self.middle))
        factors += [self._arrivals(step) for step in reversed(self.inward)]
        theirs = np.zeros(self.evaluator.size)
        answers = np.flatnonzero(self.evaluator.reached(plan))
        theirs[answers] = self.answer_norms[answers]
        own = theirs
        if m.transposed(plan) != plan or self.outward != self.inward:
            own = np.zeros(self.evaluator.size)
            queries = np.flatnonzero(self.queries())
            own[queries] = self._norms(queries, self.outward, self.middle)
        factors = factors or [self._shares(m.IDENTITY)]
        return Product(tuple(factors), inverse(np.sqrt(own)), inverse(np.sqrt(theirs)))

    def meetings(self, ends: Array) -> Array:
        """What each node at the end of the first half adds to the score of two nodes, but for a factor."""
        back = self._walk(ends[1:], self.inward).toarray()[0]
        if self.middle:
            back = self._crossing(self.middle) @ back
        return self._walk(ends[:1], self.outward).toarray()[0] * back

    def _walk(self, nodes: Array, steps: Sequence[m.Plan]) -> csr_array:
        walk = exact.to_float(exact.selector(nodes, self.evaluator.size))
        for step in steps:
            walk = exact.multiply(walk, self._shares(step), step)
        return walk

    def _squares(self, walk: csr_array, middle: m.Plan | None) -> Array:
        squares = exact.with_values(walk, walk.data**2)
        if middle is None:
            return row_sums(squares)
        return squares @ inverse(self._degrees(middle))

    def _norms_of_answers(self, nodes: Array) -> Array:
        return self._norms(nodes, self.inward, m.transposed(self.middle) if self.middle else None)

    def _norms(self, nodes: Array, steps: Sequence[m.Plan], middle: m.Plan | None) -> Array:
        """The squared length of each node's walk to the middle."""
        scales = inverse(self._degrees(middle)) if middle else None

        def norms(block: Array) -> Array:
            walk = Spread.starting_at(block)
            for step in steps:
                walk = walk.through(self._shares(step), step)
            return walk.squares(scales)

        return np.concatenate([np.zeros(0), *in_blocks(nodes, norms)])

    def _counts(self, step: m.Plan) -> csr_array:
        return in_order(self.evaluator.matrix(step))

    def _degrees(self, step: m.Plan) -> Array:
        row = self.evaluator.shared(("degrees", step), lambda: csr_array(row_sums(self._counts(step))[None]))
        return row.toarray()[0]

    def _shares(self, step: m.Plan) -> csr_array:
        """The chance that a walk takes each edge of the step."""
        return self.evaluator.shared(("shares", step), lambda: scaled(self._counts(step), inverse(self._degrees(step))))

    def _arrivals(self, step: m.Plan) -> csr_array:
        """A step of the answer's walk, as it is met from the query's side."""
        return self.evaluator.shared(("arrivals", step), lambda: self._shares(step).T.tocsr())

    def _crossing(self, step: m.Plan) -> csr_array:
        """The middle step of an odd pattern, on whose edges the two walks meet."""

        def build() -> csr_array:
            return scaled(self._shares(step), columns=inverse(self._degrees(m.transposed(step))))

        return self.evaluator.shared(("crossing", step), build)
