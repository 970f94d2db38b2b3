"""One attempt to show that a mapping has an inverse, ending in a replayed proof or in what stands in its way."""

from __future__ import annotations

from dataclasses import dataclass

from relsim_logic.base import progress
from relsim_logic.base.errors import InputError, OutOfBudget
from relsim_logic.base.limits import Budget
from relsim_logic.checker.proof import Proof
from relsim_logic.language.patterns import Const
from relsim_logic.language.rules import Mapping, is_plain
from relsim_logic.language.syntax import validation
from relsim_logic.logic import claims
from relsim_logic.logic.lifting import shown
from relsim_logic.logic.mappings import merged_labels
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.confusions import Confusion
from relsim_logic.mappings.decisions import Broken, Open, decide_all
from relsim_logic.mappings.inversion import Inverter
from relsim_logic.mappings.shortening import inverse_mapping
from relsim_logic.mappings.twins import nearby_twins, restored_twins
from relsim_logic.prover.databases import Database
from relsim_logic.prover.prover import Prover, Refuted, Undecided
from relsim_logic.prover.semantics import Semantics

_ROUNDS_FOR_STORAGE = 2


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


def attempt_inverse(mapping: Mapping, given: Mapping | None, budget: Budget, with_conditions: bool = False) -> Attempt:
    """`with_conditions` lets a derived inverse have `not`, `!=`, comparisons and `is invented`."""
    if given:
        require_way_back(mapping, given)
    theory = Theory(mapping.source, mapping, inverse=given)
    prover = Prover(theory, budget)
    inverse = given or _unstorable(prover) or _derived(mapping, prover, with_conditions)
    if not isinstance(inverse, Mapping):
        return Attempt(mapping, given, theory, None, inverse)
    if not given and not (is_plain(mapping) and is_plain(inverse)):
        # The search has lowered rules that the inverse lacks, and the checker would not know their laws.
        theory = Theory(mapping.source, mapping, inverse=inverse)
        prover = Prover(theory, budget)
    goals = claims.round_trip_claims(theory, mapping, inverse)
    outcome = decide_all(prover, goals, lambda: claims.of_inverse(mapping, inverse))
    if isinstance(outcome, Broken) and not given and theory.schema.anonymous:
        twins = _twins_by(inverse, prover.semantics.within(budget.renewed()), outcome.database)
        return Attempt(mapping, given, theory, inverse, twins or outcome)
    return Attempt(mapping, given, theory, inverse, outcome)


def require_way_back(mapping: Mapping, inverse: Mapping) -> None:
    if not claims.goes_back(mapping, inverse):
        raise InputError(f"{inverse.name} does not lead from {mapping.target.name} back to {mapping.source.name}")


def _twins_by(inverse: Mapping, semantics: Semantics, database: Database) -> Confusion | None:
    try:
        restored = semantics.derive(semantics.theory.inverse_rules(inverse), semantics.image(database))
        return restored_twins(semantics, database, restored)
    except OutOfBudget:
        return None


def _unstorable(prover: Prover) -> Broken | None:
    """An image that cannot be stored settles the question before any inverse is sought."""
    for claim in claims.storage_claims(prover.theory):
        outcome = prover.within(prover.budget.renewed()).decide(claim.goal, _ROUNDS_FOR_STORAGE)
        if isinstance(outcome, Refuted):
            return Broken(claim, outcome.database)
    return None


def _derived(mapping: Mapping, prover: Prover, with_conditions: bool) -> Mapping | Confusion | Open | Unwritable:
    inverter = Inverter(prover.theory, with_conditions)
    # A table with anonymous ids comes before those that refer to it, since its rule says what their terms stand for.
    owners = {one.owner for one in mapping.source.anonymous}
    predicates = sorted((atom.predicate for atom in prover.theory.named_facts), key=lambda one: one.name not in owners)
    lost_id, undecided = None, None
    for done, predicate in enumerate(predicates):
        progress.report("deriving the inverse", done, len(predicates))
        outcome = inverter.restore(predicate, prover.within(prover.budget.renewed()))
        if isinstance(outcome, Undecided):
            undecided = undecided or Open(f"finding the rules that restore {shown(predicate)}", outcome)
            if prover.budget.seconds_left < 0:
                break
        elif outcome and _loses_only_an_id(prover.semantics.within(prover.budget.renewed()), outcome):
            lost_id = lost_id or outcome  # something worse may be lost elsewhere
        elif outcome:
            return outcome
    if obstacle := lost_id or undecided:
        return obstacle
    if constants := validation.unnameable_constants(inverter.rules):
        return Unwritable(constants[0])
    try:
        inverse = inverse_mapping(mapping, list(inverter.rules))
    except InputError:  # the text that is refused is our own guess, and not the user's input
        return Open("writing the derived inverse, which has a condition that no rule can state", Undecided())
    # `Theory` would refuse such an inverse as bad input. That is right for a given one, but this is our own guess.
    if merged := merged_labels(mapping, inverse):
        return Open(f"reading {merged[0]} as a set, where the derived inverse copies each parallel edge", Undecided())
    return inverse


def _loses_only_an_id(semantics: Semantics, found: Confusion) -> bool:
    if found.missing_end is None:
        return False
    try:
        twins = nearby_twins(semantics, found)
    except OutOfBudget:
        return False
    return twins is not None and twins.missing_end is not None
