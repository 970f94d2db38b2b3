"""Matrices that queries on one graph share, the least recently used leaving first."""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Hashable

from relsim_logic.base import limits
from relsim_logic.counting import exact

_SHARE_OF_LIMIT = 4
_MOST_BYTES = 2 << 30
_MOST_ENTRIES = 4096


class MatrixCache:
    def __init__(self) -> None:
        self.capacity = min(limits.memory_budget() // _SHARE_OF_LIMIT, _MOST_BYTES)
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
        size = 12 * exact.entry_count(matrix) * (16 if exact.is_wide(matrix) else 1) + 4 * matrix.shape[0]
        with self._lock:
            if size > self.capacity or key in self._matrices:
                return
            self._matrices[key] = matrix, size
            self.held += size
            while self.held > self.capacity or len(self._matrices) > _MOST_ENTRIES:
                self.held -= self._matrices.popitem(last=False)[1][1]
