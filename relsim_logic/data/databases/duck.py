"""A DuckDB file. Its extensions and its access to other files are turned off."""

from __future__ import annotations

import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

import pyarrow as pa

from relsim_logic.base.errors import InputError, optional_module
from relsim_logic.data import values
from relsim_logic.data.databases import constraints, duck_order, duck_types, sql
from relsim_logic.data.databases.database import Catalogue, Column, Database, Table, on_one_line
from relsim_logic.data.store import Declared, Reference

_SETTINGS = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "enable_external_access": False,
    "arrow_large_buffer_size": True,
}
_HERE = "database_name = current_database() AND schema_name = 'main'"


@contextmanager
def connect(path: Path, name: str, writable: bool = False, alone: bool = False) -> Iterator[DuckDB]:
    """One transaction, which is committed if no error leaves the block. Errors call the database `name`.

    The file's lock keeps out only other processes. To be `alone` in this one too, the connection gets a setting
    that no other has, as DuckDB shares a file only among connections whose settings agree.
    """
    settings = _SETTINGS | ({"custom_user_agent": f"relsim-{uuid.uuid4()}"} if alone else {})
    duckdb = optional_module("duckdb", "duckdb")
    try:
        connection = duckdb.connect(str(path.absolute()), read_only=not writable, config=settings)
    except duckdb.Error as error:
        raise InputError(f"{name}: {on_one_line(error)}") from None
    database = DuckDB(connection, name, duckdb.Error)
    with closing(connection), database.naming_failures():
        connection.execute("SET TimeZone = 'UTC'; SET enable_progress_bar = false; BEGIN")
        yield database
        connection.execute("COMMIT")
        if writable:
            connection.execute("CHECKPOINT")  # closing would do it too, but says nothing if that fails


class DuckDB(Database):
    kind = "DuckDB"

    def catalogue(self) -> Catalogue:
        names = self.rows(f"SELECT table_name FROM duckdb_tables() WHERE {_HERE} ORDER BY 1")
        views = self.rows(f"SELECT view_name FROM duckdb_views() WHERE {_HERE} AND NOT internal ORDER BY 1")
        elsewhere = self.rows(
            "SELECT schema_name, table_name FROM duckdb_tables()"
            " WHERE database_name = current_database() AND schema_name <> 'main' ORDER BY 1, 2"
        )
        others = [f"the view {name}" for (name,) in views]
        others += [f"the table {schema}.{name}" for schema, name in elsewhere]
        known = [name for (name,) in names]
        return Catalogue({name: self._table(name, known) for name in known}, tuple(others))

    def _about(self, table: str, function: str, wanted: str, order: str) -> list[Any]:
        return self.rows(f"SELECT {wanted} FROM {function}() WHERE {_HERE} AND table_name = ? ORDER BY {order}", table)

    def _columns(self, table: str) -> list[Any]:
        return self._about(table, "duckdb_columns", "column_name, data_type, is_nullable", "column_index")

    def _table(self, name: str, tables: Sequence[str]) -> Table:
        described = self._columns(name)
        titles = [title for title, _, _ in described]
        keys, references = [], []
        wanted = "constraint_type, constraint_column_names, referenced_table, referenced_column_names"
        order = "constraint_type <> 'PRIMARY KEY', constraint_index"
        for kind, columns, parent, targets in self._about(name, "duckdb_constraints", wanted, order):
            if kind in ("PRIMARY KEY", "UNIQUE"):
                keys.append(sql.as_declared(columns, titles))
            elif kind == "FOREIGN KEY":
                (parent,) = sql.as_declared([parent], tables)
                targets = sql.as_declared(targets, [title for title, _, _ in self._columns(parent)])
                references.append(Reference(sql.as_declared(columns, titles), parent, targets))
        wanted = "is_unique, TRY_CAST(expressions AS VARCHAR[])"
        for is_unique, expressions in self._about(name, "duckdb_indexes", wanted, "index_name"):
            if is_unique and expressions:
                keys.append(sql.as_declared(list(map(_unquoted, expressions)), titles))
        required = tuple(title for title, _, is_nullable in described if not is_nullable)
        declared = Declared(required, tuple(dict.fromkeys(filter(None, keys))), tuple(references))
        return Table(name, tuple(Column(title, sql_type) for title, sql_type, _ in described), declared)

    def read(self, table: Table) -> Sequence[values.Column]:
        """Each column by itself, as a setting has to suit its type. DuckDB keeps the order of rows."""
        source = sql.quoted(table.name)
        types = [kind for _, kind, *_ in self.connection.execute(f"SELECT * FROM {source} LIMIT 0").description]
        for column in table.columns:
            if column.sql_type == "VARIANT":
                cause = "a VARIANT cannot be read, as its text does not tell the type of each value"
                raise InputError(f"{self.place(table.name, column.name)}: {cause}", "cast it to JSON or to a UNION")
        names = [sql.quoted(column.name) for column in table.columns]
        return [self._column(source, name, sql_type) for name, sql_type in zip(names, types, strict=True)]

    def _column(self, source: str, column: str, sql_type: Any) -> values.Column:
        if duck_types.is_read_as_text(sql_type) or self._is_out_of_range(source, column, sql_type):
            column = f"CAST({column} AS VARCHAR)"
            if sql_type.id == "timestamp with time zone":
                column = f"replace({column}, '+00', 'Z')"
        self.connection.execute(f"SET arrow_lossless_conversion = {not duck_types.needs_no_extension(sql_type)}")
        result = self.connection.sql(f"SELECT {column} FROM {source}").to_arrow_table()
        return duck_types.from_driver(result.column(0))

    def _is_out_of_range(self, source: str, column: str, sql_type: Any) -> bool:
        condition = duck_types.out_of_range(column, sql_type)
        return bool(condition and self.rows(f"SELECT 1 FROM {source} WHERE {condition} LIMIT 1"))

    def is_type(self, text: str) -> bool:
        try:
            return bool(text) and str(self.connection.sqltype(text)) == text
        except self._fault:
            return False

    def type_for(self, kind: pa.DataType) -> str | None:
        try:
            empty = duck_types.for_driver(pa.nulls(0, kind))
            return str(self.connection.from_arrow(pa.table({"sample": empty})).types[0])
        except self._fault:
            return None

    def create(self, tables: Mapping[str, Table], rows: Mapping[str, pa.Table]) -> None:
        for table, batches in duck_order.in_order(tables, rows):
            with self.naming_failures(table.name):
                self.connection.execute(sql.create_table(table.name, table.sql_types, table.declared))
                for batch in batches:
                    self._insert(table.name, batch)
            for key in table.declared.keys:
                constraints.warn_of_repeating_nulls(table.name, key, table.declared, self.kind)

    def _insert(self, name: str, rows: pa.Table) -> None:
        columns = {str(at): duck_types.for_driver(column) for at, column in enumerate(rows.columns)}
        view = name + " to insert"  # any name but the table's own, which the view would hide
        self.connection.register(view, pa.table(columns))
        self.connection.execute(f"INSERT INTO {sql.quoted(name)} SELECT * FROM {sql.quoted(view)}")
        self.connection.unregister(view)


def _unquoted(expression: str) -> str:
    return expression[1:-1].replace('""', '"') if expression.startswith('"') else expression
