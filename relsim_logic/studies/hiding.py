"""Keeping tested edges out of the graph that is scored, and telling where some are left."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import listed, notify
from relsim_logic.counting.compile import normal_on
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store
from relsim_logic.language import patterns as p
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.similarity.arguments import Patterns, several
from relsim_logic.studies.numbering import numbered
from relsim_logic.studies.sampling import chosen, without_edges


def held_out(store: Store, label: str, share: float, seed: int) -> pa.Table:
    """The triples of that share of the label's pairs. An edge's reverse would give it away, so the two are one pair."""
    store.require("label", label)
    sources, targets = store.edges[label]
    keys = _unordered(sources, targets)
    _, first_places = np.unique(keys, return_index=True)
    pairs = keys[np.sort(first_places)]
    gone = np.isin(keys, pairs[chosen(len(pairs), share, seed)])
    ends = [arrays.take(store.ids, nodes[gone]) for nodes in (sources, targets)]
    return pa.table({"source": ends[0], "label": arrays.repeated(label, len(ends[0])), "target": ends[1]})


def without_pairs(graph: Graph, pairs_by_label: dict[str, pa.Table]) -> Graph:
    """The graph without each label's edges between its pairs, in either direction."""
    store, gone = stored(graph), {}
    for label, pairs in pairs_by_label.items():
        if label in store.edges:
            gone[label] = np.isin(_unordered(*store.edges[label]), _pair_keys(store, pairs))
    return without_edges(graph, gone)


def walked(store: Store, patterns: Patterns) -> list[str]:
    """The labels that the patterns name. A measure without a pattern walks them all."""
    normal = [normal_on(store, parse_pattern(one), allow_missing=True) for one in several(patterns)]
    return labels_in(normal) if normal else list(store.edges)


def labels_in(patterns: Iterable[p.Pattern]) -> list[str]:
    return sorted({label for pattern in patterns for label in p.mentioned(pattern)[0]})


def warn_of_leaks(store: Store, pairs: pa.Table, labels: Iterable[str], remedy: str) -> None:
    """Tell of the tested pairs that an edge of a walked label joins."""
    keys = _pair_keys(store, pairs)
    joined = {label: np.isin(keys, _unordered(*store.edges[label])) for label in labels if label in store.edges}
    leaking = [label for label, mask in joined.items() if mask.any()]
    if leaking:
        count = np.any([joined[label] for label in leaking], axis=0).sum()
        notify(
            f"for {count:,} of the pairs, an edge of {listed(leaking)} still joins the two nodes, and the "
            f"pattern can walk it, so the answer may leak into its own score{remedy}"
        )


def _pair_keys(store: Store, pairs: pa.Table) -> Array:
    sources, targets = numbered(pairs, store.ids)
    is_seen = (sources >= 0) & (targets >= 0)
    return _unordered(sources[is_seen], targets[is_seen])


def _unordered(sources: Array, targets: Array) -> Array:
    return arrays.pack(np.minimum(sources, targets), np.maximum(sources, targets))
