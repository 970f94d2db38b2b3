"""A store's tables, out of a database and into one.

What is written is read again before the transaction ends, and compared. So no value changes unseen, whatever
a database makes of it.
"""

from __future__ import annotations

import re
from collections import Counter

import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError, listed, notify
from relsim_logic.data import values
from relsim_logic.data.contents import store_of_tables
from relsim_logic.data.databases import constraints
from relsim_logic.data.databases.database import Column, Database, Table, field_for, origin_of
from relsim_logic.data.store import Store

_TEXT_TYPES = re.compile(r"(text|varchar|character|bpchar)\b[^\[]*", re.IGNORECASE)
_MOST_SHOWN = 60


def read_tables(database: Database) -> Store:
    catalogue = database.catalogue()
    if catalogue.others:
        notify(f"{database.name}: not read: {listed(catalogue.others)}")
    tables = {name: _read(database, table) for name, table in catalogue.tables.items()}
    return store_of_tables(tables, {name: table.declared for name, table in catalogue.tables.items()})


def _read(database: Database, table: Table) -> pa.Table:
    if not table.columns:
        raise InputError(f"{database.place(table.name)}: the table has no columns")
    with database.naming_failures(table.name):
        columns = database.read(table)
    fields = [field_for(column, read.type, database.kind) for column, read in zip(table.columns, columns, strict=True)]
    return pa.Table.from_arrays(list(columns), schema=pa.schema(fields))


def require_only_tables(store: Store, name: str) -> None:
    if store.size or store.loose_nodes is not None:
        hint = "map them to tables with `relsim apply`, or write a folder or a .relsim file"
        raise InputError(f"{name}: a database holds tables, and this data has nodes or edges", hint)


def write_tables(database: Database, store: Store) -> None:
    existing = database.catalogue().tables
    if taken := sorted(existing.keys() & store.tables.keys()):
        hint = "name an empty database or schema, or drop them yourself"
        raise InputError(f"{database.name} already has these tables, which are never replaced: {listed(taken)}", hint)
    rows = {name: _with_plain_types(database, name, table) for name, table in store.tables.items()}
    declared = constraints.obeyed(rows, store.declared)
    tables = {
        name: Table(name, tuple(_column_for(database, name, field) for field in table.schema), declared[name])
        for name, table in rows.items()
    }
    database.create(tables, rows)
    created = database.catalogue().tables
    for name, table in store.tables.items():
        read_back = _read(database, created[name])
        for field, column, read in zip(table.schema, table.columns, read_back.columns, strict=True):
            _require_same_values(database, name, field.name, column, read)
            _warn_of_other_type(database, name, field, read.type)
    if existing:
        notify(f"{database.name} also has other tables, which stay as they are: {listed(existing)}")


def _with_plain_types(database: Database, name: str, table: pa.Table) -> pa.Table:
    for at, field in enumerate(table.schema):
        kind = _plain(field.type)
        if kind != field.type:
            with database.naming_failures(name, field.name):
                table = table.set_column(at, field.with_type(kind), table.column(at).cast(kind))
    return table


def _plain(kind: pa.DataType) -> pa.DataType:
    """Of the Arrow types that hold the same values, the one that the databases know."""
    if pa.types.is_dictionary(kind):
        return _plain(kind.value_type)
    if values.is_text(kind) or pa.types.is_null(kind):
        return arrays.TEXT
    if values.type_name(kind) == "binary":
        return pa.large_binary()
    if pa.types.is_timestamp(kind) and kind.tz:
        return pa.timestamp(kind.unit, "UTC")
    if pa.types.is_date64(kind):
        return pa.date32()
    return pa.float32() if pa.types.is_float16(kind) else kind


def _column_for(database: Database, table: str, field: pa.Field) -> Column:
    origin, declared_type = origin_of(field)
    place, sql_type = database.place(table, field.name), database.type_for(field.type)
    # A mapping may have left a union with other members, or with just one.
    was_union = origin == "DuckDB" and declared_type.startswith("UNION(") and declared_type.endswith(")")
    if origin == database.kind and not was_union and database.is_type(declared_type):
        return Column(field.name, declared_type)
    if sql_type is None:
        cause = f"{database.kind} has no type for {_described(field.type)}"
        raise InputError(f"{place}: {cause}", "a DuckDB or .relsim file may keep them")
    is_spelled = values.is_text(field.type) and origin not in ("", "SQLite")
    if is_spelled and not _TEXT_TYPES.fullmatch(declared_type):
        notify(f"{place}: {origin}'s type {declared_type} is written as its text")
    elif origin == database.kind and sql_type != declared_type:
        notify(f"{place}: the type {declared_type} is written as {sql_type}")
    elif not origin and pa.types.is_union(field.type):
        notify(f"{place} holds {_described(field.type)}")
    return Column(field.name, sql_type)


def _described(kind: pa.DataType) -> str:
    if pa.types.is_union(kind):
        return f"values of mixed types ({listed(member.name for member in kind)})"
    return f"values of the type {values.type_name(kind)}"


def _require_same_values(
    database: Database, table: str, column: str, written: values.Column, read: values.Column
) -> None:
    """The rows may come back in another order."""
    # SQLite turns 2.0 into 2 and "2" into 2, which their texts do not show.
    with_types = database.kind == "SQLite" or pa.types.is_union(written.type)
    before, after = _spelled(written, with_types), _spelled(read, with_types)
    if before.equals(after) or before.sort().equals(after.sort()):
        return
    remaining = Counter(after.to_pylist())
    for row, text in enumerate(before.to_pylist()):
        remaining[text] -= 1
        if remaining[text] < 0:
            shown = "null" if text is None else repr(values.as_text(written)[row].as_py()[:_MOST_SHOWN])
            cause = f"{database.kind} would change the value {shown}"
            raise InputError(f"{database.place(table, column)}, row {row + 1:,}: {cause}", "a .relsim file keeps it")
    raise InputError(f"{database.place(table)}: the table has more rows than were written")


def _spelled(column: values.Column, with_types: bool) -> pa.Array:
    texts = values.as_text(column)
    if not with_types:
        return texts
    if pa.types.is_union(column.type):
        return arrays.joined(values.type_names(column), " ", texts)
    return arrays.joined(values.type_name(_plain(column.type)) + " ", texts)


def _warn_of_other_type(database: Database, table: str, field: pa.Field, kind: pa.DataType) -> None:
    before, after = values.type_name(field.type), values.type_name(kind)
    if before != after and not pa.types.is_union(field.type) and not pa.types.is_null(field.type):
        notify(f"{database.place(table, field.name)}: the values are the same, but {before} is read back as {after}")
