"""A whole database as plain tables, one for each type, property, label and table, which are multisets of rows.

Rows are the same if each value has the same text and the same type, and ids stand only for themselves.
"""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.data import values
from relsim_logic.data.contents import Contents, contents_of, store_of
from relsim_logic.data.repeats import ranks_among_equals
from relsim_logic.data.store import EdgeRows, Store

# The columns that each kind of relation starts with. An edge's properties follow, each behind a dot.
ROLES = {"type": ("id",), "property": ("id", "value"), "label": ("source", "target"), "table": ()}
NODE_ROLES = ("id", "source", "target")


class Name(NamedTuple):
    kind: str  # a key of `ROLES`
    name: str

    def __str__(self) -> str:
        return f"the {self.kind} {self.name}"


Relations = dict[Name, pa.Table]


def relations_of(store: Store) -> Relations:
    contents, found = contents_of(store), {}
    for name, nodes in contents.types.items():
        found[Name("type", name)] = pa.table({"id": arrays.take(contents.ids, nodes)})
    for name, column in contents.node_columns.items():
        nodes = np.flatnonzero(values.present(column))
        owners = arrays.take(contents.ids, nodes)
        found[Name("property", name)] = pa.table({"id": owners, "value": values.taken(column, nodes)})
    for label, rows in contents.edges.items():
        ends = {"source": arrays.take(contents.ids, rows.sources), "target": arrays.take(contents.ids, rows.targets)}
        found[Name("label", label)] = pa.table(ends | {"." + name: one for name, one in rows.columns.items()})
    found = {name: table for name, table in found.items() if len(table)}
    return found | {Name("table", name): table for name, table in contents.tables.items()}


def store_of_relations(relations: Relations) -> Store:
    of_graph = {name: table for name, table in relations.items() if name.kind != "table" and len(table)}
    places = [(name, role) for name in of_graph for role in ROLES[name.kind] if role in NODE_ROLES]
    ids, numbers = arrays.encode([arrays.texts([]), *(values.as_text(of_graph[name][role]) for name, role in places)])
    nodes = dict(zip(places, numbers[1:], strict=True))
    contents = Contents(ids, tables={name.name: table for name, table in relations.items() if name.kind == "table"})
    for name, table in of_graph.items():
        if name.kind == "type":
            contents.types[name.name] = nodes[name, "id"]
        elif name.kind == "property":
            rows = np.full(len(ids), -1)
            rows[nodes[name, "id"]] = np.arange(len(table))
            contents.node_columns[name.name] = values.taken(table["value"], rows)
        else:
            contents.edges[name.name] = EdgeRows(nodes[name, "source"], nodes[name, "target"], edge_properties(table))
    return store_of(contents)


def edge_properties(table: pa.Table) -> dict[str, pa.Array]:
    return {title[1:]: arrays.whole(table[title]) for title in table.column_names[2:]}


def rows_at(table: pa.Table, rows: Array) -> pa.Table:
    return pa.table([values.taken(column, rows) for column in table.columns], schema=table.schema)


def _keys(table: pa.Table) -> pa.Array:
    """A text that only equal rows share. A null adds nothing to it, just as a column that is not there."""
    parts = [arrays.repeated("", len(table))]
    for title in sorted(table.column_names):
        texts = values.as_text(table[title])
        sizes = pc.binary_length(texts).cast(arrays.TEXT)
        cells = arrays.joined(json.dumps(title), values.type_names(table[title]), sizes, texts, separator="\0")
        parts.append(values.blank_for_null(cells))
    return arrays.joined(*parts, "\n")


def in_order(table: pa.Table) -> pa.Table:
    """The rows in an order that depends on nothing but their values."""
    return rows_at(table, arrays.to_numpy(pc.sort_indices(_keys(table))).astype(np.int64))


def surplus(table: pa.Table, other: pa.Table | None) -> Array:
    """For each row, whether it is left once each row of the other table has cancelled one that equals it."""
    if other is None or not len(other) or not len(table):
        return np.ones(len(table), bool)
    distinct, (own, theirs) = arrays.encode([_keys(table), _keys(other)])
    return ranks_among_equals(own) >= np.bincount(theirs, minlength=len(distinct))[own]


def digests(relations: Relations) -> dict[Name, str]:
    """A hash of each relation, in which the order of rows and of columns does not count."""
    found = {}
    for name, table in relations.items():
        titles = sorted(table.column_names) if name.kind == "table" else []
        digest = hashlib.sha256(json.dumps(titles).encode())
        digest.update(arrays.raw_bytes(_keys(table).sort()))
        found[name] = digest.hexdigest()
    return found


def differing(first: Mapping[Name, str], second: Mapping[Name, str]) -> list[Name]:
    return sorted(name for name in {*first, *second} if first.get(name) != second.get(name))
