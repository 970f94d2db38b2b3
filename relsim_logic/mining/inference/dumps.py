"""A database as rules see it: every id and value is a text, and a null is None."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import pyarrow as pa

from relsim_logic.base import arrays, limits
from relsim_logic.data import values
from relsim_logic.data.contents import contents_of, store_of
from relsim_logic.data.repeats import repeated_rows, without_rows
from relsim_logic.data.store import EdgeRows, Store
from relsim_logic.language.rules import Schema

Value = str | None
Fact = tuple[Value, ...]
_BYTES_PER_VALUE = 300


class Element(NamedTuple):
    """An edge, or a node that stands for one."""

    ends: Fact
    properties: dict[str, str]


@dataclass(frozen=True, eq=False)
class Relation:
    """Rows under named columns."""

    names: tuple[str, ...]
    rows: list[Fact]

    @cached_property
    def columns(self) -> list[list[Value]]:
        return [[row[at] for row in self.rows] for at in range(len(self.names))]

    @cached_property
    def values(self) -> list[set[Value]]:
        """What each column holds, null aside."""
        return [set(column) - {None} for column in self.columns]

    @cached_property
    def facts(self) -> set[Fact]:
        return set(self.rows)

    def is_key(self, at: int) -> bool:
        return bool(self.rows) and len(self.values[at]) == len(self.rows)

    def projected(self, places: list[int]) -> Relation:
        rows = dict.fromkeys(tuple(row[at] for at in places) for row in self.rows)
        return Relation(tuple(self.names[at] for at in places), list(rows))


class Dump:
    """What the schema declares of a store."""

    def __init__(self, store: Store, schema: Schema) -> None:
        cells = sum(len(table) * table.num_columns for table in store.tables.values())
        limits.require_memory((cells + 2 * store.edge_count) * _BYTES_PER_VALUE, "comparing the dumps")
        contents = contents_of(store)
        ids: list[str] = contents.ids.to_pylist()
        self.schema = schema
        self.nodes: set[Value] = set(ids)
        self.types: dict[str, set[Value]] = {
            name: {ids[node] for node in nodes.tolist()} for name, nodes in contents.types.items()
        }
        self.properties: dict[str, dict[Value, str]] = {}
        for name in schema.property_names(of_edges=False):
            held = zip(ids, _texts(contents.node_columns[name]), strict=True)
            self.properties[name] = {node: value for node, value in held if value is not None}
        self.labels = {label: _edges(rows, ids, schema.properties_of(label)) for label, rows in contents.edges.items()}
        self.tables: dict[str, Relation] = {}
        for name, table in contents.tables.items():
            distinct = dict.fromkeys(zip(*map(_texts, table.columns), strict=True))
            self.tables[name] = Relation(tuple(table.column_names), list(distinct))

    def node_properties(self, type_name: str) -> tuple[str, ...]:
        return () if type_name in self.labels else self.schema.properties_of(type_name)

    def properties_at(self, node: Value) -> dict[str, str]:
        return {name: held[node] for name, held in self.properties.items() if node in held}


def _edges(rows: EdgeRows, ids: list[str], properties: tuple[str, ...]) -> list[Element]:
    pairs = zip(rows.sources.tolist(), rows.targets.tolist(), strict=True)
    edges = [Element((ids[source], ids[target]), {}) for source, target in pairs]
    for name in properties:
        if name not in rows.columns:
            continue
        for edge, value in zip(edges, _texts(rows.columns[name]), strict=True):
            if value is not None:
                edge.properties[name] = value
    return edges


def _texts(column: values.Column) -> list[Value]:
    return values.as_text(column).to_pylist()


def as_text(store: Store) -> Store:
    """The store without the types of its values."""
    contents = contents_of(store)

    def texts(columns: dict[str, pa.Array]) -> dict[str, pa.Array]:
        return {name: values.as_text(column) for name, column in columns.items()}

    tables = {}
    for name, table in contents.tables.items():
        plain = pa.table([arrays.whole(values.as_text(column)) for column in table.columns], table.column_names)
        tables[name] = without_rows(plain, repeated_rows(plain))
    edges = {label: replace(rows, columns=texts(rows.columns)) for label, rows in contents.edges.items()}
    return store_of(replace(contents, edges=edges, node_columns=texts(contents.node_columns), tables=tables))
