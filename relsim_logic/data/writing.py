"""Writing a graph or a table in the format that its path asks for."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from importlib import import_module
from itertools import chain
from pathlib import Path
from types import ModuleType
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays, files
from relsim_logic.base.errors import InputError, did_you_mean, listed, notify
from relsim_logic.data import folders, streams
from relsim_logic.data.delimited import write_delimited
from relsim_logic.data.headers import PROPERTY_MARK
from relsim_logic.data.sheets import EDGE_ROLES
from relsim_logic.data.store import Store

_WHOLE_GRAPHS = ("relsim", "graphml", "xlsx", "ttl", "nt")
# For each kind of folder: its extension, and its names for the edge columns and the node columns.
_FOLDERS = {
    "neo4j": ("csv", (":START_ID", ":TYPE", ":END_ID"), ("id:ID", ":LABEL")),
    "kgx": ("tsv", ("subject", "predicate", "object"), ("id", "category")),
} | {extension: (extension, EDGE_ROLES, ("id", "type")) for extension in ("tsv", "csv", "jsonl", "parquet")}


def require_droppable(store: Store, drop_columns: bool) -> None:
    if store.edge_columns and not drop_columns:
        cause = f"the edge columns {listed(store.edge_columns)} would be lost: an edge is only its label and ends"
        raise InputError(cause, "give --drop-columns to go on without them")


def write_store(store: Store, path: files.FilePath, format: str | None, base: str | None) -> None:
    if str(path).endswith(("/", os.sep)) or files.is_folder(path):
        return _write_folder(store, path, (format or "tsv").lower())
    kind = _kind(path, format, (*folders.TABLES, "sif", *_WHOLE_GRAPHS))
    described = bool(store.types or store.annotations)
    needs_nodes_file = kind not in _WHOLE_GRAPHS and not files.is_stream(path)
    if needs_nodes_file:
        files.require_replaceable(path, "graph")
        _keep_nodes_of_sif(path)
    with ExitStack() as stack:
        # Both files are whole before either takes its place.
        if needs_nodes_file and (described or folders.has_nodes_file(path)):
            nodes, beside = store.node_table(), folders.nodes_beside(path)
            file = stack.enter_context(files.writing(beside, "nodes"))
            with streams.compressed(file, beside) as stream:
                _write_tables(stream, streams.split_name(beside)[1], nodes.column_names, [nodes])
            file.flush()
            notify(f"node types and names go to {beside}, which is read along with {path}")
        elif kind not in _WHOLE_GRAPHS and described:
            notify("a stream of this format holds the edges alone, without node types and names")
        _write_graph(stack.enter_context(streams.writing(path, "graph")), kind, store, base)


def _keep_nodes_of_sif(path: files.FilePath) -> None:
    if sif := folders.sif_that_shares_nodes(path):
        shared, own = folders.nodes_beside(path), folders.nodes_beside(sif)
        with files.atomic_file(own) as temporary:
            temporary.write_bytes(shared.read_bytes())
        notify(f"the types and names of {sif} were in {shared}, and are kept in {own}")


def _write_graph(file: IO[bytes], kind: str, store: Store, base: str | None) -> None:
    if kind == "xlsx":
        _format("xlsx").write(file, {"edges": [store.edge_table()], "nodes": [store.node_table()]})
    elif kind in ("ttl", "nt"):
        _format("rdf").write(file, store, base)
    elif kind in folders.TABLES:
        _write_tables(file, kind, EDGE_ROLES, store.edge_batches())
    else:
        _format("saved" if kind == "relsim" else kind).write(file, store)


def _write_folder(store: Store, path: files.FilePath, kind: str) -> None:
    if kind not in _FOLDERS:
        raise InputError(f"a folder cannot be written as '{kind}'", did_you_mean(kind, _FOLDERS))
    extension, edge_names, node_names = _FOLDERS[kind]
    nodes = store.node_table()
    if kind == "neo4j":
        arrays.refuse_matching(nodes["type"], ";", "Neo4j's list of labels")
        nodes = nodes.set_column(1, "type", pc.replace_substring(nodes["type"], "|", ";"))
        node_names = (":ID", ":LABEL") if "id" + PROPERTY_MARK in nodes.column_names else node_names
        nodes = nodes.rename_columns([name.removesuffix(PROPERTY_MARK) for name in nodes.column_names])
    ours = f"edges.{extension}", f"nodes.{extension}"
    for file in Path(path).glob("*"):
        if streams.split_name(file)[0].lower() in ("edges", "nodes") and file.name not in ours:
            raise InputError(f"{path} already holds {file.name}, so it could not be read back", "write another folder")
    with files.atomic_folder(path, {ours[0]: "graph", ours[1]: "nodes"}) as folder:
        write_table(folder / ours[0], edge_names, store.edge_batches())
        write_table(folder / ours[1], (*node_names, *nodes.column_names[2:]), [nodes])


def require_table_format(path: files.FilePath) -> str:
    return _kind(path, None, folders.TABLES)


def write_table(path: files.FilePath, header: Sequence[str] | None, tables: Iterable[pa.Table]) -> None:
    kind = require_table_format(path)
    with streams.writing(path) as file:
        _write_tables(file, kind, header, tables)


def _kind(path: files.FilePath, format: str | None, known: Sequence[str]) -> str:
    kind = (format or streams.split_name(path)[1] or "tsv" * files.is_stream(path)).lower()
    if kind not in known or files.is_folder(path):
        hint = f"end it in one of .{', .'.join(known)}" + "; a folder ends in /" * ("relsim" in known)
        raise InputError(f"{path}: cannot write this format" if kind else f"{path}: cannot tell the format", hint)
    return kind


def _format(name: str) -> ModuleType:
    return import_module(f"relsim_logic.data.formats.{name}")


def _write_tables(file: IO[bytes], kind: str, header: Sequence[str] | None, tables: Iterable[pa.Table]) -> None:
    if kind in ("tsv", "tab", "txt", "csv") or header is None:
        return write_delimited(file, header, tables, "," if kind == "csv" else "\t")
    named = (table.rename_columns(list(header)) for table in tables)
    first = next(named, pa.table(dict.fromkeys(header, arrays.texts([]))))
    every = chain([first], named)
    _format(kind.replace("ndjson", "jsonl")).write(file, {"rows": every} if kind == "xlsx" else every)
