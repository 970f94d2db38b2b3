"""The labels that a schema's other labels define exactly."""

from __future__ import annotations

from contextlib import suppress

from relsim_logic.base.errors import Inexpressible
from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Schema
from relsim_logic.logic.core import PlainRule, Predicate
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.letters import where_written, with_letters
from relsim_logic.mappings.round_trips import only_if_derived
from relsim_logic.prover.prover import Prover

_SHARE_OF_LIMITS = 0.02


def definitions(schema: Schema) -> dict[str, p.Pattern]:
    """For each defined label, a pattern over undefined ones that has a path exactly where it has an edge."""
    theory = Theory(schema)
    # A label's edges can be shown to have reasons only if some constraint starts from one alone.
    explained = {rule.body[0].predicate for rule in theory.constraints if len(rule.body) == 1}
    candidates = {}
    for label in reversed(schema.labels):
        predicate = theory.source.predicate(label, 2)
        if predicate in explained and (reasons := [rule for rule in theory.constraints if _derives(rule, predicate)]):
            candidates[predicate] = reasons
    if not candidates:
        return {}
    prover, found = Prover(theory, Budget()), dict[str, p.Pattern]()
    for predicate, reasons in candidates.items():
        goal = only_if_derived(predicate, reasons)
        if prover.within(Budget(_SHARE_OF_LIMITS)).proves(goal):
            with suppress(Inexpressible):
                label, meaning = predicate.name, spelled_out(where_written(predicate, reasons), schema, found)
                if label not in p.mentioned(meaning)[0]:
                    found = {name: spelled_out(old, schema, {label: meaning}) for name, old in found.items()}
                    found[label] = meaning
    return found


def _derives(rule: PlainRule, predicate: Predicate) -> bool:
    """Does the rule conclude facts of the predicate from others alone, with no choice?"""
    if len(rule.heads) != 1 or rule.head.exists or any(atom.predicate is predicate for atom in rule.body):
        return False
    return any(atom.predicate is predicate for atom in rule.head.atoms)


def spelled_out(pattern: p.Pattern, schema: Schema, defined: dict[str, p.Pattern]) -> p.Pattern:
    def meaning(letter: p.Label | p.TypeTest) -> p.Pattern:
        return defined.get(letter.name, letter) if isinstance(letter, p.Label) else letter

    return with_letters(pattern, schema.labels, meaning)
