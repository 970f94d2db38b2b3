"""A folder of no tool in particular, in which the files' names tell their roles.

A file called `edges` is the graph, with the one called `nodes`. Without one, every table counts: it holds nodes
or edges if its name says so, and else the edges of the label that it is named after. A table may come in
parts, as `knows-part1.csv`, or as `knows/part-0.csv`, perhaps below folders such as `year=2020`.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import unquote

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError, listed, notify
from relsim_logic.data import edge_lists, streams
from relsim_logic.data.dialects import plain, sample, titled
from relsim_logic.data.dialects.dialect import Dialect
from relsim_logic.data.formats import registry
from relsim_logic.data.formats.registry import Format, Holds, holds
from relsim_logic.data.headers import AS_A_TABLE, NODES, PAIRS, edge_layout
from relsim_logic.data.listing import Folder, is_about_the_data
from relsim_logic.data.sheets import EDGE_ROLES, Sheet, Sheets
from relsim_logic.data.source import Source
from relsim_logic.data.store import Store

Recogniser = Callable[[Source, Format], Dialect | None]

_NODE_STEMS = ("nodes", "edges.nodes", "edges.sif.nodes")
_OF_EDGES = re.compile(r"(?i)(^|[-_.])(edges?|edgelist|relationships?|rels|triples)([-_.]?\d+)?$|\[edges\]$")
_PART = re.compile(r"(?i)(part[-_]?\d+|data_\d+|\d+_\d+)([-_.].*)?")  # as Spark, DuckDB and Hive name them
_HEADER = re.compile(r"(?i)[-_.]?header$")
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class _Table:
    """A table, or a part of one. `partition` is what the folders above it say of all its rows."""

    path: Path
    name: str
    partition: dict[str, str] = field(default_factory=dict)
    header: Path | None = None


def read(folder: Folder, has_tables: bool, dialect_of: Recogniser) -> tuple[Sheets | Store, list[str]]:
    """The graph, and the dialects that its files of edges are in."""
    tables, reason = _own_tables(folder), "as the graph is in the file called edges"
    if not tables:
        tables, reason = _all_tables(folder), "as only tables and their parts do in a folder"
    of_nodes = [table for table in tables if _holds_nodes(folder, table)]
    of_edges = [table for table in tables if table not in of_nodes]
    if not of_edges and not has_tables:
        hint = "give it edges.tsv, or a file of source and target for each label, or tables/NAME.csv"
        raise InputError(f"{folder.name} has no edges file", hint)
    edges, nodes, dialects = [], [], set()
    if folder.nodes is None:
        for table in of_nodes:
            sheet = plain.read_nodes(folder.source(table.path, folder.node_layout, table.header))
            nodes.append(_with_columns(sheet, table.partition))
    is_alone = len({table.name for table in of_edges}) == 1
    first_parts: dict[str, Sheet] = {}
    for table in of_edges:
        found, dialect = _edges_of(folder, table, is_alone, dialect_of)
        if isinstance(found, Store):
            if len(of_edges) > 1:
                raise _not_a_table(folder, table)
            if nodes:
                left_out = listed(sheet.name for sheet in nodes)
                notify(f"{left_out} did not get used, as {table.path.name} is a saved graph or a database")
            folder.name_the_rest(reason)
            return found, []
        own_edges, own_nodes = found
        for sheet in own_edges:
            _require_same_order(first_parts.setdefault(table.name, sheet), sheet)
        edges += own_edges
        nodes += own_nodes
        if dialect:
            dialects.add(dialect.name)
    folder.name_the_rest(reason + (", and --nodes names the nodes" if folder.nodes and of_nodes else ""))
    return (edges, nodes), sorted(dialects)


def _not_a_table(folder: Folder, table: _Table) -> InputError:
    cause = f"{folder.shown(table.path)} is a saved graph or a database, which cannot be read along with other edges"
    return InputError(cause, "name that file, or move it out of the folder")


def _require_same_order(first: Sheet, part: Sheet) -> None:
    """A table that was cut into parts may have its header only in the first."""
    orders = [[name for name in sheet.table.column_names if name in EDGE_ROLES] for sheet in (first, part)]
    if first.header and not part.header and len(part.table) and orders[0] != orders[1]:
        cause = f"{part.name} has no header, and that of {first.name} has the columns in an unusual order"
        raise InputError(cause, "give each part the header, or put it in a file NAME_header.csv")


def edges_beside(folder: Folder, dialect_of: Recogniser) -> Sheets:
    """The tables that a dialect has left, where a name or a header shows that they hold edges."""
    if _own_tables(folder):
        return [], []
    # A copy in another format is left.
    names_read = {streams.split_name(file).stem for file in folder.files if folder.is_taken(file)}
    edges, nodes = [], []
    for table in _all_tables(folder):
        if streams.split_name(table.path).stem in names_read or _holds_nodes(folder, table):
            continue
        if _OF_EDGES.search(table.name) or _has_header(folder, table, _are_of_ends):
            found, _ = _edges_of(folder, table, is_alone=False, dialect_of=dialect_of)
            if isinstance(found, Store):
                raise _not_a_table(folder, table)
            own_edges, own_nodes = found
            edges += own_edges
            nodes += own_nodes
    return edges, nodes


def _edges_of(
    folder: Folder, table: _Table, is_alone: bool, dialect_of: Recogniser
) -> tuple[Sheets | Store, Dialect | None]:
    source = folder.source(table.path, None, table.header)
    format, label = registry.recognised(source, None), _label_by_place(source, table, is_alone)
    found: Sheets | Store
    if dialect := dialect_of(source, format):
        found = dialect.read_file(source.with_layout(replace(source.layout, edge_label=label)))
    else:
        found = _plain_edges(source, format, table, label)
    if isinstance(found, Store):
        return found, dialect
    edges, nodes = found
    edges = [_with_columns(sheet, _without_label(table.partition)) for sheet in edges]
    return (edges, nodes), dialect


def _own_tables(folder: Folder) -> list[_Table]:
    edges, nodes = folder.called("edges"), folder.called(*_NODE_STEMS)
    for kind, found in (("edges", edges), ("nodes", nodes)):
        if len(found) > 1:
            names = listed(file.name for file in found)
            raise InputError(f"{folder.name} has several {kind} files: {names}", "name one")
    if not edges:
        return []
    if nodes:
        return [_Table(edges[0], "edges"), _Table(nodes[0], "nodes")]
    return [_Table(edges[0], "edges"), *(table for table in _all_tables(folder) if table.name.lower() == "nodes")]


def _all_tables(folder: Folder) -> list[_Table]:
    tables = []
    for file in folder.files:
        stem, extension, _ = streams.split_name(file)
        if not holds(extension, Holds.ROWS) or is_about_the_data(file):
            continue
        above = file.relative_to(folder.path).parts[:-1]
        partition = dict(map(_assignment, [name for name in above if "=" in name]))
        named = [name for name in above if "=" not in name]
        is_part = bool(partition or _PART.fullmatch(stem))
        if not named:
            name = "edges" if is_part else re.sub(r"(?i)[-_.]part[-_]?\d+$", "", stem)
            tables.append(_Table(file, name, partition))
        elif len(named) == 1 and (is_part or holds(streams.split_name(named[0]).extension, Holds.ROWS)):
            tables.append(_Table(file, streams.split_name(named[0]).stem, partition))
    return _under_headers(folder, tables)


def _under_headers(folder: Folder, tables: list[_Table]) -> list[_Table]:
    """`roles_header.csv` is the header of `roles.csv` and of `roles-part2.csv`."""
    headers = {_HEADER.sub("", table.name).lower(): table.path for table in tables if _is_header(folder, table)}
    result = []
    for table in tables:
        name = table.name.lower()
        header = headers.get(name) or headers.get(re.sub(r"[-_.]?\d+$", "", name))
        if table.path not in headers.values():
            result.append(replace(table, header=header))
    return result


def _is_header(folder: Folder, table: _Table) -> bool:
    """With rows, `has_header.csv` is a table like any other."""
    return bool(_HEADER.search(table.name)) and len(sample.first_lines(folder.peek(table.path))) <= 1


def _assignment(name: str) -> tuple[str, str]:
    column, _, value = name.partition("=")
    return unquote(column), "" if value == _NO_VALUE else unquote(value)


def _holds_nodes(folder: Folder, table: _Table) -> bool:
    """With id spaces, so does a table that has the ids of just one of them, as MovieLens's `movies.csv` has."""
    if titled.OF_NODES.search(table.name):  # but `has_node.csv` may be named after its label
        return not _has_header(folder, table, lambda titles: _are_of_ends(titles) and not NODES.is_header(titles))
    first_line = folder.peek(table.header or table.path).first_line
    if re.search(r"(?i):ID\b", first_line) and ":START_ID" not in first_line.upper() and _is_text(table):
        return True
    if not folder.layout.id_spaces or _OF_EDGES.search(table.name):
        return False
    for separator in sample.PUNCTUATION:
        titles = sample.cells_of(first_line, separator)
        of_ids = [title for title in titles if folder.node_layout.candidates([title]).keys() == {"id"}]
        if len(of_ids) == 1:
            return not folder.layout.names_ends(titles)
    return False


