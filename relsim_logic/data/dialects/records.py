"""JSON objects as a sheet with a column for each key, of which none has a role yet."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from relsim_logic.base import arrays, limits
from relsim_logic.base.errors import InputError, listed, notify
from relsim_logic.data.formats import jsonl
from relsim_logic.data.sheets import Sheet, typed_column
from relsim_logic.data.source import Source
from relsim_logic.data.spelled import Spelled

Placed = tuple[str, Any]  # a place in the file, such as "line 3", and the value there


def sheet_of_file(source: Source, roles: Sequence[str]) -> Sheet:
    return sheet_of_objects(source.name, jsonl.values_in(source), roles)


def sheets_of_lists(source: Source, roles: dict[str, Sequence[str]]) -> dict[str, Sheet]:
    """For a file that is one object: a sheet for each key of `roles` whose list is not empty."""
    name, whole = source.name, jsonl.document_in(source)
    if others := [key for key in whole if key not in roles]:
        notify(f"{name}: only {' and '.join(roles)} were read, and not {listed(others)}")
    sheets = {}
    for key, own_roles in roles.items():
        items = whole.get(key, [])
        if not isinstance(items, list):
            raise InputError(f"{name}: '{key}' is not a list")
        if items:
            placed = [(f"item {number} of {key}", item) for number, item in enumerate(items, 1)]
            sheets[key] = sheet_of_objects(name, placed, own_roles)
    return sheets


def sheet_of_objects(name: str, objects: Sequence[Placed], roles: Sequence[str] = ()) -> Sheet:
    """The keys in `roles` are text, whatever their type in the file. There is a row for each object."""
    places = [place for place, _ in objects]
    records = [jsonl.cells_of(value, f"{name}, {place}") for place, value in _checked(name, objects)]
    titles = list(dict.fromkeys(title for record in records for title in record))
    limits.require_memory(8 * len(titles) * len(records), f"reading the {len(titles):,} columns of {name}")
    columns, typed = {}, {}
    for title in titles:
        cells = [record.get(title, "") for record in records]
        columns[title] = arrays.texts(cells)
        if title not in roles and any(isinstance(cell, Spelled) for cell in cells):
            typed[title] = typed_column(cells, title, name, places.__getitem__)
    return Sheet(pa.table(columns), name, places.__getitem__, tuple(titles), typed)


def _checked(name: str, objects: Sequence[Placed]) -> Sequence[Placed]:
    for place, value in objects:
        if not isinstance(value, dict):
            raise InputError(f"{name}, {place}: expected an object")
    return objects
