"""A SQLite file, through Python's own driver, which gives each value in its own storage class."""

from __future__ import annotations

import re
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import pyarrow as pa

from relsim_logic.base.errors import InputError
from relsim_logic.data.databases import constraints, sql, sqlite_types
from relsim_logic.data.databases.database import Catalogue, Column, Database, Table
from relsim_logic.data.store import Declared, Reference

_TYPE = re.compile(r"(?:[A-Za-z_]\w*(?:\s+[A-Za-z_]\w*)*\s*(?:\(\s*[-+]?\d+\s*(?:,\s*[-+]?\d+\s*)?\))?)?")
_CONSTRAINT_WORD = re.compile(
    r"\b(constraint|primary|not|null|unique|check|default|collate|references|generated|as)\b", re.IGNORECASE
)
_OLDEST = (3, 37)  # the first with `pragma_table_list`
_BATCH = 1 << 16


@contextmanager
def connect(path: Path, name: str, writable: bool = False) -> Iterator[SQLite]:
    """One transaction, which is committed if no error leaves the block. Errors call the database `name`."""
    if sqlite3.sqlite_version_info < _OLDEST:
        raise InputError(f"{name}: this needs SQLite 3.37 or later, and Python has {sqlite3.sqlite_version}")
    address = f"{path.absolute().as_uri()}?mode={'rwc' if writable else 'ro'}"
    try:
        connection = sqlite3.connect(address, uri=True, isolation_level=None)
    except sqlite3.Error as error:
        raise InputError(f"{name}: {error}") from None
    database = SQLite(connection, name, sqlite3.Error)
    with closing(connection), database.naming_failures():
        connection.execute("PRAGMA foreign_keys = OFF")  # which a transaction would ignore
        connection.execute("BEGIN IMMEDIATE" if writable else "BEGIN")
        yield database
        connection.execute("COMMIT")


class SQLite(Database):
    kind = "SQLite"

    def catalogue(self) -> Catalogue:
        listing = self.rows(
            "SELECT name, type, strict FROM pragma_table_list"
            r" WHERE schema = 'main' AND name NOT LIKE 'sqlite\_%' ESCAPE '\' ORDER BY name"
        )
        tables = {name: self._table(name, is_strict) for name, kind, is_strict in listing if kind == "table"}
        for name, table in tables.items():
            declared = replace(table.declared, references=tuple(self._references(name, tables)))
            tables[name] = replace(table, declared=declared)
        titles = {"view": "view", "virtual": "virtual table"}
        return Catalogue(tables, tuple(f"the {titles[kind]} {name}" for name, kind, _ in listing if kind in titles))

    def _table(self, name: str, is_strict: bool) -> Table:
        described = self.rows('SELECT name, type, "notnull" FROM pragma_table_xinfo(?) ORDER BY cid', name)
        # Outside a strict table, ANY would turn the text '007' into 7.
        columns = [Column(title, "" if is_strict and kind == "ANY" else kind) for title, kind, _ in described]
        indexes = self.rows('SELECT name, origin FROM pragma_index_list(?) WHERE "unique" AND NOT partial', name)
        primary = self._primary_key(name)
        is_rowid = not any(origin == "pk" for _, origin in indexes)
        required = [title for title, _, not_null in described if not_null or (is_rowid and title in primary)]
        unique = [self._names("SELECT name FROM pragma_index_info(?) ORDER BY seqno", index) for index, _ in indexes]
        keys = [key for key in (primary, *reversed(unique)) if key and all(key)]  # an expression has no name
        return Table(name, tuple(columns), Declared(tuple(required), tuple(dict.fromkeys(keys))))

    def _names(self, query: str, parameter: str) -> tuple[str, ...]:
        return tuple(name for (name,) in self.rows(query, parameter))

    def _primary_key(self, table: str) -> tuple[str, ...]:
        return self._names("SELECT name FROM pragma_table_xinfo(?) WHERE pk ORDER BY pk", table)

    def _references(self, name: str, tables: Mapping[str, Table]) -> Iterator[Reference]:
        """SQLite keeps the parent's names as they were typed, and does not check that they are there."""
        query = 'SELECT id, "table", "from", "to" FROM pragma_foreign_key_list(?) ORDER BY id DESC, seq'
        for _, group in groupby(self.rows(query, name), lambda row: row[0]):
            _, parents, columns, targets = zip(*group, strict=True)
            for parent in sql.as_declared(parents[:1], tables):
                wanted = targets if all(targets) else self._primary_key(parent)
                found = sql.as_declared(wanted, (column.name for column in tables[parent].columns))
                if len(found) == len(columns):
                    yield Reference(columns, parent, found)

    def read(self, table: Table) -> Sequence[pa.Array]:
        names = sql.quoted_list(column.name for column in table.columns)
        cursor = self.connection.execute(f"SELECT {names} FROM {sql.quoted(table.name)}")
        cells: list[list[object]] = [[] for _ in table.columns]
        while batch := cursor.fetchmany(_BATCH):
            for gathered, more in zip(cells, zip(*batch, strict=True), strict=True):
                gathered += more
        return [sqlite_types.column_of(own, column.sql_type) for own, column in zip(cells, table.columns, strict=True)]

    def is_type(self, text: str) -> bool:
        return bool(_TYPE.fullmatch(text)) and not _CONSTRAINT_WORD.search(text)

    def type_for(self, kind: pa.DataType) -> str | None:
        return sqlite_types.type_for(kind)

    def create(self, tables: Mapping[str, Table], rows: Mapping[str, pa.Table]) -> None:
        for name, table in tables.items():
            with self.naming_failures(name):
                self._create(table, rows[name])
            for key in table.declared.keys:
                constraints.warn_of_repeating_nulls(name, key, table.declared, self.kind)

    def _create(self, table: Table, rows: pa.Table) -> None:
        types = table.sql_types
        statement = sql.create_table(table.name, types, table.declared)
        primary = sql.primary_key(table.declared)
        if primary and any(pa.types.is_union(rows[column].type) for column in primary):
            statement += " WITHOUT ROWID"  # or an INTEGER key would take nothing but integers
        self.connection.execute(statement)
        insert = f"INSERT INTO {sql.quoted(table.name)} VALUES ({', '.join('?' * len(types))})"
        for batch in rows.to_batches(_BATCH):
            self.connection.executemany(insert, zip(*map(sqlite_types.cells_of, batch.columns), strict=True))
