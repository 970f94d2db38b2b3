"""Giving numbers to texts that arrive in batches.

Arrow's `dictionary_encode` needs all its input at once, and its hash table takes four times the room of this
one. Loading the kernels takes half a second, so only large inputs come here.
"""

from __future__ import annotations

import secrets

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays, deadline
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import LimitError
from relsim_logic.base.jit import allocating_nothing, inlined, kernel

_TEXTS_AT_A_TIME = 1 << 18
_ROWS_FETCHED_AHEAD = 128
_FULLEST = 0.7
_MOST_TEXTS = 2**31 - 1
_LOW_HALF = np.uint64(0xFFFFFFFF)
_HALF = np.uint64(32)


class Numbering:
    """Equal texts get equal numbers, from 0 and in the order that they first appear.

    The hash table probes linearly. A slot is 0, or holds 32 bits of a text's hash above its number plus one.
    """

    def __init__(self) -> None:
        self._count = 0
        self._slots = np.zeros(16, np.uint64)
        self._offsets = np.zeros(1, np.int64)
        self._bytes = np.empty(0, np.uint8)
        self._seed = np.uint64(secrets.randbits(64))  # so that no file collides in every run; numbers ignore it

    def numbers(self, column: pa.Array) -> Array:
        found = np.empty(len(column), np.int32)
        for start in range(0, len(column), _TEXTS_AT_A_TIME):
            deadline.check("reading")
            part = column.slice(start, _TEXTS_AT_A_TIME)
            offsets = np.frombuffer(part.buffers()[1], np.int64, len(part) + 1, 8 * part.offset)
            offsets, data = offsets - offsets[0], np.frombuffer(arrays.raw_bytes(part), np.uint8).copy()
            self._make_room(len(part), len(data))
            hashes = _hashes(offsets, data, self._seed)
            self._count = _look_up(
                self._slots, self._offsets, self._bytes, self._count, offsets, data, hashes, found[start:]
            )
        return found

    def texts(self) -> pa.Array:
        """The text of each number."""
        offsets = self._offsets[: self._count + 1]
        buffers = [None, pa.py_buffer(offsets), pa.py_buffer(self._bytes[: offsets[-1]])]
        return pa.Array.from_buffers(arrays.TEXT, self._count, buffers)

    def _make_room(self, texts: int, size: int) -> None:
        most = self._count + texts
        if most > _MOST_TEXTS:
            raise LimitError(f"the input has more than {_MOST_TEXTS:,} different ids")
        used = int(self._offsets[self._count])
        self._offsets = _at_least(self._offsets, self._count + 1, most + 1)
        self._bytes = _at_least(self._bytes, used, used + size + 1)  # `_fetch_ahead` may read one past the end
        if most > _FULLEST * len(self._slots):
            larger = np.zeros(1 << int(most / _FULLEST).bit_length(), np.uint64)
            _move_slots(self._slots, larger)
            self._slots = larger


def _at_least(array: Array, used: int, needed: int) -> Array:
    if needed <= len(array):
        return array
    larger = np.empty(2 * needed, array.dtype)  # a page takes no memory until it is written
    larger[:used] = array[:used]
    return larger


@kernel
def _hashes(offsets: Array, data: Array, seed: np.uint64) -> Array:
    """32 bits for each text: FNV-1a, and then a step of SplitMix64's mixing."""
    hashes = np.empty(len(offsets) - 1, np.uint64)
    for row in range(len(hashes)):
        bits = seed
        for at in range(np.uint64(offsets[row]), np.uint64(offsets[row + 1])):  # unsigned indexing is quicker
            bits = (bits ^ np.uint64(data[at])) * np.uint64(0x100000001B3)
        hashes[row] = ((bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)) >> _HALF
    return hashes


@inlined
def _home(hashed: np.uint64, slots: Array) -> np.int64:
    """By the high bits, so that moving to a larger table writes it from one end to the other."""
    return np.int64((hashed * np.uint64(len(slots))) >> _HALF)


@kernel
def _move_slots(slots: Array, larger: Array) -> None:
    mask = len(larger) - 1
    for slot in slots:
        if slot:
            place = _home(slot >> _HALF, larger)
            while larger[place]:
                place = (place + 1) & mask
            larger[place] = slot


@allocating_nothing
def _fetch_ahead(slots: Array, known_offsets: Array, known: Array, hashes: Array, start: int, scratch: Array) -> None:
    """Bring what the next rows will need into the processor's cache.

    A look-up waits for memory three times in a row. In these loops no row waits for another, so the waits overlap.
    """
    stop = min(start + _ROWS_FETCHED_AHEAD, len(hashes))
    for row in range(start, stop):
        scratch[row] = slots[_home(hashes[row], slots)] & _LOW_HALF
    for row in range(start, stop):
        scratch[row] = known[known_offsets[max(scratch[row] - 1, 0)]]


@allocating_nothing
def _look_up(
    slots: Array, known_offsets: Array, known: Array, count: int, offsets: Array, data: Array, hashes: Array,
    found: Array,
) -> int:  # fmt: skip
    """Write each text's number into `found`, adding those that are new. Returns how many are known then."""
    mask = len(slots) - 1
    for row in range(len(hashes)):
        if row % _ROWS_FETCHED_AHEAD == 0:
            _fetch_ahead(slots, known_offsets, known, hashes, row, found)
        start, size = offsets[row], offsets[row + 1] - offsets[row]
        place = _home(hashes[row], slots)
        while slots[place]:
            number = np.int64(slots[place] & _LOW_HALF) - 1
            if slots[place] >> _HALF == hashes[row] and known_offsets[number + 1] - known_offsets[number] == size:
                first, same = known_offsets[number], 0
                while same < size and known[first + same] == data[start + same]:
                    same += 1
                if same == size:
                    break
            place = (place + 1) & mask
        if not slots[place]:
            first = known_offsets[count]
            for at in range(size):
                known[first + at] = data[start + at]
            count += 1
            known_offsets[count] = first + size
            slots[place] = hashes[row] << _HALF | np.uint64(count)
        found[row] = np.int64(slots[place] & _LOW_HALF) - 1
    return count
