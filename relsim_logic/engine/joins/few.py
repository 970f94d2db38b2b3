"""Joins of a few rows, as plain loops: programs of a thousand rules make many of them."""

from __future__ import annotations

from collections.abc import Collection, Sequence

from relsim_logic.engine.joins.goals import Goal, Slot, is_constant
from relsim_logic.engine.joins.table import Table

_MOST_ROWS, _MOST_PAIRS = 512, 1000


def solve_few(goals: Sequence[Goal], output: Sequence[Slot]) -> Table | None:
    """What `solve` gives, or None once the rows turn out to be many."""
    if not all(goal.size <= _MOST_ROWS for goal in goals):
        return None
    slots = [*output, *(slot for goal in goals for slot in goal.slots)]
    constants: list[int] = [slot for slot in slots if is_constant(slot)]
    # A row that is found is the constants, and then a row of each goal. `places` says where a slot first stands.
    places: dict[Slot, int] = {slot: at for at, slot in enumerate(constants)}
    found, width = [tuple(constants)], len(constants)
    for goal in goals:
        rows: Collection[tuple[int, ...]]
        rows = goal.runs[0].row_set if len(goal.runs) == 1 else [row for run in goal.runs for row in run.row_set]
        for at, slot in enumerate(goal.slots):
            if slot in places and rows:
                known = {row[places[slot]] for row in found}
                rows = [row for row in rows if row[at] in known]
        if len(found) * len(rows) > _MOST_PAIRS:
            return None
        found = [known_row + row for known_row in found for row in rows]
        for at, slot in enumerate(goal.slots, width):
            first = places.setdefault(slot, at)
            if first != at:
                found = [row for row in found if row[first] == row[at]]
        if not found:
            return Table.of_few(set(), len(output))
        width += len(goal.slots)
    shown = [places[slot] for slot in output]
    return Table.of_few({tuple(row[at] for at in shown) for row in found}, len(output))
