"""Reading text as editors save it, and writing files so that a failure leaves the old one.

An output is written under a hidden name beside its place, and renamed once it is whole. Within a
command, every input is noted, so that an output cannot replace it by mistake. `-` stands for standard
input or output.
"""

import codecs
import io
import os
import shutil
import stat
import sys
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, Literal

from relsim_logic.base import addresses
from relsim_logic.base.errors import InputError, LimitError, notify
from relsim_logic.base.outlets import Outlet

FilePath = str | os.PathLike[str]
# What a file holds. An output may replace an input of its own kind; None is of a kind with nothing.
Kind = Literal["graph", "nodes", "rules", "relation"] | None

_SAMPLE_BYTES = 200
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


@dataclass
class _Used:
    """The files that a command has read, by device and inode, and those that it has written, by real path."""

    inputs: dict[tuple[int, int], tuple[str, Kind]] = field(default_factory=dict)
    outputs: set[Path] = field(default_factory=set)


_used: ContextVar[_Used | None] = ContextVar("used", default=None)


@contextmanager
def protecting_inputs() -> Iterator[None]:
    """Within this, no output replaces an earlier one, or an input of another kind."""
    token = _used.set(_Used())
    try:
        yield
    finally:
        _used.reset(token)


def require_replaceable(path: FilePath, kind: Kind = None) -> None:
    if os.path.isdir(path):
        raise InputError(f"{path}: cannot write a file where a folder is")
    used = _used.get()
    if used is None or not os.path.isfile(path):
        return
    if Path(os.path.realpath(path)) in used.outputs:
        raise InputError(f"{path} is named for two outputs", "give each its own file")
    status = os.stat(path)
    if read := used.inputs.get((status.st_dev, status.st_ino)):
        name, held = read
        if kind is None or kind != held:
            raise InputError(f"writing {path} would replace {name}, which this command reads", "name another output")


@contextmanager
def naming_failures(path: FilePath, action: str) -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot {action}: {error.strerror or error}") from error


def display_name(path: FilePath) -> str:
    return "standard input" if str(path) == "-" else addresses.shown(path)


def require_no_address(path: FilePath) -> None:
    """Taken for a path, an address would put its password into the name of a folder."""
    if addresses.is_address(path):
        raise InputError(f"{addresses.shown(path)}: a file is needed here, and not a database")
    if addresses.is_other_address(path) and not os.path.exists(path):
        hint = "name a file or a folder by its path, or PostgreSQL as postgresql://USER@HOST:PORT/DATABASE"
        raise InputError(f"{addresses.shown(path)}: this kind of address is not supported", hint)


@contextmanager
def reading(path: FilePath, kind: Kind = None) -> Iterator[IO[bytes]]:
    """Open a file, or standard input for `-`. All input comes through here, so that outputs can spare it."""
    require_no_address(path)
    name = display_name(path)
    if str(path) == "-" and sys.stdin is None:
        raise InputError(f"{name}: cannot read: it is closed")
    with naming_failures(name, "read"), _opened(path) as file:
        if used := _used.get():
            with suppress(io.UnsupportedOperation):  # standard input may be in memory
                status = os.fstat(file.fileno())
                used.inputs[status.st_dev, status.st_ino] = name, kind
        yield file


def _opened(path: FilePath) -> AbstractContextManager[IO[bytes]]:
    if str(path) == "-":
        return nullcontext(sys.stdin.buffer)  # which stays open
    return open(path, "rb")


def read_text(path: FilePath, most: int, kind: Kind = None) -> str:
    with reading(path, kind) as file:
        data = file.read(most + 1)
    if len(data) > most:
        raise LimitError(f"{path} is larger than the limit of {most >> 20} MB for this kind of file")
    return decode(data, display_name(path)).replace("\r\n", "\n").replace("\r", "\n")


def read_lines(path: FilePath, most: int = 1 << 30) -> list[str]:
    """The lines that are not empty, without the spaces around them."""
    return [line.strip() for line in read_text(path, most).split("\n") if line.strip()]


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:_SAMPLE_BYTES]
    # Text that is mostly ASCII has a zero in every other byte of UTF-16.
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if sample[offset::2].count(0) > len(sample) // 4:
            return encoding
    return None


def decode(data: bytes, name: str) -> str:
    marked = marked_encoding(data)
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


def is_folder(path: FilePath) -> bool:
    return str(path) != "-" and not addresses.is_address(path) and Path(path).is_dir()


def write_text(path: FilePath, text: str, kind: Kind = None) -> None:
    with writing(path, kind) as file:
        file.write(text.encode())


