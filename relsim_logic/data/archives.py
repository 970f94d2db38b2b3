"""A `.zip` or a `.tar` as a folder, which lasts while it is read.

Only plain files are unpacked, each under a name that cannot leave the folder. What they hold is counted as
it is written, since an archive's own word on sizes may be false.
"""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO

from relsim_logic.base import addresses, deadline, files
from relsim_logic.base.errors import InputError, LimitError, RelsimError, listed, notify
from relsim_logic.data import streams

MAX_MEMBERS = 100_000
_EXTENSIONS = ("zip", "tar", "tgz", "tbz2", "txz")
_CHUNK = 1 << 20

_Members = Iterator[tuple[str, IO[bytes] | None]]  # a link or a device has no content


def is_archive(path: files.FilePath) -> bool:
    return not addresses.is_address(path) and streams.split_name(path).extension in _EXTENSIONS


@contextmanager
def unpacked(path: files.FilePath) -> Iterator[Path]:
    import tempfile

    with tempfile.TemporaryDirectory(prefix="relsim-") as folder:
        _unpack(path, Path(folder))
        try:
            yield Path(folder)
        except RelsimError as error:
            error.cause = error.cause.replace(folder, str(path))
            raise


def _unpack(path: files.FilePath, folder: Path) -> None:
    import lzma
    import tarfile
    import zipfile
    import zlib

    data = streams.read_bytes(path, "graph")
    members = _zip_members(data) if streams.split_name(path).extension == "zip" else _tar_members(data)
    try:
        _write_members(members, folder, str(path))
    # zipfile raises RuntimeError for a password, and for a compression that it lacks.
    except (tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError,
            OSError) as error:  # fmt: skip
        reason = " ".join(str(error).replace(str(folder), "").split())
        raise InputError(f"{path}: the archive is damaged, or cannot be unpacked ({reason})") from None


def _write_members(members: _Members, folder: Path, name: str) -> None:
    room, links = streams.size_limit(), []
    for number, (member, content) in enumerate(members):
        if number >= MAX_MEMBERS:
            raise LimitError(f"{name} holds more than {MAX_MEMBERS:,} files")
        if content is None:
            links.append(member)
            continue
        inner = PurePosixPath(member.replace("\\", "/"))
        if inner.is_absolute() or any(re.fullmatch(r"\.\.|[A-Za-z]:.*", part) for part in inner.parts):
            raise InputError(f"{name}: the name {member} leads out of the archive")
        target = folder.joinpath(*inner.parts)
        if target.exists():
            raise InputError(f"{name} holds {member} twice", "unpack it, and name the folder")
        target.parent.mkdir(parents=True, exist_ok=True)
        with open(target, "wb") as file:
            while chunk := content.read(_CHUNK):
                deadline.check("unpacking")
                room -= len(chunk)
                if room < 0:
                    raise streams.too_large(name)
                file.write(chunk)
    if links:
        notify(f"{name}: {listed(links)} did not get read, as only plain files do in an archive")


def _zip_members(data: bytes) -> _Members:
    import stat
    import zipfile

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member in archive.infolist():
            if stat.S_ISLNK(member.external_attr >> 16):
                yield member.filename, None
            elif not member.is_dir():
                with archive.open(member) as content:
                    yield member.filename, content


def _tar_members(data: bytes) -> _Members:
    import tarfile

    with tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        for member in archive:
            if not member.isdir():
                content = archive.extractfile(member) if member.isfile() else None
                yield member.name, content
        # tarfile takes a damaged header for the end, which is truly marked by zeros.
        end = data[archive.offset : archive.offset + tarfile.BLOCKSIZE]
        if not end or any(end):
            raise tarfile.ReadError("it has no proper end")
