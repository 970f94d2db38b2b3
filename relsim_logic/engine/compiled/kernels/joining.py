"""A join as nested loops over indexes. The loops are a stack of scans in the worker, so a join can be resumed."""

from ctypes import sizeof

from relsim_logic.engine.compiled import layout
from relsim_logic.engine.compiled.kernels.arithmetic import calculated, code_of, holds
from relsim_logic.engine.compiled.kernels.indexes import COUNT, START, look_up, prefetch_for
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
_ROWS_AHEAD = 32
_BITS_OF_A_LARGE_INDEX = 16  # a smaller one stays in the cache
_SHORT_RIVAL = 128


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
    is_rival = False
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
        slot = look_up(index, int32s(worker.codes), int32s(step.inputs), int32s(worker.key))
        count, position = slot[COUNT], index.pool + slot[START] * index.rest_width * CELL
        if step.kind != layout.SCAN:
            if (count > 0) != (step.kind == layout.PRESENT):
                return True
            address = step.next
        elif is_rival:
            _choose_shorter(_innermost(worker), address, position, count)
            return True
        elif count == 0:
            return True
        else:
            worker.depth += 1
            scan = _innermost(worker)
            scan.step, scan.position, scan.remaining = address, position, 1 if step.once else count
            scan.prefetched = scan.rival_count = 0
            if not step.rival:
                return True
            address, is_rival = step.rival, True


@inlined
def _innermost(worker: Record) -> Record:
    return as_scanning(worker.scans + worker.depth * _SCANNING_BYTES)


@inlined
def _choose_shorter(scan: Record, rival: int, position: int, count: int) -> None:
    if count < scan.remaining:
        scan.rival_position, scan.rival_count = scan.position, scan.remaining
        scan.step, scan.position, scan.remaining = rival, position, count
    else:
        scan.rival_position, scan.rival_count = position, count


@inlined
def _skip_to_common_value(scan: Record) -> int:
    """Pass over the values that a short rival lacks, which is quicker than asking its index. Counts them."""
    own, others, count = int32s(scan.position), int32s(scan.rival_position), scan.rival_count
    skipped = 0
    while skipped < scan.remaining:
        is_common = False
        for at in range(count):
            is_common |= others[at] == own[skipped]
        if is_common:
            break
        skipped += 1
    scan.position += skipped * CELL
    scan.remaining -= skipped
    return skipped


@inlined
def _emit_pairs(scan: Record, worker: Record) -> None:
    """The commonest innermost loop: a scan of one column that leads straight to a head of two."""
    step = as_step(scan.step)
    codes, inputs = int32s(worker.codes), int32s(as_step(step.next).inputs)
    first, second = codes[inputs[0]], codes[inputs[1]]
    takes_first, takes_second = inputs[0] == step.target, inputs[1] == step.target
    values, pairs = int32s(scan.position), int32s(worker.batch + worker.batch_size * 2 * CELL)
    count = min(scan.remaining, BATCH_ROWS - worker.batch_size)
    for at in range(count):
        pairs[2 * at] = values[at] if takes_first else first
        pairs[2 * at + 1] = values[at] if takes_second else second
    scan.position += count * CELL
    scan.remaining -= count
    worker.batch_size += count
    worker.tries += count


@inlined
def _look_ahead(address: int, worker: Record, rows: int, remaining: int, target: int, width: int) -> int:
    """Prefetch for some of the remaining rows, if the next step reads a large index. Says for how many."""
    count = min(remaining, _ROWS_AHEAD)
    while address and count > 1:
        step = as_step(address)
        if step.index and as_index(step.index).bits >= _BITS_OF_A_LARGE_INDEX:
            prefetch_for(step, worker, rows, count, target, width)
        address = step.rival
    return count


@part
def join_slice(task: Record, worker: Record) -> bool:
    """Go on with a join until the worker's batch is full, or for a slice of time. False is as for `_follow`."""
    codes, source = int32s(worker.codes), as_rows(task.source)
    last_try = worker.tries + SLICE_TRIES
    while worker.batch_size < BATCH_ROWS and worker.tries < last_try:
        if worker.depth == 0:
            if worker.row == worker.stop:
                break
            target, width, following = task.target, source.arity, task.first_step
            row = source.cells + worker.row * width * CELL
            if worker.prefetched == 0:
                worker.prefetched = _look_ahead(following, worker, row, worker.stop - worker.row, target, width)
            worker.prefetched -= 1
            worker.row += 1
        else:
            scan = _innermost(worker)
            is_sifted = 0 < scan.rival_count <= _SHORT_RIVAL
            if is_sifted:
                worker.tries += _skip_to_common_value(scan)
            if scan.remaining == 0:
                worker.depth -= 1
                continue
            step, row = as_step(scan.step), scan.position
            target, width, following = step.target, as_index(step.index).rest_width, step.next
            if width == 1 and as_step(following).kind == layout.EMIT and as_step(following).width == 2:
                _emit_pairs(scan, worker)
                continue
            if scan.prefetched == 0 and not is_sifted:
                scan.prefetched = _look_ahead(following, worker, row, scan.remaining, target, width)
            scan.prefetched -= 1
            scan.position += width * CELL
            scan.remaining -= 1
        if width == 1:
            codes[target] = int32s(row)[0]
        else:
            for at in range(width):
                codes[target + at] = int32s(row)[at]
        worker.tries += 1
        if not _follow(following, worker):
            return False
    return True
