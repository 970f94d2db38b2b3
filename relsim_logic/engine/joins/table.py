"""Immutable sets of integer rows, with the indexes that joins build on them.

A table is held by columns. Each row has one number as its key, so that sorting, dropping repeats and
searching are all done on one array. Keys of three or more columns are hashes, and there a match of keys
is always checked against the columns.
"""

from __future__ import annotations

import sys
from collections.abc import Sequence, Set
from functools import cached_property
from typing import Any, Literal

import numpy as np

from relsim_logic.base.arrays import Array, pack, sorted_distinct, spans, unpack

_MIXER = np.int64(-0x61C8864680B583EB)
_DENSE_SLACK = 16
FEW_ROWS = 64  # up to here, Python's sets are quicker than a handful of calls to NumPy
_SET_SIZE_RATIO = 4  # a table that is only searched, or gathered, as a set may have this many times more
_PROBES_WORTH_OFFSETS = 64


def row_keys(columns: Sequence[Array]) -> Array:
    """One number for each row: exact for one or two columns, and a hash for more."""
    if len(columns) == 1:
        return columns[0]
    keys = pack(columns[0], columns[1])
    for column in columns[2:]:
        keys *= _MIXER
        keys ^= keys >> 29
        keys += column
    return keys


class Table:
    """Distinct rows of int32 columns. `ordered` says that they are in the order of their keys."""

    def __init__(self, columns: Sequence[Array], size: int | None = None, ordered: bool = False) -> None:
        self.columns, self.arity = tuple(columns), len(columns)
        self.size = len(columns[0]) if size is None else size
        self.ordered = ordered
        self.derived: dict[Any, Any] = {}

    @classmethod
    def of(cls, columns: Sequence[Array], size: int | None = None) -> Table:
        """The table of these rows, which may repeat."""
        if not columns:
            return cls((), min(size or 0, 1))
        if len(columns[0]) < 2:
            return cls(columns, ordered=True)
        if len(columns) == 1:
            return cls([sorted_distinct(columns[0])], ordered=True)
        if len(columns) == 2:
            return cls._of_keys(pack(*columns))
        if len(columns[0]) <= FEW_ROWS:
            table = cls(columns)
            return table if len(table.row_set) == table.size else cls.of_few(table.row_set, len(columns))
        keys = row_keys(columns)
        order = np.argsort(keys)
        arranged, keys = [column[order] for column in columns], keys[order]
        differs = _differs(arranged)
        if (differs & (keys[1:] == keys[:-1])).any():  # a hash collision may hide a repeat
            order = np.lexsort((*arranged, keys))
            arranged = [column[order] for column in arranged]
            differs = _differs(arranged)
        first = np.concatenate(([True], differs))
        return cls([column[first] for column in arranged], ordered=True)

    @classmethod
    def _of_keys(cls, keys: Array, kind: Literal["stable"] | None = None) -> Table:
        """The pairs with these keys, whose array is the table's from now on. Its columns are views of it."""
        keys.sort(kind=kind)
        differs = keys[1:] != keys[:-1]
        if not differs.all():
            keys = keys[np.concatenate(([True], differs))]
        return cls._over(keys)

    @classmethod
    def _over(cls, keys: Array) -> Table:
        halves = keys.view(np.int32).reshape(-1, 2).T
        if sys.byteorder == "little":
            low, high = halves
        else:
            high, low = halves
        table = cls([high, low], ordered=True)
        table.keys = keys
        return table

    @classmethod
    def from_rows(cls, rows: Sequence[Sequence[int]], arity: int) -> Table:
        return cls.of(list(np.array(rows, np.int32).reshape(len(rows), arity).T), len(rows))

    @classmethod
    def of_few(cls, rows: Set[tuple[int, ...]], arity: int) -> Table:
        return _FewRows(rows, arity)

    @cached_property
    def row_set(self) -> Set[tuple[int, ...]]:
        return set(self.rows())

    @classmethod
    def union(cls, tables: Sequence[Table]) -> Table:
        if len(tables) == 1:
            return tables[0]
        if tables[0].arity > 2 and sum(table.size for table in tables) <= _SET_SIZE_RATIO * FEW_ROWS:
            return cls.of_few({row for table in tables for row in table.row_set}, tables[0].arity)
        if len(tables[0].columns) == 2 and all(table.ordered for table in tables):
            # A stable sort finds the runs that are in order, and merges them.
            return cls._of_keys(np.concatenate([table.keys for table in tables]), "stable")
        columns = [np.concatenate(parts) for parts in zip(*(table.columns for table in tables), strict=True)]
        return cls.of(columns, sum(table.size for table in tables))

    @cached_property
    def keys(self) -> Array:
        return row_keys(self.columns)

    def rows(self) -> list[tuple[int, ...]]:
        if not self.columns:
            return [()] * self.size
        return list(zip(*(column.tolist() for column in self.columns), strict=True))

    def where(self, keep: Array) -> Table:
        size = int(np.count_nonzero(keep))
        if size == self.size:
            return self
        if len(self.columns) == 2 and self.ordered:
            return self._over(self.keys[keep])
        return Table([column[keep] for column in self.columns], size, self.ordered)

    def without(self, other: Table) -> Table:
        if self.arity > 2 and self.size <= FEW_ROWS and other.size <= _SET_SIZE_RATIO * FEW_ROWS:
            rows = self.row_set - other.row_set
            return self if len(rows) == self.size else Table.of_few(rows, self.arity)
        return self.where(~other.holds(self.columns, self.size)) if other.size else self

    def index(self, positions: tuple[int, ...]) -> Index:
        if positions not in self.derived:
            self.derived[positions] = Index(self, positions)
        return self.derived[positions]

    def holds(self, columns: Sequence[Array], size: int) -> Array:
        """For each of these rows, is it in the table?"""
        if not self.columns or not self.size:
            return np.full(size, self.size > 0)
        if size <= FEW_ROWS and self.size <= _SET_SIZE_RATIO * FEW_ROWS:
            return np.array([row in self.row_set for row in Table(columns).rows()], bool)
        return self.index(tuple(range(len(columns)))).holds(columns)


