"""A named table as CSV or TSV. An empty cell is null, and `""` is empty text.

A table's rows are data throughout, as a database exports them. So, unlike `delimited.py`, this passes
over no title and no space: the first row is the header, and a row of empty cells is a row of nulls.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import islice
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError, LimitError, listed, notify, plural
from relsim_logic.base.limits import MAX_COLUMNS
from relsim_logic.data import delimited, values
from relsim_logic.data.delimited import QUOTED, Row

_SEPARATORS = ",\t;|"
_SAMPLE_ROWS = 1000
_NUMBER = re.compile(r"[-+]?\d+([.,]\d+)?")
_QUOTED_TEXT = re.compile(QUOTED)
_ABOUT_THE_HEADER = "a table's first row names its columns; remove any title above it"


def read(data: bytes, name: str, separator: str) -> pa.Table:
    data = delimited.checked_text(data, name)
    declared, start = delimited.declared_separator(data)
    separator = declared or _likeliest_separator(data, separator, name)
    header = next(_rows(data, separator, start), None)
    if header is None:
        raise InputError(f"{name} is empty", "a table's first row names its columns")
    if len(header.cells) > MAX_COLUMNS:
        raise LimitError(f"{name} has more than {MAX_COLUMNS:,} columns")
    # Where the header has spaces beside its separators, the file is laid out for the eye.
    titles = _QUOTED_TEXT.sub(b"x", data[header.offset : header.end])
    is_padded = separator.encode() + b" " in titles or b" " + separator.encode() in titles
    if is_padded:
        data = data[:start] + _requoted(data, start, separator, is_padded)
        header = next(_rows(data, separator, start))
    table = _parsed(data, header, separator, name)
    return _under_titles(table, header, name)


def _likeliest_separator(data: bytes, usual: str, name: str) -> str:
    """One that the header has. Of several, the first rows choose, as in `name;price, net` with decimal commas."""
    in_header = []
    for separator in dict.fromkeys((usual, *_SEPARATORS)):
        header = next(_rows(data, separator, 0), None)
        if header is None:
            break
        line = data[header.offset : header.end]
        if _QUOTED_TEXT.fullmatch(line.rstrip(b"\r\n")):
            break
        if separator.encode() in _QUOTED_TEXT.sub(b"x", line) and len(header.cells) > 1:
            in_header.append(separator)
    if "\t" in in_header:  # nobody types a tab into a title
        return "\t"
    if len(in_header) < 2:
        return in_header[0] if in_header else usual
    fitting = [separator for separator in in_header if _fits(data, separator)]
    if len(fitting) > 1:
        cause = f"{name}: both {fitting[0]!r} and {fitting[1]!r} could separate the columns"
        raise InputError(cause, f"put the titles in quotes, or start the file with a line such as sep={fitting[1]}")
    return (fitting or in_header)[0]


def _fits(data: bytes, separator: str) -> bool:
    return len({len(row.cells) for row in islice(_rows(data, separator, 0), _SAMPLE_ROWS)}) == 1


def _rows(data: bytes, separator: str, start: int) -> Iterator[Row]:
    """The lines that are not empty, one by one: for the header, and to place an error."""
    line, cells, begin = len(data[:start].splitlines()) + 1, [], start
    for match in delimited.field_pattern(separator, is_padded=False).finditer(data, start):
        quoted, plain, end = match.groups()
        cell = quoted[1:-1].replace(b'""', b'"') if quoted else plain
        cells.append(cell.decode())
        if end != separator.encode():
            text = data[begin : match.end()]
            if text.strip(b" \r\n"):
                yield Row(line, begin, match.end(), cells)
            line, cells, begin = line + len(text.splitlines()), [], match.end()


def _requoted(data: bytes, start: int, separator: str, is_padded: bool = False) -> bytes:
    """The same fields, in quotes where they start with a quote that does not wrap them, and without their padding."""
    mark = re.escape(separator.encode())
    plain_field = rb'(?![" ])[^%s\r\n]*+(?<! )' % mark if is_padded else rb'(?!")[^%s\r\n]*+' % mark
    fine = re.compile(rb"(?:(?:%s|%s)(?:[%s\r\n]|\Z))*+" % (QUOTED, plain_field, mark))
    any_field = delimited.field_pattern(separator, is_padded)
    pieces = []
    while start < len(data):
        run = fine.match(data, start)
        assert run, "the pattern matches the empty text"
        pieces.append(run[0])
        start = run.end()
        if start < len(data) and (match := any_field.match(data, start)):
            quoted, plain, end = match.groups()
            if not quoted:
                text = plain.rstrip(b" ") if is_padded else plain
                quoted = delimited.with_quotes(text) if text else b""  # an empty field is a null
            pieces += [quoted, end]
            start = match.end()
    return b"".join(pieces)


def _parsed(data: bytes, header: Row, separator: str, name: str) -> pa.Table:
    start, names = header.end, [str(at) for at in range(len(header.cells))]
    has_quotes = data.find(b'"', start) >= 0
    # pyarrow would take a mark at the start of its input for a byte-order mark, so a line goes before it.
    body = b"\n" + (_requoted(data, start, separator) if has_quotes else data[start:])
    if start == len(data):
        return pa.table(dict.fromkeys(names, arrays.texts([])))
    try:
        table = csv.read_csv(
            pa.py_buffer(body),
            csv.ReadOptions(column_names=names, block_size=delimited.large_block(body), skip_rows=1),
            csv.ParseOptions(
                delimiter=separator,
                newlines_in_values=has_quotes,
                ignore_empty_lines=len(names) > 1,
                invalid_row_handler=lambda row: "error" if row.text.strip(" ") else "skip",
            ),
            csv.ConvertOptions(
                column_types=dict.fromkeys(names, arrays.TEXT),
                null_values=[""],
                strings_can_be_null=True,
                quoted_strings_can_be_null=False,
            ),
        )
    except pa.ArrowInvalid as error:
        raise _ragged(data, header, separator, name) or InputError(f"{name}: {error}") from None
    if has_quotes and separator == "\t" and (at := _swallowing_row(table)) is not None:
        hint = "if the quotes are part of the text, save the file as CSV"
        raise InputError(f"{name}, row {at + 1}: a quote opens here and closes in a later row", hint)
    return table


def _ragged(data: bytes, header: Row, separator: str, name: str) -> InputError | None:
    width = len(header.cells)
    for row in _rows(data, separator, header.end):
        if len(row.cells) == width:
            continue
        if len(row.cells) < width:
            hint = "fill in or remove the row"
        elif width == 1:
            hint = _ABOUT_THE_HEADER
        else:
            hint = "put a value that holds the separator in quotes"
        return InputError(f"{name}, line {row.line}: expected {plural(width, 'column')}, found {len(row.cells)}", hint)
    return None


def _swallowing_row(table: pa.Table) -> int | None:
    return delimited.swallowing_row(pa.table(list(map(values.blank_for_null, table.columns)), table.column_names))


def _under_titles(table: pa.Table, header: Row, name: str) -> pa.Table:
    """A column with no title and no value is what a separator at the end of each line leaves."""
    titles = header.cells
    kept = [at for at, title in enumerate(titles) if title or table.column(at).null_count < len(table)]
    for at in kept or [0]:
        if not titles[at]:
            is_index = at == 0 and len(titles) > 1 and all(titles[1:])
            hint = "name it, or save the table without its index or row names" if is_index else _ABOUT_THE_HEADER
            raise InputError(f"{name}, line {header.line}: column {at + 1} has no name", hint)
        if titles[at] in titles[:at]:
            raise InputError(f"{name}, line {header.line}: two columns are called '{titles[at]}'")
    if _NUMBER.fullmatch(titles[0]):
        notify(f"{name}: the first row ({listed(titles, 5)}) was read as the header; if it is data, add a header")
    if all(column.null_count for column in table.columns):
        is_filled = np.any([values.present(column) for column in table.columns], axis=0)
        if empty := len(table) - int(is_filled.sum()):
            notify(f"{name} has {plural(empty, 'empty row')}, read as a row of nulls")
    return table.select(kept).rename_columns([titles[at] for at in kept])


def write(file: IO[bytes], table: pa.Table, separator: str) -> None:
    titles = arrays.texts(table.column_names)
    may_mislead = pc.match_substring_regex(titles, "(?i)[,\t;|]|^sep=")
    header = pc.if_else(may_mislead, delimited.in_quotes(titles), delimited.quoted_as_needed(titles, separator))
    file.write((separator.join(header.to_pylist()) + "\n").encode())
    for batch in table.to_batches(1 << 18):
        texts = [values.as_text(column) for column in batch.columns]
        plain = [values.blank_for_null(column) for column in texts]
        fields = [_quoted(title, column, separator) for title, column in zip(batch.column_names, plain, strict=True)]
        for at, column in enumerate(texts):
            is_empty = (arrays.lengths(plain[at]) == 0) & values.present(column)
            if is_empty.any():
                fields[at] = pc.if_else(arrays.to_arrow(is_empty), arrays.text('""'), fields[at])
        delimited.write_fields(file, plain, fields, separator)


def _quoted(title: str, column: pa.Array, separator: str) -> pa.Array:
    try:
        return delimited.quoted_as_needed(column, separator)
    except InputError as error:
        raise InputError(f"in the column {title}, {error.cause}", error.hint) from None
