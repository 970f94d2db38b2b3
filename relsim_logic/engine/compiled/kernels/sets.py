"""The set of a growing relation's rows, by linear probing. Rows come in batches of at most `BATCH_ROWS`."""

from relsim_logic.engine.compiled.kernels.memory import (
    CELL,
    Pointer,
    Record,
    as_rows,
    entry,
    home_of,
    inlined,
    int32s,
    int64s,
    part,
    prefetch,
)
from relsim_logic.engine.compiled.layout import BATCH_ROWS


@inlined
def _free_slot(slots: int, mask: int, place: int, row: Pointer, arity: int) -> int:
    """The address of the slot in which the row belongs, or 0 if the set has the row."""
    while True:
        address = slots + place * arity * CELL
        slot = int32s(address)
        difference = 0
        for at in range(arity):
            difference |= slot[at] ^ ~row[at]
        if difference == 0:
            return 0
        if slot[0] == 0:
            return address
        place = (place + 1) & mask


@inlined
def _keep_absent(rows: Record, arity: int, batch: int, count: int, places: Pointer, kept: int, enters: bool) -> int:
    slots, bits = rows.slots, rows.bits
    for number in range(count):
        places[number] = home_of(int32s(batch + number * arity * CELL), arity, bits)
        prefetch(slots + places[number] * arity * CELL)
    size = 0
    for number in range(count):
        row = int32s(batch + number * arity * CELL)
        free = _free_slot(slots, (1 << bits) - 1, places[number], row, arity)
        if free:
            for at in range(arity):
                int32s(kept)[size * arity + at] = row[at]
                if enters:
                    int32s(free)[at] = ~row[at]
            size += 1
    return size


@part
def keep_absent(rows: Record, batch: int, count: int, places: Pointer, kept: int, enters: bool) -> int:
    """Copy to `kept` the rows that the set lacks, and count them. With `enters`, the set gains them.

    One thread may enter rows while others only look. A slot that is half written has a zero, which matches no
    row, so the worst that can happen is that a row is kept which the set has just gained.
    """
    if rows.arity == 2:  # the commonest case gets a copy of the code without loops over columns
        return int(_keep_absent(rows, 2, batch, count, places, kept, enters))
    return int(_keep_absent(rows, rows.arity, batch, count, places, kept, enters))


@entry
def insert(address: int, cells: int, count: int, places: int) -> int:
    """Append those of these rows that are new, and count them. The relation must have room for all."""
    rows = as_rows(address)
    row_bytes, before = rows.arity * CELL, rows.size
    for start in range(0, count, BATCH_ROWS):
        size = min(BATCH_ROWS, count - start)
        end = rows.cells + rows.size * row_bytes
        rows.size += keep_absent(rows, cells + start * row_bytes, size, int64s(places), end, True)
    return int(rows.size - before)