class _FewRows(Table):
    """A table that is given as a set. Most such tables only meet other sets, and never need their columns."""

    def __init__(self, rows: Set[tuple[int, ...]], arity: int) -> None:
        self.row_set, self.arity, self.size = rows, arity, len(rows)
        self.ordered, self.derived = False, {}

    @cached_property
    def columns(self) -> tuple[Array, ...]:  # type: ignore[override]
        return tuple(np.array(self.rows(), np.int32).reshape(self.size, self.arity).T)

    def rows(self) -> list[tuple[int, ...]]:
        return sorted(self.row_set)


def _differs(columns: Sequence[Array]) -> Array:
    differs: Array = columns[0][1:] != columns[0][:-1]
    for column in columns[1:]:
        differs |= column[1:] != column[:-1]
    return differs


class Index:
    """The rows of a table that is not empty, in the order of some of its columns."""

    def __init__(self, table: Table, positions: tuple[int, ...]) -> None:
        self.columns = [table.columns[at] for at in positions]
        whole = positions == tuple(range(len(table.columns)))
        if not positions:
            keys = np.zeros(table.size, np.int32)
        elif whole:
            keys = table.keys
        else:
            keys = row_keys(self.columns)
        self.keys: Array = np.ascontiguousarray(keys)  # or every search would copy it
        self.order: Array | None = None  # the table's row for each key, unless the table is in that order
        leading = positions == (0,) and len(table.columns) == 2
        in_order = table.ordered and (whole or leading)
        if positions and table.size > 1 and not in_order:
            if len(positions) == 1:
                self.keys, self.order = unpack(np.sort(pack(self.keys, np.arange(table.size))))
            else:
                self.order = np.argsort(self.keys)
                self.keys = self.keys[self.order]

    @cached_property
    def _offsets(self) -> Array:
        return np.concatenate(([0], np.cumsum(np.bincount(self.keys, minlength=self.keys[-1] + 2))))

    def ranges(self, probe: Sequence[Array], size: int) -> tuple[Array, Array]:
        """For each probing row, where the rows with its key start, and how many they are."""
        if not probe:
            return np.zeros(size, np.int64), np.full(size, len(self.keys))
        keys = row_keys(probe)
        if len(probe) == 1 and size > _PROBES_WORTH_OFFSETS and self.keys[-1] < _DENSE_SLACK * size:
            # The keys are small numbers, so a table of where each starts is quicker than searching.
            keys = np.minimum(keys, self.keys[-1] + 1)
            starts = self._offsets[keys]
            return starts, self._offsets[1:][keys] - starts
        starts = self.keys.searchsorted(keys)
        return starts, self.keys.searchsorted(keys, "right") - starts

    def pairs(self, probe: Sequence[Array], starts: Array, counts: Array) -> tuple[Array, Array]:
        """The numbers of each probing row and each table row that agree."""
        owners, rows = spans(starts, counts)
        if self.order is not None:
            rows = self.order[rows]
        if len(probe) > 2:  # the keys are hashes
            same = np.all([a[owners] == b[rows] for a, b in zip(probe, self.columns, strict=True)], axis=0)
            return owners[same], rows[same]
        return owners, rows

    def holds(self, probe: Sequence[Array]) -> Array:
        size = len(probe[0])
        if len(probe) == 1:
            return self.ranges(probe, size)[1] > 0
        if len(probe) == 2:
            keys = row_keys(probe)
            return self.keys.take(self.keys.searchsorted(keys), mode="clip") == keys
        found = np.zeros(size, bool)
        found[self.pairs(probe, *self.ranges(probe, size))[0]] = True
        return found
