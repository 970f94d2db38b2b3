"""Matching a body that has functions or aggregations, stage by stage.

A fault, such as a division by zero, stops the run only for a binding that the rest of the body lets through. The
rest is every literal that does not need the missing result. So the order of a body never matters.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, Place
from relsim_logic.engine.applying import NO_ROWS, Outcome, applied, cause_of_fault, folded, kinds_of_rows, spread
from relsim_logic.engine.bodies import bound_by_all, is_goal, is_order
from relsim_logic.engine.growth import Growth
from relsim_logic.engine.joins.table import Table
from relsim_logic.engine.stages import Body, Stage, decidable, next_stage
from relsim_logic.engine.values import Values
from relsim_logic.language import patterns as p
from relsim_logic.language.arithmetic import ORDERS
from relsim_logic.logic.core import (
    Aggregation,
    Atom,
    Comparison,
    Computation,
    Computed,
    Constant,
    Literal,
    Role,
    Term,
    Variable,
    scratch,
    variables,
)
from relsim_logic.logic.lifting import lifted_term

Instead = Mapping[int, Sequence[Table]]
_Cause = Callable[[int], str]  # of the fault in a row
_LONGEST_SHOWN = 60


class Matcher(Protocol):
    """What this needs of a `Database`."""

    values: Values
    growth: Growth

    def code(self, constant: Constant) -> int: ...
    def constant(self, code: int) -> Constant: ...
    def match(
        self, body: Sequence[Literal], output: Sequence[Term], place: Place | None, instead: Instead | None
    ) -> Table: ...


class _Rows(NamedTuple):
    """Bindings, which may repeat."""

    columns: dict[Variable, Array]
    size: int

    def at(self, positions: Array) -> _Rows:
        return _Rows({variable: column[positions] for variable, column in self.columns.items()}, len(positions))


@lru_cache(maxsize=4096)
def _planned(
    body: tuple[tuple[int, Literal], ...],
    bound: tuple[Variable, ...],
    valued: frozenset[Variable],
    output: tuple[Term, ...],
) -> tuple[Stage, tuple[Variable, ...]]:
    """The next stage, and the variables to keep after its joins. A recursion asks the same in every round."""
    stage = next_stage(dict(body), bound, valued)
    goals = [literal for at, literal in body if at in stage.joined and is_goal(literal)]
    rest = [literal for at, literal in body if at not in stage.joined]
    known = dict.fromkeys([*bound, *variables(goals)])
    later = {*output, *variables(rest)}
    return stage, tuple(variable for variable in known if variable in later)


class Computing:
    """One call of `Database.match`."""

    def __init__(self, database: Matcher, body: Sequence[Literal], place: Place | None, instead: Instead) -> None:
        self._database, self._body, self._place, self._instead = database, body, place, instead
        self._valued = frozenset(bound_by_all(body))

    def match(self, output: Sequence[Term]) -> Table:
        return self._matches(_Rows({}, 1), dict(enumerate(self._body)), tuple(output))

    def _matches(self, rows: _Rows, body: Body, output: tuple[Term, ...]) -> Table:
        while rows.size and body:
            stage, kept = _planned(tuple(body.items()), tuple(rows.columns), self._valued, output)
            joined = {at: body[at] for at in stage.joined}
            if stage.computed is None:
                return self._joined(rows, joined, output)
            if joined:
                try:
                    table = self._joined(rows, joined, kept)
                except InputError:
                    # An order has met a value that is no number. As a function, it can wait for the rest.
                    if not any(map(is_order, joined.values())):
                        raise
                    body = {at: _order_as_function(one) for at, one in body.items()}
                    continue
                rows = _Rows(dict(zip(kept, table.columns, strict=True)), table.size)
            computation = body[stage.computed]
            assert isinstance(computation, Computation)
            body = {at: one for at, one in body.items() if at not in joined and at != stage.computed}
            if rows.size:
                rows = self._extended(rows, computation, body)
        if not rows.size:
            return Table.from_rows([], len(output))
        return Table.of([self._column(rows, term) for term in output], rows.size)

    def _joined(self, rows: _Rows, literals: Body, output: Sequence[Term]) -> Table:
        body = list(literals.values())
        instead = {new: self._instead[old] for new, old in enumerate(literals) if old in self._instead}
        if rows.columns:
            needed = {*output, *variables(body)}
            given = tuple(variable for variable in rows.columns if variable in needed)
            instead[len(body)] = [Table.of([rows.columns[variable] for variable in given], rows.size)]
            body.append(Atom(scratch("given", len(given)), given))
        return self._database.match(body, output, self._place, instead)

    def _column(self, rows: _Rows, term: Term) -> Array:
        if isinstance(term, Variable):
            return rows.columns[term]
        return np.full(rows.size, self._database.code(term), np.int32)

    def _extended(self, rows: _Rows, computation: Computation, rest: Body) -> _Rows:
        """The rows with the computation's results. A result that has a value already is compared."""
        if isinstance(computation, Computed):
            outcome, cause = self._called(rows, computation)
        else:
            outcome, cause = self._aggregated(rows, computation)
        if len(outcome.faulty):
            self._require_ruled_out(rows, outcome.faulty, rest, cause)
        rows, agrees = rows.at(outcome.owners), None
        for term, column in zip(computation.results, outcome.results, strict=True):
            if isinstance(term, Variable) and term not in rows.columns:
                rows.columns[term] = column
            else:
                same = self._column(rows, term) == column
                agrees = same if agrees is None else agrees & same
        return rows if agrees is None else rows.at(np.flatnonzero(agrees))

    def _called(self, rows: _Rows, call: Computed) -> tuple[Outcome, _Cause]:
        arguments = [self._column(rows, term) for term in call.arguments]
        with self._database.growth.watching(call, rows.size, self._place):
            outcome = applied(self._database.values, call.function, arguments, rows.size, len(call.results))
        return outcome, lambda row: self._cause_in_call(call, [int(column[row]) for column in arguments])

    def _aggregated(self, rows: _Rows, aggregation: Aggregation) -> tuple[Outcome, _Cause]:
        keys = [key for key in dict.fromkeys(aggregation.keys) if isinstance(key, Variable)]
        firsts, groups = kinds_of_rows([rows.columns[key] for key in keys], rows.size)
        distinct = _Rows({key: rows.columns[key][firsts] for key in keys}, len(firsts))
        causes: dict[int, str] = {}
        inner = Table.union(self._inner_matches(aggregation, distinct, np.arange(distinct.size), causes))
        order = np.argsort(inner.columns[0], kind="stable")
        bounds = inner.columns[0][order].searchsorted(np.arange(distinct.size + 1))
        over = [column[order] for column in inner.columns[1:]]
        with self._database.growth.watching(aggregation, inner.size, self._place):
            outcome, causes_in_fold = folded(self._database.values, aggregation.fold, over, bounds)
        causes = causes_in_fold | causes
        outcome = outcome._replace(faulty=np.array(list(causes), np.int64) if causes else NO_ROWS)
        return spread(outcome, groups, distinct.size), lambda row: causes[int(groups[row])]

    def _inner_matches(
        self, aggregation: Aggregation, keys: _Rows, numbers: Array, causes: dict[int, str]
    ) -> list[Table]:
        """Rows of a key's number and `over`. A key for which the inner body has a fault goes into `causes`."""
        number = Variable(f"key of {aggregation.result}", Role.INNER)
        given = Atom(scratch("keys", 1 + len(keys.columns)), (number, *keys.columns))
        table = Table([numbers.astype(np.int32), *keys.at(numbers).columns.values()])
        output = [number, *aggregation.over]
        try:
            return [self._database.match([given, *aggregation.body], output, self._place, {0: [table]})]
        except InputError as fault:
            if len(numbers) == 1:
                causes[int(numbers[0])] = fault.cause
                return [Table.from_rows([], len(output))]
        halves = np.array_split(numbers, 2)
        return [table for half in halves for table in self._inner_matches(aggregation, keys, half, causes)]

    def _require_ruled_out(self, rows: _Rows, faulty: Array, rest: Body, cause: _Cause) -> None:
        number = Variable(f"fault before {len(rest)}", Role.INNER)
        suspects = rows.at(faulty)
        suspects.columns[number] = faulty.astype(np.int32)
        passed = self._matches(suspects, decidable(rest, rows.columns, self._valued), (number,))
        if passed.size:
            row = int(passed.columns[0].min())
            raise InputError(cause(row) + self._where(rows, row), "add a condition that rules this out", self._place)

    def _cause_in_call(self, call: Computed, codes: Sequence[int]) -> str:
        shown = p.Call(call.function, tuple(map(self._shown, codes)))
        return f"{cause_of_fault(self._database.values, call.function, codes)}, in {shown}"

    def _where(self, rows: _Rows, row: int) -> str:
        named = [variable for variable in rows.columns if variable.role is Role.NAMED]
        # The variables of an aggregation have a number after a dot, which no user wrote.
        pairs = [f"{one.name.partition('.')[0]} = {self._shown(int(rows.columns[one][row]))}" for one in named]
        return f", where {', '.join(pairs)}" if pairs else ""

    def _shown(self, code: int) -> p.Term:
        constant = self._database.constant(code)
        if len(constant.value) > _LONGEST_SHOWN:
            return p.Const(constant.value[:_LONGEST_SHOWN] + "…")
        return lifted_term(constant)


def _order_as_function(literal: Literal) -> Literal:
    if isinstance(literal, Comparison) and literal.is_numeric:
        return Computed(ORDERS[literal.operator], literal.terms, ())
    return literal
