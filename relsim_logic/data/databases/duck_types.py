"""DuckDB's types as Arrow's. A type that Arrow lacks, such as an enum or HUGEINT, is read as its text."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.data import values
from relsim_logic.data.databases import mixed

DATES = ("date", "timestamp", "timestamp_s", "timestamp_ms", "timestamp_ns", "timestamp with time zone")
_INTEGERS = ("tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger", "ubigint")
_PLAIN = (*DATES, *_INTEGERS, "boolean", "float", "double", "decimal", "varchar", "blob", "time", "time_ns", "interval")
_NESTED = ("list", "array", "struct", "map", "union")


def is_plain(sql_type: Any) -> bool:
    """Whether Arrow holds it without an extension type."""
    if sql_type.id in _NESTED:
        return all(is_plain(child) for _, child in sql_type.children if not isinstance(child, int))
    return sql_type.id in _PLAIN and str(sql_type) != "JSON"


def is_read_as_text(sql_type: Any) -> bool:
    return not is_plain(sql_type) and sql_type.id not in (*_NESTED, "uuid")


def from_driver(column: pa.ChunkedArray) -> values.Column:
    kind = column.type
    if pa.types.is_timestamp(kind) and kind.tz:
        return column.cast(pa.timestamp(kind.unit, "UTC"))
    if mixed.is_mix_of_classes(kind) and all(member.name in mixed.CLASSES for member in kind):
        return mixed.array_of(column.to_pylist(), arrays.TEXT)
    return column


def for_driver(column: values.Column) -> values.Column:
    """DuckDB takes a union only if it is sparse."""
    kind = column.type
    if not pa.types.is_union(kind) or kind.mode == "sparse":
        return column
    members, places = values.union_members(arrays.whole(column))
    codes, spread, start = np.zeros(len(column), np.int8), [], 0
    for code, member in enumerate(members):
        is_own = (start <= places) & (places < start + len(member))
        codes[is_own] = code
        spread.append(values.taken(member, np.where(is_own, places - start, -1)))
        start += len(member)
    return pa.UnionArray.from_sparse(pa.array(codes), spread, [member.name for member in kind])
