"""Parquet."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import chain
from typing import IO

import pyarrow as pa
import pyarrow.parquet as pq

from relsim_logic.errors import InputError
from relsim_logic.graph import streams
from relsim_logic.graph.frames import text_sheet
from relsim_logic.graph.headers import Layout
from relsim_logic.graph.sheets import Sheet


def read(data: bytes, name: str, layout: Layout) -> Sheet:
    try:
        file, batches, size = pq.ParquetFile(pa.BufferReader(data)), [], 0
        for batch in file.iter_batches(1 << 14):
            batches.append(batch)
            if (size := size + batch.nbytes) > 2 * streams.size_limit():
                raise streams.too_large(name)
        table = pa.Table.from_batches(batches, file.schema_arrow)
        table.validate(full=True)
        table = table.drop_columns([title for title in table.column_names if title.startswith("__index_level_")])
    except (pa.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{name}: the Parquet data is cut short or damaged ({error})") from None
    return text_sheet(table, name).laid_out(layout)


def write(file: IO[bytes], tables: Iterable[pa.Table]) -> None:
    first = next(remaining := iter(tables))
    with pq.ParquetWriter(file, first.schema) as writer:
        for table in chain([first], remaining):
            writer.write_table(table)
