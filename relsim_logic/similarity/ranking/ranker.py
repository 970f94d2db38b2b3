"""Ranking with any measure, by the fused kernel where that applies and pays.

The plain path asks a scorer for rows of scores, and keeps the best of each. For PathSim, and for the
mean of a few PathSim patterns, a compiled kernel does both in one pass and gives the same answers. A
ranker ranks one query or one block of them; `jobs.driver` cuts a job into blocks and runs those.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from relsim_logic.base import deadline, limits
from relsim_logic.base.arrays import Array, pack
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import in_blocks
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.similarity.measures.pathsim import PathSim
from relsim_logic.similarity.measures.scorer import Mixture, Scorer, rounded
from relsim_logic.similarity.ranking.rankings import Ranked, best, joined

if TYPE_CHECKING:
    from relsim_logic.similarity.ranking.fused import Fused
    from relsim_logic.similarity.ranking.fused_mean import FusedMean

# Loading the kernel takes about half a second, which few queries on a small graph never win back.
_EDGES_WORTH_A_KERNEL = 5_000
_QUERIES_WORTH_A_KERNEL = 200
_FUSED_BLOCK_ANSWERS = 1 << 20
_PLAIN_BLOCK_QUERIES = 256
_MEAN_BLOCK_QUERIES = 2048
_FEWEST_BLOCKS = 8
_MOST_FUSED_MEMBERS = 32


class Method(NamedTuple):
    """How to rank a block, the number of queries that suits it, and whether it spreads one block over threads."""

    rank: Callable[[Array], Ranked]
    block_length: int
    uses_threads: bool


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

    def expect(self, queries: int, in_parts: bool = False) -> Fused | FusedMean | None:
        """Take note of that many more queries, and load the kernel once they are worth it.

        On a large graph that is from the second call on, or at once for a job that has to be done `in_parts`.
        """
        repeated = self._asked > 0 or in_parts
        is_large = self.evaluator.store.edge_count >= _EDGES_WORTH_A_KERNEL
        self._asked += queries
        if (repeated and is_large) or self._asked >= _QUERIES_WORTH_A_KERNEL:
            return self.fused()
        return self._fused

    def top_one(self, query: int, k: int) -> tuple[list[int], list[float]]:
        if fused := self._fused or self.expect(1):
            return fused.top_one(query, k)
        with deadline.timed():  # not around the kernel, whose one query takes less than starting a clock
            ranked = self._plain(np.array([query]), k)
        return ranked.nodes.tolist(), ranked.scores.tolist()

    def all_queries(self) -> Array:
        """The nodes that may have answers."""
        worth = self.evaluator.store.edge_count >= _EDGES_WORTH_A_KERNEL
        fused = self.fused() if worth else self._fused
        return np.flatnonzero(fused.row_of >= 0 if fused else self.scorer.queries())

    def method(self, queries: int, k: int) -> Method:
        """The way to rank that many queries, once `expect` has been told of them."""
        if self._fused is None:
            length = min(_PLAIN_BLOCK_QUERIES, 1 + queries // _FEWEST_BLOCKS)
            return Method(partial(self._plain, k=k), length, uses_threads=False)
        rank = partial(self._fused.top, k=k)
        length = 1 + _FUSED_BLOCK_ANSWERS // min(k, self.evaluator.size or 1)
        if isinstance(self.scorer, PathSim):
            # Equal rows of one block are ranked once, so this kernel takes long blocks and shares them out itself.
            return Method(rank, length, uses_threads=True)
        for_all_threads = 1 + queries // (_FEWEST_BLOCKS * limits.thread_count())
        return Method(rank, min(length, _MEAN_BLOCK_QUERIES, for_all_threads), uses_threads=False)

    def _plain(self, queries: Array, k: int) -> Ranked:
        def rank(block: Array) -> Ranked:
            scores = self.scorer.scores(block)
            eligible = None if self.allowed is None else self.allowed[scores.indices]
            if self.exclude is not None:
                reached = self.evaluator.reach(self.exclude, exact.selector(block, self.evaluator.size))
                fresh = ~np.isin(_cells(scores), _cells(reached))
                eligible = fresh if eligible is None else eligible & fresh
            return best(block, scores, k, self.scorer.exact, eligible)

        return joined(in_blocks(queries, rank))

    def pair_scores(self, sources: Array, targets: Array) -> Array:
        order = np.argsort(sources, kind="stable")
        sorted_sources, values = sources[order], np.zeros(len(sources))

        def look_up(block: Array) -> None:
            start, stop = sorted_sources.searchsorted(block[0]), sorted_sources.searchsorted(block[-1], "right")
            pairs = order[start:stop]
            values[pairs] = self.scorer.scores(block)[block.searchsorted(sources[pairs]), targets[pairs]]

        for _ in in_blocks(np.unique(sources), look_up):
            pass
        return values if self.scorer.exact else rounded(values)


def _cells(matrix: exact.Matrix) -> Array:
    """One number for the row and the column of each entry."""
    rows, columns, _ = exact.entries(matrix)
    return pack(rows, columns)
