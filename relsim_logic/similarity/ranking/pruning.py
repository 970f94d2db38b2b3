"""Bounds by which the kernel passes over most nodes without scoring them.

Columns go from the rarest to the commonest. An entry's *tail* is the length of the rest of its row, and its
*mark* has a bit for each column in that rest. Take two rows at the first column that they share.

- Their count is at most the product of the two entries, plus that of the two tails if their marks meet.
- Their score is at most the product of their *promises*: the length of the entry with its tail, over `√own`.

A column lists its groups by falling promise, so the kernel leaves it at the first that promises too little.
"""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base.arrays import Array
from relsim_logic.base.jit import kernel
from relsim_logic.counting import exact
from relsim_logic.similarity.ranking.kernels import Lists, Rows, Tails

_LOW_BITS = (1 << 32) - 1
_MARK_BITS = 64


def bounded(left: csr_array, back: csr_array, theirs: Array) -> tuple[Tails, Rows, Lists, int]:
    """The rows of both halves over their new columns, the list of each column, and the number of columns.

    `back` has a row for each group, and `theirs` is each group's `own`. An entry's place is its group, its
    position in `back`, and the end of its row there.
    """
    fanout = np.bincount(back.indices, minlength=back.shape[1])
    used = np.flatnonzero(fanout)
    used = used[np.argsort(fanout[used], kind="stable")]
    answering = _with_tails(back[:, used])
    asking = answering if left is back else _with_tails(left[:, used])
    starts, columns, values, tails, marks = answering
    groups = exact.row_numbers(back)
    with np.errstate(divide="ignore"):
        promise = np.sqrt((values**2 + tails**2) / theirs[groups])
    # Rounded up to the high half of its bits, a promise shares one sort key with its column.
    coarse = (promise.view(np.int64) + _LOW_BITS) >> 32
    order = np.argsort((columns.astype(np.int64) << 32) - coarse)
    promise = (coarse[order] << 32).view(np.float64)
    groups = groups[order]
    list_starts = np.concatenate(([0], np.cumsum(fanout[used])))
    places = np.stack([groups, order, starts[1:][groups]], axis=1, dtype=np.uint32, casting="unsafe")
    lists = list_starts, places, values[order], tails[order], marks[order], theirs[groups], promise
    return asking, (starts, columns, values), lists, len(used)


def _with_tails(matrix: csr_array) -> Tails:
    matrix.sort_indices()
    rows = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), matrix.data
    tails, marks = _tails(rows)
    return *rows, tails, marks


@kernel
def _tails(matrix: Rows) -> tuple[Array, Array]:
    starts, columns, values = matrix
    tails, marks = np.empty(len(values)), np.empty(len(values), np.int64)
    for row in range(len(starts) - 1):
        squares, mark = 0.0, 0
        for at in range(starts[row + 1] - 1, starts[row] - 1, -1):
            tails[at], marks[at] = np.sqrt(squares), mark
            squares += values[at] ** 2
            mark |= 1 << (columns[at] % _MARK_BITS)
    return tails, marks
