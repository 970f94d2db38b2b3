"""Typed values, and the text by which rules see them.

Within one type, two values have the same text only if they are the same. Across types they may share
it: the integer 42, the float 42.0 and the text "42" are all "42". A union holds values of several
types in one column, as SQLite may.
"""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import Any, TypeAlias
from uuid import UUID

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.arrays import TEXT, Array
from relsim_logic.base.errors import InputError

Column: TypeAlias = pa.Array | pa.ChunkedArray
_UUID = "arrow.uuid"
_PARSING_FAULTS = (pa.ArrowException, ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError)
# Numbers stay as they are written, for the type of their list or struct to read.
_DECODER = json.JSONDecoder(parse_int=str, parse_float=str)


def is_text(kind: pa.DataType) -> bool:
    if pa.types.is_dictionary(kind):
        return is_text(kind.value_type)
    return kind in (pa.string(), TEXT, pa.string_view())


def is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind))


def is_list(kind: pa.DataType) -> bool:
    return isinstance(kind, pa.ListType | pa.LargeListType | pa.FixedSizeListType) and not pa.types.is_map(kind)


def _is_binary(kind: pa.DataType) -> bool:
    return kind in (pa.binary(), pa.large_binary(), pa.binary_view()) or pa.types.is_fixed_size_binary(kind)


def type_name(kind: pa.DataType) -> str:
    """A type without what only says how it lies in memory: `string` and `large_string` are both "text"."""
    if is_text(kind):
        return "text"
    if pa.types.is_dictionary(kind):
        return type_name(kind.value_type)
    if _is_binary(kind):
        return "binary"
    if is_list(kind):
        return f"list of {type_name(kind.value_type)}"
    return str(kind)


def present(column: Column) -> Array:
    """For each value, whether it is not null."""
    if pa.types.is_union(column.type):
        column = as_text(column)
    return arrays.to_numpy(pc.is_valid(column))


def taken(column: Column, positions: Array) -> pa.Array:
    """The values at these positions, and null for each negative one."""
    absent = positions < 0
    wanted = arrays.to_arrow(positions)
    if absent.any():
        wanted = nulled(wanted, absent)
    return arrays.whole(column.take(wanted))


def nulled(column: Column, where: Array) -> pa.Array:
    return arrays.whole(pc.if_else(arrays.to_arrow(where), pa.nulls(1, column.type)[0], column))


def blank_for_null(texts: Column) -> pa.Array:
    return arrays.whole(pc.fill_null(texts, arrays.text("")))


def null_for_blank(texts: Column) -> pa.Array:
    return nulled(texts, arrays.lengths(texts) == 0)


def as_text(column: Column) -> pa.Array:
    """The shortest text of each value. A null stays one."""
    kind = column.type
    if is_text(kind) and not pa.types.is_dictionary(kind):
        return arrays.whole(column.cast(TEXT))
    if isinstance(column, pa.ChunkedArray):
        return arrays.whole(pa.chunked_array([as_text(chunk) for chunk in column.chunks], TEXT))
    if pa.types.is_dictionary(kind):
        return as_text(column.dictionary).take(column.indices)
    if pa.types.is_union(kind):
        members, places = union_members(column)
        return taken(pa.concat_arrays([as_text(member) for member in members]), places)
    if isinstance(kind, pa.BaseExtensionType):
        if kind.extension_name == _UUID:
            return _optional_texts(_each(lambda raw: str(UUID(bytes=raw)), column.storage))
        return as_text(column.storage)
    if pa.types.is_floating(kind):
        return _float_texts(column)
    if pa.types.is_decimal(kind):
        return _decimal_texts(column)
    if pa.types.is_timestamp(kind) and kind.tz:
        return arrays.joined(as_text(column.cast(pa.timestamp(kind.unit))), "Z")
    if pa.types.is_timestamp(kind) or pa.types.is_time(kind):
        return _without_trailing_zeros(column.cast(TEXT))
    if _is_binary(kind):
        return _optional_texts(_each(lambda raw: "\\x" + raw.hex(), column))
    if pa.types.is_interval(kind):
        return _optional_texts(_each(lambda parts: "{} months {} days {} ns".format(*parts), column))
    if pa.types.is_nested(kind):
        return _nested_texts(column)
    return column.cast(TEXT)


def union_members(column: pa.Array) -> tuple[list[pa.Array], Array]:
    """An array for each type of a union, and each value's position among all of these, one after the other."""
    kind, rows = column.type, slice(column.offset, column.offset + len(column))
    members = [column.field(at) for at in range(kind.num_fields)]
    if not len(column):
        return members, np.empty(0, np.int64)
    starts = np.zeros(128, np.int64)
    starts[kind.type_codes] = np.cumsum([0, *map(len, members)])[:-1]
    codes = np.frombuffer(column.buffers()[1], np.int8, rows.stop)[rows]
    if kind.mode == "sparse":
        return members, starts[codes] + np.arange(len(column))
    return members, starts[codes] + np.frombuffer(column.buffers()[2], np.int32, rows.stop)[rows]


