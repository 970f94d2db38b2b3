"""Finding the rows of a table that stand in it more than once.

Most tables have a key, and one cheap column shows that. So the rows are narrowed to suspects, a column
at a time, by a hash. Only the suspects that are left are compared exactly, in value and type.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.arrays import TEXT, Array
from relsim_logic.data import values

_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


def repeated_rows(table: pa.Table) -> Array:
    """The positions of the rows that equal an earlier one."""
    suspects = _suspects(table)
    if not len(suspects):
        return suspects
    groups = combined_codes([value_codes(values.taken(column, suspects)) for column in table.columns])
    is_repeat = np.ones(len(suspects), bool)
    is_repeat[np.unique(groups, return_index=True)[1]] = False
    return suspects[is_repeat]


def without_rows(table: pa.Table, positions: Array) -> pa.Table:
    is_kept = np.ones(len(table), bool)
    is_kept[positions] = False
    return table.filter(arrays.to_arrow(is_kept))


def ranks_among_equals(keys: Array) -> Array:
    """For each key, how many equal ones stand before it."""
    order = np.argsort(keys, kind="stable")
    ordered = keys[order]
    ranks = np.empty(len(keys), np.int64)
    ranks[order] = np.arange(len(keys)) - ordered.searchsorted(ordered)
    return ranks


def _suspects(table: pa.Table) -> Array:
    """The rows that may have an equal."""
    rows, hashes = np.arange(len(table)), np.zeros(len(table), np.uint64)
    for column in sorted(table.columns, key=lambda column: not pa.types.is_integer(column.type)):
        if len(rows) < 2:
            return rows[:0]
        codes = value_codes(column if len(rows) == len(table) else values.taken(column, rows), is_exact=False)
        if (codes[1:] > codes[:-1]).all():
            return rows[:0]
        hashes ^= hashes >> np.uint64(29)
        hashes += codes.astype(np.uint64)
        hashes *= _MULTIPLIER
        ordered = np.sort(hashes)
        shared = ordered[1:][ordered[1:] == ordered[:-1]]
        if len(shared) < len(rows) // 8:  # else narrowing would cost more than it saves
            kept = arrays.to_numpy(pc.is_in(arrays.to_arrow(hashes), arrays.to_arrow(shared)))
            rows, hashes = rows[kept], hashes[kept]
    return rows


def value_codes(column: values.Column, is_exact: bool = True) -> Array:
    """A number that equal values share. If it is exact, it is small, and no other value has it."""
    kind = column.type
    if pa.types.is_integer(kind) and not is_exact:
        zero = arrays.to_arrow(np.zeros(1, np.int64))[0]
        return arrays.to_numpy(pc.fill_null(column.cast(pa.int64(), safe=False), zero))
    if pa.types.is_union(kind):
        return _codes(arrays.joined(values.type_names(column), values.as_text(column), separator=":"))
    if pa.types.is_floating(kind) and pc.any(pc.is_nan(column)).as_py():  # NaN has many bit patterns
        return _codes(values.as_text(column))
    is_flat = values.is_number(kind) or pa.types.is_timestamp(kind) or kind in (pa.string(), TEXT, pa.date32())
    return _codes(column if is_flat else values.as_text(column))


def combined_codes(parts: Sequence[Array]) -> Array:
    """A small number that rows share if they agree in every part. A part's numbers lie from 0 to 2³¹."""
    codes = parts[0]
    for part in parts[1:]:
        codes = _codes(arrays.to_arrow(arrays.pack(codes, part)))
    return codes


def _codes(column: values.Column) -> Array:
    if not len(column):
        return np.empty(0, np.int32)
    encoded = pc.dictionary_encode(column, null_encoding="encode")
    return np.concatenate([arrays.to_numpy(chunk.indices) for chunk in getattr(encoded, "chunks", [encoded])])
