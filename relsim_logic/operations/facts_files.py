"""The file of an `.input` line, read as Soufflé reads it."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.errors import InputError, notify
from relsim_logic.data.delimited import checked_text
from relsim_logic.data.sheets import Sheet
from relsim_logic.language.syntax.souffle.directives import TextFile

_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')


def read_facts(data: bytes, name: str, file: TextFile) -> Sheet:
    cells, numbers, is_empty = _rows(checked_text(data, name), name, file)
    is_kept = ~is_empty | file.keeps_empty_lines
    if file.header:
        is_kept[:1] = False
    if not file.columns:
        return Sheet(arrays.table_without_columns(int(is_kept.sum())), name)
    widths = arrays.to_numpy(pc.list_value_length(cells))
    starts = (np.cumsum(widths) - widths)[is_kept]
    widths, numbers = widths[is_kept], numbers[is_kept]
    needed = max(file.columns) + 1
    if (widths < needed).any():
        row = (widths < needed).argmax()
        raise InputError(f"{name}, line {numbers[row]}: expected {needed} columns, found {widths[row]}")
    if file.columns == tuple(range(needed)) and (widths > needed).any():
        line = numbers[(widths > needed).argmax()]
        notify(f"{name}, line {line}: {file.relation} takes only the first {needed} columns, as in Soufflé")
    flat = pc.list_flatten(cells)
    columns = {str(at): arrays.take(flat, starts + column) for at, column in enumerate(file.columns)}
    return Sheet(pa.table(columns), name, lambda row: f"line {numbers[row]}")


def _rows(text: bytes, name: str, file: TextFile) -> tuple[pa.Array, arrays.Array, arrays.Array]:
    """For each row, the list of its cells, the number of its line, and whether that line is empty."""
    if file.is_quoted and b'"' in text:
        rows, numbers = _quoted_rows(text.decode(), name, file.delimiter)
        return _as_lists(rows), numbers, np.zeros(len(rows), bool)
    lines = _lines(text)
    if "," in file.delimiter and not file.is_quoted and (b"[" in text or b"]" in text):
        numbered = enumerate(lines.to_pylist(), 1)
        cells = _as_lists([_beside_records(line, file.delimiter, f"{name}, line {at}") for at, line in numbered])
    else:
        cells = pc.split_at(lines, file.delimiter)
    return cells, np.arange(1, len(lines) + 1), arrays.lengths(lines) == 0


def _lines(text: bytes) -> pa.Array:
    """A line ends with a line feed, perhaps after a carriage return. The last one need not."""
    if b"\r" in text:
        text = re.sub(rb"\r(\n|\Z)", b"\n", text)
    offsets = pa.py_buffer(np.array([0, len(text)], np.int64))
    whole = pa.Array.from_buffers(arrays.TEXT, 1, [None, offsets, pa.py_buffer(text)])
    lines = pc.list_flatten(pc.split_at(whole, "\n"))
    return lines[:-1] if text[-1:] in (b"\n", b"") else lines


def _as_lists(rows: list[list[str]]) -> pa.Array:
    offsets = arrays.to_arrow(np.cumsum([0, *map(len, rows)], dtype=np.int64))
    return pa.LargeListArray.from_arrays(offsets, arrays.texts(cell for row in rows for cell in row))


def _beside_records(line: str, delimiter: str, place: str) -> list[str]:
    """The cells of a line, where a comma between square brackets belongs to a record."""
    cells: list[str] = []
    depth = 0
    for part in line.split(delimiter):
        if depth:
            cells[-1] += delimiter + part
        else:
            cells.append(part)
        depth += part.count("[") - part.count("]")
    if depth:
        raise InputError(f"{place}: the square brackets do not match")
    return cells


def _quoted_rows(text: str, name: str, delimiter: str) -> tuple[list[list[str]], arrays.Array]:
    """The rows by RFC 4180, each with the number of its first line."""
    ending = re.compile(rf"({re.escape(delimiter)})|\r?\n|\r?\Z")
    rows: list[list[str]] = []
    numbers, at, line = [], 0, 1
    while at < len(text):
        rows.append([])
        numbers.append(line)
        while True:
            quoted = _QUOTED.match(text, at)
            end = ending.match(text, quoted.end()) if quoted else ending.search(text, at)
            if end is None or (not quoted and text.startswith('"', at)):
                raise InputError(f"{name}, line {line}: a quote is never closed, or text follows it")
            rows[-1].append(quoted[1].replace('""', '"') if quoted else text[at : end.start()])
            line += text.count("\n", at, end.end())
            at = end.end()
            if not end[1]:
                break
    return rows, np.array(numbers)