def cell_text(column: Column) -> pa.Array:
    """The text in a file of nodes or edges. There, | joins a list's items, and bytes that are UTF-8 are text."""
    column = arrays.whole(column)
    kind = column.type
    if pa.types.is_union(kind):
        members, places = union_members(column)
        return taken(pa.concat_arrays([cell_text(member) for member in members]), places)
    if is_list(kind) and not pa.types.is_nested(kind.value_type):
        items = as_text(column.flatten())
        if not items.null_count and not arrays.matching(items, r"\|").any():
            return nulled(joined_items(column, items, "|"), ~present(column))
    if _is_binary(kind):
        with suppress(pa.ArrowInvalid):
            return column.cast(TEXT)
    return as_text(column)


def joined_items(lists: pa.Array, items: pa.Array, separator: str) -> pa.Array:
    """One text for each list, given the texts of all their items. That of a null is empty."""
    sizes = [size or 0 for size in pc.list_value_length(lists).to_pylist()]
    offsets = arrays.to_arrow(np.cumsum([0, *sizes]))
    return pc.binary_join(pa.LargeListArray.from_arrays(offsets, items), arrays.text(separator))


def concatenated(columns: Sequence[Column]) -> pa.Array:
    """One column after the other, as a union if their types differ."""
    parts = [as_text(column) if is_text(column.type) else arrays.whole(column) for column in columns]
    if len({part.type for part in parts}) == 1:
        return parts[0] if len(parts) == 1 else pa.concat_arrays(parts)
    members: list[pa.Array] = []
    places = []
    for part in parts:
        own, positions = union_members(part) if pa.types.is_union(part.type) else ([part], np.arange(len(part)))
        places.append(positions + sum(map(len, members)))
        members += [as_text(member) if is_text(member.type) else member for member in own]
    by_type: dict[pa.DataType, list[pa.Array]] = {}
    codes, offsets = [], []
    for member in members:
        alike = by_type.setdefault(member.type, [])
        codes.append(np.full(len(member), list(by_type).index(member.type), np.int8))
        offsets.append(np.arange(len(member), dtype=np.int32) + sum(map(len, alike)))
        alike.append(member)
    children = [pa.concat_arrays(alike) for alike in by_type.values()]
    all_codes, all_offsets = np.concatenate(codes), np.concatenate(offsets)
    union = pa.UnionArray.from_dense(arrays.to_arrow(all_codes), arrays.to_arrow(all_offsets), children)
    return taken(union, np.concatenate(places))


def unmixed(column: pa.Array) -> pa.Array:
    """A union whose values all have one type, as a column of that type. Any other column, as it is."""
    if not pa.types.is_union(column.type):
        return column
    members, places = union_members(column)
    ends, is_present = np.cumsum([len(member) for member in members]), present(column)
    used = np.unique(ends.searchsorted(places[is_present], "right"))
    if len(used) != 1:
        return column
    member = members[used[0]]
    start = ends[used[0]] - len(member)
    return taken(member, np.where(is_present, places - start, -1))


def type_names(column: Column) -> pa.Array:
    """The name of each value's type."""
    if not pa.types.is_union(column.type):
        return arrays.repeated(type_name(column.type), len(column))
    members, places = union_members(arrays.whole(column))
    return taken(pa.concat_arrays([type_names(member) for member in members]), places)


def _each(convert: Callable[[Any], Any], column: pa.Array) -> list[Any]:
    """Each value converted, and None for a null."""
    return [None if value is None else convert(value) for value in column.to_pylist()]


def _optional_texts(values: list[str | None]) -> pa.Array:
    absent = np.array([value is None for value in values], bool)
    return nulled(arrays.texts(value or "" for value in values), absent)


def _without_trailing_zeros(texts: pa.Array) -> pa.Array:
    has_point = pc.match_substring(texts, ".")
    return pc.if_else(has_point, pc.ascii_rtrim(pc.ascii_rtrim(texts, "0"), "."), texts)


def _float_texts(column: pa.Array) -> pa.Array:
    texts = (column.cast(pa.float32()) if column.type == pa.float16() else column).cast(TEXT)
    return _without_exponents(texts, r"e(\+1\d|-[1-9])$")


def _decimal_texts(column: pa.Array) -> pa.Array:
    return _without_trailing_zeros(_without_exponents(column.cast(TEXT), "E"))


def _without_exponents(texts: pa.Array, pattern: str) -> pa.Array:
    """Arrow writes 1e+15 where an integer of the same value has all its digits."""
    if pattern[0].encode() not in bytes(arrays.raw_bytes(texts)):
        return texts
    chosen = arrays.to_arrow(arrays.matching(blank_for_null(texts), pattern))
    spelled = arrays.texts(format(Decimal(text), "f") for text in texts.filter(chosen).to_pylist())
    return pc.replace_with_mask(texts, chosen, spelled)


