"""A learnt model's scores: the softmax of each candidate's weighted features."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import LimitError
from relsim_logic.counting.blocks import outside_blocks, require_room
from relsim_logic.counting.compile import counting_plan
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.language.patterns import Pattern
from relsim_logic.similarity.measures.scorer import Scorer, floats
from relsim_logic.similarity.measures.steps import damped_step
from relsim_logic.similarity.models import kernels, tries
from relsim_logic.similarity.models.placing import Placed
from relsim_logic.similarity.models.predictors import PATTERN_FEATURES

# Further below the best logit than this, a score would round to 0, and its node would be no answer.
_LOWEST_LOGIT = -600.0


class ModelScorer(Scorer):
    def __init__(self, evaluator: Evaluator, placed: Placed) -> None:
        self.evaluator, self.placed = evaluator, placed
        patterns = placed.predictor.patterns
        self.trie = tries.trie_of(placed.words)
        self.scales = np.array([one.scale for one in patterns], float)
        self.weights = np.array([one.weights for one in patterns], float).reshape(-1, len(PATTERN_FEATURES))
        self.degrees = _degrees(evaluator, placed.labels)
        self.candidates = np.flatnonzero(self.degrees).astype(np.int32)

    @cached_property
    def steps(self) -> tries.Steps:
        with outside_blocks():
            plans = map(counting_plan, self.placed.steps)
            matrices = [damped_step(self.evaluator, plan, self.placed.damping) for plan in plans]
            return tries.side_by_side(matrices, self.evaluator.size)

    @cached_property
    def frequencies(self) -> Array:
        """For each node, the number of queries that have it as an answer in the graph."""
        answers = self.placed.answers
        ends = np.empty(0, np.int64) if answers is None else floats(self.evaluator, counting_plan(answers)).indices
        return np.bincount(ends, minlength=self.evaluator.size)

    @cached_property
    def priors(self) -> Array:
        """The part of each node's logit that is the same for every query."""
        priors = np.empty(self.evaluator.size)
        kernels.fill_priors(self.frequencies, self.degrees, np.array(self.placed.predictor.answer_weights), priors)
        return priors

    def queries(self) -> Array:
        return self.degrees > 0

    def stranded(self, nodes: Array) -> Array:
        first_steps = self.trie.steps[self.trie.parents == 0]
        rows = first_steps[:, np.newaxis]
        can_leave = (self.steps.starts[rows, nodes + 1] > self.steps.starts[rows, nodes]).any(axis=0)
        return nodes[~can_leave & (self.degrees[nodes] > 0)]

    def scores(self, nodes: Array) -> csr_array:
        width, is_asked = len(self.candidates), self.degrees[nodes] > 0
        require_room(len(nodes) * width, "of holding the scores")
        rows = np.empty((np.count_nonzero(is_asked), width))
        pushed = tries.room_for(self.steps, self.trie)
        for row, query in zip(rows, nodes[is_asked].tolist(), strict=True):
            deadline.check("ranking")
            row[:] = self._softmax(query, self._logits(query, pushed))
        starts = np.concatenate([[0], np.cumsum(np.where(is_asked, width, 0))])
        if rows.size < 2**31:
            starts = starts.astype(np.int32)  # or SciPy would widen every column number to match
        entries = rows.ravel(), np.tile(self.candidates, len(rows)), starts
        return csr_array(entries, shape=(len(nodes), self.evaluator.size))

    def _logits(self, query: int, pushed: tries.Pushed) -> Array:
        """Of the candidates alone, so that the sums over them run alike on every layout."""
        logits = self.priors.copy()
        kernels.push(self.steps, self.trie, query, *kernels.NOTHING_HIDDEN, pushed)
        kernels.add_evidence(self.trie, pushed, self.scales, self.weights, logits)
        if not np.isfinite(logits).all():
            raise LimitError("a weighted count is too large for the model", "use smaller weights")
        return logits if len(logits) == len(self.candidates) else logits[self.candidates]

    def _softmax(self, query: int, logits: Array) -> Array:
        if self.placed.predictor.loops:
            barred = np.empty(0, np.int64)
        elif len(logits) > 1:
            barred = self.candidates.searchsorted([query])
        else:
            return np.zeros(1)
        logits[barred] = -np.inf
        odds = np.exp(np.maximum(logits - logits.max(), _LOWEST_LOGIT))
        odds[barred] = 0
        return odds / odds.sum()


def _degrees(evaluator: Evaluator, labels: tuple[Pattern, ...]) -> Array:
    """The ends of these labels' edges at each node. All predictors of a model share them."""

    def build() -> csr_array:
        degrees = np.zeros(evaluator.size)
        for label in labels:
            edges = floats(evaluator, counting_plan(label))
            degrees += np.diff(edges.indptr) + np.bincount(edges.indices, minlength=evaluator.size)
        return csr_array(degrees[None])

    return evaluator.shared(("degrees", labels), build).toarray()[0]
