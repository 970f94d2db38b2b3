"""From a `GRAPH` argument to a store: finding its files, and the reader for each."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from relsim_logic.base import arrays, resources
from relsim_logic.base.errors import InputError, did_you_mean, notify
from relsim_logic.base.files import FilePath, Kind, display_name, is_folder, is_stream
from relsim_logic.data import folders, streams
from relsim_logic.data.delimited import read_delimited
from relsim_logic.data.formats import neo4j, rdf, saved
from relsim_logic.data.headers import NODES, PAIRS, Layout
from relsim_logic.data.selection import Where, both_ways, selected
from relsim_logic.data.sheets import Sheet, Sheets, build_store
from relsim_logic.data.store import Store

FORMATS = (*folders.TABLES, "sif", "graphml", *rdf.SYNTAXES, "relsim")
# What a file starts with, for those whose name does not tell their format.
_OPENINGS = {
    "relsim": re.escape(saved.MAGIC), "parquet": rb"PAR1\x15", "xlsx": rb"PK\x03\x04", "jsonl": rb'\s*(\[\s*)?\{\s*"',
    "graphml": rb"(?s)\s*<.*<graphml|\s*<graphml", "rdf": rb"\s*<(\?xml|rdf:RDF)",
    "ttl": rb"(\s*#.*\n)*\s*(@prefix|@base|PREFIX |(<[^>\s]*>|_:\S+) +<[^>\s]*> +\S)",
}  # fmt: skip


def read_store(
    path: FilePath, layout: Layout, nodes: FilePath | None, undirected: Iterable[str], where: Where,
    rdf_types: bool, format: str | None,
) -> Store:  # fmt: skip
    if format and format.lower() not in FORMATS:
        raise InputError(f"there is no format called '{format}'", did_you_mean(format, FORMATS))
    if str(path).startswith("example:"):
        path = resources.named("graphs", str(path).removeprefix("example:"), "graph")
    if is_folder(path):
        found: Sheets | Store = _of_folder(Path(path), layout, nodes is None, rdf_types)
    else:
        mapped = None if is_stream(path) else saved.open_mapped(path)
        found = mapped or _of_file(path, "graph", layout, rdf_types, format)
        if nodes is None and not is_stream(path) and not isinstance(found, Store):
            nodes = folders.nodes_read_with(path)
    if isinstance(found, Store):
        if nodes or where or layout.chosen:
            raise InputError(f"{path} is a saved graph, which takes no --nodes, --columns or --where")
        return both_ways(found, undirected)
    edges, described = neo4j.resolved(found[0], [*found[1], *([read_sheet(nodes, NODES)] if nodes else [])])
    return both_ways(build_store(selected(edges, where), described), undirected)


def read_sheet(path: FilePath, layout: Layout, header: Path | None = None) -> Sheet:
    """One table, in any format that holds one."""
    found = _of_file(path, "nodes" if layout is NODES else None, layout, False, None, header)
    if (
        isinstance(found, Store)
        or len(found[0]) != 1
        or not set(layout.required) <= set(found[0][0].table.column_names)
    ):
        raise InputError(f"{path} is not a table of {', '.join(layout.required)}")
    return found[0][0]


def _of_file(
    path: FilePath, holds: Kind, layout: Layout, rdf_types: bool, format: str | None, header: Path | None = None
) -> Sheets | Store:
    data, name = streams.read_bytes(path, holds), display_name(path)
    if header:
        data = streams.read_bytes(header, None).rstrip(b"\r\n") + b"\n" + data
    kind = (format or streams.split_name(path)[1]).lower()
    if kind in ("xls", "ods", "numbers"):
        raise InputError(f"{name}: .{kind} files are not supported", "save it as .xlsx or .csv")
    if kind not in FORMATS or (kind == "txt" and not format):
        opening = data[:2000].removeprefix(b"\xef\xbb\xbf")
        kind = next(
            (one for one, start in _OPENINGS.items() if re.match(start, opening)), "jsonl" if kind == "json" else "tsv"
        )
    if kind == "relsim":
        return saved.read(memoryview(bytearray(data)), name)
    if kind in ("tsv", "tab", "txt", "csv"):
        return [read_delimited(data, name, layout, "," if kind == "csv" else "\t")], []
    if kind in rdf.SYNTAXES:
        return rdf.read(data, name, kind, rdf_types)
    found = import_module(f"relsim_logic.data.formats.{kind.replace('ndjson', 'jsonl')}").read(data, name, layout)
    return ([found], []) if isinstance(found, Sheet) else found


def _of_folder(folder: Path, layout: Layout, with_nodes: bool, rdf_types: bool) -> Sheets | Store:
    found = folders.contents(folder)
    edges = [_of_label(file, layout, found.headers.get(file)) for file in found.by_label]
    nodes = [read_sheet(file, NODES, found.headers.get(file)) for file in found.nodes if with_nodes]
    for file in found.edges:
        if isinstance(more := _of_file(file, "graph", layout, rdf_types, None, found.headers.get(file)), Store):
            return more
        edges, nodes = edges + more[0], nodes + more[1]
    return edges, nodes


def _of_label(file: Path, layout: Layout, header: Path | None) -> Sheet:
    """A file of sources and targets. Its name is their label, unless its header has a column for one."""
    sheet = read_sheet(file, layout if layout.chosen else PAIRS, header)
    if layout.chosen:
        return sheet
    if layout.is_header(sheet.header):
        return replace(sheet, table=sheet.table.rename_columns(sheet.header)).laid_out(layout)
    if not sheet.header and sheet.table.num_columns > 2:
        raise InputError(
            f"{file} has over two columns and no header that we know", "name them source, label and target"
        )
    if not sheet.header and len(sheet.table):
        first = ", ".join(str(column[0]) for column in sheet.table.columns)
        notify(f"{file} has no header of source and target, so its first row ({first}) was read as an edge")
    return sheet.with_column("label", arrays.repeated(streams.split_name(file)[0], len(sheet.table)))
