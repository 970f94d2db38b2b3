"""CSV and TSV as people save them.

Quotes count as quoting only where they wrap a whole field, and spaces around a field that is not
quoted are not part of it.

There are two parsers. `_rows` is ours: it is slow, knows each row's line, and reads the first rows to
find the separator and the header. pyarrow reads the rest in batches, with the quotes first rewritten so
that the two agree.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa
from pyarrow import csv

from relsim_logic.base import arrays, deadline
from relsim_logic.base import compute as pc
from relsim_logic.base.errors import InputError, LimitError
from relsim_logic.base.limits import MAX_LINE_BYTES
from relsim_logic.data import coded
from relsim_logic.data.headers import Layout, find_header
from relsim_logic.data.sheets import Sheet, warn_of_unknown_header
from relsim_logic.data.streams import as_utf8, lines_of

_SEPARATORS = ("\t", ",", ";", "|", " ")
_SAMPLE_ROWS = 50
_BATCH_BYTES = 16 << 20
_SMALL_BLOCK, _LARGE_BLOCK = 128 << 10, 4 * MAX_LINE_BYTES
_BYTES_WORTH_CODING = 64 << 20
QUOTED = rb'"(?:[^"]++|"")*+"'


@dataclass(frozen=True)
class Row:
    line: int
    offset: int
    end: int
    cells: list[str]


def read_delimited(data: bytes, name: str, layout: Layout, separator: str | None = None) -> Sheet:
    """Read a table. `separator` is the likeliest one; for a layout without roles, the only one."""
    data = checked_text(data, name)
    declared, start = declared_separator(data)
    if declared:
        separator = declared
    elif layout.required:
        separator = _likeliest_separator(data, layout, separator)
    separator = separator or ","
    sample = list(islice(_rows(data, separator, start), _SAMPLE_ROWS))
    if not sample:
        return Sheet(pa.table(dict.fromkeys(layout.required, arrays.texts([]))), name)
    names, header = find_header([row.cells for row in sample], layout, name, [row.line for row in sample])
    if header is None:
        start, rows = sample[0].offset, sample
    else:
        start, rows = sample[header].end, sample[header + 1 :]
    is_whole_file = len(sample) < _SAMPLE_ROWS
    if is_whole_file and separator != "\t" and all(len(row.cells) == len(names) for row in rows):
        table = _small_table(names, rows)
        sheet = Sheet(table, name, lambda row: f"line {rows[row].line}")
    else:
        sheet = _parse(data, start, separator, names, name)
    if header is not None:
        return replace(sheet, header=tuple(sample[header].cells))
    if layout.required:
        warn_of_unknown_header(sheet, layout)
    return sheet


def _small_table(names: list[str], rows: Sequence[Row]) -> pa.Table:
    cells = arrays.texts([row.cells[at] for at in range(len(names)) for row in rows])
    return pa.Table.from_arrays([cells.slice(at * len(rows), len(rows)) for at in range(len(names))], names)


def checked_text(data: bytes, name: str) -> bytes:
    """The bytes as UTF-8."""
    data = as_utf8(data, name)
    if b"\0" in data[:4096]:
        raise InputError(
            f"{name} holds a NUL byte, so it is not a text file", "remove that, or give it the extension of its format"
        )
    _require_short_lines(data, name)
    return data


def declared_separator(data: bytes) -> tuple[str | None, int]:
    """The separator that Excel's `sep=` line names, and where the table starts."""
    declared = re.match(rb'"?sep=([\x01-\x7f])"?[\t,;]*(?:\r\n?|\n)', data, re.I)
    return (declared[1].decode(), declared.end()) if declared else (None, 0)


def read_unquoted(data: bytes, name: str, separator: str, header: bool) -> Sheet:
    """Read a table as Soufflé does: quotes and spaces are part of a value."""
    lines = lines_of(data, name)
    filled = np.flatnonzero(arrays.lengths(lines))
    if header:
        filled = filled[1:]
    cells = pc.split_pattern(arrays.take(lines, filled), separator)
    widths = arrays.to_numpy(pc.list_value_length(cells))
    width = int(widths[0]) if len(widths) else 0
    flat = cells.flatten()
    if (widths != width).any():
        row = (widths != width).argmax()
        raise InputError(f"{name}, line {filled[row] + 1}: expected {width} columns, found {widths[row]}")
    columns = {str(at): arrays.take(flat, np.arange(at, len(flat), width)) for at in range(width)}
    return Sheet(pa.table(columns), name, lambda row: f"line {filled[row] + 1}")


