"""Which value each short integer is, so that a column of results is looked up without spelling it out."""

from __future__ import annotations

import numpy as np

from relsim_logic.base.arrays import Array

FEW = 32  # up to here, a Python loop is quicker than a handful of calls to NumPy
_MOST_RECENT = 4096


class IntegerCodes:
    """Sorted runs that are merged as they double, and a dictionary of the latest single entries."""

    def __init__(self) -> None:
        self._runs: list[tuple[Array, Array]] = []
        self._recent: dict[int, int] = {}

    def find(self, integer: int) -> int | None:
        for integers, codes in self._runs:
            at = integers.searchsorted(integer)
            if at < len(integers) and integers[at] == integer:
                return int(codes[at])
        return self._recent.get(integer)

    def find_all(self, wanted: Array) -> Array:
        """The code of each, or -1."""
        self._settle()
        found = np.full(len(wanted), -1, np.int32)
        for integers, codes in self._runs:
            at = np.minimum(integers.searchsorted(wanted), len(integers) - 1)
            same = integers[at] == wanted
            found[same] = codes[at[same]]
        return found

    def add(self, integer: int, code: int) -> None:
        self._recent[integer] = code
        if len(self._recent) > _MOST_RECENT:
            self._settle()

    def add_all(self, integers: Array, codes: Array) -> None:
        if not len(integers):
            return
        while self._runs and len(self._runs[-1][0]) <= 2 * len(integers):
            older, older_codes = self._runs.pop()
            integers, codes = np.concatenate([older, integers]), np.concatenate([older_codes, codes])
        order = np.argsort(integers, kind="stable")
        self._runs.append((integers[order], codes[order]))

    def _settle(self) -> None:
        recent, self._recent = self._recent, {}
        self.add_all(np.array(list(recent), np.int64), np.array(list(recent.values()), np.int32))
