"""APOC's one table for a whole graph: rows of nodes under `_id` and `_labels`, then of edges under `_start`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.data.property_graphs.columns import Column, columns_of, edge_sheet, node_sheet
from relsim_logic.data.property_graphs.neo4j_fields import ROLES, as_property, field_of
from relsim_logic.data.sheets import Sheet, Sheets

_EDGE_TITLES = ("_start", "_type", "_end")
_OWN_TITLES = ("_id", "_labels", *_EDGE_TITLES)


def _bare(title: str) -> str:
    """With `useTypes`, `_id` is written as `_id:id`."""
    return title.strip().lower().removesuffix(":id").removesuffix(":label")


def is_header(titles: Sequence[str]) -> bool:
    return {"_id", *_EDGE_TITLES} <= set(map(_bare, titles))


def split(sheet: Sheet) -> Sheets:
    own = _own_columns(sheet)
    is_edge = np.any([arrays.lengths(own[title].texts) for title in _EDGE_TITLES], axis=0)
    has_types = own["_id"].name.lower() != "_id"
    edge_rows, node_rows = sheet.rows(is_edge), sheet.rows(~is_edge)

    own = _own_columns(edge_rows)
    source = Column("source", "_start", own["_start"].texts)  # by this title each row is an edge of its own
    edges = edge_sheet(edge_rows, source, own["_type"], own["_end"], _properties(edge_rows, has_types))

    own = _own_columns(node_rows)
    types = Column("type", "_labels", types_of(own["_labels"].texts)) if "_labels" in own else None
    return [edges], [node_sheet(node_rows, own["_id"], types, _properties(node_rows, has_types))]


def types_of(labels: pa.ChunkedArray) -> pa.ChunkedArray:
    """`:Person:Actor` is two types."""
    return pc.if_else(pc.starts_with(labels, ":"), pc.replace_substring(labels, ":", "|"), labels)


def _own_columns(sheet: Sheet) -> dict[str, Column]:
    """For each of APOC's own titles, the first column that has it."""
    own: dict[str, Column] = {}
    for column in columns_of(sheet):
        if _bare(column.title) in _OWN_TITLES:
            own.setdefault(_bare(column.title), column)
    return own


def _properties(sheet: Sheet, has_types: bool) -> list[Column]:
    """A property that nodes and edges share has a column for each, and the other's is empty in these rows."""
    properties = []
    for column in columns_of(sheet):
        if _bare(column.title) not in _OWN_TITLES and column.is_filled:
            field = field_of(column.title)
            is_typed = has_types and field.kind not in ROLES and not field.is_array
            properties.append(as_property(column, field) if is_typed else column)
    return properties
