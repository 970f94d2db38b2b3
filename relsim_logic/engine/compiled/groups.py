"""Which rules the kernels can run, which of them run together, and handing them over."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from relsim_logic.base.digraphs import components
from relsim_logic.engine import integers
from relsim_logic.engine.bodies import bound_by_all, joined_atoms, may_fault
from relsim_logic.engine.compiled.estimates import rows_for_key
from relsim_logic.engine.compiled.journal import Journal
from relsim_logic.engine.compiled.plans import Join, planned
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
    if not rule.head.atoms:
        return "its head always holds"
    if not all(atom.terms for atom in rule.head.atoms):
        return "its head has no arguments"
    if not joined_atoms(rule.body):
        return "its body has no atom"
    bound = bound_by_all(rule.body)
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
            kind = function.integer
            if kind and len(arguments) == integers.arity(kind) and len(results) == integers.result_count(kind):
                return None
            return f"it uses {function}"
        case Aggregation():
            return "it has an aggregate"


class Outcome(NamedTuple):
    """The rows that a run of a group has added. Short of the fixpoint, the rules have to see all rows again."""

    fresh: dict[Predicate, Table]
    is_fixpoint: bool


class Group:
    """Rules that the kernels can run, and that all depend on each other; or one such rule alone."""

    def __init__(self, rules: dict[int, AnyRule]) -> None:
        self.rules = rules  # by their numbers in the chase
        self.growing = {predicate for rule in rules.values() for predicate in written(rule)}
        self.predicates = self.growing.union(*map(read, rules.values()))
        self.is_recursive = any(not self.growing.isdisjoint(read(rule)) for rule in rules.values())
        self.suits_python = self.is_recursive and not any(may_fault(rule.body) for rule in rules.values())
        self.last_tries = 0
        self.is_unfit = False

    def run_row_wise(self, database: Database, journal: Journal | None, goes_on: Callable[[int], bool]) -> Outcome:
        from relsim_logic.engine.compiled.rowwise import RowFixpoint

        plans = self._plans(database)
        fixpoint = RowFixpoint(database, plans, self.predicates, goes_on)
        is_fixpoint = fixpoint.run()
        self.last_tries = sum(join.tries for join in fixpoint.joins)
        if journal:
            for rule, joins in plans:
                entry = journal.entry(rule)
                entry.joins, entry.is_row_wise = joins, is_fixpoint
            for join in fixpoint.joins:
                journal.entry(join.rule).seconds += join.seconds
                journal.entry(join.rule).count(join.runs, join.tries, join.added)
        return Outcome(fixpoint.store(), is_fixpoint)

    def run_compiled(self, database: Database, journal: Journal | None) -> Outcome:
        """If a value is unfit for the kernels, the run stops short, and the group never comes back."""
        from relsim_logic.engine.compiled.cache import compile_kernels
        from relsim_logic.engine.compiled.fixpoint import Fixpoint

        compile_kernels()
        plans = self._plans(database)
        fixpoint = Fixpoint(database, plans, is_timed=journal is not None and journal.is_timed)
        self.is_unfit = not fixpoint.run()
        self.last_tries = sum(join.record.tries for join in fixpoint.joins)
        if journal:
            for rule, joins in plans:
                entry = journal.entry(rule)
                entry.seconds += fixpoint.seconds[rule]
                entry.joins, entry.is_compiled = joins, not self.is_unfit
                if self.is_unfit:
                    entry.obstacle = "it met a value that is no small integer"
            for join in fixpoint.joins:
                journal.entry(join.rule).count(join.record.runs, join.record.tries, join.record.added)
        return Outcome(fixpoint.store(), not self.is_unfit)

    def _plans(self, database: Database) -> list[tuple[AnyRule, list[Join]]]:
        return [(rule, plans_of(database, rule, self.growing)) for rule in dict.fromkeys(self.rules.values())]


def groups_of(rules: Sequence[AnyRule]) -> dict[int, Group]:
    """By its number, the group of each rule that has one."""
    fit = [number for number, rule in enumerate(rules) if obstacle(rule) is None]
    groups: dict[int, Group] = {}
    for members in components(dependencies([rules[number] for number in fit])):
        numbers = sorted(fit[one] for one in members if isinstance(one, int))
        groups |= dict.fromkeys(numbers, Group({number: rules[number] for number in numbers}))
    return groups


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
