"""The order in which DuckDB takes tables and rows: it cannot add a foreign key later, so parents come first."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import listed, notify
from relsim_logic.data.databases import constraints
from relsim_logic.data.databases.database import Table
from relsim_logic.data.store import Reference

_MOST_LEVELS = 1000  # each is a statement of its own


def in_order(tables: Mapping[str, Table], rows: Mapping[str, pa.Table]) -> Iterator[tuple[Table, list[pa.Table]]]:
    """Each table with the constraints that DuckDB can take, and its rows in the batches to insert."""
    waiting = {name: _with_possible_keys(table, rows[name]) for name, table in tables.items()}
    done: dict[str, Table] = {}
    while waiting:
        table = waiting.pop(_next(waiting))
        done[table.name] = table
        references = []
        for reference in table.declared.references:
            if fault := _fault_of(reference, table, done.get(reference.table)):
                constraints.leave_out_reference(table.name, reference, fault)
            else:
                references.append(reference)
        to_itself = [reference for reference in references if reference.table == table.name]
        batches = _levels(rows[table.name], to_itself)
        if batches is None:
            batches = [rows[table.name]]
            for reference in to_itself:
                references.remove(reference)
                reason = f"DuckDB cannot take rows that refer to each other in a circle, or over {_MOST_LEVELS:,} deep"
                constraints.leave_out_reference(table.name, reference, reason)
        yield replace(table, declared=replace(table.declared, references=tuple(references))), batches


def _with_possible_keys(table: Table, rows: pa.Table) -> Table:
    keys = []
    for key in table.declared.keys:
        if any(pa.types.is_nested(rows[column].type) or pa.types.is_interval(rows[column].type) for column in key):
            notify(f"the key {table.name}({listed(key)}) was not created: DuckDB has no keys of such a type")
        else:
            keys.append(key)
    return replace(table, declared=replace(table.declared, keys=tuple(keys)))


def _next(waiting: Mapping[str, Table]) -> str:
    """A table whose parents are all made, or else one in a circle."""
    name, seen = next(iter(waiting)), set()
    while name not in seen:
        seen.add(name)
        parents = [reference.table for reference in waiting[name].declared.references]
        name = next((parent for parent in parents if parent in waiting and parent != name), name)
    return name


def _fault_of(reference: Reference, table: Table, parent: Table | None) -> str | None:
    if parent is None:
        return "DuckDB cannot make tables that refer to each other in a circle"
    if reference.to_columns not in parent.declared.keys:
        return "the columns that it refers to are not a key"
    if _types(table, reference.columns) != _types(parent, reference.to_columns):
        return "DuckDB needs the same types on both sides"
    return None


def _types(table: Table, names: Sequence[str]) -> list[str]:
    types = table.sql_types
    return [types[name] for name in names]


def _levels(rows: pa.Table, to_itself: Sequence[Reference]) -> list[pa.Table] | None:
    if not to_itself:
        return [rows]
    parents = [_parent_rows(rows, reference) for reference in to_itself]
    is_in = np.append(np.zeros(len(rows), bool), True)  # the last stands for "no parent"
    levels: list[pa.Table] = []
    while not is_in.all():
        is_ready = ~is_in[:-1]
        for parent in parents:
            is_ready &= is_in[parent]
        if not is_ready.any() or len(levels) == _MOST_LEVELS:
            return None
        levels.append(rows.take(np.flatnonzero(is_ready)))
        is_in[:-1] |= is_ready
    return levels


def _parent_rows(rows: pa.Table, reference: Reference) -> Array:
    numbers = pa.array(np.arange(len(rows)))
    children = constraints.key_texts(rows, reference.columns)
    parents = constraints.key_texts(rows, reference.to_columns).append_column("parent", numbers)
    pairs = children.append_column("child", numbers).join(parents, children.column_names, join_type="inner")
    found = np.full(len(rows), -1)
    found[arrays.to_numpy(pairs["child"])] = arrays.to_numpy(pairs["parent"])
    return found
