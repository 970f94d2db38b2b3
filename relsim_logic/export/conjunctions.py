"""Mappings and constraints as plain conjunctions, which is the form that each query language starts from."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from relsim_logic.language import patterns as p
from relsim_logic.language import rules as written
from relsim_logic.language.rules import Mapping, Schema, without_negation
from relsim_logic.logic.alternatives import Alternatives
from relsim_logic.logic.core import Atom, Head, PlainRule, Side, Term, X, Y, closed, implication, substituted_terms
from relsim_logic.logic.equalities import from_premise, solution
from relsim_logic.logic.lowering import Definition, lowering_of, plain
from relsim_logic.logic.mappings import lower_mapping


@dataclass(frozen=True)
class Check:
    """A violation is a match of the rule's body for which no head holds. `shown` are its named values."""

    title: str
    rule: PlainRule
    shown: dict[str, Term]


class Flattener:
    """Spells out each `|` and `?`. What is left are labels, types, equalities and repetitions."""

    def __init__(self, schema: Schema) -> None:
        self.schema, self.lowering = schema, lowering_of(schema, Side.SOURCE)
        self._alternatives = Alternatives(self.lowering.definitions)

    def repetition(self, atom: Atom) -> Definition | None:
        return self.lowering.definitions.get(atom.predicate)

    def lowered(self, mapping: Mapping) -> list[PlainRule]:
        rules = lower_mapping(mapping.all_rules, self.lowering, lowering_of(mapping.target, Side.TARGET))
        return list(map(plain, rules))

    def mapping_rules(self, mapping: Mapping) -> list[PlainRule]:
        return [one for rule in self.lowered(mapping) for one in self.with_plain_bodies(rule)]

    def steps(self, repetition: Definition) -> list[PlainRule]:
        """The rules for one step of a repetition."""
        assert repetition.step
        step = Atom(repetition.step, (X, Y))
        return self.with_plain_bodies(implication([step], step))

    def with_plain_bodies(self, rule: PlainRule) -> list[PlainRule]:
        return self._alternatives.rules(rule)

    def checks(self) -> list[Check]:
        return [check for constraint in self.schema.constraints for check in self.checks_of(constraint)]

    def checks_of(self, constraint: written.Rule) -> Iterator[Check]:
        positive = without_negation(constraint)
        lowered = self.lowering.rule(positive)
        if not lowered:
            return
        body, values = plain(lowered).body, self.lowering.values(positive)
        named = [one for one in constraint.frontier() or p.variables(constraint.body) if not one.anonymous]
        options = [one.literals for head in lowered.heads for one in self._alternatives.of(head)]
        heads = closed(body, options).heads
        for premise in self._alternatives.of(Head(body)):
            if rule := from_premise(premise, heads):
                shown = substituted_terms((values[one] for one in named), solution(premise.literals) or {})
                yield Check(constraint.title, rule, dict(zip((one.name for one in named), shown, strict=True)))


def repeated(definition: Definition) -> p.Pattern:
    """The `p` of a repetition `p+`."""
    pattern = definition.atom.predicate.pattern
    assert isinstance(pattern, p.Repeat)
    return pattern.inner