def _require_short_lines(data: bytes, name: str) -> None:
    at = 0
    while len(data) - at > MAX_LINE_BYTES:
        stop = at + MAX_LINE_BYTES + 1
        last_break = data.rfind(b"\n", at, stop)
        if last_break < 0:
            last_break = data.rfind(b"\r", at, stop)
        if last_break < 0:
            line = data.count(b"\n", 0, at) + 1
            raise LimitError(f"{name}, line {line}: the line is longer than {MAX_LINE_BYTES >> 20} MB")
        at = last_break + 1


class _Fit(NamedTuple):
    """How well a separator suits a file's first rows. An earlier field outweighs the later ones."""

    finds_header: bool
    splits_rows: bool
    is_usual: bool
    share_of_even_rows: float


def _likeliest_separator(data: bytes, layout: Layout, usual: str | None) -> str:
    def fit(separator: str) -> _Fit:
        rows = [row.cells for row in islice(_rows(data, separator, 0), _SAMPLE_ROWS)]
        if not rows:
            return _Fit(False, False, separator == usual, 0)
        width, times = Counter(map(len, rows)).most_common(1)[0]
        splits = width >= max(2, len(layout.required))
        if separator == " " and width != len(layout.required):  # spaces also stand within values
            splits = False
        if splits:
            finds_header = any(layout.is_header(cells) for cells in rows)
        else:
            finds_header = separator != " " and any(len(cells) > 1 and layout.is_header(cells) for cells in rows)
        return _Fit(finds_header, splits, separator == usual, times / len(rows))

    if usual:
        usual_fit = fit(usual)
        if usual_fit.finds_header and usual_fit.splits_rows:
            return usual
    return max(_SEPARATORS, key=fit)


@cache
def field_pattern(separator: str, is_padded: bool) -> re.Pattern[bytes]:
    """One field. Its groups are the quoted text, or else the plain text, and then what ends the field."""
    mark = re.escape(separator.encode())
    pad = b" *+" if is_padded else b""
    ends = rb"(%s|\r\n?|\n|\Z)" % mark
    return re.compile(rb"%s(?:(%s)%s|([^%s\r\n]*+))%s" % (pad, QUOTED, pad, mark, ends))


def _field(separator: str) -> re.Pattern[bytes]:
    return field_pattern(separator, is_padded=separator != " ")


def with_quotes(text: bytes) -> bytes:
    return b'"%s"' % text.replace(b'"', b'""')


def _rows(data: bytes, separator: str, start: int) -> Iterator[Row]:
    """The rows that are not empty, one by one: for a file's first lines, and to place an error."""
    line, cells, begin = data.count(b"\n", 0, start) + 1, [], start
    for match in _field(separator).finditer(data, start):
        quoted, plain, end = match.groups()
        cell = quoted[1:-1].replace(b'""', b'"') if quoted else plain.rstrip(b" ")
        cells.append(cell.decode())
        if end != separator.encode():
            deadline.check("reading")
            if any(cells):
                yield Row(line, begin, match.end(), cells)
            line += data.count(b"\n", begin, match.end())
            if end == b"\r":
                line += 1
            cells, begin = [], match.end()


def _plain_batches(data: bytes, start: int) -> Iterator[memoryview]:
    """Whole lines, for a file without quotes."""
    line_break = re.compile(rb"[\r\n]")
    while start < len(data):
        found = line_break.search(data, start + _BATCH_BYTES)
        stop = found.start() if found else len(data)
        # A later batch starts with a line break, or pyarrow would take a U+FEFF there for a byte-order mark.
        yield memoryview(data)[start:stop]
        start = stop


