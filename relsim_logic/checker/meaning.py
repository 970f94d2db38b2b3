"""Comparing lowered rules by what they mean: order, and the names of variables and functions, are left out."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence

from relsim_logic.checker.isomorphism import Fact, Placeholder, Structure, isomorphic, outline
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule
from relsim_logic.logic.theory import Theory


class Meanings:
    """Gives rules a number, which is the same only if they are the same up to names and order."""

    def __init__(self) -> None:
        self._known: dict[Hashable, list[Structure]] = defaultdict(list)
        self._numbers: dict[Structure, int] = {}
        self._predicates: dict[tuple[Theory, str], Hashable] = {}

    def of_constraint(self, theory: Theory, rule: Rule) -> int:
        return self._number(self._facts(theory, rule, 0))

    def of_mapping(self, theory: Theory, rules: Sequence[Rule]) -> Counter[int]:
        """How often each meaning stands among lowered rules. Only a rule that invents counts twice."""
        found: Counter[int] = Counter()
        for group in _sharing_functions(rules):
            number = self._number(fact for at, rule in enumerate(group) for fact in self._facts(theory, rule, at))
            invents = any(rule.heads[0].exists for rule in group)
            found[number] = found[number] + 1 if invents else 1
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

    def _predicate(self, theory: Theory, name: str) -> Hashable:
        """A stored predicate is known by its name, and a defined one by its definition."""
        definition = theory.definition(name)
        if definition is None:
            return name
        if (theory, name) not in self._predicates:
            meaning: Hashable
            if definition.closure_of:
                meaning = "one or more", self._predicate(theory, definition.closure_of)
            else:
                cases = (self._facts(theory, rule, 0, defining=name) for rule in definition.rules())
                meaning = frozenset(map(self._number, cases))
            self._predicates[theory, name] = meaning
        return self._predicates[theory, name]

    def _facts(self, theory: Theory, rule: Rule, number: int, defining: str = "") -> Iterator[Fact]:
        """The rule as facts about its parts: the body, and each alternative of the head."""
        body, shared = Placeholder((number,)), set(p.variables(rule.body))

        def value(term: p.Term, part: Placeholder) -> Hashable:
            if not isinstance(term, p.Var):
                return term
            return Placeholder((body if term in shared else part, term))

        def literals(atoms: Iterable[p.Literal], part: Placeholder) -> Iterator[Fact]:
            for atom in atoms:
                values = [value(term, part) for term in atom.terms]
                if isinstance(atom, p.Atom):
                    predicate = "defined" if atom.relation == defining else self._predicate(theory, atom.relation)
                    yield "atom", part, predicate, *values
                else:
                    yield "equal", part, *values
                    yield "equal", part, *reversed(values)

        yield "body", body
        yield from literals(rule.body, body)
        for at, head in enumerate(rule.heads):
            part = Placeholder((number, at))
            yield "alternative", body, part
            yield from literals(head.atoms, part)
            for one in head.exists:
                if one.function is not None:
                    terms = (value(term, part) for term in (one.variable, *one.arguments))
                    yield "term", part, Placeholder(one.function), *terms


def _sharing_functions(rules: Sequence[Rule]) -> list[list[Rule]]:
    """The rules in groups that share no function, since a function has to be renamed everywhere at once."""
    alone, groups = [], list[tuple[set[str], list[Rule]]]()
    for rule in rules:
        functions = {one.function for one in rule.heads[0].exists if one.function is not None}
        if not functions:
            alone.append([rule])
            continue
        members = [rule]
        for group in [group for group in groups if group[0] & functions]:
            groups.remove(group)
            functions |= group[0]
            members += group[1]
        groups.append((functions, members))
    return alone + [members for _, members in groups]
