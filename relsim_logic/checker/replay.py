"""Replaying a proof: each law must come from the theory or from a lemma, and each claim needs a derivation."""

from __future__ import annotations

from collections.abc import Hashable

from relsim_logic.base.errors import InternalError
from relsim_logic.checker.derivations import check_derivation
from relsim_logic.checker.proof import Derivation, Lemma, Proof, Rejected, Simulation, require
from relsim_logic.logic.claims import Question
from relsim_logic.logic.core import PlainRule
from relsim_logic.logic.disjointness import apart
from relsim_logic.logic.simulation import Game


def confirm(question: Question, proof: Proof) -> None:
    """Replay a proof that our own prover has just found."""
    try:
        replay(question, proof)
    except Rejected as fault:
        raise InternalError(f"the prover's proof fails its replay: {fault}") from None


def replay(question: Question, proof: Proof) -> list[PlainRule]:
    """Raise `Rejected` unless the proof shows every claim. Returns the constraints that it rests on."""
    checker = _Checker(question)
    for number, lemma in enumerate(proof.lemmas, 1):
        if isinstance(lemma, Simulation):
            checker.accept_simulation(f"lemma {number}", lemma)
        else:
            checker.accept_induction(f"lemma {number}", lemma)
    for claim in question.claims:
        require(claim.title in proof.derivations, f"nothing shows that {claim.title}")
        checker.check(claim.title, claim.goal, proof.derivations[claim.title])
    return [rule for rule in question.theory.constraints if _key(rule) in checker.used] + checker.used_pairs


class _Checker:
    def __init__(self, question: Question) -> None:
        self.theory = question.theory
        self.laws = set(map(_key, self.theory.laws(claim.goal for claim in question.claims)))
        self.used: set[Hashable] = set()
        self.used_pairs: list[PlainRule] = []

    def accept_induction(self, title: str, lemma: Lemma) -> None:
        induction = lemma.induction
        step = self.theory.step_of(induction.closure)
        if step is None:
            raise Rejected(f"{title} is not about a repetition")
        require(induction.is_safe(), f"{title} has a free variable to which one of its choices gives no value")
        goals = induction.along(step)
        require(len(goals) == len(lemma.derivations), f"{title} needs one proof for each of its choices")
        for goal, derivation in zip(goals, lemma.derivations, strict=True):
            self.check(title, goal, derivation)
        # Only now may steps use it: a lemma that could cite itself would prove anything.
        self.laws.update(map(_key, induction.along(induction.closure)))

    def accept_simulation(self, title: str, simulation: Simulation) -> None:
        containment = simulation.containment
        require(len(containment.head_ends) == len(containment.rule.heads), f"{title} needs two ends for each head")
        require(containment.shares_only_ends(), f"{title} has a head that shares more than its ends with the body")
        require(containment.is_about_data(), f"{title} is about a relation that the rules do not have")
        game = Game(self.theory, containment)
        goals = list(game.goals(simulation.positions))
        require(len(goals) == len(simulation.derivations), f"{title} needs one proof for each move from each position")
        # The laws of its automaton are true only within this lemma.
        outside = self.laws
        self.laws = outside | set(map(_key, [*game.laws, *game.shortcuts]))
        for goal, derivation in zip(goals, simulation.derivations, strict=True):
            self.check(title, goal, derivation)
        self.laws = outside | {_key(containment.rule)}

    def check(self, title: str, goal: PlainRule, derivation: Derivation) -> None:
        try:
            check_derivation(goal, derivation, self._require_law)
        except Rejected as fault:
            raise Rejected(f"in showing that {title}: {fault}") from None

    def _require_law(self, rule: PlainRule) -> None:
        if _key(rule) not in self.laws:
            require(self.theory.disjointness.states(rule), "a law does not follow from the rules")
            one, other = rule.body
            self.used_pairs.append(apart(one.predicate, other.predicate))
        self.used.add(_key(rule))


def _key(rule: PlainRule) -> Hashable:
    """All of a rule that `check_derivation` reads."""
    return rule.body, tuple(head.literals for head in rule.heads)
