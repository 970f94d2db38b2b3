"""The arrays behind the records of `layout`, and how they grow."""

from __future__ import annotations

from collections.abc import Sequence
from ctypes import addressof

import numpy as np

from relsim_logic.base import limits
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import LimitError
from relsim_logic.engine.compiled import layout
from relsim_logic.engine.compiled.kernels import indexes, sets
from relsim_logic.engine.compiled.kernels.memory import CELL
from relsim_logic.engine.joins.table import Table

_FEWEST_BITS, _BITS_OF_A_LARGE_SET = 10, 22
_SET_LOAD, _INDEX_LOAD = 0.75, 0.5
_MOST_IN_POOL = 2**31 - 1
_KEYS_AT_FIRST = 60_000


def address(array: Array) -> int:
    return int(array.ctypes.data)


def bits_for(count: int, load: float) -> int:
    """A hash table of `2 ** bits` slots takes this many entries, and is no fuller than `load`."""
    return max(_FEWEST_BITS, int(count / load).bit_length())


class Memory:
    """Counts what one run's arrays hold, and refuses more than the limit."""

    def __init__(self) -> None:
        self._held: dict[int, int] = {}

    def reserve(self, owner: object, size: int) -> None:
        """The owner is about to hold this many bytes, in place of what it held."""
        growth = size - self._held.get(id(owner), 0)
        self._held[id(owner)] = size
        # A limit that the user gave is on the whole. Any other is a share of what is still free.
        needed = sum(self._held.values()) if limits.current().memory else growth
        limits.require_memory(needed, "holding the facts and their indexes")


class StoredRows:
    """A relation for the kernels. It can gain rows once `make_room` has been called."""

    def __init__(self, runs: Sequence[Table], arity: int, memory: Memory) -> None:
        self._memory, self.given = memory, sum(run.size for run in runs)
        memory.reserve(self, self.given * arity * CELL)
        self._cells = np.empty((self.given, arity), np.int32)
        start = 0
        for run in runs:
            for at, column in enumerate(run.columns):
                self._cells[start : start + run.size, at] = column
            start += run.size
        self._slots: Array | None = None
        self._places = np.empty(layout.BATCH_ROWS, np.int64)
        self.record = layout.Rows(arity=arity, cells=address(self._cells), size=self.given)
        self.address = addressof(self.record)

    def has_room(self, count: int) -> bool:
        return bool(self.record.size + count <= self.record.capacity)

    def make_room(self, count: int) -> None:
        """Make room for this many more rows. No other thread may be reading."""
        if self.has_room(count):
            return
        record, size = self.record, self.record.size
        bits = bits_for(size + count, _SET_LOAD)
        if bits < _BITS_OF_A_LARGE_SET:  # a small one grows fourfold, so that it is rebuilt less often
            bits += 1
        capacity = int(_SET_LOAD * 2**bits)
        self._memory.reserve(self, (capacity + 2**bits) * record.arity * CELL)
        self._slots = None  # the set is built anew from the rows, so that two never take memory at once
        cells = np.empty((capacity, record.arity), np.int32)
        cells[:size] = self._cells[:size]
        self._cells = cells
        self._slots = np.zeros((2**bits, record.arity), np.int32)
        record.cells, record.capacity = address(cells), capacity
        record.slots, record.bits = address(self._slots), bits
        record.size = 0
        self.insert(record.cells, size)

    def insert(self, cells: int, count: int) -> int:
        return int(sets.insert(self.address, cells, count, address(self._places)))

    def table(self, start: int = 0) -> Table:
        """The rows from `start` on. They are not copied."""
        return Table(list(self._cells[start : self.record.size].T), self.record.size - start)


class StoredIndex:
    def __init__(self, rows: StoredRows, key: tuple[int, ...], memory: Memory) -> None:
        self.rows, self._memory = rows, memory
        rest = [at for at in range(rows.record.arity) if at not in key]
        self._columns = np.array([*key, *rest], np.int32)
        self._scratch = np.empty((layout.BATCH_ROWS, len(key)), np.int32)
        self._slots = np.zeros((0, indexes.KEY + len(key)), np.int32)
        self._pool = np.empty((0, len(rest)), np.int32)
        self.record = layout.Index(rows=rows.address, key_width=len(key), rest_width=len(rest))
        self.record.columns, self.record.scratch = address(self._columns), address(self._scratch)
        self.address = addressof(self.record)
        self._grow_slots(min(rows.given, _KEYS_AT_FIRST) if rest else rows.given)
        self._grow_pool(3 * rows.given + layout.BATCH_ROWS)

    def fill(self) -> bool:
        """Enter the relation's rows, and say whether there was room for all."""
        return bool(indexes.extend(self.address, self.rows.record.size) == layout.FINISHED)

    def make_room(self) -> None:
        record = self.record
        if record.keys + layout.BATCH_ROWS > record.most_keys:
            self._grow_slots(record.keys + layout.BATCH_ROWS)
        elif record.pool_capacity < _MOST_IN_POOL:
            self._grow_pool(2 * record.pool_capacity)
        else:
            raise LimitError("a relation has too many rows for one index")

    def _grow_slots(self, keys: int) -> None:
        record, old = self.record, self._slots
        bits = bits_for(keys, _INDEX_LOAD)
        self._memory.reserve(self, 2**bits * old.shape[1] * CELL + self._pool.nbytes)
        self._slots = np.zeros((2**bits, old.shape[1]), np.int32)
        record.slots, record.bits, record.most_keys = address(self._slots), bits, int(_INDEX_LOAD * 2**bits)
        indexes.move_slots(self.address, address(old), len(old))

    def _grow_pool(self, capacity: int) -> None:
        record, capacity = self.record, min(capacity, _MOST_IN_POOL)
        self._memory.reserve(self, self._slots.nbytes + capacity * record.rest_width * CELL)
        pool = np.empty((capacity, record.rest_width), np.int32)
        pool[: record.pool_used] = self._pool[: record.pool_used]
        self._pool = pool
        record.pool, record.pool_capacity = address(pool), capacity
