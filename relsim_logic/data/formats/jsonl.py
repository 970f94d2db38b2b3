"""JSON Lines: an object, or a list of source, label and target, on each line."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Sequence
from typing import IO, Any

import pyarrow as pa

from relsim_logic.base.errors import InputError
from relsim_logic.data.frames import under_header
from relsim_logic.data.sheets import Sheets, sheet_of_records
from relsim_logic.data.source import Source
from relsim_logic.data.spelled import Float, Integer, Nested, Spelled, value_of

# Numbers stay as they are written, since they may be ids.
_DECODER = json.JSONDecoder(parse_int=Integer, parse_float=Float, parse_constant=Float)
_ONE_ARRAY = re.compile(r"\s*\[\s*[\[{]")
_ONE_GRAPH = re.compile(r'\s*\{\s*"(nodes|rels)"\s*:\s*[\[{]\s*[{"\]}]')


def read(source: Source) -> Sheets:
    name, layout = source.name, source.layout
    placed = values_in(source)
    records = []
    for place, record in placed:
        if isinstance(record, list) and len(record) == len(layout.required):
            record = dict(zip(layout.required, record, strict=True))
        if not isinstance(record, dict):
            raise InputError(f"{name}, {place}: expected an object with {', '.join(layout.required)}")
        records.append(cells_of(record, f"{name}, {place}"))
    return [sheet_of_records(name, records, layout, lambda row: placed[row][0])], []


def values_in(source: Source) -> list[tuple[str, Any]]:
    """Each value with its place: the lines, or the items of one array, or one object of nodes and rels."""
    text, name = source.text().decode(), source.name
    if _ONE_ARRAY.match(text):
        records = enumerate(_decoded(text, name, 1), 1)
        return [(f"record {at}", record) for at, record in records if not isinstance(record, str) or record.strip()]
    if _ONE_GRAPH.match(text):
        return [("line 1", _decoded(text, name, 1))]
    return [(f"line {at}", _decoded(line, name, at)) for at, line in enumerate(text.split("\n"), 1) if line.strip()]


def document_in(source: Source) -> Any:
    """The one value that a whole file holds."""
    return _decoded(source.text().decode(), source.name, 1, hint="")


def cells_of(record: dict[str, Any], place: str) -> dict[str, str]:
    try:
        return {key: cell_of(value) for key, value in record.items()}
    except RecursionError:
        raise InputError(f"{place}: the JSON is nested too deeply") from None


def _decoded(text: str, name: str, line: int, hint: str = "JSON Lines has one object on each line") -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        cause = f"{name}, line {line + error.lineno - 1}: {error.msg}"
        raise InputError(cause, hint) from None
    except RecursionError:
        raise InputError(f"{name}, line {line}: the JSON is nested too deeply") from None


def cell_of(value: Any) -> str:
    """The text of a value, which remembers its type."""
    if isinstance(value, str):
        return value
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return Spelled.of("|".join(value), [value_of(item) for item in value])
    is_list_of_booleans = isinstance(value, list) and all(isinstance(item, bool) for item in value)
    if isinstance(value, bool) or is_list_of_booleans:
        return Spelled.of(json.dumps(value), value)
    return "" if value is None else Nested(_as_json(value))


def _as_json(value: Any) -> str:
    """`json.dumps` would put the numbers, which are kept as texts, in quotes."""
    if isinstance(value, dict):
        return "{" + ", ".join([f"{_as_json(key)}: {_as_json(item)}" for key, item in value.items()]) + "}"
    if isinstance(value, list):
        return "[" + ", ".join([_as_json(item) for item in value]) + "]"
    return str(value) if isinstance(value, Spelled) else json.dumps(value, ensure_ascii=False)


def write(file: IO[bytes], header: Sequence[str] | None, tables: Iterable[pa.Table]) -> None:
    encode = json.JSONEncoder(ensure_ascii=False).encode
    for table in under_header(header, tables):
        for batch in table.to_batches(1 << 16):
            file.write("".join(encode(row) + "\n" for row in batch.to_pylist()).encode())