@contextmanager
def writing(path: FilePath, kind: Kind = None) -> Iterator[IO[bytes]]:
    """Open standard output for `-`, a device or a pipe as it is, and any other file atomically."""
    outlet: Any
    if str(path) == "-":
        if sys.stdout is not None:
            sys.stdout.flush()
        with naming_failures("standard output", "write"):
            outlet = Outlet(sys.stdout and sys.stdout.buffer, "standard output")
            yield outlet
        return
    with atomic_file(path, kind) as temporary, open(temporary, "wb") as file:
        outlet = Outlet(file, str(path)) if file.isatty() else file
        yield outlet


@contextmanager
def atomic_file(path: FilePath, kind: Kind = None) -> Iterator[Path]:
    """Yield a path to write; it takes the place of `path` once it is whole and on disk."""
    require_no_address(path)
    if str(path) == "-":
        raise InputError("this cannot go to standard output, which '-' stands for", "name a file")
    with naming_failures(path, "write"):
        if is_stream(path) and not is_folder(path):
            yield Path(path)
            return
        final = Path(os.path.realpath(path))
        require_replaceable(path if os.path.exists(path) else final, kind)
        final.parent.mkdir(parents=True, exist_ok=True)
        temporary = _beside(final)
        try:
            yield temporary
            _settle(temporary, final)
            os.replace(temporary, final)
        finally:
            temporary.unlink(missing_ok=True)
        if used := _used.get():
            used.outputs.add(final)


@contextmanager
def atomic_folder(path: FilePath, kinds: Mapping[str, Kind] | None = None) -> Iterator[Path]:
    """Yield a folder to fill; its files then appear in `path` together, and others there stay.

    `kinds` goes by a file's path within the folder.
    """
    require_no_address(path)
    if str(path).rstrip("/") == "-":
        raise InputError("a folder cannot go to standard output, which '-' stands for", "name a folder")
    with naming_failures(path, "write"):
        final = Path(os.path.realpath(path))
        if final.exists() and not final.is_dir():
            raise InputError(f"{path}: cannot write a folder where a file is")
        # Beside a mount point is another disk, which may be small or read-only.
        must_stay_within = final.exists() and (os.path.ismount(final) or not os.access(final.parent, os.W_OK))
        temporary = _beside(final / "new" if must_stay_within else final)
        temporary.mkdir(parents=True)
        try:
            yield temporary
            for name in _files_within(temporary):
                require_replaceable(final / name, (kinds or {}).get(name))
                _settle(temporary / name, final / name)
            _publish(temporary, final)
        finally:
            shutil.rmtree(temporary, ignore_errors=True)


def _files_within(folder: Path) -> list[str]:
    return sorted(file.relative_to(folder).as_posix() for file in folder.rglob("*") if not file.is_dir())


def _beside(final: Path) -> Path:
    return final.with_name(f".{final.name[:100]}.{os.urandom(4).hex()}.tmp")


def _settle(temporary: Path, final: Path) -> None:
    """Put a file on disk, and give it the mode of the one that it will replace."""
    if os.access(temporary, os.W_OK):  # else it has settled before, and took a read-only mode
        with open(temporary, "rb+") as file:
            os.fsync(file.fileno())
    if final.exists():
        temporary.chmod(stat.S_IMODE(final.stat().st_mode))


def _publish(temporary: Path, final: Path) -> None:
    """Move a folder's files to their place: in one step, unless other files there must stay."""
    if not final.exists():
        os.rename(temporary, final)
        return
    written = _files_within(temporary)
    holds_only_ours = all(_is_replaced(file, temporary / file.relative_to(final)) for file in final.rglob("*"))
    if holds_only_ours and final != Path.cwd():
        temporary.chmod(stat.S_IMODE(final.stat().st_mode))
        if _exchange(temporary, final):
            return
    # A move between disks is a copy, which can fail halfway, so all files arrive before any takes its place.
    staged = {name: _beside(final / name) for name in written}
    try:
        for name, hidden in staged.items():
            hidden.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(temporary / name, hidden)
            _settle(hidden, final / name)
        for name, hidden in staged.items():
            os.replace(hidden, final / name)
    finally:
        for hidden in staged.values():
            hidden.unlink(missing_ok=True)


def _is_replaced(old: Path, new: Path) -> bool:
    if old.is_file():
        return new.is_file()
    return new.is_dir() and not old.is_symlink()


def _exchange(first: Path, second: Path) -> bool:
    """Swap two folders in one step, where the system can."""
    if sys.platform != "linux":
        return False
    import ctypes

    rename = getattr(ctypes.CDLL(None), "renameat2", None)
    here, exchange = -100, 2  # AT_FDCWD, RENAME_EXCHANGE
    return bool(rename and rename(here, bytes(first), here, bytes(second), exchange) == 0)
