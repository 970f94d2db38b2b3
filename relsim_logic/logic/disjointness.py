"""The laws of wide `disjoint` lines. There is one for each two types, so they are recognised and not listed."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import combinations

from relsim_logic.language.rules import disjoint_pair
from relsim_logic.logic.core import Atom, PlainRule, Predicate, Rule, X
from relsim_logic.logic.lowering import Lowering


class Disjointness:
    """`groups` holds the types of each wide line, and `groups_of` the numbers of the lines that a type is on."""

    def __init__(self, side: Lowering) -> None:
        self.groups = [[side.predicate(name, 1) for name in group] for group in side.schema.wide_groups]
        self.groups_of: dict[Predicate, set[int]] = {}
        for number, group in enumerate(self.groups):
            for predicate in group:
                self.groups_of.setdefault(predicate, set()).add(number)

    def separates(self, one: Predicate, other: Predicate) -> bool:
        """Are they two types of one line?"""
        common = self.groups_of.get(one, set()) & self.groups_of.get(other, set())
        return one is not other and bool(common)

    def states(self, rule: PlainRule) -> bool:
        """Is the rule `a(x), b(x) -> false`, for two types of one group?"""
        if rule.heads or len(rule.body) != 2:
            return False
        one, other = rule.body
        return one.terms == other.terms and self.separates(one.predicate, other.predicate)

    def laws_among(self, predicates: Iterable[Predicate]) -> Iterator[PlainRule]:
        for one, other in combinations([one for one in predicates if one in self.groups_of], 2):
            if self.separates(one, other):
                yield apart(one, other)


def apart(one: Predicate, other: Predicate) -> PlainRule:
    return Rule((Atom(one, (X,)), Atom(other, (X,))), (), origin=disjoint_pair(one.name, other.name))
