"""A measure's two halves, laid out for the fused kernel.

`M = left @ back.T` is never built: the kernel works on one row of it at a time, and keeps only the best
answers. Nodes with equal rows have equal scores, so they may form a group, which is scored once by its leader.
"""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import deadline, limits
from relsim_logic.base.arrays import Array, stretches
from relsim_logic.counting import exact
from relsim_logic.similarity.measures.scorer import in_order
from relsim_logic.similarity.ranking import kernels, pruning
from relsim_logic.similarity.ranking.halves import Halves
from relsim_logic.similarity.ranking.rankings import Ranked
from relsim_logic.similarity.threads import in_threads

_WORK_PER_ENTRY_TO_MERGE = 24
_WORK_PER_ENTRY_TO_PRUNE = 64
_LONGEST_ROW_TO_PRUNE = 32  # on average; a group that passes the bounds costs its whole row
_WORK_PER_TASK = 20_000_000
_WORK_PER_ROW = 200

Fill = Callable[[Array, kernels.Lines], None]


class _Grouping(NamedTuple):
    """Nodes with entries, in order; the group of each; and each group's first node."""

    nodes: Array
    group_of: Array
    leaders: Array

    def largest(self, values: Array) -> Array:
        """For each group, the largest value of its nodes."""
        largest = np.zeros(len(self.leaders))
        np.maximum.at(largest, self.group_of, values[self.nodes])
        return largest

    def members(self) -> tuple[Array, Array]:
        """Where each group starts, and the nodes group by group. A sparse matrix's transposition sorts them so."""
        one_to_a_row = np.arange(len(self.nodes) + 1)
        by_node = csr_array((self.nodes, self.group_of, one_to_a_row), shape=(len(self.nodes), len(self.leaders)))
        by_group = by_node.tocsc()
        return by_group.indptr.astype(np.int64), by_group.data.astype(np.int32)


def _rows(matrix: csr_array) -> kernels.Rows:
    return matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data


def _grouping(matrix: csr_array, own: Array, allowed: Array | None, merges: bool) -> _Grouping:
    has_entries = np.diff(matrix.indptr) > 0
    nodes = np.flatnonzero(has_entries if allowed is None else has_entries & allowed)
    if not merges:
        return _Grouping(nodes, np.arange(len(nodes)), nodes)
    firsts = kernels.first_equal_rows(_rows(matrix), own, nodes)
    leaders = nodes[firsts == nodes]
    number = np.empty(len(own), np.int64)
    number[leaders] = np.arange(len(leaders))
    return _Grouping(nodes, number[firsts], leaders)


