"""One attempt to show that a mapping has an inverse, ending in proofs or in what stands in their way."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from relsim_logic.base import progress
from relsim_logic.base.errors import InputError, LimitError
from relsim_logic.base.limits import Budget
from relsim_logic.checker.replay import confirm
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Rule, copy_rule
from relsim_logic.language.syntax import validation
from relsim_logic.logic import claims
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.inversion import Confusion, Inverter
from relsim_logic.mappings.phrasing import rephrased
from relsim_logic.mappings.twins import plain_twins
from relsim_logic.prover.certificates import Proof, proof_of
from relsim_logic.prover.databases import Database
from relsim_logic.prover.prover import Prover
from relsim_logic.prover.tableau import Derivation


@dataclass(frozen=True)
class Proved:
    inverse: Mapping
    proof: Proof  # which the checker has replayed


@dataclass(frozen=True)
class Refuted:
    """A database that the round trip through this inverse changes, and the obligation that it breaks."""

    inverse: Mapping
    goal: Rule
    database: Database


class Attempt:
    def __init__(self, mapping: Mapping, inverse: Mapping | None, budget: Budget) -> None:
        if inverse and not claims.goes_back(mapping, inverse):
            raise InputError(f"{inverse.name} does not lead from {mapping.target.name} back to {mapping.source.name}")
        self.mapping, self.given, self.budget = mapping, inverse, budget
        self.theory = Theory(mapping.source, mapping)
        self.prover = Prover(self.theory, budget)
        self.inverter = Inverter(self.prover)

    @cached_property
    def outcome(self) -> Proved | Refuted | Confusion:
        """Raises `LimitError` where the budget ends before either is found."""
        inverse = self.given or self._derived()
        if isinstance(inverse, Confusion):
            return inverse
        proofs: dict[str, Derivation] = {}
        stopped = None
        goals = self.theory.obligations(inverse)
        for title, goal in goals.items():
            progress.report("proving", len(proofs), len(goals))
            self.budget.next_question()
            try:
                result = self.prover.decide(goal)
            except LimitError as error:
                stopped = stopped or error  # a later obligation may still settle it, by failing
                continue
            if not isinstance(result, Derivation):
                return Refuted(inverse, goal, result or frozenset())
            proofs[title] = result
        if stopped:
            raise stopped
        proof = proof_of(self.prover, proofs)
        confirm(claims.of_inverse(self.mapping, inverse), proof)
        return Proved(inverse, proof)

    def _derived(self) -> Mapping | Confusion:
        mapping, facts = self.mapping, self.theory.schema.generic_facts()
        lost_id, stopped = None, None
        for done, fact in enumerate(facts):
            progress.report("deriving the inverse", done, len(facts))
            self.budget.next_question()
            try:
                if confusion := self.inverter.restore(fact):
                    twins = plain_twins(self.inverter, confusion) if confusion.missing_end is not None else None
                    if not twins or twins.missing_end is None:
                        return confusion
                    lost_id = lost_id or confusion  # something worse may be lost elsewhere
            except LimitError as error:
                stopped = stopped or error
        if lost_id:
            return lost_id
        if stopped:
            raise stopped
        inverse = Mapping(f"{mapping.name}-inverse", mapping.target, mapping.source, self._rules(facts))
        for constant in validation.unnameable_constants(inverse.rules):
            cause = f"the inverse of {mapping.name} would have to name {constant}, and a mapping cannot"
            raise InputError(cause, f"use an id in {mapping.source.name} that is not empty and does not start with _:")
        return inverse

    def _rules(self, facts: list[p.Atom]) -> tuple[Rule, ...]:
        derived = (rule for fact in facts for rule in self.inverter.rules[self.theory.source.atom(fact).relation])
        carried = {copy_rule(name, 1) for name in self.mapping.carried_types}
        copies = {copy_rule(label) for label in self.mapping.source.labels}
        rules = [said for rule in derived if (said := rephrased(self.theory, rule)) not in carried]
        return tuple(sorted(rules, key=lambda rule: rule not in copies))
