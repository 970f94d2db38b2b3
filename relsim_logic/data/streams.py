"""A file's bytes, decompressed, and the format that its name gives.

On reading, the first bytes tell the compression; on writing, the name does. An input is held in memory
whole, so its size counts against the memory limit as it is unpacked.
"""

from __future__ import annotations

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import IO, Any, NamedTuple

import pyarrow as pa

from relsim_logic.base import arrays, deadline, files, limits
from relsim_logic.base import compute as pc
from relsim_logic.base.errors import InputError, LimitError

_ZSTD = b"\x28\xb5\x2f\xfd"
_MAGIC = {b"\x1f\x8b": "gz", b"BZh": "bz2", b"\xfd7zXZ\x00": "xz", _ZSTD: "zst"}
_BZ2_BLOCK_MARKS = (b"1AY&SY", b"\x17rE8P\x90")
_ARROW_CODECS = {"gz": "gzip", "bz2": "bz2", "zst": "zstd"}
_CHUNK = 16 << 20
_OPENING_BYTES = 1 << 16
_BYTES_OF_MEMORY_PER_BYTE = 4


class FileName(NamedTuple):
    stem: str
    extension: str  # of the format, in lower case
    compression: str | None


def split_name(path: files.FilePath) -> FileName:
    """`edges.TSV.gz` is `edges`, `tsv` and `gz`."""
    parts = (path if isinstance(path, Path) else Path(path)).name.split(".")
    extension, compression = "", None
    if len(parts) > 1 and parts[-1].lower() in _MAGIC.values():
        compression = parts.pop().lower()
    if len(parts) > 1:
        extension = parts.pop().lower()
    return FileName(".".join(parts), extension, compression)


def size_limit() -> int:
    return limits.memory_budget() // _BYTES_OF_MEMORY_PER_BYTE


def too_large(name: str) -> LimitError:
    cause = f"{name} holds more than {limits.size_text(size_limit())}, a quarter of the memory limit"
    return LimitError(cause, "raise it with --memory")


def read_bytes(path: files.FilePath, kind: files.Kind = "relation") -> bytes:
    """The content of a file, or of standard input for `-`, whatever its compression is called."""
    name = files.display_name(path)
    with files.reading(path, kind) as file:
        data = _drain(file, name)
    compression = _compression_of(data, name)
    if compression is None:
        return data
    import lzma

    try:
        if compression == "xz":
            return _drain(lzma.open(io.BytesIO(data)), name)
        return _drain(pa.CompressedInputStream(pa.BufferReader(data), _ARROW_CODECS[compression]), name)
    except (OSError, EOFError, lzma.LZMAError) as error:
        raise InputError(f"{name}: the {compression} data is cut short or damaged ({error})") from None


def first_bytes(path: files.FilePath) -> bytes:
    """The start of a file's content, without unpacking the rest. Damage is left for `read_bytes` to report."""
    import lzma

    with files.naming_failures(path, "read"), open(path, "rb") as file:
        start = file.read(_OPENING_BYTES)
        compression = _compression_of(start, files.display_name(path))
        if compression is None:
            return start
        file.seek(0)
        try:
            if compression == "xz":
                return lzma.LZMAFile(file).read(_OPENING_BYTES)
            return bytes(pa.CompressedInputStream(file, _ARROW_CODECS[compression]).read(_OPENING_BYTES))
        except (OSError, EOFError, lzma.LZMAError):
            return b""


def opening_text(data: bytes) -> str:
    """The first bytes as text with plain line ends. It is for recognising, so odd bytes do no harm."""
    start = data[:_OPENING_BYTES]
    text = start.decode(files.marked_encoding(start[:200]) or "utf-8", "replace")
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _compression_of(data: bytes, name: str) -> str | None:
    wrong_bits = (int.from_bytes(data[:4]) ^ int.from_bytes(_ZSTD)).bit_count()
    if wrong_bits == 1:  # or it would be read as text
        raise InputError(f"{name}: the zst data is damaged in its first bytes")
    if data.startswith(b"BZh") and data[4:10] not in _BZ2_BLOCK_MARKS:  # text may start with these letters too
        return None
    for magic, compression in _MAGIC.items():
        if data.startswith(magic):
            return compression
    return None


def _drain(file: Any, name: str) -> bytes:
    buffer, most = io.BytesIO(), size_limit()
    # Room for a whole chunk is dear beside a small file, and a scenario may have a thousand.
    while chunk := file.read(_CHUNK if buffer.tell() >= _OPENING_BYTES else _OPENING_BYTES):
        deadline.check("reading")
        buffer.write(chunk)
        if buffer.tell() > most:
            raise too_large(name)
    return buffer.getvalue()


def as_utf8(data: bytes, name: str) -> bytes:
    if files.marked_encoding(data[:200]) is None and (data.isascii() or _is_utf8(data)):
        return data
    return files.decode(data, name).encode()


def with_plain_line_ends(data: bytes, name: str) -> bytes:
    """As UTF-8, with each line ended by LF alone."""
    data = as_utf8(data, name)
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def lines_of(data: bytes, name: str) -> pa.Array:
    return pc.split_pattern(arrays.texts([with_plain_line_ends(data, name).decode()]), "\n").flatten()


def _is_utf8(data: bytes) -> bool:
    offsets = (0).to_bytes(8, sys.byteorder) + len(data).to_bytes(8, sys.byteorder)
    try:
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(data)]
        pa.Array.from_buffers(pa.large_string(), 1, buffers).validate(full=True)
    except pa.ArrowInvalid:
        return False
    return True


@contextmanager
def writing(path: files.FilePath, kind: files.Kind = None) -> Iterator[IO[bytes]]:
    """Open an output, compressed as its name says."""
    with files.writing(path, kind) as file, compressed(file, path) as stream:
        yield stream


def compressed(file: IO[bytes], path: files.FilePath) -> Any:
    """A stream into the file, which stays open after it."""
    compression = split_name(path).compression
    if compression == "gz":
        import gzip

        return gzip.GzipFile("", "wb", compresslevel=4, fileobj=file, mtime=0)
    if compression == "xz":
        import lzma

        return lzma.open(file, "wb", preset=1)
    if compression == "zst":
        import zstandard

        return zstandard.ZstdCompressor(level=1, write_checksum=True).stream_writer(file, closefd=False)
    if compression == "bz2":
        import bz2

        return bz2.open(file, "wb")
    return nullcontext(file)
