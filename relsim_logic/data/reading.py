"""From a `GRAPH` argument to a store.

`read_store` finds the format and the dialect, whose reader gives sheets of text. `--where` filters those,
and `build_store` numbers them. A saved graph is a store already.
"""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from relsim_logic.base import addresses, deadline, resources
from relsim_logic.base.errors import InputError, did_you_mean, notify
from relsim_logic.base.files import FilePath, is_folder, is_stream, require_no_address
from relsim_logic.data import archives, folders, id_spaces, table_files
from relsim_logic.data.building import build_store
from relsim_logic.data.contents import store_of_tables
from relsim_logic.data.dialects import known, plain, plain_folder
from relsim_logic.data.dialects.dialect import Dialect
from relsim_logic.data.dialects.known import DIALECTS
from relsim_logic.data.formats import neo4j, registry, saved
from relsim_logic.data.formats.registry import Format
from relsim_logic.data.frames import as_table, typed_sheet
from relsim_logic.data.headers import NODES, Layout
from relsim_logic.data.listing import Folder, is_about_the_data
from relsim_logic.data.property_graphs.neo4j_tables import warn_of_unlisted
from relsim_logic.data.selection import Where, both_ways, selected
from relsim_logic.data.sheets import Sheet, Sheets
from relsim_logic.data.source import Source
from relsim_logic.data.store import Store

PLAIN = "plain"


@dataclass(frozen=True)
class Choices:
    """What the user says of how to read an input."""

    layout: Layout
    nodes: FilePath | None = None
    undirected: Iterable[str] = ()
    where: Where = field(default_factory=dict)
    rdf_types: bool = False
    format: str | None = None  # an extension, or a dialect
    node_layout: Layout = NODES


@deadline.timed()
def read_store(path: FilePath, choices: Choices) -> tuple[Store, str]:
    """The store, and the name of the dialect that it was read as."""
    names = [*registry.BY_EXTENSION, *(dialect.name for dialect in DIALECTS), PLAIN]
    if choices.format and choices.format.lower() not in names:
        raise InputError(f"there is no format called '{choices.format}'", did_you_mean(choices.format, names))
    choices = replace(choices, format=choices.format and choices.format.lower())
    if str(path).startswith("example:"):
        path = resources.named("graphs", str(path).removeprefix("example:"), "graph")
    choices = replace(choices, node_layout=id_spaces.knowing_ids(choices.node_layout, choices.layout))
    if is_folder(path) or not archives.is_archive(path) or choices.format in registry.BY_EXTENSION:
        return _read(path, addresses.shown(path), choices)
    with archives.unpacked(path) as top:
        inner = _content_of(Folder(top, str(path), choices.layout))
        return _read(inner, str(Path(path) / inner.relative_to(top)), choices)


def _content_of(archive: Folder) -> Path:
    """An archive often has one folder at its top, or one file of data."""
    data = [file for file in archive.files if not is_about_the_data(file)]
    if not data or (archive.path / table_files.FOLDER).is_dir():
        return archive.path
    inner = Path(os.path.commonpath(data))
    if inner.is_file() and inner.parent.name == table_files.FOLDER:
        inner = inner.parent
    if inner.name == table_files.FOLDER and inner.is_dir():
        inner = inner.parent
    while "=" in inner.relative_to(archive.path).as_posix():  # a partition's value is part of the data
        inner = inner.parent
    archive.take(file for file in archive.files if file.is_relative_to(inner))
    archive.name_the_rest("as that is no data")
    return inner


def _read(path: FilePath, name: str, choices: Choices) -> tuple[Store, str]:
    tables, layout = {}, choices.layout
    if is_folder(path):
        tables = table_files.read(Path(path))
        found, dialect = _read_folder(Path(path), name, choices, bool(tables))
    else:
        name_in_archive = None if name == addresses.shown(path) else name
        found, dialect = _read_file(path, name_in_archive, choices)
    if isinstance(found, Store):
        has_layout = layout.chosen or layout.edge_label or layout.id_spaces or choices.node_layout.chosen
        if choices.nodes or choices.where or has_layout:
            flags = "--nodes, --columns or --where, nor --node-columns, --edge-label or --id-spaces"
            raise InputError(f"{name} is a saved graph or a database, which takes no {flags}")
    else:
        found = _store_of_sheets(found, choices, may_be_empty=bool(tables))
    return _with_tables(both_ways(found, choices.undirected), tables), dialect


def store_of_frames(edges: Any, nodes: Any, choices: Choices) -> Store:
    table = as_table(edges, "the edges")
    linked = plain.edges_of_table(lambda layout: typed_sheet(table, "the edges", layout), choices.layout)
    described = []
    if nodes is not None:
        layout = id_spaces.knowing_ids(choices.node_layout, choices.layout)
        described = [plain.as_nodes(typed_sheet(as_table(nodes, "the nodes"), "the nodes", layout), layout)]
    return both_ways(_store_of_sheets(neo4j.resolved([linked], described), choices), choices.undirected)


