"""The weighted mean of a few PathSim patterns, on the fused kernel's layout."""

from __future__ import annotations

import threading
from collections.abc import Sequence

import numpy as np

from relsim_logic.base import limits
from relsim_logic.base.arrays import Array
from relsim_logic.similarity.measures.pathsim import PathSim
from relsim_logic.similarity.measures.scorer import ROUNDING_SLACK, Mixture, rounded
from relsim_logic.similarity.ranking import kernels
from relsim_logic.similarity.ranking.fused import Fused
from relsim_logic.similarity.ranking.halves import halves_of
from relsim_logic.similarity.ranking.rankings import Ranked


def fuse_mean(mixture: Mixture, allowed: Array | None) -> FusedMean | None:
    members = []
    with limits.limited(memory=limits.memory_budget() // len(mixture.members) + 1):
        for member in mixture.members:
            halves = halves_of(member) if isinstance(member, PathSim) and member.exact else None
            if halves is None:
                return None
            members.append(Fused(halves, allowed))
    return FusedMean(members, mixture.weights)


class FusedMean:
    def __init__(self, members: Sequence[Fused], weights: Sequence[float]) -> None:
        self._members = list(zip(members, weights, strict=True))
        self.row_of = np.max([member.row_of for member in members], axis=0)
        self._scratch = threading.local()

    def _best(self, query: int, k: int) -> tuple[Array, Array]:
        if not hasattr(self._scratch, "arrays"):
            self._scratch.arrays = np.zeros(len(self.row_of)), np.zeros(len(self.row_of) + 1, np.int32)
        totals, scored = self._scratch.arrays
        size = 0
        for one, weight in self._members:
            if (row := one.row_of.item(query)) >= 0:
                halves = one.left, one.right, one.own, one.groups
                size = kernels.add_scores(*halves, row, weight, *one.scratch(), totals, scored, size)
        nodes, scores = kernels.leading(totals, scored[:size], query, k, ROUNDING_SLACK)
        scores = rounded(scores)
        order = np.lexsort((nodes, -scores))[:k]
        return nodes[order], scores[order]

    def top_one(self, query: int, k: int) -> tuple[list[int], list[float]] | None:
        nodes, scores = self._best(query, k)
        return nodes.tolist(), scores.tolist()

    def top(self, queries: Array, k: int) -> tuple[Ranked, Array]:
        """As `Fused.top`. The sums run in the plain path's order, so no query is in doubt."""
        nodes, scores = zip(*(self._best(query, k) for query in queries.tolist()), strict=True)
        asked = np.repeat(queries, [len(answers) for answers in nodes]).astype(np.int32)
        return Ranked(asked, np.concatenate(nodes), np.concatenate(scores)), queries[:0]
