"""What has to be shown for each kind of `yes`. The prover and the checker each make their own from the rules.

A claim is a rule that must hold in every legal database together with its image.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

from relsim_logic.base.errors import InputError
from relsim_logic.base.names import unused_name
from relsim_logic.language import patterns as p
from relsim_logic.language import rules as written
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.logic.conditions import compared_are_numbers
from relsim_logic.logic.core import Head, Kind, PlainRule, Predicate, Rule
from relsim_logic.logic.lowering import Lowering
from relsim_logic.logic.mappings import SHARED, lower_mapping, may_be_null
from relsim_logic.logic.renaming import Decoded, Decoder
from relsim_logic.logic.theory import Theory, explanation, not_null, one_edge, one_value


class Purpose(Enum):
    HOLDS = auto()
    NOTHING_LOST = auto()
    NOTHING_GAINED = auto()
    CAN_BE_STORED = auto()
    CAN_BE_RUN = auto()
    # This only completes a proof. A database on which it fails may still come back as it was.
    RENAMING = auto()


@dataclass(frozen=True)
class Claim:
    """`title` finds its derivation in a proof."""

    title: str
    goal: PlainRule
    purpose: Purpose = Purpose.HOLDS

    @property
    def restores(self) -> Predicate | None:
        """The predicate of which it says that no fact is lost."""
        return self.goal.body[0].predicate if self.purpose is Purpose.NOTHING_LOST else None

    @property
    def subject(self) -> str:
        """What a message calls it."""
        return self.goal.origin.title if self.goal.origin and self.purpose is Purpose.HOLDS else self.title


@dataclass(frozen=True)
class Question:
    """The answer is `yes` if every claim follows from the theory."""

    theory: Theory
    claims: list[Claim]


def of_inverse(mapping: Mapping, inverse: Mapping, other_types: bool = True) -> Question:
    if not goes_back(mapping, inverse):
        raise InputError(f"{inverse.name} does not lead from {mapping.target.name} back to {mapping.source.name}")
    theory = Theory(mapping.source, mapping, inverse=inverse, other_types=other_types)
    return Question(theory, round_trip_claims(theory, mapping, inverse))


def round_trip_claims(theory: Theory, mapping: Mapping, inverse: Mapping) -> list[Claim]:
    """The round trip gives the database back if it loses no fact, and no rule of the inverse gains one.

    A type that nothing names gets no claim, and `verify` warns where such types do not follow their nodes.
    """
    copied = _only_copied_types(mapping, inverse)
    rules = [*inverse.rules, *(written.copy_rule(name, 1) for name in inverse.carried_types if name not in copied)]
    if mapping.source.anonymous_types:
        # What passes through unnamed keeps its ids, so a node that it may touch cannot be renamed.
        others = [one for one in theory.target.facts if one.kind is Kind.OTHERS]
        rules += [written.copy_rule(one.name, one.arity) for one in others]
    groups, decoder = theory.inverse_groups(rules), Decoder(theory)
    decoded = [decoder.decoded(group) for group in groups]
    claims = [*storage_claims(theory), *_claims_of_numbers(theory, rules), *_claims_of_loss(theory, decoded, copied)]
    for number, group in enumerate(decoded, 1):
        for rule in group.rules:
            claims.append(Claim(f"rule {number} gains nothing", nothing_gained(rule), Purpose.NOTHING_GAINED))
    claims += [Claim(title, goal, Purpose.RENAMING) for title, goal in decoder.claims(groups, decoded)]
    return _with_distinct_titles(claims)


def _claims_of_numbers(theory: Theory, inverse: Sequence[written.Rule]) -> Iterator[Claim]:
    for rule in lower_mapping(inverse, theory.target, theory.source):
        for goal in compared_are_numbers(rule):
            yield Claim("the inverse compares only numbers", goal, Purpose.CAN_BE_RUN)


def _claims_of_loss(theory: Theory, inverse: Iterable[Decoded], copied_types: set[str]) -> Iterator[Claim]:
    writers = defaultdict(list)
    for group in inverse:
        for rule in group.rules:
            for predicate in dict.fromkeys(atom.predicate for atom in rule.head.atoms):
                writers[predicate].append(rule)
    for predicate, _ in theory.named_facts:
        if _called(predicate) != "type" or predicate.name not in copied_types:
            title = f"{_called(predicate)} {predicate.name} is not lost"
            yield Claim(title, nothing_lost(predicate, writers[predicate]), Purpose.NOTHING_LOST)


def _called(predicate: Predicate) -> str:
    if predicate.kind is Kind.STORED:
        return "label" if predicate.arity == 2 else "type"
    return "label" if predicate.kind is Kind.EDGE else predicate.kind.name.lower().replace("_", " ")


def _with_distinct_titles(claims: Iterable[Claim]) -> list[Claim]:
    seen: Counter[str] = Counter()
    result = []
    for claim in claims:
        seen[claim.title] += 1
        times = seen[claim.title]
        result.append(claim if times == 1 else replace(claim, title=f"{claim.title} ({times})"))
    return result


def storage_claims(theory: Theory) -> list[Claim]:
    """An image can be stored unless it has two values for a property, one identity on two edges, or a stray null."""
    goals: list[tuple[str, PlainRule]] = []
    shared = []
    for predicate, producers in theory.producers.items():
        if predicate.is_property:
            goals.append((f"nothing gets two values for {predicate.name}", one_value(predicate)))
        # Any other identity is a function of one label's edge or of its ends.
        inventions = (one for rule, _ in producers for one in rule.head.exists)
        if predicate.kind is Kind.EDGE and any(SHARED in one.arguments for one in inventions):
            shared.append(predicate)
            goals += [("no two edges get one identity", one_edge(predicate, other)) for other in shared]
        for at in range(predicate.arity):
            may_have = any(may_be_null(atom.terms[at], rule, theory.source) for rule, atom in producers)
            if may_have and not theory.target.allows_null(predicate, at):
                place = f".{predicate.columns[at]}" if predicate.kind is Kind.TABLE else ""
                goals.append((f"{predicate.name}{place} gets no null", not_null(predicate, at)))
    return _with_distinct_titles(Claim(title, goal, Purpose.CAN_BE_STORED) for title, goal in goals)


def _only_copied_types(mapping: Mapping, inverse: Mapping) -> set[str]:
    """Between schemas that declare no types, a type that no rule writes is only copied, and needs no claim.

    That is not so of a type that has properties, since its copy brings those along.
    """
    if not mapping.keeps_annotations or mapping.source.anonymous_types:
        return set()
    conclusions = (atom for rule in (*mapping.rules, *inverse.rules) for atom in rule.heads[0].atoms)
    bare = {name for name in mapping.carried_types if not mapping.source.properties_of(name)}
    return bare.difference(p.names_in(conclusions)[1])


def invents(rule: PlainRule) -> bool:
    """Does a fact that the rule writes hold an invented node?"""
    return any(term in rule.head.invented for atom in rule.head.atoms for term in atom.terms)


def nothing_gained(rule: PlainRule) -> PlainRule:
    """A rule of the inverse writes only facts of the source. One that invents a node must therefore never apply."""
    if invents(rule):
        return Rule(rule.body, ())
    return Rule(rule.body, (Head(rule.head.atoms),))


def nothing_lost(predicate: Predicate, inverse: Iterable[PlainRule]) -> PlainRule:
    """Each fact of one label or type is written by a rule of the inverse."""
    rules = [rule for rule in inverse if not invents(rule)]
    reasons = [(rule.body, atom.terms) for rule in rules for atom in rule.head.atoms if atom.predicate is predicate]
    return explanation(predicate, reasons)


def of_implication(schema: Schema, rules: Sequence[written.Rule]) -> Question:
    theory = Theory(schema, claims=rules)
    return _of_constraints(theory, rules, theory.source)


def of_target(mapping: Mapping, some: Sequence[written.Rule] | None = None) -> Question:
    """About all of `target_rules`, or only `some`."""
    theory = Theory(mapping.source, mapping)
    return _of_constraints(theory, list(target_rules(mapping)) if some is None else some, theory.target)


def target_rules(mapping: Mapping) -> Iterator[written.Rule]:
    """The rules that every image must be shown to obey."""
    yield from mapping.target.narrow_constraints
    if mapping.target.wide_groups:
        theory = Theory(mapping.source, mapping)
        for group in mapping.target.wide_groups:
            yield from pairs_to_show(theory, group)


def pairs_to_show(theory: Theory, group: Sequence[str]) -> Iterator[written.Rule]:
    """The rules of a `disjoint` line of the target, but for those between types that the source keeps apart."""
    shown = _kept_apart_by_source(theory, group)
    for name in [name for name in group if name not in shown]:
        yield from (written.disjoint_pair(other, name) for other in shown)
        shown.append(name)


def _kept_apart_by_source(theory: Theory, names: Sequence[str]) -> list[str]:
    """As many of these types of the target as come from different types of one wide `disjoint` line of the source."""
    origins = {name: _origin(theory, theory.target.predicate(name, 1)) for name in names}
    most: list[str] = []
    for line in map(set, theory.disjointness.groups):
        # One name for each origin, since two types that come from the same one may well overlap.
        by_origin = {origin: name for name, origin in origins.items() if origin in line}
        most = max(most, list(by_origin.values()), key=len)
    return most


def _origin(theory: Theory, predicate: Predicate) -> Predicate | None:
    """A type of the source that each node of this type of the target has, as the one rule that writes it shows."""
    producers = theory.producers.get(predicate, [])
    if len(producers) != 1:
        return None
    rule, conclusion = producers[0]
    of_node = (atom.predicate for atom in rule.body if atom.terms == conclusion.terms)
    return next((one for one in of_node if one in theory.disjointness.groups_of), None)


def _of_constraints(theory: Theory, rules: Sequence[written.Rule], side: Lowering) -> Question:
    claims = []
    for number, rule in enumerate(rules, 1):
        # A rule that can never apply holds everywhere.
        if goal := theory.lower_constraint(rule, side):
            claims.append(Claim(f"rule {number} holds", goal))
    return Question(theory, claims)


def goes_back(mapping: Mapping, inverse: Mapping) -> bool:
    """Does `inverse` lead from the mapping's target to its source?"""
    return same_names(inverse.source, mapping.target) and same_names(inverse.target, mapping.source)


