"""Ranking with any measure, by the fused kernel where that applies and pays.

The plain path asks a scorer for rows of scores, and keeps the best of each. For a measure that is a
product, and for the mean of a few PathSim patterns, a compiled kernel does both in one pass and gives the
same answers. It leaves to the plain path the few queries with a score that might round either way. A
ranker ranks one query or one block of them; `jobs.driver` cuts a job into blocks and runs those.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from functools import cached_property, partial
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
from relsim_logic.similarity.ranking.halves import Halves, halves_of
from relsim_logic.similarity.ranking.rankings import Ranked, best, joined, merged
from relsim_logic.similarity.ranking.unfused import Unfused
from relsim_logic.similarity.threads import in_threads

if TYPE_CHECKING:
    from relsim_logic.similarity.ranking.fused import Fused
    from relsim_logic.similarity.ranking.fused_mean import FusedMean

# Loading the kernel takes about half a second, which few queries on a small graph never win back.
_EDGES_WORTH_A_KERNEL = 5_000
_QUERIES_WORTH_A_KERNEL = 200
_WORK_WORTH_A_KERNEL = 25_000_000  # SciPy does that many multiplications, and ranks them, while the kernel loads
_KERNELS = "relsim_logic.similarity.ranking.kernels"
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
        self._unfused: Unfused | None = None
        is_long_mean = isinstance(scorer, Mixture) and len(scorer.members) > _MOST_FUSED_MEMBERS
        self._may_fuse = exclude is None and not is_long_mean
        self._lock = threading.RLock()

    @cached_property
    def _halves(self) -> Halves | None:
        return halves_of(self.scorer)

    def fused(self) -> Fused | FusedMean | None:
        with self._lock:
            if self._may_fuse and isinstance(self.scorer, Mixture):
                if all(isinstance(member, PathSim) for member in self.scorer.members):
                    from relsim_logic.similarity.ranking.fused_mean import fuse_mean

                    self._fused = fuse_mean(self.scorer, self.allowed)
            elif self._may_fuse and self._halves:
                from relsim_logic.similarity.ranking.fused import Fused

                self._fused = Fused(self._halves, self.allowed)
            self._may_fuse = False
        return self._fused

    def _prepare(self) -> None:
        """Get ready for many queries: by the kernel, unless SciPy would be done before that has loaded."""
        with self._lock:
            is_loaded = _KERNELS in sys.modules
            if self._may_fuse and self.scorer.exact and not is_loaded and self._halves:
                self._unfused = self._unfused or Unfused(self._halves, self.allowed)
                if self._unfused.work.sum() < _WORK_WORTH_A_KERNEL:
                    return
            self.fused()
            self._unfused = None

    def expect(self, queries: int, in_parts: bool = False) -> Fused | FusedMean | None:
        """Take note of that many more queries, and load the kernel once they are worth it.

        On a large graph that is from the second call on, or at once for a job that has to be done `in_parts`.
        """
        repeated = self._asked > 0 or in_parts
        is_large = self.evaluator.store.edge_count >= _EDGES_WORTH_A_KERNEL
        self._asked += queries
        if repeated and (is_large or self._asked >= _QUERIES_WORTH_A_KERNEL):
            return self.fused()
        if self._asked >= _QUERIES_WORTH_A_KERNEL:
            self._prepare()
        return self._fused

    def top_one(self, query: int, k: int) -> tuple[list[int], list[float]]:
        fused = self._fused or self.expect(1)
        if fused and (found := fused.top_one(query, k)):
            return found
        with deadline.timed():  # not around the kernel, whose one query takes less than starting a clock
            ranked = self._plain(np.array([query]), k)
        return ranked.nodes.tolist(), ranked.scores.tolist()

    def all_queries(self) -> Array:
        """The nodes that may have answers."""
        if self.evaluator.store.edge_count >= _EDGES_WORTH_A_KERNEL:
            self._prepare()
        if self._fused:
            return np.flatnonzero(self._fused.row_of >= 0)
        unfused = self._unfused
        return np.flatnonzero(unfused.work if unfused else self.scorer.queries())

    def method(self, queries: int, k: int) -> Method:
        """The way to rank that many queries, once `expect` has been told of them."""
        fused, unfused = self._fused, self._unfused
        length = 1 + _FUSED_BLOCK_ANSWERS // min(k, self.evaluator.size or 1)
        if fused and isinstance(self.scorer, Mixture):
            for_all_threads = 1 + queries // (_FEWEST_BLOCKS * limits.thread_count())
            length = min(length, _MEAN_BLOCK_QUERIES, for_all_threads)
            return Method(partial(self._by_kernel, fused, k=k), length, uses_threads=False)
        # These two take long blocks and share them out by their work. The kernel ranks a block's equal rows once.
        if fused:
            return Method(partial(self._by_kernel, fused, k=k), length, uses_threads=True)
        if unfused:
            return Method(partial(unfused.top, k=k), length, uses_threads=True)
        length = min(_PLAIN_BLOCK_QUERIES, 1 + queries // _FEWEST_BLOCKS)
        return Method(partial(self._plain, k=k), length, uses_threads=False)

    def _by_kernel(self, fused: Fused | FusedMean, queries: Array, k: int) -> Ranked:
        ranked, doubtful = fused.top(queries, k)
        if not len(doubtful):
            return ranked
        blocks = np.array_split(doubtful, 1 + len(doubtful) // _PLAIN_BLOCK_QUERIES)
        return merged(ranked, joined(in_threads(partial(self._plain, k=k), blocks)))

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
