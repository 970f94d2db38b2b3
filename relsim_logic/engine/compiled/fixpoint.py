"""Running planned rules to their fixpoint in the kernels, and serving them when they return."""

from __future__ import annotations

import time
from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from ctypes import addressof

from relsim_logic.base import deadline, limits, progress
from relsim_logic.engine.compiled import layout
from relsim_logic.engine.compiled.assembly import Assembly, JoinTask
from relsim_logic.engine.compiled.kernels.rounds import advance
from relsim_logic.engine.compiled.numbering import StoredIntegers
from relsim_logic.engine.compiled.plans import Join
from relsim_logic.engine.compiled.storage import StoredIndex
from relsim_logic.engine.compiled.workers import Team, Worker
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.logic.core import AnyRule, Predicate, computations

TRIES_WORTH_SHARING = 100_000
_SECONDS_BETWEEN_LOOKS = 0.001  # at the limits; a timed run pauses far more often
_TRIES_PER_UNIT_OF_GROWTH = 10  # the limits on growth count rows of the vectorised engine


class Fixpoint:
    """One run. With `is_timed` the kernels return after every task, so that each rule's time is known."""

    def __init__(self, database: Database, plans: Sequence[tuple[AnyRule, Sequence[Join]]], is_timed: bool) -> None:
        self._database, self._threads = database, limits.thread_count()
        self._assembly = assembly = Assembly(database, plans)
        self.joins = list(assembly.joins.values())
        self.seconds: dict[AnyRule, float] = defaultdict(float)
        computes = any(join.writer.count(layout.DECODE) for join in self.joins)
        self._integers = StoredIntegers(database.values, assembly.memory) if computes else None
        self._watched = 0.0
        self._workers: list[Worker] = []  # they must outlive the threads
        self._worker = self._new_worker().record
        self._machine = machine = layout.Machine(feed=addressof(assembly.feeds[-1]), worker=addressof(self._worker))
        machine.steps, machine.pauses_after_tasks = assembly.registers.steps, is_timed
        machine.tries_worth_sharing = TRIES_WORTH_SHARING if self._threads > 1 else 0

    def _new_worker(self) -> Worker:
        self._workers.append(Worker(self._assembly, self._integers.address if self._integers else 0))
        return self._workers[-1]

    def run(self) -> bool:
        """False means that a value was unfit for the kernels, such as a fraction or a zero divisor."""
        with ThreadPoolExecutor(self._threads) as pool:
            self._fill(pool, self._assembly.fixed_indexes)
            team = Team(pool, self._threads, self._new_worker)
            status = layout.PAUSED
            while status not in (layout.FINISHED, layout.UNFIT):
                started = time.perf_counter()
                status = advance(addressof(self._machine))
                if status == layout.NEEDS_ROOM:
                    self._make_room()
                elif status == layout.WORTH_SHARING:
                    status = self._share(team)
                if join := self._assembly.joins.get(self._machine.last_task):
                    self.seconds[join.rule] += time.perf_counter() - started
                if status != layout.PAUSED or time.perf_counter() > self._watched + _SECONDS_BETWEEN_LOOKS:
                    self._watch_limits()
        return status == layout.FINISHED

    def store(self) -> dict[Predicate, Table]:
        """Put the rows into the database, and return those that are new."""
        growing = {one: rows for one, rows in self._assembly.growing.items() if rows.record.size > rows.given}
        if self._integers:
            self._integers.translate(list(growing.values()))
        for predicate, rows in growing.items():
            if predicate in self._database.relations:
                self._database.replace(predicate, rows.table())
            else:
                self._database.add(predicate, rows.table())
        return {predicate: rows.table(rows.given) for predicate, rows in growing.items()}

    def _fill(self, pool: ThreadPoolExecutor, indexes: list[StoredIndex]) -> None:
        while indexes:
            are_full = list(pool.map(StoredIndex.fill, indexes))
            indexes = [index for index, is_full in zip(indexes, are_full, strict=True) if not is_full]
            for index in indexes:
                index.make_room()
            self._watch_limits()

    def _make_room(self) -> None:
        if index := self._assembly.index_tasks.get(self._machine.task):
            index.make_room()
            return
        join = self._assembly.joins[self._machine.task]
        join.head.make_room(layout.BATCH_ROWS)
        if self._integers and join.record.encodings:
            self._integers.make_room(join.record.encodings * layout.SLICE_TRIES)

    def _share(self, team: Team) -> int:
        machine, worker = self._machine, self._worker
        feed = layout.Feed.from_address(machine.feed)
        tries_per_row = (worker.tries - machine.first_try) / (worker.row - feed.start)
        join, rows = self._assembly.joins[machine.task], range(worker.row, feed.stop)
        status = team.share(join, rows, tries_per_row, worker.stamp, self._watch_limits)
        worker.row = worker.stop = feed.stop
        return layout.UNFIT if status == layout.UNFIT else layout.PAUSED

    def _watch_limits(self) -> None:
        self._watched = time.perf_counter()
        deadline.check("joining")
        facts = self._database.size + sum(rows.record.size - rows.given for rows in self._assembly.growing.values())
        if facts > limits.current().max_facts:
            raise limits.exceeded("max_facts", "the facts")
        progress.report("facts", facts)
        if self._integers:
            for join in self.joins:
                self._charge_growth(join)

    def _charge_growth(self, join: JoinTask) -> None:
        """Count the new values of a join against the limits on computing without end."""
        task = join.record
        if task.new_values:
            work = max(task.new_values, (task.tries - task.tries_charged) // _TRIES_PER_UNIT_OF_GROWTH)
            for computation in computations(join.rule.body):
                self._database.growth.charge(computation, task.runs_with_values, work, join.rule.place)
        task.new_values, task.runs_with_values, task.tries_charged = 0, 0, task.tries
