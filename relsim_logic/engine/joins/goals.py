"""The parts of a conjunctive query, each cut down to the columns that the query needs.

A `Goal` is an atom together with the rows of its relation, and a `Test` is a comparison or a negated
atom. Their arguments are slots: a `Constant`, which holds the code of a value, or else a variable,
which is any name that is not a number.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NewType, TypeGuard

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.engine.joins.table import Table

Constant = NewType("Constant", int)
Variable = Hashable
Slot = Constant | Variable
Bindings = Mapping[Slot, Array]  # a column of values for each variable


def is_constant(slot: Slot) -> TypeGuard[Constant]:
    return type(slot) is int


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
        kept = tuple(slot for slot in dict.fromkeys(self.slots) if not is_constant(slot) and slot in needed)
        runs = self.runs
        if kept != self.slots:
            constants = tuple((at, slot) for at, slot in enumerate(self.slots) if is_constant(slot))
            first_places = [self.slots.index(slot) for slot in self.slots]
            twins = tuple((at, first) for at, first in enumerate(first_places) if at != first)
            places = tuple(self.slots.index(slot) for slot in kept)
            runs = [_view(run, constants, twins, places) for run in runs]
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
    """The `kept` columns of the rows that have these constants, and equal values in each pair of twins."""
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
    """A condition on variables that other goals bind. `unless` is the goal that it negates, if any."""

    slots: tuple[Slot, ...]
    holds: Callable[[Bindings, int], Array]
    unless: Goal | None = None


def absent(goal: Goal, bound: Collection[Slot]) -> Test:
    narrow = goal.narrowed(bound)
    return Test(narrow.slots, lambda bindings, size: ~narrow.holds(bindings, size), narrow)
