"""Excel workbooks: a sheet of edges, and perhaps one called `nodes`."""

from __future__ import annotations

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import IO, Any

import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError, LimitError, RelsimError, listed, notify, optional_module, plural
from relsim_logic.data import flat, streams
from relsim_logic.data.frames import under_header
from relsim_logic.data.headers import Layout, find_header
from relsim_logic.data.sheets import Sheet, Sheets, sheet_of, warn_of_unknown_header
from relsim_logic.data.source import Source
from relsim_logic.data.store import Store

_MOST_ROWS, _LONGEST_CELL = 1_048_576, 32_767
_ROWS_LOOKED_AT = 50
# Control characters, what Excel would read as its own escape, and the spaces that reading strips.
UNWRITABLE = r"[\x00-\x08\x0b-\x1f\x{fffe}\x{ffff}]|_x[0-9A-Fa-f]{4}_|x005F_|^ | $|^\s+$"
_FORMULA = re.compile(rb"<(\w+:)?f[\s>/]")
_ASKS_FOR_CALCULATION = re.compile(rb'\sfullCalcOnLoad="(1|true)"')
_Rows = list[tuple[int, list[Any]]]


def read(source: Source) -> Sheets:
    data, name, layout = source.data, source.name, source.layout
    pages = _pages(data, name)
    nodes, is_of_nodes = [], "id" in layout.required
    for title in list(pages):
        if _is(title, "nodes"):
            node_layout = layout if is_of_nodes else source.node_layout
            nodes.append(_sheet(pages.pop(title), f"{name}, sheet {title}", node_layout))
    if is_of_nodes and nodes:
        return nodes, []
    titles = _titles_of_edges(pages)
    if len(titles) > 1:
        raise InputError(f"{name} has several sheets: {listed(titles)}", "call the one with the edges 'edges'")
    return [_sheet(pages[title], f"{name}, sheet {title}", layout) for title in titles], nodes


def first_rows_if_it_says(source: Source, text: re.Pattern[bytes]) -> list[list[str]]:
    """Of the sheet of edges. A look for the text spares most workbooks a second parsing."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(source.data))
        if _is_too_large(archive) or not _any_member_matches(archive, text):
            return []
    except Exception:  # `read` says what is wrong with the file
        return []
    pages = {title: rows for title, rows in _pages(source.data, source.name).items() if not _is(title, "nodes")}
    titles = _titles_of_edges(pages)
    rows = pages[titles[0]] if titles else []
    return [list(map(str, cells)) for _, cells in rows[:_ROWS_LOOKED_AT]]


def _titles_of_edges(pages: dict[str, _Rows]) -> list[str]:
    return [title for title in pages if _is(title, "edges")] or list(pages)


def _is_too_large(archive: zipfile.ZipFile) -> bool:
    return sum(member.file_size for member in archive.infolist()) > streams.size_limit()


def _is(title: str, kind: str) -> bool:
    return title.strip().lower() == kind


@dataclass(frozen=True)
class _Unknown:
    """A cell that is not empty, and yet has no value."""

    what: str
    remedy: str

    def __str__(self) -> str:
        return ""


_UNCALCULATED = _Unknown("a formula with no stored value", "recalculate the workbook in a spreadsheet, and save it")


def _pages(data: bytes, name: str) -> dict[str, _Rows]:
    openpyxl = optional_module("openpyxl", "xlsx")
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if _is_too_large(archive):
            raise streams.too_large(name)
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles and the like
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            formulas = {}
            if _any_member_matches(archive, _FORMULA):  # openpyxl gives either values or formulas in one pass
                written = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
                formulas = {page.title: _formula_cells(page) for page in written.worksheets}
            is_stale = bool(formulas) and _any_member_matches(archive, _ASKS_FOR_CALCULATION)
            pages = {page.title: list(_rows(page, formulas.get(page.title, ()), is_stale)) for page in book.worksheets}
            return {title: rows for title, rows in pages.items() if rows}
    except RelsimError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, XML and its own parsing through
        raise InputError(f"{name}: the workbook is damaged, or is not xlsx ({error})") from None


def _any_member_matches(archive: zipfile.ZipFile, pattern: re.Pattern[bytes]) -> bool:
    return any(pattern.search(archive.read(member)) for member in archive.namelist() if member.endswith(".xml"))


def _formula_cells(page: Any) -> set[tuple[int, int]]:
    page.reset_dimensions()
    return {(cell.row, cell.column) for row in page.iter_rows() for cell in row if cell.data_type == "f"}


def _rows(page: Any, formulas: Container[tuple[int, int]], is_stale: bool) -> Iterator[tuple[int, list[Any]]]:
    page.reset_dimensions()  # some programs state a wrong size, and rows would be cut off
    for number, row in enumerate(page.iter_rows(), 1):
        cells = [
            _result(cell, is_stale) if (number, column) in formulas else _value(cell)
            for column, cell in enumerate(row, 1)
        ]
        if any(cell != "" for cell in cells):
            yield number, cells


def _result(formula: Any, is_stale: bool) -> Any:
    """A library that cannot calculate stores nothing, or stores 0 and asks for a calculation, as XlsxWriter does."""
    is_empty_text = formula.data_type == "str"
    if formula.value is None and not is_empty_text:
        return _UNCALCULATED
    if is_stale and formula.data_type == "n" and formula.value == 0:
        return _UNCALCULATED
    return _value(formula)


def _value(cell: Any) -> Any:
    """Text as the sheet shows it. A date stays one, as it may be an id that the spreadsheet changed."""
    value = cell.value
    if cell.data_type == "e":
        return _Unknown(f"the error {value}", "mend the cell, or remove its row")
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) or (isinstance(value, float) and value.is_integer()):
        digits = str(int(value))
        shows_leading_zeros = re.fullmatch("0+", cell.number_format)
        return digits.zfill(len(cell.number_format)) if shows_leading_zeros else digits
    if value is None:
        return ""
    return value if isinstance(value, datetime.date) else str(value).strip(" ")


def _sheet(rows: _Rows, name: str, layout: Layout) -> Sheet:
    used = sorted({at for _, cells in rows for at, cell in enumerate(cells) if cell != ""})
    lines = [number for number, _ in rows]
    cells = [[row[at] if at < len(row) else "" for at in used] for _, row in rows]
    names, header = find_header([list(map(str, row)) for row in cells[:_ROWS_LOOKED_AT]], layout, name, lines)
    first = 0 if header is None else header + 1
    _check_values(zip(lines[first:], cells[first:], strict=True), names, name, layout)
    table = sheet_of(name, names, [list(map(str, row)) for row in cells[first:]]).table
    titles = () if header is None else tuple(map(str, cells[header]))
    sheet = Sheet(table, name, lambda row: f"row {lines[first + row]}", titles)
    if header is None:
        warn_of_unknown_header(sheet, layout)
    return sheet


def _check_values(rows: Iterable[tuple[int, list[Any]]], names: list[str], name: str, layout: Layout) -> None:
    """A role's cell must be text. Elsewhere, a cell without a value gets a notice."""
    left_empty = []
    for line, row in rows:
        for title, cell in zip(names, row, strict=True):
            if isinstance(cell, _Unknown):
                cause = f"{name}, row {line}: the {title} is {cell.what}"
                if layout.is_role(title) or not layout.names:
                    raise InputError(cause, cell.remedy)
                left_empty.append(cause)
            elif title in layout.required and not isinstance(cell, str):
                hint = "spreadsheets turn ids such as SEPT2 into dates; format the column as text, and enter it again"
                raise InputError(f"{name}, row {line}: the {title} is a date ({cell})", hint)
    if left_empty:
        notify(f"{left_empty[0]}; read {plural(len(left_empty), 'cell')} without a value as empty")


