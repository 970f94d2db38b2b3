"""From rows of scores to rankings: by score, then by id, without the query and without zeros."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base.arrays import Array
from relsim_logic.counting.exact import row_numbers
from relsim_logic.similarity.measures.scorer import ROUNDING_SLACK, rounded

_LONG_ROW = 64


class Ranked(NamedTuple):
    """The answers of several queries, one after the other."""

    queries: Array
    nodes: Array
    scores: Array


def joined(blocks: Iterable[Ranked]) -> Ranked:
    parts = list(blocks)
    if not parts:
        return Ranked(np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
    if len(parts) == 1:
        return parts[0]
    return Ranked(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def best(queries: Array, block: csr_array, k: int, exact: bool, eligible: Array | None) -> Ranked:
    """The first k of each row. `eligible` masks the block's entries."""
    scores = block.data if eligible is None else block.data * eligible
    lengths = np.diff(block.indptr)
    # Long rows are cut at their (k+1)th score, as the query may be among them; ties survive.
    floors = np.full(len(queries), np.finfo(float).tiny)
    slack = 1 if exact else ROUNDING_SLACK
    for row in np.flatnonzero(lengths > max(_LONG_ROW, 2 * k)).tolist():
        cut = np.partition(scores[block.indptr[row] : block.indptr[row + 1]], -k - 1)[-k - 1]
        floors[row] = max(floors[row], cut * slack)
    kept = np.flatnonzero(scores >= np.repeat(floors, lengths))
    rows, nodes = row_numbers(block)[kept], block.indices[kept]
    scores = scores[kept] if exact else rounded(scores[kept])
    order = np.lexsort((nodes, -scores, rows))
    order = order[(nodes != queries[rows])[order]]
    place_in_row = np.arange(len(order)) - rows[order].searchsorted(rows[order])
    order = order[place_in_row < k]
    return Ranked(queries[rows[order]].astype(np.int32), nodes[order].astype(np.int32), scores[order])
