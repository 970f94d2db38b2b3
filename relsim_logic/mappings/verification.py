"""`verify`: does a mapping lose anything?"""

from __future__ import annotations

import shlex
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import islice
from typing import assert_never

from relsim_logic.base.errors import Inexpressible, InputError, LimitError, OutOfBudget, ViolationError
from relsim_logic.base.limits import Budget, one_deadline
from relsim_logic.checker.proof import Proof
from relsim_logic.language.rules import Mapping
from relsim_logic.language.syntax import admission
from relsim_logic.logic import claims
from relsim_logic.mappings import evidence
from relsim_logic.mappings.advice.mends import mends
from relsim_logic.mappings.advice.missing import Violations, missing_constraints
from relsim_logic.mappings.attempts import Attempt, Unwritable, attempt_inverse
from relsim_logic.mappings.cautions import cautions
from relsim_logic.mappings.confusions import Confusion
from relsim_logic.mappings.decisions import Broken, Open, answer, counterexample_rows
from relsim_logic.mappings.documents import inverse_document
from relsim_logic.mappings.null_patterns import TooManyNullPatterns
from relsim_logic.mappings.round_trips import round_trip_constraints
from relsim_logic.mappings.verdicts import Verdict, Verification

# What follows the verdict gets a budget of its own, from the time that is left, so that it never costs the verdict.
_SIDE_SHARE = 0.25
_SHARE_FOR_CONDITIONS = 0.5
_CLAIMS_AT_A_TIME = 2000


def bare_verdict(mapping: Mapping) -> str:
    """The verdict of `verify`, without the search for advice."""
    admission.require_mapping(mapping)
    _, result = _decided(attempt_inverse(mapping, None, Budget()), plain=False)
    return result.verdict


@one_deadline()
def verify(
    mapping: Mapping, inverse: Mapping | None = None, *, plain: bool = False, violations: Violations | None = None
) -> Verification:
    """Prove that the mapping can be undone, by `inverse` if one is given, or show that it cannot.

    With `plain`, the question is whether an inverse without conditions exists. `violations` counts how often
    some data breaks a constraint, so that `missing` can prefer those which it obeys.
    """
    admission.require_mapping(mapping)
    if inverse:
        admission.require_mapping(inverse)
    attempt, result = _decided(attempt_inverse(mapping, inverse, Budget()), plain)
    if not result and result.counterexample is not None and _can_be_mended(attempt) and _has_time():
        result = _advised(result, attempt, plain, cache(violations) if violations else None)
    target = target_verdict(mapping)
    return replace(
        result,
        target=target.verdict,
        target_reason=target.reason,
        target_counterexample=target.counterexample,
        warnings=tuple(cautions(mapping, result)),
    )


def _can_be_mended(attempt: Attempt) -> bool:
    if isinstance(attempt.outcome, Broken) and attempt.outcome.claim.purpose is claims.Purpose.CAN_BE_RUN:
        return False
    # No constraint can forbid what an open schema allows.
    return attempt.mapping.passes_others or not attempt.mapping.source.open


def _has_time() -> bool:
    """Merely to set a search up takes seconds on a large schema, so none is begun after the deadline."""
    return Budget().seconds_left > 0


def _advised(result: Verification, attempt: Attempt, plain: bool, violations: Violations | None) -> Verification:
    if not attempt.given:
        found, mended = mends(attempt, Budget(_SIDE_SHARE), plain)
        result = replace(result, mends=tuple(mend.sentence for mend in found), mended=mended)
        if any(mend.replaces_constraints for mend in found):
            return result
    may_empty = not result.mends
    missing = tuple(missing_constraints(attempt, Budget(_SIDE_SHARE), plain, violations, may_empty))
    return replace(result, missing=missing, missing_violations=tuple(map(violations, missing)) if violations else None)


