"""From a `GRAPH` argument to a store.

`read_store` finds the files, and the registry of formats finds a reader for each. Readers give sheets
of text, which `--where` filters and `build_store` numbers. A saved graph is a store already.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path

import pyarrow as pa

from relsim_logic.base import addresses, arrays, resources
from relsim_logic.base.errors import InputError, did_you_mean, notify
from relsim_logic.base.files import FilePath, is_folder, is_stream, require_no_address
from relsim_logic.data import folders, streams, table_files
from relsim_logic.data.contents import store_of_tables
from relsim_logic.data.dialects.dialect import Dialect
from relsim_logic.data.dialects.known import DIALECTS
from relsim_logic.data.formats import neo4j, registry, saved
from relsim_logic.data.headers import AS_A_TABLE, NODES, PAIRS, Layout
from relsim_logic.data.listing import Folder
from relsim_logic.data.selection import Where, both_ways, selected
from relsim_logic.data.sheets import Sheet, Sheets, build_store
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


def read_store(path: FilePath, choices: Choices) -> tuple[Store, str]:
    """The store, and the name of the dialect that it was read as."""
    known = [*registry.BY_EXTENSION, *(dialect.name for dialect in DIALECTS), PLAIN]
    if choices.format and choices.format.lower() not in known:
        raise InputError(f"there is no format called '{choices.format}'", did_you_mean(choices.format, known))
    choices = replace(choices, format=choices.format and choices.format.lower())
    if str(path).startswith("example:"):
        path = resources.named("graphs", str(path).removeprefix("example:"), "graph")
    tables = {}
    if is_folder(path):
        tables = table_files.read(Path(path))
        found, dialect = _read_folder(Path(path), str(path), choices, bool(tables))
    else:
        found, dialect = _read_file(path, choices)
    if isinstance(found, Store):
        if choices.nodes or choices.where or choices.layout.chosen:
            raise InputError(
                f"{addresses.shown(path)} is a saved graph or a database, which takes no --nodes, --columns or --where"
            )
    else:
        edges, nodes = found
        found = build_store(selected(edges, choices.where), nodes, may_be_empty=bool(tables))
    return _with_tables(both_ways(found, choices.undirected), tables), dialect


def _read_file(path: FilePath, choices: Choices) -> tuple[Sheets | Store, str]:
    nodes = choices.nodes
    if not is_stream(path) and not addresses.is_address(path):
        require_no_address(path)
        if store := saved.open_mapped(path):
            return store, PLAIN
        nodes = nodes or folders.nodes_read_with(path)
    source = Source(
        path, choices.layout, "graph", choices.rdf_types, node_layout=choices.node_layout,
        nodes=_nodes_source(nodes, choices),
    )  # fmt: skip
    format = registry.recognised(source, choices.format if choices.format in registry.BY_EXTENSION else None)
    dialect = _chosen_dialect(choices)
    if dialect and not dialect.formats:
        raise InputError(f"{source.name} is a file, and --format {dialect.name} reads a folder", "name its folder")
    if dialect is None:
        possible = [one for one in _possible_dialects(choices) if format.name in one.formats]
        dialect = next((one for one in possible if one.is_file(source)), None)
    found = dialect.read_file(source) if dialect else format.read(source)
    return _finished(found, source.nodes, dialect)


def _read_folder(path: Path, name: str, choices: Choices, has_tables: bool) -> tuple[Sheets | Store, str]:
    nodes = _nodes_source(choices.nodes, choices)
    folder = Folder(path, name, choices.layout, choices.node_layout, choices.rdf_types, nodes)
    dialect = _chosen_dialect(choices)
    if dialect and not dialect.folders:
        raise InputError(f"{name} is a folder, and --format {dialect.name} reads a file", "name one of its files")
    if dialect is None:
        dialect = next((one for one in _possible_dialects(choices) if one.folders and one.is_folder(folder)), None)
    if dialect is None:
        return _finished(_of_folder(path, choices.layout, nodes is None, choices.rdf_types, has_tables), nodes, None)
    found = dialect.read_folder(folder)
    folder.name_the_rest(f"as the dialect {dialect.name} has no place for that")
    return _finished(found, nodes, dialect)


def _nodes_source(path: FilePath | None, choices: Choices) -> Source | None:
    return Source(path, choices.node_layout, "nodes") if path else None


def _chosen_dialect(choices: Choices) -> Dialect | None:
    return next((dialect for dialect in DIALECTS if dialect.name == choices.format), None)


def _possible_dialects(choices: Choices) -> list[Dialect]:
    if choices.format == PLAIN:
        return []
    return [dialect for dialect in DIALECTS if dialect.takes_columns or not choices.layout.chosen]


def _finished(found: Sheets | Store, nodes_file: Source | None, dialect: Dialect | None) -> tuple[Sheets | Store, str]:
    """With the file of nodes, unless the dialect has read it."""
    if isinstance(found, Store):
        return found, PLAIN
    edges, nodes = found
    more = []
    if nodes_file and not (dialect and dialect.reads_nodes_file):
        more = [_only_sheet(nodes_file)]
    if dialect is None:
        return neo4j.resolved(edges, [*nodes, *more]), PLAIN
    return (edges, [*nodes, *neo4j.resolved([], more)[1]]), dialect.name


def _with_tables(store: Store, tables: dict[str, pa.Table]) -> Store:
    if not tables:
        return store
    if twice := sorted(tables.keys() & store.tables.keys()):
        raise InputError(f"the table {twice[0]} is both in the folder's saved graph and in its tables/", "keep one")
    more = store_of_tables(tables)
    return replace(store, tables=dict(sorted((store.tables | more.tables).items())), repeated_rows=more.repeated_rows)


def read_sheet(path: FilePath, layout: Layout, header: Path | None = None) -> Sheet:
    """One table, in any format that holds one."""
    return _only_sheet(Source(path, layout, "nodes" if layout is NODES else None, header_file=header))


def _only_sheet(source: Source) -> Sheet:
    found, layout = _of_file(source), source.layout
    sheets = [] if isinstance(found, Store) else found[0]
    if len(sheets) != 1 or not set(layout.required) <= set(sheets[0].table.column_names):
        raise InputError(f"{source.name} is not a table of {', '.join(layout.required)}")
    return sheets[0]


def _of_file(source: Source, format: str | None = None) -> Sheets | Store:
    return registry.recognised(source, format).read(source)


def _of_folder(folder: Path, layout: Layout, with_nodes: bool, rdf_types: bool, has_tables: bool) -> Sheets | Store:
    contents = folders.contents(folder, has_tables)
    edges = [_of_label(file, layout, contents.headers.get(file)) for file in contents.by_label]
    nodes = []
    if with_nodes:
        nodes = [read_sheet(file, NODES, contents.headers.get(file)) for file in contents.nodes]
    for file in contents.edges:
        found = _of_file(Source(file, layout, "graph", rdf_types, contents.headers.get(file)))
        if isinstance(found, Store):
            return found
        more_edges, more_nodes = found
        edges += more_edges
        nodes += more_nodes
    return edges, nodes


def _of_label(file: Path, layout: Layout, header: Path | None) -> Sheet:
    """A file of sources and targets. Its name is their label, unless its header has a column for one."""
    sheet = read_sheet(file, layout if layout.chosen else PAIRS, header)
    if layout.chosen:
        return sheet
    if layout.is_header(sheet.header):
        return sheet.renamed(sheet.header).laid_out(layout)
    if not sheet.header and sheet.table.num_columns > 2:
        hint = f"for edges, name them source, label and target; {AS_A_TABLE}"
        raise InputError(f"{file} has over two columns and no header that we know", hint)
    if not sheet.header and len(sheet.table):
        first = ", ".join(str(column[0]) for column in sheet.table.columns)
        notify(
            f"{file} has no header of source and target, so its first row ({first}) was read as an edge; {AS_A_TABLE}"
        )
    return sheet.with_column("label", arrays.repeated(streams.split_name(file)[0], len(sheet.table)))
