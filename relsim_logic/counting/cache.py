"""Matrices that queries on one graph share, the least recently used leaving first."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Hashable

from relsim_logic.base import limits
from relsim_logic.counting import exact

_SHARE_OF_LIMIT = 0.25
_MOST_BYTES = 2 << 30
_MOST_ENTRIES = 4096
_BYTES_PER_ENTRY = 12
_BYTES_PER_WIDE_ENTRY = 192
_BYTES_PER_ROW = 4


class MatrixCache:
    def __init__(self) -> None:
        self.capacity = min(int(limits.memory_budget() * _SHARE_OF_LIMIT), _MOST_BYTES)
        self.held = 0
        self._matrices: OrderedDict[Hashable, tuple[exact.Matrix, int]] = OrderedDict()
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> exact.Matrix | None:
        with self._lock:
            if key not in self._matrices:
                return None
            self._matrices.move_to_end(key)
            return self._matrices[key][0]

    def put(self, key: Hashable, matrix: exact.Matrix) -> None:
        per_entry = _BYTES_PER_WIDE_ENTRY if exact.is_wide(matrix) else _BYTES_PER_ENTRY
        size = per_entry * exact.entry_count(matrix) + _BYTES_PER_ROW * matrix.shape[0]
        with self._lock:
            if size > self.capacity or key in self._matrices:
                return
            self._matrices[key] = matrix, size
            self.held += size
            while self.held > self.capacity or len(self._matrices) > _MOST_ENTRIES:
                _, (_, freed) = self._matrices.popitem(last=False)
                self.held -= freed
