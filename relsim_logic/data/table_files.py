"""The named tables of a folder: `tables/NAME.csv`, `.tsv` or `.parquet`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import IO
from urllib.parse import unquote

import pyarrow as pa

from relsim_logic.base import files
from relsim_logic.base.errors import InputError, listed, notify
from relsim_logic.data import streams

FOLDER = "tables"
_SEPARATORS = {"csv": ",", "tsv": "\t"}
_EXTENSIONS = (*_SEPARATORS, "parquet")
_UNFIT_FOR_A_FILE_NAME = re.compile(r'^[.~]|%(?=[0-9A-Fa-f]{2})|[\x00-\x1f/\\:*?"<>|]')


def _visible(folder: Path) -> list[Path]:
    if not (folder / FOLDER).is_dir():
        return []
    with files.naming_failures(folder / FOLDER, "read"):
        return [file for file in sorted((folder / FOLDER).iterdir()) if file.name[0] not in ".~"]


def found_in(folder: Path) -> list[Path]:
    return [file for file in _visible(folder) if file.is_file() and streams.split_name(file).extension in _EXTENSIONS]


def read(folder: Path) -> dict[str, pa.Table]:
    found = found_in(folder)
    if others := [file.name for file in _visible(folder) if file not in found]:
        notify(f"{folder / FOLDER}: {listed(others)} did not get read, as only .csv, .tsv and .parquet files do")
    tables = {}
    for file in found:
        stem, extension, _ = streams.split_name(file)
        name = unquote(stem)
        if name in tables:
            raise InputError(f"{folder / FOLDER} has several files for the table {name}", "keep one")
        tables[name] = _read_file(file, extension)
    return tables


def _read_file(file: Path, extension: str) -> pa.Table:
    data = streams.read_bytes(file, "graph")
    if extension in _SEPARATORS:
        from relsim_logic.data import table_text

        return table_text.read(data, str(file), _SEPARATORS[extension])
    from relsim_logic.data.formats import parquet

    return parquet.read_table(data, str(file))


def file_name(table: str, extension: str) -> str:
    """Within the folder. What a file's name cannot hold is spelled as in a URL."""
    stem = _UNFIT_FOR_A_FILE_NAME.sub(lambda mark: f"%{ord(mark[0]):02X}", table)
    return f"{FOLDER}/{stem}.{extension}"


def write(folder: Path, tables: Mapping[str, pa.Table], extension: str) -> None:
    for name, table in tables.items():
        path = folder / file_name(name, extension)
        path.parent.mkdir(exist_ok=True)
        if path.exists():
            raise InputError(
                f"this disk takes the name of the table {name} for that of another", "write a .relsim file"
            )
        with open(path, "wb") as file:
            try:
                _write_file(file, table, extension)
            except InputError as error:
                raise InputError(f"the table {name}: {error.cause}", error.hint) from None


def _write_file(file: IO[bytes], table: pa.Table, extension: str) -> None:
    if extension in _SEPARATORS:
        from relsim_logic.data import table_text

        table_text.write(file, table, _SEPARATORS[extension])
    else:
        from relsim_logic.data.formats import parquet

        parquet.write_table(file, table)
