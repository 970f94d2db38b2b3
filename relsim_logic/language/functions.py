"""Functions on values. A value is a text, and each dialect spells each of its values in one way."""

from __future__ import annotations

import typing
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

Texts = tuple[str, ...]
Operation = typing.Literal["+", "-", "*", "/", "%", "neg", "abs", "min", "max", "<", "<=", ">", ">=", "=", "!="]


class Undefined(Exception):
    """A fault that stops the run, such as a division by zero. The engine adds the rule and the values."""


@dataclass(frozen=True)
class Integer:
    """What a function does where its arguments are integers of its width, spelled as Python spells them.

    `rounding` is that of `/`, and `%` is what that division leaves. The function's own `apply` decides all else:
    other texts, a zero divisor, an `exact` division with a remainder, and an overflow unless it `wraps`.
    """

    operation: Operation
    bits: int | None = None
    signed: bool = True
    wraps: bool = False
    rounding: typing.Literal["truncate", "floor", "exact"] = "truncate"


@dataclass(frozen=True)
class Function:
    """`apply(*texts)` gives rows of results: none where it is undefined or a test fails, one, or many.

    Functions are equal if their names are, so a name says its dialect and types. `symbol` is what users write.
    """

    name: str
    apply: Callable[..., Iterable[Texts]] = field(compare=False, repr=False)
    integer: Integer | None = field(default=None, compare=False, repr=False)
    symbol: str = field(default="", compare=False, repr=False)
    takes_invented: bool = field(default=True, compare=False, repr=False)  # or else such an argument is a fault

    def __str__(self) -> str:
        return self.symbol or self.name


@dataclass(frozen=True)
class Fold:
    """`apply(rows)` sums up distinct rows, which come in no fixed order and may be none. None means no result."""

    name: str
    apply: Callable[[Sequence[Texts]], str | None] = field(compare=False, repr=False)
    symbol: str = field(default="", compare=False, repr=False)
    # Where there are rows, is the result the first value of one of them?
    picks_one_row: bool = field(default=False, compare=False, repr=False)

    def __str__(self) -> str:
        return self.symbol or self.name