def _has_header(folder: Folder, table: _Table, is_header: Callable[[Sequence[str]], bool]) -> bool:
    start = folder.peek(table.header or table.path).start
    return titled.is_text_table(table.path) and titled.header_in(start, is_header) is not None


def _are_of_ends(titles: Sequence[str]) -> bool:
    return edge_layout().names_ends(titles)


def _is_text(table: _Table) -> bool:
    return streams.split_name(table.path).extension in ("csv", "tsv")


def _label_by_place(source: Source, table: _Table, is_alone: bool) -> str | None:
    """For the edges that have no label of their own."""
    if labels := [value for column, value in table.partition.items() if _is_label(column)]:
        if not labels[0]:
            raise InputError(f"{source.name}: the label that its folder gives is empty")
        return labels[0]
    if _OF_EDGES.search(table.name) or (is_alone and source.layout.edge_label):
        return source.layout.edge_label
    return table.name


def _plain_edges(source: Source, format: Format, table: _Table, label: str | None) -> Sheets | Store:
    layout = source.layout
    if any(map(_is_label, table.partition)):
        ends = layout.choosing([layout.chosen[0], layout.chosen[-1]]) if layout.chosen else layout.without_label()
        return plain.read_edges(source.with_layout(ends), format, label)
    if label is None or _OF_EDGES.search(table.name) or layout.chosen or layout.id_spaces:
        return plain.read_edges(source, format, label)
    return [_of_label(source, label)], []