def write_graph(file: IO[bytes], store: Store, base: str | None) -> None:
    as_text = flat.ValueTypes.TEXT
    _write_pages(file, {"edges": [flat.edge_table(store, as_text)], "nodes": [flat.node_table(store, as_text)]})


def write_rows(file: IO[bytes], header: Sequence[str] | None, tables: Iterable[pa.Table]) -> None:
    _write_pages(file, {"rows": under_header(header, tables)})


def _write_pages(file: IO[bytes], pages: Mapping[str, Iterable[pa.Table]]) -> None:
    openpyxl = optional_module("openpyxl", "xlsx")
    checked = {title: _writable(tables) for title, tables in pages.items()}
    book = openpyxl.Workbook(write_only=True)
    for title, table in checked.items():
        page = book.create_sheet(title)
        for row in (table.column_names, *zip(*(column.to_pylist() for column in table.columns), strict=True)):
            cells = [openpyxl.cell.WriteOnlyCell(page, None if value == "" else value) for value in row]
            for cell in cells:
                if isinstance(cell.value, str):
                    cell.data_type = "s"  # or =1+1 would be a formula
            page.append(cells)
    # A zip archive whose write fails tries again when it is collected, and prints a traceback.
    whole = io.BytesIO()
    book.save(whole)
    file.write(whole.getbuffer())


def _writable(tables: Iterable[pa.Table]) -> pa.Table:
    parts, rows = [], 0
    for table in tables:
        parts.append(table)
        rows += len(table)
        if rows >= _MOST_ROWS:
            raise LimitError(f"a sheet holds {_MOST_ROWS:,} rows, and there are more", "write CSV or Parquet")
        texts = [column for column in table.columns if column.type == arrays.TEXT]
        for column in (arrays.texts(table.column_names), *texts):
            arrays.refuse_matching(column, UNWRITABLE, "xlsx")
            if _overfills_a_cell(column):
                raise LimitError(f"a cell holds {_LONGEST_CELL:,} characters, and a text is longer", "write CSV")
    return pa.concat_tables(parts)


def _overfills_a_cell(column: pa.Array | pa.ChunkedArray) -> bool:
    """Excel counts UTF-16 code units. A text has at least as many bytes, so only those with many bytes are counted."""
    long_rows = (arrays.lengths(column) > _LONGEST_CELL).nonzero()[0]
    texts = (column[row].as_py() for row in long_rows.tolist())
    return any(len(text.encode("utf-16-le")) // 2 > _LONGEST_CELL for text in texts)
