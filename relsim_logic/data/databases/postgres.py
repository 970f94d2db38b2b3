"""A PostgreSQL database, through psycopg. The address goes to the driver, and nowhere else."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from functools import cached_property
from typing import Any

import pyarrow as pa

from relsim_logic.base import addresses
from relsim_logic.base.errors import InputError, optional_module
from relsim_logic.data import values
from relsim_logic.data.databases import constraints, postgres_copy, postgres_types, sql
from relsim_logic.data.databases.database import Catalogue, Database, Table, on_one_line
from relsim_logic.data.databases.postgres_catalogue import catalogue_of
from relsim_logic.data.store import Declared

# These fix the text of each value. With row security off, a row that would be hidden is an error.
SETTINGS = """
SET LOCAL DateStyle = 'ISO, YMD'; SET LOCAL IntervalStyle = postgres; SET LOCAL TimeZone = 'UTC';
SET LOCAL extra_float_digits = 3; SET LOCAL bytea_output = hex; SET LOCAL row_security = off
"""
_TYPE = re.compile(r'(?:[\w .]|"[^"\0]*"|\(\d+(?:,-?\d+)?\)|\[\])+')
LONGEST_NAME = 63
NULLS_NOT_DISTINCT_SINCE = 150000


@contextmanager
def connect(address: str, writable: bool = False) -> Iterator[PostgreSQL]:
    """One transaction, which is committed if no error leaves the block. Reading sees one moment of all tables."""
    psycopg = optional_module("psycopg", "postgresql")
    connection = _connected(psycopg, address)
    database = PostgreSQL(connection, addresses.shown(address), psycopg.Error)
    with closing(connection), database.naming_failures():
        connection.execute("BEGIN ISOLATION LEVEL " + ("READ COMMITTED" if writable else "REPEATABLE READ READ ONLY"))
        connection.execute(SETTINGS)
        yield database
        connection.execute("COMMIT")


def _connected(psycopg: Any, address: str) -> Any:
    """Errors are raised outside `except`, so that they do not carry the driver's, which knows the password."""
    name, parameters = addresses.shown(address), _parameters(psycopg, address)
    if parameters is None:
        hint = "write postgresql://USER:PASSWORD@HOST:PORT/DATABASE, with %40 for @, %2F for /, %3F for ?, %25 for %"
        raise InputError(f"{name}: the address is malformed", hint)
    try:
        return psycopg.connect(**parameters | {"client_encoding": "UTF8"}, autocommit=True, prepare_threshold=None)
    except psycopg.Error as error:
        cause = on_one_line(error)
    raise InputError(f"{name}: {cause}")


def _parameters(psycopg: Any, address: str) -> dict[str, Any] | None:
    """The driver's own complaint would quote the address."""
    plain = addresses.for_driver(address)
    try:
        return psycopg.conninfo.conninfo_to_dict(plain) if plain else None
    except (psycopg.Error, UnicodeError):
        return None


class PostgreSQL(Database):
    kind = "PostgreSQL"

    @cached_property
    def schema(self) -> str:
        ((name,),) = self.rows("SELECT current_schema()")
        if name is None:
            raise InputError(f"{self.name}: no schema of the search path exists, or may be used")
        return name

    def qualified(self, table: str) -> str:
        return f"{sql.quoted(self.schema)}.{sql.quoted(table)}"

    def catalogue(self) -> Catalogue:
        return catalogue_of(self, self.schema)

    def read(self, table: Table) -> Sequence[values.Column]:
        source = self.qualified(table.name)
        ((is_partitioned,),) = self.rows("SELECT relkind = 'p' FROM pg_class WHERE oid = %s::regclass", source)
        names = sql.quoted_list(column.name for column in table.columns)
        # A table that inherits from this one is read under its own name.
        query = f"SELECT {names} FROM {'' if is_partitioned else 'ONLY '}{source}"
        texts = postgres_copy.copy_out(self.connection, query, len(table.columns), self.place(table.name))
        base_types = [column.base_type for column in table.columns]
        return [postgres_types.column_of(own, base_type) for own, base_type in zip(texts, base_types, strict=True)]

    def is_type(self, text: str) -> bool:
        if not _TYPE.fullmatch(text):
            return False
        try:
            with self.connection.transaction():
                return self.rows("SELECT to_regtype(%s) IS NOT NULL", text)[0][0]
        except self._fault:
            return False

    def type_for(self, kind: pa.DataType) -> str | None:
        return postgres_types.type_for(kind)

    def create(self, tables: Mapping[str, Table], rows: Mapping[str, pa.Table]) -> None:
        # Keys come after all tables, or the index of one could take the name of another.
        for name, table in tables.items():
            with self.naming_failures(name):
                self._fill(table, rows[name])
        for name, table in tables.items():
            with self.naming_failures(name):
                self._add_keys(table, rows[name])
        for name, table in tables.items():
            with self.naming_failures(name):
                self._add_references(table)

    def _fill(self, table: Table, rows: pa.Table) -> None:
        types = table.sql_types
        for name in (table.name, *types):
            if len(name.encode()) > LONGEST_NAME:
                raise InputError(f"{self.place(table.name)}: PostgreSQL would cut {name} to {LONGEST_NAME} bytes")
        for name, column in zip(types, rows.columns, strict=True):
            if values.is_text(column.type) and (row := postgres_types.first_with_nul(column)) >= 0:
                cause = "PostgreSQL cannot hold a text with the character U+0000"
                raise InputError(f"{self.place(table.name, name)}, row {row + 1:,}: {cause}")
        self.connection.execute(sql.create_table(table.name, types, Declared(table.declared.required)))
        postgres_copy.copy_in(self.connection, self.qualified(table.name), rows)

    def _add_keys(self, table: Table, rows: pa.Table) -> None:
        can_count_nulls = self.connection.info.server_version >= NULLS_NOT_DISTINCT_SINCE
        for key in table.declared.keys:
            clause = sql.key_clause(key, table.declared)
            is_nullable = table.declared.allows_null_in(key)
            if is_nullable and can_count_nulls and constraints.is_unique(rows, key, with_nulls=True):
                clause = f"UNIQUE NULLS NOT DISTINCT ({sql.quoted_list(key)})"
            else:
                constraints.warn_of_repeating_nulls(table.name, key, table.declared, self.kind)
            self.connection.execute(f"ALTER TABLE {self.qualified(table.name)} ADD {clause}")

    def _add_references(self, table: Table) -> None:
        psycopg = optional_module("psycopg", "postgresql")
        for reference in table.declared.references:
            statement = f"ALTER TABLE {self.qualified(table.name)} ADD {sql.reference_clause(reference)}"
            try:
                with self.connection.transaction():
                    self.connection.execute(statement)
            except psycopg.errors.DatatypeMismatch:
                constraints.leave_out_reference(table.name, reference, "PostgreSQL cannot compare their types")
