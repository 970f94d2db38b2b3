"""Ranking from exact halves with SciPy alone, for a job that is shorter than loading the kernel."""

from __future__ import annotations

import numpy as np

from relsim_logic.base import deadline, limits
from relsim_logic.base.arrays import Array, stretches
from relsim_logic.counting import exact
from relsim_logic.similarity.ranking.halves import Halves
from relsim_logic.similarity.ranking.rankings import Ranked, best, joined
from relsim_logic.similarity.threads import in_threads

_WORK_PER_TASK = 100_000  # small enough to stay in the processor's cache
_BYTES_PER_ENTRY = 100


class Unfused:
    def __init__(self, halves: Halves, allowed: Array | None) -> None:
        self._left, self._allowed = halves.left, allowed
        self._right = exact.transpose(halves.back)
        self._half_own = halves.own / 2
        self.work = exact.row_work(self._left, self._right)

    def top(self, queries: Array, k: int) -> Ranked:
        def rank(task: slice) -> Ranked:
            deadline.check("ranking")
            block = self._left[queries[task]] @ self._right
            divisors = np.repeat(self._half_own[queries[task]], np.diff(block.indptr))
            divisors += self._half_own.take(block.indices)
            block.data = np.divide(block.data, divisors, out=divisors, where=divisors > 0)
            eligible = None if self._allowed is None else self._allowed[block.indices]
            return best(queries[task], block, k, exact=True, eligible=eligible)

        room = 1 + limits.memory_budget() // (_BYTES_PER_ENTRY * limits.thread_count())
        return joined(in_threads(rank, stretches(self.work[queries], min(_WORK_PER_TASK, room))))
