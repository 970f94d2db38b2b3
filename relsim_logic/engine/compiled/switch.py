"""When rules leave the vectorised engine for the kernels.

Loading the kernels takes a third of a second, and building their indexes takes time in proportion to the data. So
rules start on the vectorised engine, and move once they have cost about that much there. Cost is counted in rows
tried, not in seconds, so that the same program and data always take the same way.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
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


class WorthCompiling(Exception):
    """Stops a vectorised join before it starts to build rows."""

    def __init__(self, group: Group) -> None:
        self.group = group


class Switch:
    """Counts what one group of rules has cost since other rules last derived anything."""

    def __init__(self, database: Database, rules: Sequence[AnyRule]) -> None:
        self._database, self._rules = database, rules
        self._groups: dict[int, Group] | None = None if database.engine == "vectorised" else {}
        self._rule = self._cost = 0
        self._rounds: Counter[int] = Counter()
        self._is_loaded = False

    def turn_to(self, rule: int) -> None:
        """The rule of this number is about to run a round."""
        if self._groups is not None and self._groups.get(rule) is not self._groups.get(self._rule):
            self._cost = 0
            self._rounds.clear()
        self._rule = rule
        self._rounds[rule] += 1
        self.count_tries(COST_OF_A_ROUND if self._rounds[rule] > FREE_ROUNDS else 0)

    def count_tries(self, tries: int) -> None:
        """Raises `WorthCompiling` once the kernels pay."""
        self._cost += tries
        if self._groups is None:
            if self._cost < COST_OF_LOADING * _SHARE_BEFORE_GROUPING:
                return
            from relsim_logic.engine.compiled.groups import groups_of

            self._groups, self._cost = groups_of(self._rules), tries
        group = self._groups.get(self._rule)
        if group and not group.is_unfit and self._cost >= self._price(group):
            if not self._is_loaded:
                pa.default_memory_pool().release_unused()  # what reading the data has left
            self._cost, self._is_loaded = 0, True
            raise WorthCompiling(group)

    def _price(self, group: Group) -> float:
        relations = self._database.relations
        price = COST_OF_STARTING if self._is_loaded else COST_OF_LOADING
        if not group.is_recursive:
            price *= PATIENCE_WITHOUT_RECURSION
        if self._cost < price:
            return price
        stored = sum(relations[one].size for one in group.predicates if one in relations)
        # The kernels start from all rows, and so do again what they did before.
        return price + COST_OF_A_STORED_ROW * stored + group.last_tries / _KERNEL_TRIES_PER_ROW
