"""The arrays that `kernels.push` reads: the steps' matrices side by side, and the patterns as a trie of prefixes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting.blocks import require_room
from relsim_logic.similarity.measures.steps import with_damping

_BYTES_PER_VALUE = 12


class Steps(NamedTuple):
    """Row `u` of step `s` is the cells from `starts[s, u]` up to `starts[s, u + 1]`, with sorted columns."""

    starts: Array
    columns: Array
    values: Array  # count * row sum ** -damping * column sum ** -damping
    widths: Array  # for each step, the number of columns that it uses


class Trie(NamedTuple):
    """Prefix 0 is the empty one. Prefix `t` is `parents[t]`, which is less than `t`, and then the step `steps[t]`."""

    parents: Array
    steps: Array
    ends: Array  # the prefix that each whole pattern is


class Pushed(NamedTuple):
    """Room for one query at a time. Prefix `t` reaches `nodes[starts[t] : starts[t + 1]]`, with those `values`."""

    starts: Array
    nodes: Array
    values: Array
    sums: Array  # scratch, one for each node; all 0 between calls


def steps_of(matrices: Sequence[csr_array], size: int, damping: float) -> Steps:
    """From each step's counts, as floats with sorted columns."""
    return side_by_side([with_damping(matrix, damping) for matrix in matrices], size)


def side_by_side(matrices: Sequence[csr_array], size: int) -> Steps:
    """From matrices that are damped already."""
    cells = sum(matrix.nnz for matrix in matrices)
    require_room(cells + len(matrices) * size, "of holding a model's steps", _BYTES_PER_VALUE)
    starts, widths = np.empty((len(matrices), size + 1), np.int64), np.empty(len(matrices), np.int64)
    columns, values = np.empty(cells, np.int32), np.empty(cells)
    first = 0
    for number, matrix in enumerate(matrices):
        own = slice(first, first + matrix.nnz)
        np.add(matrix.indptr, first, out=starts[number], dtype=np.int64)
        columns[own], values[own] = matrix.indices, matrix.data
        widths[number] = np.count_nonzero(exact.columns_used(matrix))
        first += matrix.nnz
    return Steps(starts, columns, values, widths)


def trie_of(patterns: Sequence[Sequence[int]]) -> Trie:
    """Each pattern is the numbers of its steps."""
    prefixes: dict[tuple[int, int], int] = {(-1, -1): 0}
    ends = []
    for pattern in patterns:
        prefix = 0
        for step in pattern:
            prefix = prefixes.setdefault((prefix, step), len(prefixes))
        ends.append(prefix)
    parents, steps = (np.array(column, np.int64) for column in zip(*prefixes, strict=True))
    return Trie(parents, steps, np.array(ends, np.int64))


def room_for(steps: Steps, trie: Trie) -> Pushed:
    """Enough for any query. Each thread needs its own."""
    # One place is the query's, and `push` writes one more than it keeps.
    most = 2 + int(steps.widths[trie.steps[1:]].sum())
    require_room(most, "of following a model's patterns", _BYTES_PER_VALUE)
    size = steps.starts.shape[1] - 1
    return Pushed(np.zeros(len(trie.parents) + 1, np.int64), np.empty(most, np.int32), np.empty(most), np.zeros(size))
