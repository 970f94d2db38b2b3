"""Nemo's arithmetic. Each function takes values' texts, and gives None where Nemo has no result."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable, Sequence
from functools import reduce

from relsim_logic.language.machine_numbers import single, wrapped
from relsim_logic.language.syntax.nemo import values
from relsim_logic.language.syntax.nemo.values import DOUBLE, FLOAT, GREATEST, INTEGER, LEAST

Builtin = Callable[..., str | None]
_BASED = re.compile(r"0b[01]+|0o[0-7]+|0x[0-9a-fA-F]+")


def as_number(text: str) -> tuple[float, str] | None:
    """The number, and whether it is an INTEGER, a FLOAT or a DOUBLE. A decimal is no number to Nemo."""
    if (whole := values.as_integer(text)) is not None:
        return whole, INTEGER
    literal = values.as_literal(text)
    if literal is None or literal.datatype not in (FLOAT, DOUBLE):
        return None
    number = float(literal.lexical)
    if literal.datatype == FLOAT:
        number = single(number)
    return number, literal.datatype


def _of_one_type(texts: Sequence[str]) -> tuple[list[float], str | None]:
    """Numbers of different types all become doubles."""
    found = [one for one in map(as_number, texts) if one is not None]
    if len(found) < len(texts):
        return [], None
    if len({datatype for _, datatype in found}) == 1:
        return [number for number, _ in found], found[0][1]
    return [float(number) for number, _ in found], DOUBLE


def numeric(on_integers: Callable[..., int] | None, on_floats: Callable[..., float] | None) -> Builtin:
    def apply(*texts: str) -> str | None:
        numbers, datatype = _of_one_type(texts)
        try:
            if datatype == INTEGER:
                return _integer(on_integers(*numbers)) if on_integers else None
            return values.floating(on_floats(*numbers), datatype) if datatype and on_floats else None
        except (ArithmeticError, ValueError):
            return None

    return apply


def _integer(number: int) -> str | None:
    return str(number) if LEAST <= number <= GREATEST else None


def repeated(step: Callable[[float, float], float]) -> Builtin:
    """For any number of arguments. Each step may overflow, and is rounded."""

    def apply(*texts: str) -> str | None:
        numbers, datatype = _of_one_type(texts)
        if datatype is None:
            return None
        total = numbers[0]
        for number in numbers[1:]:
            total = single(step(total, number)) if datatype == FLOAT else step(total, number)
            if datatype == INTEGER and not LEAST <= total <= GREATEST:
                return None
        return str(total) if datatype == INTEGER else values.floating(total, datatype)

    return apply


def ordered(holds: Callable[[float, float], bool]) -> Builtin:
    def apply(left: str, right: str) -> str | None:
        numbers, datatype = _of_one_type([left, right])
        return values.boolean(holds(*numbers)) if datatype else None

    return apply


def power(base: int, exponent: int) -> int:
    if exponent < 0 or (abs(base) > 1 and exponent > 64):
        raise OverflowError
    return base**exponent


def _whole_logarithm(number: int, base: int) -> int:
    if number < 1 or base < 2:
        raise ValueError
    exponent = 0
    while number >= base:
        number, exponent = number // base, exponent + 1
    return exponent


def logarithm(number: str, base: str) -> str | None:
    _, datatype = _of_one_type([number, base])
    rounded = single if datatype == FLOAT else float

    def on_floats(number: float, base: float) -> float:
        return rounded(math.log(number)) / (rounded(math.log(base)) if base else -math.inf)

    return numeric(_whole_logarithm, on_floats)(number, base)


def half_up(number: float) -> float:
    below = math.floor(number)
    return float(below + 1 if number - below >= 0.5 else below)


def lukasiewicz(*texts: str) -> str | None:
    total = repeated(operator.add)(*texts)
    if total is None:
        return None
    norm = numeric(None, lambda number: max(0.0, number - (len(texts) - 1)))
    return norm(total)


def bitwise(step: Callable[[int, int], int], start: int = 0) -> Builtin:
    return numeric(lambda *numbers: reduce(step, numbers, start), None)


def shift(direction: Callable[[int, int], int], signed: bool = True) -> Builtin:
    def on_integers(number: int, places: int) -> int:
        if places < 0:
            raise OverflowError
        shifted = direction(number if signed else number % 2**64, places % 64)
        return wrapped(shifted, LEAST, 64)

    return numeric(on_integers, None)


def to_integer(text: str) -> str | None:
    if text in (values.TRUE, values.FALSE):
        return "1" if text == values.TRUE else "0"
    if found := as_number(text):
        return _integer(int(found[0])) if found[0] == int(found[0]) else None
    literal = values.as_literal(text)
    if literal is None or literal.language is not None:
        return None
    if _BASED.fullmatch(literal.lexical):
        return _integer(int(literal.lexical, 0))
    return values.typed(literal.lexical, values.XSD + "long")


def to_floating(datatype: str) -> Builtin:
    def apply(text: str) -> str | None:
        if found := as_number(text):
            return values.floating(float(found[0]), datatype)
        literal = values.as_literal(text)
        return values.typed(literal.lexical, datatype) if literal and literal.language is None else None

    return apply
