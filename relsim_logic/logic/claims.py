"""What has to be shown for each kind of `yes`. The prover and the checker each make their own from the rules.

A claim is a rule that must hold in every legal database together with its image.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from relsim_logic.base.errors import InputError
from relsim_logic.base.names import unused_name
from relsim_logic.language import patterns as p
from relsim_logic.language import rules as written
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.logic.core import Head, PlainRule, Predicate, Rule
from relsim_logic.logic.lowering import Lowering
from relsim_logic.logic.theory import Theory, explanation


@dataclass(frozen=True)
class Claim:
    """`title` finds its derivation in a proof. `restores` is the label or type of which it says that none is lost."""

    title: str
    goal: PlainRule
    restores: Predicate | None = None

    @property
    def subject(self) -> str:
        """What a message calls it."""
        return self.goal.origin.title if self.goal.origin else self.title


@dataclass(frozen=True)
class Question:
    """The answer is `yes` if every claim follows from the theory."""

    theory: Theory
    claims: list[Claim]


def of_inverse(mapping: Mapping, inverse: Mapping, other_types: bool = True) -> Question:
    if not goes_back(mapping, inverse):
        raise InputError(f"{inverse.name} does not lead from {mapping.target.name} back to {mapping.source.name}")
    theory = Theory(mapping.source, mapping, other_types=other_types)
    return Question(theory, round_trip_claims(theory, mapping, inverse))


def round_trip_claims(theory: Theory, mapping: Mapping, inverse: Mapping) -> list[Claim]:
    """The round trip gives the database back if it loses no fact, and no rule of the inverse gains one.

    A type that nothing names gets no claim, and `verify` warns where such types do not follow their nodes.
    """
    copied = _only_copied_types(mapping, inverse)
    rules = [*inverse.rules, *(written.copy_rule(name, 1) for name in inverse.carried_types if name not in copied)]
    gains, writers = [], defaultdict(list)
    for number, one in enumerate(rules, 1):
        if rule := theory.lower_inverse(one):
            gains.append(Claim(f"rule {number} gains nothing", nothing_gained(rule)))
            for predicate in dict.fromkeys(atom.predicate for atom in rule.head.atoms):
                writers[predicate].append(rule)
    losses = []
    for predicate, _ in theory.named_facts:
        kind = "label" if predicate.arity == 2 else "type"
        if kind == "label" or predicate.name not in copied:
            goal = nothing_lost(predicate, writers[predicate])
            losses.append(Claim(f"{kind} {predicate.name} is not lost", goal, predicate))
    return losses + gains


def _only_copied_types(mapping: Mapping, inverse: Mapping) -> set[str]:
    """Between schemas that declare no types, a type that no rule writes is only copied, and needs no claim."""
    if not mapping.keeps_annotations:
        return set()
    conclusions = (atom for rule in (*mapping.rules, *inverse.rules) for atom in rule.heads[0].atoms)
    return set(mapping.carried_types).difference(p.names_in(conclusions)[1])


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


def of_target(mapping: Mapping) -> Question:
    theory = Theory(mapping.source, mapping)
    return _of_constraints(theory, mapping.target.constraints, theory.target)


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
    """Do the schemas have the same labels and types, and do both or neither allow other types?"""

    def names(schema: Schema) -> tuple[set[str], set[str], set[str]]:
        return set(schema.labels), set(schema.types), set(schema.fact_types)

    return names(one) == names(other)


def program_as_schema(rules: Sequence[written.Rule], claims: Sequence[written.Rule]) -> Schema:
    """A program's rules as constraints.

    A program does not list its relations, so `!a` and `()` also range over those that it does not name.
    One more label stands for those of two columns, and the lack of a `types` line allows those of one.
    """
    labels = p.names_in(literal for rule in (*rules, *claims) for literal in rule.literals())[0]
    return Schema("the program", (*labels, unused_name("other", labels)), rules=tuple(rules))
