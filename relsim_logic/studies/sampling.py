"""Seeded choices of nodes and edges. They go by the order of ids, so the order of rows never matters."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.options import whole_number
from relsim_logic.data import values
from relsim_logic.data.contents import contents_of, store_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import EdgeRows, Store


def generator(seed: int) -> np.random.Generator:
    return np.random.default_rng(whole_number("--seed", seed, least=0))


def by_degree(store: Store, among: Array, size: int, seed: int) -> list[str]:
    """Different nodes of the mask, each drawn in proportion to its degree."""
    degrees = np.zeros(store.size)
    for ends in store.edges.values():
        for end in ends:
            degrees += np.bincount(end, minlength=store.size)
    nodes = np.flatnonzero(among)
    weights = np.maximum(degrees[nodes], 1)
    drawn = generator(seed).choice(nodes, min(size, len(nodes)), replace=False, p=weights / weights.sum())
    return store.id_list.pick(drawn)


def chosen(total: int, share: float, seed: int) -> Array:
    """A mask with that share set."""
    return generator(seed).permutation(total) < round(share * total)


def without_edges(graph: Graph, gone: dict[str, Array]) -> Graph:
    """The graph without the masked edges of each label, and without their parallels. Properties stay."""
    store = stored(graph)
    contents = contents_of(store)
    edges = dict(contents.edges)
    for label, mask in gone.items():
        rows = store.edge_rows.get(label) or EdgeRows(*store.edges[label])
        removed = arrays.pack(*store.edges[label])[mask]
        kept = np.flatnonzero(~np.isin(arrays.pack(rows.sources, rows.targets), removed))
        # `contents` has these rows in the same order, but may number their nodes in another way.
        columns = {name: values.taken(column, kept) for name, column in rows.columns.items()}
        edges[label] = EdgeRows(edges[label].sources[kept], edges[label].targets[kept], columns)
    return Graph(store_of(replace(contents, edges=edges)))


def without_some_edges(graph: Graph, share: float, seed: int) -> Graph:
    if not share:
        return graph
    store = stored(graph)
    is_gone = chosen(store.edge_count, share, seed)
    gone, start = {}, 0
    for label, (sources, _) in store.edges.items():
        gone[label] = is_gone[start : start + len(sources)]
        start += len(sources)
    return without_edges(graph, gone)
