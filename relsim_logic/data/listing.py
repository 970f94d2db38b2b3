"""A folder as a dialect's reader is given it. It remembers which files were read, so that the rest can be named."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from relsim_logic.base import files
from relsim_logic.base.errors import listed, notify
from relsim_logic.data import streams, table_files
from relsim_logic.data.headers import NODES, Layout
from relsim_logic.data.source import Source

_HIDDEN_STARTS = (".", "~", "__MACOSX")
_MOST_NAMED = 100


def is_about_the_data(file: Path) -> bool:
    return bool(re.match(r"(?i)(readme|licen[cs]e)(\.|$)|(?-i:NOTICE)(\.txt)?$", file.name))


@dataclass
class Folder:
    path: Path
    name: str  # for messages: an archive's own name, where `path` is the place that it was unpacked to
    layout: Layout
    node_layout: Layout = NODES
    rdf_types: bool = False
    nodes: Source | None = None  # the file that `--nodes` names, which stands for the folder's own files of nodes
    _taken: set[Path] = field(default_factory=set)

    @cached_property
    def files(self) -> list[Path]:
        """Every file at any depth, in order, but for hidden ones and the named tables."""
        found = []
        with files.naming_failures(self.path, "read"):
            os.listdir(self.path)  # `walk` would pass over a folder that cannot be read
        for parent, inner, names in os.walk(self.path):
            inner[:] = [name for name in inner if not name.startswith(_HIDDEN_STARTS)]
            if Path(parent) == self.path and table_files.FOLDER in inner:
                inner.remove(table_files.FOLDER)
            found += [Path(parent, name) for name in names if not name.startswith(_HIDDEN_STARTS)]
        return sorted(file for file in found if file.is_file())

    @property
    def top_files(self) -> list[Path]:
        return [file for file in self.files if file.parent == self.path]

    def called(self, *stems: str) -> list[Path]:
        """The files at the top that have one of these stems, in any case."""
        return [file for file in self.top_files if streams.split_name(file).stem.lower() in stems]

    def shown(self, file: Path) -> str:
        return str(Path(self.name) / file.relative_to(self.path))

    def peek(self, file: Path) -> Source:
        """For a look at a file's `start` or `first_line`, which does not count as reading it."""
        return Source(file, self.layout, shown=self.shown(file))

    def source(self, file: Path, layout: Layout | None = None, header_file: Path | None = None) -> Source:
        """A file to read, by default as edges."""
        self.take([file, header_file] if header_file else [file])
        return Source(
            file, layout or self.layout, _kind_of(file), rdf_types=self.rdf_types, header_file=header_file,
            shown=self.shown(file), node_layout=self.node_layout,
        )  # fmt: skip

    def take(self, taken: Iterable[Path]) -> None:
        """Count these files as read, or as named in a notice of the reader's own."""
        self._taken.update(taken)

    def is_taken(self, file: Path) -> bool:
        return file in self._taken

    def name_the_rest(self, reason: str) -> None:
        if rest := [file.relative_to(self.path).as_posix() for file in self.files if file not in self._taken]:
            notify(f"{self.name}: {listed(rest, _MOST_NAMED)} did not get read, {reason}")
        self.take(self.files)


def _kind_of(file: Path) -> files.Kind:
    """An output may replace a whole file of edges or of nodes with its like, and no other file that was read."""
    stem = streams.split_name(file).stem.lower()
    if stem.endswith("nodes"):
        return "nodes"
    return "graph" if stem.endswith("edges") else None
