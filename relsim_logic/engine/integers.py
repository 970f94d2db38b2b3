"""Arithmetic on whole columns, for functions that say what they do on integers."""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.engine.values import INTEGER_BOUND
from relsim_logic.language.functions import Integer

TESTS: dict[str, Callable[..., Array]] = {
    "=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_TOTAL: dict[str, Callable[..., Array]] = {
    "+": operator.add, "-": operator.sub, "neg": operator.neg, "abs": np.abs, "min": np.minimum, "max": np.maximum,
}  # fmt: skip


def calculated(kind: Integer, columns: Sequence[Array]) -> tuple[Array, Array] | None:
    """The results, and the rows for which they are exact. None if the operation does not take so many arguments.

    The arguments are below `INTEGER_BOUND`, so that only a product can overflow 64 bits.
    """
    if len(columns) != arity(kind):
        return None
    is_exact = np.logical_and.reduce([_fits(kind, column) for column in columns])
    if kind.operation in TESTS:
        return TESTS[kind.operation](*columns), is_exact
    if kind.operation in _TOTAL:
        results = _TOTAL[kind.operation](*columns)
    elif kind.operation == "*":
        results = columns[0] * columns[1]
        if not wraps(kind):  # wrapping at 64 bits loses nothing that wrapping at fewer would keep
            is_exact &= np.abs(columns[0].astype(float) * columns[1]) < 2.0**62
    else:
        results, defined = _divided(kind, *columns)
        is_exact &= defined
    if kind.bits and wraps(kind):
        lowest = bounds(kind)[0]
        results = ((results - lowest) & (2**kind.bits - 1)) + lowest
    return results, is_exact & _fits(kind, results)


def _divided(kind: Integer, dividends: Array, divisors: Array) -> tuple[Array, Array]:
    defined = divisors != 0
    divisors = np.where(defined, divisors, 1)
    quotients, remainders = np.divmod(dividends, divisors)
    if kind.rounding == "truncate":
        was_rounded_down = (remainders != 0) & (quotients < 0)
        quotients = np.where(was_rounded_down, quotients + 1, quotients)
    elif kind.rounding == "exact":
        defined &= remainders == 0
    if kind.operation == "/":
        return quotients, defined
    return dividends - quotients * divisors, defined


def arity(kind: Integer) -> int:
    return 1 if kind.operation in ("neg", "abs") else 2


def result_count(kind: Integer) -> int:
    return 0 if kind.operation in TESTS else 1


def wraps(kind: Integer) -> bool:
    """Does it wrap within what a column can hold?"""
    return kind.wraps and kind.bits is not None and 2**kind.bits < INTEGER_BOUND


def bounds(kind: Integer) -> tuple[int, int]:
    """The least and the greatest integer that both the function and a column can hold."""
    greatest = INTEGER_BOUND - 1
    if kind.bits is None:
        return (-greatest, greatest) if kind.signed else (0, greatest)
    lowest = -(2 ** (kind.bits - 1)) if kind.signed else 0
    return max(lowest, -greatest), min(lowest + 2**kind.bits - 1, greatest)


def _fits(kind: Integer, column: Array) -> Array:
    lowest, greatest = bounds(kind)
    return (column >= lowest) & (column <= greatest)
