"""Can ordinary data obey a constraint? This only puts advice in order, so a miss costs no verdict.

One fact is completed to a legal database. That must end soon, keep the fact's values apart, and close no cycle.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator

from relsim_logic.base.digraphs import reachable
from relsim_logic.base.errors import OutOfBudget
from relsim_logic.base.limits import Budget
from relsim_logic.language import rules as written
from relsim_logic.logic.core import Constant, Head, Predicate, Rule
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.settling import is_test
from relsim_logic.prover.databases import Database, instantiate, renamed, unused_number
from relsim_logic.prover.matching import Map
from relsim_logic.prover.prover import Prover
from relsim_logic.prover.semantics import Semantics

_MOST_STEPS = 40


def stays_ordinary(schema: written.Schema, requirement: written.Requirement, budget: Budget) -> bool:
    """Does each relation that the constraint reads still have ordinary data, if it had any?"""
    if not isinstance(requirement, written.Rule):
        return True
    stricter = Theory(schema.requiring([requirement]))
    rule = stricter.lower_constraint(requirement)
    read = dict.fromkeys(atom.predicate for atom in (rule.body if rule else ()))
    try:
        return all(
            _has_ordinary_data(stricter, one, budget) or not _has_ordinary_data(Theory(schema), one, budget)
            for one in read
            if one in stricter.source.facts
        )
    except OutOfBudget:
        return False


def empties_a_relation(schema: written.Schema, requirement: written.Requirement, budget: Budget) -> bool:
    """Does the constraint, however it looks, leave no facts to a relation that it reads?"""
    if not isinstance(requirement, written.Rule):
        return False
    theory = Theory(schema.requiring([requirement]))
    rule, prover = theory.lower_constraint(requirement), Prover(theory, budget)
    facts = [theory.source.facts.get(atom.predicate) for atom in (rule.body if rule else ())]
    return any(prover.proves(Rule((fact,), ())) for fact in facts if fact)


def _has_ordinary_data(theory: Theory, predicate: Predicate, budget: Budget) -> bool:
    semantics = Semantics(theory, budget)
    rules = [rule for rule in theory.constraints if not any(is_test(one) for one, _ in rule.conclusions())]
    waiting = [frozenset({(predicate, tuple(range(predicate.arity)))})]
    for _ in range(_MOST_STEPS):
        if not waiting:
            break
        database = waiting.pop()
        if semantics.overlaps(database):
            continue
        violation = next(semantics.violations(database, rules), None)
        if violation is not None:
            rule, found = violation
            waiting += [one for head in reversed(rule.heads) for one in _with(database, head, found, predicate.arity)]
        elif not _has_cycle(database):
            return True
    return False


def _with(database: Database, head: Head, found: Map, own_values: int) -> Iterator[Database]:
    """The database in which the head holds, unless that makes two constants or two of the first fact's values one."""
    values = found | {one: unused_number(database) + at for at, one in enumerate(head.invented)}
    database |= {(atom.predicate, instantiate(atom.terms, values)) for atom in head.atoms}
    for equality in head.equalities:
        # A constant is kept before a node, and an older node before a newer. The first fact has the oldest.
        kept, gone = sorted(instantiate(equality.terms, values), key=lambda one: one if isinstance(one, int) else -1)
        both_constants = isinstance(gone, Constant)
        both_own = isinstance(kept, int) and gone < own_values
        if kept != gone and (both_constants or both_own):
            return
        database = renamed(database, {gone: kept})
        values = {variable: kept if value == gone else value for variable, value in values.items()}
    yield database


def _has_cycle(database: Database) -> bool:
    """Do the edges of any one label lead back to where they start?"""
    following: dict[Hashable, list[Hashable]] = defaultdict(list)
    for predicate, row in database:
        if len(predicate.node_positions) == 2:
            following[predicate, row[0]].append((predicate, row[1]))
    return any(start in reachable(ends, lambda one: following.get(one, ())) for start, ends in following.items())
