"""The only module that touches pyDatalog.

It is asked one non-recursive rule at a time, since a recursive one can hang it beyond interruption.
Clauses are built from objects, because its text loader runs `exec`, and every value and relation
is numbered, because it reads meaning into names and conflates `1`, `1.0` and `True`.
"""

from __future__ import annotations

import threading
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from pyDatalog import pyDatalog, pyEngine

from relsim_logic.engine.strata import stratify
from relsim_logic.logic.core import AnyRule, Atom, Literal, Predicate, Term, Variable, parts_of, readings, scratch

Row = tuple[Any, ...]
Facts = Mapping[Predicate, Collection[Row]]


class Session:
    """A pyDatalog database of its own, which follows the facts that each question is about."""

    def __init__(self) -> None:
        self._logic: Any = None
        self._thread: int | None = None
        self._values: list[Hashable] = []
        self._constants: dict[Hashable, Any] = {}
        self._predicates: dict[Predicate, str] = {}
        self._asserted: dict[Predicate, dict[Row, Any]] = defaultdict(dict)

    def ask(
        self,
        body: Sequence[Literal],
        output: Sequence[Term],
        facts: Facts,
        given: Mapping[Variable, Hashable] | None = None,
    ) -> list[Row]:
        """The rows of `output` for which the atoms, `not` atoms and `!=` of the body hold.

        A constant's value in the facts is the `Constant` itself.
        """
        atoms, negated, comparisons = parts_of(body)
        assert all(one.operator == "!=" for one in comparisons), "other comparisons are tested by the caller"
        if not all(facts.get(atom.predicate) for atom in atoms):
            return []
        known = given or {}

        def term(one: Term) -> Any:
            if isinstance(one, Variable):
                return self._constant(known[one]) if one in known else pyEngine.Var(str(one))
            return self._constant(one)

        def literal(atom: Atom, sign: str = "") -> Any:
            name = self._loaded(atom.predicate, facts.get(atom.predicate, ()))
            return pyEngine.Literal(sign + name, [*map(term, atom.terms)] or [self._constant(())])

        shown = [*output, *(side for one in comparisons for side in one.terms)]
        with self._active():
            literals = [literal(atom) for atom in _most_bound_first(atoms, known, facts)]
            # A negation placed before the atoms that bind it silently loses answers.
            literals += [literal(atom, "~") for atom in negated]
            rows = self._answers([term(one) for one in shown], literals)
        width = len(output)
        for at in range(width, len(shown), 2):
            rows = [row for row in rows if row[at] != row[at + 1]]
        return list(dict.fromkeys(row[:width] for row in rows))

    def _answers(self, terms: list[Any], literals: list[Any]) -> list[Row]:
        if not literals:
            return [tuple(self._values[term.id] for term in terms)]
        # The extra first column keeps the question open: a ground one is answered in another form.
        head = pyEngine.Literal("answer", [self._constant(()), *terms])
        clause = pyEngine.assert_(pyEngine.Clause(head, literals))
        try:
            found = pyEngine.Literal("answer", [pyEngine.Var(str(at)) for at in range(len(terms) + 1)]).ask()
        finally:
            pyEngine.retract(clause)
        return [tuple(self._values[number] for number in row[1:]) for row in sorted(found or ())]

    def _constant(self, value: Hashable) -> Any:
        if value not in self._constants:
            self._constants[value] = pyEngine.Const(len(self._values))
            self._values.append(value)
        return self._constants[value]

    def _loaded(self, predicate: Predicate, rows: Collection[Row]) -> str:
        """The name of a pyDatalog predicate that holds exactly these rows."""
        if predicate not in self._predicates:
            name = self._predicates[predicate] = f"r{len(self._predicates)}"
            pyEngine.insert(pyEngine.Literal(name, [self._constant(())] * max(predicate.arity, 1)).pred)
        name, asserted = self._predicates[predicate], self._asserted[predicate]
        for row in [row for row in asserted if row not in rows]:
            pyEngine.retract(asserted.pop(row))
        if len(asserted) < len(rows):
            for row in rows:
                if row not in asserted:
                    fact = pyEngine.Literal(name, [self._constant(value) for value in row or [()]])
                    asserted[row] = pyEngine.assert_(pyEngine.Clause(fact, []))
        return name

    @contextmanager
    def _active(self) -> Iterator[None]:
        """pyDatalog's state is one object for each thread; lend it ours, and give the caller's back."""
        state = pyDatalog.Logic.tl
        callers = getattr(state, "logic", None)
        if self._thread != threading.get_ident():
            self._thread = threading.get_ident()
            pyEngine.Fresh_var.tl.counter = getattr(pyEngine.Fresh_var.tl, "counter", 0)
        if self._logic is None:
            counter = pyEngine.Fresh_var.tl.counter
            state.logic = self._logic = object.__new__(pyDatalog.Logic)
            pyEngine.clear()
            pyEngine.Fresh_var.tl.counter = counter
        state.logic = self._logic
        try:
            yield
        finally:
            if callers is None:
                del state.logic
            else:
                state.logic = callers


def _most_bound_first(atoms: list[Atom], given: Iterable[Variable], facts: Facts) -> Iterator[Atom]:
    """pyDatalog joins from left to right, so each atom should meet variables that are bound."""
    bound, waiting = set(given), list(atoms)

    def effort(atom: Atom) -> tuple[bool, int, int]:
        free = sum(isinstance(term, Variable) and term not in bound for term in atom.terms)
        is_unlinked = free > 0 and free == len(atom.terms)
        return is_unlinked, (free if bound else 0), len(facts[atom.predicate])

    while waiting:
        atom = min(waiting, key=effort) if len(waiting) > 1 else waiting[0]
        waiting.remove(atom)
        bound.update(term for term in atom.terms if isinstance(term, Variable))
        yield atom


def least_model(rules: Sequence[AnyRule], facts: Facts) -> dict[Predicate, set[Row]]:
    """Evaluate stratified Datalog, one step for each question, until nothing is added."""
    session = Session()
    model: dict[Predicate, set[Row]] = defaultdict(set, {name: set(rows) for name, rows in facts.items()})

    def newest(predicate: Predicate) -> Predicate:
        return scratch(f"newest {predicate.name}", predicate.arity)

    news: dict[Predicate, set[Row]] = {}
    for stratum in stratify(rules):
        questions = [(rule, rule.body) for rule in stratum]
        while questions:
            added: dict[Predicate, set[Row]] = defaultdict(set)
            for rule, body in questions:
                for atom in rule.head.atoms:
                    added[atom.predicate].update(session.ask(body, atom.terms, model | news))
            news = {}
            for predicate, rows in added.items():
                if fresh := rows - model[predicate]:
                    news[newest(predicate)] = fresh
                    model[predicate] |= fresh
            questions = []
            for rule in stratum:
                for at, one in readings(rule.body).items():
                    if newest(one.predicate) in news:
                        rest = (*rule.body[:at], *rule.body[at + 1 :])
                        questions.append((rule, (Atom(newest(one.predicate), one.terms), *rest)))
    return model
