"""Large tables of edges, held as numbers.

As text, an edge takes about 55 bytes. A large file is therefore read a batch at a time, and each batch's
sources, labels and targets are replaced by numbers at once. Those take 12 bytes, and each id is held once.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextvars import copy_context
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays, deadline, limits
from relsim_logic.base.arrays import Array

_ROLES_THAT_SHARE_NUMBERS = (("source", "target"), ("label",))
_CELLS_WORTH_A_KERNEL = 4_000_000


class CodedTable:
    """Stands in for an Arrow table of text. `stored` has some of the columns as Arrow dictionaries.

    Whatever leaves it is text, so a reader need not know which kind of table a sheet has. The methods below
    spell out no more than they are asked for. Any other method of Arrow's works on the whole table as text.
    """

    def __init__(self, stored: pa.Table) -> None:
        self.stored = stored

    def __len__(self) -> int:
        return len(self.stored)

    @property
    def column_names(self) -> list[str]:
        return self.stored.column_names

    @property
    def num_columns(self) -> int:
        return self.stored.num_columns

    def column(self, which: str | int) -> pa.ChunkedArray:
        return spelled_out(self.stored.column(which))

    __getitem__ = column

    def slice(self, offset: int = 0, length: int | None = None) -> pa.Table:
        part = self.stored.slice(offset, length)
        return pa.table(list(map(spelled_out, part.columns)), part.column_names)

    def rename_columns(self, names: Sequence[str]) -> CodedTable:
        return CodedTable(self.stored.rename_columns(names))

    def select(self, names: Sequence[str]) -> CodedTable:
        return CodedTable(self.stored.select(names))

    def drop_columns(self, names: str | Sequence[str]) -> CodedTable:
        return CodedTable(self.stored.drop_columns(names))

    def filter(self, keep: pa.Array) -> CodedTable:
        return CodedTable(self.stored.filter(keep))

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") and name != "__arrow_c_stream__":
            raise AttributeError(name)
        return getattr(self.slice(), name)


def stored(table: pa.Table | CodedTable) -> pa.Table:
    """The columns as they are held, which `lengths` and `encode` take."""
    return table.stored if isinstance(table, CodedTable) else table


def _is_coded(column: pa.Array | pa.ChunkedArray) -> bool:
    return pa.types.is_dictionary(column.type)


def spelled_out(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if not _is_coded(column):
        return column
    return arrays.chained(chunk.dictionary.take(chunk.indices) for chunk in column.chunks)


def is_empty(column: pa.ChunkedArray) -> Array:
    """The mask of the cells that hold no text."""
    if not _is_coded(column):
        return arrays.lengths(column) == 0
    masks = [(arrays.lengths(chunk.dictionary) == 0)[arrays.to_numpy(chunk.indices)] for chunk in column.chunks]
    return np.concatenate([np.empty(0, bool), *masks])


def _one_ahead(batches: Iterator[pa.Table]) -> Iterator[pa.Table]:
    """Another thread parses the next batch while the caller numbers this one."""
    if limits.thread_count() < 2:
        yield from batches
        return
    from concurrent.futures import ThreadPoolExecutor

    context = copy_context()

    def parse() -> pa.Table | None:
        return context.run(lambda: next(batches, None))

    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(parse)
        while (batch := coming.result()) is not None:
            coming = pool.submit(parse)
            yield batch


def table_of_batches(batches: Iterator[pa.Table], names: Sequence[str]) -> CodedTable:
    """The batches' rows. Only the columns beside the roles stay text."""
    from relsim_logic.data.numbering import Numbering

    numberings: dict[str, Numbering] = {}
    for roles in _ROLES_THAT_SHARE_NUMBERS:
        numberings |= dict.fromkeys(set(roles).intersection(names), Numbering())
    parts: dict[str, list[Any]] = {name: [] for name in names}
    for batch in _one_ahead(batches):
        for name, column in zip(names, batch.columns, strict=True):
            if name in numberings:
                parts[name] += map(numberings[name].numbers, column.chunks)
            else:
                parts[name] += column.chunks
    dictionaries = {name: numbering.texts() for name, numbering in numberings.items()}
    numberings.clear()  # their hash tables go before the parts are joined, which is when most memory is in use
    columns = {}
    for name in names:
        if name in dictionaries:
            numbers = arrays.to_arrow(np.concatenate([np.empty(0, np.int32), *parts.pop(name)]))
            columns[name] = pa.DictionaryArray.from_arrays(numbers, dictionaries[name], safe=False)
        else:
            columns[name] = arrays.chained(parts[name])
    return CodedTable(pa.table(columns))


def encode(groups: Sequence[Sequence[pa.ChunkedArray]]) -> tuple[pa.Array, list[Array]]:
    """As `arrays.encode`, for columns as they are held. The columns of a group count as one."""
    columns = [column for group in groups for column in group]
    if not any(map(_is_coded, columns)) and sum(map(len, columns)) < _CELLS_WORTH_A_KERNEL:
        return arrays.encode([arrays.chained(group) for group in groups])
    distinct, numbers = _numbered([chunk for column in columns for chunk in column.chunks])
    # A dictionary may hold texts that only other columns use, or rows that were filtered out.
    is_used = np.zeros(len(distinct), bool)
    for part in numbers:
        is_used[part] = True
    order = arrays.text_order(distinct)
    deadline.check("reading")
    order = order[is_used[order]]
    rank = np.empty(len(distinct), np.int32)
    rank[order] = np.arange(len(order), dtype=np.int32)
    parts, encoded = iter(numbers), []
    for group in groups:
        own = [rank[next(parts)] for column in group for _ in column.chunks]
        encoded.append(own[0] if len(own) == 1 else np.concatenate([np.empty(0, np.int32), *own]))
    return arrays.take(distinct, order), encoded


def _numbered(chunks: Sequence[pa.Array]) -> tuple[pa.Array, list[Array]]:
    """Distinct texts in any order, and each chunk as positions among them."""
    from relsim_logic.data.numbering import Numbering

    if chunks and all(_is_coded(chunk) and chunk.dictionary.equals(chunks[0].dictionary) for chunk in chunks):
        return chunks[0].dictionary, [arrays.to_numpy(chunk.indices) for chunk in chunks]
    numbering, numbers = Numbering(), []
    for chunk in chunks:
        if _is_coded(chunk):
            numbers.append(numbering.numbers(chunk.dictionary)[arrays.to_numpy(chunk.indices)])
        else:
            numbers.append(numbering.numbers(chunk.cast(arrays.TEXT)))
    return numbering.texts(), numbers
