"""The table of edges of Gephi's Data Laboratory, in which `Type` is the direction.

An edge's label is its `Label`, or else its `Kind`, which is how Gephi tells parallel edges apart.
"""

from __future__ import annotations

import re

import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.data import edge_lists
from relsim_logic.data.delimited import read_delimited
from relsim_logic.data.dialects import sample
from relsim_logic.data.headers import PROPERTY_MARK, Layout
from relsim_logic.data.sheets import DEFAULT_LABEL, Sheet, Sheets
from relsim_logic.data.source import Source

_LAYOUT = Layout({"source": ("source",), "target": ("target",)}, ("source", "target"))
_DIRECTIONS = ("directed", "undirected", "mixed")
_DIRECTION_IN_XML = re.compile(rb"(?i)directed *<")
_OUR_OWN_HEADER = ["source", "label", "target"]


def is_file(source: Source) -> bool:
    if _is_workbook(source):
        from relsim_logic.data.formats import xlsx

        return _is_table(xlsx.first_rows_if_it_says(source, _DIRECTION_IN_XML))
    lines = sample.first_lines(source)
    return any(_is_table([sample.cells_of(line, separator) for line in lines]) for separator in sample.PUNCTUATION)


def _is_workbook(source: Source) -> bool:
    return source.start.startswith("PK\x03\x04")


def _is_table(rows: list[list[str]]) -> bool:
    for at, cells in enumerate(rows):
        titles = [cell.lower() for cell in cells]
        if {"source", "target", "type"} <= set(titles) and cells[:3] != _OUR_OWN_HEADER:
            column = titles.index("type")
            types = {row[column].lower() for row in rows[at + 1 :] if len(row) > column} - {""}
            # In a graph of films, `directed` is a label. So it tells only under the title as Gephi spells it.
            has_only_directions = bool(types) and types <= set(_DIRECTIONS)
            return "undirected" in types or ("Type" in cells and has_only_directions)
    return False


def read_file(source: Source) -> Sheets:
    layout = source.layout if source.layout.chosen else _LAYOUT
    if not _is_workbook(source):
        return _edges(read_delimited(source.data, source.name, layout, ","), layout, source), []
    from relsim_logic.data.formats import xlsx

    sheets, nodes = xlsx.read(source.with_layout(layout))
    return [part for sheet in sheets for part in _edges(sheet, layout, source)], nodes


def _edges(sheet: Sheet, layout: Layout, source: Source) -> list[Sheet]:
    if not sheet.header and len(sheet.table):
        raise layout.unrecognised(sheet.first_row(), source.name)
    is_undirected = edge_lists.everywhere(sheet, False)
    if direction := _column(sheet, "type"):
        cells = edge_lists.texts_of(sheet, direction)
        is_unknown = ~arrays.matching(cells, f"(?i)^({'|'.join(_DIRECTIONS)}|)$")
        if is_unknown.any():
            row = int(is_unknown.argmax())
            hint = "if the column holds labels, give --format plain"
            raise sheet.error(row, f"Gephi's Type is Directed, Undirected or Mixed, not '{cells[row]}'", hint)
        is_undirected = arrays.matching(cells, "(?i)^undirected$")
    if not layout.chosen:
        sheet = _with_labels(sheet, source.layout)
    elif "label" not in layout.required:
        sheet = edge_lists.labelled(sheet, layout.edge_label)
    return edge_lists.with_ways_back(sheet, is_undirected, source.layout)


def _column(sheet: Sheet, title: str) -> str | None:
    return next((name for name in sheet.table.column_names if sheet.title_of(name).lower() == title), None)


def _with_labels(sheet: Sheet, plain: Layout) -> Sheet:
    # People add columns of their own, such as `relation`, for the label that Gephi does not need.
    names = [name for name in sheet.table.column_names if name != _column(sheet, "type")]
    claims = plain.candidates(names).get("label")
    titled = [names[claims[0]]] if claims else []
    labels = arrays.repeated(plain.edge_label or DEFAULT_LABEL, len(sheet.table))
    for name in filter(None, [_column(sheet, "kind"), *titled]):
        cells = edge_lists.texts_of(sheet, name)
        labels = pc.if_else(arrays.to_arrow(arrays.lengths(cells) > 0), cells, labels)
    renaming = {"label": "label" + PROPERTY_MARK} | dict.fromkeys(titled, "label")
    sheet = sheet.renamed([renaming.get(name, name) for name in sheet.table.column_names])
    return sheet.with_column("label", labels)
