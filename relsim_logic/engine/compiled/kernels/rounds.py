"""The semi-naive loop: each relation in turn hands its new rows to its tasks, until none has any."""

from relsim_logic.engine.compiled.kernels.indexes import extend
from relsim_logic.engine.compiled.kernels.joining import join_slice
from relsim_logic.engine.compiled.kernels.memory import (
    CELL,
    Record,
    as_feed,
    as_integers,
    as_machine,
    as_rows,
    as_task,
    as_worker,
    entry,
    inlined,
    int64s,
)
from relsim_logic.engine.compiled.kernels.sets import insert, keep_absent
from relsim_logic.engine.compiled.layout import (
    BATCH_ROWS,
    FINISHED,
    NEEDS_ROOM,
    PAUSED,
    SLICE_TRIES,
    UNFIT,
    WORTH_SHARING,
)

_TRIES_BETWEEN_PAUSES = 1 << 21  # Python then looks at the limits, and at Ctrl-C


@inlined
def _start_batch(machine: Record) -> bool:
    """Move on to the next feed that has new rows, if any has."""
    last = machine.feed
    while True:
        machine.feed = as_feed(machine.feed).next
        feed = as_feed(machine.feed)
        if feed.stop < as_rows(feed.rows).size:
            feed.start, feed.stop = feed.stop, as_rows(feed.rows).size
            machine.task = feed.first_task
            return True
        if machine.feed == last:
            return False


@inlined
def _join_batch(machine: Record, task: Record, feed: Record, pause_at: int) -> int:
    worker, head = as_worker(machine.worker), as_rows(task.head)
    if not machine.is_started:
        worker.row, worker.stop = feed.start, feed.stop
        worker.stamp += machine.steps
        machine.is_started, machine.first_try = 1, worker.tries
        task.runs += 1
    while worker.depth or worker.row < worker.stop:
        if worker.tries >= pause_at:
            return PAUSED
        if head.size + BATCH_ROWS > head.capacity:
            return NEEDS_ROOM
        integers, values = as_integers(worker.integers), 0
        if task.encodings:
            values = integers.size
            if values + task.encodings * SLICE_TRIES > integers.capacity:
                return NEEDS_ROOM
        before = worker.tries
        is_fit = join_slice(task, worker)
        task.tries += worker.tries - before
        if task.encodings and integers.size > values:
            task.new_values += integers.size - values
            task.runs_with_values += task.last_run_with_values != task.runs
            task.last_run_with_values = task.runs
        task.added += insert(task.head, worker.batch, worker.batch_size, worker.places)
        worker.batch_size = 0
        if not is_fit:
            return UNFIT
        tries = worker.tries - machine.first_try
        if machine.tries_worth_sharing and tries >= SLICE_TRIES and not task.encodings:
            expected = tries / (worker.row - feed.start) * (worker.stop - worker.row)
            if expected > machine.tries_worth_sharing:
                worker.stop = worker.row  # finish the row in hand, and leave the others to the threads
    return WORTH_SHARING if worker.stop < feed.stop else FINISHED


@entry
def advance(address: int) -> int:
    """Run until the fixpoint, or until Python is needed. The next call goes on from there."""
    machine = as_machine(address)
    pause_at = as_worker(machine.worker).tries + _TRIES_BETWEEN_PAUSES
    while machine.task or _start_batch(machine):
        task, feed = as_task(machine.task), as_feed(machine.feed)
        machine.last_task = machine.task
        status = extend(task.index, feed.stop) if task.index else _join_batch(machine, task, feed, pause_at)
        if status != FINISHED:
            return int(status)
        machine.task, machine.is_started = task.next, 0
        if machine.pauses_after_tasks:
            return PAUSED
    return FINISHED


@entry
def gather(task_address: int, worker_address: int) -> int:
    """One thread's part of a join. It changes only its worker, which collects the rows that the head lacks."""
    task, worker = as_task(task_address), as_worker(worker_address)
    head = as_rows(task.head)
    pause_at = worker.tries + _TRIES_BETWEEN_PAUSES
    while worker.depth or worker.row < worker.stop:
        if worker.tries >= pause_at or worker.found_size + BATCH_ROWS > worker.found_capacity:
            return PAUSED
        is_fit = join_slice(task, worker)
        end = worker.found + worker.found_size * head.arity * CELL
        worker.found_size += keep_absent(head, worker.batch, worker.batch_size, int64s(worker.places), end, False)
        worker.batch_size = 0
        if not is_fit:
            return UNFIT
    return FINISHED
