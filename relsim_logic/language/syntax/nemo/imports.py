"""The rows of an imported file, as Nemo reads them. Where Nemo drops a row in silence, we give a notice."""

from __future__ import annotations

import csv
import gzip
import io
import json
import re
import zlib
from collections.abc import Callable, Iterator
from functools import cache, partial
from itertools import islice
from typing import Any

from relsim_logic.base import files, limits
from relsim_logic.base.errors import LimitError, notify, plural
from relsim_logic.language.functions import Texts
from relsim_logic.language.syntax.nemo import rdf, values
from relsim_logic.language.syntax.nemo.transfers import RDF_EXTENSIONS, Transfer

_READERS: dict[str, Callable[[str], str | None]] = {
    "any": values.guessed,
    "string": values.string,
    "int": partial(values.typed, datatype=values.INTEGER),
    "double": partial(values.typed, datatype=values.DOUBLE),
}
_NOT_UNICODE = re.compile("[\ud800-\udfff]")
_BYTES_IN_MEMORY = 10  # for each byte of a file


def imported(transfer: Transfer, path: str, blanks: Iterator[int]) -> list[Texts]:
    """`blanks` numbers the blank nodes of RDF, of which each file has its own."""
    data = _content(transfer, path)
    if transfer.kind == "json":
        return _json_rows(transfer, data, path)
    if transfer.kind in RDF_EXTENSIONS:
        rows = list(_until(rdf.rows_of(transfer, data, blanks), transfer.limit))
    else:
        rows = list(_delimited_rows(transfer, data, path))
    if dropped := rows.count(None):
        cause = "Nemo leaves out what is malformed, or does not fit the columns' number and formats"
        notify(f"{path}: {plural(dropped, 'row')} of {len(rows):,} left out; {cause}")
    return [row for row in rows if row is not None]


def _until(rows: Iterator[Texts | None], limit: int | None) -> Iterator[Texts | None]:
    """In RDF, rows that are left out do not count towards the limit."""
    if limit == 0:
        return
    kept = 0
    for row in rows:
        yield row
        if row is not None:
            kept += 1
            if kept == limit:
                return


def _content(transfer: Transfer, path: str) -> bytes:
    most = limits.memory_budget() // _BYTES_IN_MEMORY
    chunks, size = [], 0
    with files.reading(path) as file:
        stream = gzip.GzipFile(fileobj=file) if transfer.is_gzip else file
        try:
            while size <= most and (chunk := stream.read(1 << 20)):
                chunks.append(chunk)
                size += len(chunk)
        except (EOFError, zlib.error) as error:
            raise transfer.error(f"{path}: cannot unpack: {error}") from None
    if size > most:
        raise LimitError(f"{path} holds more than {limits.size_text(most)}", "raise the limit with --memory")
    return b"".join(chunks)


def _delimited_rows(transfer: Transfer, data: bytes, path: str) -> Iterator[Texts | None]:
    text = data.decode("utf-8-sig", "surrogateescape")
    is_broken = bool(_NOT_UNICODE.search(text))
    lines = io.StringIO(text, newline="")
    quoting: Any = csv.QUOTE_MINIMAL if transfer.has_quotes else csv.QUOTE_NONE
    records = csv.reader(lines, delimiter=transfer.delimiter, quoting=quoting)
    readers = [(at, cache(_READERS[column])) for at, column in enumerate(transfer.columns) if column != "skip"]
    read = 0
    try:
        for cells in islice(filter(None, records), 1 if transfer.has_header else 0, None):
            if len(cells) != len(transfer.columns) or (is_broken and _NOT_UNICODE.search("".join(cells))):
                yield None
                continue
            row = tuple([value for at, reader in readers if (value := reader(cells[at])) is not None])
            yield row if len(row) == len(readers) else None
            read += 1
            if read == transfer.limit:
                return
    except csv.Error as error:
        raise transfer.error(f"{path}, line {records.line_num}: {error}") from None


def _json_rows(transfer: Transfer, data: bytes, path: str) -> list[Texts]:
    """Each part has a number, with rows for its type, its value and its members. The numbers are Nemo's."""
    try:
        waiting: list[tuple[int, Any]] = [(0, json.loads(data.decode()))]
    except (ValueError, RecursionError) as error:
        raise transfer.error(f"{path} is not JSON that can be read: {error}") from None
    rows: list[Texts] = []
    last = 0
    while waiting:
        number, part = waiting.pop()
        members: list[tuple[str, Any]] = []
        if isinstance(part, dict):
            kind, members = "object", [(values.string(key), part[key]) for key in sorted(part)]
        elif isinstance(part, list):
            kind, members = "array", [(str(at), member) for at, member in enumerate(part)]
        elif part is None:
            kind = "null"
        else:
            kind, value = _json_value(part)
            if value is None:
                raise transfer.error(f"{path} has a number that is not finite")
            rows.append((str(number), "value", value))
        rows.append((str(number), "type", values.string(kind)))
        for key, member in members:
            last += 1
            waiting.append((last, member))
            rows.append((str(number), key, str(last)))
    if any(_NOT_UNICODE.search(row[1] + row[2]) for row in rows):
        raise transfer.error(f"{path} has a string that is not valid Unicode")
    return rows


def _json_value(part: str | float) -> tuple[str, str | None]:
    if isinstance(part, bool):
        return "bool", values.boolean(part)
    if isinstance(part, str):
        return "string", values.string(part)
    if isinstance(part, int) and values.LEAST <= part < 2**64:
        return "number", str(part)
    return "number", values.typed(str(part), values.DOUBLE)
