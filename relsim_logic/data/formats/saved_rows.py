"""What version 2 of the saved graph adds: typed values, the rows of edges, and tables, as Arrow streams."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.data import values
from relsim_logic.data.store import EdgeRows, Store, declared_from, edge_column_names


def described(store: Store) -> tuple[dict[str, Any], list[memoryview]]:
    """More entries for the header, and more sections."""
    tables = [pa.table(store.typed_columns), pa.table({}) if store.loose_nodes is None else store.loose_nodes]
    for rows in store.edge_rows.values():
        ends = [arrays.to_arrow(nodes.astype(np.int32)) for nodes in (rows.sources, rows.targets)]
        tables.append(pa.table([*ends, *rows.columns.values()], ["source", "target", *rows.columns]))
    header = {
        "edge_rows": list(store.edge_rows),
        "tables": list(store.tables),
        "declared": {name: asdict(declared) for name, declared in store.declared.items()},
    }
    return header, [arrow_stream(table) for table in (*tables, *store.tables.values())]


def arrow_stream(table: pa.Table) -> memoryview:
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, table.schema) as writer:
        writer.write_table(table)
    return memoryview(sink.getvalue())


def completed(store: Store, header: dict[str, Any], sections: Iterator[memoryview]) -> Store:
    """Raises a ValueError for parts that do not fit the plain graph."""
    typed, loose = _columns(table_in(next(sections))), table_in(next(sections))
    if any(name not in store.annotations or len(column) != store.size for name, column in typed.items()):
        raise ValueError("a typed column has no annotation of its length")
    if loose.num_columns:
        _require_loose(store, typed, loose)
    edge_rows = {label: _edge_rows(store, label, table_in(next(sections))) for label in header["edge_rows"]}
    return replace(
        store,
        edge_columns=edge_column_names(edge_rows),
        typed_columns=typed,
        edge_rows=edge_rows,
        loose_nodes=loose if loose.num_columns else None,
        tables={name: table_in(next(sections)) for name in header["tables"]},
        declared={name: declared_from(entry) for name, entry in header["declared"].items()},
    )


def table_in(stream: bytes | memoryview) -> pa.Table:
    """The inverse of `arrow_stream`. Raises a ValueError for damage."""
    try:
        table = pa.ipc.open_stream(pa.py_buffer(stream)).read_all()
        table.validate(full=True)
    except (pa.ArrowException, OSError) as error:
        raise ValueError(f"a table is malformed ({error})") from None
    return table


def _columns(table: pa.Table, start: int = 0) -> dict[str, pa.Array]:
    return dict(zip(table.column_names[start:], map(arrays.whole, table.columns[start:]), strict=True))


def _require_loose(store: Store, typed: dict[str, pa.Array], loose: pa.Table) -> None:
    ids = values.blank_for_null(values.as_text(loose.column(0)))
    distinct, _ = arrays.encode([store.ids, ids])
    if len(distinct) < store.size + len(ids) or not arrays.lengths(ids).all():
        raise ValueError("a node stands twice")
    seen = store.annotations | typed
    if any(name in seen and column.type != seen[name].type for name, column in _columns(loose, 1).items()):
        raise ValueError("a column has two types")


def _edge_rows(store: Store, label: str, table: pa.Table) -> EdgeRows:
    if any(column.type != pa.int32() or column.null_count for column in table.columns[:2]):
        raise ValueError("the ends of an edge are not nodes")
    sources, targets = (arrays.to_numpy(column).copy() for column in table.columns[:2])
    if not np.array_equal(arrays.sorted_distinct(arrays.pack(sources, targets)), arrays.pack(*store.edges[label])):
        raise ValueError("the rows of a label are not its edges")
    return EdgeRows(sources, targets, _columns(table, 2))
