"""One attempt to show that a mapping has an inverse, ending in a replayed proof or in what stands in its way."""

from __future__ import annotations

from dataclasses import dataclass

from relsim_logic.base import progress
from relsim_logic.base.errors import InputError, OutOfBudget
from relsim_logic.base.limits import Budget
from relsim_logic.checker.proof import Proof
from relsim_logic.language.patterns import Const
from relsim_logic.language.rules import Mapping, copy_rule
from relsim_logic.language.syntax import validation
from relsim_logic.logic import claims
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.confusions import Confusion, nearby_twins
from relsim_logic.mappings.decisions import Broken, Open, decide_all
from relsim_logic.mappings.inversion import Inverter
from relsim_logic.mappings.phrasing import rephrased
from relsim_logic.prover.prover import Prover, Undecided
from relsim_logic.prover.semantics import Semantics


@dataclass(frozen=True)
class Unwritable:
    """The inverse would have to name a constant that no mapping may."""

    constant: Const


@dataclass(frozen=True)
class Attempt:
    """`inverse` is the given or the derived one. It is None only where none could be derived."""

    mapping: Mapping
    given: Mapping | None
    theory: Theory
    inverse: Mapping | None
    outcome: Proof | Broken | Confusion | Open | Unwritable


def attempt_inverse(mapping: Mapping, given: Mapping | None, budget: Budget) -> Attempt:
    if given and not claims.goes_back(mapping, given):
        raise InputError(f"{given.name} does not lead from {mapping.target.name} back to {mapping.source.name}")
    theory = Theory(mapping.source, mapping, inverse=given)
    prover = Prover(theory, budget)
    inverse = given or _derived(mapping, prover)
    if not isinstance(inverse, Mapping):
        return Attempt(mapping, given, theory, None, inverse)
    goals = claims.round_trip_claims(theory, mapping, inverse)
    outcome = decide_all(prover, goals, lambda: claims.of_inverse(mapping, inverse))
    return Attempt(mapping, given, theory, inverse, outcome)


def _derived(mapping: Mapping, prover: Prover) -> Mapping | Confusion | Open | Unwritable:
    inverter, predicates = Inverter(prover.theory), [atom.predicate for atom in prover.theory.named_facts]
    lost_id, undecided = None, None
    for done, predicate in enumerate(predicates):
        progress.report("deriving the inverse", done, len(predicates))
        outcome = inverter.restore(predicate, prover.within(prover.budget.renewed()))
        if isinstance(outcome, Undecided):
            undecided = undecided or Open(None, outcome)
        elif outcome and _loses_only_an_id(prover.semantics.within(prover.budget.renewed()), outcome):
            lost_id = lost_id or outcome  # something worse may be lost elsewhere
        elif outcome:
            return outcome
    if obstacle := lost_id or undecided:
        return obstacle
    carried = {copy_rule(name, 1) for name in mapping.carried_types}
    copies = {copy_rule(label) for label in mapping.source.labels}
    said = [rephrased(rule) for predicate in predicates for rule in inverter.rules[predicate]]
    rules = sorted((rule for rule in said if rule not in carried), key=lambda rule: rule not in copies)
    if constants := validation.unnameable_constants(rules):
        return Unwritable(constants[0])
    return Mapping(f"{mapping.name}-inverse", mapping.target, mapping.source, tuple(rules))


def _loses_only_an_id(semantics: Semantics, found: Confusion) -> bool:
    if found.missing_end is None:
        return False
    try:
        twins = nearby_twins(semantics, found)
    except OutOfBudget:
        return False
    return twins is not None and twins.missing_end is not None
