"""The `out.NAME` files of KONECT, the Koblenz Network Collection.

The first line is `% FORMAT WEIGHTS`, where the format is `sym`, `asym` or `bip`. Each row has two nodes, and
perhaps a weight and a time. The two sides of a bipartite network each count their nodes from 1.
"""

from __future__ import annotations

import re
from dataclasses import replace
from pathlib import Path

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError
from relsim_logic.data import edge_lists, id_spaces
from relsim_logic.data.listing import Folder
from relsim_logic.data.sheets import Sheets
from relsim_logic.data.source import Source

_HEADER = re.compile(r'[\s"]*%\s*(sym|asym|bip)(?:[\s,;]+(\w+)|[\s,;"]*$)')
_SIZES = re.compile(r'[\s"]*%.*\n[\s"]*%\s*(\d{1,18})\b')
_TITLES = ["from", "to", "weight", "timestamp"]
_SIDES = ("left", "right")


def is_file(source: Source) -> bool:
    return bool(_HEADER.match(source.first_line))


def read_file(source: Source) -> Sheets:
    header = _HEADER.match(source.first_line)
    if header is None:
        raise InputError(f"{source.name}: a KONECT file starts with % sym, % asym or % bip, and its kind of weights")
    rows = edge_lists.bare_rows(edge_lists.without_comments(source.text(), b"%"), source.name)
    sheet = edge_lists.as_edges(rows, _TITLES, source.layout)
    if sizes := _SIZES.match(source.start):
        edge_lists.warn_if_fewer(sheet, int(sizes[1]))
    if header[2] == "dynamic" and "weight" in sheet.table.column_names:
        is_removal = arrays.matching(edge_lists.texts_of(sheet, "weight"), "^-")
        if is_removal.any():
            hint = "--format plain --columns 1,2 reads each event as an edge"
            raise sheet.error(int(is_removal.argmax()), "this row of a dynamic network removes an edge", hint)
    if header[1] == "bip" and not source.layout.id_spaces:
        if source.nodes:
            raise InputError(f"{source.name} is bipartite, so a file of nodes needs --id-spaces to name its two sides")
        return id_spaces.kept_apart([sheet], [], _SIDES)
    return edge_lists.with_ways_back(sheet, edge_lists.everywhere(sheet, header[1] == "sym"), source.layout), []


def is_folder(folder: Folder) -> bool:
    return any(is_file(folder.peek(file)) for file in _networks(folder))


def read_folder(folder: Folder) -> Sheets:
    networks = _networks(folder)
    if len(networks) != 1:
        raise InputError(f"{folder.name} has {len(networks)} files called out.NAME", "name one KONECT file")
    return read_file(replace(folder.source(networks[0]), nodes=folder.nodes))


def _networks(folder: Folder) -> list[Path]:
    return [file for file in folder.top_files if file.name.startswith("out.")]
