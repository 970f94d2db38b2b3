"""The chance of a score as high as a pair's, on graphs in which only the degrees of each step are kept."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from relsim_logic.base import progress
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, LimitError
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.compile import counting_plan, step_plans
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.counting.exact import Matrix
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import reverse
from relsim_logic.similarity.measures.registry import Measure
from relsim_logic.similarity.measures.scorer import ROUNDING_SLACK
from relsim_logic.similarity.reasons import pair_score
from relsim_logic.similarity.swapping import swapped


def p_value(
    evaluator: Evaluator, measure: Measure, patterns: Sequence[p.Pattern], weights: Sequence[float], ends: Array,
    permutations: int, seed: int,
) -> float:  # fmt: skip
    """The graph itself counts as one of the permutations, so the result is never 0."""

    def score(on: Evaluator) -> float:
        return float(np.dot([pair_score(measure.scorer(on, pattern), ends) for pattern in patterns], weights))

    if measure.name in ("pathsim", "count"):
        for pattern in patterns:
            _require_product(pattern)
    least = score(evaluator) * ROUNDING_SLACK
    if not least:
        return 1.0
    matrices, random = _step_matrices(evaluator, patterns), np.random.default_rng(seed)
    as_high = 0
    for done in range(permutations):
        progress.report("swapping edges", done, permutations)
        steps = {step: swapped(matrix, random) for step, matrix in matrices.items()}
        if score(_Rewired(evaluator, steps)) >= least:
            as_high += 1
    progress.report("swapping edges", permutations, permutations)
    return (1 + as_high) / (1 + permutations)


def _require_product(pattern: p.Pattern) -> None:
    if counting_plan(pattern) != m.product(step_plans(pattern)):
        raise InputError(
            f"the count of {pattern} is not the product of its steps, so --permutations cannot swap them",
            "give at most one step a varying length, or put such steps under skip(…)",
        )


def _step_matrices(evaluator: Evaluator, patterns: Sequence[p.Pattern]) -> dict[p.Pattern, Matrix]:
    """A step and its reverse have the same edges, so only the one that comes first is listed."""
    matrices: dict[p.Pattern, Matrix] = {}
    for pattern in patterns:
        for step, plan in zip(p.steps(pattern), step_plans(pattern), strict=True):
            if step not in matrices and reverse(step) not in matrices:
                matrices[step] = evaluator.matrix(plan)
                if exact.is_wide(matrices[step]):
                    raise LimitError(f"the counts of {step} are too large for --permutations", "use skip(…)")
    return matrices


class _Rewired(Evaluator):
    """Counts with other matrices in the place of some steps."""

    def __init__(self, original: Evaluator, steps: dict[p.Pattern, Matrix]) -> None:
        super().__init__(original.store)
        self._given: dict[m.Plan, Matrix] = {}
        for step, matrix in steps.items():
            forward, backward = counting_plan(step), counting_plan(reverse(step))
            self._given[backward] = self._given[m.transposed(forward)] = exact.transpose(matrix)
            self._given[forward] = self._given[m.transposed(backward)] = matrix

    def matrix(self, plan: m.Plan) -> Matrix:
        if isinstance(plan, m.Reading) and m.Reading(plan.letter) in self._given and plan.arrivals:
            plan = m.Reading(plan.letter)  # only the real graph's paths can make a missing weight a fault
        return self._given[plan] if plan in self._given else super().matrix(plan)

    def push(self, plan: m.Plan, rows: Matrix, wanted: Array | None = None) -> Matrix:
        if plan in self._given:
            return exact.only_columns(exact.multiply(rows, self._given[plan], plan), wanted)
        return super().push(plan, rows, wanted)

    def reach(self, plan: m.Plan, rows: Matrix) -> Matrix:
        return exact.support(self.push(plan, rows)) if plan in self._given else super().reach(plan, rows)
