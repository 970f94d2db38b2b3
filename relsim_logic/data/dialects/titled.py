"""Text tables whose header a dialect knows by its own marks, with their columns still under the file's titles."""

from __future__ import annotations

import csv
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.errors import InputError, notify, plural
from relsim_logic.data import streams
from relsim_logic.data.delimited import QUOTED, checked_text, read_delimited, with_quotes
from relsim_logic.data.formats.registry import Holds, holds
from relsim_logic.data.headers import ROWS
from relsim_logic.data.listing import is_about_the_data
from relsim_logic.data.sheets import Sheet

# In a file's name. Gephi saves `NAME [Nodes].csv`.
OF_NODES = re.compile(r"(?i)(^|[-_.])(nodes?\d*|vertices)($|[-_.])|\[nodes\]$")
_SEPARATORS = ",\t;|"
_MOST_LINES_ABOVE = 20
_MOST_CELLS_OF_A_TITLE = 2


@dataclass(frozen=True)
class Header:
    titles: tuple[str, ...]
    separator: str
    lines_above: int = 0


def is_text_table(file: Path) -> bool:
    return streams.split_name(file).extension in ("csv", "tsv", "tab", "txt") and not is_about_the_data(file)


def is_named_nodes(file: Path) -> bool:
    stem, extension, _ = streams.split_name(file)
    return holds(extension, Holds.ROWS) and bool(OF_NODES.search(stem))


def header_in(start: str, is_header: Callable[[Sequence[str]], bool]) -> Header | None:
    """The header among a file's first lines. Only comments and titles may stand above it."""
    lines = start.split("\n", _MOST_LINES_ABOVE)[:_MOST_LINES_ABOVE]
    found = [header for separator in _SEPARATORS if (header := _header_by(separator, lines, is_header))]
    return max(found, key=lambda header: len(header.titles), default=None)


def _header_by(separator: str, lines: list[str], is_header: Callable[[Sequence[str]], bool]) -> Header | None:
    for number, line in enumerate(lines):
        if line.startswith("#"):
            continue
        cells = _cells(line, separator)
        is_unsplit = len(cells) == 1 and any(other in line for other in _SEPARATORS)
        if not is_unsplit and is_header(cells):
            return Header(tuple(cells), separator, number)
        if len([cell for cell in cells if cell]) > _MOST_CELLS_OF_A_TITLE:
            break
    return None


def _cells(line: str, separator: str) -> list[str]:
    quote = "'" if line.startswith("'") else '"'
    try:
        cells = next(csv.reader([line], delimiter=separator, quotechar=quote, skipinitialspace=True), [])
    except csv.Error:  # not text, so no header
        return []
    return [cell.strip() for cell in cells]


def below(header: Header, data: bytes, name: str) -> bytes:
    """The rows as UTF-8. Empty lines stand for the header and what is above it, so that each row keeps its line."""
    data = checked_text(data, name)
    count = header.lines_above + 1
    top = re.match(rb"((?:[^\r\n]*(?:\r\n?|\n)){%d})[^\r\n]*(?:\r\n?|\n)?" % header.lines_above, data)
    assert top, "the header was found in these lines"
    if re.search(rb"\w", re.sub(rb"(?i)sep=", b"", top[1])):
        notify(f"{name}: the text above the header in line {count} was passed over")
    return b"\n" * count + data[top.end() :]


def sheet_under(header: Header, rows: bytes, name: str) -> Sheet:
    """Rows that each have a cell for every title. Titles may repeat, so the columns are known by their places."""
    width = len(header.titles)
    names = [f"column {at + 1}" for at in range(width)]
    sheet = read_delimited(rows, name, ROWS, header.separator)
    if not len(sheet.table):
        return Sheet(pa.table(dict.fromkeys(names, arrays.texts([]))), name, header=header.titles)
    if sheet.table.num_columns != width:
        raise sheet.error(0, f"expected {width} columns, found {sheet.table.num_columns}")
    return Sheet(sheet.table.rename_columns(names), name, sheet.locate, header.titles)


def sheet_of_uneven_rows(header: Header, rows: bytes, name: str, has_quoting: bool) -> Sheet:
    """As `sheet_under`, but a row may leave out its last cells.

    A dialect without quoting has it all the same after a spreadsheet has saved the file. So quotes are taken
    as text only where the file cannot be read otherwise.
    """
    with suppress(InputError):  # a fault that is not mended below is met again there
        sheet = sheet_under(header, rows, name)
        if has_quoting or b'"' not in rows or not _has_a_row_in_a_cell(sheet, header.separator):
            return sheet
    if not has_quoting:
        rows = _with_quotes_as_text(rows, header.separator)
    return sheet_under(header, _filled_up(header, rows, name), name)


def _has_a_row_in_a_cell(sheet: Sheet, separator: str) -> bool:
    """Two stray quotes can pass for one quoted cell that holds the rows between them."""
    for column in sheet.table.columns:
        broken = column.filter(pc.match_substring_regex(column, r"[\r\n]"))
        if (arrays.to_numpy(pc.count_substring(broken, separator)) >= sheet.table.num_columns - 1).any():
            return True
    return False


def _with_quotes_as_text(rows: bytes, separator: str) -> bytes:
    def quoted(cell: re.Match[bytes]) -> bytes:
        return cell[0] if re.fullmatch(QUOTED, cell[0].strip(b" ")) else with_quotes(cell[0])

    mark = re.escape(separator.encode())
    return re.sub(rb'(?<![^%s\r\n]) *"[^%s\r\n]*' % (mark, mark), quoted, rows)


def _filled_up(header: Header, rows: bytes, name: str) -> bytes:
    separator = header.separator.encode()
    mark = re.escape(separator)
    quoted = rb"(?<![^%s\r\n]) *+%s *+(?![^%s\r\n])" % (mark, QUOTED, mark)
    cell = rb"(?:%s|[^%s\r\n]*+)" % (quoted, mark)
    quoted_cells = re.compile(quoted)
    short_rows = []

    def filled(row: re.Match[bytes]) -> bytes:
        bare = quoted_cells.sub(b"", row[0]) if b'"' in row[0] else row[0]
        missing = len(header.titles) - 1 - bare.count(separator)
        if missing <= 0 or not row[0].strip(separator + b" "):
            return row[0]
        short_rows.append(row.start())
        return row[0] + separator * missing

    result = re.sub(rb"(?=[^\r\n])%s(?:%s%s)*+" % (cell, mark, cell), filled, rows)
    if short_rows:
        line = rows.count(b"\n", 0, short_rows[0]) + 1
        notify(
            f"{name}: cells are missing from {plural(len(short_rows), 'row')}, first in line {line}; "
            f"they were taken to be the last ones, so check that no other is left out"
        )
    return result
