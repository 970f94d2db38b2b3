"""What SQL over a user's tables has to know of a column's type: how its values compare, and how rules see them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from enum import Enum
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from relsim_logic.data.databases.database import Column, Database


class Family(Enum):
    """The value is the pattern of its types' names."""

    INTEGER = r"u?(tiny|small|big|huge)int|u?integer"
    TEXT = r"text|varchar|character varying(\(\d+\))?"
    BOOLEAN = r"boolean"
    DECIMAL = r"(decimal|numeric)\(\d+, ?\d+\)"
    FLOAT = r"real|float|double( precision)?"
    BYTES = r"blob|bytea"
    PLAIN = r"date|uuid|time(stamp)?(\(\d\))?( without time zone)?|timestamp_m?s|time(stamp)?_ns"
    INSTANT = r"timestamp(\(\d\))? with time zone"
    UNKNOWN = r""  # or, in SQLite, mixed
    PRINTED = r"printed"  # rules see the text that the database prints
    OPAQUE = r"interval|real32|.*\]|(struct|map|union)\(.*"  # rules see a text that SQL does not give


class ColumnType(NamedTuple):
    family: Family
    name: str = ""

    @property
    def compares_exactly(self) -> bool:
        """Does SQL's `=` hold only of the same value, under a binary collation? It takes 0.0 for -0.0."""
        return self.family not in (Family.FLOAT, Family.UNKNOWN, Family.PRINTED, Family.OPAQUE)

    def is_like(self, other: ColumnType) -> bool:
        """Can one column hold the values of both as they are?"""
        return self == other or (self.family is other.family and self.family in (Family.INTEGER, Family.TEXT))


TEXT, UNKNOWN = ColumnType(Family.TEXT, "text"), ColumnType(Family.UNKNOWN)
Types = Mapping[str, Mapping[str, str]]  # by table and column


def type_named(name: str, dialect: str) -> ColumnType:
    family = next((one for one in Family if re.fullmatch(one.value, name, re.I | re.S)), Family.PRINTED)
    if family is Family.OPAQUE and dialect == "postgres":
        family = Family.PRINTED
    return ColumnType(family, name if family in (Family.PRINTED, Family.OPAQUE) else name.lower())


def column_types(database: Database, names: Iterable[str]) -> dict[str, dict[str, str]]:
    """The types of these tables' columns. In SQLite they are those of the values, so they hold until a write."""
    tables = database.catalogue().tables
    found = {}
    for name in filter(tables.__contains__, names):
        columns = tables[name].columns
        if database.kind == "SQLite":
            found[name] = _storage_classes(database, name, columns)
        else:
            found[name] = {column.name: column.base_type or column.sql_type for column in columns}
    return found


def _storage_classes(database: Database, table: str, columns: tuple[Column, ...]) -> dict[str, str]:
    from relsim_logic.data.databases.sql import quoted

    def first_class(column: str, condition: str) -> str | None:
        query = f"SELECT typeof({column}) FROM {quoted(table)} WHERE {condition} LIMIT 1"
        return next((row[0] for row in database.rows(query)), None)

    names = [quoted(column.name) for column in columns]
    classes = [
        first_class(name, f"{name} IS NOT NULL") or _class_by_affinity(column.sql_type)
        for name, column in zip(names, columns, strict=True)
    ]
    strays = [f"typeof({name}) <> '{own}' AND {name} IS NOT NULL" for name, own in zip(names, classes, strict=True)]
    # One reading usually shows that no column is mixed. A CASE has no limit of depth, as a chain of ORs has.
    cases = " ".join(f"WHEN {stray} THEN 1" for stray in strays)
    has_strays = first_class("NULL", f"CASE {cases} END")
    found = {}
    for column, name, own, stray in zip(columns, names, classes, strays, strict=True):
        if has_strays and first_class(name, stray):
            own = ""
        elif own == "integer" and column.sql_type == "BOOLEAN_INTEGER":
            own = own if first_class(name, f"{name} NOT IN (0, 1)") else "boolean"
        elif own == "real" and column.sql_type == "REAL32":
            own = "real32"
        found[column.name] = own
    return found


def _class_by_affinity(sql_type: str) -> str:
    classes = {"INT": "integer", "CHAR|CLOB|TEXT": "text", "BLOB": "blob", "REAL|FLOA|DOUB": "real"}
    return next((name for words, name in classes.items() if re.search(words, sql_type.upper())), "text")
