"""Deciding a list of claims at once. A proof leaves here only after the checker has replayed it."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import Budget
from relsim_logic.checker.replay import confirm
from relsim_logic.language.rules import Rule
from relsim_logic.logic.claims import Claims, title_of
from relsim_logic.mappings.evidence import naming
from relsim_logic.mappings.verdicts import Rows
from relsim_logic.prover.certificates import Proof, proof_of
from relsim_logic.prover.databases import Database, shrunk
from relsim_logic.prover.prover import Prover
from relsim_logic.prover.tableau import Derivation


@dataclass(frozen=True)
class Counterexample:
    position: int
    rows: Rows


@dataclass(frozen=True)
class Undecided:
    position: int
    error: LimitError


def decide_all(make_claims: Callable[[], Claims], count: int, budget: Budget) -> Proof | Counterexample | Undecided:
    """The claims are made twice, so that the checker shares no state with the prover."""
    claims = make_claims()
    prover, derivations, undecided = Prover(claims.theory, budget), {}, None
    for position in range(count):
        title = title_of(position + 1)
        if title not in claims.goals:
            continue
        budget.next_question()
        try:
            result = prover.decide(claims.goals[title])
        except LimitError as error:
            undecided = Undecided(position, error)  # a later claim may still settle it, by failing
            continue
        if not isinstance(result, Derivation):
            return Counterexample(position, _rows(prover, claims.goals[title], result or frozenset()))
        derivations[title] = result
    if undecided:
        return undecided
    proof = proof_of(prover, derivations)
    if derivations:
        confirm(make_claims(), proof)
    return proof


def _rows(prover: Prover, goal: Rule, database: Database) -> Rows:
    with suppress(LimitError):
        database = shrunk(database, lambda smaller: prover.semantics.refutes(smaller, goal))
    return naming(prover.theory, [goal], database).triples(database)
