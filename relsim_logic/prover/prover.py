"""Deciding whether a rule follows from a theory.

A chase looks for a derivation, and a SAT solver for a small database that refutes the rule. They take
turns, each going further every time, until one succeeds or the budget ends.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field
from itertools import count, islice

from relsim_logic.base import limits
from relsim_logic.base.errors import OutOfBudget
from relsim_logic.base.limits import Budget
from relsim_logic.checker.proof import Derivation, Lemma, Proof, Simulation
from relsim_logic.logic.core import Atom, PlainRule, Rule
from relsim_logic.logic.induction import Induction
from relsim_logic.logic.theory import Theory
from relsim_logic.prover.databases import Database
from relsim_logic.prover.laws import Law, Laws
from relsim_logic.prover.lemmas import inductions_for, needed_lemmas
from relsim_logic.prover.semantics import Semantics
from relsim_logic.prover.simulations import by_own_law, containments, simulate
from relsim_logic.prover.state import State
from relsim_logic.prover.tableau import Tableau

_LEMMA_NESTING = 2
_QUICK_DEPTH = 2
_FIRST_MODEL_SIZE = 3
_USUAL_MODEL_SIZE = 5
# Shares of a question's steps. A simulation takes many short chases, and its counterexamples may be long.
_SHARE_BEFORE_AUTOMATA = 0.05
_SHARE_OF_AUTOMATA = 200


@dataclass(frozen=True)
class Refuted:
    """A legal database that, with its image, violates the goal."""

    database: Database


@dataclass
class Tried:
    """How far the searches for one goal have come: the deepest chase, and the largest databases, that were finished."""

    depth: int = 0
    nodes: int = 0
    automata: bool = False


@dataclass(frozen=True)
class Undecided:
    """Neither was found. `limit` is the one that ended the search, if the caller did not end it sooner."""

    limit: OutOfBudget | None = None
    tried: Tried = field(default_factory=Tried)


Outcome = Derivation | Refuted | Undecided


def rounds() -> Iterator[tuple[int, range]]:
    """Ever deeper chases, each followed by a search among databases of these numbers of nodes."""
    most = limits.current().max_nodes or _USUAL_MODEL_SIZE
    yield 1, range(1, min(most, _FIRST_MODEL_SIZE) + 1)
    for level in count(1):
        size = _FIRST_MODEL_SIZE + level
        yield 2 ** min(level, 20), range(size, min(size, most) + 1)


class Prover:
    """With `for_proofs_only`, fewer rules bear on a goal, and only `proves` may be asked."""

    def __init__(self, theory: Theory, budget: Budget, for_proofs_only: bool = False) -> None:
        self.theory, self.budget = theory, budget
        self.semantics = Semantics(theory, budget)
        self._laws = Laws(theory, for_proofs_only)
        self._withheld: Collection[PlainRule] = ()
        self._lemmas: list[Lemma | Simulation] = []
        self._tried: dict[PlainRule, Tried] = {}
        self._attempted: dict[Induction, list[Law]] = {}
        self._decided: dict[PlainRule, Derivation | Refuted] = {}

    def within(self, budget: Budget) -> Prover:
        """A prover on another budget, which shares all that this one finds."""
        other = copy(self)
        other.budget, other.semantics = budget, self.semantics.within(budget)
        return other

    def without(self, constraints: Collection[PlainRule]) -> Prover:
        """A prover that may not use these constraints, and so shares nothing that rests on them."""
        other = copy(self)
        other._withheld = constraints
        other._lemmas, other._tried, other._attempted, other._decided = [], {}, {}, {}
        return other

    def proves(self, goal: PlainRule) -> bool:
        """A quick try, for where a miss costs only tidiness. Running out of budget is a miss."""
        try:
            known = self._decided.get(goal) or self.chase(goal, _QUICK_DEPTH)
        except OutOfBudget:
            return False
        if isinstance(known, Derivation):
            self._decided[goal] = known
        return isinstance(known, Derivation)

    def decide(self, goal: PlainRule, most_rounds: int | None = None) -> Outcome:
        if goal in self._decided:
            return self._decided[goal]
        tried, for_larger = self._tried.setdefault(goal, Tried()), self.within(self.budget.renewed())
        try:
            if outcome := self._as_paths(goal):
                self._decided[goal] = outcome
                return outcome
            for depth, sizes in islice(rounds(), most_rounds):
                outcome = self._round(goal, depth, sizes)
                if not outcome and not sizes:
                    # These have steps of their own, so that they cost no proof.
                    with suppress(OutOfBudget):
                        outcome = for_larger.search_larger(goal)
                if outcome:
                    self._decided[goal] = outcome
                    return outcome
        except OutOfBudget as limit:
            return Undecided(limit, tried)
        return Undecided(None, tried)

    def search_larger(self, goal: PlainRule) -> Refuted | None:
        """Look among databases of one more node than so far, if that is allowed. Raises `OutOfBudget`."""
        from relsim_logic.prover.models import can_search, counter_model

        tried = self._tried.setdefault(goal, Tried())
        size, most = tried.nodes + 1, limits.current().max_nodes
        if (most and size > most) or not can_search(self.theory, goal, size):
            return None
        self.budget.spend()
        found = counter_model(self.theory, goal, size, self.budget)
        if found is not None and self.semantics.refutes(found, goal):
            return Refuted(found)
        tried.nodes = size
        return None

    def _as_paths(self, goal: PlainRule) -> Derivation | Refuted | None:
        """Compare the goal's body and heads as automata, unless a quick round gives a shorter answer."""
        readings = list(containments(self.theory, goal))
        if not readings or self._tried[goal].automata:
            return None
        quick = self.within(self.budget.renewed(_SHARE_BEFORE_AUTOMATA))
        depth, sizes = next(rounds())
        with suppress(OutOfBudget):
            if outcome := quick._round(goal, depth, sizes):
                return outcome
        self._tried[goal].automata = True
        budget, sees = self.budget.renewed(_SHARE_OF_AUTOMATA).shortened(0.5), self._sees(goal)

        def chase(move: PlainRule, laws: Sequence[Law]) -> Derivation | State:
            budget.spend()
            return Tableau(self._laws, move, 1, budget, sees, lambda _: laws).run()

        with suppress(OutOfBudget):
            for containment in readings:
                found = simulate(self.theory, containment, chase)
                if isinstance(found, Simulation):
                    self._lemmas.append(found)
                    return by_own_law(goal)
                if self.semantics.within(budget).refutes(found, goal):
                    return Refuted(found)
        return None

    def proof(self, derivations: Mapping[str, Derivation]) -> Proof:
        """The derivations, with the lemmas that they use."""
        return Proof(needed_lemmas(self._lemmas, derivations.values()), dict(derivations))

    def _round(self, goal: PlainRule, depth: int, sizes: range) -> Derivation | Refuted | None:
        ending = self.chase(goal, depth)
        if isinstance(ending, Derivation):
            return ending
        # Whatever ended the chase, its facts count only if they pass as a database on their own.
        if self.semantics.refutes(ending.source_facts(), goal):
            return Refuted(ending.source_facts())
        tried = self._tried[goal]
        tried.depth = max(tried.depth, depth)
        for size in sizes:
            if size > tried.nodes and (refuted := self.search_larger(goal)):
                return refuted
        return None

    def _sees(self, goal: PlainRule) -> Callable[[PlainRule], bool]:
        """Which of the user's rules a chase for this goal may use."""
        self._laws.meet_conditions()
        self._laws.meet_constants([goal])
        # To decide `not a(x, _)`, one case assumes such a fact.
        assumed = [Atom(predicate, ()) for predicate in self.theory.conditions.negated]
        bears = self._laws.relevance.to(Rule((*goal.body, *assumed), goal.heads))

        def sees(rule: PlainRule) -> bool:
            return bears(rule) and rule not in self._withheld

        return sees

    def chase(
        self, goal: PlainRule, depth: int, watch: Callable[[State], bool] | None = None, nesting: int = 0
    ) -> Derivation | State:
        """One tableau. `nesting` counts the lemmas that are waiting for it. Raises `OutOfBudget`."""
        self.budget.spend()
        sees = self._sees(goal)

        def lemmas(state: State) -> Iterator[Law]:
            if nesting < _LEMMA_NESTING:
                # To generalise a lemma's own goal would only give that lemma again.
                for induction in inductions_for(self.theory, state, None if nesting else goal):
                    yield from self._lemma(induction, nesting)

        return Tableau(self._laws, goal, depth, self.budget, sees, lemmas, watch).run()

    def _lemma(self, induction: Induction, nesting: int) -> list[Law]:
        """The laws that follow from an induction, or none if its step is not proved quickly."""
        if induction not in self._attempted:
            self._attempted[induction] = []
            step, derivations = self.theory.step_of(induction.closure), []
            assert step is not None
            for goal in induction.along(step):
                try:
                    ending = self.chase(goal, _QUICK_DEPTH, nesting=nesting + 1)
                except OutOfBudget:
                    del self._attempted[induction]  # another budget may be enough
                    raise
                if not isinstance(ending, Derivation):
                    return []
                derivations.append(ending)
            self._lemmas.append(Lemma(induction, derivations))
            self._attempted[induction] = list(map(Law, induction.along(induction.closure)))
        return self._attempted[induction]
