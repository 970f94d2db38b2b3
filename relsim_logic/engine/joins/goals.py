"""The parts of a conjunctive query, each cut down to the columns that the query needs."""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.engine.joins.table import Table

Slot = Hashable  # an int is a constant, and anything else a variable
Bindings = Mapping[Slot, Array]


@dataclass(eq=False)
class Goal:
    """Asks that the slots be a row of one of the tables."""

    runs: Sequence[Table]
    slots: tuple[Slot, ...]

    @property
    def size(self) -> int:
        return sum(run.size for run in self.runs)

    def narrowed(self, needed: Collection[Slot]) -> Goal:
        """The same goal over distinct variables: no constants, repeats or idle columns."""
        kept = tuple(slot for slot in dict.fromkeys(self.slots) if type(slot) is not int and slot in needed)
        runs = self.runs
        if kept != self.slots:
            constants = tuple((at, slot) for at, slot in enumerate(self.slots) if type(slot) is int)
            twins = tuple((at, first) for at, s in enumerate(self.slots) if (first := self.slots.index(s)) != at)
            runs = [_view(run, constants, twins, tuple(map(self.slots.index, kept))) for run in runs]
        return Goal([run for run in runs if run.size], kept)

    def holds(self, bindings: Bindings, size: int) -> Array:
        columns = [bindings[slot] for slot in self.slots]
        found = np.zeros(size, bool)
        for run in self.runs:
            found |= run.holds(columns, size)
        return found


def _view(
    table: Table, constants: tuple[tuple[int, int], ...], twins: tuple[tuple[int, int], ...], kept: tuple[int, ...]
) -> Table:
    key = constants, twins, kept
    if key not in table.derived:
        columns, size = table.columns, table.size
        if constants or twins:
            tests = [columns[at] == value for at, value in constants] + [columns[a] == columns[b] for a, b in twins]
            chosen = table.where(np.all(tests, axis=0))
            columns, size = chosen.columns, chosen.size
        table.derived[key] = Table.of([columns[at] for at in kept], size)
    return table.derived[key]


@dataclass(eq=False)
class Test:
    """A condition on variables that other goals bind."""

    slots: tuple[Slot, ...]
    holds: Callable[[Bindings, int], Array]
    unless: Goal | None = None


def absent(goal: Goal, bound: Collection[Slot]) -> Test:
    narrow = goal.narrowed(bound)
    return Test(narrow.slots, lambda bindings, size: ~narrow.holds(bindings, size), narrow)
