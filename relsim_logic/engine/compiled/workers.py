"""Each thread's memory, and the sharing of one large join among threads."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from ctypes import addressof, sizeof
from math import ceil

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.engine.compiled import layout
from relsim_logic.engine.compiled.assembly import Assembly, JoinTask
from relsim_logic.engine.compiled.kernels.memory import CELL
from relsim_logic.engine.compiled.kernels.rounds import gather
from relsim_logic.engine.compiled.storage import address

TRIES_IN_A_CHUNK = 1 << 18
FOUND_CELLS = 1 << 19
_WORD = 8  # the bytes of an integer or an address
_PADDING = 128  # bytes, so that no two threads write to one line of the cache


class Worker:
    def __init__(self, assembly: Assembly, integers: int) -> None:
        self._arrays: list[Array] = []
        steps = [step for join in assembly.joins.values() for step in join.writer.steps]
        widest = max(step.width for step in steps)
        remembered = [step.width for step in steps if step.kind == layout.DISTINCT]
        deepest = max(join.writer.count(layout.SCAN) for join in assembly.joins.values())
        registers = assembly.registers.initial

        self.record = record = layout.Worker.from_buffer(self._zeros(sizeof(layout.Worker)).data)
        self.address = addressof(record)
        codes = self._zeros(len(registers) * CELL).view(np.int32)
        codes[:] = registers
        record.codes, record.numbers = address(codes), address(self._zeros(len(registers) * _WORD))
        record.integers, record.key = integers, address(self._zeros(widest * CELL))
        record.scans = address(self._zeros((1 + deepest) * sizeof(layout.Scanning)))
        record.batch = address(self._zeros(layout.BATCH_ROWS * widest * CELL))
        record.places = address(self._zeros(layout.BATCH_ROWS * _WORD))
        record.found = address(self._zeros((FOUND_CELLS + layout.BATCH_ROWS * widest) * CELL))
        if remembered:
            record.recent_width = 1 + max(remembered)
            record.recent = address(self._zeros(2**layout.RECENT_BITS * record.recent_width * _WORD))
        assembly.memory.reserve(self, sum(array.nbytes for array in self._arrays))

    def _zeros(self, size: int) -> Array:
        self._arrays.append(np.zeros(size + 2 * _PADDING, np.uint8))
        return self._arrays[-1][_PADDING : _PADDING + size]


class Team:
    """Threads look for new rows in chunks of a batch, while one at a time adds what the chunks have found.

    Chunks are added in their order, so a relation's rows have the same order with any number of threads.
    """

    def __init__(self, pool: ThreadPoolExecutor, threads: int, new_worker: Callable[[], Worker]) -> None:
        self._pool, self._threads, self._new_worker = pool, threads, new_worker
        self._idle: list[Worker] = []
        self._running: deque[tuple[Worker, Future[int]]] = deque()

    def share(self, join: JoinTask, rows: range, tries_per_row: float, stamp: int, watch: Callable[[], None]) -> int:
        """Run a join on these rows of its source. Returns `FINISHED` or `UNFIT`."""
        size = min(ceil(TRIES_IN_A_CHUNK / tries_per_row), ceil(len(rows) / self._threads))
        chunks = deque(rows[start : start + size] for start in range(0, len(rows), size))
        while chunks or self._running:
            while chunks and len(self._running) < 2 * self._threads:
                chunk = chunks.popleft()
                worker = self._idle.pop() if self._idle else self._new_worker()
                worker.record.row, worker.record.stop, worker.record.stamp = chunk.start, chunk.stop, stamp
                worker.record.found_capacity = FOUND_CELLS // join.head.record.arity + layout.BATCH_ROWS
                self._running.append(self._started(join, worker))
            worker, future = self._running.popleft()
            status = future.result()
            self._add_found(join, worker.record)
            if status == layout.UNFIT:
                return layout.UNFIT
            if status == layout.PAUSED:
                self._running.appendleft(self._started(join, worker))
            else:
                self._idle.append(worker)
            watch()
        return layout.FINISHED

    def _started(self, join: JoinTask, worker: Worker) -> tuple[Worker, Future[int]]:
        return worker, self._pool.submit(gather, addressof(join.record), worker.address)

    def _add_found(self, join: JoinTask, worker: layout.Worker) -> None:
        if not join.head.has_room(worker.found_size):
            wait([future for _, future in self._running])  # the arrays that they read are about to move
            join.head.make_room(worker.found_size)
        join.record.added += join.head.insert(worker.found, worker.found_size)
        join.record.tries += worker.tries
        worker.found_size = worker.tries = 0
