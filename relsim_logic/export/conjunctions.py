"""Mappings and constraints as plain conjunctions, which is the form that each query language starts from."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from relsim_logic.language import patterns as p
from relsim_logic.language import rules as written
from relsim_logic.language.rules import Mapping, Schema, without_negation
from relsim_logic.logic.alternatives import Alternatives
from relsim_logic.logic.core import (
    INVENTED,
    AnyRule,
    Atom,
    Binding,
    Comparison,
    Head,
    Literal,
    Side,
    Term,
    X,
    Y,
    closed,
    equal,
    implication,
    parts_of,
    substituted,
    substituted_terms,
)
from relsim_logic.logic.equalities import from_premise, solution, solved_head
from relsim_logic.logic.lowering import Definition, lowering_of
from relsim_logic.logic.mappings import lower_mapping


@dataclass(frozen=True)
class Selection:
    """The matches of `atoms` for which none of `excluded` holds, and that pass the tests."""

    atoms: tuple[Atom, ...]
    excluded: tuple[Head, ...] = ()
    orders: tuple[Comparison, ...] = ()  # `<` and its kin
    origins: tuple[tuple[Term, bool], ...] = ()  # a term, and whether it has to be invented

    @property
    def has_conditions(self) -> bool:
        return bool(self.excluded or self.orders or self.origins)

    def tested_terms(self) -> list[Term]:
        terms = [term for head in self.excluded for term in head.terms()]
        return [*terms, *(term for one in self.orders for term in one.terms), *(term for term, _ in self.origins)]


@dataclass(frozen=True)
class Production:
    """The head is written for each match of the body."""

    body: Selection
    head: Head


@dataclass(frozen=True)
class Check:
    """Each match of the body is a violation. `shown` are its named values."""

    title: str
    body: Selection
    shown: dict[str, Term]


class Flattener:
    """Spells out each `|` and `?`. What is left are labels, types, equalities and repetitions."""

    def __init__(self, schema: Schema, identified: Iterable[str] = ()) -> None:
        self.schema, self.lowering = schema, lowering_of(schema, Side.SOURCE, identified=identified)
        self._alternatives = Alternatives(self.lowering.definitions)

    def repetition(self, atom: Atom) -> Definition | None:
        return self.lowering.definitions.get(atom.predicate)

    def lowered(self, mapping: Mapping) -> list[AnyRule]:
        return lower_mapping(mapping.all_rules, self.lowering, lowering_of(mapping.target, Side.TARGET))

    def mapping_rules(self, mapping: Mapping) -> list[Production]:
        return [one for rule in self.lowered(mapping) for one in self.with_plain_bodies(rule)]

    def steps(self, repetition: Definition) -> list[Production]:
        """The rules for one step of a repetition."""
        assert repetition.step
        step = Atom(repetition.step, (X, Y))
        return self.with_plain_bodies(implication([step], step))

    def with_plain_bodies(self, rule: AnyRule) -> list[Production]:
        return [Production(body, solved_head(rule.head, binding)) for body, binding in self._selections(rule.body)]

    def _selections(self, body: Sequence[Literal], heads: Sequence[Head] = ()) -> Iterator[tuple[Selection, Binding]]:
        """One for each alternative of the body, with what its equalities make of the variables. No head may hold."""
        atoms, negated, comparisons = parts_of(body)
        origins = [(atom.terms[0], True) for atom in atoms if atom.predicate is INVENTED]
        origins += [(atom.terms[0], False) for atom in negated if atom.predicate is INVENTED]
        atoms = [atom for atom in atoms if atom.predicate is not INVENTED]
        barred = [Head((atom,)) for atom in negated if atom.predicate is not INVENTED]
        barred += [Head((), (equal(*one.terms),)) for one in comparisons if not one.is_numeric]
        options = [one.literals for head in (*barred, *heads) for one in self._alternatives.of(head)]
        excluded = closed(atoms, options).heads
        for premise in self._alternatives.of(Head(tuple(atoms))):
            if rule := from_premise(premise, excluded):
                binding = solution(premise.literals) or {}
                orders = tuple(substituted(one, binding) for one in comparisons if one.is_numeric)
                tests = tuple((substituted_terms([term], binding)[0], wanted) for term, wanted in origins)
                yield Selection(rule.body, rule.heads, orders, tests), binding

    def checks(self) -> list[Check]:
        return [check for constraint in self.schema.constraints for check in self.checks_of(constraint)]

    def checks_of(self, constraint: written.Rule) -> Iterator[Check]:
        positive = without_negation(constraint)
        lowered = self.lowering.rule(positive)
        if not lowered:
            return
        values = self.lowering.values(positive)
        named = [one for one in constraint.frontier() or p.variables(constraint.body) if not one.anonymous]
        for body, binding in self._selections(lowered.body, lowered.heads):
            shown = substituted_terms((values[one] for one in named), binding)
            yield Check(constraint.title, body, dict(zip((one.name for one in named), shown, strict=True)))


def repeated(definition: Definition) -> p.Pattern:
    """The `p` of a repetition `p+`."""
    pattern = definition.atom.predicate.pattern
    assert isinstance(pattern, p.Repeat)
    return pattern.inner