def _decided(attempt: Attempt, plain: bool) -> tuple[Attempt, Verification]:
    """An inverse with conditions is sought only where the first attempt has found no plain one, and no twins either."""
    mapping, result = attempt.mapping, _verdict(attempt)
    conditions_may_help = result.verdict == "unknown" or result.twins is False
    if attempt.given or plain or not conditions_may_help:
        return attempt, result
    if result.verdict == "unknown" and not _has_time():
        return attempt, result
    second = attempt_inverse(mapping, None, Budget(_SHARE_FOR_CONDITIONS), with_conditions=True)
    with_conditions = _verdict(second)
    if with_conditions.verdict != "unknown":
        return second, with_conditions
    if isinstance(stop := second.outcome, Open) and isinstance(limit := stop.outcome.limit, TooManyNullPatterns):
        return second, Verification("unknown", f"in {stop.task}, {limit.cause}; {limit.hint}.")
    if result.verdict == "no":
        return attempt, evidence.as_unknown(result, mapping)
    return attempt, result


def _verdict(attempt: Attempt) -> Verification:
    match outcome := attempt.outcome:
        case Proof():
            assert attempt.inverse
            return _yes(attempt, attempt.inverse, outcome)
        case Broken():
            return evidence.of_broken_claim(attempt, outcome, Budget(_SIDE_SHARE))
        case Confusion():
            return evidence.of_confusion(attempt, evidence.with_twins(attempt.theory, outcome, Budget(_SIDE_SHARE)))
        case Open():
            return Verification("unknown", str(outcome))
        case Unwritable():
            raise _refusal(attempt.mapping, outcome)
        case _:
            assert_never(outcome)


def _refusal(mapping: Mapping, outcome: Unwritable) -> InputError:
    cause = f"the inverse of {mapping.name} would have to name {outcome.constant}, and a mapping cannot"
    return InputError(cause, f"use an id in {mapping.source.name} that is not empty and does not start with _:")


def _yes(attempt: Attempt, inverse: Mapping, proof: Proof) -> Verification:
    mapping = attempt.mapping
    how = f"{inverse.name} undoes {mapping.name}" if attempt.given else f"{mapping.name} can be undone"
    reason = f"{how} on every database that obeys {mapping.source.name}."
    if not mapping.source.has_columns:
        reason += " Properties and parallel edges are not covered."
    result = Verification("yes", reason, inverse=inverse, proof=inverse_document(mapping, inverse, proof))
    if not _has_time():
        return result
    with suppress(OutOfBudget, Inexpressible):  # the verdict stands without σ
        sigma, star = round_trip_constraints(attempt.theory, inverse, Budget(_SIDE_SHARE))
        result = replace(result, sigma=sigma, sigma_star=star)
    return result


@lru_cache(maxsize=64)
def inverse_of(mapping: Mapping) -> Mapping:
    """The proved inverse, for the jobs that cannot do without one."""
    admission.require_mapping(mapping)
    attempt = attempt_inverse(mapping, None, Budget())
    if isinstance(attempt.outcome, Proof) and attempt.inverse:
        return attempt.inverse
    _, result = _decided(attempt, plain=False)
    if result.inverse:
        return result.inverse
    if result.verdict == "unknown":
        raise LimitError(f"it is not known whether {mapping.name} is invertible: {result.reason}")
    command = f"relsim verify RULES --mapping {shlex.quote(mapping.name)}"
    hint = f"`{command}` shows what it loses, and the constraints that would mend that"
    raise ViolationError(f"the mapping {mapping.name} is not invertible", hint)


def target_verdict(mapping: Mapping) -> Verdict:
    """Does the image of every legal database obey the target's constraints?"""
    is_constrained = mapping.target.wide_groups or mapping.target.narrow_constraints
    if is_constrained and not _has_time():
        return Verdict("unknown", f"no time was left for the constraints of {mapping.target.name}; raise --timeout.")
    admission.require_mapping(mapping)
    budget, waiting = Budget(_SIDE_SHARE), claims.target_rules(mapping)
    # A wide `disjoint` line may leave half a million rules, and the time may end long before they do.
    while some := list(islice(waiting, _CLAIMS_AT_A_TIME)):
        theory, outcome = answer(partial(claims.of_target, mapping, some), budget)
        if isinstance(outcome, Broken):
            rows = counterexample_rows(theory, outcome, Budget(_SIDE_SHARE))
            return Verdict("no", f"an image can violate '{outcome.claim.subject}'.", rows)
        if isinstance(outcome, Open):
            return Verdict("unknown", str(outcome))
    return Verdict("yes", f"every image obeys {mapping.target.name}.")
