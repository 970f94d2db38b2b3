"""From rows of scores to rankings: by score, then by id, without the query and without zeros."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base.arrays import Array
from relsim_logic.similarity.measures.scorer import ROUNDING_SLACK, rounded

_LONG_ROW = 1024
_KEY_BITS = 63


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


def merged(one: Ranked, other: Ranked) -> Ranked:
    """Each is in order of its queries, and they share none."""
    places = one.queries.searchsorted(other.queries)
    return Ranked(*(np.insert(column, places, added) for column, added in zip(one, other, strict=True)))


def best(queries: Array, block: csr_array, k: int, exact: bool, eligible: Array | None) -> Ranked:
    """The first k of each row. `eligible` masks the block's entries."""
    scores = np.asarray(block.data if eligible is None else block.data * eligible, float)
    bounds = block.indptr
    # Rows are cut at their (k+1)th score, as the query may be among them; ties survive.
    kept = np.flatnonzero(scores >= _floors_of_long_rows(scores, bounds, k + 1, exact))
    nodes = block.indices
    if len(kept) < len(scores):
        scores, nodes, bounds = scores[kept], nodes[kept], kept.searchsorted(bounds)
    rows = np.repeat(np.arange(len(queries)), np.diff(bounds))
    is_other = nodes != np.repeat(queries, np.diff(bounds))
    kept = np.flatnonzero(_may_lead(scores, rows, bounds, k + 1) & is_other)
    scores = scores[kept] if exact else rounded(scores[kept])
    rows, nodes, scores = _in_order(rows[kept], nodes[kept], scores)
    bounds = kept.searchsorted(bounds)
    cut_of_row = np.repeat(bounds[:-1] + k, np.diff(bounds))
    first = np.flatnonzero(np.arange(len(rows)) < cut_of_row)
    return Ranked(queries.astype(np.int32)[rows[first]], nodes[first].astype(np.int32), scores[first])


def _floors_of_long_rows(scores: Array, bounds: Array, places: int, exact: bool) -> Array | float:
    """For each entry, a score below which it cannot take one of the first places of its row."""
    lengths, tiny = np.diff(bounds), float(np.finfo(float).tiny)
    long_rows = np.flatnonzero(lengths > max(_LONG_ROW, 2 * places)).tolist()
    if not long_rows:
        return tiny
    floors = np.full(len(lengths), tiny)
    slack = 1 if exact else ROUNDING_SLACK
    for row in long_rows:
        cut = np.partition(scores[bounds[row] : bounds[row + 1]], -places)[-places]
        floors[row] = max(tiny, cut * slack)
    return np.repeat(floors, lengths)


def _may_lead(scores: Array, rows: Array, bounds: Array, places: int) -> Array:
    """The mask of the entries that may take one of the first places of their row.

    Positive floats are in the order of their bits. The high half of those has six digits, and leaves room for the
    row in one key. One step of it is more than rounding can move a score.
    """
    keys = rows << 32
    keys |= scores.view(np.int64) >> 32
    ordered, lengths = np.sort(keys), np.diff(bounds)
    floors = np.zeros(len(lengths), np.int64)
    full = np.flatnonzero(lengths > places)
    floors[full] = ordered[bounds[full + 1] - places] - 1
    return keys >= np.repeat(floors, lengths)


def _in_order(rows: Array, nodes: Array, scores: Array) -> tuple[Array, Array, Array]:
    """By row, then by falling score, then by node. One key sorts several times as fast as three, if it holds them."""
    by_score = np.argsort(scores)[::-1]
    falling = scores[by_score]
    is_new = np.ones(len(scores), bool)
    is_new[1:] = falling[1:] != falling[:-1]
    distinct = falling[is_new]
    node_bits, rank_bits = int(nodes.max(initial=0)).bit_length(), len(distinct).bit_length()
    if int(rows.max(initial=0)).bit_length() + rank_bits + node_bits > _KEY_BITS:
        order = np.lexsort((nodes, -scores, rows))
        return rows[order], nodes[order], scores[order]
    # From the high bits down, a key has the row, the rank of the score among the distinct ones, and the node.
    keys = (rows << (rank_bits + node_bits)) | nodes
    keys = keys[by_score] | ((np.cumsum(is_new) - 1) << node_bits)
    keys.sort()
    ranks = (keys >> node_bits) & ((1 << rank_bits) - 1)
    return rows, keys & ((1 << node_bits) - 1), distinct[ranks]
