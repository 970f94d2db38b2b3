"""Which files of a folder hold edges, and which hold nodes."""

from __future__ import annotations

import re
from dataclasses import dataclass, field
from pathlib import Path

from relsim_logic import files
from relsim_logic.errors import InputError, listed, notify
from relsim_logic.graph import streams

TABLES = ("tsv", "tab", "txt", "csv", "jsonl", "ndjson", "parquet", "xlsx")


@dataclass
class Contents:
    """`by_label` are the files that are named after their label. `headers` are Neo4j's separate header files."""

    edges: list[Path] = field(default_factory=list)
    nodes: list[Path] = field(default_factory=list)
    by_label: list[Path] = field(default_factory=list)
    headers: dict[Path, Path] = field(default_factory=dict)


def nodes_beside(path: files.FilePath) -> Path:
    """Where the types and names of `g.csv` go: `g.nodes.csv`."""
    stem, extension, compression = streams.split_name(path)
    parts = stem, "nodes", extension if extension in TABLES else "tsv", compression
    return Path(path).with_name(".".join(filter(None, parts)))


def contents(folder: Path) -> Contents:
    with files.naming_failures(folder, "read"):
        stems = {
            f: streams.split_name(f)[0].lower()
            for f in sorted(folder.iterdir())
            if f.is_file() and f.name[0] not in ".~"
        }
    edges, nodes = (
        [file for file, stem in stems.items() if stem in names] for names in (["edges"], ["nodes", "edges.nodes"])
    )
    for kind, found in (("edges", edges), ("nodes", nodes)):
        if len(found) > 1:
            raise InputError(f"{folder} has several {kind} files: {listed(file.name for file in found)}", "name one")
    if edges:
        return Contents(edges, nodes)
    result = Contents()
    tables = {
        f: stem for f, stem in stems.items() if streams.split_name(f)[1] in TABLES and stem not in ("readme", "license")
    }
    headers = {file: re.sub(r"[-_.]?header$", "", stem) for file, stem in tables.items() if stem.endswith("header")}
    for file, stem in tables.items():
        if file in headers:
            continue
        if owners := [
            one for one, start in headers.items() if re.fullmatch(re.escape(start) + r"[-_.]?(part)?[-_]?\d*", stem)
        ]:
            result.headers[file] = owners[0]
        if re.search(r"(^|[-_.])nodes?($|[-_.])", stem) or _has_neo4j_ids(result.headers.get(file, file)):
            result.nodes.append(file)
        else:
            is_general = re.search(r"(^|[-_.])(edges?|relationships?|rels|triples)$", stem)
            (result.edges if is_general else result.by_label).append(file)
    if not result.edges and not result.by_label:
        raise InputError(
            f"{folder} has no edges file", "give it edges.tsv, or a file of source and target for each label"
        )
    if others := [file.name for file in stems if file not in tables]:
        notify(f"{folder}: {listed(others)} did not get read, as only tables do in a folder")
    return result


def _has_neo4j_ids(file: Path) -> bool:
    if streams.split_name(file)[1] not in ("csv", "tsv"):
        return False
    first = streams.read_bytes(file)[:65536].replace(b"\0", b"").partition(b"\n")[0].upper()
    return bool(re.search(rb":ID\b", first)) and b":START_ID" not in first
