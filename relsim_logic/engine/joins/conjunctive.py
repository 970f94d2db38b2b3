"""Conjunctive queries: the cheapest join first, projected at once, in blocks of bounded size.

`solve` keeps a table of the bindings found so far, and extends it by one goal at a time. After each
step it applies every goal and test whose variables are all bound, and drops the variables that nothing
needs any more. A step first counts its rows in the goal's index, so it can be refused, or cut into
blocks, before any row is built.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from relsim_logic.base import deadline, limits, progress
from relsim_logic.base.arrays import Array
from relsim_logic.engine.joins import meter
from relsim_logic.engine.joins.few import solve_few
from relsim_logic.engine.joins.goals import Bindings, Goal, Slot, Test, is_constant
from relsim_logic.engine.joins.room import too_many_rows, too_much_memory
from relsim_logic.engine.joins.table import FEW_ROWS, Table

BLOCK_ROWS = 1 << 20
_SAMPLE_ROWS = 1024
_WORTH_PLANNING = 2000
_BYTES_PER_CELL = 20  # a cell, its sort key, and their copies while merging
_PAIRS_PER_FACT = 10
_BLOCKS_WORTH_REPORTING = 8
_NEAR_IN_SIZE = 64


class _Matches(NamedTuple):
    """For each row so far, where the rows that agree with it start in one run's index, and how many they are."""

    starts: Array
    counts: Array


class _Offer(NamedTuple):
    """The rows by which a goal would extend the rows so far, with an entry for each of its runs."""

    goal: Goal
    matches: list[_Matches]

    def total(self) -> int:
        return sum(int(found.counts.sum()) for found in self.matches)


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
    if len(groups) > 1:  # each is solved alone, so that only their results are multiplied
        shown = {*output, *(slot for test in tests for slot in test.slots)}
        narrow = [_Join(step).goal(group, [], shown) for group in groups]
    result = _Join(step).goal(narrow, list(tests), output)
    table = result.runs[0] if result.runs else Table.from_rows([], len(result.slots))
    if result.slots == tuple(output):
        return table
    columns = dict(zip(result.slots, table.columns, strict=True))
    for slot in output:
        if is_constant(slot):
            columns[slot] = np.full(table.size, slot, np.int32)
    return Table.of([columns[slot] for slot in output], table.size)


def _rearranged(goal: Goal, output: Sequence[Slot]) -> Table | None:
    """The answer where it is only some columns of one goal."""
    places = {slot: at for at, slot in enumerate(goal.slots) if not is_constant(slot)}
    if len(places) < len(goal.slots) or not places.keys() >= set(output):
        return None
    table = Table.union(goal.runs)
    if goal.slots == tuple(output):
        return table
    if table.size <= FEW_ROWS and table.arity > 2:
        shown = [places[slot] for slot in output]
        return Table.of_few({tuple([row[at] for at in shown]) for row in table.row_set}, len(output))
    return Table.of([table.columns[places[slot]] for slot in output], table.size)


