"""Relations over numbered values. `Database.match` is the one way in which a rule's body meets data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import assert_never

import numpy as np
import pyarrow as pa

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, Place, did_you_mean
from relsim_logic.data.store import Store
from relsim_logic.engine.computing import Computing
from relsim_logic.engine.growth import Growth
from relsim_logic.engine.integers import TESTS
from relsim_logic.engine.joins.conjunctive import solve
from relsim_logic.engine.joins.goals import Bindings, Goal, Slot, Test, absent, is_constant
from relsim_logic.engine.joins.relation import Relation
from relsim_logic.engine.joins.table import Table
from relsim_logic.engine.values import Values, numbered_texts
from relsim_logic.logic.core import (
    INVENTED,
    Aggregation,
    Atom,
    Comparison,
    Computed,
    Constant,
    Literal,
    Negation,
    Predicate,
    Term,
    scratch,
    stored,
)

ENGINES = ("vectorised", "pydatalog")


class Database:
    def __init__(self, values: Values, engine: str = "vectorised") -> None:
        if engine not in ENGINES:
            raise InputError(f"there is no engine called '{engine}'", did_you_mean(engine, ENGINES))
        self.values, self.engine, self.growth = values, engine, Growth(values)
        self.relations: dict[Predicate, Relation] = {}
        self.size = self.cells = 0
        self._solve = solve
        if engine == "pydatalog":
            from relsim_logic.engine.reference import ReferenceJoins

            self._solve = ReferenceJoins().solve

    @classmethod
    def of_graph(cls, store: Store, engine: str = "vectorised") -> Database:
        database = cls(Values(store.ids), engine)
        for label, ends in store.edges.items():
            database.add(stored(label, 2), Table(ends, ordered=True))
        for name, nodes in store.types.items():
            database.add(stored(name, 1), Table([nodes], ordered=True))
        return database

    @classmethod
    def of_tables(cls, tables: Sequence[tuple[str | Predicate, pa.Table]], engine: str = "vectorised") -> Database:
        """A database of tables of text, which may have nulls. A name stands for the stored relation of that name."""
        values, codes = numbered_texts([column for _, table in tables for column in table.columns])
        database, columns = cls(values, engine), iter(codes)
        for name, table in tables:
            predicate = stored(name, table.num_columns) if isinstance(name, str) else name
            database.add(predicate, Table.of([next(columns) for _ in table.columns], len(table)))
        return database

    def add(self, predicate: Predicate, table: Table) -> Table:
        """Add rows to a relation, and return those that are new."""
        if predicate not in self.relations:
            self.relations[predicate] = Relation(predicate.arity)
        fresh = self.relations[predicate].add(table)
        self.size += fresh.size
        self.cells += fresh.size * predicate.arity
        return fresh

    def replace(self, predicate: Predicate, table: Table) -> None:
        old = self.relations.pop(predicate)
        self.size -= old.size
        self.cells -= old.size * old.arity
        self.add(predicate, table)

    def table(self, predicate: Predicate) -> Table:
        if predicate in self.relations:
            return self.relations[predicate].table()
        return Table.from_rows([], predicate.arity)

    def runs(self, predicate: Predicate) -> Sequence[Table]:
        return self.relations[predicate].runs if predicate in self.relations else ()

    def slot(self, term: Term) -> Slot:
        return self.code(term) if isinstance(term, Constant) else term

    def code(self, constant: Constant) -> int:
        return self.values.code(None if constant.is_null else constant.value)

    def constant(self, code: int) -> Constant:
        return Constant(self.values.text(code), code == self.values.find(None))

    def match(
        self,
        body: Sequence[Literal],
        output: Sequence[Term],
        place: Place | None = None,
        instead: Mapping[int, Sequence[Table]] | None = None,
    ) -> Table:
        """The distinct rows of `output` where the body holds. `instead` gives some atoms other rows."""
        deadline.check("joining")
        goals, negated = [], []
        tests: list[Test] = []
        numeric: list[Test] = []
        for at, literal in enumerate(body):
            slots = tuple(map(self.slot, literal.terms))
            match literal:
                case Atom(predicate) | Negation(Atom(predicate)) if predicate is INVENTED:
                    tests.append(self._invention_test(slots[0], wanted=isinstance(literal, Atom)))
                case Atom():
                    runs = instead[at] if instead and at in instead else self.runs(literal.predicate)
                    goals.append(Goal(runs, slots))
                case Negation():
                    negated.append(Goal(self.runs(literal.atom.predicate), slots))
                case Comparison() if literal.is_numeric:
                    numeric.append(self._comparison(literal, slots, place))
                case Comparison():
                    tests.append(self._comparison(literal, slots, place))
                case Computed() | Aggregation():
                    return Computing(self, body, place, instead or {}).match(output)
                case _:
                    assert_never(literal)
        bound = {slot for goal in goals for slot in goal.slots}
        tests += [absent(goal, bound) for goal in negated]
        shown = tuple(map(self.slot, output))
        step = f"the rule at {place}" if place else "a join"
        try:
            return self._solve(goals, shown, tests + numeric, step)
        except InputError:
            # The value that is no number may be in a row that the rest of the body rules out.
            slots = tuple(dict.fromkeys(slot for test in numeric for slot in test.slots))
            rows = self._solve(goals, (*shown, *slots), tests, step)
            return solve([Goal([rows], (*shown, *slots))], shown, numeric, step)

    def match_from(
        self, terms: Sequence[Term], rows: Table, body: Sequence[Literal], output: Sequence[Term], place: Place | None
    ) -> Table:
        """What `match` gives where the terms have the values of one of these rows."""
        return self.match([Atom(scratch("given", len(terms)), tuple(terms)), *body], output, place, {0: [rows]})

    def unmatched(self, terms: Sequence[Term], rows: Table, body: Sequence[Literal], place: Place | None) -> Table:
        """Those rows of values for the terms under which the body has no match."""
        matched = self.match_from(terms, rows, body, terms, place)
        return rows.without(matched)

    def _comparison(self, comparison: Comparison, slots: tuple[Slot, ...], place: Place | None) -> Test:
        def holds(bindings: Bindings, size: int) -> Array:
            sides = [_column(slot, bindings, size) for slot in slots]
            compare = TESTS[comparison.operator]
            if not comparison.is_numeric:
                return compare(*sides)
            if self.values.find(None) is None:
                return compare(*self.values.numbers(sides, place)).astype(bool)
            are_numbers = ~(self.values.is_null(sides[0]) | self.values.is_null(sides[1]))
            found = np.zeros(size, bool)  # an order is false of null
            found[are_numbers] = compare(*self.values.numbers([side[are_numbers] for side in sides], place))
            return found

        return Test(tuple(slot for slot in slots if not is_constant(slot)), holds)

    def _invention_test(self, slot: Slot, wanted: bool) -> Test:
        def holds(bindings: Bindings, size: int) -> Array:
            return np.equal(self.values.looks_invented(_column(slot, bindings, size)), wanted)

        return Test(() if is_constant(slot) else (slot,), holds)


def _column(slot: Slot, bindings: Bindings, size: int) -> Array:
    return np.full(size, slot, np.int32) if is_constant(slot) else bindings[slot]
