"""Deciding a list of claims. A proof leaves here only after the checker has replayed it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from relsim_logic.base import limits, progress
from relsim_logic.base.errors import OutOfBudget, plural
from relsim_logic.base.limits import Budget
from relsim_logic.checker.proof import Derivation, Proof
from relsim_logic.checker.replay import confirm
from relsim_logic.logic.claims import Claim, Question
from relsim_logic.logic.core import PlainRule, constants
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.verdicts import Rows
from relsim_logic.prover.databases import Database, shrunk
from relsim_logic.prover.naming import Naming
from relsim_logic.prover.prover import Prover, Refuted, Undecided
from relsim_logic.prover.semantics import Semantics

# Of the time that is left. The rest is for what the caller tries next.
_SHARE_OF_LARGER_DATABASES = 0.25


@dataclass(frozen=True)
class Broken:
    """A claim, and a legal database on which it fails."""

    claim: Claim
    database: Database


@dataclass(frozen=True)
class Open:
    """A search that ended with neither answer. `task` says what it was for."""

    task: str
    outcome: Undecided

    def __str__(self) -> str:
        limit, tried = self.outcome.limit, self.outcome.tried
        ending = f"{limit.cause}; {limit.hint}" if limit else "no further try is known"
        tries = ["part of a chase"]
        if tried.depth:
            tries = [f"a chase with case splits and inductions, to depth {tried.depth}"]
        if tried.automata:
            tries.append("a comparison of the paths as automata")
        flag = " (--max-nodes)" if tried.nodes == limits.current().max_nodes else ""
        tries.append(f"a search for counterexamples of up to {plural(tried.nodes, 'node')}{flag}")
        return f"in {self.task}, {ending}. Tried: {'; '.join(tries)}."


def decide_all(prover: Prover, claims: Sequence[Claim], for_checker: Callable[[], Question]) -> Proof | Broken | Open:
    """`for_checker` makes the question anew, so that the checker shares no state with the prover."""
    derivations: dict[str, Derivation] = {}
    undecided: dict[Claim, Undecided] = {}
    for claim in claims:
        progress.report("proving", len(derivations), len(claims))
        match outcome := prover.within(prover.budget.renewed()).decide(claim.goal):
            case Derivation():
                derivations[claim.title] = outcome
            case Refuted(database):
                return Broken(claim, database)
            case Undecided():
                # A later claim may still settle it, by failing.
                undecided[claim] = outcome
                if prover.budget.seconds_left < 0:
                    break
    if undecided:
        claim, outcome = next(iter(undecided.items()))
        return _among_larger_databases(prover, undecided) or Open(f"deciding '{claim.subject}'", outcome)
    proof = prover.proof(derivations)
    confirm(for_checker(), proof)
    return proof


def _among_larger_databases(prover: Prover, undecided: dict[Claim, Undecided]) -> Broken | None:
    """The open claims take turns, each with one more node, until a size is too much for the steps or the time."""
    budget = prover.budget.shortened(_SHARE_OF_LARGER_DATABASES)
    waiting = list(undecided)
    while waiting:
        claim = waiting.pop(0)
        tried = undecided[claim].tried
        before = tried.nodes
        with suppress(OutOfBudget):
            if refuted := prover.within(budget.renewed()).search_larger(claim.goal):
                return Broken(claim, refuted.database)
        if tried.nodes > before:
            waiting.append(claim)
    return None


def answer(ask: Callable[[], Question], budget: Budget) -> tuple[Theory, Proof | Broken | Open]:
    question = ask()
    if not question.claims:
        return question.theory, Proof([], {})
    return question.theory, decide_all(Prover(question.theory, budget), question.claims, ask)


def smallest_counterexample(semantics: Semantics, broken: Broken) -> Database:
    with suppress(OutOfBudget):
        return shrunk(broken.database, lambda smaller: semantics.refutes(smaller, broken.claim.goal))
    return broken.database


def counterexample_rows(theory: Theory, broken: Broken, budget: Budget) -> Rows:
    database = smallest_counterexample(Semantics(theory, budget), broken)
    return naming(theory, [broken.claim.goal], database).rows(database)


def naming(theory: Theory, goals: Sequence[PlainRule], *databases: Database) -> Naming:
    rules = [*theory.constraints, *theory.mapping_rules, *goals]
    rules += [*theory.source.definition_rules(), *theory.target.definition_rules()]
    return Naming(constants(rules), *databases)
