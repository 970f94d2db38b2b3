"""From a `GRAPH` argument to a store: finding its files, and the reader for each."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from relsim_logic import resources
from relsim_logic.errors import InputError, listed
from relsim_logic.files import FilePath
from relsim_logic.graph import streams
from relsim_logic.graph.delimited import read_delimited
from relsim_logic.graph.headers import NODES, Layout, edge_layout
from relsim_logic.graph.sheets import Sheet, build_store
from relsim_logic.graph.store import Store


def read_store(path: FilePath, nodes: FilePath | None, columns: str | Sequence[str] | None) -> Store:
    if str(path).startswith("example:"):
        path = resources.named("graphs", str(path).removeprefix("example:"), "graph")
    if Path(path).is_dir():
        folder, path = Path(path), _only(Path(path), "edges") or ""
        if not path:
            raise InputError(f"{folder} has no edges file, such as edges.tsv")
        nodes = nodes or _only(folder, "nodes")
    return build_store([_sheet(path, edge_layout(columns))], [_sheet(nodes, NODES)] if nodes else [])


def _only(folder: Path, stem: str) -> Path | None:
    found = [file for file in folder.iterdir() if streams.split_name(file)[0].lower() == stem]
    if len(found) > 1:
        raise InputError(f"{folder} has several {stem} files: {listed(file.name for file in found)}")
    return found[0] if found else None


def _sheet(path: FilePath, layout: Layout) -> Sheet:
    separator = "," if streams.split_name(path)[1] == "csv" else "\t"
    return read_delimited(streams.read_bytes(path), streams.display_name(path), layout, separator)
