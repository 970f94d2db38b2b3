"""Parquet.

Its own checksums cover only the pages' contents, not their headers or the footer. So we also put a seal just
before the footer, where other readers do not look: a mark, and the CRC-32 of every other byte in the file.
"""

from __future__ import annotations

import base64
import io
import re
import zlib
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain
from typing import IO, Any

import pyarrow as pa
import pyarrow.parquet as pq

from relsim_logic.base.errors import InputError
from relsim_logic.data import streams, values
from relsim_logic.data.flat import ValueTypes
from relsim_logic.data.frames import typed_sheet, under_header
from relsim_logic.data.headers import Layout
from relsim_logic.data.sheets import Sheet, Sheets
from relsim_logic.data.source import Source

_PANDAS_INDEX = re.compile(r"__index_level_.*|__null_dask_index__")
_SEAL_MARK = b"relsim-crc32"
_SEAL_SIZE = len(_SEAL_MARK) + 4


def read(source: Source) -> Sheets:
    return [sheet_of_table(read_table(source.data, source.name), source.name, source.layout)], []


def sheet_of_table(table: pa.Table, name: str, layout: Layout) -> Sheet:
    pandas_index = list(filter(_PANDAS_INDEX.fullmatch, table.column_names))
    return typed_sheet(table.drop_columns(pandas_index), name, layout)


def read_table(data: bytes, name: str) -> pa.Table:
    if _has_broken_seal(data):
        raise InputError(f"{name}: the Parquet data is damaged (it fails its checksum)")
    try:
        file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
        batches, size = [], 0
        for batch in file.iter_batches(1 << 14):
            batches.append(batch)
            size += batch.nbytes
            if size > 2 * streams.size_limit():
                raise streams.too_large(name)
        table = pa.Table.from_batches(batches, file.schema_arrow)
        table.validate(full=True)
        return _as_written(table, file.metadata.metadata or {})
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"{name}: the Parquet data is cut short or damaged ({error})") from None


def _as_written(table: pa.Table, metadata: dict[bytes, bytes]) -> pa.Table:
    """Parquet has no seconds, and one kind of date. The Arrow schema in its footer says what a column was."""
    if b"ARROW:schema" not in metadata:
        return table
    written = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(metadata[b"ARROW:schema"])))
    for at, (field, was) in enumerate(zip(table.schema, written, strict=False)):
        if field.name == was.name and values.type_name(field.type) != values.type_name(was.type):
            with suppress(pa.ArrowException):  # the values do not fit, so they stay as they are stored
                table = table.set_column(at, field.with_type(was.type), table.column(at).cast(was.type))
    return table


def write_table(file: IO[bytes], table: pa.Table) -> None:
    for title, column in zip(table.column_names, table.columns, strict=True):
        if not ValueTypes.PARQUET.keeps(column):
            held = "values of several types" if pa.types.is_union(column.type) else f"the type {column.type}"
            raise InputError(f"the column {title} has {held}, which Parquet cannot hold", "write a .relsim file")
    write(file, None, [table])


def write(file: IO[bytes], header: Sequence[str] | None, tables: Iterable[pa.Table]) -> None:
    remaining = under_header(header, tables)
    first = next(remaining)
    sink = _Sink(file)
    with pq.ParquetWriter(sink, first.schema, write_page_checksum=True) as writer:
        try:
            for table in chain([first], remaining):
                writer.write_table(table)
        finally:
            sink.holds_back = True  # closing writes the footer
    start = _footer_start(sink.tail)
    checksum = zlib.crc32(sink.tail, sink.checksum).to_bytes(4, "little")
    file.write(sink.tail[:start] + _SEAL_MARK + checksum + sink.tail[start:])


class _Sink(io.RawIOBase):
    """Passes bytes on and sums them, until it is told to hold the rest back."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self.checksum = file, 0
        self.holds_back, self.tail = False, bytearray()

    def writable(self) -> bool:
        return True

    def write(self, data: Any) -> int:
        if self.holds_back:
            self.tail += data
        else:
            self.checksum = zlib.crc32(data, self.checksum)
            self._file.write(data)
        return len(data)


def _footer_start(data: bytes | bytearray) -> int:
    """A file ends in its footer, the footer's length, and PAR1."""
    return len(data) - 8 - int.from_bytes(data[-8:-4], "little")


def _has_broken_seal(data: bytes) -> bool:
    end = _footer_start(data)
    start = end - _SEAL_SIZE
    if start < 0 or not data.startswith(_SEAL_MARK, start):
        return False
    view = memoryview(data)
    stated = int.from_bytes(data[end - 4 : end], "little")
    return zlib.crc32(view[end:], zlib.crc32(view[:start])) != stated
