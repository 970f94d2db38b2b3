"""Which files hold a graph's edges, and which its nodes.

A single file of edges may have a nodes file beside it, as `g.csv` has `g.nodes.csv`. In a folder, the
files' names tell their roles, and `contents` sorts them.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

from relsim_logic.base import files
from relsim_logic.base.errors import InputError, listed, notify
from relsim_logic.data import streams
from relsim_logic.data.formats.registry import Holds, holds

_NODE_STEMS = ("nodes", "edges.nodes", "edges.sif.nodes")


@dataclass
class Contents:
    """`by_label` are the files that are named after their label. `headers` are Neo4j's separate header files."""

    edges: list[Path] = field(default_factory=list)
    nodes: list[Path] = field(default_factory=list)
    by_label: list[Path] = field(default_factory=list)
    headers: dict[Path, Path] = field(default_factory=dict)


def nodes_beside(path: files.FilePath) -> Path:
    """Where the types and names of `g.csv` go: `g.nodes.csv`. Those of `g.sif` go to `g.sif.nodes.tsv`."""
    stem, extension, compression = streams.split_name(path)
    if holds(extension, Holds.ROWS):
        return _sibling(path, stem, "nodes", extension, compression)
    return _sibling(path, stem, extension, "nodes", "tsv", compression)


def nodes_read_with(path: files.FilePath) -> Path | None:
    """A file's own nodes file, or else `g.nodes.tsv`, where release 0.1 put those of `g.sif`."""
    if (own := nodes_beside(path)).is_file():
        return own
    stem, extension, compression = streams.split_name(path)
    table = _sibling(path, stem, "tsv", compression)
    shared = nodes_beside(table)
    if holds(extension, Holds.ROWS) or not shared.is_file():
        return None
    if table.is_file():
        if holds(extension, Holds.TYPES):
            return None
        notify(f"{shared} was read along with {path}, though it may belong to {table}; --nodes names another")
    return shared


def has_nodes_file(path: files.FilePath) -> bool:
    """Is there one that would be read along with this file?"""
    stem, extension, compression = streams.split_name(path)
    shared = _sibling(path, stem, "nodes", "tsv", compression)
    return nodes_beside(path).exists() or (not holds(extension, Holds.ROWS) and shared.exists())


def sif_that_shares_nodes(path: files.FilePath) -> Path | None:
    """The `g.sif` whose types and names a new `g.tsv` would overwrite."""
    stem, extension, compression = streams.split_name(path)
    sif = _sibling(path, stem, "sif", compression)
    is_new = extension == "tsv" and not Path(path).exists()
    if is_new and sif.is_file() and nodes_beside(path).is_file() and not nodes_beside(sif).exists():
        return sif
    return None


def _sibling(path: files.FilePath, *parts: str | None) -> Path:
    return Path(path).with_name(".".join(filter(None, parts)))


def contents(folder: Path, has_tables: bool) -> Contents:
    """A file called `edges` is the graph, with the one called `nodes`. Without one, every table counts."""
    with files.naming_failures(folder, "read"):
        visible = [file for file in sorted(folder.iterdir()) if file.is_file() and file.name[0] not in ".~"]
    edges = [file for file in visible if _stem(file) == "edges"]
    nodes = [file for file in visible if _stem(file) in _NODE_STEMS]
    for kind, found in (("edges", edges), ("nodes", nodes)):
        if len(found) > 1:
            raise InputError(f"{folder} has several {kind} files: {listed(file.name for file in found)}", "name one")
    if edges:
        return Contents(edges, nodes)
    result = _sorted_by_role([file for file in visible if _is_table(file)])
    if not result.edges and not result.by_label and not has_tables:
        hint = "give it edges.tsv, or a file of source and target for each label, or tables/NAME.csv"
        raise InputError(f"{folder} has no edges file", hint)
    if others := [file.name for file in visible if not _is_table(file)]:
        notify(f"{folder}: {listed(others)} did not get read, as only tables do in a folder")
    return result


def _stem(file: Path) -> str:
    return streams.split_name(file)[0].lower()


def _is_table(file: Path) -> bool:
    return holds(streams.split_name(file)[1], Holds.ROWS) and _stem(file) not in ("readme", "license")


def _sorted_by_role(tables: list[Path]) -> Contents:
    result = Contents()
    headers = [file for file in tables if _stem(file).endswith("header")]
    for file in tables:
        if file in headers:
            continue
        if own_headers := [header for header in headers if _is_header_of(header, file)]:
            result.headers[file] = own_headers[0]
        if re.search(r"(^|[-_.])nodes?($|[-_.])", _stem(file)) or _has_neo4j_ids(result.headers.get(file, file)):
            result.nodes.append(file)
        elif re.search(r"(^|[-_.])(edges?|relationships?|rels|triples)$", _stem(file)):
            result.edges.append(file)
        else:
            result.by_label.append(file)
    return result


def _is_header_of(header: Path, file: Path) -> bool:
    """`roles_header.csv` is the header of `roles.csv` and of `roles-part2.csv`."""
    start = re.sub(r"[-_.]?header$", "", _stem(header))
    return bool(re.fullmatch(re.escape(start) + r"[-_.]?(part)?[-_]?\d*", _stem(file)))


def _has_neo4j_ids(file: Path) -> bool:
    if streams.split_name(file)[1] not in ("csv", "tsv"):
        return False
    first = streams.read_bytes(file, None)[:65536].replace(b"\0", b"").partition(b"\n")[0].upper()
    return bool(re.search(rb":ID\b", first)) and b":START_ID" not in first