def _nested_texts(column: pa.Array) -> pa.Array:
    """Lists, structs and maps, as JSON."""
    kind = column.type
    if pa.types.is_struct(kind):
        titles = [json.dumps(field.name, ensure_ascii=False) for field in kind]
        fields = [_as_json(field) for field in column.flatten()]
        texts = []
        for row in range(len(column)):
            entries = [f"{title}:{field[row]}" for title, field in zip(titles, fields, strict=True)]
            texts.append("{" + ",".join(entries) + "}")
    else:
        if pa.types.is_map(kind):
            column = column.cast(_entries_type(kind))
        items = iter(_as_json(column.flatten()))
        sizes = pc.list_value_length(column).to_pylist()
        texts = ["[" + ",".join([next(items) for _ in range(size or 0)]) + "]" for size in sizes]
    return nulled(arrays.texts(texts), ~present(column))


def _entries_type(kind: pa.DataType) -> pa.DataType:
    return pa.list_(pa.struct([kind.key_field, kind.item_field]))


def _as_json(column: pa.Array) -> list[str]:
    kind = column.type
    is_json_already = pa.types.is_nested(kind) and not pa.types.is_union(kind)
    is_bare = is_number(kind) or pa.types.is_boolean(kind) or is_json_already
    spelled = []
    for text in as_text(column).to_pylist():
        if is_bare and text not in (None, "nan", "inf", "-inf"):
            spelled.append(text)
        else:
            spelled.append(json.dumps(text, ensure_ascii=False))
    return spelled


def from_text(texts: Column, kind: pa.DataType) -> pa.Array:
    """The values of this type whose texts these are. Any other text, such as "007" for an integer, is refused."""
    texts = as_text(texts)
    values = inverse(texts, kind)
    if values is not None:
        return values
    if pa.types.is_union(kind):
        raise InputError("a text does not tell which type it has in a column of mixed types")
    while len(texts) > 1:  # bisect for the first text that is refused
        half = texts[: len(texts) // 2]
        texts = half if inverse(half, kind) is None else texts[len(half) :]
    raise InputError(f"{texts[0].as_py()!r} is not the text of a value of the type {type_name(kind)}")


def inverse(texts: pa.Array, kind: pa.DataType) -> pa.Array | None:
    """As `from_text`, but None in place of its error."""
    if texts.null_count == len(texts):
        return pa.nulls(len(texts), kind)
    try:
        values = _parsed(texts, kind)
        return values if as_text(values).equals(texts) else None
    except _PARSING_FAULTS:
        return None


def _parsed(texts: pa.Array, kind: pa.DataType) -> pa.Array:
    if pa.types.is_dictionary(kind):
        return _parsed(texts, kind.value_type).dictionary_encode().cast(kind)
    if isinstance(kind, pa.BaseExtensionType):
        if kind.extension_name == _UUID:
            return kind.wrap_array(pa.array(_each(lambda text: UUID(text).bytes, texts), pa.binary(16)))
        return kind.wrap_array(_parsed(texts, kind.storage_type))
    if pa.types.is_time(kind):
        return arrays.joined("1970-01-01 ", texts).cast(pa.timestamp(kind.unit)).cast(kind)
    if pa.types.is_duration(kind):
        return texts.cast(pa.int64()).cast(kind)
    if _is_binary(kind):
        return pa.array(_each(lambda text: bytes.fromhex(text[2:]), texts), kind)
    if pa.types.is_interval(kind):
        return pa.array(_each(_interval_parts, texts), kind)
    if pa.types.is_nested(kind) and not pa.types.is_union(kind):
        return _of_json(_each(_DECODER.decode, texts), kind)
    return texts.cast(kind)


def _interval_parts(text: str) -> tuple[int, int, int]:
    months, _, days, _, nanoseconds, _ = text.split()
    return int(months), int(days), int(nanoseconds)


def _of_json(values: list[Any], kind: pa.DataType) -> pa.Array:
    absent = arrays.to_arrow(np.array([value is None for value in values], bool))
    if pa.types.is_struct(kind):
        fields = [_of_json([value and value[field.name] for value in values], field.type) for field in kind]
        return pa.StructArray.from_arrays(fields, fields=list(kind), mask=absent)
    if pa.types.is_map(kind):
        entries = _of_json(values, _entries_type(kind))
        offsets = nulled(entries.offsets, np.append(arrays.to_numpy(absent), False))
        return pa.MapArray.from_arrays(offsets, *entries.values.flatten(), type=kind)
    if is_list(kind):
        items = _of_json([item for value in values for item in value or ()], kind.value_type)
        offsets = arrays.to_arrow(np.cumsum([0, *(len(value or ()) for value in values)]))
        return pa.LargeListArray.from_arrays(offsets, items, mask=absent).cast(kind)
    texts = [json.dumps(value) if isinstance(value, bool) else value for value in values]
    return _parsed(_optional_texts(texts), kind)
