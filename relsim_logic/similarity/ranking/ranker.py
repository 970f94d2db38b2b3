"""Ranking with any measure, by the fused kernel where that applies and pays."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from relsim_logic.base.arrays import Array, pack
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import in_blocks
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.similarity.measures.pathsim import PathSim
from relsim_logic.similarity.measures.scorer import Mixture, Scorer, rounded
from relsim_logic.similarity.ranking.rankings import Ranked, best, joined
from relsim_logic.similarity.threads import in_threads

if TYPE_CHECKING:
    from relsim_logic.similarity.ranking.fused import Fused
    from relsim_logic.similarity.ranking.fused_mean import FusedMean

# Loading the kernel takes about half a second, which few queries on a small graph never win back.
_EDGES_WORTH_A_KERNEL = 5_000
_QUERIES_WORTH_A_KERNEL = 200
_FUSED_BLOCK_ANSWERS = 1 << 20
_PLAIN_BLOCK_QUERIES = 256
_MOST_FUSED_MEMBERS = 32


class Ranker:
    def __init__(self, evaluator: Evaluator, scorer: Scorer, allowed: Array | None, exclude: m.Plan | None) -> None:
        self.evaluator, self.scorer, self.allowed, self.exclude = evaluator, scorer, allowed, exclude
        self._asked = 0
        self._fused: Fused | FusedMean | None = None
        members = scorer.members if isinstance(scorer, Mixture) else [scorer]
        self._may_fuse = isinstance(members[0], PathSim) and len(members) <= _MOST_FUSED_MEMBERS and exclude is None
        self._lock = threading.Lock()

    def fused(self) -> Fused | FusedMean | None:
        with self._lock:
            if self._may_fuse and isinstance(self.scorer, PathSim):
                from relsim_logic.similarity.ranking.fused import fuse

                self._fused = fuse(self.scorer, self.allowed)
            elif self._may_fuse and isinstance(self.scorer, Mixture):
                from relsim_logic.similarity.ranking.fused_mean import fuse_mean

                self._fused = fuse_mean(self.scorer, self.allowed)
            self._may_fuse = False
        return self._fused

    def expect(self, queries: int) -> Fused | FusedMean | None:
        """Take note of that many more queries, and load the kernel once they are worth it."""
        repeated = self._asked > 0 and self.evaluator.store.edge_count >= _EDGES_WORTH_A_KERNEL
        self._asked += queries
        return self.fused() if repeated or self._asked >= _QUERIES_WORTH_A_KERNEL else self._fused

    def top_one(self, query: int, k: int) -> tuple[list[int], list[float]]:
        if fused := self._fused or self.expect(1):
            return fused.top_one(query, k)
        ranked = self._plain(np.array([query]), k)
        return ranked.nodes.tolist(), ranked.scores.tolist()

    def top(self, queries: Array, k: int) -> Ranked:
        self.expect(len(queries))
        return joined(self.ranked(self.blocks(queries, k), k))

    def all_queries(self) -> Array:
        """The nodes that may have answers."""
        worth = self.evaluator.store.edge_count >= _EDGES_WORTH_A_KERNEL
        fused = self.fused() if worth else self._fused
        return np.flatnonzero(fused.row_of >= 0 if fused else self.scorer.queries())

    def blocks(self, queries: Array, k: int) -> list[Array]:
        if self._fused:
            length = 1 + _FUSED_BLOCK_ANSWERS // min(k, self.evaluator.size or 1)
        else:
            length = min(_PLAIN_BLOCK_QUERIES, 1 + len(queries) // 8)
        return [queries[at : at + length] for at in range(0, len(queries), length)]

    def ranked(self, blocks: list[Array], k: int) -> Iterator[Ranked]:
        """The answers of each block in turn."""
        fused = self._fused
        return (fused.top(b, k) for b in blocks) if fused else in_threads(lambda b: self._plain(b, k), blocks)

    def _plain(self, queries: Array, k: int) -> Ranked:
        def rank(block: Array) -> Ranked:
            scores = self.scorer.scores(block)
            eligible = None if self.allowed is None else self.allowed[scores.indices]
            if self.exclude is not None:
                reached = self.evaluator.reach(self.exclude, exact.selector(block, self.evaluator.size))
                fresh = ~np.isin(pack(*exact.entries(scores)[:2]), pack(*exact.entries(reached)[:2]))
                eligible = fresh if eligible is None else eligible & fresh
            return best(block, scores, k, self.scorer.exact, eligible)

        return joined(in_blocks(queries, rank))

    def pair_scores(self, sources: Array, targets: Array) -> Array:
        order = np.argsort(sources, kind="stable")
        sorted_sources, values = sources[order], np.zeros(len(sources))

        def look_up(block: Array) -> None:
            pairs = order[sorted_sources.searchsorted(block[0]) : sorted_sources.searchsorted(block[-1], "right")]
            values[pairs] = self.scorer.scores(block)[block.searchsorted(sources[pairs]), targets[pairs]]

        for _ in in_blocks(np.unique(sources), look_up):
            pass
        return values if self.scorer.exact else rounded(values)
