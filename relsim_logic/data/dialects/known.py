"""The list of dialects. They are tried in this order, so one with sure marks stands before one with weak marks."""

from __future__ import annotations

from relsim_logic.data.dialects.dialect import TEXT, Dialect
from relsim_logic.data.headers import Layout
from relsim_logic.data.listing import Folder
from relsim_logic.data.source import Source

DIALECTS: tuple[Dialect, ...] = (
    Dialect("apoc", "apoc", (*TEXT, "JSON Lines")),  # before Neo4j, which would take `_id:id` for its own
    Dialect("neo4j", "neo4j", TEXT, folders=True, reads_nodes_file=True, allows_plain_edges=True),
    Dialect("kgx", "kgx", (*TEXT, "JSON Lines"), folders=True, reads_nodes_file=True, allows_plain_edges=True),
    Dialect("ldbc", "ldbc", TEXT, folders=True),
    Dialect("apoc-graphml", "apoc_graphml", formats=("GraphML",)),
    Dialect("tinkerpop", "tinkerpop", formats=("GraphML",)),
    Dialect("yed", "yed", formats=("GraphML",)),
    Dialect("gephi-graphml", "gephi_graphml", formats=("GraphML",)),
    Dialect("parquet-dataset", "parquet_dataset", folders=True, takes_columns=True),
    Dialect("konect", "konect", TEXT, folders=True, takes_columns=True),
    Dialect("snap", "snap", TEXT, takes_columns=True),
    Dialect("openke", "openke", TEXT, folders=True),
    Dialect("gephi", "gephi", (*TEXT, "Excel"), takes_columns=True),
    Dialect("splits", "splits", folders=True, takes_columns=True),
)


def _possible(layout: Layout) -> list[Dialect]:
    return [dialect for dialect in DIALECTS if dialect.takes_columns or not layout.chosen]


def of_file(source: Source, format_name: str) -> Dialect | None:
    for dialect in _possible(source.layout):
        if format_name in dialect.formats and dialect.is_file(source):
            return dialect
    return None


def of_folder(folder: Folder) -> Dialect | None:
    for dialect in _possible(folder.layout):
        if dialect.folders and dialect.is_folder(folder):
            return dialect
    return None
