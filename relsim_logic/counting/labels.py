"""Crossing labels at a cost that follows their edges.

A label's own matrix has a row for every node of the graph, so a matrix for each of thousands of labels
would cost labels times nodes. Instead a rare label is crossed by searching its sorted edges, and a choice
among many labels gets one matrix for all.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import require_room
from relsim_logic.data.store import Edges, Store

_LABELS_WITH_OWN_MATRICES = 16
_MOST_NODES_PER_EDGE = 16


def both_ways(store: Store) -> list[m.Edge]:
    """A step along each label, and one against it."""
    return [m.Edge(label, backward) for label in store.edges for backward in (False, True)]


def ends(store: Store, steps: Sequence[m.Edge]) -> Edges:
    """Where the edges of these steps start and end, one step after the other."""
    nothing = np.empty(0, np.int32)
    starts, stops = [nothing], [nothing]
    for step in steps:
        sources, targets = store.edges.get(step.label, (nothing, nothing))
        starts.append(targets if step.backward else sources)
        stops.append(sources if step.backward else targets)
    return np.concatenate(starts), np.concatenate(stops)


def sum_of(store: Store, steps: Sequence[m.Edge]) -> csr_array:
    """For each pair of nodes, how many of the steps join it."""
    starts, stops = ends(store, steps)
    return exact.ones_at(starts, stops, (store.size, store.size))


def is_rare(store: Store, step: m.Edge) -> bool:
    """Is this one of many labels, whose matrix would be mostly empty rows?"""
    if len(store.edges) <= _LABELS_WITH_OWN_MATRICES or step.label not in store.edges:
        return False
    return len(store.edges[step.label][0]) * _MOST_NODES_PER_EDGE < store.size


def crossed(store: Store, step: m.Edge, rows: exact.Matrix) -> exact.Matrix:
    """`rows @ M(step)`, without that matrix."""
    starts, stops = _in_order(store, step)
    if not exact.sums_fit(rows, len(starts)):
        return exact.multiply(rows, sum_of(store, [step]), step)
    if rows.shape[0] == 1 and rows.nnz > len(starts) and rows.has_canonical_format:
        edges, entries = _equal_pairs(starts, rows.indices, step)  # both are in order, so look up the fewer
    else:
        entries, edges = _equal_pairs(rows.indices, starts, step)
    row_numbers = rows.indptr.searchsorted(entries, "right") - 1
    return exact.from_entries(row_numbers, stops[edges], rows.data[entries], rows.shape)


def _equal_pairs(some: Array, ordered: Array, step: m.Edge) -> tuple[Array, Array]:
    """The positions in the two arrays of each two values that are equal."""
    first = ordered.searchsorted(some)
    counts = ordered.searchsorted(some, "right") - first
    require_room(int(counts.sum()), step)
    return arrays.spans(first, counts)


def _in_order(store: Store, step: m.Edge) -> Edges:
    sources, targets = store.edges[step.label]
    if not step.backward:
        return sources, targets
    key = "reversed edges", step.label
    if key not in store.derived:
        store.derived[key] = arrays.unpack(np.sort(arrays.pack(targets, sources)))
    return store.derived[key]
