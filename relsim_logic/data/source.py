"""What a format's reader is given: one input, and the user's choices of how to read it."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from relsim_logic.base.files import FilePath, Kind, display_name
from relsim_logic.data import streams
from relsim_logic.data.headers import Layout


@dataclass(frozen=True)
class Source:
    path: FilePath = field(repr=False)  # an address may hold a password
    layout: Layout
    kind: Kind = None
    rdf_types: bool = False
    header_file: Path | None = None  # Neo4j may keep a table's header in a file of its own

    @property
    def name(self) -> str:
        return display_name(self.path)

    @cached_property
    def data(self) -> bytes:
        """The decompressed bytes. They are read on first use, so a reader may open `path` in its own way."""
        data = streams.read_bytes(self.path, self.kind)
        if self.header_file is None:
            return data
        return streams.read_bytes(self.header_file, None).rstrip(b"\r\n") + b"\n" + data
