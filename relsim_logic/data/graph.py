"""The public face of a graph.

A `Graph` wraps a `Store`, and hands each job to the module that does it: `reading`, `writing`,
`comparison` or `libraries`. The other layers get at the store with `stored(graph)`.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal

import pyarrow as pa

from relsim_logic.base.errors import InputError, did_you_mean, optional_module, plural
from relsim_logic.base.files import FilePath
from relsim_logic.base.markup import html_table
from relsim_logic.data import libraries
from relsim_logic.data.building import build_store
from relsim_logic.data.contents import store_of_tables
from relsim_logic.data.frames import as_table, rows_of
from relsim_logic.data.headers import Columns, edge_layout, node_layout
from relsim_logic.data.selection import Where
from relsim_logic.data.sheets import EDGE_ROLES, sheet_of
from relsim_logic.data.store import Store

Part = Literal["edges", "nodes"]
_MOST_ROWS_SHOWN = 60


class Graph:
    """An immutable database of nodes, edges and tables. Two are equal when their edges, types and rows are."""

    def __init__(self, _store: Store) -> None:
        if not isinstance(_store, Store):
            raise InputError("make a graph with Graph.read(path), or one of the Graph.from_ methods")
        self._store = _store
        self._dialect = "plain"

    @classmethod
    def read(
        cls, path: FilePath, *, nodes: FilePath | None = None, columns: Columns = None,
        undirected: Iterable[str] = (), where: Where | None = None, rdf_types: bool = False, format: str | None = None,
        node_columns: Columns = None, edge_label: str | None = None, id_spaces: str | Sequence[str] | None = None,
    ) -> Graph:  # fmt: skip
        """Read a file, a folder or an archive of `docs/formats.md`, `-` for standard input, or `example:NAME`.

        `undirected` labels are read both ways. `where` keeps the edges that have these values in these
        columns, or for `"column!"`, those that have not. `edge_label` is for edges that have no label, and
        `id_spaces` names the types of the sources and of the targets, whose ids it keeps apart.
        """
        from relsim_logic.data.reading import Choices, read_store

        if not isinstance(path, str | os.PathLike):
            raise InputError(f"expected a path, not a {type(path).__name__}", "for a table, use Graph.from_pandas")
        layout = edge_layout(columns, edge_label, id_spaces)
        choices = Choices(layout, nodes, undirected, where or {}, rdf_types, format, node_layout(node_columns))
        store, dialect = read_store(path, choices)
        graph = cls(store)
        graph._dialect = dialect
        return graph

    @property
    def dialect(self) -> str:
        """The dialect that `read` took the input for, such as `snap`, or else `plain`."""
        return self._dialect

    @classmethod
    def from_edges(
        cls,
        edges: Iterable[Sequence[str]],
        *,
        types: Mapping[str, str | Iterable[str]] | None = None,
        names: Mapping[str, str] | None = None,
    ) -> Graph:
        """Make a graph of `(source, label, target)` rows. `types` and `names` go by node id."""
        rows = rows_of(edges, 3, "edges")
        described = []
        for node, kinds in (types or {}).items():
            if isinstance(kinds, str):
                kinds = [kinds]
            described += [(str(node), kind, "") for kind in kinds]
        described += [(str(node), "", str(name)) for node, name in (names or {}).items()]
        edge_sheet = sheet_of("edges", EDGE_ROLES, [list(map(str, row)) for row in rows])
        return cls(build_store([edge_sheet], [sheet_of("nodes", ("id", "type", "name"), described)]))

    @classmethod
    def from_arrow(
        cls, edges: Any, nodes: Any = None, *, columns: Columns = None, undirected: Iterable[str] = (),
        where: Where | None = None, node_columns: Columns = None, edge_label: str | None = None,
        id_spaces: str | Sequence[str] | None = None,
    ) -> Graph:  # fmt: skip
        """Make a graph of a table of edges and one of nodes, whose columns are named as in files."""
        from relsim_logic.data.reading import Choices, store_of_frames

        layout = edge_layout(columns, edge_label, id_spaces)
        choices = Choices(layout, undirected=undirected, where=where or {}, node_layout=node_layout(node_columns))
        return cls(store_of_frames(edges, nodes, choices))

    from_pandas = from_polars = from_arrow

    @classmethod
    def from_tables(cls, tables: Mapping[str, Any]) -> Graph:
        """Make a database of named tables, from Arrow, pandas or Polars, or from a list for each column."""
        if not isinstance(tables, Mapping) or not all(isinstance(name, str) and name for name in tables):
            raise InputError("give each table under its name, as in {'Customer': table}")
        return cls(store_of_tables({name: as_table(table, f"the table {name}") for name, table in tables.items()}))

    @classmethod
    def from_networkx(cls, graph: Any, *, label: str | None = None) -> Graph:
        """Read attributes as columns; `label` names the one that labels edges. Undirected edges go both ways."""
        return cls(libraries.from_networkx(graph, label))

    @classmethod
    def from_scipy(
        cls, matrices: Mapping[str, Any], ids: Sequence[str] | None = None, column_ids: Sequence[str] | None = None
    ) -> Graph:
        """Make a graph of a matrix for each label. `ids` name the rows, and the columns unless those have their own."""
        return cls(libraries.from_scipy(matrices, ids, column_ids))

    def table(self, name: str) -> pa.Table:
        """One of the named tables."""
        if name not in self._store.tables:
            raise InputError(f"the graph has no table '{name}'", did_you_mean(str(name), self._store.tables))
        return self._store.tables[name]

    def to_arrow(self, part: Part = "edges", *, properties: bool = False) -> pa.Table:
        """The table of `source, label, target`, or for `"nodes"`, that of `id, type, name` and other columns.

        With `properties`, it has every parallel edge, or every node, and their properties as typed.
        """
        if part not in ("edges", "nodes"):
            raise InputError(f"a graph has 'edges' and 'nodes', not {part!r}")
        if part == "nodes":
            return libraries.node_table(self._store, properties)
        return libraries.edge_table(self._store) if properties else self._store.edge_table()

    def to_pandas(self, part: Part = "edges") -> Any:
        optional_module("pandas", "frames")
        return self.to_arrow(part).to_pandas()

    def to_polars(self, part: Part = "edges") -> Any:
        return optional_module("polars", "frames").from_arrow(self.to_arrow(part))

    def to_networkx(self, *, properties: bool = False) -> Any:
        """A MultiDiGraph whose edges have a `label`, and whose nodes have their `type` and `name`.

        With `properties`, it has every parallel edge and every node, and their properties as typed.
        """
        return libraries.to_networkx(self._store, properties)

    def to_scipy(self) -> tuple[dict[str, Any], list[str]]:
        """A square 0/1 matrix for each label, and the id of each row and column."""
        return {label: self._store.matrix(label).copy() for label in self._store.edges}, self.nodes()

    def write(
        self, path: FilePath, *, drop_columns: bool = False, format: str | None = None, base: str | None = None
    ) -> None:
        """Write the format that the extension names; a path that ends in `/` is a folder. `base` is for RDF."""
        from relsim_logic.data.writing import as_plain_edges, write_store

        write_store(as_plain_edges(self._store) if drop_columns else self._store, path, format, base)

    def info(self) -> dict[str, Any]:
        """The numbers of nodes and edges, in all and by label and type, and of each table's rows."""
        store = self._store
        return {
            "nodes": store.size,
            "edges": store.edge_count,
            "labels": {label: len(sources) for label, (sources, _) in store.edges.items()},
            "types": {name: len(nodes) for name, nodes in store.types.items()},
            "tables": {name: len(table) for name, table in store.tables.items()},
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
        from relsim_logic.data.comparison import Comparison

        return Comparison(self._store, other._store).is_equal()

    def __repr__(self) -> str:
        store = self._store
        tables = f", {plural(len(store.tables), 'table')}" if store.tables else ""
        return f"<Graph: {store.size:,} nodes, {store.edge_count:,} edges, {len(store.edges):,} labels{tables}>"

    def _repr_html_(self) -> str:
        info = self.info()
        rows = []
        for kind, key in (("label", "labels"), ("type", "types"), ("table", "tables")):
            rows += [(kind, name, f"{size:,}") for name, size in info[key].items()]
        return html_table(("", "name", "count"), rows[:_MOST_ROWS_SHOWN], repr(self)[1:-1])


def stored(graph: Graph) -> Store:
    if not isinstance(graph, Graph):
        raise InputError(
            f"expected a Graph, not a {type(graph).__name__}",
            "make one with Graph.read(path), or Graph.from_pandas(edges)",
        )
    return graph._store
