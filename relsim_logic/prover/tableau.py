"""The chase as a proof search: freeze a rule's body, and apply laws until its head holds.

pyDatalog finds where each law applies. This file branches on `or`, merges equal nodes, and keeps
track of what each fact rests on, so that a proof holds only the steps and splits that it needs.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import count
from typing import TYPE_CHECKING

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Rule
from relsim_logic.prover.state import Basis, Binding, Law, State

if TYPE_CHECKING:
    from relsim_logic.prover.prover import Prover

Step = tuple[Law, Binding]
_FEW_ROWS = 12
_DEEPEST_SPLIT = 120
_FIRINGS_PER_DEPTH = 150
_NEW = "new "


@dataclass
class Derivation:
    """Steps, and then either a split into cases, or the goal, or (with neither) a clash of constants."""

    basis: Basis
    steps: list[Step] = field(default_factory=list)
    split: Step | None = None
    cases: list[Derivation] = field(default_factory=list)
    goal: tuple[int, Binding] | None = None


class Tableau:
    """One attempt at one goal. `depth` bounds how often a law may feed on its own inventions."""

    def __init__(self, prover: Prover, goal: Rule, depth: int, on_pause: Callable[[State], None] | None = None) -> None:
        self.prover, self.goal, self.depth, self.on_pause = prover, goal, depth, on_pause
        self.frozen: Binding = {variable: at for at, variable in enumerate(p.variables(goal.body))}
        self._nodes = count(len(self.frozen))
        self._readers: dict[str, list[Law]] = defaultdict(list)
        self._derived: set[str] = set()
        self._lemmas: set[Law] = set()
        self._goal_reads = {a.relation for head in goal.heads for a in head.atoms if isinstance(a, p.Atom)}

    def run(self) -> Derivation | State:
        """A derivation, or the branch that stayed open."""
        state = State()
        state.changed[""] = None
        for name in sorted(self._goal_reads | self.prover.derived_reads):
            self._derive(name)
        self._assume(state, self.goal.body, self.frozen, 0, explained=False)
        return self._search(state, 0, 0)

    def _derive(self, name: str) -> None:
        """Take in the introductions of a predicate that something reads."""
        if name not in self._derived:
            self._derived.add(name)
            for law in self.prover.introductions(name):
                self._include(law)

    def _include(self, law: Law) -> None:
        for name in dict.fromkeys(law.reads or [""]):
            self._readers[name].append(law)
            self._derive(name)

    def _search(self, state: State, first_bit: int, splits: int) -> Derivation | State:
        steps: list[Step] = []

        def apply(law: Law, binding: Binding) -> Derivation | None:
            basis = state.basis(law.rule.body, binding)
            assert basis is not None
            if not law.rule.heads:
                return Derivation(basis, split=(law, binding))
            binding = self._with_inventions(state, law, binding)
            bit = 1 << first_bit + len(steps)
            steps.append((law, binding))
            self._assume(state, law.rule.heads[0].atoms, binding, basis | bit, law.derives)
            return None if state.clash is None else Derivation(state.clash)

        ending: Derivation | State | None = None if state.clash is None else Derivation(state.clash)
        while ending is None:
            ending = self._saturate(state, apply)
            if ending is None and not self._learn(state):
                ending = self._advance(state, apply, lambda: first_bit + len(steps), splits)
        if isinstance(ending, Derivation):
            ending.steps[:0] = [step for at, step in enumerate(steps) if ending.basis >> first_bit + at & 1]
            ending.basis &= (1 << first_bit) - 1
        return ending

    def _saturate(self, state: State, apply: Callable[[Law, Binding], Derivation | None]) -> Derivation | None:
        """Apply every immediate law, and queue where the others apply."""
        while state.changed:
            changed, state.changed = state.changed, {}
            if ("" in changed or not self._goal_reads.isdisjoint(changed)) and (reached := self._goal(state)):
                return reached
            laws = [law for name in changed for law in (*self._readers.get(name, ()), *self.prover.readers(name))]
            for law in dict.fromkeys(laws):
                for binding in self._matches(state, law):
                    if not law.immediate:
                        state.triggers.setdefault((law, tuple(binding[v] for v in law.frontier)), binding)
                    elif not self._satisfied(state, law.rule.heads, binding := state.current(binding)):
                        merges = len(state.merged)
                        if ending := apply(law, binding):
                            return ending
                        if len(state.merged) > merges:
                            state.changed[""] = None
        return None

    def _matches(self, state: State, law: Law) -> Iterator[Binding]:
        """Where the body holds, leaving out most of what was found before."""
        facts, body, since = state.facts, law.rule.body, state.last_run.get(law)
        if not all(map(facts.get, law.reads)) or (since is not None and not body):
            return
        state.last_run[law] = state.clock
        questions = [(body, facts)]
        if since is not None:
            news = {name: {row: v for row, v in facts[name].items() if v[1] > since} for name in law.reads}
            if len(body) == 1 or sum(len(facts[name]) for name in law.reads) > _FEW_ROWS:
                questions = [
                    (
                        (p.Atom(_NEW + name, body[at].terms), *body[:at], *body[at + 1 :]),
                        facts | {_NEW + name: news[name]},
                    )
                    for at, name in enumerate(law.reads)
                ]
            elif not any(news.values()):
                return
        for rows in [self.prover.ask(atoms, law.variables, known) for atoms, known in questions]:
            yield from (dict(zip(law.variables, row, strict=True)) for row in rows)

    def _witness(self, state: State, head: Head, binding: Binding) -> Binding | None:
        """The binding, extended so that the head holds."""
        if not head.exists:
            return binding if state.basis(head.atoms, binding) is not None else None
        if state.basis(tuple(filter(p.is_equality, head.atoms)), binding) is None:
            return None
        atoms, unknown = [a for a in head.atoms if isinstance(a, p.Atom)], [one.variable for one in head.exists]
        rows = self.prover.ask(atoms, unknown, state.facts, state.current(binding))
        return binding | dict(zip(unknown, rows[0], strict=True)) if rows else None

    def _satisfied(self, state: State, heads: tuple[Head, ...], binding: Binding) -> bool:
        return any(self._witness(state, head, binding) is not None for head in heads)

    def _goal(self, state: State) -> Derivation | None:
        for choice, head in enumerate(self.goal.heads):
            if (binding := self._witness(state, head, self.frozen)) is not None:
                witness = {one.variable: binding[one.variable] for one in head.exists}
                return Derivation(state.basis(head.atoms, binding) or 0, goal=(choice, witness))
        return None

    def _assume(
        self, state: State, atoms: tuple[p.Literal, ...], binding: Binding, basis: Basis, explained: bool
    ) -> None:
        for atom in atoms:
            row, more = state.row(atom.terms, binding)
            if not isinstance(atom, p.Atom):
                state.merge(*row, basis | more)  # type: ignore[call-arg,arg-type]
                state.changed[""] = None
            elif (
                state.add(atom.relation, row, basis | more) and not explained and self.prover.elimination(atom.relation)
            ):
                state.promises.append((atom.relation, row))

    def _with_inventions(self, state: State, law: Law, binding: Binding) -> Binding:
        invented = {one.variable: None for head in law.rule.heads for one in head.exists}
        if not invented:
            return binding
        fresh: Binding = {variable: next(self._nodes) for variable in invented}
        state.ancestry.update(dict.fromkeys(fresh.values(), self._ancestry(state, law, binding) + Counter([law])))
        return binding | fresh

    def _ancestry(self, state: State, law: Law, binding: Binding) -> Counter[Law]:
        total: Counter[Law] = Counter()
        for variable in law.frontier:
            total |= state.ancestry.get(binding[variable], Counter())
        return total

    def _learn(self, state: State) -> bool:
        """Before a repetition is unrolled, take in what induction shows about it."""
        fresh = [law for law in self.prover.lemmas_for(state, self.goal) if law not in state.last_run]
        for law in fresh:
            if law not in self._lemmas:
                self._lemmas.add(law)
                self._include(law)
        ready = [law for law in fresh if all(map(state.facts.get, law.reads))]
        state.changed.update(dict.fromkeys(name for law in ready for name in law.reads))
        return bool(ready)

    def _next_trigger(self, state: State) -> Step | None:
        """Reasons for target and defined facts come first; the rest take turns, oldest first."""
        explained = [(law, row) for name, row in state.promises if (law := self.prover.elimination(name))]
        order = sorted(range(len(explained)), key=lambda at: len(explained[at][0].rule.heads))
        urgent = next((at for at in order if not self.prover.is_closure(state.promises[at][0])), None)
        if urgent is None:
            for law, row in explained:
                state.triggers.setdefault((law, row), dict(zip(law.variables, row, strict=True)))
            state.promises = []
            return (key[0], state.triggers.pop(key)) if (key := next(iter(state.triggers), None)) else None
        del state.promises[urgent]
        law, row = explained[urgent]
        return law, dict(zip(law.variables, row, strict=True))

    def _advance(
        self, state: State, apply: Callable[[Law, Binding], Derivation | None], next_bit: Callable[[], int], splits: int
    ) -> Derivation | State | None:
        while trigger := self._next_trigger(state):
            law, binding = trigger[0], state.current(trigger[1])
            heads = law.rule.heads
            # A repetition must not be its own reason.
            unrolls = (
                len(law.reads) == 1
                and self.prover.is_closure(law.reads[0])
                and law is self.prover.elimination(law.reads[0])
            )
            if self._satisfied(state, heads[:2] if unrolls else heads, binding):
                continue
            if self.on_pause and (len(heads) > 1 or state.fired & (state.fired - 1) == 0):
                self.on_pause(state)
            if self._ancestry(state, law, binding)[law] >= self.depth:
                state.cut = True
                continue
            if splits > _DEEPEST_SPLIT or state.fired > _FIRINGS_PER_DEPTH * self.depth**2:
                state.cut = True
                break
            state.fired += 1
            return apply(law, binding) if len(heads) < 2 else self._split(state, law, binding, next_bit(), splits)
        if self.on_pause:
            self.on_pause(state)
        return state

    def _split(self, state: State, law: Law, binding: Binding, bit: int, splits: int) -> Derivation | State:
        basis = state.basis(law.rule.body, binding) or 0
        binding = self._with_inventions(state, law, binding)
        result = Derivation(basis, split=(law, binding))
        for head in law.rule.heads:
            self.prover.budget.spend()
            branch = state.copy()
            self._assume(branch, head.atoms, binding, basis | 1 << bit, explained=False)
            case = self._search(branch, bit + 1, splits + 1)
            if isinstance(case, State) or not case.basis >> bit & 1:
                return case  # open, or closed for reasons that make the split needless
            result.cases.append(case)
            result.basis |= case.basis & ~(1 << bit)
        return result
