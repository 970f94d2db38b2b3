"""SimRank: the fixed point of `S = decay·U·S·Uᵀ` with a diagonal of 1.

Small graphs are iterated. On large ones, `S = Σ decayᵗ·Uᵗ·D·Uᵗᵀ` for a diagonal `D`, where `D(w)`
is the chance that two walks from `w` never meet again. A query estimates that chance by seeded
walks, from each node in proportion to its weight in the query's scores.
"""

from __future__ import annotations

from contextlib import suppress
from math import ceil, log

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import deadline, limits
from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting.blocks import StepTooLarge, require_room
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.language import patterns as p
from relsim_logic.similarity.measures.scorer import Scorer, dense_rows, in_order, row_shares
from relsim_logic.similarity.measures.transitions import Transitions, hop_plan

LARGEST_EXACT = 1500
CONFIDENCE = 0.999
_TOLERANCE = 1e-13
_SAMPLING_ERROR = 0.009
_TRUNCATION_ERROR = 0.001
_DENSE_SHARE = 0.05
_MOST_ENTRIES_IN_ONE_PIECE = 1 << 22


def simrank(evaluator: Evaluator, pattern: p.Pattern | None, decay: float) -> Scorer:
    walked = _Walked(evaluator, pattern)
    if len(walked.nodes) <= LARGEST_EXACT:
        return IteratedSimRank(walked, decay)
    return SampledSimRank(walked, decay)


class _Walked:
    """The nodes that a hop starts or ends at."""

    def __init__(self, evaluator: Evaluator, pattern: p.Pattern | None) -> None:
        self.evaluator, self.plan = evaluator, hop_plan(evaluator, pattern)
        self.starts = evaluator.starts(self.plan)
        self.nodes = np.flatnonzero(self.starts | evaluator.reached(self.plan))


class IteratedSimRank(Scorer):
    def __init__(self, walked: _Walked, decay: float) -> None:
        self.walked, nodes = walked, walked.nodes
        counts = in_order(walked.evaluator.rows(walked.plan, nodes))[:, nodes]
        hop = row_shares(counts)
        if hop.nnz > _DENSE_SHARE * len(nodes) ** 2:
            hop = hop.toarray()
        self.table, change = np.identity(len(nodes)), 1.0
        while change > _TOLERANCE:
            deadline.check("ranking")
            following = decay * (hop @ np.ascontiguousarray((hop @ self.table).T))
            np.fill_diagonal(following, 1)
            change, self.table = np.abs(following - self.table).max(initial=0), following

    def queries(self) -> Array:
        return self.walked.starts

    def scores(self, nodes: Array) -> csr_array:
        """A node that no hop touches is like itself alone."""
        known = self.walked.nodes
        inside = np.isin(nodes, known)
        block = self.table[known.searchsorted(nodes[inside])]
        rows, columns = block.nonzero()
        return exact.from_entries(
            np.concatenate([np.flatnonzero(inside)[rows], np.flatnonzero(~inside)]),
            np.concatenate([known[columns], nodes[~inside]]),
            np.concatenate([block[rows, columns], np.ones((~inside).sum())]),
            (len(nodes), self.walked.evaluator.size),
        )


class SampledSimRank(Scorer):
    error_bound = _SAMPLING_ERROR + _TRUNCATION_ERROR

    def __init__(self, walked: _Walked, decay: float) -> None:
        from relsim_logic.similarity.measures.meetings import MeetingSampler

        self.walked, self.decay = walked, decay
        evaluator = walked.evaluator
        self.transitions = Transitions(evaluator, walked.plan)
        self.hops = max(1, ceil(log(_TRUNCATION_ERROR * (1 - decay)) / log(decay)) - 1)
        limits.require_memory(8 * self.hops * evaluator.size, "holding the walk of one SimRank query")
        self.sampler = MeetingSampler(self._sampled_factors(), walked.nodes, decay)

    def _sampled_factors(self) -> list[csr_array]:
        """`U` in one piece where it is small, so that equal counts give equal walks."""
        with suppress(StepTooLarge), limits.limited(memory="256M"):
            counts = in_order(self.walked.evaluator.matrix(self.walked.plan))
            if counts.nnz <= _MOST_ENTRIES_IN_ONE_PIECE:
                return [row_shares(counts)]
        return self.transitions.factors

    def queries(self) -> Array:
        return self.walked.starts

    def scores(self, nodes: Array) -> csr_array:
        require_room(len(nodes) * self.walked.evaluator.size, "of holding the scores")
        return dense_rows([self._single_source(node) for node in nodes])

    def _single_source(self, node: int) -> Array:
        walk = [np.zeros(self.walked.evaluator.size)]
        walk[0][node] = 1
        for _ in range(self.hops):
            walk.append(self.decay * self.transitions.forward(walk[-1]))
        weights = sum(walk[2:], walk[1])
        # Hoeffding: with R·weight(w) walks from each w, the variances add up to at most exposure / 4R.
        exposure = np.delete(self._series(walk, 1.0), node).max(initial=0)
        rate = exposure * log(2 * len(self.walked.nodes) / (1 - CONFIDENCE)) / (2 * _SAMPLING_ERROR**2)
        samples = np.ceil(np.round(rate * weights, 6)).astype(np.int64)
        samples[weights > 0] += 1
        never_meet = self.sampler.never_meet(samples)
        scores = np.minimum(self._series(walk, np.maximum(never_meet, 1 - self.decay)), self.decay)
        scores[node] = 1
        return scores

    def _series(self, walk: list[Array], diagonal: Array | float) -> Array:
        """The query's row of the sum for `S` with this `D`, from the first hop on, by Horner's rule."""
        total = np.zeros(len(walk[0]))
        for visits in reversed(walk[1:]):
            total = self.transitions.backward(total + visits * diagonal)
        return total
