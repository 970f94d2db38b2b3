"""Typed columns: finding their distinct rows, and making one column of several without changing a value."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError
from relsim_logic.data import values
from relsim_logic.data.repeats import combined_codes, value_codes
from relsim_logic.data.values import Column
from relsim_logic.logic import ids


class Piece(NamedTuple):
    """Some values of a column. `field` is that of their origin; ids and constants have none, and so no type."""

    values: Column
    field: pa.Field | None = None
    is_typed_constant: bool = False


def chunks_of(column: Column) -> list[pa.Array]:
    return list(column.chunks) if isinstance(column, pa.ChunkedArray) else [column]


def end_to_end(columns: Sequence[Column]) -> pa.ChunkedArray:
    """Columns of one type as one, without a copy."""
    return pa.chunked_array([chunk for column in columns for chunk in chunks_of(column)], columns[0].type)


def rows_of(column: Column, rows: Array) -> Column:
    """The values in these rows. Where they are all of them, in order, nothing is copied."""
    if len(rows) == len(column) and _ascends(rows):
        return column
    return values.taken(column, rows)


def _ascends(numbers: Array) -> bool:
    return bool((numbers[1:] > numbers[:-1]).all())


def as_rules_see(column: Column) -> Column:
    """A column whose values are equal exactly where their texts are."""
    return values.as_text(column) if pa.types.is_union(column.type) else column


def invented_looking(column: Column) -> pa.Array:
    """The texts in the column that start as an invented id does."""
    if not (values.is_text(column.type) or pa.types.is_union(column.type)):
        return arrays.texts([])
    texts = values.as_text(column)
    return pc.filter(texts, pc.starts_with(texts, ids.MARK))


def row_groups(columns: Sequence[Column]) -> Array | None:
    """A number that equal rows share, counting up in the order of the rows. None where no two rows are equal."""
    size = len(columns[0])
    if size < 2 or any(map(_has_distinct_integers, columns)):
        return None
    groups = None
    for column in columns:
        codes = value_codes(column)
        groups = codes if groups is None else combined_codes([groups, codes])
        if groups[-1] == size - 1:
            return None
    return groups


def _has_distinct_integers(column: Column) -> bool:
    """Most tables have such a column, which shows that their rows differ far more cheaply than hashing does."""
    if not pa.types.is_integer(column.type):
        return False
    start = value_codes(column[:1000], is_exact=False)
    if not _ascends(np.sort(start)):
        return False
    numbers = value_codes(column, is_exact=False)
    return _ascends(numbers) or _ascends(np.sort(numbers))


def firsts(groups: Array) -> Array:
    """The first row of each of the groups that `row_groups` gives."""
    highest = np.maximum.accumulate(groups)
    return np.flatnonzero(np.concatenate(([True], highest[1:] != highest[:-1])))


def distinct_rows(columns: Sequence[Column]) -> Array | None:
    """The first of each set of equal rows, or None where no two rows are equal."""
    groups = row_groups(columns)
    return None if groups is None else firsts(groups)


def first_places(owners: Array, size: int) -> Array:
    """For each number below `size`, its first place among the owners, or -1."""
    places = np.full(size, len(owners), np.int32)
    np.minimum.at(places, owners, np.arange(len(owners), dtype=np.int32))
    places[places == len(owners)] = -1
    return places


def narrowed(column: pa.Array) -> pa.Array:
    """A union whose values all have one type becomes a column of that type."""
    return _of_several_types([column]) if pa.types.is_union(column.type) else column


def one_column(name: str, pieces: Sequence[Piece], like: pa.Field | None = None) -> tuple[pa.Field, Column]:
    """The pieces one after the other, each value with its own type.

    Ids and constants take the type of the other values, or else that of `like`, if they are texts of that type.
    """
    model = _model_field(name, pieces, like)
    columns = [_as_type(piece, model.type) for piece in pieces if len(piece.values)] or [pa.nulls(0, model.type)]
    if any(column.type != model.type for column in columns):
        column = _of_several_types(columns)
    else:
        column = end_to_end(columns)
        if _is_only_a_mix(model.type):
            narrow = _of_several_types(columns)
            if not pa.types.is_union(narrow.type):
                column = narrow
    is_alike = values.type_name(column.type) == values.type_name(model.type) or pa.types.is_union(model.type)
    return pa.field(name, column.type, metadata=model.metadata if is_alike else None), column


def _model_field(name: str, pieces: Sequence[Piece], like: pa.Field | None) -> pa.Field:
    """The field of the first piece that has one, where a piece of nothing but nulls comes last."""
    typed = [piece for piece in pieces if piece.field is not None]
    filled = [piece for piece in typed if piece.values.null_count < len(piece.values)]
    if typed:
        return (filled or typed)[0].field
    return pa.field(name, _guessed_type(pieces)) if like is None else like


def _is_only_a_mix(kind: pa.DataType) -> bool:
    """A union whose members are named after their types. In one that a person declared, the names are data."""
    if not pa.types.is_union(kind):
        return False
    own_names = ("integer", "real", "blob")
    return all(one.name.isdigit() or one.name in (*own_names, values.type_name(one.type)) for one in kind)


def _guessed_type(pieces: Sequence[Piece]) -> pa.DataType:
    """A flag that only constants fill, such as 0 and 1, is no text."""
    if pieces and all(piece.is_typed_constant for piece in pieces):
        texts = values.as_text(end_to_end([piece.values[:1] for piece in pieces]))
        for kind in (pa.int64(), pa.bool_()):
            if texts.null_count < len(texts) and values.inverse(texts, kind) is not None:
                return kind
    return arrays.TEXT


def _as_type(piece: Piece, kind: pa.DataType) -> Column:
    column = piece.values
    if column.type == kind or pa.types.is_union(kind):
        return column
    if column.null_count == len(column):
        return pa.nulls(len(column), kind)
    if piece.field is None:
        with suppress(InputError):
            return values.from_text(column, kind)
    return column


def _of_several_types(columns: Sequence[Column]) -> pa.Array:
    """A union, unless the values turn out to have one type."""
    members: dict[str, list[tuple[Array, pa.Array]]] = {}  # for each type, rows of the result and their values
    size = 0
    for chunk in (chunk for column in columns for chunk in chunks_of(column)):
        for rows, member in _by_type(chunk):
            if len(rows):
                members.setdefault(values.type_name(member.type), []).append((size + rows, member))
        size += len(chunk)
    if not members:
        return pa.nulls(size, arrays.TEXT)
    kinds, offsets, children = np.zeros(size, np.int8), np.full(size, -1, np.int32), []
    for number, parts in enumerate(members.values()):
        rows = np.concatenate([rows for rows, _ in parts])
        kinds[rows], offsets[rows] = number, np.arange(len(rows))
        children.append(_one_array([member for _, member in parts]))
    # A union's nulls are those of its first member, whose offsets have to ascend.
    in_first = kinds == 0
    children[0] = values.taken(children[0], offsets[in_first])
    if len(children) == 1:
        return children[0]
    offsets[in_first] = np.arange(len(children[0]))
    return pa.UnionArray.from_dense(arrays.to_arrow(kinds), arrays.to_arrow(offsets), children, list(members))


def _by_type(column: pa.Array) -> list[tuple[Array, pa.Array]]:
    """For each type in the column, the rows that have a value of it, and those values."""
    rows = np.flatnonzero(values.present(column))
    if not pa.types.is_union(column.type):
        return [(rows, values.taken(column, rows))]
    members, places = values.union_members(column)
    found, start = [], 0
    for member in members:
        own = rows[(places[rows] >= start) & (places[rows] < start + len(member))]
        found.append((own, values.taken(member, places[own] - start)))
        start += len(member)
    return found


def _one_array(parts: Sequence[pa.Array]) -> pa.Array:
    """These have one type, but may lie differently in memory."""
    if values.is_text(parts[0].type):
        return pa.concat_arrays([values.as_text(part) for part in parts])
    kind = parts[0].type
    if pa.types.is_dictionary(kind):
        kind = kind.value_type
    return pa.concat_arrays([part.cast(kind) for part in parts])
