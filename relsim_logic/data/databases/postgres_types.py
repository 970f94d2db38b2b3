"""PostgreSQL's types as Arrow's, by way of the text that COPY carries.

A type that Arrow lacks, such as `jsonb` or an array, stays that text. So does a column with a value that its
Arrow type lacks, such as a date of `infinity`.
"""

from __future__ import annotations

import re

import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base.arrays import TEXT
from relsim_logic.base.errors import InputError
from relsim_logic.data import values
from relsim_logic.data.databases.database import decimal_type

_TYPES = {
    "boolean": pa.bool_(),
    "smallint": pa.int16(),
    "integer": pa.int32(),
    "bigint": pa.int64(),
    "real": pa.float32(),
    "double precision": pa.float64(),
    "text": TEXT,
    "bytea": pa.large_binary(),
    "uuid": pa.uuid(),
    "date": pa.date32(),
    "time without time zone": pa.time64("us"),
    "timestamp without time zone": pa.timestamp("us"),
    "timestamp with time zone": pa.timestamp("us", "UTC"),
}
_WIDER = {
    pa.int8(): "smallint",
    pa.uint8(): "smallint",
    pa.uint16(): "integer",
    pa.uint32(): "bigint",
    pa.uint64(): "numeric(20,0)",
}
_DECIMAL = re.compile(r"numeric\((\d+),(\d+)\)")
_MOST_DIGITS = 76


def type_for(kind: pa.DataType) -> str | None:
    if pa.types.is_decimal(kind):
        return f"numeric({kind.precision - min(kind.scale, 0)},{max(kind.scale, 0)})"
    if pa.types.is_timestamp(kind):
        kind = pa.timestamp("us", kind.tz)
    if pa.types.is_time(kind):
        kind = pa.time64("us")
    return next((name for name, own in _TYPES.items() if own == kind), _WIDER.get(kind))


def column_of(texts: values.Column, base_type: str) -> values.Column:
    kind = _arrow_type(base_type)
    if pa.types.is_boolean(kind):
        return pc.equal(texts, "t")
    if pa.types.is_timestamp(kind) and kind.tz:
        texts = pc.replace_substring(texts, "+00", "Z")
    try:
        return texts.cast(kind) if values.is_number(kind) else values.from_text(texts, kind)
    except (InputError, pa.ArrowInvalid):
        return texts


def _arrow_type(base_type: str) -> pa.DataType:
    if decimal := _DECIMAL.fullmatch(base_type):
        precision, scale = map(int, decimal.groups())
        if scale <= precision <= _MOST_DIGITS:
            return decimal_type(precision, scale)
    return _TYPES.get(re.sub(r"\(\d\)", "", base_type), TEXT)


def first_with_nul(texts: values.Column) -> int:
    """The row of the first text that has the character U+0000, or -1."""
    return pc.index(pc.match_substring(texts, "\0"), True).as_py()
