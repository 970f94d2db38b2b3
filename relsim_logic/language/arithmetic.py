"""The arithmetic and the string functions of our own syntax. Numbers are exact decimals, and nothing is rounded."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import MAX_COMPUTED_CHARACTERS, MAX_DIGITS
from relsim_logic.language.functions import Function, Integer, Texts, Undefined

Number = int | Fraction
NUMBER = r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d{1,3})?"
_NUMBER = re.compile(NUMBER, re.ASCII)
_INTEGER = re.compile(r"-?[0-9]+")
_TOO_LARGE = 10**MAX_DIGITS


def _too_many_digits() -> LimitError:
    return LimitError(f"a number has more than {MAX_DIGITS:,} digits", "if the rule is recursive, it may never end")


def _number(text: str) -> Number:
    if not _NUMBER.fullmatch(text):
        raise Undefined(f"'{text[:60]}' is not a number")
    if len(text) > MAX_DIGITS + len("-0."):
        raise _too_many_digits()
    return int(text) if _INTEGER.fullmatch(text) else Fraction(text)


def _whole(text: str) -> int:
    number = _number(text)
    if number.denominator != 1:
        raise Undefined(f"'{text[:60]}' is not a whole number")
    return number.numerator


def _spelled(number: Number) -> str:
    """The shortest spelling, which is the only one that results have."""
    if abs(number.numerator) >= _TOO_LARGE or number.denominator >= _TOO_LARGE:
        raise _too_many_digits()
    if number.denominator == 1:
        return str(number.numerator)
    # A denominator of twos and fives divides the power of ten that has as many of each as it has bits.
    places = number.denominator.bit_length()
    scaled, remainder = divmod(abs(number.numerator) * 10**places, number.denominator)
    if remainder:
        raise Undefined("the quotient has no exact decimal spelling (// and divide(x, y, places) round it)")
    while scaled % 10 == 0:
        scaled, places = scaled // 10, places - 1
    if places > MAX_DIGITS or scaled >= _TOO_LARGE:
        raise _too_many_digits()
    digits = str(scaled).rjust(places + 1, "0")
    return f"{'-' if number < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def _quotient(dividend: Number, divisor: Number) -> Fraction:
    if not divisor:
        raise Undefined("division by zero")
    return Fraction(dividend, divisor)


def _floor_quotient(dividend: Number, divisor: Number) -> int:
    return math.floor(_quotient(dividend, divisor))


def _remainder(dividend: Number, divisor: Number) -> Number:
    return dividend - _floor_quotient(dividend, divisor) * divisor


def _rounded(number: Number, places: Number = 0) -> Number:
    """A half goes away from zero, as in SQL and in school."""
    if places.denominator != 1:
        raise Undefined("the number of places is not a whole number")
    if abs(places) > MAX_DIGITS:
        raise _too_many_digits()
    unit = Fraction(10) ** -places.numerator
    size = math.floor(abs(number) / unit + Fraction(1, 2)) * unit
    return -size if number < 0 else size


def _rounded_quotient(dividend: Number, divisor: Number, places: Number) -> Number:
    return _rounded(_quotient(dividend, divisor), places)


def _power(base: Number, exponent: Number) -> Number:
    if exponent.denominator != 1:
        raise Undefined("the exponent is not a whole number")
    bits = max(abs(base.numerator), base.denominator).bit_length() - 1
    if bits * abs(exponent) > _TOO_LARGE.bit_length():
        raise _too_many_digits()
    power = Fraction(base) ** abs(exponent.numerator)
    return _quotient(1, power) if exponent < 0 else power


def _require_short(characters: int) -> None:
    if characters > MAX_COMPUTED_CHARACTERS:
        cause = f"a computed text has more than {MAX_COMPUTED_CHARACTERS:,} characters"
        raise LimitError(cause, "if the rule is recursive, it may never end")


def _concat(*texts: str) -> str:
    _require_short(sum(map(len, texts)))
    return "".join(texts)


def _replace(text: str, old: str, new: str) -> str:
    if not old:
        raise Undefined("the text to replace is empty")
    _require_short(len(text) + text.count(old) * (len(new) - len(old)))
    return text.replace(old, new)


def _substring(text: str, start: str, length: str | None = None) -> str:
    first, size = _whole(start), len(text) if length is None else _whole(length)
    if first < 1 or size < 0:
        raise Undefined("positions count from 1, and a length is not negative")
    return text[first - 1 : first - 1 + size]


def _on_texts(symbol: str, compute: Callable[..., str], integer: Integer | None = None, name: str = "") -> Function:
    def apply(*texts: str) -> list[Texts]:
        return [(compute(*texts),)]

    return Function(f"relsim {name or symbol}", apply, integer, symbol, takes_invented=False)


def _on_numbers(
    symbol: str, compute: Callable[..., Number], integer: Integer | None = None, name: str = ""
) -> Function:
    return _on_texts(symbol, lambda *texts: _spelled(compute(*map(_number, texts))), integer, name)


def _order(integer: Integer, holds: Callable[[Number, Number], bool]) -> Function:
    def apply(left: str, right: str) -> list[Texts]:
        return [()] if holds(_number(left), _number(right)) else []

    return Function(f"relsim {integer.operation}", apply, integer, integer.operation)


class Named(NamedTuple):
    """A function that is called by its name, with the least and the most arguments that it takes."""

    function: Function
    least: int
    most: int | None


NEGATIVE = _on_numbers("-", operator.neg, Integer("neg"), "neg")
OPERATORS = {
    function.symbol: function
    for function in (
        _on_numbers("+", operator.add, Integer("+")),
        _on_numbers("-", operator.sub, Integer("-")),
        _on_numbers("*", operator.mul, Integer("*")),
        _on_numbers("/", _quotient, Integer("/", rounding="exact")),
        _on_numbers("//", _floor_quotient, Integer("/", rounding="floor")),
        _on_numbers("%", _remainder, Integer("%", rounding="floor")),
    )
}
ORDERS = {
    function.symbol: function
    for function in (
        _order(Integer("<"), operator.lt),
        _order(Integer("<="), operator.le),
        _order(Integer(">"), operator.gt),
        _order(Integer(">="), operator.ge),
    )
}
FUNCTIONS = {
    named.function.symbol: named
    for named in (
        Named(_on_numbers("abs", abs, Integer("abs")), 1, 1),
        Named(_on_numbers("least", min, Integer("min")), 2, None),
        Named(_on_numbers("greatest", max, Integer("max")), 2, None),
        Named(_on_numbers("floor", math.floor), 1, 1),
        Named(_on_numbers("ceil", math.ceil), 1, 1),
        Named(_on_numbers("round", _rounded), 1, 2),
        Named(_on_numbers("divide", _rounded_quotient), 3, 3),
        Named(_on_numbers("power", _power), 2, 2),
        Named(_on_texts("concat", _concat), 1, None),
        Named(_on_texts("length", lambda text: str(len(text))), 1, 1),
        Named(_on_texts("substring", _substring), 2, 3),
        Named(_on_texts("position", lambda text, part: str(text.find(part) + 1)), 2, 2),
        Named(_on_texts("replace", _replace), 3, 3),
        Named(_on_texts("upper", str.upper), 1, 1),
        Named(_on_texts("lower", str.lower), 1, 1),
        Named(_on_texts("trim", str.strip), 1, 1),
    )
}