def same_names(one: Schema, other: Schema) -> bool:
    """Do the schemas allow the same labels, types, tables and properties, and call the same ids anonymous?"""

    def names(schema: Schema) -> tuple[object, ...]:
        graph = set(schema.labels), set(schema.types), set(schema.fact_types), schema.open
        properties = {(one.owner, frozenset(one.names)) for one in schema.properties}
        return *graph, set(schema.tables), properties, set(schema.anonymous_types), schema.anonymous_columns

    return names(one) == names(other)


def beyond_reasoning(rule: written.Rule) -> str | None:
    """What keeps a rule of a program from being read as a constraint, if anything does."""
    if any(map(p.computes, rule.literals())):
        return "arithmetic and functions"
    if any(isinstance(term, p.Aggregate) for literal in rule.literals() for term in literal.terms):
        return "aggregates"
    if any(map(p.is_order, rule.body)):
        return "numeric comparisons"
    # A derivation shows only that some node exists, and never that it has this name.
    if any(one.function is not None for head in rule.heads for one in head.exists):
        return "named terms"
    return None


def program_as_schema(rules: Sequence[written.Rule], claims: Sequence[written.Rule]) -> Schema:
    """A program's rules as constraints. Refuses a rule or a claim that is no constraint.

    A program does not list its relations, so `!a` and `()` also range over those that it does not name.
    One more label stands for those of two columns, and the lack of a `types` line allows those of one.
    """
    for rule in (*rules, *claims):
        if feature := beyond_reasoning(rule):
            raise InputError(f"the reasoner does not handle {feature}, as in: {rule}")
        # The laws say that no stored node is invented, but a program stores the nodes that it invents.
        if any(isinstance(literal, p.Invented) for literal in rule.body):
            raise InputError(f"'is invented' is for mappings, and not for programs, as in: {rule}")
    labels = p.names_in(literal for rule in (*rules, *claims) for literal in rule.literals())[0]
    return Schema("the program", (*labels, unused_name("other", labels)), rules=tuple(rules))
