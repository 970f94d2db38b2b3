"""Nodes and edges as flat tables, with a column for each property, in the types that a format has."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from enum import Enum, auto

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.errors import InputError
from relsim_logic.data import values
from relsim_logic.data.contents import contents_of
from relsim_logic.data.headers import NODES, PARALLEL_MARK, edge_layout
from relsim_logic.data.sheets import EDGE_ROLES
from relsim_logic.data.store import EdgeRows, Store, edge_column_names

_BATCH_ROWS = 1 << 20
NEO4J_TYPES = {
    "byte": pa.int8(),
    "short": pa.int16(),
    "int": pa.int32(),
    "long": pa.int64(),
    "float": pa.float32(),
    "double": pa.float64(),
    "boolean": pa.bool_(),
    "date": pa.date32(),
}
_PLAIN_TYPES = (pa.int64(), pa.float64(), pa.bool_())


class ValueTypes(Enum):
    """The types of value that a format tells apart."""

    TEXT = auto()
    PLAIN = auto()  # also 64-bit integers and finite floats, and booleans
    JSON = auto()  # also lists of these, and several of them in one column
    NEO4J = auto()  # signed integers, finite floats, booleans and dates, and lists of these
    PARQUET = auto()  # any type but intervals, and only one in a column
    ALL = auto()

    def keeps(self, column: values.Column) -> bool:
        kind = column.type
        if values.is_text(kind) or self is ValueTypes.ALL:
            return True
        if self is ValueTypes.PARQUET:
            return _is_in_parquet(kind)
        if self is ValueTypes.NEO4J:
            if values.is_list(kind):
                return _is_neo4j_array(column)
            return kind in NEO4J_TYPES.values() and _is_finite(column)
        if self is ValueTypes.JSON and pa.types.is_union(kind):
            members, _ = values.union_members(arrays.whole(column))
            return all(map(self.keeps, members))
        if self is ValueTypes.JSON and values.is_list(kind):
            return ValueTypes.PLAIN.keeps(pc.list_flatten(column))
        return self is not ValueTypes.TEXT and kind in _PLAIN_TYPES and _is_finite(column)

    def fitted(self, column: pa.Array) -> pa.Array:
        """The column as it is, or else as wider numbers, or else as text."""
        if self.keeps(column):
            return column
        if self is not ValueTypes.TEXT and values.is_number(column.type):
            wide = pa.int64() if pa.types.is_integer(column.type) else pa.float64()
            widened = values.inverse(values.as_text(column), wide)
            if widened is not None and self.keeps(widened):
                return widened
        return values.cell_text(column)


def _is_neo4j_array(lists: values.Column) -> bool:
    """`;` joins the items, and an empty cell is no list at all."""
    items = pc.list_flatten(lists)
    if pa.types.is_nested(items.type) or items.null_count or not ValueTypes.NEO4J.keeps(items):
        return False
    has_empty_list = pc.min(pc.list_value_length(lists)).as_py() == 0
    return not has_empty_list and not arrays.matching(values.as_text(items), "^$|;").any()


def _is_finite(column: values.Column) -> bool:
    if not pa.types.is_floating(column.type):
        return True
    return pc.all(pc.is_finite(column)).as_py() is not False  # it is None where all are null


def _is_in_parquet(kind: pa.DataType) -> bool:
    if pa.types.is_union(kind) or pa.types.is_interval(kind):
        return False
    return all(_is_in_parquet(kind.field(at).type) for at in range(kind.num_fields))


def edge_properties(store: Store) -> dict[str, pa.Array]:
    """For each property, the values of the labels that have it, one label after the other."""
    parts: dict[str, list[pa.Array]] = {}
    for rows in store.edge_rows.values():
        for name, column in rows.columns.items():
            parts.setdefault(name, []).append(column)
    return {name: values.concatenated(columns) for name, columns in parts.items()}


def node_properties(store: Store) -> dict[str, pa.Array]:
    """The columns that say more than their annotations do."""
    return store.typed_columns if store.loose_nodes is None else contents_of(store).node_columns


def edge_titles(store: Store, roles: Sequence[str] = EDGE_ROLES, marks_parallels: bool = True) -> list[str]:
    """Without a column beside the roles, a reader would take parallel edges for one that is repeated."""
    names = edge_column_names(store.edge_rows)
    if store.edge_rows and not names and marks_parallels:
        return [*roles, PARALLEL_MARK]
    return [*roles, *edge_layout().property_titles(names, roles)]


def edge_batches(store: Store, types: ValueTypes, titles: Sequence[str] | None = None) -> Iterator[pa.Table]:
    """Every edge, in order of label, source and target."""
    titles = titles or edge_titles(store)
    properties = {name: types.fitted(column) for name, column in edge_properties(store).items()}
    starts = dict.fromkeys(properties, 0)
    for label, ends in store.edges.items():
        rows = store.edge_rows.get(label) or EdgeRows(*ends)
        size = len(rows.sources)
        own = {name: properties[name].slice(starts[name], size) for name in rows.columns}
        starts |= {name: starts[name] + size for name in own}
        order = None  # the plain edges are in order already
        if label in store.edge_rows:
            order = np.argsort(arrays.pack(rows.sources, rows.targets), kind="stable")
        for start in range(0, size, _BATCH_ROWS):
            stop = min(start + _BATCH_ROWS, size)
            chosen = np.arange(start, stop) if order is None else order[start:stop]
            sources, targets = (arrays.take(store.ids, nodes[chosen]) for nodes in (rows.sources, rows.targets))
            columns = [sources, arrays.repeated(label, len(chosen)), targets]
            for name, column in properties.items():
                cells = arrays.take(own[name], chosen) if name in own else pa.nulls(len(chosen), column.type)
                columns.append(values.blank_for_null(cells) if types is ValueTypes.TEXT else cells)
            if len(titles) > len(columns):  # the mark of parallel edges
                columns.append(arrays.repeated("", len(chosen)))
            yield pa.table(columns, titles)


def edge_table(store: Store, types: ValueTypes) -> pa.Table:
    return pa.concat_tables(edge_batches(store, types)) if store.edges else store.edge_table()


def node_table(store: Store, types: ValueTypes, roles: Sequence[str] = ("id", "type")) -> pa.Table:
    """Every node, also those with only properties. A column of text is blank where a value is absent."""
    if store.loose_nodes is not None:
        contents = contents_of(store)
        store = Store(contents.ids, {}, contents.types, contents.node_columns, typed_columns=contents.node_columns)
    if barred := [name for name in store.types if "|" in name or name != name.strip()]:
        raise InputError(f"the type '{barred[0]}' cannot stand in a table, where | separates types")
    groups, codes = store.type_groups()
    columns = {"name": arrays.repeated("", store.size), **store.annotations}
    for name, column in store.typed_columns.items():
        fitted = types.fitted(column)
        columns[name] = values.blank_for_null(fitted) if fitted.type == arrays.TEXT else fitted
    return pa.table(
        [store.ids, arrays.take(arrays.texts(map("|".join, groups)), codes), *columns.values()],
        [*roles, *NODES.property_titles(list(columns), roles)],
    )
