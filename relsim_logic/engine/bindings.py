"""One binding of a rule's variables at a time, as explanations need them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from relsim_logic.engine.bodies import bound_by_all
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.logic.core import Literal, Term, Variable, substituted, variables

Codes = Mapping[Variable, int]


class Example(NamedTuple):
    codes: Codes
    is_only: bool


def valued_variables(body: Sequence[Literal]) -> list[Variable]:
    """Those that a match gives a value. The others stand under `not`, for anything."""
    valued = bound_by_all(body)
    return [variable for variable in variables(body) if variable in valued]


def matches(database: Database, body: Sequence[Literal], codes: Codes, output: Sequence[Term]) -> Table:
    """The distinct rows of `output` where the body holds under the binding."""
    return database.match_from(tuple(codes), Table.from_rows([tuple(codes.values())], len(codes)), body, output, None)


def example(database: Database, body: Sequence[Literal], codes: Codes) -> Example:
    """One match of a body that has some. Its variables are chosen one by one, since the matches may be very many."""
    chosen, is_only = dict(codes), True
    for variable in valued_variables(body):
        if variable not in chosen:
            (column,) = matches(database, body, chosen, [variable]).columns
            chosen[variable] = int(column.min())
            is_only = is_only and len(column) == 1
    return Example(chosen, is_only)


def unified(database: Database, terms: Iterable[Term], row: Iterable[int]) -> Codes | None:
    """The binding under which the terms are this row, if there is one."""
    codes: dict[Variable, int] = {}
    for term, code in zip(terms, row, strict=True):
        own = codes.setdefault(term, code) if isinstance(term, Variable) else database.code(term)
        if own != code:
            return None
    return codes


def with_values(database: Database, literal: Literal, codes: Codes) -> Literal:
    """For showing only: an invented value becomes a constant with its text."""
    return substituted(literal, {variable: database.constant(code) for variable, code in codes.items()})
