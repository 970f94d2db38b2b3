"""When rules leave the vectorised engine for the kernels.

Loading the kernels takes a third of a second, and building their indexes takes time in proportion to the data. So
rules start on the vectorised engine, and move once they have cost about that much there. Cost is counted in rows
tried, not in seconds, so that the same program and data always take the same way.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import pyarrow as pa

from relsim_logic.base.digraphs import components
from relsim_logic.engine.compiled.estimates import rows_for_key
from relsim_logic.engine.compiled.plans import Join, bindable, joined_atoms, planned
from relsim_logic.engine.compiled.report import Journal
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.engine.strata import dependencies, read, written
from relsim_logic.logic.core import (
    Aggregation,
    AnyRule,
    Atom,
    Comparison,
    Computed,
    Literal,
    Negation,
    Predicate,
    Variable,
)

COST_OF_LOADING = 400_000
COST_OF_STARTING = 20_000  # once the kernels are loaded
COST_OF_A_STORED_ROW = 0.2
COST_OF_A_ROUND = 1200
FREE_ROUNDS = 10  # for each rule, or a program of many rules would switch on a handful of facts
PATIENCE_WITHOUT_RECURSION = 10  # a recursion that has cost much is likely to cost more, but one join is then done
_KERNEL_TRIES_PER_ROW = 2
_TESTS = ("<", "<=", ">", ">=", "=", "!=")


class WorthCompiling(Exception):
    """Stops a vectorised join before it starts to build rows."""


def obstacle(rule: AnyRule) -> str | None:
    """What keeps a rule from the kernels, if anything does."""
    if len(rule.heads) != 1:
        return "it is a constraint"
    if rule.head.exists:
        return "it invents values"
    if rule.head.equalities:
        return "it merges values"
    if rule.aggregates:
        return "it has an aggregate"
    if not all(atom.terms for atom in rule.head.atoms):
        return "its head has no arguments"
    if not joined_atoms(rule):
        return "its body has no atom"
    bound = bindable(rule)
    for literal in rule.body:
        if cause := _obstacle_in(literal):
            return cause
        if isinstance(literal, Negation):
            free = [term for term in literal.terms if isinstance(term, Variable) and term not in bound]
            if len(set(free)) < len(free):
                return "a negated atom repeats a variable of its own"
    return None


def _obstacle_in(literal: Literal) -> str | None:
    match literal:
        case Atom(predicate) | Negation(Atom(predicate)):
            return "it asks which values are invented" if predicate.is_condition else None
        case Comparison():
            return None
        case Computed(function, arguments, results):
            if function.integer:
                operation = function.integer.operation
                shape = (1 if operation in ("neg", "abs") else 2), (0 if operation in _TESTS else 1)
                if (len(arguments), len(results)) == shape:
                    return None
            return f"it uses {function}"
        case Aggregation():
            return "it has an aggregate"


class Group:
    """Rules that the kernels can run, and that all depend on each other; or one such rule alone."""

    def __init__(self, rules: Sequence[AnyRule]) -> None:
        self.rules = rules
        self.growing = {predicate for rule in rules for predicate in written(rule)}
        self.predicates = self.growing.union(*map(read, rules))
        self.is_recursive = any(not self.growing.isdisjoint(read(rule)) for rule in rules)
        self.cost_of_repeating = 0  # the kernels start from all rows, and so do again what they did before
        self.is_unfit = False


def groups_of(rules: Sequence[AnyRule]) -> dict[AnyRule, Group]:
    fit = [rule for rule in dict.fromkeys(rules) if obstacle(rule) is None]
    numbers = [sorted(one for one in members if isinstance(one, int)) for members in components(dependencies(fit))]
    groups = [Group([fit[number] for number in own]) for own in numbers if own]
    return {rule: group for group in groups for rule in group.rules}


def plans_of(database: Database, rule: AnyRule, growing: set[Predicate]) -> list[Join]:
    return planned(rule, growing, lambda predicate, key: rows_for_key(database, predicate, key))


def record_plans(journal: Journal, database: Database, rules: Sequence[AnyRule]) -> None:
    """Add the plans of the rules that never reached the kernels."""
    for members in components(dependencies(rules)):
        growing = {one for one in members if isinstance(one, Predicate)}
        for rule in (rules[one] for one in members if isinstance(one, int)):
            entry = journal.entry(rule)
            if not entry.joins:
                entry.joins, entry.obstacle = plans_of(database, rule, growing), obstacle(rule)


class Switch:
    """Counts what one group has cost since other rules last derived anything."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._group: Group | None = None
        self._cost = 0
        self._rounds: Counter[int] = Counter()
        self._is_loaded = False

    def turn_to(self, group: Group | None) -> None:
        if group is not self._group:
            self._group, self._cost = group, 0
            self._rounds.clear()

    def count_round(self, rule_number: int) -> None:
        self._rounds[rule_number] += 1
        self.count_tries(COST_OF_A_ROUND if self._rounds[rule_number] > FREE_ROUNDS else 0)

    def count_tries(self, tries: int) -> None:
        """Raises `WorthCompiling` once the kernels pay."""
        group, relations = self._group, self._database.relations
        if group is None or group.is_unfit:
            return
        self._cost += tries
        price = COST_OF_STARTING if self._is_loaded else COST_OF_LOADING
        if not group.is_recursive:
            price *= PATIENCE_WITHOUT_RECURSION
        if self._cost >= price:
            stored = sum(relations[one].size for one in group.predicates if one in relations)
            if self._cost >= price + COST_OF_A_STORED_ROW * (stored + group.cost_of_repeating):
                raise WorthCompiling

    def run(self, group: Group, journal: Journal | None) -> dict[Predicate, Table]:
        """Run the group in the kernels, and return the rows that are new.

        If a value is unfit for them, these are only some of the rows, and the group never comes back.
        """
        from relsim_logic.engine.compiled.fixpoint import Fixpoint

        if not self._is_loaded:
            pa.default_memory_pool().release_unused()  # what reading the data has left
        self._is_loaded = True
        self.turn_to(None)
        plans = [(rule, plans_of(self._database, rule, group.growing)) for rule in group.rules]
        fixpoint = Fixpoint(self._database, plans, is_timed=journal is not None and journal.is_timed)
        group.is_unfit = not fixpoint.run()
        group.cost_of_repeating = sum(join.record.tries for join in fixpoint.joins) // _KERNEL_TRIES_PER_ROW
        if journal:
            for rule, joins in plans:
                entry = journal.entry(rule)
                entry.seconds += fixpoint.seconds[rule]
                entry.joins, entry.is_compiled = joins, not group.is_unfit
                if group.is_unfit:
                    entry.obstacle = "it met a value that is no small integer"
            for join in fixpoint.joins:
                journal.entry(join.rule).count(join.record.runs, join.record.tries, join.record.added)
        return fixpoint.store()
