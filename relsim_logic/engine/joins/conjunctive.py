"""Conjunctive queries: the cheapest join first, projected at once, in blocks of bounded size."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations

import numpy as np

from relsim_logic.base import limits, progress
from relsim_logic.base.arrays import Array
from relsim_logic.engine.joins.few import solve_few
from relsim_logic.engine.joins.goals import Bindings, Goal, Slot, Test
from relsim_logic.engine.joins.room import too_many_rows, too_much_memory
from relsim_logic.engine.joins.table import Table

BLOCK_ROWS = 1 << 20
_SAMPLE_ROWS = 1024
_WORTH_PLANNING = 2000
_BYTES_PER_CELL = 20  # a cell, its sort key, and their copies while merging
_PAIRS_PER_FACT = 10


def solve(goals: Sequence[Goal], output: Sequence[Slot], tests: Sequence[Test] = (), step: str = "a join") -> Table:
    """The distinct values of `output` where all goals and tests hold. `step` names it in errors."""
    if not all(goal.runs for goal in goals):
        return Table.from_rows([], len(output))
    if not tests and len(goals) == 1 and (copied := _rearranged(goals[0], output)):
        return copied
    if not tests and (few := solve_few(goals, output)):
        return few
    parts: list[Goal | Test] = [*goals, *tests]
    uses = Counter(slot for part in parts for slot in set(part.slots))
    needed = {slot for slot, times in uses.items() if times > 1}.union(output)
    narrow = [goal.narrowed(needed) for goal in goals]
    if not all(goal.runs for goal in narrow):
        return Table.from_rows([], len(output))
    groups = _connected(narrow)
    if len(groups) > 1:
        shown = {*output, *(slot for test in tests for slot in test.slots)}
        narrow = [_Join(step).goal(group, [], shown) for group in groups]
    result = _Join(step).goal(narrow, list(tests), output)
    table = result.runs[0] if result.runs else Table.from_rows([], len(result.slots))
    if result.slots == tuple(output):
        return table
    columns = dict(zip(result.slots, table.columns, strict=True))
    return Table.of(
        [columns[slot] if type(slot) is not int else np.full(table.size, slot, np.int32) for slot in output],
        table.size,
    )


def _rearranged(goal: Goal, output: Sequence[Slot]) -> Table | None:
    """The answer where it is only some columns of one goal."""
    places = {slot: at for at, slot in enumerate(goal.slots) if type(slot) is not int}
    if len(places) < len(goal.slots) or not places.keys() >= set(output):
        return None
    table = Table.union(goal.runs)
    return table if goal.slots == tuple(output) else Table.of([table.columns[places[s]] for s in output], table.size)


def _connected(goals: Sequence[Goal]) -> list[list[Goal]]:
    groups: list[tuple[set[Slot], list[Goal]]] = []
    for goal in goals:
        slots, members = set(goal.slots), [goal]
        for group in [group for group in groups if not slots.isdisjoint(group[0])]:
            groups.remove(group)
            slots, members = slots | group[0], group[1] + members
        groups.append((slots, members))
    return [members for _, members in groups]


class _Join:
    """The rows found so far, which each step extends by one more goal."""

    def __init__(self, step: str) -> None:
        self.step = step
        self.bindings: Bindings = {}
        self.table = Table((), 1)

    def goal(self, goals: list[Goal], tests: list[Test], output: Collection[Slot]) -> Goal:
        every = {slot for goal in goals for slot in goal.slots}
        result = tuple(slot for slot in dict.fromkeys(output) if slot in every)
        if not all(goal.runs for goal in goals):
            return Goal([], result)
        goals = goals or [Goal([self.table], ())]
        while goals:
            chosen = self._cheapest(goals) if self.bindings else _first(goals)
            bound = {*self.bindings, *chosen.slots}
            covered = [goal for goal in goals if bound.issuperset(goal.slots)]
            checks: list[Goal | Test] = [*covered, *(test for test in tests if bound.issuperset(test.slots))]
            goals, tests = [g for g in goals if g not in covered], [t for t in tests if t not in checks]
            waiting: list[Goal | Test] = [*goals, *tests]
            later = dict.fromkeys([*result, *(slot for part in waiting for slot in part.slots)])
            kept = tuple(slot for slot in later if slot in bound)
            self.table = self._extended(chosen, checks, kept)
            self.bindings = dict(zip(kept, self.table.columns, strict=True))
            if not self.table.size:
                return Goal([], result)
        return Goal([self.table], result)

    def _cheapest(self, goals: list[Goal]) -> Goal:
        linked = [goal for goal in goals if any(slot in self.bindings for slot in goal.slots)] or goals
        if len(linked) == 1:
            return linked[0]
        every = 1 + self.table.size // _SAMPLE_ROWS
        sample = {slot: column[::every] for slot, column in self.bindings.items()}
        size = -(-self.table.size // every)
        return min(linked, key=lambda goal: sum(int(found[1].sum()) for found in _ranges(goal, sample, size)))

    def _extended(self, chosen: Goal, checks: list[Goal | Test], kept: tuple[Slot, ...]) -> Table:
        if not self.bindings and len(checks) == 1 and kept == chosen.slots:
            return Table.union(chosen.runs)
        fresh = set(chosen.slots) - self.bindings.keys()
        rivals = [c for c in checks if isinstance(c, Goal) and set(c.slots) - self.bindings.keys() == fresh]
        rivals = rivals if self.bindings else [chosen]
        ranges = [_ranges(goal, self.bindings, self.table.size) for goal in rivals]
        if len(rivals) > 1:
            # Each row is extended by the goal that offers it least, and the others only filter.
            # That is what keeps a triangle query from building every pair.
            least = np.argmin([np.sum([counts for _, counts in found], axis=0) for found in ranges], axis=0)
            ranges = [[(s, c * (least == at)) for s, c in found] for at, found in enumerate(ranges)]
        total = sum(int(counts.sum()) for found in ranges for _, counts in found)
        if total > BLOCK_ROWS:
            self._require_feasible(total, kept, len(checks) > 1 or len(kept) < len(self.bindings) + len(fresh))
        parts: list[Table] = []
        settled = held = done = 0
        for goal, found in zip(rivals, ranges, strict=True):
            for block, size in self._blocks(goal, found):
                done += size
                parts.append(_filtered(block, size, [check for check in checks if check is not goal], kept))
                held += parts[-1].size
                if held > 2 * settled + BLOCK_ROWS and done < total:
                    parts = [Table.union(parts)]
                    settled = held = parts[0].size
                    self._require_room(held, kept)
                if total > 8 * BLOCK_ROWS:
                    progress.report("joining", done, total)
        return Table.union(parts) if parts else Table.from_rows([], len(kept))

    def _blocks(self, goal: Goal, ranges: list[tuple[Array, Array]]) -> Iterator[tuple[Bindings, int]]:
        shared = tuple(at for at, slot in enumerate(goal.slots) if slot in self.bindings)
        for run, (starts, counts) in zip(goal.runs, ranges, strict=True):
            for rows in _slices(counts):
                probe = [self.bindings[goal.slots[at]][rows] for at in shared]
                owners, found = run.index(shared).pairs(probe, starts[rows], counts[rows])
                block = {slot: column[rows][owners] for slot, column in self.bindings.items()}
                block |= {s: column[found] for s, column in zip(goal.slots, run.columns, strict=True) if s not in block}
                yield block, len(owners)

    def _require_feasible(self, total: int, kept: tuple[Slot, ...], shrinks: bool) -> None:
        if not shrinks:
            self._require_room(total, kept)
        if total > _PAIRS_PER_FACT * limits.current().max_facts:
            what = f"{self.step} would try {total:,} rows, and a tenth of that"
            raise too_many_rows(what)

    def _require_room(self, rows: int, kept: tuple[Slot, ...]) -> None:
        if rows > limits.current().max_facts:
            raise too_many_rows(f"the rows of {self.step}")
        needed = rows * max(1, len(kept)) * _BYTES_PER_CELL
        if needed > limits.memory_budget():
            raise too_much_memory(needed, self.step)


def _first(goals: list[Goal]) -> Goal:
    """The smallest goal, unless the sizes of the first joins speak for another."""
    smallest = min(goals, key=lambda goal: goal.size)
    if len(goals) < 3 or smallest.size < _WORTH_PLANNING:
        return smallest
    near = [goal for goal in goals if goal.size < 64 * smallest.size]
    pairs = [(a, b) for a, b in combinations(goals, 2) if (a in near or b in near) and set(a.slots) & set(b.slots)]
    if not pairs:
        return smallest
    return min(min(pairs, key=_join_size), key=lambda goal: goal.size)


def _join_size(pair: tuple[Goal, Goal]) -> float:
    small, large = sorted(pair, key=lambda goal: goal.size)
    run = small.runs[0]
    every = 1 + run.size // _SAMPLE_ROWS
    sample = {slot: column[::every] for slot, column in zip(small.slots, run.columns, strict=True)}
    size = -(-run.size // every)
    return small.size * (1 + sum(int(counts.sum()) for _, counts in _ranges(large, sample, size)) / size)


def _ranges(goal: Goal, bindings: Bindings, size: int) -> list[tuple[Array, Array]]:
    shared = tuple(at for at, slot in enumerate(goal.slots) if slot in bindings)
    probe = [bindings[goal.slots[at]] for at in shared]
    return [run.index(shared).ranges(probe, size) for run in goal.runs]


def _slices(counts: Array) -> list[slice]:
    total = counts.sum()
    if total <= BLOCK_ROWS:
        return [slice(None)] if total else []
    cuts = np.unique(np.cumsum(counts).searchsorted(np.arange(0, total, BLOCK_ROWS), "right")).tolist()
    return [slice(start, stop) for start, stop in zip(cuts, [*cuts[1:], len(counts)], strict=True)]


def _filtered(block: Bindings, size: int, checks: list[Goal | Test], kept: tuple[Slot, ...]) -> Table:
    for check in checks:
        keep = check.holds(block, size)
        block, size = {slot: column[keep] for slot, column in block.items()}, int(np.count_nonzero(keep))
    return Table.of([block[slot] for slot in kept], size)
