"""Small databases under the real semantics: what they obey, and what their images are.

A counterexample counts only once it has passed here, however it was found.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from copy import copy
from itertools import chain

from relsim_logic.base.digraphs import reachable
from relsim_logic.base.limits import Budget
from relsim_logic.engine.agenda import Agenda
from relsim_logic.logic.conditions import LESS, NUMBER, absent_from
from relsim_logic.logic.core import Head, Kind, PlainRule, Predicate
from relsim_logic.logic.theory import Theory
from relsim_logic.prover.databases import (
    Database,
    Fact,
    Facts,
    Row,
    Test,
    by_predicate,
    conclusions,
    in_order,
    instantiate,
    passes,
    rows_of_function,
)
from relsim_logic.prover.matching import Map, homomorphism, matches

_Index = dict[Predicate | None, list[PlainRule]]


class Semantics:
    def __init__(self, theory: Theory, budget: Budget) -> None:
        self.theory, self.budget = theory, budget
        self._images: dict[Database, Database] = {}
        self._mapping_rules = _by_first_read(theory.mapping_rules)
        self._constraints = _by_first_read(theory.constraints)

    def within(self, budget: Budget) -> Semantics:
        """The same, and with what it has computed so far, on another budget."""
        other = copy(self)
        other.budget = budget
        return other

    def completed(self, facts: Iterable[Fact], wanted: Iterable[Predicate]) -> Facts:
        """The facts, with those of the wanted predicates that are no stored ones."""
        known, needed = by_predicate(in_order(facts)), reachable(wanted, self.theory.parts)
        readers: dict[Predicate, list[tuple[PlainRule, int]]] = defaultdict(list)
        agenda: Agenda[PlainRule, Row] = Agenda(readers.__getitem__)
        for predicate in needed:
            definition = self.theory.definition(predicate)
            for rule in definition.rules if definition else ():
                agenda.start(rule)
                for at, atom in enumerate(rule.body):
                    readers[atom.predicate].append((rule, at))
        for rule, gained in agenda:
            predicate, terms = rule.head.atoms[0]
            # A rule's first turn reads all facts. After that, one atom at a time reads only the new ones.
            variants = [{}] if gained is None else [{at: rows} for at, rows in gained.items()]
            for instead in variants:
                for found in list(matches(rule.body, known, self.budget, output=terms, instead=instead)):
                    if (row := instantiate(terms, found)) not in known[predicate]:
                        known[predicate][row] = None
                        agenda.announce(predicate, row)
        derived = {one: _rows_of(one, known) for one in needed if one.is_condition or one.is_function}
        return {**known, **derived} if derived else known

    def image(self, database: Database) -> Database:
        if database not in self._images:
            # Numbers keep their order, so an inverse can read it, and twins must agree on it.
            order = {fact for fact in database if fact[0] in (LESS, NUMBER)}
            self._images[database] = self.derive(_applicable(self._mapping_rules, database), database) | order
        return self._images[database]

    def derive(self, rules: Sequence[PlainRule], facts: Database) -> Database:
        """What mapping rules write."""
        known = self.completed(facts, (atom.predicate for rule in rules for atom in rule.body))
        written: set[Fact] = set()
        for rule in rules:
            for found in matches(rule.body, known, self.budget, output=rule.frontier()):
                written.update(conclusions(rule.head, found))
        return frozenset(written)

    def violates(self, facts: Database, rules: Sequence[PlainRule]) -> bool:
        return next(self.violations(facts, rules), None) is not None

    def violations(self, facts: Database, rules: Sequence[PlainRule]) -> Iterator[tuple[PlainRule, Map]]:
        known = self.completed(facts, (atom.predicate for rule in rules for atom in (*rule.body, *rule.conclusions())))
        for rule in rules:
            for found in matches(rule.body, known, self.budget, output=rule.frontier()):
                if not any(self._holds(head, found, known) for head in rule.heads):
                    yield rule, found

    def _holds(self, head: Head, found: Map, known: Facts) -> bool:
        if any(len(set(instantiate(one.terms, found))) > 1 for one in head.equalities):
            return False
        if head.exists:
            return homomorphism(head.atoms, known, self.budget, found) is not None
        return all(instantiate(atom.terms, found) in known.get(atom.predicate, ()) for atom in head.atoms)

    def legal(self, database: Database) -> bool:
        return not self.overlaps(database) and not self.violates(database, _applicable(self._constraints, database))

    def overlaps(self, database: Database) -> bool:
        """Has a node two types of a wide `disjoint` line?"""
        groups_of = self.theory.disjointness.groups_of
        places = [(group, row) for predicate, row in database for group in groups_of.get(predicate, ())]
        return len(set(places)) < len(places)

    def refutes(self, database: Database, goal: PlainRule) -> bool:
        """Is the database legal, while it and its image violate the goal?"""
        return self.legal(database) and self.violates(database | self.image(database), [goal])


def _rows_of(predicate: Predicate, known: Facts) -> Collection[Row]:
    """The rows of a condition or of a function."""
    if predicate.is_function:
        return rows_of_function(predicate, chain.from_iterable(known.values()))
    if predicate.kind is Kind.ABSENT:
        inner, given = absent_from(predicate)
        present = {tuple(row[at] for at in given) for row in known.get(inner, ())}
        return Test(lambda row: row not in present)
    return Test(lambda row: passes(predicate, row))


def _by_first_read(rules: Iterable[PlainRule]) -> _Index:
    index = defaultdict(list)
    for rule in rules:
        index[next((atom.predicate for atom in rule.body if atom.predicate.is_stored), None)].append(rule)
    return index


def _applicable(index: _Index, database: Database) -> list[PlainRule]:
    """The rules, without most of those that read a predicate of which the database has no fact."""
    present = sorted({predicate for predicate, _ in database}, key=lambda predicate: predicate.order)
    return [rule for predicate in (None, *present) for rule in index.get(predicate, ())]
