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
from relsim_logic.logic.conditions import (
    AT_MOST,
    AT_MOST_DEFINED,
    NUMBER,
    ORIGINAL,
    Conditions,
    absent_from,
    compared_are_numbers,
    order_laws,
)
from relsim_logic.logic.core import (
    INVENTED,
    NULL,
    AnyRule,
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
from relsim_logic.logic.disjointness import Disjointness
from relsim_logic.logic.equalities import with_solved_heads
from relsim_logic.logic.lowering import Definition, Lowering, named_labels
from relsim_logic.logic.mappings import identified_labels, lower_mapping, lowered_groups, require_same_parallels

MADE_BY = Predicate(Side.TARGET, Kind.MADE_BY, "", 2)
_TAGS = {Kind.FUNCTION: "f", Kind.SPELLED: "spelled", Kind.IDENTITY: "identity"}
# Literals, and the terms of the fact that they give.
Reason = tuple[Sequence[Atom | Comparison], Sequence[Term]]


class Theory:
    """A schema's constraints and, if there is a mapping, its rules, in the core form.

    `claims` and `inverse` are what will be asked about, since the types, edges and numbers that they name count.
    A schema without a `types` line also allows types that nothing names. All that a rule can learn of those
    is that their nodes are nodes, so one type stands for them all, unless `other_types` is turned off.
    In an `open` schema, one label does likewise.
    """

    def __init__(
        self,
        schema: written.Schema,
        mapping: written.Mapping | None = None,
        claims: Iterable[written.Rule] = (),
        inverse: written.Mapping | None = None,
        other_types: bool = True,
    ) -> None:
        self.schema, self.mapping, self.conditions = schema, mapping, Conditions()
        claims = list(claims)
        self.source, self.target, rules = _sides(schema, mapping, claims, inverse, other_types)
        self.disjointness = Disjointness(self.source)
        forward = lower_mapping(rules, self.source, self.target)
        lowered = (self._lowered(rule, self.source) for rule in schema.narrow_constraints)
        own = [rule for rule in lowered if rule]
        self.constraints = list(map(self.conditions.plain, own))
        self.constraints += _structure(self.source, has_nulls=schema.has_columns or self.target.schema.has_columns)
        back = inverse.rules if inverse else ()
        in_play = [*schema.narrow_constraints, *rules, *self.target.schema.narrow_constraints, *claims, *back]
        self.has_order = any(p.is_order(literal) for rule in in_play for literal in rule.body)
        if self.has_order:
            self.source.definitions[AT_MOST] = AT_MOST_DEFINED
            named = [one for rule in in_play for one in written.constants_in(rule)]
            self.constraints += order_laws(Constant(one.value, one.is_null) for one in named)
            self.constraints += [law for rule in (*own, *forward) for law in compared_are_numbers(rule)]
        self.mapping_rules = list(map(self.conditions.plain, forward))
        self.producers: dict[Predicate, list[tuple[PlainRule, Atom]]] = defaultdict(list)
        for rule in self.mapping_rules:
            for atom in rule.head.atoms:
                self.producers[atom.predicate].append((rule, atom))

    @property
    def named_facts(self) -> list[Atom]:
        """An atom for each label, type, table and property of the source that has a name."""
        return [atom for atom in self.source.facts.values() if atom.predicate.kind is not Kind.OTHERS]

    def _lowered(self, rule: written.Rule, side: Lowering) -> AnyRule | None:
        lowered = side.rule(written.without_negation(rule))
        return replace(lowered, origin=rule) if lowered else None

    def lower_constraint(self, rule: written.Rule, side: Lowering | None = None) -> PlainRule | None:
        """A constraint of the source, or of the given side. None if it can never apply."""
        lowered = self._lowered(rule, side or self.source)
        return self.conditions.plain(lowered) if lowered else None

    def inverse_groups(self, rules: Sequence[written.Rule]) -> list[list[PlainRule]]:
        """For each rule that leads from the target back to the source, its core rules."""
        return [list(map(self.conditions.plain, group)) for group in lowered_groups(rules, self.target, self.source)]

    def inverse_rules(self, inverse: written.Mapping) -> list[PlainRule]:
        return [rule for group in self.inverse_groups(inverse.all_rules) for rule in group]

    def writers(self, predicate: Predicate) -> list[PlainRule]:
        """The mapping's rules that write a predicate, once for each atom in which they do."""
        return [rule for rule, _ in self.producers.get(predicate, ())]

    def definition(self, predicate: Predicate) -> Definition | None:
        return self.source.definitions.get(predicate) or self.target.definitions.get(predicate)

    def step_of(self, predicate: Predicate) -> Predicate | None:
        """For a repetition, the predicate that it repeats."""
        definition = self.definition(predicate)
        return definition.step if definition else None

    def parts(self, predicate: Predicate) -> list[Predicate]:
        """The predicates that a defined one is made of."""
        if predicate.kind is Kind.ABSENT:
            return [absent_from(predicate)[0]]
        definition = self.definition(predicate)
        return [atom.predicate for case in definition.cases for atom in case.atoms] if definition else []

    def laws(self, goals: Iterable[PlainRule]) -> list[PlainRule]:
        """Every law but those of `disjointness`. The goals must be lowered, so that patterns have definitions."""
        laws = [*self.constraints, *self.conditions.laws]
        derived = [*self.source.definitions, *self.target.definitions, *self.target.facts]
        for predicate in (*derived, *self.conditions.predicates):
            laws += self.introductions(predicate)
            if reasons := self.elimination(predicate):
                laws.append(reasons)
        return [*laws, *self.function_laws(), *self.constant_laws(constants([*laws, *goals]))]

    def introductions(self, predicate: Predicate) -> list[PlainRule]:
        """The laws that derive a defined predicate, or one of the target."""
        if predicate in (INVENTED, ORIGINAL):
            return [law for law in self._origin_laws() if law.head.atoms[0].predicate is predicate]
        definition = self.definition(predicate)
        if definition is None:
            return list(map(self.introduction, self.writers(predicate)))
        if definition.step is None:
            return definition.rules
        # Two paths of steps that meet are one.
        middle = Variable("w")
        joined = implication([Atom(predicate, (X, middle)), Atom(predicate, (middle, Y))], definition.atom)
        return [*definition.rules, joined]

    def _origin_laws(self) -> Iterator[PlainRule]:
        """A function's value is invented, unless it is spelled, and so is an identity that has become a node.

        A proof that uses these takes it that the source has no id that starts with `_:`.
        """
        for function in self.functions:
            origin = ORIGINAL if function.kind is Kind.SPELLED else INVENTED
            yield implication([Atom(function, (*numbered("a", function.arity - 1), X))], Atom(origin, (X,)))
        for fact in self.source.facts.values():
            for at, term in enumerate(fact.terms):
                origin = INVENTED if at == fact.predicate.identity_position else ORIGINAL
                yield implication([fact], Atom(origin, (term,)))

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
            reasons = [((*rule.body, *_function_atoms(rule)), atom.terms) for rule, atom in producers]
            return explanation(predicate, reasons)
        return None

    @property
    def functions(self) -> list[Predicate]:
        return list(dict.fromkeys(atom.predicate for rule in self.mapping_rules for atom in _function_atoms(rule)))

    def function_laws(self) -> Iterator[PlainRule]:
        """An invented id spells out its term. So equal terms are one node, and different terms are different nodes."""
        edges = [fact for fact in self.source.facts.values() if fact.predicate.kind is Kind.EDGE]
        if not self.functions and not edges:
            return
        # An edge's identity is like an invented node: that of one label is no node, no value, and not another label's.
        for fact in edges:
            yield implication([fact], Atom(MADE_BY, (fact.terms[2], Constant(f"edge of {fact.predicate.name}"))))
        for function in self.functions:
            some, others = numbered("a", function.arity - 1), numbered("b", function.arity - 1)
            value = Atom(function, (*some, X))
            # The constant is only a tag for the function, and no node.
            yield implication([value], Atom(MADE_BY, (X, Constant(f"{_TAGS[function.kind]}!{function.name}"))))
            yield closed([value, Atom(function, (*some, Y))], [[equal(X, Y)]])
            if some:
                yield closed([value, Atom(function, (*others, X))], [list(map(equal, some, others))])
        maker, other = Variable("f"), Variable("g")
        yield closed([Atom(MADE_BY, (X, maker)), Atom(MADE_BY, (X, other))], [[equal(maker, other)]])
        # An invented id is never one of the source's.
        for fact in self.source.facts.values():
            for at, end in enumerate(fact.terms):
                if at != fact.predicate.identity_position:
                    yield Rule((Atom(MADE_BY, (end, maker)), fact), ())
        if self.has_order and not any(map(ids.may_spell_a_number, self._spellings)):
            yield Rule((Atom(MADE_BY, (X, maker)), Atom(NUMBER, (X,))), ())

    @property
    def _spellings(self) -> list[str]:
        return [function.name for function in self.functions if function.kind is Kind.SPELLED]

    def constant_laws(self, known: Iterable[Constant]) -> Iterator[PlainRule]:
        """A constant is no invented node, unless it is spelled like one."""
        spellings = self._spellings
        for constant in known:
            if not ids.may_be_invented(constant.value):
                if constant.is_null or not any(ids.may_spell(one, constant.value) for one in spellings):
                    yield Rule((Atom(MADE_BY, (constant, Variable("f"))),), ())
                if ORIGINAL in self.conditions.predicates:
                    yield implication([], Atom(ORIGINAL, (constant,)))


def _sides(
    schema: written.Schema,
    mapping: written.Mapping | None,
    claims: Sequence[written.Rule],
    inverse: written.Mapping | None,
    other_types: bool,
) -> tuple[Lowering, Lowering, list[written.Rule]]:
    """The source, the target, and the mapping's rules, with the stand-ins for what has no name."""
    target = mapping.target if mapping else written.Schema("")
    rules, carried = (list(mapping.all_rules), mapping.carried_types) if mapping else ([], ())
    asked = [literal for claim in claims for literal in claim.literals()]
    source_labels, target_labels = list(schema.labels), list(target.labels)
    _, asked_types = p.names_in(asked)
    source_types = list(dict.fromkeys([*schema.fact_types, *carried, *asked_types]))
    target_types = list(dict.fromkeys([*target.fact_types, *carried]))
    others = []
    if (other_types and not schema.types) or schema.open:
        name = unused_name("other-type", source_types + target_types)
        source_types.append(name)
        others.append((name, 1))
        if mapping and (mapping.passes_others or mapping.keeps_annotations):
            target_types.append(name)
            rules.append(written.copy_rule(name, 1))
    if schema.open:
        name = unused_name("other-label", source_labels + target_labels)
        source_labels.append(name)
        # A label that does not pass through counts as a named one, so that its loss is seen.
        if mapping and mapping.passes_others:
            others.append((name, 2))
            target_labels.append(name)
            rules.append(written.copy_rule(name, 2))
    if mapping and inverse:
        require_same_parallels(mapping, inverse)
    forward = mapping or written.Mapping("", schema, target, ())
    of_source, of_target = identified_labels(forward, inverse, named_labels(asked))
    reading = Lowering(Side.SOURCE, source_labels, source_types, schema, of_source, others)
    writing = Lowering(Side.TARGET, target_labels, target_types, target, of_target, others)
    return reading, writing, rules


def _structure(side: Lowering, has_nulls: bool) -> Iterator[PlainRule]:
    """What holds of any database that can be stored at all."""
    for predicate in side.facts:
        if predicate.is_property:
            yield one_value(predicate)
        if predicate.kind is Kind.EDGE:
            yield one_edge(predicate, predicate)
        if predicate.kind is Kind.EDGE_PROPERTY:
            owners = side.schema.owners_of(predicate.name, of_edges=True)
            edges = [Atom(side.predicate(label, 2), (*numbered("end", 2), X)) for label in owners]
            yield closed([Atom(predicate, (X, Y))], [[edge] for edge in edges])
        # A table's own columns have their constraints in the schema.
        if has_nulls and predicate.kind is not Kind.TABLE:
            for at in range(predicate.arity):
                if at != predicate.identity_position:
                    yield not_null(predicate, at)


def one_value(predicate: Predicate) -> PlainRule:
    other = Variable("z")
    return closed([Atom(predicate, (X, Y)), Atom(predicate, (X, other))], [[equal(Y, other)]])


def one_edge(one: Predicate, other: Predicate) -> PlainRule:
    """An identity belongs to one edge."""
    first, second = numbered("a", 2), numbered("b", 2)
    body = [Atom(one, (*first, X)), Atom(other, (*second, X))]
    if one is not other:
        return closed(body, [])
    return closed(body, [list(map(equal, first, second))])


def not_null(predicate: Predicate, position: int) -> PlainRule:
    terms: list[Term] = list(numbered("c", predicate.arity))
    terms[position] = NULL
    return Rule((Atom(predicate, tuple(terms)),), ())


def _function_atoms(rule: PlainRule) -> list[Atom]:
    return [Atom(one.function, (*one.arguments, one.variable)) for one in rule.head.exists if one.function]


def explanation(predicate: Predicate, reasons: Iterable[Reason]) -> PlainRule:
    """`fact -> reason or reason`, for any fact of the predicate."""
    ends = numbered("end.", predicate.arity)
    alternatives = [[*literals, *map(equal, terms, ends)] for literals, terms in reasons]
    return with_solved_heads(closed([Atom(predicate, ends)], alternatives))
