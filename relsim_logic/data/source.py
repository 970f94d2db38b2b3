"""What a format's reader is given: one input, and the user's choices of how to read it."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from relsim_logic.base.errors import InputError
from relsim_logic.base.files import FilePath, Kind, display_name, is_stream
from relsim_logic.data import streams
from relsim_logic.data.headers import NODES, Layout


@dataclass(frozen=True)
class Source:
    path: FilePath = field(repr=False)  # an address may hold a password
    layout: Layout
    kind: Kind = None
    rdf_types: bool = False
    header_file: Path | None = None  # Neo4j may keep a table's header in a file of its own
    shown: str | None = None  # the name for messages, where that is not the path
    node_layout: Layout = NODES
    nodes: Source | None = None  # the file of nodes that goes with this one
    given: bytes | None = field(default=None, repr=False)  # the content, where it is not to be read from the path

    def with_layout(self, layout: Layout) -> Source:
        """The same input, also where that is a pipe, which can be read only once."""
        return replace(self, layout=layout, given=self.data if is_stream(self.path) else self.given)

    @property
    def name(self) -> str:
        return self.shown or display_name(self.path)

    @cached_property
    def start(self) -> str:
        """The first lines, to recognise a dialect by. The last may be cut short."""
        if self.given is not None or is_stream(self.path):
            return streams.opening_text(self.data)
        return streams.opening_text(streams.first_bytes(self.header_file or self.path))

    @property
    def first_line(self) -> str:
        """The first that is not blank."""
        return next((line for line in self.start.split("\n") if line.strip()), "")

    @property
    def starts_as_json(self) -> bool:
        """With an object, or with a list of them."""
        return bool(re.match(r'\s*(\[\s*)?\{\s*"', self.start))

    @cached_property
    def data(self) -> bytes:
        """The decompressed bytes. They are read on first use, so a reader may open `path` in its own way."""
        if self.given is not None:
            return self.given
        data = streams.read_bytes(self.path, self.kind)
        if self.header_file is None:
            return data
        # Each file may have an encoding and a byte-order mark of its own.
        data = streams.as_utf8(data, self.name)
        header = streams.as_utf8(streams.read_bytes(self.header_file, None), str(self.header_file)).rstrip(b"\r\n")
        return data if self._repeats(header, data) else header + b"\n" + data

    def _repeats(self, header: bytes, data: bytes) -> bool:
        """Does the table start with these titles, in any case, order, spacing or quoting?"""
        if data.startswith((header + b"\n", header + b"\r")):
            return True
        own = _words(_first_row(data))
        if own == _words(header):
            return True
        if len(own) == len(_words(header)) and self.layout.names_ends(own):
            cause = f"{self.name} starts with a header of its own, which differs from that in {self.header_file}"
            raise InputError(cause, "remove one of the two")
        return False

    def text(self) -> bytes:
        """`data` as UTF-8, with each line ended by LF alone."""
        return streams.with_plain_line_ends(self.data, self.name)


def _first_row(data: bytes) -> bytes:
    """The first line that is neither empty, nor a comment, nor Excel's `sep=`."""
    for line in re.finditer(rb"[^\r\n]+", data):
        if _words(line[0]) and not re.match(rb'(?i)[" ]*([#%]|sep=)', line[0]):
            return line[0]
    return b""


def _words(line: bytes) -> list[str]:
    return sorted(re.findall(r'[^\s,;|"]+', line.decode(errors="replace").lower()))
