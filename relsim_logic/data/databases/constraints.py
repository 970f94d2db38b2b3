"""Which of the declared constraints the rows obey, in SQL's sense: a row with a null is passed over."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import pyarrow as pa

from relsim_logic.base.errors import listed, notify
from relsim_logic.data import values
from relsim_logic.data.store import Declared, Reference

_BROKEN = "the rows do not obey it"


def obeyed(tables: Mapping[str, pa.Table], declared: Mapping[str, Declared]) -> dict[str, Declared]:
    """For each table, the constraints that can be created. Each other one gets a notice."""
    own = {name: _within_table(name, table, declared.get(name, Declared())) for name, table in tables.items()}
    result = {}
    for name, table in tables.items():
        references = []
        for reference in own[name].references:
            if fault := _fault_of(reference, table, tables, own):
                leave_out_reference(name, reference, fault)
            else:
                references.append(_in_order_of_key(reference, own[reference.table]))
        result[name] = replace(own[name], references=tuple(dict.fromkeys(references)))
    return result


def leave_out_reference(table: str, reference: Reference, reason: str) -> None:
    target = f"{reference.table}({listed(reference.to_columns)})"
    notify(f"the foreign key {table}({listed(reference.columns)}) -> {target} was not created: {reason}")


def warn_of_repeating_nulls(table: str, key: Sequence[str], declared: Declared, kind: str) -> None:
    if declared.allows_null_in(key):
        notify(f"{kind} lets rows with a null repeat under the key {table}({listed(key)})")


def is_unique(table: pa.Table, key: Sequence[str], with_nulls: bool = False) -> bool:
    rows = key_texts(table, key) if with_nulls else key_texts(table, key).drop_null()
    return len(rows.group_by(rows.column_names).aggregate([])) == len(rows)


def key_texts(table: pa.Table, columns: Sequence[str]) -> pa.Table:
    return pa.table({str(at): values.as_text(table[column]) for at, column in enumerate(columns)})


def _within_table(name: str, table: pa.Table, declared: Declared) -> Declared:
    """Leaves the foreign keys as they are."""
    required = []
    for column in declared.required:
        if _has(table, [column]) and values.present(table[column]).all():
            required.append(column)
        else:
            notify(f"NOT NULL on {name}({column}) was not created: {_BROKEN}")
    keys: list[tuple[str, ...]] = []
    for key in declared.keys:
        if not _has(table, key) or not is_unique(table, key):
            notify(f"the key {name}({listed(key)}) was not created: {_BROKEN}")
        elif set(key) not in map(set, keys):
            keys.append(key)
    return Declared(tuple(required), tuple(keys), declared.references)


def _has(table: pa.Table, columns: Sequence[str]) -> bool:
    return set(columns) <= set(table.column_names)


def _fault_of(
    reference: Reference, table: pa.Table, tables: Mapping[str, pa.Table], declared: Mapping[str, Declared]
) -> str | None:
    if reference.table not in tables or not _has(table, reference.columns):
        return "its table or columns are not there"
    if set(reference.to_columns) not in map(set, declared[reference.table].keys):
        return "the columns that it refers to are not a key"
    children = key_texts(table, reference.columns).drop_null()
    parents = key_texts(tables[reference.table], reference.to_columns)
    orphans = children.join(parents, children.column_names, join_type="left anti")
    return _BROKEN if len(orphans) else None


def _in_order_of_key(reference: Reference, parent: Declared) -> Reference:
    """DuckDB finds the key only in its own order."""
    key = next(key for key in parent.keys if set(key) == set(reference.to_columns))
    own = dict(zip(reference.to_columns, reference.columns, strict=True))
    return Reference(tuple(own[column] for column in key), reference.table, key)
