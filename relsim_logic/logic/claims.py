"""What has to be shown for each kind of `yes`. The prover and the checker each make their own from the rules."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Rule, Schema
from relsim_logic.logic.lowering import Lowering
from relsim_logic.logic.theory import Theory, unused_name


@dataclass(frozen=True)
class Claims:
    """Lowered rules by their titles, each of which must follow from the theory."""

    theory: Theory
    goals: dict[str, Rule]


def of_inverse(mapping: Mapping, inverse: Mapping, annotated: bool = True) -> Claims:
    theory = Theory(mapping.source, mapping, annotated=annotated)
    return Claims(theory, theory.obligations(inverse))


def of_implication(schema: Schema, rules: Sequence[Rule]) -> Claims:
    theory = Theory(schema, claims=rules)
    return _of_constraints(theory, rules, theory.source)


def of_target(mapping: Mapping) -> Claims:
    theory = Theory(mapping.source, mapping)
    return _of_constraints(theory, mapping.target.constraints, theory.target)


def _of_constraints(theory: Theory, rules: Sequence[Rule], side: Lowering) -> Claims:
    lowered = {title_of(number): theory.lower_constraint(rule, side) for number, rule in enumerate(rules, 1)}
    return Claims(theory, {title: goal for title, goal in lowered.items() if goal})


def title_of(number: int) -> str:
    return f"rule {number} holds"


def goes_back(mapping: Mapping, inverse: Mapping) -> bool:
    """Does `inverse` lead from the mapping's target to its source?"""
    return same_names(inverse.source, mapping.target) and same_names(inverse.target, mapping.source)


def same_names(one: Schema, other: Schema) -> bool:
    """Do the schemas have the same labels and types, and do both or neither allow other types?"""

    def names(schema: Schema) -> tuple[set[str], set[str], set[str]]:
        return set(schema.labels), set(schema.types), set(schema.fact_types)

    return names(one) == names(other)


def program_as_schema(rules: Sequence[Rule], claims: Sequence[Rule]) -> Schema:
    """A program's rules as constraints, over the relations that they and the claims name."""
    labels, types = p.names_in(literal for rule in (*rules, *claims) for literal in rule.literals())
    # A program does not list its relations, so `!a` and `()` also range over those that it does not name.
    other = unused_name("other", labels + types)
    return Schema("the program", (*labels, other), tuple(types), rules=tuple(rules))
