"""The public face of a graph."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from relsim_logic.errors import InputError
from relsim_logic.files import FilePath
from relsim_logic.graph.reading import read_store
from relsim_logic.graph.sheets import EDGE_ROLES, build_store, sheet_of
from relsim_logic.graph.store import Store
from relsim_logic.graph.writing import write_store


class Graph:
    """An immutable set of labelled edges and node types. Two graphs are equal when their facts are."""

    def __init__(self, _store: Store) -> None:
        if not isinstance(_store, Store):
            raise InputError("make a graph with Graph.read(path), or one of the Graph.from_ methods")
        self._store = _store

    @classmethod
    def read(
        cls, path: FilePath, *, nodes: FilePath | None = None, columns: str | Sequence[str] | None = None
    ) -> Graph:
        """Read an edge file, a folder with `edges.*` and `nodes.*`, or `example:NAME`."""
        return cls(read_store(path, nodes, columns))

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Sequence[str]],
        *,
        types: Mapping[str, str | Iterable[str]] | None = None,
        names: Mapping[str, str] | None = None,
    ) -> Graph:
        """Make a graph of `(source, label, target)` rows. `types` and `names` go by node id."""
        rows = [[edge] if isinstance(edge, str) else list(edge) for edge in edges]
        for number, row in enumerate(rows, 1):
            if len(row) != 3 or any(cell is None for cell in row):
                raise InputError(f"edges, row {number}: expected (source, label, target), found {row}")
        described = [
            (str(node), kind, "")
            for node, kinds in (types or {}).items()
            for kind in ([kinds] if isinstance(kinds, str) else kinds)
        ] + [(str(node), "", str(name)) for node, name in (names or {}).items()]
        edge_sheet = sheet_of("edges", EDGE_ROLES, [list(map(str, row)) for row in rows])
        return cls(build_store([edge_sheet], [sheet_of("nodes", ("id", "type", "name"), described)]))

    def write(self, path: FilePath, *, drop_columns: bool = False) -> None:
        """Write the format that the extension names; a path that ends in `/` is a folder."""
        write_store(self._store, path, drop_columns)

    def info(self) -> dict[str, Any]:
        """The numbers of nodes and edges, in all and by label and type."""
        store = self._store
        return {
            "nodes": store.size,
            "edges": store.edge_count,
            "labels": {label: len(sources) for label, (sources, _) in store.edges.items()},
            "types": {name: len(nodes) for name, nodes in store.types.items()},
        }

    def nodes(self, type: str | None = None) -> list[str]:
        """The ids of all nodes, or of one type, in code-point order."""
        if type is None:
            return list(self._store.ids.to_pylist())
        self._store.require("type", type)
        return self._store.id_list.pick(self._store.types[type].tolist())

    def edges(self) -> list[tuple[str, str, str]]:
        """Every edge as `(source, label, target)`."""
        return list(zip(*(column.to_pylist() for column in self._store.edge_table().columns), strict=True))

    def name(self, node: str) -> str | None:
        """The name of a node, if it has one."""
        return self._store.name_of(self._store.node(node))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Graph):
            return NotImplemented
        mine, theirs = self._store, other._store
        return bool(mine.ids.equals(theirs.ids)) and all(
            one.keys() == two.keys() and all(np.array_equal(one[name], two[name]) for name in one)
            for one, two in ((mine.edges, theirs.edges), (mine.types, theirs.types))
        )

    def __repr__(self) -> str:
        store = self._store
        return f"<Graph: {store.size:,} nodes, {store.edge_count:,} edges, {len(store.edges):,} labels>"


def stored(graph: Graph) -> Store:
    if not isinstance(graph, Graph):
        raise InputError(f"expected a Graph, not a {type(graph).__name__}", "make one with Graph.read(path)")
    return graph._store
