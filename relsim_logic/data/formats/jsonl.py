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
from relsim_logic.data.streams import as_utf8

# Numbers stay as they are written, since they may be ids.
_DECODER = json.JSONDecoder(parse_int=Integer, parse_float=Float, parse_constant=Float)


def read(source: Source) -> Sheets:
    data, name, layout = source.data, source.name, source.layout
    text = as_utf8(data, name).decode().replace("\r\n", "\n").replace("\r", "\n")
    if re.match(r"\s*\[\s*[\[{]", text):  # the records as one JSON array
        unit = "record"
        numbered = [(at, record) for at, record in enumerate(_decoded(text, name, 1), 1) if str(record).strip()]
    else:
        unit = "line"
        numbered = [(at, _decoded(line, name, at)) for at, line in enumerate(text.split("\n"), 1) if line.strip()]
    records = []
    for number, record in numbered:
        if isinstance(record, list) and len(record) == len(layout.required):
            record = dict(zip(layout.required, record, strict=True))
        if not isinstance(record, dict):
            raise InputError(f"{name}, {unit} {number}: expected an object with {', '.join(layout.required)}")
        try:
            records.append({key: value if isinstance(value, str) else _text(value) for key, value in record.items()})
        except RecursionError:
            raise InputError(f"{name}, {unit} {number}: the JSON is nested too deeply") from None
    if records and records[0].get("type") == "node" and "labels" in records[0] and "label" in layout.required:
        raise InputError(f"{name} is APOC's JSON, which is not supported", "export with apoc.export.csv.all")
    return [sheet_of_records(name, records, layout, lambda row: f"{unit} {numbered[row][0]}")], []


def _decoded(text: str, name: str, line: int) -> Any:
    try:
        return _DECODER.decode(text)
    except json.JSONDecodeError as error:
        cause = f"{name}, line {line + error.lineno - 1}: {error.msg}"
        raise InputError(cause, "JSON Lines has one object on each line") from None
    except RecursionError:
        raise InputError(f"{name}, line {line}: the JSON is nested too deeply") from None


def _text(value: Any) -> str:
    if isinstance(value, list) and all(isinstance(item, str) for item in value):
        return Spelled.of("|".join(value), [value_of(item) for item in value])
    if isinstance(value, bool) or (isinstance(value, list) and all(isinstance(item, bool) for item in value)):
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
