"""Writing a graph or a table in the format that its path asks for."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

import pyarrow as pa

from relsim_logic import files
from relsim_logic.errors import InputError, listed, notify
from relsim_logic.graph import streams
from relsim_logic.graph.delimited import write_delimited
from relsim_logic.graph.sheets import EDGE_ROLES
from relsim_logic.graph.store import Store

_SEPARATORS = {"tsv": "\t", "txt": "\t", "tab": "\t", "csv": ","}


def require_droppable(store: Store, drop_columns: bool) -> None:
    if store.edge_columns and not drop_columns:
        cause = f"the edge columns {listed(store.edge_columns)} would be lost: an edge is only its label and ends"
        raise InputError(cause, "give --drop-columns to go on without them")


def write_store(store: Store, path: files.FilePath, drop_columns: bool) -> None:
    require_droppable(store, drop_columns)
    if str(path).endswith(("/", os.sep)) or Path(path).is_dir():
        with files.atomic_folder(path) as folder:
            write_table(folder / "edges.tsv", EDGE_ROLES, store.edge_batches())
            nodes = store.node_table()
            write_table(folder / "nodes.tsv", nodes.column_names, [nodes])
        return
    write_table(path, EDGE_ROLES, store.edge_batches())
    if store.types or store.annotations:
        notify(f"{path} holds the edges alone; to keep node types and names, write a folder: -o DIR/")


def write_table(path: files.FilePath, header: Sequence[str] | None, tables: Iterable[pa.Table]) -> None:
    if str(path) == "-":
        write_delimited(sys.stdout.buffer, header, tables, "\t")
        return
    _, extension, compression = streams.split_name(path)
    if extension not in _SEPARATORS:
        raise InputError(f"{path}: cannot tell the format to write", "end it in .tsv or .csv, or in / for a folder")
    with files.atomic_file(path) as temporary, streams.writing(temporary, compression) as file:
        write_delimited(file, header, tables, _SEPARATORS[extension])
