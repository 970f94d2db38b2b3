"""What every engine asks of a rule's body: which atoms it joins, what each literal needs and binds, what may fault."""

from __future__ import annotations

from collections.abc import Iterable, Sequence, Set

from relsim_logic.logic.core import Atom, Comparison, Computation, Literal, Negation, Term, Variable, readings


def variables_of(terms: Iterable[Term]) -> set[Variable]:
    return {term for term in terms if isinstance(term, Variable)}


def is_goal(literal: Literal) -> bool:
    """Is it an atom that is joined with a relation's rows?"""
    return isinstance(literal, Atom) and not literal.predicate.is_condition


def bound_by(literal: Literal) -> set[Variable]:
    if isinstance(literal, Computation):
        return variables_of(literal.results)
    return variables_of(literal.terms) if is_goal(literal) else set()


def bound_by_all(literals: Iterable[Literal]) -> set[Variable]:
    return {variable for literal in literals for variable in bound_by(literal)}


def needs(literal: Literal, valued: Set[Variable]) -> set[Variable]:
    """What must be bound first. Under `not`, a variable that is not among the `valued` ones may be anything."""
    if isinstance(literal, Computation):
        return variables_of(literal.arguments)
    if isinstance(literal, Negation):
        return variables_of(literal.terms) & valued
    return set() if is_goal(literal) else variables_of(literal.terms)


def joined_atoms(body: Sequence[Literal]) -> dict[int, Atom]:
    """The goals, by position."""
    return {at: atom for at, atom in readings(body).items() if not atom.predicate.is_condition}


def is_order(literal: Literal) -> bool:
    return isinstance(literal, Comparison) and literal.is_numeric


def may_fault(body: Sequence[Literal]) -> bool:
    """Does it compute or order? Only then can a value stop the run, as a zero divisor does."""
    return any(isinstance(literal, Computation) or is_order(literal) for literal in body)
