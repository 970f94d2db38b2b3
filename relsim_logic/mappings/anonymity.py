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
    named, result = {atom.predicate for atom in theory.named_facts}, {}
    for fact in (fact for fact in in_order(database) if fact[0] in named):
        sorts = anonymous_positions(theory, database, fact)
        result[fact] = fact[0], tuple(_Anonymous(sorts[at], n) if at in sorts else n for at, n in enumerate(fact[1]))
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

    left, result = Counter(map(blanked, _marked(theory, second).values())), []
    for fact, marked in sorted(_marked(theory, first).items(), key=lambda pair: pair[0] not in second):
        left[blanked(marked)] -= 1
        if left[blanked(marked)] < 0:
            result.append(fact)
    return result
