"""`count`, `sum`, `min` and `max` in a rule's head, grouped by the head's other terms."""

from __future__ import annotations

from decimal import Context, localcontext

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import number_text
from relsim_logic.language.rules import Rule

_EXACT = Context(prec=5000)


def aggregated(database: Database, rule: Rule) -> Table:
    """The rows of the rule's head."""
    terms = rule.heads[0].atoms[0].terms
    keys = [term for term in terms if not isinstance(term, p.Aggregate)]
    columns: dict[p.Term, Array] = {}
    size = 0
    for aggregate in (term for term in terms if isinstance(term, p.Aggregate)):
        matches = database.match(rule.body, [*keys, *_ranging(rule, aggregate)], rule.place)
        if not matches.size:
            empty_is_zero = all(isinstance(k, p.Const) for k in keys) and aggregate.function in ("count", "sum")
            if not empty_is_zero:
                return Table.from_rows([], len(terms))
            columns |= {key: np.array([database.slot(key)], np.int32) for key in keys}
            columns[aggregate], size = np.array([database.values.code("0")], np.int32), 1
            continue
        order = np.lexsort(matches.columns[: len(keys)]) if keys else np.arange(matches.size)
        arranged = [column[order] for column in matches.columns]
        changes = [column[1:] != column[:-1] for column in arranged[: len(keys)]]
        firsts = np.flatnonzero(np.concatenate(([True], np.any(changes, axis=0)))) if keys else np.zeros(1, int)
        columns |= {key: column[firsts] for key, column in zip(keys, arranged, strict=False)}
        if aggregate.function == "count":
            results = np.diff(firsts, append=matches.size)
        else:
            (numbers,) = database.values.numbers([arranged[len(keys)]], rule.place)
            results = _reduced(aggregate.function, numbers, firsts)
        distinct, positions = np.unique(results, return_inverse=True)
        codes = np.array([database.values.code(number_text(str(number))) for number in distinct.tolist()], np.int32)
        columns[aggregate], size = codes[positions], len(firsts)
    return Table.of([columns[term] for term in terms], size)


def _ranging(rule: Rule, aggregate: p.Aggregate) -> list[p.Var]:
    """A sum, like `count()`, ranges over the body's matches, so that equal amounts add up."""
    if aggregate.function == "sum" or not aggregate.over:
        positive = p.variables(one for one in rule.body if isinstance(one, p.Atom))
        return [*aggregate.over, *(var for var in positive if not var.name.startswith("."))]
    return list(aggregate.over)


def _reduced(function: str, numbers: Array, firsts: Array) -> Array:
    if function != "sum":
        return (np.minimum if function == "min" else np.maximum).reduceat(numbers, firsts)
    if numbers.dtype != object and np.abs(numbers).sum(dtype=float) >= 2.0**62:
        numbers = numbers.astype(object)
    with localcontext(_EXACT):
        return np.add.reduceat(numbers, firsts)