def _of_label(source: Source, label: str) -> Sheet:
    """A file of sources and targets. It has this label, unless its header has a column for one."""
    sheet = plain.read_table(source.with_layout(PAIRS))
    if source.layout.is_header(sheet.header):
        return sheet.renamed(sheet.header).laid_out(source.layout)
    if not sheet.header and sheet.table.num_columns > 2:
        hint = f"for edges, name them source, label and target, or give --columns; {AS_A_TABLE}"
        raise InputError(f"{source.name} has over two columns and no header that we know", hint)
    if not sheet.header and len(sheet.table):
        first = ", ".join(sheet.first_row())
        notify(
            f"{source.name} has no header of source and target, so its first row ({first}) was read as an edge; "
            f"{AS_A_TABLE}"
        )
    return edge_lists.labelled(sheet, label)


def _is_label(column: str) -> bool:
    return "label" in edge_layout().candidates([column])


def _without_label(partition: dict[str, str]) -> dict[str, str]:
    label = next(filter(_is_label, partition), None)
    return {column: value for column, value in partition.items() if column != label}


def _with_columns(sheet: Sheet, partition: dict[str, str]) -> Sheet:
    for column, value in partition.items():
        if column in sheet.table.column_names:
            raise InputError(f"{sheet.name} has a column {column}, which the name of its folder gives too")
        sheet = sheet.with_column(column, arrays.repeated(value, len(sheet.table)))
    return sheet
