"""The condition of an `#if`: C's integer expressions."""

from __future__ import annotations

import operator
import re
from collections.abc import Callable

from relsim_logic.base.limits import MAX_NESTING
from relsim_logic.language.syntax.souffle.macros import Macros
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
    words = ["", "", *(token.text for token in tokens)]
    # The name after `defined` is not expanded.
    guarded = [
        token._replace(kind="expanded name") if "defined" in (last, second_last if last == "(" else "") else token
        for token, second_last, last in zip(tokens, words, words[1:], strict=False)
    ]
    text = re.sub(
        r"\bdefined\b\s*(?:\(\s*(\w+)\s*\)|(\w+))",
        lambda found: " 1 " if (found[1] or found[2]) in macros.defined else " 0 ",
        spelling(macros.expanded(guarded)),
    )
    waiting = re.findall(r"\w+|\|\||&&|[=!<>]=|\S", text)[::-1]
    try:
        value = _value(waiting, 0, 0)
    except (IndexError, ValueError):
        value = None
    if value is None or waiting:
        raise directive.refusal(f"the condition '{spelling(tokens)}' of #{directive.text}")
    return bool(value)


def _value(waiting: list[str], level: int, depth: int) -> int:
    if level == len(_LEVELS):
        return _operand(waiting, depth)
    value = _value(waiting, level + 1, depth)
    while waiting and waiting[-1] in _LEVELS[level]:
        value = _LEVELS[level][waiting.pop()](value, _value(waiting, level + 1, depth))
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
