"""`count`, `sum`, `min` and `max` in a rule's head, grouped by the head's other terms."""

from __future__ import annotations

from decimal import Context, localcontext

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError
from relsim_logic.engine.applying import folded
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.language.functions import Fold
from relsim_logic.language.printing import number_text
from relsim_logic.logic.core import AnyRule, Constant, Term

_EXACT = Context(prec=5000)


def aggregated(database: Database, rule: AnyRule) -> Table:
    """The rows of the rule's head."""
    terms = rule.head.atoms[0].terms
    keys = [term for term in terms if all(term != one.result for one in rule.aggregates)]
    columns: dict[Term, Array] = {}
    size = 0
    for result, function, over, fold in rule.aggregates:
        matches = database.match(rule.body, [*keys, *over], rule.place)
        if not matches.size:
            empty_is_zero = all(isinstance(key, Constant) for key in keys) and function in ("count", "sum") and not fold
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
        if fold:
            columns[result], size = (
                _folded(database, rule, fold, arranged[len(keys) :], firsts, matches.size),
                len(firsts),
            )
            continue
        if function == "count":
            totals = np.diff(firsts, append=matches.size)
        else:
            (numbers,) = database.values.numbers([arranged[len(keys)]], rule.place)
            totals = _reduced(function, numbers, firsts)
        distinct, positions = np.unique(totals, return_inverse=True)
        codes = np.array([database.values.code(number_text(str(number))) for number in distinct.tolist()], np.int32)
        columns[result], size = codes[positions], len(firsts)
    defined = np.logical_and.reduce([columns[one.result] >= 0 for one in rule.aggregates])
    return Table.of([columns[term][defined] for term in terms], size)


def _folded(database: Database, rule: AnyRule, fold: Fold, over: list[Array], firsts: Array, size: int) -> Array:
    """The result for each group, or -1 where it has none."""
    outcome, causes = folded(database.values, fold, over, np.append(firsts, size))
    if causes:
        raise InputError(min(causes.values()), place=rule.place)
    codes = np.full(len(firsts), -1, np.int32)
    codes[outcome.owners] = outcome.results[0]
    return codes


def _reduced(function: str, numbers: Array, firsts: Array) -> Array:
    if function != "sum":
        return (np.minimum if function == "min" else np.maximum).reduceat(numbers, firsts)
    if numbers.dtype != object and np.abs(numbers).sum(dtype=float) >= 2.0**62:
        numbers = numbers.astype(object)
    with localcontext(_EXACT):
        return np.add.reduceat(numbers, firsts)
