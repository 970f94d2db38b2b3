"""The CSV files of `neo4j-admin database import`, as Neo4j's Operations Manual describes them."""

from __future__ import annotations

import re

from relsim_logic.base.errors import InputError, listed, notify
from relsim_logic.data import streams
from relsim_logic.data.delimited import checked_text
from relsim_logic.data.dialects import plain, titled
from relsim_logic.data.dialects.neo4j_files import ImportFile, header_of, import_files
from relsim_logic.data.dialects.neo4j_quotes import plainly_quoted
from relsim_logic.data.dialects.titled import Header
from relsim_logic.data.formats.neo4j import resolved_nodes
from relsim_logic.data.listing import Folder
from relsim_logic.data.property_graphs.columns import constant
from relsim_logic.data.property_graphs.neo4j_fields import are_of_edges, are_of_nodes
from relsim_logic.data.property_graphs.neo4j_tables import ImportTable, warn_of_unlisted, with_spaces_apart
from relsim_logic.data.sheets import DEFAULT_LABEL, Sheet, Sheets, repeated_ids
from relsim_logic.data.source import Source

_NAMES_NO_LABEL = re.compile(r"edges?|relationships?|rels", re.I)
_NO_EDGES = "has no header with :START_ID and :END_ID, as Neo4j's files of relationships have"


def is_file(source: Source) -> bool:
    header = header_of(source)
    return header is not None and are_of_edges(header.titles)


def read_file(source: Source) -> Sheets:
    header = header_of(source)
    if header is None or not are_of_edges(header.titles):
        raise InputError(f"{source.name} {_NO_EDGES}", "if the header is in a file of its own, name the folder")
    nodes_files = [source.nodes] if source.nodes else []
    return _graph([(_table(source, header), DEFAULT_LABEL)], [], nodes_files, source.layout.edge_label)


def is_folder(folder: Folder) -> bool:
    """A plain file called `edges` is the graph, whatever lies beside it."""
    files = import_files(folder)
    has_plain_edges = not set(folder.called("edges")) <= {file.path for file in files}
    return any(file.holds_edges for file in files) and not has_plain_edges


def read_folder(folder: Folder) -> Sheets:
    files = import_files(folder)
    if not any(file.holds_edges for file in files):
        raise InputError(f"{folder.name} {_NO_EDGES}")
    heads_in_use = {file.header_path for file in files if file.header_path != file.path}
    edges, nodes = [], []
    for file in files:
        if folder.nodes and not file.holds_edges:
            continue
        table = _table(folder.source(file.path), file.header, file.starts_with_header)
        if file.is_named_header and not len(table.sheet.table):
            if file.path not in heads_in_use:
                notify(f"{table.sheet.name} is a header, but no file is named like it, as {file.group}-part1.csv is")
        elif file.holds_edges:
            edges.append((table, _label_by_name(file)))
        else:
            nodes.append(table)
    _name_further_edges(folder, files)
    if folder.nodes:
        return _graph(edges, nodes, [folder.nodes], folder.layout.edge_label)
    own = {file.path for file in files}
    plain_files = [path for path in folder.top_files if titled.is_named_nodes(path) and path not in own]
    if folder.called("edges"):
        plain_files = [path for path in plain_files if path in folder.called("nodes")]
    nodes_files = [folder.source(path, folder.node_layout) for path in plain_files]
    return _graph(edges, nodes, nodes_files, folder.layout.edge_label)


def _name_further_edges(folder: Folder, files: list[ImportFile]) -> None:
    """In a plain folder, the file called `edges` is the whole graph. So one beside it may be an old copy."""
    main = folder.called("edges")
    further = [file.path.name for file in files if file.holds_edges and file.path not in main]
    if main and further:
        notify(f"{folder.name}: the edges of {listed(further)} were read along with {main[0].name}")


def _label_by_name(file: ImportFile) -> str:
    return DEFAULT_LABEL if _NAMES_NO_LABEL.fullmatch(file.group) else file.group


def _table(source: Source, header: Header, starts_with_header: bool = True) -> ImportTable:
    name = source.name
    rows = titled.below(header, source.data, name) if starts_with_header else checked_text(source.data, name)
    is_named_as_ours = streams.split_name(source.path).stem in ("edges", "nodes")
    may_be_ours = is_named_as_ours and starts_with_header and header.separator == ","
    rows = plainly_quoted(rows, header, name, may_be_ours)
    sheet = titled.sheet_of_uneven_rows(header, rows, name, has_quoting=True)
    # Neo4j does not let one character separate both cells and items, and `|` is then the usual choice.
    return ImportTable(sheet, "|" if header.separator == ";" else ";")


def _graph(
    edges: list[tuple[ImportTable, str]], nodes: list[ImportTable], nodes_files: list[Source], edge_label: str | None
) -> Sheets:
    """Each table of edges comes with the label that it gets if it has no `:TYPE`."""
    plain_nodes = []
    for nodes_file in nodes_files:
        header = None if nodes_file.layout.chosen else header_of(nodes_file)
        if header and are_of_nodes(header.titles):
            nodes = [*nodes, _table(nodes_file, header)]
        else:
            plain_nodes.append(resolved_nodes(plain.read_nodes(nodes_file)))
    # An edge names a node of several ids by as many columns, or else by the ids run together.
    has_split_ends = any(len(table.of_kind("start_id", "end_id")) > 2 for table, _ in edges)
    id_separator = ":" if has_split_ends else ""
    edge_sheets = [_edges(table, label, edge_label, id_separator) for table, label in edges]
    edge_sheets, node_sheets = with_spaces_apart(edge_sheets, [table.as_nodes(id_separator) for table in nodes])
    by_name = dict.fromkeys(label for table, label in edges if not table.of_kind("type"))
    if by_name and not edge_label:
        notify(f"edges whose header has no :TYPE were labelled {listed(by_name)}")
    _warn_of_repeated_ids(node_sheets)
    if untyped := [sheet.name for sheet in node_sheets if _has_rows_but_no_labels(sheet)]:
        notify(
            f"the nodes of {listed(untyped)} have no :LABEL, and so no type; a title such as :ID{{label:A}} gives one"
        )
    if node_sheets:
        warn_of_unlisted(edge_sheets, [*node_sheets, *plain_nodes])
    return edge_sheets, [*node_sheets, *plain_nodes]


def _edges(table: ImportTable, by_name: str, edge_label: str | None, id_separator: str) -> Sheet:
    label = edge_label or ("" if table.of_kind("type") else by_name)
    return table.as_edges(constant("label", label, table.sheet), id_separator)


def _has_rows_but_no_labels(nodes: Sheet) -> bool:
    return len(nodes.table) > 0 and nodes.title_of("type") != ":LABEL"


def _warn_of_repeated_ids(nodes: list[Sheet]) -> None:
    repeated = repeated_ids(nodes)
    if len(repeated):
        notify(
            f"{len(repeated):,} ids, such as '{repeated[0]}', stand in several rows, which were read as one node; "
            f"id spaces, as in :ID(Person), keep them apart"
        )
