"""The readers and writers of databases, whose drivers want a path or an address and not a stream."""

from __future__ import annotations

import os
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path

from relsim_logic.base import addresses, files
from relsim_logic.base.errors import InputError
from relsim_logic.data import streams
from relsim_logic.data.databases import duck, postgres, sqlite, transfer
from relsim_logic.data.databases.database import Database
from relsim_logic.data.source import Source
from relsim_logic.data.store import Store

Connect = Callable[[Path, str, bool], AbstractContextManager[Database]]
_LOG_ENDINGS = ("-journal", "-wal", ".wal")


def read_sqlite(source: Source) -> Store:
    return _read_file(source, sqlite.connect)


def write_sqlite(path: files.FilePath, store: Store) -> None:
    _write_file(path, store, sqlite.connect)


def read_duckdb(source: Source) -> Store:
    return _read_file(source, duck.connect)


def write_duckdb(path: files.FilePath, store: Store) -> None:
    _write_file(path, store, duck.connect)


def read_postgresql(source: Source) -> Store:
    with postgres.connect(str(source.path)) as database:
        return transfer.read_tables(database)


def write_postgresql(address: files.FilePath, store: Store) -> None:
    transfer.require_only_tables(store, addresses.shown(address))
    with postgres.connect(str(address), writable=True) as database:
        transfer.write_tables(database, store)


def _read_file(source: Source, connect: Connect) -> Store:
    with _on_disk(source) as path, connect(path, source.name, False) as database:
        return transfer.read_tables(database)


@contextmanager
def _on_disk(source: Source) -> Iterator[Path]:
    if not files.is_stream(source.path) and not streams.split_name(source.path).compression:
        with files.reading(source.path) as file:  # of no kind, so that no output replaces it
            if os.fstat(file.fileno()).st_size > streams.size_limit():
                raise streams.too_large(source.name)
        yield Path(source.path)
        return
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "database")
        copy.write_bytes(source.data)
        yield copy


def _write_file(path: files.FilePath, store: Store, connect: Connect) -> None:
    transfer.require_only_tables(store, str(path))
    if files.is_stream(path) or streams.split_name(path).compression:
        raise InputError(f"{path}: a database cannot be written to a stream or compressed", "name a plain file")
    _require_new(path)
    with files.atomic_file(path) as temporary:
        try:
            with connect(temporary, str(path), True) as database:
                transfer.write_tables(database, store)
        finally:
            for ending in _LOG_ENDINGS:
                Path(f"{temporary}{ending}").unlink(missing_ok=True)
        _require_new(path)


def _require_new(path: files.FilePath) -> None:
    """A database holds more than we read of it. And a driver would replay an old one's log into the new one."""
    for ending in ("", *_LOG_ENDINGS):
        file = os.path.realpath(path) + ending
        if os.path.isfile(file) and os.path.getsize(file):
            cause = f"{path}{ending} is already there, and a database is never replaced"
            raise InputError(cause, "name a new file, or remove that one yourself")
