"""A folder of Parquet files that is one table, as Spark, Hive, DuckDB and pyarrow write it.

A partition is an inner folder called `COLUMN=VALUE`. Its files leave that column out.
"""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError
from relsim_logic.data import streams, values
from relsim_logic.data.formats.parquet import read_table


def joined(folder: Path, name: str, parts: Sequence[Path]) -> pa.Table:
    """The rows of all parts. Each is read as a single file is, and so is held to its checksums."""
    if (folder / "_delta_log").exists() or (folder / ".hoodie").exists():
        cause = f"{name} is a table of Delta Lake or Hudi, whose files also hold rows that were deleted"
        raise InputError(cause, "export it as plain Parquet")
    if not parts:
        raise InputError(f"{name} holds no Parquet file")
    tables, size = [], 0
    for part, partition in zip(parts, _partitions(folder, name, parts), strict=True):
        table = read_table(streams.read_bytes(part, None), str(Path(name) / part.relative_to(folder)))
        for title, value in partition.items():
            if title not in table.column_names:
                column = pa.nulls(len(table), arrays.TEXT) if value is None else arrays.repeated(value, len(table))
                table = table.append_column(title, column)
        size += table.nbytes
        if size > 2 * streams.size_limit():
            raise streams.too_large(name)
        tables.append(_with_plain_texts(table))
    try:
        return pa.concat_tables(tables, promote_options="default")
    except pa.ArrowException as error:
        raise InputError(f"{name}: its parts disagree on a column ({error})") from None


def _partitions(folder: Path, name: str, parts: Sequence[Path]) -> list[dict[str, str | None]]:
    """For each part, the values in its folders' names. They are declared as text, or `007` would become 7."""
    paths = [part.relative_to(folder) for part in parts]
    titles = dict.fromkeys(one.partition("=")[0] for path in paths for one in path.parent.parts if "=" in one)
    if not titles:
        return [{} for _ in parts]
    from pyarrow import dataset

    hive = dataset.partitioning(pa.schema([(unquote(title), pa.string()) for title in titles]), flavor="hive")
    try:
        return [dataset.get_partition_keys(hive.parse(path.as_posix())) for path in paths]
    except (pa.ArrowException, UnicodeError) as error:
        raise InputError(f"{name}: cannot read the name of a partition ({error})") from None


def _with_plain_texts(table: pa.Table) -> pa.Table:
    """Two writers may lay text out differently."""
    columns = [values.as_text(column) if values.is_text(column.type) else column for column in table.columns]
    return pa.table(columns, table.column_names)