def _strictly_quoted_batches(data: bytes, start: int, separator: str) -> Iterator[bytes]:
    """Whole rows with the same fields, written so that pyarrow reads them as `_rows` does."""
    mark = re.escape(separator.encode())
    unpadded = rb'(?![" ])[^%s\r\n]*+(?<! )' % mark
    fine = re.compile(rb"(?:(?:%s|%s)(?:[%s\r\n]|\Z)){0,100000}+" % (QUOTED, unpadded, mark))
    pieces, full_at = [], start + _BATCH_BYTES
    while start < len(data):
        deadline.check("reading")
        if start < full_at:  # from there on we go field by field, to the end of the row
            run = fine.match(data, start)  # the fields that can stay as they are
            assert run, "the pattern matches the empty text"
            pieces.append(run[0])
            start = run.end()
        if start < len(data) and (match := _field(separator).match(data, start)):
            quoted, plain, end = match.groups()
            pieces += [quoted or with_quotes(plain.rstrip(b" ")), end]
            start = match.end()
            if start >= full_at and end != separator.encode():
                yield b"".join(pieces)
                pieces, full_at = [b"\n"], start + _BATCH_BYTES  # a line break, as in `_plain_batches`
    yield b"".join(pieces)


def _block_bytes(data: bytes) -> int:
    """Small blocks reuse their memory, which takes a third off reading a small file."""
    return _SMALL_BLOCK if len(data) <= _LARGE_BLOCK and b"\r" not in data else _LARGE_BLOCK


def _read_csv(body: bytes | memoryview, read: csv.ReadOptions, *options: object) -> pa.Table:
    if read.block_size < _LARGE_BLOCK:
        with suppress(pa.ArrowInvalid):  # a row may be longer than a block
            return csv.read_csv(pa.py_buffer(body), read, *options)
    read = csv.ReadOptions(column_names=read.column_names, block_size=large_block(body), use_threads=read.use_threads)
    return csv.read_csv(pa.py_buffer(body), read, *options)


def large_block(body: bytes | memoryview) -> int:
    """A size of block that holds any row. Where one ends between CR and LF, pyarrow drops the LF, even in quotes."""
    size = _LARGE_BLOCK
    while any(body[end - 1 : end + 1] == b"\r\n" for end in range(size, len(body), size)):
        size += 1
    return size


def _tables(data: bytes, start: int, separator: str, names: list[str], name: str) -> Iterator[pa.Table]:
    """The rows that are not empty, a batch at a time."""
    has_quotes = data.find(b'"', start) >= 0
    needs_trimming = not has_quotes and data.find(b" ", start) >= 0
    read = csv.ReadOptions(column_names=names, block_size=_block_bytes(data), use_threads=len(data) > _LARGE_BLOCK)
    options = (
        csv.ParseOptions(
            delimiter=separator,
            quote_char='"' if has_quotes else False,
            newlines_in_values=has_quotes,
            invalid_row_handler=lambda row: "error" if row.text.strip(separator + ' "') else "skip",
        ),
        csv.ConvertOptions(column_types=dict.fromkeys(names, arrays.TEXT), check_utf8=False),
    )
    rows_before = 0
    bodies = _strictly_quoted_batches(data, start, separator) if has_quotes else _plain_batches(data, start)
    for body in bodies:
        deadline.check("reading")
        if not re.search(rb"[^\r\n]", body):
            continue
        try:
            table = _read_csv(body, read, *options)
        except pa.ArrowInvalid as error:
            raise _ragged(data, start, separator, len(names), name) or InputError(f"{name}: {error}") from None
        if needs_trimming:
            table = pa.table([pc.ascii_trim(column, " ") for column in table.columns], names)
        table = Sheet(table, name).without_empty_rows().table
        if has_quotes and separator == "\t" and (row := swallowing_row(table)) is not None:
            place = _place(data, start, separator, rows_before + row)
            hint = "if the quotes are part of the text, save the file as CSV"
            raise InputError(f"{name}, {place}: a quote opens here and closes in a later row", hint)
        rows_before += len(table)
        yield table


def _parse(data: bytes, start: int, separator: str, names: list[str], name: str) -> Sheet:
    batches = _tables(data, start, separator, names, name)
    if len(data) >= _BYTES_WORTH_CODING and {"source", "target"} <= set(names):
        table = coded.table_of_batches(batches, names)
    else:
        table = pa.concat_tables(list(batches) or [pa.table(dict.fromkeys(names, arrays.texts([])))])
    return Sheet(table, name, _locator(data, start, separator, len(table)))