def _connected(goals: Sequence[Goal]) -> list[list[Goal]]:
    """The goals in groups that share no variable with each other."""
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
        """One goal that holds where all of these do, over those of their variables that are in `output`."""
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
            goals = [goal for goal in goals if goal not in covered]
            tests = [test for test in tests if test not in checks]
            waiting: list[Goal | Test] = [*goals, *tests]
            later = dict.fromkeys([*result, *(slot for part in waiting for slot in part.slots)])
            kept = tuple(slot for slot in later if slot in bound)
            self.table = self._extended(chosen, checks, kept)
            self.bindings = dict(zip(kept, self.table.columns, strict=True))
            if not self.table.size:
                return Goal([], result)
        return Goal([self.table], result)

    def _cheapest(self, goals: list[Goal]) -> Goal:
        """The goal that gives the fewest rows on a sample, of those that share a variable with the rows so far."""
        linked = [goal for goal in goals if any(slot in self.bindings for slot in goal.slots)] or goals
        if len(linked) == 1:
            return linked[0]
        sample, size = _sample(self.bindings, self.table.size)
        return min(linked, key=lambda goal: _offer(goal, sample, size).total())

    def _extended(self, chosen: Goal, checks: list[Goal | Test], kept: tuple[Slot, ...]) -> Table:
        """The rows so far joined with `chosen`, where all `checks` hold, cut down to the `kept` variables.

        `checks` are the goals and tests whose variables are all bound after this step. `chosen` is one of them.
        """
        has_filters = len(checks) > 1
        if not self.bindings and not has_filters and kept == chosen.slots:
            return Table.union(chosen.runs)

        offers = [_offer(goal, self.bindings, self.table.size) for goal in self._rivals(chosen, checks)]
        if len(offers) > 1:
            offers = _least_for_each_row(offers)

        total = sum(offer.total() for offer in offers)
        if total > BLOCK_ROWS:
            drops_variables = len(kept) < len(self.bindings) + len(self._unbound(chosen))
            if not has_filters and not drops_variables:  # then every row that is tried stays
                self._require_room(total, kept)
            if total > _PAIRS_PER_FACT * limits.current().max_facts:
                raise too_many_rows(f"{self.step} would try {total:,} rows, and a tenth of that")
        meter.announce(total)
        return self._built(offers, total, checks, kept)

    def _unbound(self, goal: Goal) -> set[Slot]:
        return set(goal.slots) - self.bindings.keys()

    def _rivals(self, chosen: Goal, checks: list[Goal | Test]) -> list[Goal]:
        """The goals that bind the same new variables as `chosen`. Any of them can extend a row, if the rest filter."""
        if not self.bindings:
            return [chosen]
        fresh = self._unbound(chosen)
        return [check for check in checks if isinstance(check, Goal) and self._unbound(check) == fresh]

    def _built(self, offers: list[_Offer], total: int, checks: list[Goal | Test], kept: tuple[Slot, ...]) -> Table:
        """Build the `total` rows that are offered, a block at a time, and gather those that pass the checks."""
        parts: list[Table] = []
        tried = held = held_after_merging = 0
        for offer in offers:
            filters = [check for check in checks if check is not offer.goal]
            for block, size in self._blocks(offer):
                deadline.check("joining")
                part = _filtered(block, size, filters, kept)
                parts.append(part)
                tried += size
                held += part.size
                # Parts may repeat each other's rows. Merging whenever they have doubled keeps the repeats
                # from filling memory, and costs no more than a few merges of the whole.
                if held > 2 * held_after_merging + BLOCK_ROWS and tried < total:
                    parts = [Table.union(parts)]
                    held = held_after_merging = parts[0].size
                    self._require_room(held, kept)
                if total > _BLOCKS_WORTH_REPORTING * BLOCK_ROWS:
                    progress.report("joining", tried, total)
        return Table.union(parts) if parts else Table.from_rows([], len(kept))

    def _blocks(self, offer: _Offer) -> Iterator[tuple[Bindings, int]]:
        """The extended rows, about `BLOCK_ROWS` at a time, and how many each block has."""
        goal = offer.goal
        shared = _bound_places(goal, self.bindings)
        for run, (starts, counts) in zip(goal.runs, offer.matches, strict=True):
            for rows in _slices(counts):
                probe = [self.bindings[goal.slots[at]][rows] for at in shared]
                old_rows, goal_rows = run.index(shared).pairs(probe, starts[rows], counts[rows])
                block = {slot: column[rows][old_rows] for slot, column in self.bindings.items()}
                for slot, column in zip(goal.slots, run.columns, strict=True):
                    if slot not in block:
                        block[slot] = column[goal_rows]
                yield block, len(old_rows)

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
    near = [goal for goal in goals if goal.size < _NEAR_IN_SIZE * smallest.size]
    pairs = []
    for one, other in combinations(goals, 2):
        if (one in near or other in near) and set(one.slots) & set(other.slots):
            pairs.append((one, other))
    if not pairs:
        return smallest
    best_pair = min(pairs, key=_join_size)
    return min(best_pair, key=lambda goal: goal.size)


def _join_size(pair: tuple[Goal, Goal]) -> float:
    """An estimate of the rows of the smaller goal and of the join, together."""
    small, large = sorted(pair, key=lambda goal: goal.size)
    run = small.runs[0]
    sample, size = _sample(dict(zip(small.slots, run.columns, strict=True)), run.size)
    return small.size * (1 + _offer(large, sample, size).total() / size)


def _sample(bindings: Bindings, size: int) -> tuple[Bindings, int]:
    """Evenly spaced rows, and their number."""
    stride = 1 + size // _SAMPLE_ROWS
    return {slot: column[::stride] for slot, column in bindings.items()}, len(range(0, size, stride))


def _bound_places(goal: Goal, bindings: Bindings) -> tuple[int, ...]:
    return tuple(at for at, slot in enumerate(goal.slots) if slot in bindings)


def _offer(goal: Goal, bindings: Bindings, size: int) -> _Offer:
    shared = _bound_places(goal, bindings)
    probe = [bindings[goal.slots[at]] for at in shared]
    return _Offer(goal, [_Matches(*run.index(shared).ranges(probe, size)) for run in goal.runs])


def _least_for_each_row(offers: list[_Offer]) -> list[_Offer]:
    """Leave each row to the goal that offers it least. That keeps a triangle query from building every pair."""
    counts_by_goal = [np.sum([found.counts for found in offer.matches], axis=0) for offer in offers]
    winner = np.argmin(counts_by_goal, axis=0)
    shares = []
    for number, offer in enumerate(offers):
        has_won = winner == number
        matches = [_Matches(starts, np.where(has_won, counts, 0)) for starts, counts in offer.matches]
        shares.append(_Offer(offer.goal, matches))
    return shares


def _slices(counts: Array) -> list[slice]:
    """Stretches of rows whose counts add up to about `BLOCK_ROWS`."""
    total = counts.sum()
    if total <= BLOCK_ROWS:
        return [slice(None)] if total else []
    cuts = np.unique(np.cumsum(counts).searchsorted(np.arange(0, total, BLOCK_ROWS), "right")).tolist()
    return [slice(start, stop) for start, stop in zip(cuts, [*cuts[1:], len(counts)], strict=True)]


def _filtered(block: Bindings, size: int, checks: list[Goal | Test], kept: tuple[Slot, ...]) -> Table:
    for check in checks:
        keep = check.holds(block, size)
        block = {slot: column[keep] for slot, column in block.items()}
        size = int(np.count_nonzero(keep))
    return Table.of([block[slot] for slot in kept], size)
