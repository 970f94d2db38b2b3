"""A join as nested loops over indexes. The loops are a stack of scans in the worker, so a join can be resumed."""

from ctypes import sizeof

from relsim_logic.engine.compiled import layout
from relsim_logic.engine.compiled.kernels.arithmetic import calculated, code_of, holds
from relsim_logic.engine.compiled.kernels.indexes import COUNT, START, look_up
from relsim_logic.engine.compiled.kernels.memory import (
    CELL,
    Record,
    as_index,
    as_integers,
    as_rows,
    as_scanning,
    as_step,
    inlined,
    int32s,
    int64s,
    mixed,
    part,
    place_of,
)
from relsim_logic.engine.compiled.layout import BATCH_ROWS, NO_INTEGER, RECENT_BITS, SLICE_TRIES

_SCANNING_BYTES = sizeof(layout.Scanning)
_FAILS, _PASSES, _UNFIT = range(3)


@inlined
def _is_recent(step: Record, worker: Record) -> bool:
    """Has this join been here with these values? It may have forgotten, which only repeats some work."""
    codes, inputs = int32s(worker.codes), int32s(step.inputs)
    stamp = worker.stamp + step.number
    digest = step.number
    for at in range(step.width):
        digest = mixed(digest, codes[inputs[at]])
    seen = int64s(worker.recent + place_of(digest, RECENT_BITS) * worker.recent_width * 8)
    difference = seen[0] ^ stamp
    seen[0] = stamp
    for at in range(step.width):
        difference |= seen[1 + at] ^ codes[inputs[at]]
        seen[1 + at] = codes[inputs[at]]
    return bool(difference == 0)


@part
def _outcome(step: Record, worker: Record) -> int:
    """Carry out a step that needs no index."""
    codes, numbers, kind = int32s(worker.codes), int64s(worker.numbers), step.kind
    if kind == layout.SAME:
        return _PASSES if codes[step.left] == codes[step.right] else _FAILS
    if kind == layout.DIFFERENT:
        return _PASSES if codes[step.left] != codes[step.right] else _FAILS
    if kind == layout.DISTINCT:
        return _FAILS if _is_recent(step, worker) else _PASSES
    if kind == layout.COMPARE:
        left, right = numbers[step.left], numbers[step.right]
        if min(left, right) < step.least or max(left, right) > step.most:
            return _UNFIT
        return _PASSES if holds(step.operation, left, right) else _FAILS
    if kind == layout.ENCODE:
        codes[step.target] = code_of(as_integers(worker.integers), numbers[step.target])
        return _PASSES
    if kind == layout.DECODE:
        numbers[step.target] = int64s(as_integers(worker.integers).by_code)[codes[step.target]]
    else:
        numbers[step.target] = calculated(step, numbers[step.left], numbers[step.right])
    return _UNFIT if numbers[step.target] == NO_INTEGER else _PASSES


@inlined
def _emit(step: Record, worker: Record) -> None:
    codes, inputs, width = int32s(worker.codes), int32s(step.inputs), step.width
    row = int32s(worker.batch + worker.batch_size * width * CELL)
    if width == 2:
        row[0], row[1] = codes[inputs[0]], codes[inputs[1]]
    else:
        for at in range(width):
            row[at] = codes[inputs[at]]
    worker.batch_size += 1


@inlined
def _follow(address: int, worker: Record) -> bool:
    """Take steps until one fails, opens a scan or derives a row. False means that a value is unfit for the kernel."""
    codes = int32s(worker.codes)
    opened = False
    while True:
        step = as_step(address)
        if step.kind == layout.EMIT:
            _emit(step, worker)
            return True
        if not step.index:
            outcome = _outcome(step, worker)
            if outcome != _PASSES:
                return bool(outcome == _FAILS)
            address = step.next
            continue
        index = as_index(step.index)
        slot = look_up(index, codes, int32s(step.inputs), int32s(worker.key))
        count = slot[COUNT]
        if step.kind != layout.SCAN:
            if (count > 0) != (step.kind == layout.PRESENT):
                return True
            address = step.next
            continue
        if not opened:
            if count == 0:
                return True
            worker.depth += 1
        scan = as_scanning(worker.scans + worker.depth * _SCANNING_BYTES)
        if not opened or count < scan.remaining:
            scan.step = address
            scan.position = index.pool + slot[START] * index.rest_width * CELL
            scan.remaining = 1 if step.once else count
        if not step.rival:
            return True
        address, opened = step.rival, True


@part
def join_slice(task: Record, worker: Record) -> bool:
    """Go on with a join until the worker's batch is full, or for a slice of time. False is as for `_follow`."""
    codes, source = int32s(worker.codes), as_rows(task.source)
    last_try = worker.tries + SLICE_TRIES
    while worker.batch_size < BATCH_ROWS and worker.tries < last_try:
        if worker.depth == 0:
            if worker.row == worker.stop:
                break
            row = int32s(source.cells + worker.row * source.arity * CELL)
            worker.row += 1
            target, width, following = task.target, source.arity, task.first_step
        else:
            scan = as_scanning(worker.scans + worker.depth * _SCANNING_BYTES)
            if scan.remaining == 0:
                worker.depth -= 1
                continue
            step, row = as_step(scan.step), int32s(scan.position)
            target, width, following = step.target, as_index(step.index).rest_width, step.next
            scan.position += width * CELL
            scan.remaining -= 1
        if width == 1:
            codes[target] = row[0]
        else:
            for at in range(width):
                codes[target + at] = row[at]
        worker.tries += 1
        if not _follow(following, worker):
            return False
    return True
