"""The file of nodes that goes with a single file of edges, as `g.nodes.csv` does with `g.csv`."""

from __future__ import annotations

from pathlib import Path

from relsim_logic.base import files
from relsim_logic.base.errors import notify
from relsim_logic.data import streams
from relsim_logic.data.formats.registry import Holds, holds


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
