"""Between Arrow, NumPy and Python by way of buffers.

`pa.array`, `pa.scalar` and `to_numpy` import pandas wherever it is installed, which would add
half again to the time of a short command.
"""

from __future__ import annotations

from array import array
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from relsim_logic.base import compute as pc
from relsim_logic.base import deadline
from relsim_logic.base.errors import InputError

Array = NDArray[Any]
TEXT = pa.large_string()
_LONGEST_SORTED_AS_NUMBERS = 32
_SHORT_CHUNK = 64
_TEXTS_AT_A_TIME = 1 << 18
_MOST_DECODED_TEXTS = 500_000


def texts(values: Iterable[str]) -> pa.Array:
    try:
        encoded = [value.encode() for value in values]
    except UnicodeEncodeError as error:
        raise InputError(f"{error.object!r} is not valid Unicode") from None
    offsets = array("q", accumulate(map(len, encoded), initial=0))
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(TEXT, len(encoded), buffers)


def text(value: str) -> pa.Scalar:
    return texts([value])[0]


def repeated(value: str, times: int) -> pa.Array:
    return pa.repeat(text(value), times)


def to_arrow(values: Array) -> pa.Array:
    if values.dtype == bool:
        bits = np.packbits(values, bitorder="little")
        return pa.Array.from_buffers(pa.bool_(), len(values), [None, pa.py_buffer(bits)])
    values = np.ascontiguousarray(values)
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), [None, pa.py_buffer(values)])


def to_numpy(column: pa.Array | pa.ChunkedArray) -> Array:
    """A column of booleans or signed integers, without nulls."""
    cells = whole(column)
    if cells.type == pa.bool_():  # a cast would import `pyarrow.compute`
        packed = np.frombuffer(cells.buffers()[1] or b"", np.uint8)[cells.offset // 8 :]
        skipped = cells.offset % 8
        return np.unpackbits(packed, count=skipped + len(cells), bitorder="little")[skipped:].view(bool)
    dtype = np.dtype(f"i{cells.type.bit_width // 8}")
    if not len(cells):
        return np.empty(0, dtype)
    return np.frombuffer(cells.buffers()[1], dtype, len(cells), cells.offset * dtype.itemsize)


def whole(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    if not isinstance(column, pa.ChunkedArray):
        return column
    if column.num_chunks == 1:
        return column.chunk(0)
    return pa.concat_arrays(column.chunks or [pa.nulls(0, column.type)])


def chained(columns: Iterable[pa.Array | pa.ChunkedArray]) -> pa.ChunkedArray:
    chunks = [chunk for column in columns for chunk in getattr(column, "chunks", [column])]
    return pa.chunked_array([chunk if chunk.type == TEXT else chunk.cast(TEXT) for chunk in chunks], TEXT)


def take(column: pa.Array, positions: Array) -> pa.Array:
    return pc.take(column, to_arrow(positions))


def table_without_columns(size: int) -> pa.Table:
    """Arrow counts rows by their columns, but keeps the count when the last one is dropped."""
    return pa.table({"": pa.nulls(size)}).drop_columns([""])


def lengths(column: pa.Array | pa.ChunkedArray) -> Array:
    return to_numpy(pc.binary_length(column))


def joined(*parts: str | pa.Array, separator: str = "") -> pa.Array:
    columns = [text(part) if isinstance(part, str) else part for part in parts]
    return pc.binary_join_element_wise(*columns, text(separator))


def matching(column: pa.Array | pa.ChunkedArray, pattern: str) -> Array:
    return to_numpy(pc.match_substring_regex(column, pattern))


def refuse_matching(column: pa.Array | pa.ChunkedArray, pattern: str, format: str) -> None:
    if (found := matching(column, pattern)).any():
        raise InputError(f"{column[int(found.argmax())].as_py()!r} cannot stand in {format}", "Parquet holds any text")


def raw_bytes(column: pa.Array) -> memoryview:
    """The texts of a column, one after the other."""
    if not len(column):
        return memoryview(b"")
    offsets = np.frombuffer(column.buffers()[1], np.int64)[column.offset :]
    return memoryview(column.buffers()[2] or b"")[offsets[0] : offsets[len(column)]]


def encode(columns: Sequence[pa.Array | pa.ChunkedArray]) -> tuple[pa.Array, list[Array]]:
    """The distinct texts in code-point order, and each column as positions among them."""
    cells = chained(columns)
    if len(cells) < _SHORT_CHUNK * cells.num_chunks:  # as from a thousand small files
        cells = pa.chunked_array([cells.combine_chunks()])
    encoded = pc.dictionary_encode(cells)
    if not len(encoded):
        return texts([]), [np.empty(0, np.int32) for _ in columns]
    distinct = encoded.chunk(encoded.num_chunks - 1).dictionary
    order = text_order(distinct)
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order), dtype=np.int32)
    codes = np.concatenate([rank[to_numpy(chunk.indices)] for chunk in encoded.chunks])
    boundaries = accumulate(map(len, columns), initial=0)
    return take(distinct, order), [codes[start:stop] for start, stop in pairwise(boundaries)]


