"""Saying rules that read the target in terms of the source.

A fact of the target holds only where a rule of the mapping wrote it. So each target atom of a body is
unified with each head that may have written it, and replaced by that head's body. The unifying is done by
`rules/programs/unification.dl`, for one atom of every body at a time.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from relsim_logic.analysis.unification import Problem, Unification, Unifier, applied, leaves
from relsim_logic.base.errors import Inexpressible
from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.logic.core import (
    Atom,
    FreshVariables,
    PlainRule,
    Predicate,
    Side,
    Skolem,
    Variable,
    X,
    Y,
    implication,
    scratch,
    variables,
)
from relsim_logic.logic.lifting import shown
from relsim_logic.logic.lowering import plain
from relsim_logic.logic.mappings import with_functions
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.letters import premises
from relsim_logic.prover.databases import Fact, Row, by_predicate, conclusions, instantiate
from relsim_logic.prover.matching import core, homomorphism


@dataclass(frozen=True)
class Case:
    """One way for a rule to apply: source atoms, and what it then writes, which may hold Skolem terms."""

    body: tuple[Atom, ...]
    head: tuple[Fact, ...]

    def head_terms(self) -> list[Hashable]:
        return [term for _, row in self.head for term in row]

    def inventions(self) -> list[Skolem]:
        return list(dict.fromkeys(term for term in self.head_terms() if isinstance(term, Skolem)))


class _Partial(NamedTuple):
    """A rule on its way: the target atoms that are left, the source atoms so far, and its head."""

    rule: int
    waiting: list[Fact]
    body: list[Fact]
    head: list[Fact]
    met_invented: bool = False

    def under(self, unifier: Unifier) -> _Partial:
        def moved(facts: list[Fact]) -> list[Fact]:
            return [(predicate, tuple(applied(term, unifier) for term in row)) for predicate, row in facts]

        return self._replace(waiting=moved(self.waiting), body=moved(self.body), head=moved(self.head))


class Unfolder:
    """Raises `OutOfBudget`, or `Inexpressible` for a repetition that passes through invented nodes."""

    def __init__(self, theory: Theory, budget: Budget) -> None:
        self.theory, self.budget = theory, budget
        self._fresh, self._unification = FreshVariables("u"), Unification()
        self._repetitions: dict[Predicate, Predicate | None] = {}

    def cases(self, rules: Sequence[PlainRule]) -> list[list[Case]]:
        """For each rule of one head, the ways in which it can apply."""
        budgets = [self.budget.renewed() for _ in rules]
        found: list[list[Case]] = [[] for _ in rules]
        for done in self._finished(rules, budgets):
            kept = leaves(term for _, row in done.head for term in row)
            body = [Atom(*fact) for fact in core(done.body, kept, budgets[done.rule])]
            found[done.rule].append(Case(tuple(body), tuple(dict.fromkeys(done.head))))
        return [without_subsumed(cases, budget) for cases, budget in zip(found, budgets, strict=True)]

    def _finished(self, rules: Sequence[PlainRule], budgets: Sequence[Budget]) -> Iterator[_Partial]:
        partials = []
        for number, rule in enumerate(rules):
            head = plain(with_functions(rule, f"rule {number}", Side.BEYOND)).head
            written = conclusions(head, {variable: variable for variable in variables(rule.body)})
            partials.append(_Partial(number, list(rule.body), [], list(written)))
        while partials:
            yield from (partial for partial in partials if not partial.waiting)
            tries = []
            for partial in (partial for partial in partials if partial.waiting):
                for following, problem in self._tries(partial):
                    budgets[partial.rule].spend()
                    tries.append((following, problem))
            unifiers = self._unification.unifiers([problem for _, problem in tries])
            partials = [one.under(found) for (one, _), found in zip(tries, unifiers, strict=True) if found is not None]

    def _tries(self, partial: _Partial) -> Iterator[tuple[_Partial, Problem]]:
        """For each reason that the next atom can have, what would follow, and the terms that must unify for it."""
        (predicate, row), *rest = partial.waiting
        for of_target, of_source, given in self._reasons(predicate):
            body = partial.body + of_source
            in_source = frozenset(term for _, terms in body for term in terms if isinstance(term, Variable))
            met_invented = partial.met_invented or any(isinstance(term, Skolem) for term in given)
            following = _Partial(partial.rule, of_target + rest, body, partial.head, met_invented)
            yield following, Problem(tuple(zip(row, given, strict=True)), in_source)

    def _reasons(self, predicate: Predicate) -> Iterator[tuple[list[Fact], list[Fact], Row]]:
        """Each reason for a predicate: the target atoms and the source atoms that it needs, and the row it gives."""
        definition = self.theory.definition(predicate)
        if definition is None:
            for rule, atom in self.theory.producers.get(predicate, ()):
                body, row = self._renamed(rule, atom)
                yield [], body, row
        elif definition.step is None:
            for rule in definition.rules:
                body, row = self._renamed(rule, definition.atom)
                yield body, [], row
        elif repeated := self._repetition(definition.step):
            ends = self._fresh.one(), self._fresh.one()
            yield [], [(repeated, ends)], ends

    def _renamed(self, rule: PlainRule, atom: Atom) -> tuple[list[Fact], Row]:
        """The rule's body with fresh variables, and the row that it writes for one atom of its head."""
        names = self._fresh.renaming(variables(rule.body))
        position = rule.head.atoms.index(atom) if len(rule.head.atoms) > 1 else 0
        _, row = list(conclusions(rule.head, names))[position]
        return [(predicate, instantiate(terms, names)) for predicate, terms in rule.body], row

    def _repetition(self, step: Predicate) -> Predicate | None:
        """The source's predicate for one or more such steps of the target; None if there can be no step."""
        if step not in self._repetitions:
            rules, one_step = [], Atom(step, (X, Y))
            for done in self._finished([implication([one_step], one_step)], [self.budget.renewed()]):
                if done.met_invented:
                    cause = f"the repetition of {shown(step)} passes through invented nodes"
                    raise Inexpressible(f"{cause}, which no rule over the source can say")
                rules.append(implication([Atom(*fact) for fact in done.body], Atom(*done.head[0])))
            pattern = p.Repeat(premises(step, rules), 1, None)
            self._repetitions[step] = self.theory.source.named(pattern) if rules else None
        return self._repetitions[step]


def without_subsumed(cases: Iterable[Case], budget: Budget) -> list[Case]:
    """Leave out each case that another one covers."""
    kept = list(dict.fromkeys(cases))
    for case in kept[::-1]:
        if any(other is not case and _covers(other, case, budget) for other in kept):
            kept.remove(case)
    return kept


def _covers(general: Case, special: Case, budget: Budget) -> bool:
    """Does `general` write what `special` does, wherever that applies?"""

    def flattened(case: Case) -> list[Fact]:
        row = tuple(leaves(case.head_terms()))
        return [*case.body, (scratch("head", len(row)), row)]

    def shape(case: Case) -> list[object]:
        return [(predicate, list(map(_shape, row))) for predicate, row in case.head]

    if shape(general) != shape(special):
        return False
    return homomorphism(flattened(general), by_predicate(flattened(special)), budget) is not None


def _shape(term: Hashable) -> object:
    """A term with its variables and constants blanked out."""
    return (term.function, list(map(_shape, term.arguments))) if isinstance(term, Skolem) else None
