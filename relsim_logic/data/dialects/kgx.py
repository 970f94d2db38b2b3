"""The Knowledge Graph Exchange format: files of nodes and of edges as TSV, CSV or JSON Lines, or one JSON object."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import Path

from relsim_logic.base.errors import InputError, notify
from relsim_logic.base.files import is_stream
from relsim_logic.data import streams
from relsim_logic.data.delimited import read_delimited
from relsim_logic.data.dialects import plain, titled
from relsim_logic.data.dialects.kgx_repeats import with_repeats_merged
from relsim_logic.data.formats.neo4j import resolved_nodes
from relsim_logic.data.headers import PAIRS, edge_layout
from relsim_logic.data.listing import Folder
from relsim_logic.data.property_graphs.columns import Column, columns_of, edge_sheet, node_sheet
from relsim_logic.data.sheets import Sheet, Sheets
from relsim_logic.data.source import Source

_LABEL_TITLES = ("predicate", "edge_label")  # the second is that of KGX before version 1
_EDGE_TITLES = ("subject", *_LABEL_TITLES, "object")
_NODE_TITLES = ("id", "category")
_JSON_KEY = re.compile(r'"(\w+)"\s*:')
_GRAPH_KEY = re.compile(r'"(nodes|edges)"\s*:\s*\[\s*[{\]]')
_NAMED_EDGES = re.compile(r"(?i)(^|[-_.])edges($|[-_.\d])")


def is_file(source: Source) -> bool:
    """Many tables have a subject, a predicate and an object, so a file of edges needs a further mark."""
    if _is_whole_graph(source):
        has_nodes_alone = _holds_nodes(source) and not {"source", "links"} & set(_JSON_KEY.findall(source.start))
        return has_nodes_alone or b'"subject"' in source.data  # the edges may start far into the file
    if not _holds_edges(source):
        return False
    is_named = bool(_NAMED_EDGES.search(streams.split_name(source.path).stem))
    return is_named or "biolink:" in source.start or bool(source.nodes and _holds_nodes(source.nodes))


def read_file(source: Source) -> Sheets:
    if _is_whole_graph(source):
        edges, nodes = _whole_graph(source)
    else:
        edges, nodes = [_edges(source)], []
        _warn_of_nodes_beside(source)
    return edges, _all_nodes(nodes, [source.nodes] if source.nodes else [])


def is_folder(folder: Folder) -> bool:
    """A folder that has other files of edges too, named after their labels, is a plain one."""
    edge_files = _edge_files(folder)
    if not edge_files or not all(_holds_edges(folder.peek(file)) for file in edge_files):
        return False
    node_files = list(filter(titled.is_named_nodes, folder.top_files))
    others = set(filter(titled.is_text_table, folder.top_files)) - {*edge_files, *node_files}
    others = {file for file in others if not _NAMED_EDGES.search(streams.split_name(file).stem)}
    if not node_files:
        return not others
    if any(titled.header_in(folder.peek(file).first_line, PAIRS.is_header) for file in others):
        return False
    return any(_holds_nodes(folder.peek(file)) for file in node_files)


def read_folder(folder: Folder) -> Sheets:
    edge_files = _edge_files(folder)
    if not edge_files:
        raise InputError(f"{folder.name} has no file such as NAME_edges.tsv, as KGX's folders have")
    edges = [_edges(folder.source(file)) for file in edge_files]
    if folder.nodes:
        return edges, _all_nodes([], [folder.nodes])
    node_files = [file for file in _one_of_each_name(folder) if titled.is_named_nodes(file)]
    return edges, _all_nodes([], [folder.source(file, folder.node_layout) for file in node_files])


def _one_of_each_name(folder: Folder) -> list[Path]:
    """A graph is often published in several formats at once, and reading two would double its edges."""
    by_name: dict[str, Path] = {}
    for file in folder.top_files:
        stem, extension, _ = streams.split_name(file)
        if titled.is_text_table(file) or extension in ("jsonl", "ndjson"):
            by_name.setdefault(stem, file)
    return list(by_name.values())


def _edge_files(folder: Folder) -> list[Path]:
    named = [file for file in _one_of_each_name(folder) if _NAMED_EDGES.search(streams.split_name(file).stem)]
    return [file for file in named if not titled.is_named_nodes(file)]


def _are_of_edges(titles: Sequence[str]) -> bool:
    folded = {title.lower() for title in titles}
    return {"subject", "object"} <= folded and not folded.isdisjoint(_LABEL_TITLES)


def _are_of_nodes(titles: Sequence[str]) -> bool:
    return set(_NODE_TITLES) <= {title.lower() for title in titles}


def _holds_edges(source: Source) -> bool:
    return _has_titles(source, _are_of_edges)


def _holds_nodes(source: Source) -> bool:
    return _has_titles(source, _are_of_nodes)


def _has_titles(source: Source, are_wanted: Callable[[Sequence[str]], bool]) -> bool:
    if source.starts_as_json:
        return are_wanted(_JSON_KEY.findall(source.start))
    return titled.header_in(source.start, are_wanted) is not None


def _is_whole_graph(source: Source) -> bool:
    """Its list of nodes or edges opens before any record does."""
    first = _GRAPH_KEY.search(source.start)
    if not first or not source.start.lstrip().startswith("{"):
        return False
    before = source.start[: first.start()]
    return '"subject"' not in before and before.count("{") - before.count("}") == 1


def _whole_graph(source: Source) -> Sheets:
    from relsim_logic.data.dialects import records

    sheets = records.sheets_of_lists(source, {"edges": _EDGE_TITLES, "nodes": _NODE_TITLES})
    edges = [_as_edges(sheets["edges"])] if "edges" in sheets else []
    nodes = [_as_nodes(sheets["nodes"])] if "nodes" in sheets else []
    return edges, nodes


def _json_sheet(source: Source, roles: Sequence[str]) -> Sheet:
    from relsim_logic.data.dialects import records

    return records.sheet_of_file(source, roles)


def _edges(source: Source) -> Sheet:
    if source.starts_as_json:
        return _as_edges(_json_sheet(source, _EDGE_TITLES))
    header = titled.header_in(source.start, _are_of_edges)
    if header is None:
        raise InputError(f"{source.name} has no header with subject, predicate and object, as KGX's edges have")
    if sorted(header.titles) == ["object", "predicate", "subject"] and b'"' not in source.data:
        # KGX's rules add nothing here, and the plain reader needs far less memory for a large file.
        return read_delimited(source.data, source.name, edge_layout(), header.separator)
    return _as_edges(_text_sheet(source, header))


def _all_nodes(read: list[Sheet], sources: list[Source]) -> list[Sheet]:
    sheets = list(read)
    for source in sources:
        if source.layout.chosen or not _holds_nodes(source):
            sheets.append(resolved_nodes(plain.read_nodes(source)))
        elif header := titled.header_in(source.start, _are_of_nodes):
            sheets.append(_as_nodes(_text_sheet(source, header)))
        else:
            sheets.append(_as_nodes(_json_sheet(source, _NODE_TITLES)))
    return with_repeats_merged(sheets)


def _text_sheet(source: Source, header: titled.Header) -> Sheet:
    rows = titled.below(header, source.data, source.name)
    return titled.sheet_of_uneven_rows(header, rows, source.name, has_quoting=header.separator != "\t")


def _taken_from(columns: list[Column], sheet: Sheet, *titles: str) -> Column:
    """The column with the first of these titles that there is, which is then no property."""
    for title in titles:
        places = [at for at, column in enumerate(columns) if column.name.lower() == title]
        if len(places) > 1:
            raise InputError(f"{sheet.name} has {len(places)} columns called {title}", "keep one")
        if places:
            return columns.pop(places[0])
    raise InputError(f"{sheet.name} has no {titles[0]}, which KGX requires")


def _as_edges(sheet: Sheet) -> Sheet:
    columns = columns_of(sheet)
    source = _taken_from(columns, sheet, "subject")
    label = _taken_from(columns, sheet, *_LABEL_TITLES)
    target = _taken_from(columns, sheet, "object")
    return edge_sheet(sheet, source, label, target, columns)


def _as_nodes(sheet: Sheet) -> Sheet:
    columns = columns_of(sheet)
    ids = _taken_from(columns, sheet, "id")
    types = _taken_from(columns, sheet, "category") if _are_of_nodes(sheet.header) else None
    return node_sheet(sheet, ids, types, columns)


def _warn_of_nodes_beside(source: Source) -> None:
    if source.nodes or is_stream(source.path):
        return
    path = Path(source.path)
    before, word, after = path.name.rpartition("edges")
    beside = path.with_name(f"{before}nodes{after}")
    if word and beside.is_file():
        notify(f"{beside.name} was not read along with {source.name}; give it as --nodes, or name their folder")
