"""The blocks that `similar --all -o OUT` has finished, kept beside `OUT` until it is whole."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from relsim_logic import files
from relsim_logic.errors import InputError, notify
from relsim_logic.similarity.ranking import Ranked

_BLOCK_HEAD = struct.Struct("<qqI")  # the first node that is still to do, the rows, and a checksum of all that


class Journal:
    def __init__(self, output: files.FilePath, fingerprint: str, resume: bool) -> None:
        self.path = Path(output).with_name(f".{Path(output).name[:200]}.resume")
        self._title = f"relsim-resume 1 {fingerprint}\n".encode()
        self.next_node, self._size = 0, len(self._title)
        with files.naming_failures(output, "write"):
            if resume and self.path.exists():
                self._recover(output)
            else:
                if resume:
                    notify(f"there is no unfinished job for {output}, so this one starts from the beginning")
                with files.atomic_file(self.path) as temporary:
                    temporary.write_bytes(self._title)

    def _recover(self, output: files.FilePath) -> None:
        with open(self.path, "rb+") as file:
            if file.readline(200) != self._title:
                cause = f"cannot resume {output}: the graph or the query has changed since that job began"
                raise InputError(cause, "leave out --resume to start again")
            for _ in self.blocks():
                pass
            file.truncate(self._size)  # a kill may have cut the last block short

    @property
    def is_empty(self) -> bool:
        return self.path.stat().st_size == len(self._title)

    def add(self, next_node: int, ranked: Ranked) -> None:
        body = b"".join(part.astype(kind).tobytes() for part, kind in zip(ranked, ("<i4", "<i4", "<f8"), strict=True))
        with files.naming_failures(self.path, "write"), open(self.path, "ab") as file:
            file.write(_BLOCK_HEAD.pack(next_node, len(ranked.nodes), _checksum(next_node, body)) + body)

    def blocks(self) -> Iterator[Ranked]:
        with open(self.path, "rb") as file:
            file.seek(len(self._title))
            while len(head := file.read(_BLOCK_HEAD.size)) == _BLOCK_HEAD.size:
                next_node, rows, checksum = _BLOCK_HEAD.unpack(head)
                if not 0 <= 16 * rows <= self.path.stat().st_size - file.tell():
                    return
                if _checksum(next_node, body := file.read(16 * rows)) != checksum:
                    return
                self.next_node, self._size = next_node, file.tell()
                queries, nodes = np.frombuffer(body, "<i4", 2 * rows).reshape(2, rows)
                yield Ranked(queries, nodes, np.frombuffer(body, "<f8", rows, 8 * rows))


def _checksum(next_node: int, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(b"%d" % next_node))
