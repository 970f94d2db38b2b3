"""What the readers of edge lists share: a label for edges that have none, both ways, and lines of bare words."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, notify
from relsim_logic.data.delimited import read_delimited
from relsim_logic.data.headers import ROWS, Layout
from relsim_logic.data.sheets import DEFAULT_LABEL, Sheet, sheet_of


def labelled(sheet: Sheet, label: str | None) -> Sheet:
    """A sheet of sources and targets, with this label. A column called `label` stays as a property."""
    sheet = sheet.with_role_as_property("label")
    return sheet.with_column("label", arrays.repeated(label or DEFAULT_LABEL, len(sheet.table)))


def with_ways_back(sheet: Sheet, is_undirected: Array, layout: Layout) -> list[Sheet]:
    """The sheet, and another of its undirected edges reversed, unless the file has them so too."""
    if not is_undirected.any() or not allows_ways_back(layout, sheet.name):
        return [sheet]
    _, (sources, targets) = arrays.encode([sheet.table["source"], sheet.table["target"]])
    _, (labels,) = arrays.encode([sheet.table["label"]])
    pairs = np.concatenate([arrays.pack(sources, targets), arrays.pack(targets, sources)])
    _, pair_numbers = np.unique(pairs, return_inverse=True)  # small enough to be packed with a label
    forward, backward = np.split(pair_numbers, 2)
    is_listed = np.isin(arrays.pack(labels, backward), arrays.pack(labels, forward))
    swap = {"source": "target", "target": "source"}
    back = sheet.rows(is_undirected & ~is_listed)
    swapped = back.table.rename_columns([swap.get(name, name) for name in back.table.column_names])
    return [sheet, replace(back, table=swapped.select(back.table.column_names))]


def allows_ways_back(layout: Layout, name: str) -> bool:
    """With two id spaces, a way back would put each id into the other's space."""
    has_two_spaces = len(set(layout.id_spaces)) > 1
    if has_two_spaces:
        notify(f"{name}: --id-spaces reads its undirected edges one way; --undirected LABEL reads them both ways")
    return not has_two_spaces


def without_comments(data: bytes, mark: bytes) -> bytes:
    """A comment leaves an empty line, so that errors name the right one."""
    end = data.find(b"\n", data.rfind(mark) + 1)  # most files have comments only at the top
    end = len(data) if end < 0 else end
    return re.sub(rb'(?m)^[ "]*%s.*' % re.escape(mark), b"", data[:end]) + data[end:]


def with_tabs(data: bytes) -> bytes:
    """One tab for each run of spaces and tabs within a line, but for those in quotes."""
    if b'"' in data:
        data = re.sub(rb'(?<!\S)("[^"\n]*")(?!\S)| ', lambda found: found[1] or b"\t", data)
    else:
        data = data.replace(b" ", b"\t")
    while b"\t\t" in data:
        data = data.replace(b"\t\t", b"\t")
    return data.replace(b"\t\n", b"\n").replace(b"\n\t", b"\n").strip(b"\t")


def bare_rows(data: bytes, name: str) -> Sheet:
    """Rows with no header, whose cells are parted by tabs, by commas or semicolons, or else by spaces."""
    first = re.search(rb"\S.*", data)
    if first is None:
        return sheet_of(name, ("source", "target"), [])
    for separator in (",", ";"):
        if separator.encode() in first[0] and b"\t" not in first[0]:
            return read_delimited(data, name, ROWS, separator)
    has_words_in_cells = b"\t" in first[0] and re.search(rb"[A-Za-z]", first[0])
    return read_delimited(data if has_words_in_cells else with_tabs(data), name, ROWS, "\t")


def as_edges(rows: Sheet, titles: list[str], layout: Layout) -> Sheet:
    """Rows with these titles, of which the first two are the ends, unless the user has chosen others."""
    width = rows.table.num_columns
    if width < 2:
        raise InputError(f"{rows.name}: expected a source and a target on each line")
    header = titles[:width] + [f"column {at + 1}" for at in range(len(titles), width)]
    if not layout.chosen:
        layout = layout.choosing(["1", "2"])
    sheet = replace(rows.renamed(layout.column_names(header, rows.name)), header=tuple(header))
    return sheet if "label" in layout.required else labelled(sheet, layout.edge_label)


def warn_if_fewer(sheet: Sheet, stated: int) -> None:
    if len(sheet.table) < stated:
        notify(f"{sheet.name} says that it has {stated:,} edges, but has {len(sheet.table):,}")


def everywhere(sheet: Sheet, value: bool) -> Array:
    return np.full(len(sheet.table), value)


def texts_of(sheet: Sheet, column: str) -> pa.Array:
    return arrays.whole(sheet.table[column]).cast(arrays.TEXT)
