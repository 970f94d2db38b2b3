"""Tables that already have types (Arrow, pandas, Polars, Parquet), as sheets of text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.errors import InputError, plural
from relsim_logic.data import values
from relsim_logic.data.headers import Layout
from relsim_logic.data.sheets import Sheet

_LARGEST_WHOLE_FLOAT = 2**53


def as_table(frame: Any, name: str) -> pa.Table:
    if type(frame).__module__.startswith("pandas") and hasattr(frame, "columns"):
        columns = [_pandas_column(frame.iloc[:, at]) for at in range(frame.shape[1])]
        return pa.table(columns, [str(title) for title in frame.columns])
    try:
        return pa.table(frame)
    except (TypeError, ValueError, pa.ArrowException) as error:
        raise InputError(f"{name}: cannot read a {type(frame).__name__} as a table: {error}") from None


def _pandas_column(series: Any) -> pa.Array:
    try:
        return pa.array(series, from_pandas=True)
    except (pa.ArrowException, OverflowError):  # numbers and text in one column
        return pa.array([None if absent else str(cell) for cell, absent in zip(series, series.isna(), strict=True)])


def rows_of(rows: Any, width: int, name: str) -> list[tuple[Any, ...]]:
    """The rows of a data frame or of any iterable, each with that many values."""
    if hasattr(rows, "columns"):
        rows = zip(*(column.to_pylist() for column in as_table(rows, name).columns), strict=True)
    listed = [tuple(row) if isinstance(row, Iterable) and not isinstance(row, str) else (row,) for row in rows]
    for number, row in enumerate(listed, 1):
        has_gap = any(cell is None or cell != cell for cell in row)  # only NaN differs from itself
        if len(row) != width or has_gap:
            raise InputError(f"{name}, row {number}: expected {plural(width, 'value')}, found {row}")
    return listed


def under_header(header: Sequence[str] | None, tables: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """The tables with these titles. Where there is none, an empty one, so that the titles still get written."""
    is_empty = True
    for table in tables:
        is_empty = False
        yield table if header is None else table.rename_columns(list(header))
    if is_empty:
        yield pa.table(dict.fromkeys(header or (), arrays.texts([])))


def text_sheet(table: pa.Table, name: str) -> Sheet:
    """Every column as text, with an empty text for a null."""
    columns = [_texts(column, title, name) for column, title in zip(table.columns, table.column_names, strict=True)]
    return Sheet(pa.table(columns, table.column_names), name)


def typed_sheet(table: pa.Table, name: str, layout: Layout) -> Sheet:
    """A sheet of nodes or edges, whose properties keep their types."""
    header = tuple(table.column_names)
    names, columns, typed = layout.column_names(header, name), [], {}
    for column, title, role in zip(table.columns, header, names, strict=True):
        is_property = bool(layout.names) and not layout.is_role(role)
        if not is_property or values.is_text(column.type) or pa.types.is_null(column.type):
            columns.append(_texts(column, title, name))
        else:
            typed[role] = arrays.whole(column)
            columns.append(values.blank_for_null(values.cell_text(column)))
    return Sheet(pa.table(columns, names), name, header=header, typed=typed).without_empty_rows()


def _casts_to_text(kind: pa.DataType) -> bool:
    """Arrow has no text for a nested value, and would take the bytes of a UUID for text."""
    return not pa.types.is_nested(kind) and values.type_name(kind) != "extension<arrow.uuid>"


def _texts(column: pa.ChunkedArray, title: str, name: str) -> pa.ChunkedArray:
    kind = column.type
    if values.is_list(kind) and _casts_to_text(kind.value_type):
        column = pc.binary_join(column.cast(pa.large_list(arrays.TEXT)), arrays.text("|"))
    elif not _casts_to_text(kind):
        column = pa.chunked_array([values.cell_text(column)])
    elif pa.types.is_floating(kind):
        column = _float_texts(column)
    try:
        return pc.fill_null(column.cast(arrays.TEXT), arrays.text(""))
    except pa.ArrowNotImplementedError:
        return arrays.chained([arrays.texts("" if cell is None else str(cell) for cell in column.to_pylist())])
    except pa.ArrowInvalid:
        raise InputError(f"{name}: the column {title} holds bytes that are not UTF-8") from None


def _float_texts(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """pandas turns a column of integers with gaps into floats. So 7.0 is `7`, and NaN is absent."""
    numbers = column.cast(pa.float64())
    is_whole = pc.and_(pc.equal(pc.floor(numbers), numbers), pc.less(pc.abs(numbers), float(_LARGEST_WHOLE_FLOAT)))
    integers = pc.if_else(is_whole, numbers, 0.0).cast(pa.int64()).cast(arrays.TEXT)
    texts = pc.if_else(is_whole, integers, column.cast(arrays.TEXT))
    return pc.if_else(pc.is_nan(numbers), None, texts)
