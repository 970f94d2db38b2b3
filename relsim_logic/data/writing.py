"""Writing a graph or a table in the format that its path asks for.

The registry of formats says what a file can hold. Where that is edges alone, the types and names go
to a nodes file beside it, which is read along with it. A folder gets one file of each kind.
"""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path

import pyarrow as pa

from relsim_logic.base import files
from relsim_logic.base.errors import InputError, did_you_mean, listed, notify
from relsim_logic.data import folders, streams
from relsim_logic.data.formats import registry
from relsim_logic.data.formats.registry import Format, Holds
from relsim_logic.data.store import Store


def require_droppable(store: Store, drop_columns: bool) -> None:
    if store.edge_columns and not drop_columns:
        cause = f"the edge columns {listed(store.edge_columns)} would be lost: an edge is only its label and ends"
        raise InputError(cause, "give --drop-columns to go on without them")


def write_store(store: Store, path: files.FilePath, format: str | None, base: str | None) -> None:
    if database := registry.database_to_write(path, format):
        database.write_database(path, store)
        return
    if _names_folder(path):
        _write_folder(store, path, (format or registry.DEFAULT_EXTENSION).lower())
        return
    chosen = _output_format(path, format, Holds.EDGES)
    is_described = bool(store.types or store.annotations)
    takes_nodes_file = _takes_nodes_file(chosen, path)
    if takes_nodes_file:
        files.require_replaceable(path, "graph")
        _keep_nodes_of_sif(path)
    with ExitStack() as stack:
        # Both files are whole before either takes its place.
        if takes_nodes_file and (is_described or folders.has_nodes_file(path)):
            nodes, beside = store.node_table(), folders.nodes_beside(path)
            file = stack.enter_context(files.writing(beside, "nodes"))
            with streams.compressed(file, beside) as stream:
                registry.BY_EXTENSION[streams.split_name(beside)[1]].write_rows(stream, nodes.column_names, [nodes])
            file.flush()
            notify(f"node types and names go to {beside}, which is read along with {path}")
        elif is_described and Holds.TYPES not in chosen.holds:
            notify("a stream of this format holds the edges alone, without node types and names")
        chosen.write_graph(stack.enter_context(streams.writing(path, "graph")), store, base)


def left_out(store: Store, path: files.FilePath, format: str | None) -> list[str]:
    """Each `:type` and node column that `write_store` would not write."""
    if _names_folder(path) or registry.database_to_write(path, format):
        return []
    chosen = _output_format(path, format, Holds.EDGES)
    if _takes_nodes_file(chosen, path):
        return []
    names = []
    if Holds.TYPES not in chosen.holds:
        names += [":" + name for name in store.types]
    if Holds.NODE_COLUMNS not in chosen.holds:
        names += list(store.annotations)
    return names


def _names_folder(path: files.FilePath) -> bool:
    return str(path).endswith(("/", os.sep)) or files.is_folder(path)


def _takes_nodes_file(format: Format, path: files.FilePath) -> bool:
    return Holds.TYPES not in format.holds and not files.is_stream(path)


def _keep_nodes_of_sif(path: files.FilePath) -> None:
    if sif := folders.sif_that_shares_nodes(path):
        shared, own = folders.nodes_beside(path), folders.nodes_beside(sif)
        with files.atomic_file(own) as temporary:
            temporary.write_bytes(shared.read_bytes())
        notify(f"the types and names of {sif} were in {shared}, and are kept in {own}")


def _write_folder(store: Store, path: files.FilePath, name: str) -> None:
    if name not in registry.FOLDER_FORMATS:
        raise InputError(f"a folder cannot be written as '{name}'", did_you_mean(name, registry.FOLDER_FORMATS))
    format = registry.FOLDER_FORMATS[name]
    nodes = format.nodes(store)
    edges_file, nodes_file = f"edges.{format.extension}", f"nodes.{format.extension}"
    for file in Path(path).glob("*"):
        if streams.split_name(file)[0].lower() in ("edges", "nodes") and file.name not in (edges_file, nodes_file):
            raise InputError(f"{path} already holds {file.name}, so it could not be read back", "write another folder")
    with files.atomic_folder(path, {edges_file: "graph", nodes_file: "nodes"}) as folder:
        write_table(folder / edges_file, format.edge_titles, store.edge_batches())
        write_table(folder / nodes_file, nodes.column_names, [nodes])


def require_table_format(path: files.FilePath) -> Format:
    return _output_format(path, None, Holds.ROWS)


def write_table(path: files.FilePath, header: Sequence[str] | None, tables: Iterable[pa.Table]) -> None:
    format = require_table_format(path)
    with streams.writing(path) as file:
        format.write_rows(file, header, tables)


def _output_format(path: files.FilePath, chosen: str | None, wanted: Holds) -> Format:
    """The format that the user chose, or else the one that the path tells. It must hold what is wanted."""
    files.require_no_address(path)
    extension = (chosen or streams.split_name(path)[1]).lower()
    if not extension and files.is_stream(path):
        extension = registry.DEFAULT_EXTENSION
    if registry.holds(extension, wanted) and not files.is_folder(path):
        return registry.BY_EXTENSION[extension]
    cause = "cannot write this format" if extension else "cannot tell the format"
    hint = f"end it in one of .{', .'.join(registry.extensions_holding(wanted))}"
    if wanted is Holds.EDGES:
        hint += "; a folder ends in /"
    raise InputError(f"{path}: {cause}", hint)
