"""Indexes that grow with their relations. The rows of one key lie side by side in a pool."""

from relsim_logic.engine.compiled.kernels.memory import (
    CELL,
    Pointer,
    Record,
    as_index,
    as_rows,
    entry,
    home_of,
    inlined,
    int32s,
    int64s,
    mixed,
    part,
    place_of,
    prefetch,
)
from relsim_logic.engine.compiled.layout import BATCH_ROWS, FINISHED, NEEDS_ROOM, SCAN

COUNT, START, KEY = range(3)  # the cells of a slot


@inlined
def _slot_for(index: Record, key: Pointer, width: int) -> Pointer:
    place = home_of(key, width, index.bits)
    while True:
        slot = int32s(index.slots + place * (KEY + width) * CELL)
        difference = 0
        for at in range(width):
            difference |= slot[KEY + at] ^ key[at]
        if difference == 0 or slot[COUNT] == 0:
            return slot
        place = (place + 1) & ((1 << index.bits) - 1)


@inlined
def look_up(index: Record, registers: Pointer, inputs: Pointer, key: Pointer) -> Pointer:
    """The slot of the key that these registers hold, or the free one in which it belongs."""
    width = index.key_width
    if width == 1:  # the commonest case gets a copy of the code without loops over columns
        key[0] = registers[inputs[0]]
        return _slot_for(index, key, 1)
    for at in range(width):
        key[at] = registers[inputs[at]]
    return _slot_for(index, key, width)


@inlined
def _home_slot(index: Record, registers: Pointer, inputs: Pointer, row: Pointer, target: int, width: int) -> int:
    """Where a look-up would start if the row were in the registers from `target` on."""
    digest = 0
    for at in range(index.key_width):
        column = inputs[at] - target
        digest = mixed(digest, row[column] if 0 <= column < width else registers[inputs[at]])
    return int(index.slots + place_of(digest, index.bits) * (KEY + index.key_width) * CELL)


@part
def prefetch_for(step: Record, worker: Record, rows: int, count: int, target: int, width: int) -> None:
    """Fetch what the step will read for each of the next rows, so that the cache misses overlap."""
    index, homes = as_index(step.index), int64s(worker.places)
    for number in range(count):
        row = int32s(rows + number * width * CELL)
        homes[number] = _home_slot(index, int32s(worker.codes), int32s(step.inputs), row, target, width)
        prefetch(homes[number])
    if step.kind == SCAN:
        for number in range(count):
            prefetch(index.pool + int32s(homes[number])[START] * index.rest_width * CELL)


@inlined
def _append(index: Record, row: Pointer, key: Pointer) -> bool:
    """Add a row under its key, unless the pool lacks room."""
    key_width, width, pool = index.key_width, index.rest_width, int32s(index.pool)
    slot = _slot_for(index, key, key_width)
    count = slot[COUNT]
    if count & (count - 1) == 0:  # a key's room is a power of two, and it is full
        room = max(2 * count, 1)
        if index.pool_used + room > index.pool_capacity:
            return False
        for at in range(count * width):
            pool[index.pool_used * width + at] = pool[slot[START] * width + at]
        slot[START] = index.pool_used
        index.pool_used += room
    if count == 0:
        index.keys += 1
        for at in range(key_width):
            slot[KEY + at] = key[at]
    for at in range(width):
        pool[(slot[START] + count) * width + at] = row[int32s(index.columns)[key_width + at]]
    slot[COUNT] = count + 1
    return True


@entry
def extend(address: int, stop: int) -> int:
    """Enter the relation's rows up to `stop`."""
    index = as_index(address)
    rows, width = as_rows(index.rows), index.key_width
    while index.size < stop:
        count = min(BATCH_ROWS, stop - index.size)
        if index.keys + count > index.most_keys:
            return NEEDS_ROOM
        batch = rows.cells + index.size * rows.arity * CELL
        for number in range(count):
            key = int32s(index.scratch + number * width * CELL)
            for at in range(width):
                key[at] = int32s(batch)[number * rows.arity + int32s(index.columns)[at]]
            prefetch(index.slots + home_of(key, width, index.bits) * (KEY + width) * CELL)
        for number in range(count):
            row = int32s(batch + number * rows.arity * CELL)
            if not _append(index, row, int32s(index.scratch + number * width * CELL)):
                return NEEDS_ROOM
            index.size += 1
    return FINISHED


@entry
def move_slots(address: int, old_slots: int, old_count: int) -> None:
    """Fill an index's new, larger table from its old one."""
    index = as_index(address)
    cells = KEY + index.key_width
    for place in range(old_count):
        old = old_slots + place * cells * CELL
        if int32s(old)[COUNT]:
            slot = _slot_for(index, int32s(old + KEY * CELL), index.key_width)
            for at in range(cells):
                slot[at] = int32s(old)[at]
