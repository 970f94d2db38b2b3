"""`--engine pydatalog`: every join is a question to pyDatalog. Slow, and shares no join code."""

from __future__ import annotations

from collections.abc import Sequence

from relsim_logic.engine.joins.goals import Goal, Slot, Test
from relsim_logic.engine.joins.table import Table
from relsim_logic.engine.pydatalog import Session
from relsim_logic.language import patterns as p


class ReferenceJoins:
    def __init__(self) -> None:
        self._session = Session()

    def solve(self, goals: Sequence[Goal], output: Sequence[Slot], tests: Sequence[Test] = (), step: str = "") -> Table:
        def variable(slot: Slot) -> p.Var:
            return p.Var(repr(slot))

        def atom(at: int, goal: Goal) -> p.Atom:
            name = f"goal {at} of {step}"
            facts[name] = {row for run in goal.runs for row in run.rows()}
            return p.Atom(name, tuple(map(variable, goal.slots)))

        facts: dict[str, set[tuple[int, ...]]] = {}
        body: list[p.Literal] = [atom(at, goal) for at, goal in enumerate(goals)]
        body += [p.Not(atom(-1 - at, test.unless)) for at, test in enumerate(tests) if test.unless]
        comparisons = [test for test in tests if not test.unless]
        shown = [*output, *(slot for test in comparisons for slot in test.slots)]
        slots = [*shown, *(slot for goal in goals for slot in goal.slots)]
        constants = {variable(slot): slot for slot in slots if type(slot) is int}
        table = Table.from_rows(self._session.ask(body, [*map(variable, shown)], facts, constants), len(shown))
        for test in comparisons:
            table = table.where(test.holds(dict(zip(shown, table.columns, strict=True)), table.size))
        return Table.of(table.columns[: len(output)], table.size)
