"""`verify`: does a mapping lose anything?"""

from __future__ import annotations

import shlex
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache

from relsim_logic.base import limits
from relsim_logic.base.errors import LimitError, ViolationError
from relsim_logic.base.limits import Budget
from relsim_logic.language.rules import Mapping, Rule, Schema
from relsim_logic.language.syntax import admission
from relsim_logic.logic import claims
from relsim_logic.logic.theory import Theory, constants_of
from relsim_logic.mappings import evidence
from relsim_logic.mappings.attempts import Attempt, Proved
from relsim_logic.mappings.composition import round_trip_constraints
from relsim_logic.mappings.decisions import Counterexample, Undecided, decide_all
from relsim_logic.mappings.missing import missing_constraints
from relsim_logic.mappings.verdicts import Verdict, Verification
from relsim_logic.prover.certificates import inverse_document
from relsim_logic.prover.prover import Prover

# What follows the verdict gets a budget of its own, so that it can never cost the verdict.
_SIDE_SHARE = 0.25


def verify(mapping: Mapping, inverse: Mapping | None = None) -> Verification:
    """Prove that the mapping can be undone, by `inverse` if one is given, or show that it cannot."""
    admission.require_mapping(mapping)
    if inverse:
        admission.require_mapping(inverse)
    attempt = Attempt(mapping, inverse, Budget())
    try:
        outcome = attempt.outcome
    except LimitError as error:
        result = Verification("unknown", unknown_reason(error))
    else:
        if isinstance(outcome, Proved):
            result = _yes(attempt, outcome)
        else:
            result = evidence.explained(attempt, outcome, _SIDE_SHARE)
            result = replace(result, missing=tuple(missing_constraints(attempt, Budget(_SIDE_SHARE))))
    target, empty = target_verdict(mapping), _empty_labels(mapping.source)
    warnings = [f"the constraints force {name} to be empty" for name in empty]
    if result.missing:
        stricter = _empty_labels(replace(mapping.source, rules=mapping.source.rules + result.missing))
        warnings += [
            f"the missing constraints would force {name} to be empty" for name in stricter if name not in empty
        ]
    return replace(
        result, target=target.verdict, target_reason=target.reason,
        target_counterexample=target.counterexample, warnings=tuple(warnings),
    )  # fmt: skip


def unknown_reason(error: LimitError) -> str:
    nodes = limits.current().max_nodes
    return f"{error.cause}; {error.hint}. Counterexamples are sought among at most {nodes} nodes (--max-nodes)."


def _yes(attempt: Attempt, proved: Proved) -> Verification:
    mapping = attempt.mapping
    how = f"{proved.inverse.name} undoes {mapping.name}" if attempt.given else f"{mapping.name} can be undone"
    reason = f"{how} on every database that obeys {mapping.source.name}."
    result = Verification(
        "yes", reason, inverse=proved.inverse, proof=inverse_document(mapping, proved.inverse, proved.proof)
    )
    with suppress(LimitError):
        sigma, star = round_trip_constraints(attempt.theory, proved.inverse, Budget(_SIDE_SHARE))
        result = replace(result, sigma=tuple(sigma), sigma_star=tuple(star))
    return result


@lru_cache(maxsize=64)
def inverse_of(mapping: Mapping) -> Mapping:
    """The proved inverse, for the jobs that cannot do without one."""
    admission.require_mapping(mapping)
    outcome = Attempt(mapping, None, Budget()).outcome
    if not isinstance(outcome, Proved):
        command = f"relsim verify RULES --mapping {shlex.quote(mapping.name)}"
        hint = f"`{command}` shows what it loses, and the constraints that would mend that"
        raise ViolationError(f"the mapping {mapping.name} is not invertible", hint)
    return outcome.inverse


def target_verdict(mapping: Mapping) -> Verdict:
    """Does the image of every legal database obey the target's constraints?"""
    admission.require_mapping(mapping)
    constraints = mapping.target.constraints
    answer = decide_all(lambda: claims.of_target(mapping), len(constraints), Budget(_SIDE_SHARE))
    if isinstance(answer, Counterexample):
        return Verdict("no", f"an image can violate '{constraints[answer.position].title}'.", answer.rows)
    if isinstance(answer, Undecided):
        return Verdict("unknown", f"for '{constraints[answer.position].title}', {unknown_reason(answer.error)}")
    return Verdict("yes", f"every image obeys {mapping.target.name}.")


def _empty_labels(schema: Schema) -> list[str]:
    theory, empty = Theory(schema), []
    if any(not rule.heads for rule in theory.constraints) or constants_of(theory.constraints):
        prover = Prover(theory, Budget(_SIDE_SHARE / 5))
        for fact in schema.generic_facts():
            prover.budget.next_question()
            with suppress(LimitError):
                empty += [fact.relation] * prover.proves(Rule((theory.source.atom(fact),), ()))
    return empty
