"""`count`, `sum`, `min` and `max` in a rule's head, grouped by the head's other terms."""

from __future__ import annotations

from decimal import Context, localcontext

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.language.printing import number_text
from relsim_logic.logic.core import AnyRule, Constant, Term

_EXACT = Context(prec=5000)


def aggregated(database: Database, rule: AnyRule) -> Table:
    """The rows of the rule's head."""
    terms = rule.head.atoms[0].terms
    keys = [term for term in terms if all(term != one.result for one in rule.aggregates)]
    columns: dict[Term, Array] = {}
    size = 0
    for result, function, over, _fold in rule.aggregates:
        matches = database.match(rule.body, [*keys, *over], rule.place)
        if not matches.size:
            empty_is_zero = all(isinstance(key, Constant) for key in keys) and function in ("count", "sum")
            if not empty_is_zero:
                return Table.from_rows([], len(terms))
            columns |= {key: np.array([database.slot(key)], np.int32) for key in keys}
            columns[result], size = np.array([database.values.code("0")], np.int32), 1
            continue
        order = np.lexsort(matches.columns[: len(keys)]) if keys else np.arange(matches.size)
        arranged = [column[order] for column in matches.columns]
        changes = [column[1:] != column[:-1] for column in arranged[: len(keys)]]
        firsts = np.flatnonzero(np.concatenate(([True], np.any(changes, axis=0)))) if keys else np.zeros(1, int)
        columns |= {key: column[firsts] for key, column in zip(keys, arranged, strict=False)}
        if function == "count":
            totals = np.diff(firsts, append=matches.size)
        else:
            (numbers,) = database.values.numbers([arranged[len(keys)]], rule.place)
            totals = _reduced(function, numbers, firsts)
        distinct, positions = np.unique(totals, return_inverse=True)
        codes = np.array([database.values.code(number_text(str(number))) for number in distinct.tolist()], np.int32)
        columns[result], size = codes[positions], len(firsts)
    return Table.of([columns[term] for term in terms], size)


def _reduced(function: str, numbers: Array, firsts: Array) -> Array:
    if function != "sum":
        return (np.minimum if function == "min" else np.maximum).reduceat(numbers, firsts)
    if numbers.dtype != object and np.abs(numbers).sum(dtype=float) >= 2.0**62:
        numbers = numbers.astype(object)
    with localcontext(_EXACT):
        return np.add.reduceat(numbers, firsts)