def _place(data: bytes, start: int, separator: str, row: int) -> str:
    return f"line {next(islice(_rows(data, separator, start), row, None)).line}"


def _locator(data: bytes, start: int, separator: str, rows: int) -> Callable[[int], str]:
    """Where each line is one row, the line follows from the row's number, and the bytes need not be kept."""
    stop = len(data)
    while stop > start and data[stop - 1] in b"\r\n":
        stop -= 1
    has_lone_returns = data.find(b"\r", start) >= 0 and re.compile(rb"\r(?!\n)").search(data, start)
    if has_lone_returns or data.count(b"\n", start, stop) + 1 != rows:
        return partial(_place, data, start, separator)
    first_line = data.count(b"\n", 0, start) + 1
    return lambda row: f"line {first_line + row}"


def swallowing_row(table: pa.Table) -> int | None:
    """In TSV, two stray quotes can pass for one quoted field that holds whole rows."""
    for column in table.columns:
        suspects = np.flatnonzero(arrays.matching(column, r"[\r\n]"))
        tabs = arrays.to_numpy(pc.count_substring(arrays.take(column, suspects), "\t"))
        rows = suspects[tabs >= max(1, table.num_columns - 1)]
        if len(rows):
            return int(rows[0])
    return None


def _ragged(data: bytes, start: int, separator: str, width: int, name: str) -> InputError | None:
    for row in _rows(data, separator, start):
        if len(row.cells) != width:
            hint = "fill in or remove the row"
            if len(row.cells) > width:
                called = "tab" if separator == "\t" else f"'{separator}'"
                hint = f"put a value that holds a {called} in quotes"
            return InputError(f"{name}, line {row.line}: expected {width} columns, found {len(row.cells)}", hint)
    return None


def write_delimited(file: IO[bytes], header: Sequence[str] | None, tables: Iterable[pa.Table], separator: str) -> None:
    """Write tables of text, quoting only the fields that need it."""
    if header:
        write_delimited(file, None, [pa.table([arrays.texts([name]) for name in header], header)], separator)
    for table in tables:
        for batch in table.to_batches(1 << 18):
            deadline.check("writing")
            plain = [column if column.type == arrays.TEXT else column.cast(arrays.TEXT) for column in batch.columns]
            write_fields(file, plain, [quoted_as_needed(column, separator) for column in plain], separator)


def write_fields(file: IO[bytes], plain: Sequence[pa.Array], fields: Sequence[pa.Array], separator: str) -> None:
    """Write rows, which are given both as their texts and as those are quoted."""
    has_quotes = any(before is not after for before, after in zip(plain, fields, strict=True))
    may_swallow = has_quotes and separator == "\t"
    if may_swallow and (row := swallowing_row(pa.table(plain, [""] * len(plain)))) is not None:
        cells = [column[row].as_py() for column in plain]
        raise InputError(f"the tabs and line breaks in {cells} would be ambiguous in TSV", "write CSV")
    lines = arrays.joined(arrays.joined(*fields, separator=separator), "\n")
    if len(lines) and arrays.lengths(lines).max() > MAX_LINE_BYTES:
        raise LimitError(f"a row is longer than {MAX_LINE_BYTES >> 20} MB", "write Parquet")
    file.write(arrays.raw_bytes(lines))


def quoted_as_needed(column: pa.Array, separator: str) -> pa.Array:
    data = bytes(arrays.raw_bytes(column))
    if b"\0" in data:
        arrays.refuse_matching(column, r"\x00", "a text file")
    if not any(mark in data for mark in (separator.encode(), b'"', b"\n", b"\r", b" ", b"\xef\xbb\xbf")):
        return column
    needs = pc.match_substring_regex(column, f'[{separator}\r\n"]|^[ \ufeff]| $')
    if not arrays.to_numpy(needs).any():
        return column
    return pc.if_else(needs, in_quotes(column), column)


def in_quotes(column: pa.Array) -> pa.Array:
    return arrays.joined('"', pc.replace_substring(column, '"', '""'), '"')
