"""The arithmetic and the string functions of our own syntax. Numbers are exact decimals, and nothing is rounded."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal, Inexact, InvalidOperation
from fractions import Fraction
from typing import NamedTuple

from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import MAX_COMPUTED_CHARACTERS, MAX_DIGITS
from relsim_logic.language.functions import Function, Integer, Texts, Undefined

_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d{1,3})?", re.ASCII)
_BITS_PER_DIGIT = 4
_ENDLESS_HINT = "if the rule is recursive, it may never end"
# Wide enough for a sum, a product or a whole quotient of any two numbers that are let in.
_EXACT = Context(prec=4 * MAX_DIGITS, traps=[Inexact, InvalidOperation])


def _too_many_digits() -> LimitError:
    return LimitError(f"a number has more than {MAX_DIGITS:,} digits", _ENDLESS_HINT)


def _require_few_digits(text: str) -> str:
    if len(text) > MAX_DIGITS and sum(map(str.isdigit, text)) > MAX_DIGITS:
        raise _too_many_digits()
    return text


def _number(text: str) -> Decimal:
    if not _NUMBER.fullmatch(text):
        raise Undefined(f"'{text[:60]}' is not a number")
    return Decimal(_require_few_digits(text))


def _whole(number: Decimal) -> int:
    if number != int(number):
        raise Undefined(f"{number} is not a whole number")
    return int(number)


def _spelled(number: Decimal) -> str:
    """The shortest spelling, which is the only one that results have."""
    return _require_few_digits(format(_EXACT.normalize(number), "f")) if number else "0"


def _require_divisor(divisor: Decimal) -> None:
    if not divisor:
        raise Undefined("division by zero")


def _quotient(dividend: Decimal, divisor: Decimal) -> Decimal:
    _require_divisor(divisor)
    # If the quotient's spelling ends, each factor 2 or 5 of the divisor adds at most one digit to it.
    digits = len(str(dividend)) + _BITS_PER_DIGIT * len(str(divisor))
    try:
        return Context(prec=digits, traps=[Inexact]).divide(dividend, divisor)
    except Inexact:
        raise Undefined("the quotient has no exact decimal spelling (// and divide(x, y, places) round it)") from None


def _floor_quotient(dividend: Decimal, divisor: Decimal) -> Decimal:
    _require_divisor(divisor)
    quotient, remainder = _EXACT.divmod(dividend, divisor)  # which rounds towards zero
    was_rounded_up = remainder != 0 and (remainder < 0) != (divisor < 0)
    return _EXACT.subtract(quotient, 1) if was_rounded_up else quotient


def _remainder(dividend: Decimal, divisor: Decimal) -> Decimal:
    return _EXACT.subtract(dividend, _EXACT.multiply(_floor_quotient(dividend, divisor), divisor))


def _rounded_quotient(dividend: Decimal, divisor: Decimal, places: Decimal) -> Decimal:
    """A half goes away from zero."""
    _require_divisor(divisor)
    shift = _whole(places)
    if abs(shift) > MAX_DIGITS:
        raise _too_many_digits()
    scaled = Fraction(dividend) / Fraction(divisor) * Fraction(10) ** shift
    units = math.floor(abs(scaled) + Fraction(1, 2))
    return _EXACT.scaleb(-units if scaled < 0 else units, -shift)


def _rounded(number: Decimal, places: Decimal = Decimal(0)) -> Decimal:
    return _rounded_quotient(number, Decimal(1), places)


def _power(base: Decimal, exponent: Decimal) -> Decimal:
    times, fraction = _whole(exponent), Fraction(base)
    bits = max(abs(fraction.numerator), fraction.denominator).bit_length() - 1
    if bits * abs(times) > _BITS_PER_DIGIT * MAX_DIGITS:
        raise _too_many_digits()
    power = fraction ** abs(times)
    numerator, denominator = Decimal(power.numerator), Decimal(power.denominator)
    return _quotient(denominator, numerator) if times < 0 else _quotient(numerator, denominator)


def _require_short(characters: int) -> None:
    if characters > MAX_COMPUTED_CHARACTERS:
        cause = f"a computed text has more than {MAX_COMPUTED_CHARACTERS:,} characters"
        raise LimitError(cause, _ENDLESS_HINT)


def _concat(*texts: str) -> str:
    _require_short(sum(map(len, texts)))
    return "".join(texts)


def _replace(text: str, old: str, new: str) -> str:
    if not old:
        raise Undefined("the text to replace is empty")
    _require_short(len(text) + text.count(old) * (len(new) - len(old)))
    return text.replace(old, new)


def _substring(text: str, start: str, length: str | None = None) -> str:
    first = _whole(_number(start))
    size = len(text) if length is None else _whole(_number(length))
    if first < 1 or size < 0:
        raise Undefined("positions count from 1, and a length is not negative")
    return text[first - 1 : first - 1 + size]


def _on_texts(symbol: str, compute: Callable[..., str], integer: Integer | None = None, name: str = "") -> Function:
    def apply(*texts: str) -> list[Texts]:
        return [(compute(*texts),)]

    return Function(f"relsim {name or symbol}", apply, integer, symbol, takes_invented=False)


def _on_numbers(
    symbol: str, compute: Callable[..., Decimal], integer: Integer | None = None, name: str = ""
) -> Function:
    return _on_texts(symbol, lambda *texts: _spelled(compute(*map(_number, texts))), integer, name)


def _order(integer: Integer, holds: Callable[[Decimal, Decimal], bool]) -> Function:
    def apply(left: str, right: str) -> list[Texts]:
        return [()] if holds(_number(left), _number(right)) else []

    return Function(f"relsim {integer.operation}", apply, integer, integer.operation)


class Named(NamedTuple):
    """A function that is called by its name, with the least and the most arguments that it takes."""

    function: Function
    least: int
    most: int | None


NEGATIVE = _on_numbers("-", Decimal.copy_negate, Integer("neg"), "neg")
OPERATORS = {
    function.symbol: function
    for function in (
        _on_numbers("+", _EXACT.add, Integer("+")),
        _on_numbers("-", _EXACT.subtract, Integer("-")),
        _on_numbers("*", _EXACT.multiply, Integer("*")),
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
        Named(_on_numbers("abs", Decimal.copy_abs, Integer("abs")), 1, 1),
        Named(_on_numbers("least", min, Integer("min")), 2, None),
        Named(_on_numbers("greatest", max, Integer("max")), 2, None),
        Named(_on_numbers("floor", lambda number: number.to_integral_value(ROUND_FLOOR)), 1, 1),
        Named(_on_numbers("ceil", lambda number: number.to_integral_value(ROUND_CEILING)), 1, 1),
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
