"""Writing plans as the records that the kernels follow."""

from __future__ import annotations

from collections.abc import Sequence
from ctypes import addressof
from itertools import pairwise
from typing import NamedTuple

from relsim_logic.engine.compiled import layout
from relsim_logic.engine.compiled.plans import Join
from relsim_logic.engine.compiled.steps import Positions, Registers, StepWriter
from relsim_logic.engine.compiled.storage import Memory, StoredIndex, StoredRows
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.logic.core import AnyRule, Atom, Predicate


class JoinTask(NamedTuple):
    record: layout.Task
    rule: AnyRule
    head: StoredRows
    writer: StepWriter  # which keeps the steps alive


class Assembly:
    """The relations, indexes, tasks and feeds for rules that run to their fixpoint together."""

    def __init__(self, database: Database, plans: Sequence[tuple[AnyRule, Sequence[Join]]]) -> None:
        self._database, self.memory, self.registers = database, Memory(), Registers(database.code)
        self._relations: dict[Predicate, StoredRows] = {}
        self._indexes: dict[tuple[Predicate, Positions, Positions], StoredIndex] = {}
        self.growing = {atom.predicate: self._rows(atom.predicate) for rule, _ in plans for atom in rule.conclusions()}
        self.joins: dict[int, JoinTask] = {}  # by the address of the task
        self.index_tasks: dict[int, StoredIndex] = {}
        self._records: list[layout.Task] = []  # the kernels have only their addresses

        before: dict[Predicate, list[layout.Task]] = {}
        after: dict[Predicate, list[layout.Task]] = {}
        for rule, joins in plans:
            for number, join in enumerate(joins):
                assert join.start is not None
                source = join.start.predicate
                # Where a body has one relation twice, a pair of new rows would be found from both. So the last
                # such atom meets the indexes before they have the batch, and the others meet them afterwards.
                is_last = all(other.start and other.start.predicate is not source for other in joins[number + 1 :])
                tasks = [self._join_task(rule, join, head) for head in rule.conclusions()]
                phase = before if is_last else after
                phase.setdefault(source, []).extend(tasks)
        self.fixed_indexes = [index for (one, *_), index in self._indexes.items() if one not in self.growing]
        tasks_of = {one: [*before[one], *self._extensions(one), *after.get(one, ())] for one in before}
        self.feeds = self._ring(tasks_of)

    def _rows(self, predicate: Predicate) -> StoredRows:
        if predicate not in self._relations:
            self._relations[predicate] = StoredRows(self._database.runs(predicate), predicate.arity, self.memory)
        return self._relations[predicate]

    def _index(self, predicate: Predicate, key: Positions, idle: Positions) -> int:
        if (predicate, key, idle) not in self._indexes:
            kept = [at for at in range(predicate.arity) if at not in idle]
            rows = self._projected(predicate, kept) if idle else self._rows(predicate)
            self._indexes[predicate, key, idle] = StoredIndex(rows, tuple(map(kept.index, key)), self.memory)
        return self._indexes[predicate, key, idle].address

    def _projected(self, predicate: Predicate, kept: Sequence[int]) -> StoredRows:
        table = self._database.table(predicate)
        return StoredRows([Table.of([table.columns[at] for at in kept], table.size)], len(kept), self.memory)

    def _join_task(self, rule: AnyRule, join: Join, head: Atom) -> layout.Task:
        assert join.start is not None
        writer = StepWriter(self.registers, self._index)
        task = layout.Task(source=self._rows(join.start.predicate).address, head=self._rows(head.predicate).address)
        task.target = writer.write(join.start, join.steps, head)
        task.first_step, task.encodings = addressof(writer.steps[0]), writer.count(layout.ENCODE)
        self.joins[addressof(task)] = JoinTask(task, rule, self._rows(head.predicate), writer)
        return task

    def _extensions(self, predicate: Predicate) -> list[layout.Task]:
        """The tasks that keep a growing relation's indexes up to date."""
        tasks = []
        for (indexed, *_), index in self._indexes.items():
            if indexed is predicate and predicate in self.growing:
                tasks.append(layout.Task(index=index.address))
                self.index_tasks[addressof(tasks[-1])] = index
        return tasks

    def _ring(self, tasks_of: dict[Predicate, list[layout.Task]]) -> list[layout.Feed]:
        feeds = []
        for predicate, tasks in tasks_of.items():
            for task, following in pairwise(tasks):
                task.next = addressof(following)
            feeds.append(layout.Feed(rows=self._rows(predicate).address, first_task=addressof(tasks[0])))
            self._records += tasks
        for feed, next_feed in pairwise([*feeds, feeds[0]]):
            feed.next = addressof(next_feed)
        return feeds
