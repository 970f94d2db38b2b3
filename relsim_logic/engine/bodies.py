"""What every engine asks of a rule's body: which atoms it joins, and whether a value can make it fault."""

from __future__ import annotations

from collections.abc import Sequence

from relsim_logic.logic.core import Atom, Comparison, Computation, Literal, readings


def joined_atoms(body: Sequence[Literal]) -> dict[int, Atom]:
    """By position, the atoms that are joined with a relation's rows."""
    return {at: atom for at, atom in readings(body).items() if not atom.predicate.is_condition}


def is_order(literal: Literal) -> bool:
    return isinstance(literal, Comparison) and literal.is_numeric


def may_fault(body: Sequence[Literal]) -> bool:
    """Does it compute or order? Only then can a value stop the run, as a zero divisor does."""
    return any(isinstance(literal, Computation) or is_order(literal) for literal in body)
