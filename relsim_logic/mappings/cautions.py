"""The warnings of `verify`: what a verdict takes for granted, and where it is true for a poor reason."""

from __future__ import annotations

from collections.abc import Iterator

from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.logic.core import Rule, constants
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.verdicts import Verification
from relsim_logic.prover.prover import Prover

_SHARE_OF_A_TRY = 0.05


def cautions(mapping: Mapping, result: Verification) -> Iterator[str]:
    empty = _forced_empty(mapping.source)
    yield from (f"the constraints force {name} to be empty" for name in empty)
    if result and result.inverse:
        yield from _assumptions(mapping, result.inverse)
    if result.missing:
        for name in _forced_empty(mapping.source.requiring(result.missing)):
            if name not in empty:
                yield f"the missing constraints would force {name} to be empty"
    if result.verdict == "unknown" and any(one.spelled for rule in mapping.rules for one in rule.heads[0].exists):
        yield "no rule can read a value back out of a spelled id, so keep it in a property too, as in n.id = i"
    if result.verdict == "unknown":
        for label in _replaced_labels(mapping):
            yield f"to make a node of each {label} edge, name the edge: (x, {label} as r, y) -> T(r), … with no exists"


def _replaced_labels(mapping: Mapping) -> list[str]:
    """The labels with properties for whose edges a rule invents a node, and whose edges no head carries on."""
    owners = {one.owner for one in mapping.source.properties}
    replaced, carried = set[str](), set[str]()
    for rule in mapping.rules:
        head = rule.heads[0]
        for edge in rule.body:
            if isinstance(edge, p.Edge) and edge.terms[2] in head.free_variables():
                carried.add(edge.label)
        if head.exists:
            replaced.update(p.names_in(rule.body)[0])
    return sorted((replaced & owners) - carried)


def _assumptions(mapping: Mapping, inverse: Mapping) -> Iterator[str]:
    source = mapping.source
    if source.labels and not source.types and mapping.target.types:
        yield f"{source.name} has no 'types' line, so types that it does not name are not covered"
    if mapping.passes_others and source.anonymous_columns:
        yield f"a table that {source.name} does not declare must not refer to an anonymous column; --data checks that"
    if any(isinstance(one, p.Invented) for rule in (*mapping.rules, *inverse.rules) for one in rule.body):
        yield "the proof takes it that no id of the source starts with _:; --data checks that"


def _forced_empty(schema: Schema) -> list[str]:
    """The labels and types of which no legal database has a fact, as far as a quick try shows."""
    if Budget().seconds_left < 0:
        return []
    theory = Theory(schema)
    can_deny = bool(schema.wide_groups) or not all(rule.heads for rule in theory.constraints)
    if not can_deny and not constants(theory.constraints):
        return []  # nothing can be contradicted
    prover, empty = Prover(theory, Budget(_SHARE_OF_A_TRY)), []
    for atom in theory.named_facts:
        if prover.within(prover.budget.renewed()).proves(Rule((atom,), ())):
            empty.append(atom.predicate.name)
    return empty
