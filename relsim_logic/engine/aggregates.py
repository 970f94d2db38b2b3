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
    results = [one.result for one in rule.aggregates]
    keys = [term for term in terms if term not in results]
    columns: dict[Term, Array] = {}
    for result, function, over, fold in rule.aggregates:
        matches = database.match(rule.body, [*keys, *over], rule.place)
        if matches.size:
            arranged, firsts = _grouped(matches, len(keys))
            columns |= {key: column[firsts] for key, column in zip(keys, arranged, strict=False)}
            bounds = np.append(firsts, matches.size)
            if fold:
                columns[result] = _folded(database, rule, fold, arranged[len(keys) :], bounds)
            else:
                columns[result] = _totals(database, rule, function, arranged[len(keys) :], bounds)
        elif function in ("count", "sum") and not fold and all(isinstance(key, Constant) for key in keys):
            # The one group is there though nothing matches.
            columns |= {key: np.array([database.slot(key)], np.int32) for key in keys}
            columns[result] = np.array([database.values.code("0")], np.int32)
        else:
            return Table.from_rows([], len(terms))
    is_defined = np.logical_and.reduce([columns[result] >= 0 for result in results])
    return Table.of([columns[term][is_defined] for term in terms])


def _grouped(matches: Table, width: int) -> tuple[list[Array], Array]:
    """The columns with the rows of each group together, and where each starts. The first `width` columns group."""
    if not width:
        return list(matches.columns), np.zeros(1, int)
    order = np.lexsort(matches.columns[:width])
    arranged = [column[order] for column in matches.columns]
    changes = np.any([column[1:] != column[:-1] for column in arranged[:width]], axis=0)
    return arranged, np.flatnonzero(np.concatenate(([True], changes)))


def _totals(database: Database, rule: AnyRule, function: str, over: list[Array], bounds: Array) -> Array:
    """The result for each group."""
    if function == "count":
        totals = np.diff(bounds)
    else:
        (numbers,) = database.values.numbers(over[:1], rule.place)
        totals = _reduced(function, numbers, bounds[:-1])
    distinct, positions = np.unique(totals, return_inverse=True)
    codes = np.array([database.values.code(number_text(str(number))) for number in distinct.tolist()], np.int32)
    return codes[positions]


def _folded(database: Database, rule: AnyRule, fold: Fold, over: list[Array], bounds: Array) -> Array:
    """The result for each group, or -1 where it has none."""
    outcome, causes = folded(database.values, fold, over, bounds)
    if causes:
        raise InputError(min(causes.values()), place=rule.place)
    codes = np.full(len(bounds) - 1, -1, np.int32)
    codes[outcome.owners] = outcome.results[0]
    return codes


def _reduced(function: str, numbers: Array, firsts: Array) -> Array:
    if function == "min":
        return np.minimum.reduceat(numbers, firsts)
    if function == "max":
        return np.maximum.reduceat(numbers, firsts)
    if numbers.dtype != object and np.abs(numbers).sum(dtype=float) >= 2.0**62:
        numbers = numbers.astype(object)
    with localcontext(_EXACT):
        return np.add.reduceat(numbers, firsts)
