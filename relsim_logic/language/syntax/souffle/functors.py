"""Soufflé's functors and constraints, as functions on canonical texts."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterator
from functools import cache, partial
from typing import Any, cast

from relsim_logic.language.functions import Function, Integer, Operation, Texts, Undefined
from relsim_logic.language.machine_numbers import quotient, single
from relsim_logic.language.syntax.souffle import numbers, regexes
from relsim_logic.language.syntax.souffle.kinds import FLOAT, INTEGERS, NUMBER, SYMBOL

# What the engine can compute by itself on integers, each with its number of arguments.
_FAST_ARITIES = {"+": 2, "-": 2, "*": 2, "/": 2, "%": 2, "neg": 1, "min": 2, "max": 2}
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge, "!=": operator.ne}


def _quotient(left: int, right: int) -> int:
    if not right:
        raise Undefined("division by zero")
    if (left, right) == (-(2**31), -1):
        raise Undefined("this division overflows 32 bits")
    return quotient(left, right)


def _float_quotient(left: float, right: float) -> float:
    return left / right if right else left * math.copysign(math.inf, right)


def _power(base: float, exponent: float) -> float:
    """As C's `pow`, which gives infinities and nan where Python raises."""
    try:
        return math.pow(base, exponent)
    except (OverflowError, ValueError):
        if base < 0 and exponent % 1:
            return math.nan
        return math.copysign(math.inf, base) if exponent % 2 == 1 else math.inf


def _integer_power(kind: str, base: str, exponent: str) -> str:
    """Soufflé computes it as a double. An unsigned one wraps while that is exact, and so does the number 2^31."""
    value = _power(int(base), int(exponent))
    if abs(value) <= (2**31 if kind == NUMBER else 2**53):
        return numbers.wrapped(int(value), kind)
    return numbers.truncated(value, kind)


_COMMON: dict[str, Callable[..., Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "neg": operator.neg,
    "min": lambda *values: min(values),
    "max": lambda *values: max(values),
}
_OF_FLOATS: dict[str, Callable[..., float]] = {**_COMMON, "/": _float_quotient, "^": _power}
_OF_INTEGERS: dict[str, Callable[..., int]] = {
    **_COMMON,
    "/": _quotient,
    "%": lambda left, right: left - right * _quotient(left, right),
    "band": operator.and_,
    "bor": operator.or_,
    "bxor": operator.xor,
    "bnot": operator.invert,
    "bshl": lambda value, places: value << (places % 32),
    "bshr": lambda value, places: value >> (places % 32),
    "bshru": lambda value, places: (value % 2**32) >> (places % 32),
    "land": lambda left, right: bool(left and right),
    "lor": lambda left, right: bool(left or right),
    "lxor": lambda left, right: bool(left) != bool(right),
    "lnot": operator.not_,
}


def _substring(text: str, start: str, length: str) -> str:
    """Positions count bytes. A start outside the text gives the empty one, and a negative length all the rest."""
    rest = text.encode()[int(start) :] if int(start) >= 0 else b""
    try:
        return (rest if int(length) < 0 else rest[: int(length)]).decode()
    except UnicodeDecodeError:
        raise Undefined("a substr that cuts through a character is not supported") from None


_OF_SYMBOLS: dict[str, Callable[..., str]] = {
    **_COMMON,
    "cat": lambda *texts: "".join(texts),
    "strlen": lambda text: str(len(text.encode())),
    "substr": _substring,
}


def _range(kind: str, *texts: str) -> Iterator[Texts]:
    read = numbers.float_of if kind == FLOAT else int
    value, end, *steps = map(read, texts)
    direction = 1 if value <= end else -1
    step = steps[0] if steps else direction
    if not step and value != end:
        yield (texts[0],)
    while (step > 0 and value < end) or (step < 0 and value > end):
        yield (numbers.float_text(value) if kind == FLOAT else str(value),)
        following = single(value + step) if kind == FLOAT else int(numbers.wrapped(int(value + step), kind))
        if following == value or (following > value) != (step > 0):
            raise Undefined("a range whose step overflows or is lost to rounding is not supported")
        value = following


def _converted(kind: str, wanted: str, text: str) -> str:
    if kind == wanted:
        return text
    if kind == SYMBOL:
        return numbers.read_number(text, wanted, with_prefixes=True)[0]
    if wanted == SYMBOL:
        return f"{numbers.float_of(text):f}" if kind == FLOAT else text
    if wanted == FLOAT:
        return numbers.float_text(int(text))
    return numbers.truncated(numbers.float_of(text), wanted) if kind == FLOAT else numbers.wrapped(int(text), wanted)


def _on_texts(name: str, kind: str) -> Callable[..., str]:
    if name.startswith("to_"):
        return partial(_converted, kind, SYMBOL if name == "to_string" else name.removeprefix("to_"))
    if kind == SYMBOL:
        return _OF_SYMBOLS[name]
    if kind == FLOAT:
        return lambda *texts: numbers.float_text(_OF_FLOATS[name](*map(numbers.float_of, texts)))
    if name == "^":
        return partial(_integer_power, kind)
    return lambda *texts: numbers.wrapped(_OF_INTEGERS[name](*map(int, texts)), kind)


@cache
def functor(name: str, kind: str, arity: int) -> Function:
    """`kind` is that of the first argument."""
    title = f"souffle {kind} {name}/{arity}"
    symbol = "-" if name == "neg" else name
    if name == "range":
        return Function(title, partial(_range, kind), symbol=symbol)
    compute, fast = _on_texts(name, kind), None
    if kind in INTEGERS and _FAST_ARITIES.get(name) == arity:
        fast = Integer(cast(Operation, name), 32, signed=kind == NUMBER, wraps=name not in ("/", "%"))
    return Function(title, lambda *texts: [(compute(*texts),)], fast, symbol)


@cache
def reinterpretation(kind: str, wanted: str) -> Function:
    """`as` between two kinds of number keeps the bits."""
    return Function(
        f"souffle {kind} as {wanted}",
        lambda text: [(numbers.reinterpreted(text, kind, wanted),)],
        symbol=f"as_{wanted}",
    )


@cache
def constraint(name: str, kind: str, is_negated: bool) -> Function:
    def apply(left: str, right: str) -> list[Texts]:
        if name == "match":
            holds = regexes.matches(left, right)  # with a broken pattern, neither `match` nor `!match` holds
        elif name == "contains":
            holds = left in right
        elif kind == FLOAT:
            holds = _ORDERS[name](float(left), float(right))
        else:
            holds = _ORDERS[name](left, right)
        return [()] if holds is not None and holds != is_negated else []

    symbol = f"not_{name}" if is_negated else name
    return Function(f"souffle {kind} {symbol}", apply, symbol=symbol)


def _equal_floats(text: str) -> list[Texts]:
    """The floats that `=` takes for the same as this one."""
    return [(text,)] if float(text) else [("0",), ("-0",)]


EQUAL_FLOATS = Function("souffle equal floats", _equal_floats, symbol="float")
