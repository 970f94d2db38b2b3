"""Random matrices with the degrees of a given one, by swapping the ends of two edges at a time (XSwap)."""

from __future__ import annotations

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.base.jit import kernel
from relsim_logic.counting import exact

_TRIES_PER_EDGE = 10
_TRIES_AT_A_TIME = 1 << 22


def swapped(matrix: csr_array, random: np.random.Generator) -> csr_array:
    """Each row and column keeps its number of entries. Loops stay, and a symmetric matrix stays symmetric.

    An entry keeps its value. Where the matrix is not symmetric, it keeps its row too.
    """
    sources, targets, values = exact.entries(matrix.sorted_indices())
    is_symmetric = (matrix != matrix.T).nnz == 0
    moving = sources < targets if is_symmetric else sources != targets
    loops = sources == targets
    ends = np.stack([sources[moving], targets[moving]]).astype(np.int64)
    edges = ends.shape[1]
    # A number of tries that is always even would, where none fails, reach only every other matrix.
    tries = _TRIES_PER_EDGE * edges + int(random.integers(2)) if edges > 1 else 0
    for done in range(0, tries, _TRIES_AT_A_TIME):
        deadline.check("swapping edges")
        picks = random.integers(2 * edges, size=(min(_TRIES_AT_A_TIME, tries - done), 2))
        _swap(ends[0], ends[1], picks, is_symmetric)
    parts = [(sources[loops], targets[loops], values[loops]), (ends[0], ends[1], values[moving])]
    if is_symmetric:
        parts.append((ends[1], ends[0], values[moving]))
    rows, columns, entries = map(np.concatenate, zip(*parts, strict=True))
    return exact.from_entries(rows, columns, entries, matrix.shape)


@kernel
def _key(source: int, target: int, is_symmetric: bool) -> int:
    if is_symmetric and target < source:
        source, target = target, source
    return target * 2**31 + (source ^ target)  # a dict looks at the low bits first, so both ends are in them


@kernel
def _swap(sources: Array, targets: Array, picks: Array, is_symmetric: bool) -> None:
    """A pick is twice an edge's number, and 1 more to turn the edge round if it has no direction."""
    present = {_key(sources[edge], targets[edge], is_symmetric): True for edge in range(len(sources))}
    for at in range(len(picks)):
        one, other = picks[at, 0] // 2, picks[at, 1] // 2
        if is_symmetric and picks[at, 0] % 2:
            sources[one], targets[one] = targets[one], sources[one]
        if sources[one] == targets[other] or sources[other] == targets[one]:
            continue
        first = _key(sources[one], targets[other], is_symmetric)
        second = _key(sources[other], targets[one], is_symmetric)
        if first in present or second in present:
            continue
        del present[_key(sources[one], targets[one], is_symmetric)]
        del present[_key(sources[other], targets[other], is_symmetric)]
        present[first] = present[second] = True
        targets[one], targets[other] = targets[other], targets[one]
