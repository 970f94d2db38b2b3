"""The chase as a proof search: freeze a goal's body, and apply laws until one of its heads holds.

A law with several heads splits the search into branches, and each must reach the goal. Every fact knows
the steps that it rests on, so that a derivation keeps only those that it needs, and a split whose case
did not matter is dropped with its other cases unexplored.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import count, islice
from typing import NamedTuple

from relsim_logic.base.limits import Budget
from relsim_logic.checker.proof import Arrival, Derivation, Node, Step
from relsim_logic.engine.agenda import Agenda
from relsim_logic.logic.core import Head, PlainRule, Predicate, Variable, variables
from relsim_logic.prover.databases import Row
from relsim_logic.prover.laws import Law, Laws
from relsim_logic.prover.matching import homomorphism, matches
from relsim_logic.prover.state import NO_STEPS, Basis, Binding, State

_DEEPEST_SPLIT = 120
_FIRINGS_PER_DEPTH = 150
_Trigger = tuple[Law, Binding]


class _Closed(NamedTuple):
    """A branch that has reached the goal or a contradiction, and the steps that this rests on."""

    derivation: Derivation
    basis: Basis


class _Branch:
    """A state, with the laws that are due on it and the steps taken since its last split."""

    def __init__(self, state: State, agenda: Agenda[Law, Row]) -> None:
        self.state, self.agenda = state, agenda
        self.steps: dict[int, Step] = {}
        self.may_have_arrived = True


class Tableau:
    """One attempt at one goal.

    `depth` bounds how often a law may feed on its own inventions. `sees` says which of the user's rules
    may be used, `lemmas` gives the inductions that help in a state, and `watch` is shown a state now and
    then, and ends the search by returning true.
    """

    def __init__(
        self,
        laws: Laws,
        goal: PlainRule,
        depth: int,
        budget: Budget,
        sees: Callable[[PlainRule], bool],
        lemmas: Callable[[State], Iterable[Law]],
        watch: Callable[[State], bool] | None = None,
    ) -> None:
        self.laws, self.goal, self.depth, self.budget = laws, goal, depth, budget
        self._sees, self._lemmas, self._watch = sees, lemmas, watch
        self._frozen: dict[Variable, Node] = {variable: at for at, variable in enumerate(variables(goal.body))}
        self._new_nodes = count(len(self._frozen))
        self._goal_reads = {atom.predicate for atom in goal.conclusions()}
        self._readers: dict[Predicate, list[tuple[Law, int]]] = defaultdict(list)
        self._included: dict[Law, None] = {}
        self._read: set[Predicate] = set()
        self._met: set[Predicate | None] = set()

    def run(self) -> Derivation | State:
        """A derivation, or the state of a branch that stayed open."""
        branch = self._branch(State())
        for atom in self.goal.conclusions():
            self._want(atom.predicate)
        for predicate in (None, *self.laws.defined_reads):
            self._meet(predicate)
        self._assume(branch, Head(self.goal.body), self._frozen, NO_STEPS, explained=False)
        ending = self._search(branch)
        return ending if isinstance(ending, State) else ending.derivation

    # Which laws take part

    def _branch(self, state: State) -> _Branch:
        return _Branch(state, Agenda(self._readers.__getitem__))

    def _is_visible(self, law: Law) -> bool:
        return all(map(self._sees, law.stems_from))

    def _meet(self, predicate: Predicate | None) -> None:
        """Take in the laws that read a predicate, once it has a fact."""
        if predicate not in self._met:
            self._met.add(predicate)
            for law in filter(self._is_visible, self.laws.readers.get(predicate, ())):
                self._include(law)

    def _meet_overlap(self, state: State, predicate: Predicate, row: Row) -> None:
        """Take in a law of a wide `disjoint` line, once a node has two of its types."""
        disjointness = self.laws.theory.disjointness
        if predicate in disjointness.groups_of:
            for other, rows in state.facts.items():
                if row in rows and disjointness.separates(other, predicate):
                    self._include(self.laws.apart(other, predicate))
                    return

    def _want(self, predicate: Predicate) -> None:
        """Take in the laws that derive a predicate, once something reads it."""
        if predicate not in self._read:
            self._read.add(predicate)
            for law in filter(self._is_visible, self.laws.introductions(predicate)):
                self._include(law)

    def _include(self, law: Law) -> None:
        if law in self._included:
            return
        self._included[law] = None
        for at, atom in enumerate(law.rule.body):
            self._readers[atom.predicate].append((law, at))
            if not atom.predicate.is_function:
                self._want(atom.predicate)

    def _learn(self, branch: _Branch) -> bool:
        """Before a repetition is unrolled, take in what induction shows about it. Says whether that was news."""
        for law in list(self._lemmas(branch.state)):
            self._include(law)
        return branch.state.laws_started < len(self._included)

    def _start_new_laws(self, branch: _Branch) -> None:
        """A law that was taken in late, perhaps on another branch, has seen none of this branch's facts."""
        state = branch.state
        if state.laws_started < len(self._included):
            for law in islice(self._included, state.laws_started, None):
                if all(state.facts.get(atom.predicate) for atom in law.rule.body):
                    branch.agenda.start(law)
            state.laws_started = len(self._included)

    # The search

    def _search(self, branch: _Branch) -> _Closed | State:
        ending: _Closed | State | None = None
        while ending is None:
            ending = self._saturate(branch)
            if ending is None and not self._learn(branch):
                ending = self._advance(branch)
        if isinstance(ending, _Closed):
            needed = [step for number, step in branch.steps.items() if ending.basis.depends_on(number)]
            ending.derivation.steps[:0] = needed
        return ending

    def _saturate(self, branch: _Branch) -> _Closed | None:
        """Apply every immediate law, and note where the others apply."""
        state = branch.state
        if ending := self._ending(branch):
            return ending
        self._start_new_laws(branch)
        for law, gained in branch.agenda:
            for found in self._matches(state, law, gained):
                if not law.immediate:
                    state.triggers.setdefault((law, tuple(found[variable] for variable in law.frontier)), found)
                    continue
                binding = state.current(found)
                if self._satisfied(state, law.rule.heads, binding):
                    continue
                if refutation := self._apply(branch, law, binding):
                    return refutation
            if ending := self._ending(branch):
                return ending
            self._start_new_laws(branch)
        return None

    def _matches(self, state: State, law: Law, gained: dict[int, list[Row]] | None) -> list[Binding]:
        """The matches that use one of the gained rows, or all of them at the law's first turn."""
        body = law.rule.body
        if gained is None:
            return list(matches(body, state.facts, self.budget, output=law.frontier))
        found: list[Binding] = []
        for at, rows in gained.items():
            # A row that a merge has changed was announced again in its new form.
            current = [row for row in rows if row in state.facts[body[at].predicate]]
            found += matches(body, state.facts, self.budget, output=law.frontier, instead={at: current})
        return found

    def _ending(self, branch: _Branch) -> _Closed | None:
        """The end of the branch, if two constants have been merged or the goal holds."""
        state = branch.state
        if state.clash is not None:
            return _Closed(Derivation(), state.clash)
        if not branch.may_have_arrived:
            return None
        branch.may_have_arrived = False
        for alternative, head in enumerate(self.goal.heads):
            if (binding := self._witness(state, head, self._frozen)) is not None:
                arrival = Arrival(alternative, {variable: binding[variable] for variable in head.invented})
                return _Closed(Derivation(arrival=arrival), state.basis(head, {**binding, **self._frozen}) or NO_STEPS)
        return None

    def _advance(self, branch: _Branch) -> _Closed | State | None:
        """Apply one law that invents or splits. Returns the state where none is left within the depth."""
        state = branch.state
        for law, binding in self._triggers(state):
            heads = law.rule.heads
            # The third reason for a repetition has the repetition in it, and a fact must not be its own reason.
            if self._satisfied(state, heads[:2] if self._unrolls(law) else heads, binding):
                continue
            # The watch looks before each split, and whenever the number of firings has doubled.
            is_milestone = len(heads) > 1 or state.firings.bit_count() <= 1
            if is_milestone and self._watch and self._watch(state):
                return state
            if self._ancestry(state, law, binding)[law] >= self.depth:
                continue
            if state.splits > _DEEPEST_SPLIT or state.firings > _FIRINGS_PER_DEPTH * self.depth**2:
                break
            state.firings += 1
            return self._split(state, law, binding) if len(heads) > 1 else self._apply(branch, law, binding)
        if self._watch:
            self._watch(state)
        return state

    def _unrolls(self, law: Law) -> bool:
        body = law.rule.body
        return len(body) == 1 and self._repeats(body[0].predicate) and law is self.laws.elimination(body[0].predicate)

    def _repeats(self, predicate: Predicate) -> bool:
        return self.laws.theory.step_of(predicate) is not None

    def _triggers(self, state: State) -> Iterator[_Trigger]:
        """Reasons for facts come first, those with few alternatives foremost. The rest take turns, oldest first."""
        while urgent := [fact for fact in state.unexplained if not self._repeats(fact[0])]:
            predicate, row = min(urgent, key=lambda fact: len(self._elimination(fact[0]).rule.heads))
            state.unexplained.remove((predicate, row))
            law = self._elimination(predicate)
            yield law, state.current(dict(zip(law.variables, row, strict=True)))
        for predicate, row in state.unexplained:
            law = self._elimination(predicate)
            state.triggers.setdefault((law, row), dict(zip(law.variables, row, strict=True)))
        state.unexplained = []
        while state.triggers:
            key = next(iter(state.triggers))
            yield key[0], state.current(state.triggers.pop(key))

    def _elimination(self, predicate: Predicate) -> Law:
        law = self.laws.elimination(predicate)
        assert law is not None
        return law

    def _apply(self, branch: _Branch, law: Law, binding: Binding) -> _Closed | None:
        """Apply a law of at most one head. One without any closes the branch."""
        state = branch.state
        basis = state.basis(Head(law.rule.body), binding)
        assert basis is not None
        step = Step(law.rule, self._with_inventions(state, law, binding))
        if not law.rule.heads:
            return _Closed(Derivation(split=step), basis)
        number = state.next_step()
        branch.steps[number] = step
        self._assume(branch, law.rule.head, step.nodes, basis.with_step(number), law.introduction)
        return None

    def _split(self, state: State, law: Law, binding: Binding) -> _Closed | State:
        basis = state.basis(Head(law.rule.body), binding)
        assert basis is not None
        step, number = Step(law.rule, self._with_inventions(state, law, binding)), state.next_step()
        state.splits += 1
        cases, total = {}, basis
        # A case that invents nothing may stay open as a small database, and so end the search soonest.
        for at, head in sorted(enumerate(law.rule.heads), key=lambda pair: bool(pair[1].exists)):
            self.budget.spend()
            branch = self._branch(state.copy())
            self._assume(branch, head, step.nodes, basis.with_step(number), explained=False)
            case = self._search(branch)
            if isinstance(case, State) or not case.basis.depends_on(number):
                return case  # open, or closed for reasons that make the split needless
            cases[at] = case.derivation
            total |= case.basis
        return _Closed(Derivation(split=step, cases=[cases[at] for at in sorted(cases)]), total)

    # Facts

    def _assume(self, branch: _Branch, head: Head, binding: Binding, basis: Basis, explained: bool) -> None:
        state, news = branch.state, []
        for atom in head.atoms:
            row, of_merges = state.row(atom.terms, binding)
            if state.add(atom.predicate, row, basis | of_merges):
                news.append((atom.predicate, row))
                reasons = None if explained else self.laws.elimination(atom.predicate)
                if reasons and self._is_visible(reasons):
                    state.unexplained.append((atom.predicate, row))
        for equality in head.equalities:
            (one, other), of_merges = state.row(equality.terms, binding)
            news += state.merge(one, other, basis | of_merges)
            branch.may_have_arrived = True
        for predicate, row in news:
            self._meet(predicate)
            self._meet_overlap(state, predicate, row)
            branch.agenda.announce(predicate, row)
            if predicate in self._goal_reads:
                branch.may_have_arrived = True

    def _witness(self, state: State, head: Head, binding: Binding) -> Binding | None:
        """The binding, extended so that the head holds."""
        if not head.exists:
            return binding if state.basis(head, binding) is not None else None
        if state.basis(Head((), head.equalities), binding) is None:
            return None
        return homomorphism(head.atoms, state.facts, self.budget, state.current(binding))

    def _satisfied(self, state: State, heads: Iterable[Head], binding: Binding) -> bool:
        return any(self._witness(state, head, binding) is not None for head in heads)

    def _with_inventions(self, state: State, law: Law, binding: Binding) -> Binding:
        invented = dict.fromkeys(variable for head in law.rule.heads for variable in head.invented)
        if not invented:
            return binding
        fresh: dict[Variable, Node] = {variable: next(self._new_nodes) for variable in invented}
        ancestry = self._ancestry(state, law, binding) + Counter([law])
        state.ancestry.update(dict.fromkeys(fresh.values(), ancestry))
        return {**binding, **fresh}

    def _ancestry(self, state: State, law: Law, binding: Binding) -> Counter[Law]:
        total: Counter[Law] = Counter()
        for variable in law.frontier:
            total |= state.ancestry.get(binding[variable], Counter())
        return total
