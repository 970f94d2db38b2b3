"""An open database: its catalogue, and its tables as Arrow columns."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar

import pyarrow as pa

from relsim_logic.base.errors import InputError
from relsim_logic.data.store import Declared

_DIGITS_IN_128_BITS = 38


@dataclass(frozen=True)
class Column:
    name: str
    sql_type: str  # as declared
    base_type: str = ""  # what PostgreSQL holds the values as, which for a domain is another type


@dataclass(frozen=True)
class Table:
    name: str
    columns: tuple[Column, ...]
    declared: Declared

    @property
    def sql_types(self) -> dict[str, str]:
        return {column.name: column.sql_type for column in self.columns}


@dataclass(frozen=True)
class Catalogue:
    tables: dict[str, Table]
    others: tuple[str, ...] = ()  # what has rows and is not read, such as "the view v"


class Database(ABC):
    """It is within one transaction, which its `connect` ends. `connection` is the driver's own."""

    kind: ClassVar[str]

    def __init__(self, connection: Any, name: str, fault: type[Exception]) -> None:
        self.connection, self.name, self._fault = connection, name, fault

    def rows(self, query: str, *parameters: object) -> list[Any]:
        cursor = self.connection.execute(query, parameters) if parameters else self.connection.execute(query)
        return cursor.fetchall()

    def place(self, table: str | None = None, column: str | None = None) -> str:
        parts = [self.name]
        if table:
            parts.append(f"table {table}")
        if column:
            parts.append(f"column {column}")
        return ", ".join(parts)

    @contextmanager
    def naming_failures(self, table: str | None = None, column: str | None = None) -> Iterator[None]:
        try:
            yield
        except (self._fault, pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise InputError(f"{self.place(table, column)}: {on_one_line(error)}") from None

    @abstractmethod
    def catalogue(self) -> Catalogue: ...

    @abstractmethod
    def read(self, table: Table) -> Sequence[pa.Array | pa.ChunkedArray]:
        """Every row, repeated ones too."""

    @abstractmethod
    def is_type(self, text: str) -> bool:
        """Whether this text, which may come from any file, names a type here and says nothing else."""

    @abstractmethod
    def type_for(self, kind: pa.DataType) -> str | None:
        """The SQL type for values of this Arrow type, if there is one."""

    @abstractmethod
    def create(self, tables: Mapping[str, Table], rows: Mapping[str, pa.Table]) -> None:
        """Make these new tables, and fill them. The rows obey what is declared."""


def on_one_line(error: Exception) -> str:
    return " ".join(str(error).split())


def decimal_type(precision: int, scale: int) -> pa.DataType:
    return pa.decimal128(precision, scale) if precision <= _DIGITS_IN_128_BITS else pa.decimal256(precision, scale)


def field_for(column: Column, kind: pa.DataType, database_kind: str) -> pa.Field:
    return pa.field(column.name, kind, metadata={"relsim.database": database_kind, "relsim.sql_type": column.sql_type})


def origin_of(field: pa.Field) -> tuple[str, str]:
    """The kind of database that a column was read from, and its SQL type there. Both are empty for other columns."""
    metadata = field.metadata or {}
    kind, sql_type = metadata.get(b"relsim.database", b""), metadata.get(b"relsim.sql_type", b"")
    return kind.decode(errors="replace"), sql_type.decode(errors="replace")
