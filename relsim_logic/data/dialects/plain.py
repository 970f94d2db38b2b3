"""A file of no tool in particular, whose columns have everyday titles, or none."""

from __future__ import annotations

import shlex
from collections.abc import Callable

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError, notify
from relsim_logic.data import edge_lists
from relsim_logic.data.dialects import guesses, plain_text
from relsim_logic.data.dialects.sample import are_numbers
from relsim_logic.data.formats import registry
from relsim_logic.data.formats.registry import Format, Holds
from relsim_logic.data.headers import LabelMissing, Layout
from relsim_logic.data.sheets import DEFAULT_LABEL, Sheet, Sheets
from relsim_logic.data.source import Source
from relsim_logic.data.store import Store

_ROWS_LOOKED_AT = 100
_USUAL_SEPARATORS = {"CSV": ",", "TSV": "\t"}


def read_edges(source: Source, format: Format, label: str | None = None) -> Sheets | Store:
    """`label` is for edges that have none, where the file's place gives one."""
    layout = source.layout
    if format.name in _USUAL_SEPARATORS:
        sheet, layout = plain_text.read(source, _USUAL_SEPARATORS[format.name])
        return [_with_label(sheet, layout, label)], []
    try:
        found = format.read(source)
    except LabelMissing:
        layout = layout.without_label()
        found = format.read(source.with_layout(layout))
    if isinstance(found, Store) or Holds.EDGE_COLUMNS not in format.holds:
        return found
    edges, nodes = found
    return [_with_label(sheet, layout, label) for sheet in edges], nodes


def edges_of_table(laid_out: Callable[[Layout], Sheet], layout: Layout) -> Sheet:
    """The same for a table in memory."""
    try:
        sheet = laid_out(layout)
    except LabelMissing:
        layout = layout.without_label()
        sheet = laid_out(layout)
    return _with_label(sheet, layout, None)


def read_table(source: Source) -> Sheet:
    """One table, in any format that holds one."""
    format, layout = registry.recognised(source, None), source.layout
    if layout.chosen and format.name in _USUAL_SEPARATORS:
        return plain_text.read(source, _USUAL_SEPARATORS[format.name])[0]
    found = format.read(source)
    sheets = [] if isinstance(found, Store) else found[0]
    if len(sheets) != 1 or not set(layout.required) <= set(sheets[0].table.column_names):
        raise InputError(f"{source.name} is not a table of {', '.join(layout.required)}")
    return sheets[0]


def read_nodes(source: Source) -> Sheet:
    return as_nodes(read_table(source), source.layout)


def as_nodes(sheet: Sheet, layout: Layout) -> Sheet:
    """A column called `type` is a property, if the user chose the columns and left it out."""
    if layout.chosen and "type" not in layout.required:
        return sheet.with_role_as_property("type")
    return sheet


def _with_label(sheet: Sheet, layout: Layout, label: str | None) -> Sheet:
    _warn_of_directions(sheet)
    if "label" in layout.required:
        if not sheet.header and not layout.chosen:
            guesses.require_triples(sheet)
        return sheet
    label = label or layout.edge_label
    if not label and not layout.chosen:
        _look_for_a_label(sheet)
    return edge_lists.labelled(sheet, label)


def _look_for_a_label(sheet: Sheet) -> None:
    """A column of words may be the label under a title that we do not know. Between the ends, it likely is."""
    names = sheet.table.column_names
    top = sheet.table.slice(0, _ROWS_LOOKED_AT)
    cells = {name: top[name].to_pylist() for name in names if name not in ("source", "target")}
    worded = [name for name, column in cells.items() if any(column) and not are_numbers(column)]
    if not worded:
        return
    between = [name for name in worded if names.index("source") < names.index(name) < names.index("target")]
    source, target, title = sheet.title_of("source"), sheet.title_of("target"), (between or worded)[0]
    with_label, without = shlex.quote(f"{source},{title},{target}"), shlex.quote(f"{source},{target}")
    if between:
        hint = f"give --columns {with_label} to take it for the label, or else {without}"
        raise InputError(f"{sheet.name}: found no label column, though '{title}' may be one", hint)
    notify(
        f"{sheet.name} has no label column, so each edge got the label '{DEFAULT_LABEL}'; "
        f"--columns {with_label} would take '{title}' for it"
    )


def _warn_of_directions(sheet: Sheet) -> None:
    """Gephi's table may also come as Parquet or a data frame, or show its first undirected row late."""
    titles = [title.lower() for title in sheet.header]
    if titles[:2] != ["source", "target"] or "type" not in titles or not len(sheet.table):
        return
    column = titles.index("type")
    starts_with_a_direction = arrays.matching(sheet.table.slice(0, 1).column(column), "(?i)^((un)?directed|)$").any()
    if starts_with_a_direction and arrays.matching(sheet.table.column(column), "(?i)^undirected$").any():
        notify(f"{sheet.name}: its Undirected edges were read one way; as CSV, --format gephi reads them both ways")