def _store_of_sheets(sheets: Sheets, choices: Choices, may_be_empty: bool = False) -> Store:
    (edges, nodes), layout = sheets, choices.layout
    if choices.node_layout.chosen and not nodes:
        raise InputError("--node-columns is for a table of nodes, and there is none", "name one with --nodes")
    if not _is_followed(choices.node_layout, nodes):
        notify("--node-columns was not used, as the nodes have their tool's own titles; --format plain turns those off")
    edges = selected(edges, choices.where)
    if layout.id_spaces:
        edges, nodes = id_spaces.kept_apart(edges, nodes, layout.id_spaces)
    store = build_store(edges, nodes, may_be_empty)
    if layout.edge_label and store.edges and layout.edge_label not in store.edges:
        notify("--edge-label was not used, as the edges have labels; --columns SOURCE,TARGET leaves those aside")
    return store


def _is_followed(layout: Layout, nodes: list[Sheet]) -> bool:
    """Did a sheet of nodes take the columns that the user named?"""
    if not layout.chosen or layout.by_position:
        return True
    wanted = [title.casefold() for title in layout.chosen]
    taken = [[sheet.title_of(role).strip().casefold() for role in layout.required] for sheet in nodes]
    return wanted in taken


def _read_file(path: FilePath, shown: str | None, choices: Choices) -> tuple[Sheets | Store, str]:
    nodes = choices.nodes
    if not is_stream(path) and not addresses.is_address(path):
        require_no_address(path)
        if shown is None and (store := saved.open_mapped(path)):  # what is unpacked does not last
            return store, PLAIN
        nodes = nodes or folders.nodes_read_with(path)
    source = Source(
        path, choices.layout, "graph", choices.rdf_types, shown=shown, node_layout=choices.node_layout,
        nodes=_nodes_source(nodes, choices),
    )  # fmt: skip
    format = registry.recognised(source, choices.format if choices.format in registry.BY_EXTENSION else None)
    dialect = _dialect_of(source, format, choices)
    found = dialect.read_file(source) if dialect else plain.read_edges(source, format)
    return _finished(found, source.nodes, dialect), dialect.name if dialect else PLAIN


def _dialect_of(source: Source, format: Format, choices: Choices) -> Dialect | None:
    if dialect := _chosen_dialect(choices):
        if not dialect.formats:
            raise InputError(f"{source.name} is a file, and --format {dialect.name} reads a folder", "name its folder")
        return dialect
    return None if choices.format == PLAIN else known.of_file(source, format.name)


def _read_folder(path: Path, name: str, choices: Choices, has_tables: bool) -> tuple[Sheets | Store, str]:
    nodes = _nodes_source(choices.nodes, choices)
    folder = Folder(path, name, choices.layout, choices.node_layout, choices.rdf_types, nodes)
    dialect = _chosen_dialect(choices)
    if dialect is None and choices.format != PLAIN:
        dialect = known.of_folder(folder)
    if dialect and dialect.folders:
        found = dialect.read_folder(folder)
        if dialect.allows_plain_edges:
            found = _with_plain_edges(found, folder)
        folder.name_the_rest(f"as the dialect {dialect.name} has no place for that")
        return _finished(found, nodes, dialect), dialect.name
    graph, dialects = plain_folder.read(folder, has_tables, lambda source, format: _dialect_of(source, format, choices))
    return _finished(graph, nodes, None), ", ".join(dialects) or PLAIN


def _nodes_source(path: FilePath | None, choices: Choices) -> Source | None:
    return Source(path, choices.node_layout, "nodes") if path else None


def _chosen_dialect(choices: Choices) -> Dialect | None:
    return next((dialect for dialect in DIALECTS if dialect.name == choices.format), None)


def _with_plain_edges(own: Sheets, folder: Folder) -> Sheets:
    own_edges, own_nodes = own
    edges, nodes = plain_folder.edges_beside(folder, lambda source, format: known.of_file(source, format.name))
    all_nodes = [*own_nodes, *nodes]
    warn_of_unlisted(edges, all_nodes)
    return [*own_edges, *edges], all_nodes


def _finished(found: Sheets | Store, nodes_file: Source | None, dialect: Dialect | None) -> Sheets | Store:
    """With the file of nodes, unless the dialect has read it."""
    if isinstance(found, Store):
        return found
    edges, nodes = found
    more = []
    if nodes_file and not (dialect and dialect.reads_nodes_file):
        more = [plain.read_nodes(nodes_file)]
    if dialect is None:
        return neo4j.resolved(edges, [*nodes, *more])
    return edges, [*nodes, *map(neo4j.resolved_nodes, more)]


def _with_tables(store: Store, tables: dict[str, pa.Table]) -> Store:
    if not tables:
        return store
    if twice := sorted(tables.keys() & store.tables.keys()):
        raise InputError(f"the table {twice[0]} is both in the folder's saved graph and in its tables/", "keep one")
    more = store_of_tables(tables)
    return replace(store, tables=dict(sorted((store.tables | more.tables).items())), repeated_rows=more.repeated_rows)


def read_sheet(path: FilePath, layout: Layout) -> Sheet:
    """One table, in any format that holds one."""
    return plain.read_table(Source(path, layout))
