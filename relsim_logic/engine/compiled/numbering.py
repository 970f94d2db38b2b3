"""The integers of a run, as the kernels see them."""

from __future__ import annotations

from ctypes import addressof

import numpy as np

from relsim_logic.base.errors import LimitError
from relsim_logic.engine.compiled import layout
from relsim_logic.engine.compiled.kernels.arithmetic import enter_integers
from relsim_logic.engine.compiled.storage import Memory, StoredRows, address, bits_for
from relsim_logic.engine.values import Values

_LOAD = 0.5
_BYTES_PER_SLOT = 8


class StoredIntegers:
    """The kernels give new integers codes of their own, which `translate` replaces by those of `Values`."""

    def __init__(self, values: Values, memory: Memory) -> None:
        self._values, self._memory, self._given = values, memory, values.size
        integers, are_integers = values.integers(np.arange(values.size))
        self._by_code = np.where(are_integers, integers, layout.NO_INTEGER)
        self.record = layout.Integers(by_code=address(self._by_code), size=values.size)
        self.address = addressof(self.record)

    def make_room(self, count: int) -> None:
        record, size = self.record, self.record.size
        if size + count <= record.capacity:
            return
        if size + count >= 2**30:
            raise LimitError("the run has more than 2^30 distinct values")
        bits = bits_for(size + count, _LOAD)
        self._memory.reserve(self, 2**bits * _BYTES_PER_SLOT)
        by_code = np.empty(int(_LOAD * 2**bits), np.int64)
        by_code[:size] = self._by_code[:size]
        self._by_code, self._slots = by_code, np.zeros(2**bits, np.int32)
        record.by_code, record.capacity = address(by_code), len(by_code)
        record.slots, record.bits = address(self._slots), bits
        enter_integers(self.address)

    def translate(self, relations: list[StoredRows]) -> None:
        if self.record.size > self._given:
            new = self._values.integer_codes(self._by_code[self._given : self.record.size])
            codes = np.concatenate([np.arange(self._given, dtype=np.int32), new])
            for rows in relations:
                for column in rows.table(rows.given).columns:
                    column[:] = codes[column]
