"""The blocks that `similar --all -o OUT` has finished, kept beside `OUT` until it is whole."""

from __future__ import annotations

import os
import struct
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

import numpy as np

from relsim_logic.base import files
from relsim_logic.base.errors import InputError, notify
from relsim_logic.similarity.ranking.rankings import Ranked

_BLOCK_HEAD = struct.Struct("<qqI")  # the first node that is still to do, the rows, and a checksum of all that
_COLUMN_TYPES = "<i4", "<i4", "<f8"  # a block's queries, then its nodes, then its scores
_BYTES_PER_ROW = 16


class Journal:
    """One job has it to itself, from its making to `close`."""

    def __init__(self, output: files.FilePath, fingerprint: str, resume: bool) -> None:
        self.path = Path(output).with_name(f".{Path(output).name[:200]}.resume")
        self._output, self._title = output, f"relsim-resume 1 {fingerprint}\n".encode()
        self.next_node, self._size = 0, len(self._title)
        with files.naming_failures(output, "write"):
            files.require_replaceable(output)
            self.path.parent.mkdir(parents=True, exist_ok=True)
            self._file = _locked(self.path, output)
            try:
                self._begin(resume)
            except BaseException:
                self.close()
                raise

    def _begin(self, resume: bool) -> None:
        self._file.seek(0)
        title = self._file.readline(200)
        if resume and title.endswith(b"\n"):
            if title != self._title:
                cause = f"cannot resume {self._output}: the graph or the query has changed since that job began"
                raise InputError(cause, "leave out --resume to start again")
            for next_node, size, _ in self._whole_blocks():
                self.next_node, self._size = next_node, size
            self._file.truncate(self._size)  # a kill may have cut the last block short
            return
        if resume:
            notify(f"there is no unfinished job for {self._output}, so this one starts from the beginning")
        self._file.truncate(0)
        self._file.write(self._title)
        self._file.flush()

    @property
    def is_empty(self) -> bool:
        return self._size == len(self._title)

    def add(self, next_node: int, ranked: Ranked) -> None:
        body = _encoded(ranked)
        with files.naming_failures(self.path, "write"):
            self._file.write(_BLOCK_HEAD.pack(next_node, len(ranked.nodes), _checksum(next_node, body)) + body)
            self._file.flush()
        self._size += _BLOCK_HEAD.size + len(body)

    def blocks(self) -> Iterator[Ranked]:
        """All that were recovered or added, or else an error."""
        end = len(self._title)
        self._file.seek(0)
        if self._file.read(end) == self._title:
            for _, size, block in self._whole_blocks():
                end = size
                yield block
        if end != self._size:
            raise InputError(f"{self.path} was changed or damaged while the job ran", "run the job again")

    def _whole_blocks(self) -> Iterator[tuple[int, int, Ranked]]:
        """Each with the node that comes after it, and the place where it ends."""
        file = self._file
        size = file.seek(0, os.SEEK_END)
        file.seek(len(self._title))
        while len(head := file.read(_BLOCK_HEAD.size)) == _BLOCK_HEAD.size:
            next_node, rows, checksum = _BLOCK_HEAD.unpack(head)
            length = _BYTES_PER_ROW * rows
            if not 0 <= length <= size - file.tell():
                return
            body = file.read(length)
            if _checksum(next_node, body) != checksum:
                return
            yield next_node, file.tell(), _decoded(body, rows)

    def remove(self) -> None:
        if sys.platform == "win32":  # which removes no open file
            self.close()
        if self._file.closed or _is_at(self._file, self.path):
            self.path.unlink()

    def close(self) -> None:
        with suppress(OSError):  # `add` has reported what could not be written
            self._file.close()


def _locked(path: Path, output: files.FilePath) -> IO[bytes]:
    """The lock ends with the process, so a killed job leaves none."""
    while True:
        file = open(path, "ab+")  # noqa: SIM115
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                file.close()
                raise InputError(f"another job is writing {output}", "wait for it, or name another output") from None
            except OSError:
                pass  # this file system has no locks; `blocks` still notices another job's writes
        if _is_at(file, path):
            return file
        file.close()  # a job that just ended has removed it


def _is_at(file: IO[bytes], path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(file.fileno()), path.stat())
    except FileNotFoundError:
        return False


def _encoded(ranked: Ranked) -> bytes:
    return b"".join(column.astype(kind).tobytes() for column, kind in zip(ranked, _COLUMN_TYPES, strict=True))


def _decoded(body: bytes, rows: int) -> Ranked:
    columns, offset = [], 0
    for kind in _COLUMN_TYPES:
        columns.append(np.frombuffer(body, kind, rows, offset))
        offset += columns[-1].nbytes
    return Ranked(*columns)


def _checksum(next_node: int, body: bytes) -> int:
    return zlib.crc32(body, zlib.crc32(b"%d" % next_node))
