"""Reading text as editors save it, and writing files so that a failure leaves the old one."""

import codecs
import os
import shutil
import stat
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from relsim_logic.errors import InputError, LimitError, notify

FilePath = str | os.PathLike[str]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@contextmanager
def naming_failures(path: FilePath, action: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot {action}: {error.strerror or error}") from error


def read_text(path: FilePath, most: int) -> str:
    with naming_failures(path, "read"), open(path, "rb") as file:
        data = file.read(most + 1)
    if len(data) > most:
        raise LimitError(f"{path} is larger than the limit of {most >> 20} MB for this kind of file")
    return decode(data, str(path)).replace("\r\n", "\n").replace("\r", "\n")


def read_lines(path: FilePath, most: int = 1 << 30) -> list[str]:
    """The lines that are not empty, without the spaces around them."""
    return [line.strip() for line in read_text(path, most).split("\n") if line.strip()]


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if start[offset:200:2].count(0) > len(start[:200]) // 4:
            return encoding
    return None


def decode(data: bytes, name: str) -> str:
    marked = marked_encoding(data[:200])
    try:
        return data.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
    # Where some text is well-formed UTF-8 beyond ASCII, another encoding would garble it.
    if not marked and data.decode("utf-8", "ignore").isascii():
        with suppress(UnicodeDecodeError):
            text = data.decode("cp1252")
            notify(f"{name} is not UTF-8 (see line {line}), so it was read as Windows-1252")
            return text
    raise InputError(f"{name}, line {line}: the bytes are not valid {marked or 'UTF-8'}", "save it as UTF-8")


def is_stream(path: FilePath) -> bool:
    """Standard output, a device or a pipe, which cannot be replaced."""
    return str(path) == "-" or (os.path.exists(path) and not os.path.isfile(path))


def write_text(path: FilePath, text: str) -> None:
    with atomic_file(path) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")


@contextmanager
def atomic_file(path: FilePath) -> Iterator[Path]:
    """Yield a path to write; it takes the place of `path` once it is whole and on disk."""
    with naming_failures(path, "write"):
        if is_stream(path):
            yield Path(path)
            return
        final = Path(os.path.realpath(path))
        final.parent.mkdir(parents=True, exist_ok=True)
        temporary = _beside(final)
        try:
            yield temporary
            _settle(temporary, final)
            os.replace(temporary, final)
        finally:
            temporary.unlink(missing_ok=True)


@contextmanager
def atomic_folder(path: FilePath) -> Iterator[Path]:
    """Yield a folder to fill; its files then appear in `path` together, and others there stay."""
    with naming_failures(path, "write"):
        final = Path(os.path.realpath(path))
        if final.exists() and not final.is_dir():
            raise InputError(f"{path}: cannot write a folder where a file is")
        temporary = _beside(final)
        temporary.mkdir(parents=True)
        try:
            yield temporary
            for file in temporary.iterdir():
                _settle(file, final / file.name)
            _publish(temporary, final)
        finally:
            shutil.rmtree(temporary, ignore_errors=True)


def _beside(final: Path) -> Path:
    return final.with_name(f".{final.name[:100]}.{os.urandom(4).hex()}.tmp")


def _settle(temporary: Path, final: Path) -> None:
    with open(temporary, "rb+") as file:
        os.fsync(file.fileno())
    if final.exists():
        temporary.chmod(stat.S_IMODE(final.stat().st_mode))


def _publish(temporary: Path, final: Path) -> None:
    if not final.exists():
        os.rename(temporary, final)
        return
    written = {file.name for file in temporary.iterdir()}
    holds_only_ours = all(file.name in written and file.is_file() for file in final.iterdir())
    if holds_only_ours and final != Path.cwd():
        temporary.chmod(stat.S_IMODE(final.stat().st_mode))
        if _exchange(temporary, final):
            return
    for name in written:
        shutil.move(temporary / name, final / name)


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    if sys.platform != "linux":
        return False
    import ctypes

    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    here, exchange = -100, 2  # AT_FDCWD, RENAME_EXCHANGE
    return bool(rename and rename(here, bytes(first), here, bytes(second), exchange) == 0)