def text_order(distinct: pa.Array) -> Array:
    """The order of UTF-8 bytes, which is that of code points."""
    longest = int(lengths(distinct).max(initial=1))
    if longest > _LONGEST_SORTED_AS_NUMBERS or not np.frombuffer(raw_bytes(distinct), np.uint8).all():
        return to_numpy(pc.sort_indices(distinct))
    # Short texts without a NUL sort several times faster as big-endian numbers, eight bytes to each.
    words = np.empty(((longest + 7) // 8, len(distinct)), np.uint64)
    for start in range(0, len(distinct), _TEXTS_AT_A_TIME):
        deadline.check("reading")
        _fill_words(words[:, start : start + _TEXTS_AT_A_TIME], distinct.slice(start, _TEXTS_AT_A_TIME))
    return np.argsort(words[0]) if len(words) == 1 else np.lexsort(words[::-1])


def _fill_words(words: Array, column: pa.Array) -> None:
    sizes = lengths(column)
    padded = np.frombuffer(bytes(raw_bytes(column)) + bytes(_LONGEST_SORTED_AS_NUMBERS + 8), np.uint8)
    windows = np.lib.stride_tricks.sliding_window_view(padded, 8).view(">u8")[:, 0]
    # `masks[kept]` keeps that many bytes from the start of a word.
    masks = np.array([(1 << 64) - (1 << 8 * (8 - kept)) for kept in range(9)], np.uint64)
    starts = np.cumsum(sizes) - sizes
    for word in range(len(words)):
        # The mask blanks the bytes that belong to the next text.
        words[word] = windows[starts + 8 * word] & masks[np.clip(sizes - 8 * word, 0, 8)]


class TextList:
    """Single texts of a column, without the cost of an Arrow scalar for each."""

    def __init__(self, column: pa.Array) -> None:
        _, offsets, data = column.buffers()
        self._column, self._size = column, len(column)
        self._offsets = memoryview(offsets or b"").cast("B").cast("q")[column.offset :]
        self._data = memoryview(data or b"")
        self._decoded: list[str] | None = None

    def __reduce__(self) -> tuple[type[TextList], tuple[pa.Array]]:
        return TextList, (self._column,)

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, position: int) -> str:
        return str(self._data[self._offsets[position] : self._offsets[position + 1]], "utf-8")

    def expect_many_calls(self) -> None:
        """Decode every text once, unless that would take much memory."""
        if self._decoded is None and self._size <= _MOST_DECODED_TEXTS:
            self._decoded = self.pick(range(self._size))

    def pick(self, positions: Iterable[int]) -> list[str]:
        if decoded := self._decoded:
            return [decoded[at] for at in positions]
        data, offsets = self._data, self._offsets
        return [str(data[offsets[at] : offsets[at + 1]], "utf-8") for at in positions]

    def find(self, value: str) -> int | None:
        """The position of a text in a sorted column."""
        listed = self._decoded or self
        position = bisect_left(listed, value)
        return position if position < self._size and listed[position] == value else None


def sorted_distinct(values: Array) -> Array:
    """What `np.unique` gives, in a fifth of its time."""
    values = np.sort(values)
    if len(values) < 2:
        return values
    is_first = np.r_[True, values[1:] != values[:-1]]
    return values[is_first]


def pack(high: Array, low: Array) -> Array:
    """Pairs of 32-bit numbers as single keys, which sort as the pairs do."""
    keys = high.astype(np.int64)
    keys <<= 32
    keys |= low
    return keys


def unpack(keys: Array) -> tuple[Array, Array]:
    return (keys >> 32).astype(np.int32), keys.astype(np.int32)


def stretches(work: Array, per_stretch: float) -> list[slice]:
    """Cut items into runs with about that much work each."""
    done = np.cumsum(work) // per_stretch
    cuts = (np.flatnonzero(np.diff(done)) + 1).tolist()
    return [slice(start, stop) for start, stop in pairwise([0, *cuts, len(work)])]


def spans(starts: Array, counts: Array) -> tuple[Array, Array]:
    """Spell out ranges: the number of the range that each position is in, and the positions."""
    owners = np.repeat(np.arange(len(counts)), counts)
    positions = np.repeat(starts - (np.cumsum(counts) - counts), counts)
    positions += np.arange(len(owners))
    return owners, positions
