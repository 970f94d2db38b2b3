"""Rows to and from PostgreSQL as CSV, in which every value is quoted and a null is not."""

from __future__ import annotations

import io
from typing import Any

import pyarrow as pa
from pyarrow import csv

from relsim_logic.base.arrays import TEXT
from relsim_logic.data import streams, values

_BLOCK_BYTES = 16 << 20
_BATCH_ROWS = 1 << 16


def copy_out(connection: Any, query: str, width: int, name: str) -> list[pa.ChunkedArray]:
    """The text of each column of a query."""
    blocks, block, size, most = [], bytearray(), 0, streams.size_limit()
    with connection.cursor().copy(f"COPY ({query}) TO STDOUT (FORMAT csv, FORCE_QUOTE *)") as copy:
        for row in copy:
            block += row
            if len(block) > _BLOCK_BYTES:
                size += len(block)
                if size > most:
                    raise streams.too_large(name)
                blocks.append(_parsed(block, width))
                block = bytearray()
    if block:
        blocks.append(_parsed(block, width))
    return pa.concat_tables(blocks).columns if blocks else [pa.chunked_array([], TEXT)] * width


def _parsed(block: bytearray, width: int) -> pa.Table:
    names = [str(at) for at in range(width)]
    return csv.read_csv(
        pa.BufferReader(pa.py_buffer(block)),
        csv.ReadOptions(column_names=names, block_size=len(block) + 1, use_threads=False),
        csv.ParseOptions(newlines_in_values=True, ignore_empty_lines=False),
        csv.ConvertOptions(
            column_types=dict.fromkeys(names, TEXT),
            null_values=[""],
            strings_can_be_null=True,
            quoted_strings_can_be_null=False,
        ),
    )


def copy_in(connection: Any, target: str, rows: pa.Table) -> None:
    options = csv.WriteOptions(include_header=False, quoting_style="all_valid")
    with connection.cursor().copy(f"COPY {target} FROM STDIN (FORMAT csv)") as copy:
        for batch in rows.to_batches(_BATCH_ROWS):
            block = io.BytesIO()
            csv.write_csv(pa.table(list(map(values.as_text, batch.columns)), batch.column_names), block, options)
            copy.write(block.getvalue())
