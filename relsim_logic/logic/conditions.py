"""Conditions as predicates, so that the prover and the checker need only atoms.

`x != y` becomes `DIFFERENT(x, y)`, and `not a(x, _)` an `ABSENT` predicate of `x`. Each gets two kinds of law:
it contradicts its opposite, and wherever a rule asks for it, either it or its opposite holds.

`x < y` becomes `LESS(x, y)`, a strict total order on the values that are `NUMBER`s. Nothing else is said of it,
so it may be dense. Null and text are no numbers, and `<` is false of them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from decimal import Decimal
from itertools import pairwise

from relsim_logic.base.errors import InputError
from relsim_logic.language import patterns as p
from relsim_logic.logic.core import (
    INVENTED,
    NULL,
    AnyRule,
    Atom,
    Comparison,
    Constant,
    Head,
    Kind,
    PlainRule,
    Predicate,
    Rule,
    Side,
    Variable,
    X,
    Y,
    closed,
    equal,
    implication,
    numbered,
    parts_of,
    variables,
)
from relsim_logic.logic.lowering import Definition

DIFFERENT = Predicate(Side.SOURCE, Kind.DIFFERENT, "", 2)
ORIGINAL = Predicate(Side.SOURCE, Kind.ORIGINAL, "", 1)
NUMBER = Predicate(Side.SOURCE, Kind.NUMBER, "", 1)
LESS = Predicate(Side.SOURCE, Kind.LESS, "", 2)
AT_MOST = Predicate(Side.SOURCE, Kind.AT_MOST, "", 2)
AT_MOST_DEFINED = Definition(
    Atom(AT_MOST, (X, Y)), (Head((Atom(LESS, (X, Y)),)), Head((Atom(NUMBER, (X,)),), (equal(X, Y),)))
)


def absence_of(predicate: Predicate, given: tuple[int, ...]) -> Predicate:
    """Holds of values if the predicate has no fact with them at the given positions."""
    return Predicate(predicate.side, Kind.ABSENT, "", len(given), detail=(predicate, given))


def absent_from(absence: Predicate) -> tuple[Predicate, tuple[int, ...]]:
    assert absence.kind is Kind.ABSENT and isinstance(absence.detail, tuple)
    return absence.detail[0], absence.detail[1]


def guard_of(rule: AnyRule) -> list[Atom]:
    """The atoms of the body that give its variables values."""
    return [atom for atom in parts_of(rule.body).atoms if not atom.predicate.is_condition]


class Conditions:
    """Collects the conditions that rules use, and the laws about them."""

    def __init__(self) -> None:
        self.predicates: dict[Predicate, None] = {}
        self.laws: dict[PlainRule, None] = {}

    @property
    def negated(self) -> list[Predicate]:
        """The predicates that stand after a `not`."""
        return [absent_from(one)[0] for one in self.predicates if one.kind is Kind.ABSENT]

    def plain(self, rule: AnyRule) -> PlainRule:
        """The same rule with an atom for each condition."""
        if rule.aggregates:
            raise InputError(f"the reasoner does not handle the aggregate in '{rule.origin}'", place=rule.place)
        atoms, negated, comparisons = parts_of(rule.body)
        guard = guard_of(rule)
        body = [*atoms, *(self._absence(atom, guard) for atom in negated)]
        body += [self._comparison(comparison, guard) for comparison in comparisons]
        if any(atom.predicate in (INVENTED, ORIGINAL) for atom in body):
            # The theory has the laws that say which values are which.
            self._add(Rule((Atom(INVENTED, (X,)), Atom(ORIGINAL, (X,))), ()), INVENTED, ORIGINAL)
        return Rule(tuple(body), rule.heads, origin=rule.origin)

    def _add(self, law: PlainRule, *predicates: Predicate) -> None:
        self.laws[law] = None
        self.predicates.update(dict.fromkeys(predicates))

    def _absence(self, atom: Atom, guard: list[Atom]) -> Atom:
        if atom.predicate is INVENTED:
            return Atom(ORIGINAL, atom.terms)
        bound = variables(guard)
        given = tuple(at for at, term in enumerate(atom.terms) if isinstance(term, Constant) or term in bound)
        absence, columns = absence_of(atom.predicate, given), numbered("c", atom.predicate.arity)
        absent, present = Atom(absence, tuple(columns[at] for at in given)), Atom(atom.predicate, columns)
        self._add(Rule((absent, present), ()), absence)
        condition = Atom(absence, tuple(atom.terms[at] for at in given))
        self._add(closed(guard, [[atom], [condition]]))
        return condition

    def _comparison(self, comparison: Comparison, guard: list[Atom]) -> Atom:
        operator, left, right = comparison
        if operator == "!=":
            self._add(Rule((Atom(DIFFERENT, (X, X)),), ()), DIFFERENT)
            self._add(closed(guard, [[equal(left, right)], [Atom(DIFFERENT, (left, right))]]))
            return Atom(DIFFERENT, (left, right))
        predicate = {"<": LESS, ">": LESS, "<=": AT_MOST, ">=": AT_MOST}[operator]  # any other is a fault
        return Atom(predicate, (left, right) if operator in ("<", "<=") else (right, left))


def compared_are_numbers(rule: AnyRule) -> list[PlainRule]:
    """Rules that say that each value which this one compares is a number or null. The engine refuses others."""
    numeric = [one for one in parts_of(rule.body).comparisons if one.is_numeric]
    return [closed(guard_of(rule), [[Atom(NUMBER, (one,))], [equal(one, NULL)]]) for one in variables(numeric)]


def order_laws(known: Iterable[Constant]) -> Iterator[PlainRule]:
    """What is true of the order of numbers, and of these constants in it."""
    z = Variable("z")
    yield implication([Atom(LESS, (X, Y))], Atom(NUMBER, (X,)), Atom(NUMBER, (Y,)))
    yield Rule((Atom(LESS, (X, X)),), ())
    yield implication([Atom(LESS, (X, Y)), Atom(LESS, (Y, z))], Atom(LESS, (X, z)))
    # A number has one shortest spelling, so two that are not in order are one value.
    yield closed([Atom(NUMBER, (X,)), Atom(NUMBER, (Y,))], [[Atom(LESS, (X, Y))], [equal(X, Y)], [Atom(LESS, (Y, X))]])
    numbers = []
    for constant in dict.fromkeys([NULL, *known]):
        if p.is_number(constant.value):
            numbers.append(constant)
            yield implication([], Atom(NUMBER, (constant,)))
        else:
            yield Rule((Atom(NUMBER, (constant,)),), ())
    for smaller, larger in pairwise(sorted(numbers, key=lambda constant: Decimal(constant.value))):
        yield implication([], Atom(LESS, (smaller, larger)))
