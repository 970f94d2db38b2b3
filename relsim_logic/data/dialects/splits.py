"""A benchmark of link prediction: `train`, with `valid` or `test`. The graph is `train`, since the rest are answers."""

from __future__ import annotations

import re
from pathlib import Path

from relsim_logic.base.errors import InputError, listed
from relsim_logic.data import streams
from relsim_logic.data.dialects import known, plain
from relsim_logic.data.formats import registry
from relsim_logic.data.listing import Folder
from relsim_logic.data.sheets import Sheets
from relsim_logic.data.store import Store

_TRAINING = "train|training"
_VALIDATION = "valid|validation|val|dev"
_TESTING = "test|testing"
_HELD_OUT = f"{_VALIDATION}|{_TESTING}"


def is_folder(folder: Folder) -> bool:
    return bool(_called(folder, _TRAINING) and _called(folder, _HELD_OUT)) and not _called(folder, "edges")


def read_folder(folder: Folder) -> Sheets:
    training = _called(folder, _TRAINING)
    if len(training) != 1:
        found = listed(file.name for file in training) or "none"
        raise InputError(f"{folder.name} should have one file called train, and has {found}", "name a file")
    source = folder.source(training[0])
    format = registry.recognised(source, None)
    dialect = known.of_file(source, format.name)
    graph = dialect.read_file(source) if dialect else plain.read_edges(source, format)
    if isinstance(graph, Store):
        raise InputError(f"{source.name} is a saved graph or a database", "name that file")
    edges, nodes = graph
    if folder.nodes is None:
        nodes += [plain.read_nodes(folder.source(file, folder.node_layout)) for file in _called(folder, "nodes")]
    folder.name_the_rest(f"as the graph is {training[0].name}")
    return edges, nodes


def held_out_files(folder: Folder) -> tuple[list[Path], list[Path]]:
    """Those for testing, and those for validation."""
    return _called(folder, _TESTING), _called(folder, _VALIDATION)


def _called(folder: Folder, words: str) -> list[Path]:
    """As `train.txt`, `wordnet-mlj12-train.txt` and `train_triples.tsv` are."""
    pattern = re.compile(rf"(?i)(.*[-_.])?({words})([-_.](triples|triplets|edges))?")
    return [file for file in folder.top_files if pattern.fullmatch(streams.split_name(file).stem)]
