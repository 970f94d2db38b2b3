"""The list of dialects. They are tried in this order, so one with sure marks stands before one with weak marks."""

from __future__ import annotations

from relsim_logic.data.dialects.dialect import TEXT, Dialect

DIALECTS: tuple[Dialect, ...] = (
    Dialect("apoc", "apoc", (*TEXT, "JSON Lines")),  # before Neo4j, which would take `_id:id` for its own
    Dialect("neo4j", "neo4j", TEXT, folders=True, reads_nodes_file=True),
    Dialect("kgx", "kgx", (*TEXT, "JSON Lines"), folders=True, reads_nodes_file=True),
    Dialect("ldbc", "ldbc", TEXT, folders=True),
    Dialect("apoc-graphml", "apoc_graphml", formats=("GraphML",)),
    Dialect("tinkerpop", "tinkerpop", formats=("GraphML",)),
    Dialect("yed", "yed", formats=("GraphML",)),
    Dialect("gephi-graphml", "gephi_graphml", formats=("GraphML",)),
    Dialect("parquet-dataset", "parquet_dataset", folders=True, takes_columns=True),
    Dialect("konect", "konect", TEXT, folders=True, takes_columns=True),
    Dialect("snap", "snap", TEXT, takes_columns=True),
    Dialect("openke", "openke", TEXT, folders=True),
    Dialect("gephi", "gephi", TEXT, takes_columns=True),
    Dialect("splits", "splits", folders=True, takes_columns=True),
)
