"""What Neo4j's CSV files say in their headers: APOC's one table for all, label lists, and id spaces."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.errors import notify
from relsim_logic.data import values
from relsim_logic.data.flat import NEO4J_TYPES
from relsim_logic.data.headers import NODES, PROPERTY_MARK
from relsim_logic.data.sheets import EDGE_ROLES, Sheet, Sheets


def resolved(edges: list[Sheet], nodes: list[Sheet]) -> Sheets:
    """Sheets from any other source pass unchanged."""
    whole = [sheet for sheet in edges if {"_id", "_start"} <= {title.lower() for title in sheet.header}]
    nodes = [_with_properties(_with_types(sheet)) for sheet in (*nodes, *map(_node_rows, whole))]
    edges = [_edge_rows(sheet) if any(sheet is one for one in whole) else sheet for sheet in edges]
    edges = [_without(sheet, r".*:IGNORE") for sheet in edges]
    nodes = [_without(sheet, r".*:IGNORE") for sheet in nodes]
    edges, nodes = list(map(_with_value_types, edges)), list(map(_with_value_types, nodes))
    if any(map(_is_neo4j, nodes)):
        _warn_of_unlisted(edges, nodes)
    if not _spaces_share_ids([*edges, *nodes]):
        return edges, nodes
    notify("several id spaces use the same ids, so each id was put behind its space's name, as in Person:1")
    return list(map(_qualified, edges)), list(map(_qualified, nodes))


def spelled_for_import(table: pa.Table) -> pa.Table:
    """A table of nodes or of edges, as `neo4j-admin` reads it."""
    titles, columns = table.column_names, table.columns
    if titles[1] == ":LABEL":
        arrays.refuse_matching(columns[1], ";", "Neo4j's list of labels")
        columns[1] = pc.replace_substring(columns[1], "|", ";")
        if "id" in titles:  # `id:ID` would make a second property called id
            titles[0] = ":ID"
    suffixes = {kind: suffix for suffix, kind in NEO4J_TYPES.items()}
    for at, column in enumerate(columns):
        if column.type in suffixes:
            titles[at] += ":" + suffixes[column.type]
        columns[at] = values.blank_for_null(values.cell_text(column))
    return pa.table(columns, titles)


def _with_value_types(sheet: Sheet) -> Sheet:
    """`age:int` is the integer property `age`. A column with a value that its type would change stays as it is."""
    if not any(re.search(r":(START_)?ID\b", title, re.I) for title in sheet.header):
        return sheet
    names, typed = sheet.table.column_names, {}
    for at, title in enumerate(sheet.table.column_names):
        name, _, suffix = title.rpartition(":")
        if not name or suffix.lower() not in (*NEO4J_TYPES, "string") or title in sheet.typed:
            continue
        while name in names:
            name += PROPERTY_MARK
        if suffix.lower() == "string":
            names[at] = name
        elif (column := _parsed(sheet.values_of(title), NEO4J_TYPES[suffix.lower()])) is not None:
            names[at], typed[name] = name, column
    sheet = sheet.renamed(names)
    return replace(sheet, typed=sheet.typed | typed)


def _parsed(texts: pa.Array, kind: pa.DataType) -> pa.Array | None:
    if pa.types.is_floating(kind):
        with suppress(pa.ArrowInvalid):  # 1.50 is 1.5
            texts = values.as_text(texts.cast(pa.float64()))
    return values.inverse(pc.ascii_lower(texts), kind)


def _is_neo4j(nodes: Sheet) -> bool:
    return bool(re.search(r"^_id$|:ID\b", nodes.title_of("id"), re.I))


def _with_properties(sheet: Sheet) -> Sheet:
    """A property that serves as the id or the name also stays under its own title."""
    if not _is_neo4j(sheet):
        return sheet
    for role in ("id", "name"):
        title = re.sub(r":ID\b.*|^_id$", "", sheet.title_of(role), flags=re.I)
        if title.removesuffix(":string").lower() not in ("", role) and title not in sheet.table.column_names:
            sheet = sheet.with_column(title, sheet.table[role])
    return sheet


def _warn_of_unlisted(edges: list[Sheet], nodes: list[Sheet]) -> None:
    listed = arrays.whole(arrays.chained(sheet.table["id"] for sheet in nodes))
    ends = pc.unique(arrays.chained(sheet.table[role] for sheet in edges for role in ("source", "target")))
    unlisted = ends.filter(pc.invert(pc.is_in(ends, listed)))
    if len(unlisted):
        notify(
            f"{len(unlisted):,} nodes, such as '{unlisted[0]}', "
            f"have edges but no row of their own, so they have no type"
        )


def _is_edge(sheet: Sheet) -> arrays.Array:
    return np.any([arrays.lengths(sheet.table[role]) for role in EDGE_ROLES], axis=0)


def _node_rows(sheet: Sheet) -> Sheet:
    rest = _without(sheet.rows(~_is_edge(sheet)), "_start|_end|_type")
    names = rest.header
    # A property that a node and a relationship share stands twice.
    filled = [at for at, title in enumerate(names) if title == "_id" or arrays.lengths(rest.table.column(at)).any()]
    return replace(rest, table=rest.table.select(filled)).renamed([names[at] for at in filled]).laid_out(NODES)


def _edge_rows(sheet: Sheet) -> Sheet:
    """A property that edges share with nodes stands twice, and the edges' column gets its title back."""
    edges = _without(sheet.rows(_is_edge(sheet)), "_id|_labels")
    names = edges.table.column_names
    for at, name in enumerate(edges.table.column_names):
        first = name.removesuffix(PROPERTY_MARK)
        is_second = first != name and first in names and first not in EDGE_ROLES
        if is_second and not arrays.lengths(edges.table[first]).any():
            names[names.index(first)], names[at] = name, first
    return edges.renamed(names)


def _without(sheet: Sheet, titles: str) -> Sheet:
    kept = [at for at, title in enumerate(sheet.header) if not re.fullmatch(titles, title, re.I)]
    if len(kept) == len(sheet.header):
        return sheet
    return replace(sheet, table=sheet.table.select(kept), header=tuple(sheet.header[at] for at in kept))


def _with_types(sheet: Sheet) -> Sheet:
    title = sheet.title_of("type").lower()
    if title.endswith(":label"):
        return sheet.with_column("type", pc.replace_substring(sheet.table["type"], ";", "|"))
    if title in ("_labels", "labels"):
        column = sheet.table["type"]
        return sheet.with_column(
            "type", pc.if_else(pc.starts_with(column, ":"), pc.replace_substring(column, ":", "|"), column)
        )
    return sheet


def _spaces(sheet: Sheet) -> dict[str, str]:
    found = {role: re.search(r"ID\((.+?)\)", sheet.title_of(role), re.I) for role in ("id", "source", "target")}
    return {role: match[1] for role, match in found.items() if match}


def _spaces_share_ids(sheets: list[Sheet]) -> bool:
    columns: dict[str, list[pa.ChunkedArray]] = {}
    for sheet in sheets:
        for role, space in _spaces(sheet).items():
            columns.setdefault(space, []).append(sheet.table[role])
    distinct = [pc.unique(arrays.chained(parts)) for parts in columns.values()]
    return len(distinct) > 1 and len(pc.unique(arrays.chained(distinct))) < sum(map(len, distinct))


def _qualified(sheet: Sheet) -> Sheet:
    for role, space in _spaces(sheet).items():
        sheet.require_filled(role)
        sheet = sheet.with_column(role, arrays.joined(f"{space}:", arrays.whole(sheet.table[role])))
    return sheet
