"""The laws: what is true of every legal database together with its image.

The prover searches with these laws, and the checker accepts no others. So a `yes` is sound if each law
here is true, and the comment on each says why it is. `tests/logic/test_theory.py` tries them on databases.

The rules have passed `syntax/validation.py`: each is safe, and a mapping's rule has one head, without equalities.
The target's constraints are no laws; they are claims of their own.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from relsim_logic.base.names import unused_name
from relsim_logic.language import patterns as p
from relsim_logic.language import rules as written
from relsim_logic.logic import ids
from relsim_logic.logic.core import (
    Atom,
    Comparison,
    Constant,
    Kind,
    PlainRule,
    Predicate,
    Rule,
    Side,
    Term,
    Variable,
    X,
    Y,
    closed,
    constants,
    equal,
    implication,
    numbered,
)
from relsim_logic.logic.equalities import with_solved_heads
from relsim_logic.logic.lowering import Definition, Lowering, lower_mapping, plain

MADE_BY = Predicate(Side.TARGET, Kind.MADE_BY, "", 2)
# Literals, and the terms of the fact that they give.
Reason = tuple[Sequence[Atom | Comparison], Sequence[Term]]


class Theory:
    """A schema's constraints and, if there is a mapping, its rules, in the core form.

    `claims` are the rules that will be asked about, since the types that they name count as facts.
    A schema without a `types` line also allows types that nothing names. All that a rule can learn of those
    is that their nodes are nodes, so one type stands for them all, unless `other_types` is turned off.
    """

    def __init__(
        self,
        schema: written.Schema,
        mapping: written.Mapping | None = None,
        claims: Iterable[written.Rule] = (),
        other_types: bool = True,
    ) -> None:
        self.schema, self.mapping = schema, mapping
        target = mapping.target if mapping else written.Schema("")
        carried = mapping.carried_types if mapping else ()
        claimed = p.names_in(literal for claim in claims for literal in claim.literals())[1]
        source_types = tuple(dict.fromkeys([*schema.fact_types, *carried, *claimed]))
        target_types = tuple(dict.fromkeys([*target.fact_types, *carried]))
        rules = mapping.all_rules if mapping else ()
        stand_in = unused_name("other-type", source_types + target_types)
        if other_types and not schema.types:
            source_types += (stand_in,)
            if mapping and mapping.keeps_annotations:
                target_types += (stand_in,)
                rules += (written.copy_rule(stand_in, 1),)
        self.source = Lowering(Side.SOURCE, schema.labels, source_types, stand_in)
        self.target = Lowering(Side.TARGET, target.labels, target_types, stand_in)
        self.constraints = [rule for rule in map(self.lower_constraint, schema.constraints) if rule]
        self.mapping_rules = [plain(rule) for rule in lower_mapping(rules, self.source, self.target)]
        self.producers: dict[Predicate, list[tuple[PlainRule, Atom]]] = defaultdict(list)
        for rule in self.mapping_rules:
            for atom in rule.head.atoms:
                self.producers[atom.predicate].append((rule, atom))

    @property
    def named_facts(self) -> list[Atom]:
        """An atom for each label and type of the source that has a name."""
        return [atom for atom in self.source.facts.values() if atom.predicate.kind is Kind.STORED]

    def lower_constraint(self, rule: written.Rule, side: Lowering | None = None) -> PlainRule | None:
        """A constraint of the source, or of the given side. None if it can never apply."""
        lowered = (side or self.source).rule(written.without_negation(rule))
        return replace(plain(lowered), origin=rule) if lowered else None

    def lower_inverse(self, rule: written.Rule) -> PlainRule | None:
        """A rule that leads from the target back to the source. None if it can never apply."""
        lowered = self.target.rule(rule, self.source)
        return plain(lowered) if lowered else None

    def inverse_rules(self, inverse: written.Mapping) -> list[PlainRule]:
        return [rule for rule in map(self.lower_inverse, inverse.all_rules) if rule]

    def definition(self, predicate: Predicate) -> Definition | None:
        return self.source.definitions.get(predicate) or self.target.definitions.get(predicate)

    def step_of(self, predicate: Predicate) -> Predicate | None:
        """For a repetition, the predicate that it repeats."""
        definition = self.definition(predicate)
        return definition.step if definition else None

    def parts(self, predicate: Predicate) -> list[Predicate]:
        """The predicates that a defined one is made of."""
        definition = self.definition(predicate)
        return [atom.predicate for case in definition.cases for atom in case.atoms] if definition else []

    def laws(self, goals: Iterable[PlainRule]) -> list[PlainRule]:
        """Every law. The goals must have been lowered already, so that their patterns have definitions."""
        laws = list(self.constraints)
        for predicate in (*self.source.definitions, *self.target.definitions, *self.target.facts):
            laws += self.introductions(predicate)
            if reasons := self.elimination(predicate):
                laws.append(reasons)
        return [*laws, *self.function_laws(), *self.constant_laws(constants([*laws, *goals]))]

    def introductions(self, predicate: Predicate) -> list[PlainRule]:
        """The laws that derive a defined predicate, or one of the target."""
        definition = self.definition(predicate)
        if definition is None:
            return [self.introduction(rule) for rule, _ in self.producers.get(predicate, ())]
        if definition.step is None:
            return definition.rules
        # Two paths of steps that meet are one.
        middle = Variable("w")
        joined = implication([Atom(predicate, (X, middle)), Atom(predicate, (middle, Y))], definition.atom)
        return [*definition.rules, joined]

    def introduction(self, rule: PlainRule) -> PlainRule:
        """Where a mapping rule's body holds, its functions have values, and its facts are in the image."""
        return closed(rule.body, [(*_function_atoms(rule), *rule.head.atoms)])

    def elimination(self, predicate: Predicate) -> PlainRule | None:
        """The law that gives every possible reason for a defined predicate, or for one of the target."""
        if step := self.step_of(predicate):
            # A path has one step, two, or more.
            first, last = Variable("u"), Variable("w")
            paths = [
                [Atom(step, (X, Y))],
                [Atom(step, (X, first)), Atom(step, (first, Y))],
                [Atom(step, (X, first)), Atom(predicate, (first, last)), Atom(step, (last, Y))],
            ]
            return closed([Atom(predicate, (X, Y))], paths)
        if definition := self.definition(predicate):
            return explanation(predicate, [(case.literals, definition.atom.terms) for case in definition.cases])
        if predicate in self.target.facts:
            # The image has what the mapping writes, and nothing else.
            producers = self.producers.get(predicate, ())
            return explanation(predicate, [((*one.body, *_function_atoms(one)), atom.terms) for one, atom in producers])
        return None

    @property
    def functions(self) -> list[Predicate]:
        return list(dict.fromkeys(atom.predicate for rule in self.mapping_rules for atom in _function_atoms(rule)))

    def function_laws(self) -> Iterator[PlainRule]:
        """An invented id spells out its term. So equal terms are one node, and different terms are different nodes."""
        if not self.functions:
            return
        for function in self.functions:
            some, others = numbered("a", function.arity - 1), numbered("b", function.arity - 1)
            value = Atom(function, (*some, X))
            # The constant is only a tag for the function, and no node.
            yield implication([value], Atom(MADE_BY, (X, Constant(f"f!{function.name}"))))
            yield closed([value, Atom(function, (*some, Y))], [[equal(X, Y)]])
            if some:
                yield closed([value, Atom(function, (*others, X))], [list(map(equal, some, others))])
        maker, other = Variable("f"), Variable("g")
        yield closed([Atom(MADE_BY, (X, maker)), Atom(MADE_BY, (X, other))], [[equal(maker, other)]])
        # An invented id is never one of the source's.
        for fact in self.source.facts.values():
            for end in fact.terms:
                yield Rule((Atom(MADE_BY, (end, maker)), fact), ())

    def constant_laws(self, known: Iterable[Constant]) -> Iterator[PlainRule]:
        """A constant is no invented node, unless it is spelled like one."""
        for constant in known:
            if not ids.may_be_invented(constant.value):
                yield Rule((Atom(MADE_BY, (constant, Variable("f"))),), ())


def _function_atoms(rule: PlainRule) -> list[Atom]:
    return [Atom(one.function, (*one.arguments, one.variable)) for one in rule.head.exists if one.function]


def explanation(predicate: Predicate, reasons: Iterable[Reason]) -> PlainRule:
    """`fact -> reason or reason`, for any fact of the predicate."""
    ends = numbered("end.", predicate.arity)
    alternatives = [[*literals, *map(equal, terms, ends)] for literals, terms in reasons]
    return with_solved_heads(closed([Atom(predicate, ends)], alternatives))
