"""When rules leave the vectorised engine, for the row-wise one or for the kernels.

Loading the kernels takes a third of a second, and building indexes takes time in proportion to the data. So rules
start on the vectorised engine, and move once they have cost about that much there. Cost is counted in rows tried,
not in seconds, so that the same program and data always take the same way. Only kernels that have yet to be compiled
wait for the clock as well.
"""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import pyarrow as pa

from relsim_logic.engine.database import Database
from relsim_logic.logic.core import AnyRule

if TYPE_CHECKING:
    from relsim_logic.engine.compiled.groups import Group

COST_OF_LOADING = 300_000
COST_OF_STARTING = 20_000  # once the kernels are loaded
COST_OF_A_STORED_ROW = 0.2
COST_OF_A_ROUND = 1200
FREE_ROUNDS = 10  # for each rule, or a program of many rules would switch on a handful of facts
PATIENCE_WITHOUT_RECURSION = 10  # a recursion that has cost much is likely to cost more, but one join is then done
_KERNEL_TRIES_PER_ROW = 2
_SHARE_BEFORE_GROUPING = 0.5  # of the cost of loading; a shorter run does not even look for groups

SECONDS_BEFORE_COMPILING = 1.5  # of CPU; the kernels would gain a shorter run little
_PATIENCE_WITHOUT_A_CACHE = 6  # this run alone must then repay the compiling
_SECONDS_FOR_A_TRY = 5e-8

COST_OF_GOING_ROW_WISE = 20_000
COST_OF_A_PYTHON_ROW = 3
_ROWS_OF_A_THIN_ROUND = 100

# A relation that grows steeply is complete after a few large rounds, and the vectorised engine is at its best on those.
_ROWS_OF_A_LARGE_ROUND = 20_000
_STEEP_GROWTH = 2.5
_FREE_TRIES_PER_NEW_ROW = 4
_MOST_FREE_TRIES = 20_000_000
_WIDEST_PACKED_ROW = 2  # wider rows are hashed, which is slow


class WorthMoving(Exception):
    """Stops a vectorised join before it starts to build rows."""

    def __init__(self, group: Group, is_row_wise: bool = False) -> None:
        self.group, self.is_row_wise = group, is_row_wise


class _Tally:
    """What one group of rules has cost since other rules last had a turn."""

    def __init__(self) -> None:
        self.cost = 0
        self.cost_of_thin_rounds = 0  # since the last that was not
        self.rounds: Counter[int] = Counter()
        self.free_tries = self.free_tries_used = 0
        self.has_grown_steeply = False


class Switch:
    def __init__(self, database: Database, rules: Sequence[AnyRule]) -> None:
        self._database, self._rules = database, rules
        # None until the rules are grouped. On pyDatalog there are no groups, so that nothing moves.
        self._groups: dict[int, Group] | None = None if database.engine == "vectorised" else {}
        self._rule, self._tally = 0, _Tally()
        self._started = time.process_time()
        self._is_loaded = False

    def turn_to(self, rule: int) -> None:
        """The rule of this number is about to run a round. Raises `WorthMoving` once another engine pays."""
        if self._groups is not None and self._groups.get(rule) is not self._groups.get(self._rule):
            self._tally = _Tally()
        self._rule, tally = rule, self._tally
        tally.rounds[rule] += 1
        cost = COST_OF_A_ROUND if tally.rounds[rule] > FREE_ROUNDS else 0
        tally.cost_of_thin_rounds += cost
        self._charge(cost, 0)
        group = self._group()
        if group and group.suits_python and tally.cost_of_thin_rounds >= self._row_wise_price(group):
            self._tally = _Tally()
            raise WorthMoving(group, is_row_wise=True)

    def count_tries(self, tries: int) -> None:
        """A join is about to try this many rows. Raises `WorthMoving` once the kernels pay."""
        tally = self._tally
        free = min(tries, tally.free_tries, _MOST_FREE_TRIES - tally.free_tries_used)
        tally.free_tries -= free
        tally.free_tries_used += free
        self._charge(tries - free, tries)

    def end_round(self, tries: int, added: int) -> None:
        if max(tries, added) > _ROWS_OF_A_THIN_ROUND:
            self._tally.cost_of_thin_rounds = 0
        if added >= _ROWS_OF_A_LARGE_ROUND:
            self._end_large_round(added)

    def _end_large_round(self, added: int) -> None:
        tally, relations = self._tally, self._database.relations
        heads = {atom.predicate for atom in self._rules[self._rule].conclusions()}
        size = sum(relations[one].size for one in heads if one in relations)
        if tally.rounds[self._rule] > 1 and size >= _STEEP_GROWTH * (size - added):
            tally.has_grown_steeply = all(one.arity <= _WIDEST_PACKED_ROW for one in heads)
        if tally.has_grown_steeply:
            tally.free_tries = _FREE_TRIES_PER_NEW_ROW * added

    def stays_row_wise(self, tries: int) -> bool:
        """Count rows that Python has tried. Once the kernels pay, the group's next turn takes it there."""
        self._tally.cost += tries
        group = self._group()
        return not (group and self._kernels_pay(group, 0))

    def _group(self) -> Group | None:
        return self._groups.get(self._rule) if self._groups else None

    def _charge(self, cost: int, coming_tries: int) -> None:
        self._tally.cost += cost
        if self._groups is None:
            if self._tally.cost < COST_OF_LOADING * _SHARE_BEFORE_GROUPING and not self._is_thin():
                return
            from relsim_logic.engine.compiled.groups import groups_of

            self._groups = groups_of(self._rules)
            self._tally.cost = cost  # until now it has counted all rules together
        group = self._group()
        if group and self._kernels_pay(group, coming_tries):
            if not self._is_loaded:
                pa.default_memory_pool().release_unused()  # what reading the data has left
            self._tally, self._is_loaded = _Tally(), True
            raise WorthMoving(group)

    def _is_thin(self) -> bool:
        return self._tally.cost_of_thin_rounds >= COST_OF_GOING_ROW_WISE

    def _kernels_pay(self, group: Group, coming_tries: int) -> bool:
        price = COST_OF_STARTING if self._is_loaded else COST_OF_LOADING
        if not group.is_recursive:
            price *= PATIENCE_WITHOUT_RECURSION
        if group.is_unfit or self._tally.cost < price:
            return False
        # The kernels start from all rows, and so do again what they did before.
        price_of_rows = COST_OF_A_STORED_ROW * self._stored(group) + group.last_tries / _KERNEL_TRIES_PER_ROW
        return self._tally.cost >= price + price_of_rows and self._compiling_pays(coming_tries)

    def _compiling_pays(self, coming_tries: int) -> bool:
        # The kernels may compute for more rounds, and a missing cache must not bring a run to that limit.
        if self._is_loaded or self._database.growth.is_half_spent():
            return True
        seconds = time.process_time() - self._started + coming_tries * _SECONDS_FOR_A_TRY
        return seconds >= self._seconds_before_compiling

    @cached_property
    def _seconds_before_compiling(self) -> float:
        from relsim_logic.engine.compiled import cache

        if cache.is_compiled():
            return 0
        if cache.can_be_kept():
            return SECONDS_BEFORE_COMPILING
        return SECONDS_BEFORE_COMPILING * _PATIENCE_WITHOUT_A_CACHE

    def _row_wise_price(self, group: Group) -> float:
        return COST_OF_GOING_ROW_WISE + COST_OF_A_PYTHON_ROW * (self._stored(group) + group.last_tries)

    def _stored(self, group: Group) -> int:
        relations = self._database.relations
        return sum(relations[one].size for one in group.predicates if one in relations)
