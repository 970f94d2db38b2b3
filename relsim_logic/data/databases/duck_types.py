"""DuckDB's types as Arrow's. A type that Arrow lacks, such as an enum or HUGEINT, is read as its text."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.data import values
from relsim_logic.data.databases import mixed, sql

DATES = ("date", "timestamp", "timestamp_s", "timestamp_ms", "timestamp_ns", "timestamp with time zone")
_INTEGERS = ("tinyint", "smallint", "integer", "bigint", "utinyint", "usmallint", "uinteger", "ubigint")
_PLAIN = (*DATES, *_INTEGERS, "boolean", "float", "double", "decimal", "varchar", "blob", "time", "time_ns", "interval")
_NESTED = ("list", "array", "struct", "map", "union")
_MOST_HOURS = 2_562_000  # Arrow counts nanoseconds in 64 bits, and DuckDB lets them overflow


def needs_no_extension(sql_type: Any) -> bool:
    """Whether Arrow holds it without an extension type."""
    if sql_type.id in _NESTED:
        return all(needs_no_extension(child) for _, child in _parts(sql_type))
    return sql_type.id in _PLAIN and str(sql_type) != "JSON"


def is_read_as_text(sql_type: Any) -> bool:
    if sql_type.id in _NESTED:
        return any(is_read_as_text(child) and child.id not in ("enum", "varchar") for _, child in _parts(sql_type))
    return not needs_no_extension(sql_type) and sql_type.id != "uuid"


def _parts(sql_type: Any) -> list[tuple[str, Any]]:
    """The names and types within a nested type. An array's size and a union's tag are none."""
    children = sql_type.children[1:] if sql_type.id == "union" else sql_type.children
    return [(name, child) for name, child in children if not isinstance(child, int)]


def out_of_range(value: str, sql_type: Any) -> str:
    """SQL that is true where the value, or one within it, is none of its Arrow type's. Empty if that cannot be."""
    if sql_type.id in DATES:
        return f"NOT isfinite({value}) OR year({value}) NOT BETWEEN 1 AND 9999"
    if sql_type.id in ("time", "time_ns"):
        return f"hour({value}) = 24"
    if sql_type.id == "interval":
        return f"abs(hour({value})) > {_MOST_HOURS}"
    if sql_type.id not in _NESTED:
        return ""
    conditions = []
    for name, child in _parts(sql_type):
        if sql_type.id in ("struct", "union"):
            conditions.append(out_of_range(f"({value}).{sql.quoted(name)}", child))
        elif of_item := out_of_range("item", child):
            items = f"map_{name}s({value})" if sql_type.id == "map" else value
            conditions.append(f"list_bool_or(list_transform({items}, lambda item: {of_item}))")
    return " OR ".join(filter(None, conditions))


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
