"""PathSim's two halves, laid out for the fused kernel.

The counts are `M = left @ back.T`, which is never built: `kernels.best_answers` works out one row of it
at a time, and keeps only the best answers. Nodes with equal rows have equal scores, so they may form a
group, which is scored once by its leader.
"""

from __future__ import annotations

import threading
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import deadline, limits
from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import StepTooLarge
from relsim_logic.similarity.measures.pathsim import EXACT_IN_FLOAT, PathSim
from relsim_logic.similarity.ranking import kernels
from relsim_logic.similarity.ranking.rankings import Ranked
from relsim_logic.similarity.threads import in_threads

_WORK_PER_ENTRY_TO_MERGE = 24
_WORK_PER_TASK = 20_000_000
_WORK_PER_ROW = 200


def fuse(scorer: PathSim, allowed: Array | None) -> Fused | None:
    """None where the halves do not fit in memory, or the counts in a float."""
    if not scorer.plan.finite:
        return None
    first, second = scorer.halves
    try:
        with limits.limited(memory=limits.memory_budget() // 3 + 1):
            left = scorer.evaluator.matrix(first)
            back = left if m.transposed(second) == first else scorer.evaluator.matrix(m.transposed(second))
    except StepTooLarge:
        return None
    if exact.is_wide(left) or exact.is_wide(back):
        return None
    fused = Fused(left, back, scorer.symmetric, allowed)
    return fused if fused.largest_count < EXACT_IN_FLOAT else None


def _rows(matrix: csr_array) -> kernels.Rows:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data


def _only_allowed(leaders: Array, members: Array, first_member: Array, allowed: Array) -> tuple[Array, Array, Array]:
    """The groups without the members that are not allowed, and without the groups that this empties."""
    stays = allowed[members]
    staying_before = np.concatenate(([0], np.cumsum(stays)))
    first_member = staying_before[first_member]
    groups = np.flatnonzero(np.diff(first_member))
    members = members[stays]
    return leaders[groups], members, np.append(first_member[groups], len(members))


class Fused:
    """`M = left @ back.T`. Where rows repeat and are long, equal ones are ranked once."""

    def __init__(self, left: csr_array, back: csr_array, symmetric: bool, allowed: Array | None) -> None:
        size = left.shape[0]
        self.left = _rows(left)
        answering = self.left if back is left else _rows(back)
        askers = np.flatnonzero(np.diff(left.indptr))
        # Group g is `members[first_member[g] : first_member[g + 1]]`. At first each node is a group of its own.
        leaders = members = askers if back is left else np.flatnonzero(np.diff(back.indptr))
        fanout = kernels.column_sizes(answering, leaders, size)
        sums, squares, self.work = kernels.row_totals(self.left, fanout)
        self.largest_count = sums.max(initial=0) * exact.largest(back)
        self.own = squares if back is left else exact.row_dots(left, back).astype(float)
        self.row_of = np.full(size, -1, np.int32)  # the row that is ranked for each query; -1 for none
        self.row_of[askers] = askers
        first_member = np.arange(len(members) + 1)
        if symmetric and self.work.sum() > _WORK_PER_ENTRY_TO_MERGE * (left.nnz + back.nnz):
            # In a symmetric M, nodes with equal rows have equal columns too.
            firsts = kernels.first_equal_rows(_rows(left.sorted_indices()), askers)
            self.row_of[askers] = firsts
            leaders = askers[firsts == askers]
            members = askers[np.argsort(firsts, kind="stable")]
            first_member = np.concatenate(([0], np.cumsum(np.bincount(firsts)[leaders])))
        if allowed is not None:
            leaders, members, first_member = _only_allowed(leaders, members, first_member, allowed)
        if leaders is not members:
            fanout = kernels.column_sizes(answering, leaders, size)
        self.right = kernels.transposed(answering, leaders, fanout)
        self.members = first_member, members.astype(np.int32), self.own[leaders]
        self._scratch = threading.local()

    def scratch(self) -> tuple[Array, Array]:
        """This thread's counts and list of touched groups."""
        if not hasattr(self._scratch, "arrays"):
            groups = len(self.members[2])
            self._scratch.arrays = np.zeros(groups), np.zeros(groups + 1, np.int32)
        return self._scratch.arrays

    def _fill(self, rows: Array, nodes: Array, scores: Array, sizes: Array) -> None:
        kernels.best_answers(self.left, self.right, self.own, self.members, rows, *self.scratch(), nodes, scores, sizes)

    def _lines(self, count: int, k: int) -> tuple[Array, Array, Array]:
        width = min(k, len(self.members[1])) + 1  # one more, since the query may be among them
        return np.empty((count, width), np.int32), np.empty((count, width)), np.empty(count, np.int32)

    def top_one(self, query: int, k: int) -> tuple[list[int], list[float]]:
        row = self.row_of[query : query + 1]
        if row[0] < 0:
            return [], []
        node_lines, score_lines, sizes = self._lines(1, k)
        self._fill(row, node_lines, score_lines, sizes)
        size = sizes[0]
        nodes, scores = node_lines[0, :size].tolist(), score_lines[0, :size].tolist()
        if query in nodes:
            del scores[nodes.index(query)]
            nodes.remove(query)
        return nodes[:k], scores[:k]

    def top(self, queries: Array, k: int) -> Ranked:
        queries = queries[self.row_of[queries] >= 0].astype(np.int32)
        asked = np.zeros(len(self.own), bool)
        asked[self.row_of[queries]] = True
        rows = np.flatnonzero(asked).astype(np.int32)
        nodes, scores, sizes = self._lines(len(rows), k)

        def fill(task: slice) -> None:
            deadline.check("ranking")
            self._fill(rows[task], nodes[task], scores[task], sizes[task])

        for _ in in_threads(fill, self._tasks(rows)):
            pass
        line_of = (np.cumsum(asked) - 1)[self.row_of[queries]]
        return Ranked(*kernels.without_queries(queries, line_of, nodes, scores, sizes, min(k, nodes.shape[1])))

    def _tasks(self, rows: Array) -> list[slice]:
        """Stretches of the rows with about equal work, a few for each thread."""
        work = np.cumsum(self.work[rows] + _WORK_PER_ROW)
        total = int(work[-1]) if len(work) else 0
        per_task = min(_WORK_PER_TASK, total // (4 * limits.thread_count()))
        per_task = max(per_task, _WORK_PER_TASK // 100)
        cuts = work.searchsorted(np.arange(per_task, total, per_task)).tolist()
        return [slice(start, stop) for start, stop in pairwise([0, *cuts, len(rows)])]
