"""A migration is a list of steps, which can be run or printed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from sqlglot import exp

from relsim_logic.base import progress
from relsim_logic.base.errors import RelsimError, ViolationError
from relsim_logic.data.databases.database import Database
from relsim_logic.migration.trees import cast, column, tree

_ROWS_SHOWN = 5
_LONGEST_VALUE = 60


@dataclass(frozen=True)
class Check:
    """A query that must have no rows."""

    query: exp.Expr
    failure: str
    hint: str = ""
    error: type[RelsimError] = ViolationError
    telling: tuple[str, ...] = ()  # rows whose values in these columns are rare are shown first, as the likely culprits
    screen: exp.Expr | None = None  # a quicker query: if this has no rows, nor has the other


Step = str | Check  # a statement is printed already, as some are the user's own text


def run(steps: Sequence[Step], database: Database, dialect: str) -> None:
    for done, step in enumerate(steps):
        progress.report("steps of the migration", done, len(steps))
        if isinstance(step, Check):
            _require(step, database, dialect)
        else:
            database.connection.execute(step)
    progress.report("steps of the migration", len(steps), len(steps))


def _require(check: Check, database: Database, dialect: str) -> None:
    if check.screen and not database.rows(check.screen.sql(dialect)):
        return
    # Under a bare LIMIT, PostgreSQL would plan for a quick first row, where there is usually none.
    template = "WITH relsim_found AS MATERIALIZED (SELECT * FROM _rows AS found) SELECT * FROM relsim_found"
    if check.telling:
        template += " ORDER BY count(*) OVER (PARTITION BY _texts)"
    texts = [cast(column(name), "text") for name in check.telling]
    query = tree(f"{template} LIMIT {_ROWS_SHOWN + 1}", dialect, rows=check.query, texts=texts)
    cursor = database.connection.execute(query.sql(dialect, copy=False))
    names = [described[0] for described in cursor.description]
    if rows := cursor.fetchall():
        lines = [_row_text(names, row) for row in rows[:_ROWS_SHOWN]]
        if len(rows) > _ROWS_SHOWN:
            lines.append("and more")
        cause = f"{database.name}: {check.failure}, so nothing was changed:"
        raise check.error("\n  ".join([cause, *lines]), check.hint)


def _row_text(names: Sequence[str], row: Sequence[object]) -> str:
    return ", ".join(f"{name} = {_shown(value)}" for name, value in zip(names, row, strict=True))


def _shown(value: object) -> str:
    if value is None:
        return "null"
    text = repr(value) if isinstance(value, str) else str(value)
    return text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "..."
