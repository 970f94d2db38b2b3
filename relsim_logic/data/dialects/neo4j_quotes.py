"""The two ways of quoting that `neo4j-admin` takes as options, rewritten as plain CSV's.

Nothing in a file says that it was written with single quotes or with backslashes, so its cells have to show it.
"""

from __future__ import annotations

import csv
import io
import re
from itertools import islice

from relsim_logic.base.errors import notify
from relsim_logic.data.delimited import QUOTED, with_quotes
from relsim_logic.data.dialects.titled import Header

_SAMPLE_BYTES = 100_000  # less than the longest cell that the module csv takes
_SAMPLE_ROWS = 200
_SINGLE_QUOTED = rb"'(?:[^']++|'')*+'"
_BACKSLASH_QUOTED = rb'"(?:[^"\\]++|\\.)*+"'


def plainly_quoted(rows: bytes, header: Header, name: str, may_be_ours: bool) -> bytes:
    """In a file that we wrote, `'a'` is a text of three characters."""
    mark = re.escape(header.separator.encode())
    if b"'" in rows and re.search(rb"(?<![^%s\r\n])'" % mark, rows):
        as_double, as_single = _sample(rows, header, '"'), _sample(rows, header, "'")
        if _fits(as_single, header):
            columns = zip(*as_double, strict=False)
            is_wrapped = any(map(_is_wrapped, columns))
            if not _fits(as_double, header) or (is_wrapped and not may_be_ours):
                notify(f"{name}: its cells were read as quoted with '")
                return _from_single_quotes(rows, mark)
            if is_wrapped:
                notify(f"{name}: the ' around its cells was read as part of them; if it is quoting, rename the file")
    return _from_backslashes(rows, mark) if b'\\"' in rows else rows


def _sample(rows: bytes, header: Header, quote: str) -> list[list[str]]:
    text = io.StringIO(rows[:_SAMPLE_BYTES].decode(errors="ignore"), newline="")
    sample = list(islice(filter(None, csv.reader(text, delimiter=header.separator, quotechar=quote)), _SAMPLE_ROWS))
    return sample[:-1] if len(rows) > _SAMPLE_BYTES else sample


def _fits(sample: list[list[str]], header: Header) -> bool:
    return all(len(cells) == len(header.titles) for cells in sample)


def _is_wrapped(column: tuple[str, ...]) -> bool:
    return any(column) and all(re.fullmatch(_SINGLE_QUOTED, cell.encode()) for cell in column if cell)


def _from_single_quotes(rows: bytes, mark: bytes) -> bytes:
    def requoted(cell: re.Match[bytes]) -> bytes:
        return with_quotes(cell[1][1:-1].replace(b"''", b"'") if cell[1] else cell[0])

    return re.sub(_whole_cell(rb'(%s)|"[^%s\r\n]*' % (_SINGLE_QUOTED, mark), mark), requoted, rows)


def _from_backslashes(rows: bytes, mark: bytes) -> bytes:
    """A cell that is well quoted as it stands, such as `"C:\\"`, stays."""

    def requoted(cell: re.Match[bytes]) -> bytes:
        return with_quotes(re.sub(rb'\\(["\\])', rb"\1", cell[1][1:-1])) if cell[1] else cell[0]

    return re.sub(_whole_cell(rb"%s|(%s)" % (QUOTED, _BACKSLASH_QUOTED), mark), requoted, rows)


def _whole_cell(pattern: bytes, mark: bytes) -> bytes:
    return rb"(?<![^%s\r\n])(?:%s)(?![^%s\r\n])" % (mark, pattern, mark)
