"""Guessing the statements that may be worth proving by induction along a repetition."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from relsim_logic.checker.proof import Derivation, Lemma, Node, Simulation
from relsim_logic.logic.core import Atom, Head, Kind, PlainRule, Predicate, numbered
from relsim_logic.logic.induction import Induction
from relsim_logic.logic.theory import Theory
from relsim_logic.prover.state import State


def inductions_for(theory: Theory, state: State, goal: PlainRule | None) -> Iterator[Induction]:
    """For each repetition that the state has yet to explain, what may travel along it from either end."""
    for closure, ends in list(state.unexplained):
        if theory.step_of(closure) is None:
            continue
        for end, backward in zip(ends, (False, True), strict=True):
            yield from _of_facts(state, closure, state.find(end)[0], backward)
            if goal:
                yield from _of_goal(goal, closure, backward)


def _of_facts(state: State, closure: Predicate, end: Node, backward: bool) -> Iterator[Induction]:
    """A fact at the end of the repetition."""
    for predicate, rows in list(state.facts.items()):
        is_the_repetition = predicate is closure and len(rows) == 1
        is_about_data = predicate.kind <= Kind.AT_MOST  # stored or defined, and no function or condition
        if not is_about_data or is_the_repetition:
            continue
        terms = numbered("x", predicate.arity)
        for at in sorted({at for row in rows for at, node in enumerate(row) if node == end}):
            yield Induction((Head((Atom(predicate, terms),)),), terms, terms[at], closure, backward)


def _of_goal(goal: PlainRule, closure: Predicate, backward: bool) -> Iterator[Induction]:
    """The goal's conclusion, where it is more than facts."""
    if len(goal.heads) > 1 or any(head.exists for head in goal.heads):
        free, statement = tuple(goal.frontier()), tuple(head._replace(exists=()) for head in goal.heads)
        inductions = (Induction(statement, free, moving, closure, backward) for moving in free)
        yield from filter(Induction.is_safe, inductions)


def needed_lemmas(lemmas: Sequence[Lemma | Simulation], derivations: Iterable[Derivation]) -> list[Lemma | Simulation]:
    used = {law for derivation in derivations for law in _laws(derivation)}
    needed: list[Lemma | Simulation] = []
    for lemma in reversed(lemmas):  # a lemma rests only on earlier ones
        if not used.isdisjoint(_shown_by(lemma)):
            needed.insert(0, lemma)
            used.update(law for derivation in lemma.derivations for law in _laws(derivation))
    return needed


def _shown_by(lemma: Lemma | Simulation) -> list[PlainRule]:
    if isinstance(lemma, Simulation):
        return [lemma.containment.rule]
    return lemma.induction.along(lemma.induction.closure)


def _laws(derivation: Derivation) -> Iterator[PlainRule]:
    yield from (step.law for step in derivation.steps)
    if derivation.split:
        yield derivation.split.law
    for case in derivation.cases:
        yield from _laws(case)
