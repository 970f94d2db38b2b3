"""OpenKE's benchmarks. Each file starts with the number of its rows.

A row of `train2id.txt` is the numbers of a head, a tail and a relation, in that order. `entity2id.txt` and
`relation2id.txt` have a name and its number in each row.
"""

from __future__ import annotations

import re
from pathlib import Path

import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError, plural
from relsim_logic.data import edge_lists, streams
from relsim_logic.data.listing import Folder
from relsim_logic.data.sheets import Sheet, Sheets
from relsim_logic.data.source import Source

_NAMED_BY = {"entity2id": ("source", "target"), "relation2id": ("label",)}


def is_file(source: Source) -> bool:
    is_named = re.fullmatch(r"(?i)(train|valid|test|triple)2id", streams.split_name(source.name).stem)
    return bool(is_named and re.fullmatch(r"[0-9]+[\s,;]*", source.first_line))


def read_file(source: Source) -> Sheets:
    stated, data = _counted(source)
    rows = edge_lists.bare_rows(data, source.name)
    _require_count(source, stated, len(rows.table))
    if not stated:
        return [], []
    if rows.table.num_columns != 3:
        raise rows.error(0, "expected the numbers of a head, a tail and a relation")
    return [rows.renamed(["source", "target", "label"])], []


def is_folder(folder: Folder) -> bool:
    train = _file(folder, "train2id")
    return train is not None and is_file(folder.peek(train))


def read_folder(folder: Folder) -> Sheets:
    train = _file(folder, "train2id")
    if train is None:
        raise InputError(f"{folder.name} has no train2id.txt")
    edges, _ = read_file(folder.source(train))
    for stem, roles in _NAMED_BY.items():
        if file := _file(folder, stem):
            edges = [_named(sheet, roles, folder.source(file)) for sheet in edges]
    folder.name_the_rest(f"as the graph is {train.name}")
    return edges, []


def _file(folder: Folder, stem: str) -> Path | None:
    return next(iter(folder.called(stem)), None)


def _counted(source: Source) -> tuple[int, bytes]:
    """The count, and the text with an empty line in its place."""
    data = source.text()
    count = re.match(rb"(\s*)([0-9]{1,18})[\t ,;]*(?=\n|\Z)", data)
    if count is None:
        raise InputError(f"{source.name}: an OpenKE file starts with the number of its rows")
    return int(count[2]), count[1] + data[count.end() :]


def _require_count(source: Source, stated: int, found: int) -> None:
    if stated != found:
        raise InputError(f"{source.name}: its first line says {plural(stated, 'row')}, but it has {found:,}")


def _names(source: Source) -> dict[str, str]:
    """By number. A name may hold spaces."""
    stated, data = _counted(source)
    names: dict[str, str] = {}
    seen = set()
    for at, line in enumerate(data.decode().split("\n"), 1):
        if not line.strip():
            continue
        cells = line.strip().rsplit(None, 1)
        if len(cells) != 2 or not cells[1].isdigit():
            raise InputError(f"{source.name}, line {at}: expected a name and its number")
        name, number = cells
        if number in names or name in seen:
            raise InputError(f"{source.name}, line {at}: '{name}' or {number} is listed twice")
        names[number] = name
        seen.add(name)
    _require_count(source, stated, len(names))
    return names


def _named(sheet: Sheet, roles: tuple[str, ...], source: Source) -> Sheet:
    names = _names(source)
    numbers, texts = arrays.texts(names), arrays.texts(names.values())
    for role in roles:
        places = pc.index_in(edge_lists.texts_of(sheet, role), numbers)
        if places.null_count:
            row = int(arrays.to_numpy(pc.is_null(places)).argmax())
            raise sheet.error(row, f"{sheet.table[role][row]} is not in {source.name}")
        sheet = sheet.with_column(role, texts.take(places))
    return sheet
