"""`check --violations`: the violating rows as one table of text, which a spreadsheet leaves as it is."""

from __future__ import annotations

import json
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays, files
from relsim_logic.base.errors import InputError
from relsim_logic.base.names import unused_name
from relsim_logic.data import values
from relsim_logic.data.writing import require_table_format, write_table
from relsim_logic.operations.violating_rows import Rows

_OWN_TITLES = ("constraint", "violation", "table")
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
# What a spreadsheet would run, or take for a number, a date or a truth value; and what the mark itself would hide.
_NOT_LEFT_AS_TEXT = (
    r"(?i)^$|^[\s']|^[=+\-@＝＋－＠]|^(true|false)$"
    rf"|^(({_MONTH})[a-z]*[\s\-/.]*)?[$€£(.]*\d([\d\s.,:/%()$€£+\-et]|[ap]m|({_MONTH})[a-z]*)*$"
)
_NUMBER_LEFT_ALONE = r"^(0|-?[1-9]\d{0,10}|-?(0|[1-9]\d{0,6})\.\d{0,3}[1-9])$"  # shown and saved as written


def require_writable(path: files.FilePath) -> None:
    if str(path) == "-":
        raise InputError("the violations cannot go to standard output, which has the report", "name a file")
    require_table_format(path)
    files.require_replaceable(path)


def write_violations(path: files.FilePath, found: Sequence[Sequence[Rows]]) -> None:
    """Each item has the rows of one constraint. Violations are numbered through the file, with their rows together."""
    titles: dict[str, str] = {}
    names = dict.fromkeys(name for parts in found for rows in parts for name in rows.columns)
    for name in names:
        titles[name] = name
        if name in _OWN_TITLES:
            titles[name] = unused_name(name, {*_OWN_TITLES, *names, *titles.values()})
    header = [*_OWN_TITLES, *titles.values()]
    tables, first = [], 1
    for parts in found:
        numbers = np.concatenate([rows.violations for rows in parts])
        table = pa.concat_tables(pa.table(_columns(rows, first, list(names)), header) for rows in parts)
        tables.append(table.take(arrays.to_arrow(np.argsort(numbers, kind="stable"))))
        first += int(numbers.max()) + 1
    format = require_table_format(path)
    if format.name in ("CSV", "TSV", "Excel"):
        spelled = _quoted if format.name == "Excel" else _marked
        header = spelled(arrays.texts(header)).to_pylist()
        tables = [pa.table([spelled(column) for column in table.columns], header) for table in tables]
    write_table(path, header, tables)


def _columns(rows: Rows, first: int, names: Sequence[str]) -> list[pa.Array]:
    size = len(rows.violations)
    nulls = pa.nulls(size, arrays.TEXT)
    numbers = values.as_text(arrays.to_arrow(rows.violations.astype(np.int64) + first))
    table = nulls if rows.table is None else arrays.repeated(rows.table, size)
    return [arrays.repeated(rows.constraint, size), numbers, table, *(rows.columns.get(name, nulls) for name in names)]


def _quoted(column: values.Column) -> pa.Array:
    """As in JSON, each text that a cell would hide or cannot hold. Stray spaces are a common cause of violations."""
    from relsim_logic.data.formats.xlsx import UNWRITABLE

    texts = values.blank_for_null(column)
    is_odd = arrays.to_arrow(values.present(column) & arrays.matching(texts, f'^$|^"|{UNWRITABLE}'))
    quoted = arrays.texts(json.dumps(text).replace("_", r"\u005f") for text in texts.filter(is_odd).to_pylist())
    return pc.replace_with_mask(texts, is_odd, quoted)


def _marked(column: values.Column) -> pa.Array:
    """With an apostrophe before each text that a spreadsheet would not leave alone. Only a null is empty."""
    texts = values.blank_for_null(column)
    is_marked = values.present(column) & arrays.matching(texts, _NOT_LEFT_AS_TEXT)
    is_marked &= ~arrays.matching(texts, _NUMBER_LEFT_ALONE)
    return pc.if_else(arrays.to_arrow(is_marked), arrays.joined("'", texts), texts)
