"""PathSim, which with brackets and skips is RelSim: `2·M(u,v) / (M(u,u) + M(v,v))`."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, LimitError, notify
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.compile import counting_plan
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import mirror_half
from relsim_logic.similarity.measures.scorer import NodeValues, Scorer
from relsim_logic.similarity.measures.steps import stays

EXACT_IN_FLOAT = 2**52
_FIRST_PROBE = 64


class PathSim(Scorer):
    def __init__(self, evaluator: Evaluator, pattern: p.Pattern) -> None:
        self.evaluator, self.pattern = evaluator, pattern
        self.plan = counting_plan(pattern)
        self.exact = not self.plan.weighted
        self.symmetric = m.transposed(self.plan) == self.plan

    @cached_property
    def halves(self) -> tuple[m.Plan, m.Plan]:
        return self.evaluator.halves(self.plan)

    @cached_property
    def returns(self) -> NodeValues:
        """`M(v,v)`."""
        kind = np.int64 if self.exact else float
        return NodeValues(self.evaluator.size, partial(self.evaluator.diagonal, *self.halves), kind)

    def judge_shape(self, written: object) -> None:
        """Refuse a pattern that can give no score, and warn of one whose scores have no bound."""
        factors = m.factors(self.plan)
        if mirror_half(self.pattern) and self.symmetric and len(factors) % 2 == 0:
            return
        if self.symmetric and len(factors) % 2 == 1 and stays(factors[len(factors) // 2]):
            return  # a middle step that stays only weighs the nodes at which the two halves meet
        if self.queries().any() and not self._some_path_returns():
            raise InputError(
                f"no path of {written} returns to its start, so every PathSim score would be 0",
                f"go there and back, as in ({written})/^({written}), or use --measure hetesim",
            )
        if mirror_half(self.pattern):
            notify(f"the two halves of {written} can share a word in several ways, so its scores may pass 1")
        else:
            notify(f"{written} is not of the shape p/^p, so its scores may pass 1")

    def _some_path_returns(self) -> bool:
        """Nodes are tried in growing blocks, since the first few mostly settle it."""
        candidates = np.flatnonzero(self.queries() & self.evaluator.reached(self.plan))
        cuts = [_FIRST_PROBE * 4**power for power in range(12)]
        return any(self.returns[block].any() for block in np.split(candidates, cuts))

    def queries(self) -> Array:
        return self.evaluator.starts(self.plan)

    def scores(self, nodes: Array) -> csr_array:
        rows, columns, counts = exact.entries(self.evaluator.rows(self.plan, nodes))
        scores = ratios(counts, self.returns[nodes][rows], self.returns[columns])
        keep = scores > 0
        return exact.from_entries(rows[keep], columns[keep], scores[keep], (len(nodes), self.evaluator.size))


def ratios(counts: Array, own: Array, theirs: Array) -> Array:
    """Each score as the float nearest to the exact fraction, so that equal fractions tie."""
    if own.dtype == float or max(part.max(initial=0) for part in (counts, own, theirs)) < EXACT_IN_FLOAT:
        divisors = (own + theirs).astype(float)
        return np.divide(2.0 * counts.astype(float), divisors, out=np.zeros(len(counts)), where=divisors > 0)
    try:
        rows = zip(counts.tolist(), own.tolist(), theirs.tolist(), strict=True)
        return np.array([2 * count / (one + other) if one + other else 0.0 for count, one, other in rows])
    except OverflowError:
        raise LimitError("a score is too large for a floating-point number", "use a pattern p/^p") from None
