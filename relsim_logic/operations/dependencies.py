"""Testing a table's required columns, keys, dependencies and foreign keys on its columns as they are.

As rules, they would have every column numbered, and would join each row with all that share its key.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays, deadline
from relsim_logic.data import values
from relsim_logic.data.store import Store
from relsim_logic.language import patterns as p
from relsim_logic.language.declarations import Dependency, Foreign, Key, Shorthand
from relsim_logic.language.rules import Rule, Schema
from relsim_logic.operations.columns import as_rules_see, distinct_rows, end_to_end, firsts, row_groups


class Faults(NamedTuple):
    total: int = 0
    examples: tuple[dict[str, str], ...] = ()


def table_faults(schema: Schema, store: Store, examples: int) -> Iterator[tuple[int, Faults]]:
    """For each constraint that is tested here, its place among the schema's, and how it is violated."""
    first_written = len(schema.narrow_constraints) - len(schema.rules)
    first_shorthand = first_written - len(schema.shorthands)
    for at, rule in enumerate(schema.narrow_constraints[:first_shorthand]):
        if isinstance(rule.body[0], p.Row):
            yield at, _nulls(rule, store, examples)
    for at, shorthand in enumerate(schema.shorthands, first_shorthand):
        deadline.check("checking")
        if schema.table(shorthand.owner):
            yield at, _of_shorthand(shorthand, store, examples)


def _nulls(rule: Rule, store: Store, examples: int) -> Faults:
    (row,) = rule.body
    assert isinstance(row, p.Row)
    table = store.tables[row.table]
    rows = np.flatnonzero(~values.present(table[row.columns[row.terms.index(p.NULL)]]))
    return Faults(len(rows), tuple(_shown(table, row.columns, at) for at in rows[:examples]))


def _of_shorthand(shorthand: Shorthand, store: Store, examples: int) -> Faults:
    table = store.tables[shorthand.owner]
    match shorthand:
        case Key(_, columns):
            return _disagreements(table, columns, table.column_names, examples)
        case Dependency(_, left, right):
            return _disagreements(table, left, right, examples)
        case Foreign():
            return _orphans(table, store.tables[shorthand.table], shorthand, examples)


def _disagreements(table: pa.Table, left: Sequence[str], right: Sequence[str], examples: int) -> Faults:
    """A violation is a row of values for the left columns that goes with several for the right ones."""
    right = [name for name in right if name not in left]
    groups = row_groups([as_rules_see(table[name]) for name in left]) if left else np.zeros(len(table), np.int32)
    if groups is None or not right or not len(table):
        return Faults()
    rows = distinct_rows([arrays.to_arrow(groups), *(as_rules_see(table[name]) for name in right)])
    if rows is None:
        rows = np.arange(len(table))
    split = np.flatnonzero(np.bincount(groups[rows]) > 1)
    shown = []
    for group in split[:examples]:
        one, other = (_shown(table, right, at) for at in rows[groups[rows] == group][:2])
        differing = [name for name in right if one[name] != other[name]] or right
        example = _shown(table, left, int((groups == group).argmax()))
        for name in differing:
            example |= {name: one[name], f"{name}-2": other[name]}
        shown.append(example)
    return Faults(len(split), tuple(shown))


def _orphans(table: pa.Table, parent: pa.Table, foreign: Foreign, examples: int) -> Faults:
    """A violation is a row of values, none of them null, that the parent lacks."""
    both = []
    for own, theirs in zip(foreign.columns, foreign.to_columns, strict=True):
        sides = [as_rules_see(parent[theirs]), as_rules_see(table[own])]
        if sides[0].type != sides[1].type:
            sides = [values.as_text(side) for side in sides]
        both.append(end_to_end(sides))
    groups = row_groups(both)
    rows = np.arange(len(both[0])) if groups is None else firsts(groups)
    rows = rows[rows >= len(parent)] - len(parent)  # the parent's rows come first, so it has none of these
    for name in foreign.columns:
        rows = rows[values.present(values.taken(table[name], rows))]
    return Faults(len(rows), tuple(_shown(table, foreign.columns, at) for at in rows[:examples]))


def _shown(table: pa.Table, columns: Sequence[str], row: int) -> dict[str, str]:
    texts = {name: values.as_text(table[name].slice(int(row), 1))[0].as_py() for name in columns}
    return {name: "null" if text is None else text for name, text in texts.items()}
