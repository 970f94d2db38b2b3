"""The test on one column that tells the rows which moved from those which did not."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from relsim_logic.language import patterns as p
from relsim_logic.language.printing import number_text
from relsim_logic.mining.inference.dumps import Value
from relsim_logic.mining.inference.guesses import LEAST_CONFIDENCE, can_be_written, constant

# Some value or threshold will always set one or two rows apart.
_FEWEST_EXCLUDED = 3


class Selection(NamedTuple):
    errors: int
    intricacy: int
    column: int
    operator: str
    value: Value

    def literal(self, variable: p.Var) -> p.Comparison:
        return p.Comparison(self.operator, (variable, constant(self.value)))

    def passes(self, value: Value) -> bool:
        if self.operator == "=":
            return value == self.value
        if self.operator == "!=":
            return value != self.value
        if value is None or self.value is None:
            return False
        if self.operator == "<":
            return Decimal(value) < Decimal(self.value)
        return Decimal(value) >= Decimal(self.value)


def best_selection(columns: list[list[Value]], is_wanted: list[bool]) -> Selection | None:
    """A test that is exact or, where many rows are unwanted, one that at least halves the errors."""
    unwanted = is_wanted.count(False)
    if not unwanted:
        return None
    found = [one for at, column in enumerate(columns) for one in _selections(at, column, is_wanted)]
    is_needed = unwanted > (1 - LEAST_CONFIDENCE) * len(is_wanted)
    if unwanted < _FEWEST_EXCLUDED and not is_needed:
        found = [one for one in found if one.value is None]
    best = min(found, key=lambda one: (one.errors, one.intricacy, one.column), default=None)
    most_errors = unwanted // 2 if is_needed else 0
    return best if best and best.errors <= most_errors else None


def _selections(at: int, column: list[Value], is_wanted: list[bool]) -> Iterator[Selection]:
    good = Counter(value for value, wanted in zip(column, is_wanted, strict=True) if wanted)
    bad = Counter(value for value, wanted in zip(column, is_wanted, strict=True) if not wanted)
    all_good, all_bad = good.total(), bad.total()
    for value, count in good.most_common(1):
        if can_be_written(value) and (count > 1 or value is None):
            yield Selection(all_good - count + bad[value], 0 if value is None else 1, at, "=", value)
    for value, count in [(None, bad[None]), *bad.most_common(1)]:
        if can_be_written(value) and (count > 1 or value is None):
            yield Selection(all_bad - count + good[value], 0 if value is None else 2, at, "!=", value)
    yield from _thresholds(at, good, bad)


def _thresholds(at: int, good: Counter[Value], bad: Counter[Value]) -> Iterator[Selection]:
    """The best `<` or `>=`, if the column has only numbers. A null passes neither."""
    all_good, all_bad = good.total(), bad.total()
    texts = [value for value in good | bad if value is not None]
    if len(texts) < 2 or not all(map(p.is_number, texts)):
        return
    texts.sort(key=Decimal)
    good_below = bad_below = 0
    cuts = []
    for low, high in pairwise(texts):
        good_below, bad_below = good_below + good[low], bad_below + bad[low]
        cuts.append((all_good - good_below + bad_below, "<", low, high))
        cuts.append((good_below + good[None] + all_bad - bad_below - bad[None], ">=", low, high))
    errors, operator, low, high = min(cuts, key=lambda cut: cut[0])
    yield Selection(errors, 3, at, operator, _roundest(low, high))


def _roundest(low: str, high: str) -> str:
    """The number with the fewest digits that is above `low`, and not above `high`."""
    for exponent in range(max(len(low), len(high)), -len(high), -1):
        unit = Fraction(10) ** exponent
        units = Fraction(high) // unit
        if units * unit > Fraction(low):
            return number_text(f"{units}e{exponent}")
    return high
