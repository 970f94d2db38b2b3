"""The reference's databases as the product's graphs, and back."""

import numpy as np
import pyarrow as pa

from relsim_logic.data.contents import Contents, contents_of, store_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import EdgeRows
from tests.reference.tables.matching import values_of


def _texts(values):
    return pa.array(list(values), pa.large_string())


def graph_of(schema, database):
    def names(kind):
        return sorted({fact[1] for fact in database if fact[0] == kind})

    def numbers(some):
        return np.array([nodes.index(node) for node in some], np.int32)

    def columns(elements):
        values = {name: dict(values_of(database, "property", name)) for name in names("property")}
        return {name: _texts(map(own.get, elements)) for name, own in values.items() if set(own) & set(elements)}

    ends = {node for fact in database if fact[0] == "edge" for node in fact[2:4]}
    nodes = sorted(ends | {fact[2] for fact in database if fact[0] == "type"})
    types = {name: numbers(sorted(node for (node,) in values_of(database, "type", name))) for name in names("type")}
    edges, tables = {}, {}
    for label in names("edge"):
        sources, targets, identities = zip(*sorted(values_of(database, "edge", label)), strict=True)
        edges[label] = EdgeRows(numbers(sources), numbers(targets), columns(identities))
    for name in {*names("row"), *(table.owner for table in schema.tables)}:
        rows = sorted(values_of(database, "row", name), key=repr)
        titles = schema.table(name).names if schema.table(name) else [f"c{at}" for at in range(len(rows[0]))]
        tables[name] = pa.table({title: _texts(row[at] for row in rows) for at, title in enumerate(titles)})
    return Graph(store_of(Contents(_texts(nodes), types, edges, columns(nodes), tables)))


def _properties(elements, columns):
    for name, column in columns.items():
        for element, value in zip(elements, column.to_pylist(), strict=True):
            if value is not None:
                yield "property", name, element, value


def database_of(schema, graph):
    contents = contents_of(stored(graph))
    nodes = contents.ids.to_pylist()
    database = set(_properties(nodes, contents.node_columns))
    for name, members in contents.types.items():
        database |= {("type", name, nodes[at]) for at in members}
    for label, rows in contents.edges.items():
        identities = [f"_:read {label} {at}" for at in range(len(rows.sources))]
        for source, target, identity in zip(rows.sources, rows.targets, identities, strict=True):
            database.add(("edge", label, nodes[source], nodes[target], identity))
        database.update(_properties(identities, rows.columns))
    for name, table in contents.tables.items():
        titles = schema.table(name).names if schema.table(name) else table.column_names
        assert list(titles) == table.column_names
        rows = {("row", name, *row.values()) for row in table.to_pylist()}
        assert len(rows) == len(table), f"{name} has a row twice"
        database |= rows
    return database
