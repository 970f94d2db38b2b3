"""Relations over numbered values, and the matching of rule bodies against them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, InternalError, Place, did_you_mean
from relsim_logic.data.store import Store
from relsim_logic.engine.joins.conjunctive import solve
from relsim_logic.engine.joins.goals import Bindings, Goal, Slot, Test, absent
from relsim_logic.engine.joins.relation import Relation
from relsim_logic.engine.joins.table import Table
from relsim_logic.engine.values import Values
from relsim_logic.language import patterns as p
from relsim_logic.logic.lowering import predicate

ENGINES = ("vectorised", "pydatalog")
_COMPARISONS: dict[str, Callable[[Array, Array], Array]] = {
    "=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip


class Database:
    def __init__(self, values: Values, engine: str = "vectorised") -> None:
        if engine not in ENGINES:
            raise InputError(f"there is no engine called '{engine}'", did_you_mean(engine, ENGINES))
        self.values = values
        self.relations: dict[str, Relation] = {}
        self.size = self.cells = 0
        self._solve = solve
        if engine == "pydatalog":
            from relsim_logic.engine.reference import ReferenceJoins

            self._solve = ReferenceJoins().solve

    @classmethod
    def of_graph(cls, store: Store, side: str, engine: str = "vectorised") -> Database:
        database = cls(Values(store.ids), engine)
        for label, ends in store.edges.items():
            database.add(predicate(side, label, 2), Table(ends, ordered=True))
        for name, nodes in store.types.items():
            database.add(predicate(side, name, 1), Table([nodes], ordered=True))
        return database

    @classmethod
    def of_tables(cls, tables: Sequence[tuple[str, pa.Table]], engine: str = "vectorised") -> Database:
        """A database of named tables of text."""
        texts, codes = arrays.encode([column for _, table in tables for column in table.columns])
        database, columns = cls(Values(texts), engine), iter(codes)
        for name, table in tables:
            database.add(name, Table.of([next(columns) for _ in table.columns]))
        return database

    def add(self, name: str, table: Table) -> Table:
        """Add rows to a relation, and return those that are new."""
        if name not in self.relations:
            self.relations[name] = Relation(len(table.columns))
        fresh = self.relations[name].add(table)
        self.size += fresh.size
        self.cells += fresh.size * len(table.columns)
        return fresh

    def replace(self, name: str, table: Table) -> None:
        old = self.relations.pop(name)
        self.size, self.cells = self.size - old.size, self.cells - old.size * old.arity
        self.add(name, table)

    def table(self, name: str, arity: int) -> Table:
        return self.relations[name].table() if name in self.relations else Table.from_rows([], arity)

    def runs(self, name: str) -> Sequence[Table]:
        return self.relations[name].runs if name in self.relations else ()

    def slot(self, term: p.Term) -> Slot:
        return self.values.code(term.value) if isinstance(term, p.Const) else term.name  # type: ignore[union-attr]

    def match(
        self, body: Sequence[p.Literal], output: Sequence[p.Term], place: Place | None = None,
        instead: Mapping[int, Sequence[Table]] | None = None,
    ) -> Table:  # fmt: skip
        """The distinct rows of `output` where the body holds. `instead` gives some atoms other rows."""
        goals, negated = [], []
        tests: list[Test] = []
        numeric: list[Test] = []
        for at, literal in enumerate(body):
            slots = tuple(map(self.slot, literal.terms))
            if isinstance(literal, p.Atom):
                goals.append(Goal(instead[at] if instead and at in instead else self.runs(literal.relation), slots))
            elif isinstance(literal, p.Not):
                negated.append(Goal(self.runs(literal.atom.relation), slots))  # type: ignore[union-attr]
            elif isinstance(literal, p.Comparison):
                (numeric if literal.operator[0] in "<>" else tests).append(self._comparison(literal, slots, place))
            else:
                raise InternalError(f"{literal!r} reached a join without being lowered", place=place)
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

    def _comparison(self, comparison: p.Comparison, slots: tuple[Slot, ...], place: Place | None) -> Test:
        def holds(bindings: Bindings, size: int) -> Array:
            sides = [np.full(size, slot, np.int32) if type(slot) is int else bindings[slot] for slot in slots]
            if comparison.operator[0] in "<>":
                sides = self.values.numbers(sides, place)
            return _COMPARISONS[comparison.operator](*sides).astype(bool)

        return Test(tuple(slot for slot in slots if type(slot) is not int), holds)
