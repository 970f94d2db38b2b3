"""clingo's arithmetic, order and aggregates. Integers have 32 bits and wrap; what is undefined has no result."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence

from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import MAX_LINE_BYTES
from relsim_logic.language import machine_numbers
from relsim_logic.language.functions import Fold, Function, Integer, Operation, Texts, Undefined
from relsim_logic.language.syntax.clingo import symbols
from relsim_logic.language.syntax.clingo.symbols import GREATEST, LEAST


def _wrapped(number: int) -> str:
    return str(machine_numbers.wrapped(number, LEAST, 32))


def _arithmetic(name: str, compute: Callable[..., int | None], operation: Operation | None = None) -> Function:
    def apply(*texts: str) -> list[Texts]:
        numbers = list(map(symbols.as_integer, texts))
        result = None if None in numbers else compute(*numbers)
        return [] if result is None else [(_wrapped(result),)]

    return Function(f"clingo {name}", apply, Integer(operation, 32, wraps=True) if operation else None, name)


def _quotient(dividend: int, divisor: int) -> int | None:
    return machine_numbers.quotient(dividend, divisor) if divisor else None


def _remainder(dividend: int, divisor: int) -> int | None:
    return machine_numbers.remainder(dividend, divisor) if divisor else None


def _power(base: int, exponent: int) -> int | None:
    if exponent < 0:
        return 0 if base else None
    return pow(base, exponent, 2**32)


def _negated(text: str) -> list[Texts]:
    if (number := symbols.as_integer(text)) is not None:
        return [(_wrapped(-number),)]
    if text.startswith(('"', "#")):
        return []
    return [(text[1:] if text.startswith("-") else "-" + text,)]


def _interval(first: str, last: str) -> Iterator[Texts]:
    low, high = symbols.as_integer(first), symbols.as_integer(last)
    if low is not None and high is not None:
        yield from ((str(number),) for number in range(low, high + 1))


OPERATORS = {
    "+": _arithmetic("+", operator.add, "+"),
    "-": _arithmetic("-", operator.sub, "-"),
    "*": _arithmetic("*", operator.mul, "*"),
    "/": _arithmetic("/", _quotient, "/"),
    "\\": _arithmetic("\\", _remainder, "%"),
    "**": _arithmetic("**", _power),
    "&": _arithmetic("&", operator.and_),
    "?": _arithmetic("?", operator.or_),
    "^": _arithmetic("^", operator.xor),
}
NEGATED = Function("clingo negated", _negated, Integer("neg", 32, wraps=True), "-")
COMPLEMENT = _arithmetic("~", operator.invert)
ABSOLUTE = _arithmetic("abs", abs, "abs")
INTERVAL = Function("clingo ..", _interval, symbol="..")


def _order(symbol: Operation, holds: Callable[..., bool]) -> Function:
    def apply(left: str, right: str) -> list[Texts]:
        return [()] if holds(symbols.rank(left), symbols.rank(right)) else []

    return Function(f"clingo {symbol}", apply, Integer(symbol, 32), symbol)


ORDERS = {
    "<": _order("<", operator.lt),
    "<=": _order("<=", operator.le),
    ">": _order(">", operator.gt),
    ">=": _order(">=", operator.ge),
}


class Packing:
    """Builds `name(...)` from its arguments. It is a class so that a call's name can be read back."""

    def __init__(self, name: str) -> None:
        self.name = name

    def __call__(self, *arguments: str) -> list[Texts]:
        text = symbols.compound(self.name, arguments)
        if len(text) > MAX_LINE_BYTES:
            raise LimitError(f"a term is longer than the limit of {MAX_LINE_BYTES:,} characters")
        return [(text,)]


def packing(name: str) -> Function:
    return Function(f"clingo term {name}", Packing(name), symbol=name or "tuple")


def unpacking(name: str, arity: int) -> Function:
    def apply(text: str) -> list[Texts]:
        found = symbols.as_compound(text)
        return [found.arguments] if found and found.name == name and len(found.arguments) == arity else []

    return Function(f"clingo parts of {name}/{arity}", apply, symbol=f"parts_of_{name or 'tuple'}")


def _folded(name: str, rows: Iterable[Texts]) -> str:
    """The rows are distinct, and each has its weight first."""
    if name == "#count":
        return str(sum(1 for _ in rows))
    weights = [row[0] for row in rows if row]
    if name == "#min":
        return min(weights, key=symbols.rank, default=symbols.SUPREMUM)
    if name == "#max":
        return max(weights, key=symbols.rank, default=symbols.INFIMUM)
    numbers = [number for number in map(symbols.as_integer, weights) if number is not None]
    if name == "#sum+":
        numbers = [number for number in numbers if number > 0]
    total = sum(numbers)
    if not LEAST <= total <= GREATEST:
        raise Undefined(f"{name} overflows 32 bits")
    return str(total)


def fold(name: str) -> Fold:
    return Fold(f"clingo {name}", lambda rows: _folded(name, rows), name, picks_one_row=name in ("#min", "#max"))


def collection(width: int) -> Fold:
    """All of one element's tuples, as one value. The rows may have more columns than the tuples."""

    def apply(rows: Sequence[Texts]) -> str:
        return symbols.compound("", sorted(symbols.compound("", row[:width]) for row in rows))

    return Fold(f"clingo tuples of {width}", apply, "tuples")


def fold_of_collections(name: str) -> Function:
    """An aggregate of several elements, among which a tuple counts once."""

    def parts(text: str) -> Texts:
        found = symbols.as_compound(text)
        assert found is not None
        return found.arguments

    def apply(*collections: str) -> list[Texts]:
        return [(_folded(name, {parts(row) for one in collections for row in parts(one)}),)]

    return Function(f"clingo {name} of tuples", apply, symbol=name)
