"""Comparing core rules by what they mean: order, and the names of variables and functions, are left out.

A rule is turned into a set of facts about its parts, in which whatever may be renamed is a placeholder.
Two rules mean the same if those sets are isomorphic.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence

from relsim_logic.base.digraphs import components
from relsim_logic.checker.isomorphism import Fact, Placeholder, Structure, isomorphic, outline
from relsim_logic.logic.conditions import absent_from
from relsim_logic.logic.core import Constant, Head, Kind, PlainRule, Predicate, Rule, Term, variables
from relsim_logic.logic.theory import Theory


class Meanings:
    """Gives rules a number, which is the same only if they are the same up to names and order."""

    def __init__(self) -> None:
        self._known: dict[Hashable, list[Structure]] = defaultdict(list)
        self._numbers: dict[Structure, int] = {}

    def of_constraint(self, theory: Theory, rule: PlainRule) -> int:
        return self._number(self._facts(theory, rule, 0))

    def of_mapping(self, theory: Theory, rules: Sequence[PlainRule]) -> Counter[int]:
        """How often each meaning stands among the rules. A repeated rule changes an image only if it invents."""
        found: Counter[int] = Counter()
        for group in _sharing_functions(rules):
            number = self._number(fact for at, rule in enumerate(group) for fact in self._facts(theory, rule, at))
            if group[0].head.exists or number not in found:
                found[number] += 1
        return found

    def _number(self, facts: Iterable[Fact]) -> int:
        structure = frozenset(facts)
        alike = self._known[outline(structure)]
        for known in alike:
            if isomorphic(structure, known):
                return self._numbers[known]
        alike.append(structure)
        self._numbers[structure] = len(self._numbers)
        return self._numbers[structure]

    def _predicate(self, theory: Theory, predicate: Predicate) -> Hashable:
        """A stored predicate is known by its name, and a defined one by its definition."""
        if predicate.kind is Kind.ABSENT:
            inner, given = absent_from(predicate)
            return "absent", self._predicate(theory, inner), given
        definition = theory.definition(predicate)
        if definition is None:
            return predicate
        if definition.step:
            return "one or more", self._predicate(theory, definition.step)
        cases = []
        for rule in definition.rules:
            ends = ("ends", *(_value(term, 0) for term in rule.head.atoms[0].terms))
            cases.append(self._number([ends, *self._facts(theory, Rule(rule.body, ()), 0)]))
        return frozenset(cases)

    def _facts(self, theory: Theory, rule: PlainRule, number: int) -> Iterator[Fact]:
        """The rule as facts about its parts: the body, and each alternative of the head."""
        body, shared = Placeholder(("body", number)), variables(rule.body)
        for atom in rule.body:
            yield body, self._predicate(theory, atom.predicate), *(_value(term, number) for term in atom.terms)
        for at, head in enumerate(rule.heads):
            part = Placeholder(("head", number, at))
            values = {term: _value(term, number if term in shared else part) for term in _all_terms(head)}
            yield body, "then", part
            for atom in head.atoms:
                yield part, self._predicate(theory, atom.predicate), *(values[term] for term in atom.terms)
            for _, left, right in head.equalities:
                yield part, "=", values[left], values[right]
                yield part, "=", values[right], values[left]
            for variable, function, arguments in head.exists:
                if function is not None:
                    name = Placeholder(function) if function.kind is Kind.FUNCTION else function
                    yield part, name, values[variable], *(values[term] for term in arguments)


def _all_terms(head: Head) -> list[Term]:
    return [*head.terms(), *head.invented]


def _value(term: Term, scope: Hashable) -> Hashable:
    return term if isinstance(term, Constant) else Placeholder((scope, term))


def _sharing_functions(rules: Sequence[PlainRule]) -> list[list[PlainRule]]:
    """The rules in groups that share no function, since a function has to be renamed everywhere at once."""
    neighbours: dict[int | Predicate, list[int | Predicate]] = {number: [] for number in range(len(rules))}
    for number, rule in enumerate(rules):
        for _, function, _ in rule.head.exists:
            if function is not None and function.kind is Kind.FUNCTION:
                neighbours[number].append(function)
                neighbours.setdefault(function, []).append(number)
    return [[rules[member] for member in group if isinstance(member, int)] for group in components(neighbours)]
