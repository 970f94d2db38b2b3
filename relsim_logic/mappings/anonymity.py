"""Comparing small databases up to a renaming of their anonymous ids."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

from relsim_logic.base.limits import Budget
from relsim_logic.logic.core import Kind, Predicate
from relsim_logic.logic.renaming import NODES, sort_of
from relsim_logic.logic.theory import Theory
from relsim_logic.prover.databases import Database, Fact, by_predicate, in_order
from relsim_logic.prover.matching import homomorphism


class _Anonymous(NamedTuple):
    sort: Hashable
    node: Hashable


def has_anonymous_ids(theory: Theory) -> bool:
    return bool(theory.schema.anonymous) or any(one.kind is Kind.EDGE for one in theory.source.facts)


def anonymous_positions(theory: Theory, database: Database, fact: Fact) -> dict[int, Hashable]:
    """The positions at which the fact holds an anonymous id, each with what it is renamed together with."""
    types = [theory.source.predicate(name, 1) for name in theory.schema.anonymous_types]
    found = {}
    for at, node in enumerate(fact[1]):
        sort = sort_of(theory, fact[0], at)
        if sort is not None and (sort != NODES or any((one, (node,)) in database for one in types)):
            found[at] = sort
    return found


def _marked(theory: Theory, database: Database) -> dict[Fact, Fact]:
    """The named facts, each also with its anonymous ids marked."""
    named = {atom.predicate for atom in theory.named_facts}
    result = {}
    for fact in in_order(database):
        predicate, row = fact
        if predicate in named:
            sorts = anonymous_positions(theory, database, fact)
            marked = (_Anonymous(sorts[at], node) if at in sorts else node for at, node in enumerate(row))
            result[fact] = predicate, tuple(marked)
    return result


def are_alike(theory: Theory, first: Database, second: Database, budget: Budget) -> bool:
    if lacking(theory, first, second) or lacking(theory, second, first):
        return False
    one, other = list(_marked(theory, first).values()), _marked(theory, second).values()
    fixed = {node: node for _, row in one for node in row if not isinstance(node, _Anonymous)}
    return homomorphism(one, by_predicate(other), budget, fixed, one_to_one=True) is not None


def lacking(theory: Theory, first: Database, second: Database) -> list[Fact]:
    """Facts of the first for which, anonymous ids aside, the second has too few."""

    def blanked(fact: Fact) -> tuple[Predicate, tuple[Hashable, ...]]:
        return fact[0], tuple(None if isinstance(node, _Anonymous) else node for node in fact[1])

    unmatched = Counter(map(blanked, _marked(theory, second).values()))
    marked = _marked(theory, first)
    result = []
    # The facts that both have are matched first, so that none of those is reported.
    for fact in sorted(marked, key=lambda fact: fact not in second):
        shape = blanked(marked[fact])
        unmatched[shape] -= 1
        if unmatched[shape] < 0:
            result.append(fact)
    return result
