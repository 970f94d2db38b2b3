"""Arrow's types in SQLite, which has four of its own.

Each other type gets a declared type that names it, such as `DATE_TEXT`, and that has the affinity which leaves
its values alone. Any other declared type says nothing of the values, which are read as they are stored.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from relsim_logic.base.arrays import TEXT
from relsim_logic.base.errors import InputError
from relsim_logic.data import values
from relsim_logic.data.databases import mixed
from relsim_logic.data.databases.database import decimal_type

_DIGITS = {"s": 0, "ms": 3, "us": 6, "ns": 9}
_OWN = {kind: name.upper() for name, kind in mixed.CLASSES.items()}
_AS_NUMBERS = {
    "BOOLEAN_INTEGER": pa.bool_(),
    "INTEGER8": pa.int8(),
    "INTEGER16": pa.int16(),
    "INTEGER32": pa.int32(),
    "UINTEGER8": pa.uint8(),
    "UINTEGER16": pa.uint16(),
    "UINTEGER32": pa.uint32(),
    "REAL32": pa.float32(),
}
_AS_TEXT = {
    "UNSIGNED64_TEXT": pa.uint64(),
    "UUID_TEXT": pa.uuid(),
    "DATE_TEXT": pa.date32(),
    **{f"TIME_TEXT({digits})": pa.time32(unit) if digits < 6 else pa.time64(unit) for unit, digits in _DIGITS.items()},
    **{f"TIMESTAMP_TEXT({digits})": pa.timestamp(unit) for unit, digits in _DIGITS.items()},
    **{f"TIMESTAMPTZ_TEXT({digits})": pa.timestamp(unit, "UTC") for unit, digits in _DIGITS.items()},
}
_DECIMAL = re.compile(r"DECIMAL_TEXT\((\d\d?),(-?\d\d?)\)")


def type_for(kind: pa.DataType) -> str | None:
    if mixed.is_mix_of_classes(kind):
        return ""
    if pa.types.is_decimal(kind):
        return f"DECIMAL_TEXT({kind.precision},{kind.scale})"
    for name, named in (_AS_NUMBERS | _AS_TEXT).items():
        if named == kind:
            return name
    return next((name for own, name in _OWN.items() if own == kind), None)


def cells_of(column: values.Column) -> list[Any]:
    kind = column.type
    if pa.types.is_union(kind) or kind in (*_OWN, *_AS_NUMBERS.values()):
        return column.to_pylist()
    return values.as_text(column).to_pylist()


def column_of(cells: Sequence[Any], sql_type: str) -> pa.Array:
    """Where someone has put in a value that is not of the named type, the whole column is read as it is stored."""
    stored = mixed.array_of(cells, _by_affinity(sql_type))
    try:
        if sql_type in _AS_NUMBERS and values.is_number(stored.type):
            typed = stored.cast(_AS_NUMBERS[sql_type])
            is_unchanged = stored.type == _by_affinity(sql_type) and typed.cast(stored.type) == stored
            return typed if is_unchanged else stored
        if (kind := _spelled_type(sql_type)) and stored.type == TEXT:
            return values.from_text(stored, kind)
    except (InputError, ValueError):
        pass
    return stored


def _spelled_type(sql_type: str) -> pa.DataType | None:
    if decimal := _DECIMAL.fullmatch(sql_type):
        precision, scale = map(int, decimal.groups())
        return decimal_type(precision, scale)
    return _AS_TEXT.get(sql_type)


def _by_affinity(sql_type: str) -> pa.DataType:
    """The type of a column without values. The words are tried in SQLite's order."""
    for words, name in (("INT", "integer"), ("CHAR|CLOB|TEXT", "text"), ("BLOB", "blob"), ("REAL|FLOA|DOUB", "real")):
        if re.search(words, sql_type.upper()):
            return mixed.CLASSES[name]
    return TEXT
