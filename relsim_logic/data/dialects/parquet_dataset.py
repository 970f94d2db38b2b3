"""A folder that is one table of edges in Parquet: in parts, in Hive's partitions, or both."""

from __future__ import annotations

import re
from functools import partial
from pathlib import Path

from relsim_logic.data import streams
from relsim_logic.data.dialects import plain
from relsim_logic.data.formats.registry import Holds, holds
from relsim_logic.data.listing import Folder, is_about_the_data
from relsim_logic.data.sheets import Sheets

# What Spark, Dask and pyarrow; DuckDB; Hive and Polars; and pandas call a part. Any other name may be a label's.
_PART = re.compile(r"part[-_.]?(r-|m-)?\d.*|data_\d+|\d{5,}(_.*)?|[0-9a-f]{32}(-\d+)?")
_BOOKKEEPING = ("_SUCCESS", "_metadata", "_common_metadata")
_EXTENSIONS = ("parquet", "parq", "pq", "")  # Hive gives its parts none


def is_folder(folder: Folder) -> bool:
    parts = _parts(folder)
    if not parts or not all(_is_named_as_part(part.relative_to(folder.path)) for part in parts):
        return False
    others = set(folder.top_files) - set(parts)
    return not any(
        holds(streams.split_name(file).extension, Holds.ROWS) and not is_about_the_data(file) for file in others
    )


def read_folder(folder: Folder) -> Sheets:
    from relsim_logic.data.formats import parquet, parquet_parts

    parts = _parts(folder)
    folder.take([*parts, *(file for file in folder.files if file.name in _BOOKKEEPING)])
    table = parquet_parts.joined(folder.path, folder.name, parts)
    return [plain.edges_of_table(partial(parquet.sheet_of_table, table, folder.name), folder.layout)], []


def _parts(folder: Folder) -> list[Path]:
    return [file for file in folder.files if _is_part(file, folder.path)]


def _is_part(file: Path, folder: Path) -> bool:
    *inner, name = file.relative_to(folder).parts
    is_hidden = name.startswith((".", "_")) or any(one.startswith((".", "_")) and "=" not in one for one in inner)
    if is_hidden:
        return False
    extension = streams.split_name(file).extension
    return extension in _EXTENSIONS and (extension != "" or streams.first_bytes(file).startswith(b"PAR1"))


def _is_named_as_part(path: Path) -> bool:
    if path.parent.parts:
        return all("=" in inner for inner in path.parent.parts)
    return bool(_PART.fullmatch(streams.split_name(path).stem))
