"""Unifying terms that may be Skolem terms, as `rules/programs/unification.dl` does it.

Many problems are solved in one run, and those that differ only in their variables' names only once.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from relsim_logic.analysis.programs import TextFacts, derived
from relsim_logic.base.errors import InternalError
from relsim_logic.logic.core import Skolem, Variable

Unifier = dict[Variable, Hashable]


class Problem(NamedTuple):
    """Pairs of terms to make equal. The variables `in_source` cannot stand for invented nodes."""

    pairs: tuple[tuple[Hashable, Hashable], ...]
    in_source: frozenset[Variable]


def leaves(terms: Iterable[Hashable]) -> Iterator[Hashable]:
    """The variables and constants of the terms, from left to right."""
    for term in terms:
        if isinstance(term, Skolem):
            yield from leaves(term.arguments)
        else:
            yield term


def applied(term: Hashable, unifier: Mapping[Variable, Hashable]) -> Hashable:
    if isinstance(term, Skolem):
        return Skolem(term.function, tuple(applied(argument, unifier) for argument in term.arguments))
    return unifier.get(term, term) if isinstance(term, Variable) else term


class Unification:
    def __init__(self) -> None:
        self._solved: dict[Problem, Unifier | None] = {}

    def unifiers(self, problems: Sequence[Problem]) -> list[Unifier | None]:
        """For each problem its most general unifier, or None where it has none."""
        renamed = [_canonical(problem) for problem in problems]
        fresh = [problem for problem in dict.fromkeys(one for one, _ in renamed) if problem not in self._solved]
        if fresh:
            self._solved.update(zip(fresh, _solved(fresh), strict=True))
        results: list[Unifier | None] = []
        for problem, originals in renamed:
            unifier = self._solved[problem]
            if unifier is not None:
                unifier = {originals[variable]: applied(term, originals) for variable, term in unifier.items()}
            results.append(unifier)
        return results


def _canonical(problem: Problem) -> tuple[Problem, dict[Variable, Variable]]:
    """The problem with its variables numbered, and the way back to their names."""
    found = dict.fromkeys(leaf for pair in problem.pairs for leaf in leaves(pair) if isinstance(leaf, Variable))
    numbers = {variable: Variable(str(at)) for at, variable in enumerate(found)}
    pairs = tuple((applied(one, numbers), applied(other, numbers)) for one, other in problem.pairs)
    in_source = frozenset(numbers[variable] for variable in found if variable in problem.in_source)
    return Problem(pairs, in_source), {number: variable for variable, number in numbers.items()}


def _solved(problems: Sequence[Problem]) -> list[Unifier | None]:
    facts: TextFacts = defaultdict(set)
    numbers: dict[tuple[int, Hashable], int] = {}

    def name(problem: int, term: Hashable) -> str:
        own = str(numbers.setdefault((problem, term), len(numbers)))
        if isinstance(term, Skolem):
            facts["invented"].add((own,))
            facts["symbol"].add((own, repr(term.function)))
            facts["argument"].update([(own, str(at), name(problem, one)) for at, one in enumerate(term.arguments)])
        elif not isinstance(term, Variable):
            facts["symbol"].add((own, repr(term)))
        elif term in problems[problem].in_source:
            facts["in_source"].add((own,))
        return own

    for number, problem in enumerate(problems):
        for one, other in problem.pairs:
            facts["equation"].add((str(number), name(number, one), name(number, other)))
    model, terms = derived("unification", facts), [term for _, term in numbers]
    equals: list[dict[Hashable, list[Hashable]]] = [defaultdict(list) for _ in problems]
    for number, one, other in sorted(tuple(map(int, row)) for row in model["same"]):
        equals[number][terms[one]].append(terms[other])
    results: list[Unifier | None] = []
    for number, classes in enumerate(equals):
        if (str(number),) in model["unifies"]:
            results.append({term: _value(term, classes) for term in classes if isinstance(term, Variable)})
        elif (str(number),) in model["clashes"]:
            results.append(None)
        else:
            raise InternalError("the program unification.dl left a problem open")
    return results


def _value(term: Hashable, equals: Mapping[Hashable, list[Hashable]]) -> Hashable:
    """What stands for a term's class: a constant or a Skolem term if it has one, and else its first variable."""
    leader = min(equals.get(term, [term]), key=lambda one: isinstance(one, Variable))
    if isinstance(leader, Skolem):
        return Skolem(leader.function, tuple(_value(argument, equals) for argument in leader.arguments))
    return leader
