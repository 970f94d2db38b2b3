"""The condition of an `#if`: C's integer expressions."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable

from relsim_logic.base.limits import MAX_NESTING
from relsim_logic.language.syntax.souffle.macros import UNEXPANDABLE, Macros
from relsim_logic.language.syntax.souffle.tokens import Token, spelling

_LEVELS: list[dict[str, Callable[[int, int], int]]] = [
    {"||": lambda left, right: bool(left or right)},
    {"&&": lambda left, right: bool(left and right)},
    {"==": operator.eq, "!=": operator.ne},
    {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul},
]


def holds(directive: Token, tokens: list[Token], macros: Macros) -> bool:
    text = re.sub(
        r"\bdefined\b\s*(?:\(\s*(\w+)\s*\)|(\w+))",
        lambda found: " 1 " if (found[1] or found[2]) in macros.defined else " 0 ",
        spelling(macros.expanded(_guarded(tokens))),
    )
    waiting = re.findall(r"\w+|\|\||&&|[=!<>]=|\S", text)[::-1]
    try:
        value = _value(waiting, 0, 0)
    except (IndexError, ValueError):
        value = None
    if value is None or waiting:
        raise directive.refusal(f"the condition '{spelling(tokens)}' of #{directive.text}")
    return bool(value)


def _guarded(tokens: list[Token]) -> list[Token]:
    """The name in `defined NAME` or `defined(NAME)` is not expanded."""
    result = []
    second_last = last = ""
    for token in tokens:
        is_asked_about = last == "defined" or (second_last, last) == ("defined", "(")
        result.append(token._replace(kind=UNEXPANDABLE) if is_asked_about else token)
        second_last, last = last, token.text
    return result


def _value(waiting: list[str], level: int, depth: int) -> int:
    if level == len(_LEVELS):
        return _operand(waiting, depth)
    value = _value(waiting, level + 1, depth)
    while waiting and waiting[-1] in _LEVELS[level]:
        operation = _LEVELS[level][waiting.pop()]
        value = operation(value, _value(waiting, level + 1, depth))
    return value


def _operand(waiting: list[str], depth: int) -> int:
    word = waiting.pop()
    if depth > MAX_NESTING:
        raise ValueError(word)
    if word == "!":
        return not _operand(waiting, depth + 1)
    if word == "-":
        return -_operand(waiting, depth + 1)
    if word == "(":
        value = _value(waiting, 0, depth + 1)
        if waiting.pop() != ")":
            raise ValueError(word)
        return value
    return 0 if word.isidentifier() else int(word, 0)
