"""From a `GRAPH` argument to a store.

`read_store` finds the files, and the registry of formats finds a reader for each. Readers give sheets
of text, which `--where` filters and `build_store` numbers. A saved graph is a store already.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import pyarrow as pa

from relsim_logic.base import addresses, arrays, resources
from relsim_logic.base.errors import InputError, did_you_mean, notify
from relsim_logic.base.files import FilePath, is_folder, is_stream, require_no_address
from relsim_logic.data import folders, streams, table_files
from relsim_logic.data.contents import store_of_tables
from relsim_logic.data.formats import neo4j, registry, saved
from relsim_logic.data.headers import AS_A_TABLE, NODES, PAIRS, Layout
from relsim_logic.data.selection import Where, both_ways, selected
from relsim_logic.data.sheets import Sheet, Sheets, build_store
from relsim_logic.data.source import Source
from relsim_logic.data.store import Store


def read_store(
    path: FilePath, layout: Layout, nodes: FilePath | None, undirected: Iterable[str], where: Where,
    rdf_types: bool, format: str | None,
) -> Store:  # fmt: skip
    if format and format.lower() not in registry.BY_EXTENSION:
        raise InputError(f"there is no format called '{format}'", did_you_mean(format, registry.BY_EXTENSION))
    if str(path).startswith("example:"):
        path = resources.named("graphs", str(path).removeprefix("example:"), "graph")
    tables = {}
    if is_folder(path):
        tables = table_files.read(Path(path))
        found = _of_folder(Path(path), layout, nodes is None, rdf_types, bool(tables))
    elif is_stream(path) or addresses.is_address(path):
        found = _of_file(Source(path, layout, "graph", rdf_types), format)
    else:
        require_no_address(path)
        found = saved.open_mapped(path) or _of_file(Source(path, layout, "graph", rdf_types), format)
        if nodes is None and not isinstance(found, Store):
            nodes = folders.nodes_read_with(path)
    if isinstance(found, Store):
        if nodes or where or layout.chosen:
            raise InputError(
                f"{addresses.shown(path)} is a saved graph or a database, which takes no --nodes, --columns or --where"
            )
        return _with_tables(both_ways(found, undirected), tables)
    edge_sheets, node_sheets = found
    if nodes:
        node_sheets = [*node_sheets, read_sheet(nodes, NODES)]
    edge_sheets, node_sheets = neo4j.resolved(edge_sheets, node_sheets)
    store = build_store(selected(edge_sheets, where), node_sheets, may_be_empty=bool(tables))
    return _with_tables(both_ways(store, undirected), tables)


def _with_tables(store: Store, tables: dict[str, pa.Table]) -> Store:
    if not tables:
        return store
    if twice := sorted(tables.keys() & store.tables.keys()):
        raise InputError(f"the table {twice[0]} is both in the folder's saved graph and in its tables/", "keep one")
    more = store_of_tables(tables)
    return replace(store, tables=dict(sorted((store.tables | more.tables).items())), repeated_rows=more.repeated_rows)


def read_sheet(path: FilePath, layout: Layout, header: Path | None = None) -> Sheet:
    """One table, in any format that holds one."""
    found = _of_file(Source(path, layout, "nodes" if layout is NODES else None, header_file=header))
    sheets = [] if isinstance(found, Store) else found[0]
    if len(sheets) != 1 or not set(layout.required) <= set(sheets[0].table.column_names):
        raise InputError(f"{path} is not a table of {', '.join(layout.required)}")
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
