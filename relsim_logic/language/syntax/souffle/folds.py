"""Soufflé's aggregates. The first value of each row is the one that is aggregated."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache, partial

from relsim_logic.language.functions import Fold, Texts, Undefined
from relsim_logic.language.machine_numbers import single
from relsim_logic.language.syntax.souffle import numbers
from relsim_logic.language.syntax.souffle.kinds import FLOAT

_MOST_TO_TRY_IN_EACH_ORDER = 10


@cache
def fold(name: str, kind: str) -> Fold:
    return Fold(f"souffle {kind} {name}", partial(_folded, name, kind), name, picks_one_row=name in ("min", "max"))


def _folded(name: str, kind: str, rows: Sequence[Texts]) -> str | None:
    if name == "count":
        return str(len(rows))
    if not rows:
        return "0" if name == "sum" else None
    texts = [row[0] for row in rows]
    if name in ("min", "max"):
        best = min(texts, key=float) if name == "min" else max(texts, key=float)
        if not float(best) and {"0", "-0"}.issubset(texts):
            raise Undefined(f"the {name} of 0 and -0 is not supported, since it depends on Soufflé's order of rows")
        return best
    if kind != FLOAT:
        return numbers.wrapped(sum(map(int, texts)), kind)
    totals = _float_sums([numbers.float_of(text) for text in texts])
    results = {numbers.float_text(total / len(rows) if name == "mean" else total) for total in totals}
    if len(results) != 1:
        raise Undefined(f"a {name} of floats whose rounding may depend on Soufflé's order of rows is not supported")
    return results.pop()


def _float_sums(values: list[float]) -> set[float]:
    """What adding them one by one gives, in any order; or nothing, if that takes too long to tell."""
    if not all(map(math.isfinite, values)):
        return {sum(values)}
    finest = max(value.as_integer_ratio()[1] for value in values)
    if math.fsum(map(abs, values)) * finest <= 2**24:  # no partial sum is rounded
        return {math.fsum([0.0, *values]) + 0.0}  # never -0, since Soufflé starts from 0
    if len(values) > _MOST_TO_TRY_IN_EACH_ORDER:
        return set()
    states = {(0.0, tuple(sorted(values)))}  # a partial sum, and what is still to be added
    for _ in values:
        states = {
            (single(total + value), (*rest[:at], *rest[at + 1 :]))
            for total, rest in states
            for at, value in enumerate(rest)
        }
    return {total for total, _ in states}
