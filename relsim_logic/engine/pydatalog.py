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

from relsim_logic.base.errors import InputError
from relsim_logic.engine.strata import stratify
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule
from relsim_logic.logic.lowering import without_equalities

Row = tuple[Any, ...]
Facts = Mapping[str, Collection[Row]]


class Session:
    """A pyDatalog database of its own, which follows the facts that each question is about."""

    def __init__(self) -> None:
        self._logic: Any = None
        self._thread: int | None = None
        self._values: list[Hashable] = []
        self._constants: dict[Hashable, Any] = {}
        self._predicates: dict[tuple[str, int], str] = {}
        self._asserted: dict[tuple[str, int], dict[Row, Any]] = defaultdict(dict)

    def ask(
        self, body: Sequence[p.Literal], output: Sequence[p.Term], facts: Facts,
        given: Mapping[p.Var, Hashable] | None = None,
    ) -> list[Row]:  # fmt: skip
        """The rows of `output` for which the atoms, `not` atoms and `!=` of the body hold.

        A constant's value in the facts is the `Const` itself.
        """
        for one in body:
            atom = one.atom if isinstance(one, p.Not) else one
            if not (isinstance(atom, p.Atom) or (isinstance(one, p.Comparison) and one.operator == "!=")):
                raise InputError(f"pyDatalog is asked only atoms, 'not' and '!=', and this rule has '{one}'")
        positive = [one for one in body if isinstance(one, p.Atom)]
        if not all(facts.get(atom.relation) for atom in positive):
            return []
        given = given or {}
        with self._active():

            def term(one: p.Term) -> Any:
                if isinstance(one, p.Var) and one not in given:
                    return pyEngine.Var(one.name)
                return self._constant(given[one] if isinstance(one, p.Var) else one)

            def literal(atom: p.Atom, sign: str = "") -> Any:
                name = self._loaded(atom.relation, len(atom.terms), facts.get(atom.relation, ()))
                return pyEngine.Literal(sign + name, [*map(term, atom.terms)] or [self._constant(())])

            literals = [literal(atom) for atom in _most_bound_first(positive, given, facts)]
            # A negation placed before the atoms that bind it silently loses answers.
            literals += [literal(one.atom, "~") for one in body if isinstance(one, p.Not)]  # type: ignore[arg-type]
            apart = [one.terms for one in body if isinstance(one, p.Comparison)]
            shown = [*output, *(side for pair in apart for side in pair)]
            rows = self._answers([term(one) for one in shown], literals)
        width = len(output)
        different = (r[:width] for r in rows if all(r[at] != r[at + 1] for at in range(width, len(shown), 2)))
        return list(dict.fromkeys(different)) if apart else rows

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

    def _loaded(self, relation: str, arity: int, rows: Collection[Row]) -> str:
        """The name of a predicate that holds exactly these rows."""
        key = relation, arity
        if key not in self._predicates:
            self._predicates[key] = f"r{len(self._predicates)}"
            pyEngine.insert(pyEngine.Literal(self._predicates[key], [self._constant(())] * max(arity, 1)).pred)
        name, asserted = self._predicates[key], self._asserted[key]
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


def _most_bound_first(atoms: list[p.Atom], given: Iterable[p.Var], facts: Facts) -> Iterator[p.Atom]:
    """pyDatalog joins from left to right, so each atom should meet variables that are bound."""
    bound, waiting = set(given), list(atoms)

    def effort(atom: p.Atom) -> tuple[bool, int, int]:
        free = sum(isinstance(term, p.Var) and term not in bound for term in atom.terms)
        return 0 < free == len(atom.terms), free if bound else 0, len(facts[atom.relation])

    while waiting:
        atom = min(waiting, key=effort) if len(waiting) > 1 else waiting[0]
        waiting.remove(atom)
        bound.update(term for term in atom.terms if isinstance(term, p.Var))
        yield atom


def least_model(rules: Iterable[Rule], facts: Facts, session: Session | None = None) -> dict[str, set[Row]]:
    """Evaluate stratified Datalog, one step for each question, until nothing is added."""
    session = session or Session()
    model: dict[str, set[Row]] = defaultdict(set, {name: set(rows) for name, rows in facts.items()})
    for stratum in stratify([solved for rule in rules if (solved := without_equalities(rule))]):
        bodies = [(rule, rule.body) for rule in stratum]
        while bodies:
            added: dict[str, set[Row]] = defaultdict(set)
            for rule, body in bodies:
                for atom in rule.heads[0].atoms:
                    assert isinstance(atom, p.Atom)
                    added[atom.relation].update(session.ask(body, atom.terms, model))
            news = {name: fresh for name, rows in added.items() if (fresh := rows - model[name])}
            for name, rows in news.items():
                model[name] |= rows
                model["\0new " + name] = rows
            bodies = [
                (rule, (p.Atom("\0new " + one.relation, one.terms), *rule.body[:at], *rule.body[at + 1 :]))
                for rule in stratum
                for at, one in enumerate(rule.body)
                if isinstance(one, p.Atom) and one.relation in news
            ]
    return defaultdict(set, {name: rows for name, rows in model.items() if not name.startswith("\0new ")})
