"""Writing a graph or a table in the format that its path asks for.

The registry of formats says what a file can hold. Where that is edges alone, the types and names go
to a nodes file beside it, which is read along with it. A folder gets one file of each kind, and
one for each table. A value whose type the format lacks is written as its text, with a notice.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain
from pathlib import Path

import pyarrow as pa

from relsim_logic.base import arrays, files
from relsim_logic.base.errors import InputError, did_you_mean, listed, notify, plural
from relsim_logic.data import flat, folders, streams, table_files, values
from relsim_logic.data.flat import ValueTypes
from relsim_logic.data.formats import registry
from relsim_logic.data.formats.registry import FolderFormat, Format, Holds
from relsim_logic.data.store import Store


def require_droppable(store: Store, drop_columns: bool) -> None:
    if store.edge_columns and not drop_columns:
        cause = f"the edge columns {listed(store.edge_columns)} would be lost"
        raise InputError(cause, "give --drop-columns to go on without them")


def as_plain_edges(store: Store) -> Store:
    """What `--drop-columns` writes: no edge has a property, and parallel edges are one."""
    if store.parallel_count:
        notify(f"{store.parallel_count:,} parallel edges were merged, as --drop-columns asks")
    return replace(store, edge_columns=(), edge_rows={})


def write_store(store: Store, path: files.FilePath, format: str | None, base: str | None) -> None:
    if store.edge_columns and not store.edge_rows:  # an operation that made this store could not carry them
        require_droppable(store, drop_columns=False)
    if database := registry.database_to_write(path, format):
        database.write_database(path, store)
        return
    if registry.names_folder(path):
        _write_folder(store, path, _folder_format(format))
        return
    chosen = _output_format(path, format, Holds.EDGES)
    _require_held(store, path, chosen)
    _write_file(store, path, chosen, base)


def _require_held(store: Store, path: files.FilePath, format: Format) -> None:
    """Refuse what the format would lose, and warn of the values whose types it lacks."""
    if unheld := _unheld_tables(store, format):
        raise InputError(f"{path}: {format.name} cannot hold {listed(unheld)}", "write a folder, or a .relsim file")
    if unheld := _unheld_of_edges(store, format):
        hint = "write CSV or Parquet, or give --drop-columns to go on without them"
        raise InputError(f"{path}: {format.name} cannot hold {listed(unheld)}", hint)
    of_nodes = _writes_node_columns(format, path)
    if format.value_types is not ValueTypes.ALL:
        _require_no_empty_text(store, of_nodes)
    _warn_of_types(_retyped(store, format.value_types, of_nodes))


def _write_file(store: Store, path: files.FilePath, format: Format, base: str | None) -> None:
    takes_nodes_file = _takes_nodes_file(format, path)
    if takes_nodes_file:
        files.require_replaceable(path, "graph")
        _keep_nodes_of_sif(path)
    with ExitStack() as stack:
        # Both files are whole before either takes its place.
        if takes_nodes_file and (store.describes_nodes or folders.has_nodes_file(path)):
            nodes, beside = flat.node_table(store, format.value_types), folders.nodes_beside(path)
            nodes_format = registry.BY_EXTENSION[streams.split_name(beside).extension]
            file = stack.enter_context(files.writing(beside, "nodes"))
            with streams.compressed(file, beside) as stream:
                nodes_format.write_rows(stream, nodes.column_names, [nodes])
            file.flush()
            notify(f"node types and names go to {beside}, which is read along with {path}")
        elif store.describes_nodes and Holds.TYPES not in format.holds:
            notify("a stream of this format holds the edges alone, without node types and names")
        format.write_graph(stack.enter_context(streams.writing(path, "graph")), store, base)


def left_out(store: Store, path: files.FilePath, format: str | None) -> list[str]:
    """All that `write_store` would not write as it is: types of nodes and of values, properties, and tables."""
    if registry.database_to_write(path, format):
        return []  # it refuses what it would change
    if registry.names_folder(path):
        return _retyped_in_folder(store, _folder_format(format))
    chosen = _output_format(path, format, Holds.EDGES)
    names = _unheld_tables(store, chosen) + _unheld_of_edges(store, chosen)
    if Holds.TYPES not in chosen.holds and not _takes_nodes_file(chosen, path):
        names += [":" + name for name in store.types]
    if not _writes_node_columns(chosen, path):
        names += dict.fromkeys([*store.annotations, *flat.node_properties(store)])
    return names + _retyped(store, chosen.value_types, _writes_node_columns(chosen, path))


def holds_edge_columns(path: files.FilePath, format: str | None) -> bool:
    extension = (format or streams.split_name(path).extension or registry.DEFAULT_EXTENSION).lower()
    return registry.names_folder(path) or registry.holds(extension, Holds.EDGE_COLUMNS)


def _unheld_tables(store: Store, format: Format) -> list[str]:
    return [] if Holds.TABLES in format.holds else [f"the table {name}" for name in store.tables]


def _unheld_of_edges(store: Store, format: Format) -> list[str]:
    if Holds.EDGE_COLUMNS in format.holds:
        return []
    names = [f"the edge column {name}" for name in store.edge_columns]
    return [*names, plural(store.parallel_count, "parallel edge")] if store.parallel_count else names


def _writes_node_columns(format: Format, path: files.FilePath) -> bool:
    return Holds.NODE_COLUMNS in format.holds or _takes_nodes_file(format, path)


def _properties(store: Store, of_nodes: bool) -> list[tuple[str, pa.Array]]:
    node_properties = flat.node_properties(store) if of_nodes else {}
    return [*node_properties.items(), *flat.edge_properties(store).items()]


def _require_no_empty_text(store: Store, of_nodes: bool) -> None:
    for name, column in _properties(store, of_nodes):
        if values.is_text(column.type) or pa.types.is_union(column.type):
            empty = int((arrays.lengths(values.as_text(column).drop_null()) == 0).sum())
            if empty:
                cause = f"the property {name} is empty text {plural(empty, 'time')}, which here would mean absent"
                raise InputError(cause, "write a .relsim file")


def _retyped(store: Store, types: ValueTypes, of_nodes: bool) -> list[str]:
    names = [name for name, column in _properties(store, of_nodes) if not types.keeps(column)]
    return [f"the type of {name}" for name in dict.fromkeys(names)]


def _retyped_in_folder(store: Store, format: FolderFormat) -> list[str]:
    names = _retyped(store, format.value_types, of_nodes=True)
    if format.table_extension != "parquet":
        for name, table in store.tables.items():
            typed = [title for title in table.column_names if table[title].null_count < len(table)]
            names += [f"the type of {name}.{title}" for title in typed if not values.is_text(table[title].type)]
    return names


def _warn_of_types(retyped: Sequence[str]) -> None:
    if retyped:
        notify(f"this format keeps the values, but not {listed(retyped, 5)}; Parquet keeps most types, and .relsim all")


def _takes_nodes_file(format: Format, path: files.FilePath) -> bool:
    return Holds.TYPES not in format.holds and not files.is_stream(path)


def _keep_nodes_of_sif(path: files.FilePath) -> None:
    if sif := folders.sif_that_shares_nodes(path):
        shared, own = folders.nodes_beside(path), folders.nodes_beside(sif)
        with files.atomic_file(own) as temporary:
            temporary.write_bytes(shared.read_bytes())
        notify(f"the types and names of {sif} were in {shared}, and are kept in {own}")


def _folder_format(chosen: str | None) -> FolderFormat:
    name = (chosen or registry.DEFAULT_EXTENSION).lower()
    if name not in registry.FOLDER_FORMATS:
        raise InputError(f"a folder cannot be written as '{name}'", did_you_mean(name, registry.FOLDER_FORMATS))
    return registry.FOLDER_FORMATS[name]


def _write_folder(store: Store, path: files.FilePath, format: FolderFormat) -> None:
    nodes = format.nodes(store)
    edges_file, nodes_file = f"edges.{format.extension}", f"nodes.{format.extension}"
    kinds: dict[str, files.Kind] = {
        table_files.file_name(name, format.table_extension): "graph" for name in store.tables
    }
    kinds |= {edges_file: "graph", nodes_file: "nodes"}
    there = [file for file in Path(path).glob("*") if file.is_file()]
    rivals = [file for file in there if streams.split_name(file).stem.lower() in ("edges", "nodes")]
    for file in (*rivals, *table_files.found_in(Path(path))):
        if (name := file.relative_to(path).as_posix()) not in kinds:
            raise InputError(f"{path} already holds {name}, so it could not be read back", "write another folder")
    _require_no_empty_text(store, of_nodes=True)
    _warn_of_types(_retyped_in_folder(store, format))
    with files.atomic_folder(path, kinds) as folder:
        # Without a file of edges, any other file in the folder would be read as one.
        if len(nodes) or there or not store.tables:
            batches = format.edges(store)
            first = next(batches)
            write_table(folder / edges_file, first.column_names, chain([first], batches))
            write_table(folder / nodes_file, nodes.column_names, [nodes])
        table_files.write(folder, store.tables, format.table_extension)


def require_table_format(path: files.FilePath) -> Format:
    return _output_format(path, None, Holds.ROWS)


def write_table(path: files.FilePath, header: Sequence[str] | None, tables: Iterable[pa.Table]) -> None:
    format = require_table_format(path)
    with streams.writing(path) as file:
        format.write_rows(file, header, tables)


def _output_format(path: files.FilePath, chosen: str | None, wanted: Holds) -> Format:
    """The format that the user chose, or else the one that the path tells. It must hold what is wanted."""
    files.require_no_address(path)
    extension = (chosen or streams.split_name(path).extension).lower()
    if not extension and files.is_stream(path):
        extension = registry.DEFAULT_EXTENSION
    if registry.holds(extension, wanted) and not files.is_folder(path):
        return registry.BY_EXTENSION[extension]
    cause = "cannot write this format" if extension else "cannot tell the format"
    hint = f"end it in one of .{', .'.join(registry.extensions_holding(wanted))}"
    if wanted is Holds.EDGES:
        hint += "; a folder ends in /"
    raise InputError(f"{path}: {cause}", hint)