class Fused:
    """Where rows repeat and lead to much work, equal ones are ranked once. Where they are short too, bounds prune."""

    def __init__(self, halves: Halves, allowed: Array | None) -> None:
        work = halves.work()
        merges = work.sum() > _WORK_PER_ENTRY_TO_MERGE * (halves.left.nnz + halves.back.nnz)
        as_floats = in_order if merges else exact.to_float  # equal rows are found only if their columns are sorted
        left = as_floats(halves.left)
        back = left if halves.back is halves.left else as_floats(halves.back)
        asking = _grouping(left, halves.own, None, merges)
        is_same = back is left and allowed is None
        answering = asking if is_same else _grouping(back, halves.own, allowed, merges)
        self._left = left[asking.leaders]
        self._back = self._left if is_same else back[answering.leaders]
        self.left = _rows(self._left)
        self.own = halves.own[asking.leaders]
        self._work = work[asking.leaders]
        self.row_of = np.full(len(halves.own), -1, np.int32)  # the row that is ranked for each query; -1 for none
        self.row_of[asking.nodes] = asking.group_of
        self._drift = their_drift = np.zeros(0)
        if halves.drift:
            self._drift, their_drift = asking.largest(halves.drift.queries), answering.largest(halves.drift.answers)
        first_member, members = answering.members()
        self._answer_count = len(members)
        self._their_own = halves.own[answering.leaders]
        self.groups = first_member, members, self._their_own, their_drift
        self._prunes = merges and self._pruning_pays()
        self._scratch = threading.local()

    def _pruning_pays(self) -> bool:
        lengths = np.diff(self._back.indptr).astype(float)
        is_short = (lengths**2).sum() <= _LONGEST_ROW_TO_PRUNE * self._back.nnz
        work = np.bincount(self._back.indices, minlength=self._back.shape[1])[self._left.indices].sum()
        is_much_work = work > _WORK_PER_ENTRY_TO_PRUNE * (self._left.nnz + self._back.nnz)
        places_fit = self._back.nnz < 2**32
        return bool(is_short and is_much_work and places_fit)

    @cached_property
    def right(self) -> kernels.Rows:
        return _rows(exact.transpose(self._back))

    @cached_property
    def _bounded(self) -> tuple[kernels.Tails, kernels.Rows, kernels.Lists, int]:
        return pruning.bounded(self._left, self._back, self._their_own)

    def scratch(self) -> tuple[Array, Array]:
        """This thread's counts and list of touched groups."""
        if not hasattr(self._scratch, "arrays"):
            groups = len(self._their_own)
            self._scratch.arrays = np.zeros(groups), np.zeros(groups + 1, np.int32)
        return self._scratch.arrays

    def _is_pruned(self, width: int) -> bool:
        return self._prunes and width <= kernels.LONGEST_KEPT_IN_ORDER

    def _filler(self, width: int) -> Fill:
        """The kernel for lines of that width, with scratch space for one thread."""
        if not self._is_pruned(width):
            layout = self.left, self.right, self.own, self._drift, self.groups
            return partial(kernels.best_answers, *layout, *self.scratch())
        left, back, lists, columns = self._bounded
        groups = len(self._their_own)
        scratch = np.zeros(columns), np.zeros(groups + 1, np.int64)
        return partial(kernels.best_answers_by_bounds, left, back, lists, self.own, self._drift, self.groups, *scratch)

    def _lines(self, count: int, k: int) -> kernels.Lines:
        width = min(k, self._answer_count) + 1  # one more, since the query may be among them
        return np.empty((count, width), np.int32), np.empty((count, width)), np.empty(count, np.int32)

    def top_one(self, query: int, k: int) -> tuple[list[int], list[float]] | None:
        """None if one of the scores might round either way."""
        if self.row_of.item(query) < 0:
            return [], []
        last_k, fill, lines = getattr(self._scratch, "for_one", (0, None, None))
        if fill is None or lines is None or k != last_k:
            lines = self._lines(1, k)
            fill = self._filler(lines[0].shape[1])
            self._scratch.for_one = k, fill, lines
        fill(self.row_of[query : query + 1], lines)
        best_nodes, best_scores, sizes = lines
        size = sizes.item(0)
        if size == kernels.DOUBTFUL:
            return None
        nodes, scores = best_nodes[0, :size].tolist(), best_scores[0, :size].tolist()
        if query in nodes:
            del scores[nodes.index(query)]
            nodes.remove(query)
        return nodes[:k], scores[:k]

    def top(self, queries: Array, k: int) -> tuple[Ranked, Array]:
        """The answers, and the queries that are left out of them since a score might round either way."""
        queries = queries[self.row_of[queries] >= 0].astype(np.int32)
        asked = exact.mask_of(self.row_of[queries], len(self.own))
        rows = np.flatnonzero(asked).astype(np.int32)
        nodes, scores, sizes = self._lines(len(rows), k)
        width = nodes.shape[1]
        self._filler(width)  # lays out once what the threads share
        if self._is_pruned(width):  # rows that begin in one column find its list in the processor's cache
            starts, columns, *_ = self._bounded[0]
            rows = rows[np.argsort(columns.take(starts[rows], mode="clip"))]

        def fill(task: slice) -> None:
            deadline.check("ranking")
            self._filler(width)(rows[task], (nodes[task], scores[task], sizes[task]))

        for _ in in_threads(fill, self._tasks(rows)):
            pass
        line_of_row = np.empty(len(asked), np.int64)
        line_of_row[rows] = np.arange(len(rows))
        line_of = line_of_row[self.row_of[queries]]
        ranked = Ranked(*kernels.without_queries(queries, line_of, nodes, scores, sizes, min(k, width)))
        return ranked, queries[sizes[line_of] == kernels.DOUBTFUL]

    def _tasks(self, rows: Array) -> list[slice]:
        """Stretches of the rows with about equal work, a few for each thread."""
        work = self._work[rows] + _WORK_PER_ROW
        per_task = min(_WORK_PER_TASK, work.sum() // (4 * limits.thread_count()))
        return stretches(work, max(per_task, _WORK_PER_TASK // 100))
