"""The labels that a schema's other labels define exactly."""

from __future__ import annotations

from contextlib import suppress

from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Schema, X, Y
from relsim_logic.logic.lowering import relation_of
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.composition import converse
from relsim_logic.mappings.letters import premises, substituted
from relsim_logic.mappings.unfolding import Case
from relsim_logic.prover.homomorphisms import as_facts
from relsim_logic.prover.prover import Prover

_SHARE_OF_LIMITS = 0.02


def definitions(schema: Schema) -> dict[str, p.Pattern]:
    """For each defined label, a pattern over undefined ones that has a path exactly where it has an edge."""
    theory = Theory(schema)
    prover = Prover(theory, Budget(_SHARE_OF_LIMITS))
    # A label's edges can be shown to have reasons only if some constraint starts from one alone.
    explained = {
        relation_of(name) for rule in theory.constraints if len(rule.body) == 1 for name, _ in as_facts(rule.body)
    }
    found: dict[str, p.Pattern] = {}
    for label in (label for label in reversed(schema.labels) if label in explained):
        fact = theory.source.atom(p.Atom(label, (X, Y)))
        reasons = [
            rule
            for rule in theory.constraints
            if len(rule.heads) == 1 and not rule.heads[0].exists
            if fact.relation in dict(as_facts(rule.heads[0].atoms)).keys() - dict(as_facts(rule.body)).keys()
        ]
        cases = [Case(tuple(as_facts(rule.body)), tuple(as_facts(rule.heads[0].atoms))) for rule in reasons]
        prover.budget = Budget(_SHARE_OF_LIMITS)
        with suppress(LimitError):
            if reasons and prover.proves(converse(fact, cases)):
                meaning = spelled_out(premises(theory, fact.relation, reasons), schema, found)
                if label not in p.mentioned(meaning)[0]:
                    found = {name: spelled_out(old, schema, {label: meaning}) for name, old in found.items()}
                    found[label] = meaning
    return found


def spelled_out(pattern: p.Pattern, schema: Schema, defined: dict[str, p.Pattern]) -> p.Pattern:
    def meaning(letter: p.Label | p.TypeTest) -> p.Pattern:
        return defined.get(letter.name, letter) if isinstance(letter, p.Label) else letter

    return substituted(pattern, schema.labels, meaning)
