"""Neo4j's and APOC's titles outside their own CSV files, as in a data frame or Parquet, and writing for Neo4j."""

from __future__ import annotations

from dataclasses import replace

import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.data import values
from relsim_logic.data.flat import NEO4J_TYPES
from relsim_logic.data.property_graphs import apoc_table
from relsim_logic.data.property_graphs.columns import Column, constant
from relsim_logic.data.property_graphs.neo4j_fields import ROLES, as_property, field_of
from relsim_logic.data.property_graphs.neo4j_tables import ImportTable, warn_of_unlisted, with_spaces_apart
from relsim_logic.data.sheets import Sheet, Sheets


def resolved(edges: list[Sheet], nodes: list[Sheet]) -> Sheets:
    """Sheets from any other source pass unchanged."""
    lists_every_node = any(_kind(sheet, "id") == "id" or sheet.title_of("id").lower() == "_id" for sheet in nodes)
    all_edges, all_nodes = [], list(map(resolved_nodes, nodes))
    for sheet in edges:
        if apoc_table.is_header(sheet.header):
            own_edges, own_nodes = apoc_table.split(sheet)
            all_edges += own_edges
            all_nodes += own_nodes
            lists_every_node = True
        else:
            all_edges.append(_edges(sheet))
    all_edges, all_nodes = with_spaces_apart(all_edges, all_nodes)
    if lists_every_node:
        warn_of_unlisted(all_edges, all_nodes)
    return all_edges, all_nodes


def spelled_for_import(table: pa.Table) -> pa.Table:
    """A table of nodes or of edges, as `neo4j-admin` reads it."""
    titles, columns = table.column_names, table.columns
    holds_nodes = titles[1] == ":LABEL"
    if holds_nodes:
        arrays.refuse_matching(columns[1], ";", "Neo4j's list of labels")
        columns[1] = pc.replace_substring(columns[1], "|", ";")
        if "id" in titles:  # `id:ID` would make a second property called id
            titles[0] = ":ID"
    suffixes = {kind: suffix for suffix, kind in NEO4J_TYPES.items()}
    first_property = 2 if holds_nodes else 3
    for at, column in enumerate(columns):
        if column.type in suffixes:
            titles[at] += ":" + suffixes[column.type]
        elif values.is_list(column.type):
            titles[at] += f":{suffixes.get(column.type.value_type, 'string')}[]"
            lists = arrays.whole(column)
            column = values.joined_items(lists, values.as_text(lists.flatten()), ";")
        elif at >= first_property and _would_lose_its_ending(titles[at], column):
            titles[at] += ":string"
        columns[at] = values.blank_for_null(values.cell_text(column))
    return pa.table(columns, titles)


def _would_lose_its_ending(title: str, column: pa.ChunkedArray) -> bool:
    """A title that was kept whole on reading, such as `at:time{timezone:UTC}`, is written as it was."""
    field = field_of(title)
    texts = values.blank_for_null(values.cell_text(column))
    return field.kind in ROLES or as_property(Column(title, title, texts), field).name != title


def _kind(sheet: Sheet, role: str) -> str:
    return field_of(sheet.title_of(role)).kind


def _has_all_titles(sheet: Sheet) -> bool:
    return len(sheet.header) == sheet.table.num_columns


def _edges(sheet: Sheet) -> Sheet:
    """The label stays the column that the user or the plain layout chose."""
    if (_kind(sheet, "source"), _kind(sheet, "target")) != ("start_id", "end_id"):
        return sheet
    titles = [":TYPE" if name == "label" else _unless_type(sheet.title_of(name)) for name in sheet.table.column_names]
    return ImportTable(replace(sheet, header=tuple(titles))).as_edges(constant("label", "", sheet))


def _unless_type(title: str) -> str:
    """A `:TYPE` that is not the label is a property."""
    return f"{title}:string" if field_of(title).kind == "type" else title


def resolved_nodes(sheet: Sheet) -> Sheet:
    """One sheet of nodes, with Neo4j's and APOC's titles given their meaning."""
    title = sheet.title_of("id")
    if _kind(sheet, "id") == "id" and _has_all_titles(sheet) and not title.startswith("_id:"):
        return ImportTable(sheet).as_nodes()
    if _kind(sheet, "type") == "label":
        sheet = sheet.with_column("type", pc.replace_substring(sheet.table["type"], ";", "|"))
    if sheet.title_of("type").lower() in ("_labels", "labels", "_labels:label"):
        sheet = sheet.with_column("type", apoc_table.types_of(sheet.table["type"]))
    name = sheet.title_of("name")
    if title.lower() == "_id" and name.lower() not in ("", "name") and name not in sheet.table.column_names:
        sheet = sheet.with_column(name, sheet.table["name"])  # a property that serves as the name keeps its title too
    return sheet
