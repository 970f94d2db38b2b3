"""All that a store holds, in one even shape, for the code that moves or compares it.

A `Store` is laid out for patterns: it keeps parallel edges, typed values and nodes without a fact
apart from the plain graph. `Contents` has them together, and `store_of` splits them again.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, notify, plural
from relsim_logic.data import values
from relsim_logic.data.repeats import repeated_rows, without_rows
from relsim_logic.data.store import Declared, EdgeRows, Store, assemble, edge_column_names


@dataclass(frozen=True, eq=False)
class Contents:
    """A node is its position in `ids`, which also has those with only properties. In a column, null is absent."""

    ids: pa.Array
    types: dict[str, Array] = field(default_factory=dict)
    edges: dict[str, EdgeRows] = field(default_factory=dict)
    node_columns: dict[str, pa.Array] = field(default_factory=dict)
    tables: dict[str, pa.Table] = field(default_factory=dict)


def contents_of(store: Store) -> Contents:
    edges = {label: store.edge_rows.get(label) or EdgeRows(*ends) for label, ends in store.edges.items()}
    columns = {
        name: store.typed_columns[name] if name in store.typed_columns else values.null_for_blank(texts)
        for name, texts in store.annotations.items()
    }
    if store.loose_nodes is None:
        return Contents(store.ids, dict(store.types), edges, columns, dict(store.tables))
    loose = store.loose_nodes
    ids, (numbers, loose_numbers) = arrays.encode([store.ids, loose.column(0)])
    origins = np.empty(len(ids), np.int64)
    origins[np.concatenate([numbers, loose_numbers])] = np.arange(len(ids))
    of_loose = dict(zip(loose.column_names[1:], loose.columns[1:], strict=True))
    merged = {}
    for name, some in (of_loose | columns).items():
        first = columns.get(name, pa.nulls(store.size, some.type))
        second = arrays.whole(of_loose.get(name, pa.nulls(len(loose), some.type)))
        merged[name] = values.taken(pa.concat_arrays([first, second]), origins)
    types = {name: numbers[nodes] for name, nodes in store.types.items()}
    return Contents(ids, types, _renumbered(edges, numbers), merged, dict(store.tables))


def node_column_names(store: Store) -> set[str]:
    """Those of `contents_of(store).node_columns`, without building the columns."""
    names = set(store.annotations)
    if store.loose_nodes is not None:
        names.update(store.loose_nodes.column_names[1:])
    return names


def _renumbered(edges: Mapping[str, EdgeRows], numbers: Array) -> dict[str, EdgeRows]:
    return {
        label: EdgeRows(numbers[rows.sources], numbers[rows.targets], rows.columns) for label, rows in edges.items()
    }


def store_of(contents: Contents) -> Store:
    """The ids may be in any order. Each row of a label is an edge. The tables are taken as they are."""
    contents = _in_order(contents)
    columns = _filled({name: values.unmixed(arrays.whole(column)) for name, column in contents.node_columns.items()})
    plain = assemble(
        contents.ids,
        {label: (rows.sources, rows.targets) for label, rows in contents.edges.items()},
        contents.types,
        {},
    )
    edges, loose = contents.edges, None
    if plain.size < len(contents.ids):
        is_seen = arrays.to_numpy(pc.is_in(contents.ids, plain.ids))
        edges = _renumbered(edges, np.cumsum(is_seen, dtype=np.int32) - 1)
        loose = _loose_nodes(contents.ids, columns, ~is_seen)
        columns = _filled({name: values.taken(column, np.flatnonzero(is_seen)) for name, column in columns.items()})
    edge_rows = {}
    for label, (distinct, _) in plain.edges.items():
        unmixed = {name: values.unmixed(arrays.whole(column)) for name, column in edges[label].columns.items()}
        rows = replace(edges[label], columns=_filled(unmixed))
        if rows.columns or len(rows.sources) > len(distinct):
            edge_rows[label] = rows
    annotations = {name: values.blank_for_null(values.cell_text(column)) for name, column in columns.items()}
    return replace(
        plain,
        annotations=annotations,
        edge_columns=edge_column_names(edge_rows),
        typed_columns={name: column for name, column in columns.items() if _says_more(column, annotations[name])},
        edge_rows=edge_rows,
        loose_nodes=loose,
        tables=dict(sorted(contents.tables.items())),
    )


def _says_more(column: pa.Array, texts: pa.Array) -> bool:
    """An annotation has no type, and cannot tell an empty text from an absent one."""
    return column.type != arrays.TEXT or bool((arrays.lengths(texts) == 0).sum() > column.null_count)


def _in_order(contents: Contents) -> Contents:
    ids = values.as_text(contents.ids)
    if arrays.to_numpy(pc.less(ids[:-1], ids[1:])).all():
        return replace(contents, ids=ids)
    ordered, (numbers,) = arrays.encode([ids])
    assert len(ordered) == len(ids), "an id stands twice"
    origins = np.argsort(numbers)
    types = {name: numbers[nodes] for name, nodes in contents.types.items()}
    columns = {name: values.taken(column, origins) for name, column in contents.node_columns.items()}
    return Contents(ordered, types, _renumbered(contents.edges, numbers), columns, contents.tables)


def _filled(columns: Mapping[str, values.Column]) -> dict[str, pa.Array]:
    return {
        name: values.as_text(column) if values.is_text(column.type) else arrays.whole(column)
        for name, column in columns.items()
        if values.present(column).any()
    }


def _loose_nodes(ids: pa.Array, columns: Mapping[str, pa.Array], is_unseen: Array) -> pa.Table | None:
    has_value = np.zeros(len(ids), bool)
    for column in columns.values():
        has_value |= values.present(column)
    nodes = np.flatnonzero(is_unseen & has_value)
    if not len(nodes):
        return None
    kept = _filled({name: values.taken(column, nodes) for name, column in columns.items()})
    return pa.table([arrays.take(ids, nodes), *kept.values()], ["id", *kept])


def store_of_tables(tables: Mapping[str, pa.Table], declared: Mapping[str, Declared] | None = None) -> Store:
    """A store of tables alone. Of equal rows, the first is kept."""
    distinct, repeats = {}, {}
    for name, table in sorted(tables.items()):
        _require_named_columns(name, table)
        repeated = repeated_rows(table)
        if len(repeated):
            table, repeats[name] = without_rows(table, repeated), len(repeated)
            notify(f"the table {name} has {plural(len(repeated), 'repeated row')}: a row counts once")
        distinct[name] = table
    return Store(arrays.texts([]), {}, {}, tables=distinct, repeated_rows=repeats, declared=dict(declared or {}))


def _require_named_columns(name: str, table: pa.Table) -> None:
    titles = table.column_names
    if not titles:
        raise InputError(f"the table {name} has no columns")
    for at, title in enumerate(titles):
        if not title:
            raise InputError(f"column {at + 1} of the table {name} has no name")
        if title in titles[:at]:
            raise InputError(f"the table {name} has two columns called '{title}'")
