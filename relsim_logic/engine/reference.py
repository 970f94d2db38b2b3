"""`--engine pydatalog`: every join is a question to pyDatalog. Slow, and shares no join code."""

from __future__ import annotations

from collections.abc import Sequence

from relsim_logic.engine.joins.goals import Goal, Slot, Test, is_constant
from relsim_logic.engine.joins.table import Table
from relsim_logic.engine.pydatalog import Session
from relsim_logic.logic.core import Atom, Literal, Negation, Predicate, Variable, scratch


class ReferenceJoins:
    def __init__(self) -> None:
        self._session = Session()

    def solve(self, goals: Sequence[Goal], output: Sequence[Slot], tests: Sequence[Test] = (), step: str = "") -> Table:
        def variable(slot: Slot) -> Variable:
            return Variable(repr(slot))

        def atom(at: int, goal: Goal) -> Atom:
            predicate = scratch(f"goal {at} of {step}", len(goal.slots))
            facts[predicate] = {row for run in goal.runs for row in run.rows()}
            return Atom(predicate, tuple(map(variable, goal.slots)))

        facts: dict[Predicate, set[tuple[int, ...]]] = {}
        body: list[Literal] = [atom(at, goal) for at, goal in enumerate(goals)]
        body += [Negation(atom(-1 - at, test.unless)) for at, test in enumerate(tests) if test.unless]
        comparisons = [test for test in tests if not test.unless]
        shown = [*output, *(slot for test in comparisons for slot in test.slots)]
        slots = [*shown, *(slot for goal in goals for slot in goal.slots)]
        constants = {variable(slot): slot for slot in slots if is_constant(slot)}
        table = Table.from_rows(self._session.ask(body, [*map(variable, shown)], facts, constants), len(shown))
        for test in comparisons:
            table = table.where(test.holds(dict(zip(shown, table.columns, strict=True)), table.size))
        return Table.of(table.columns[: len(output)], table.size)
