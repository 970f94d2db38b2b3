"""clingo's values, each spelled as clingo prints it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

LEAST, GREATEST = -(2**31), 2**31 - 1
INFIMUM, SUPREMUM = "#inf", "#sup"

# The kinds of value, in clingo's order
_FIRST, _INTEGERS, _NAMES, _STRINGS, _FUNCTIONS, _LAST = range(6)

_STRING = r'"(?:[^"\\\n]|\\["\\n])*"'
_NAME = r"[_']*[a-z][A-Za-z0-9_']*"
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,9}")
_MARK = re.compile(_STRING + "|[(),]")
_LEAF = re.compile(rf"{_STRING}|-?{_NAME}|#inf|#sup")
_OPENING = re.compile(rf"-?({_NAME})?\(")


class Compound(NamedTuple):
    """A constant has no arguments, and a tuple no name. The name starts with the sign, if any."""

    name: str
    arguments: tuple[str, ...]


def as_integer(text: str) -> int | None:
    return int(text) if _INTEGER.fullmatch(text) else None


def compound(name: str, arguments: Sequence[str]) -> str:
    is_tuple = name in ("", "-")
    if not arguments and not is_tuple:
        return name
    if is_tuple and len(arguments) == 1:
        return f"{name}({arguments[0]},)"
    return f"{name}({','.join(arguments)})"


def as_compound(text: str) -> Compound | None:
    if text.startswith(('"', "#")) or _INTEGER.fullmatch(text):
        return None
    name, _, inside = text.partition("(")
    arguments, depth, start = [], 0, 0
    for mark in _MARK.finditer(inside):
        if depth == 0 and mark[0] in (",", ")"):
            arguments.append(inside[start : mark.start()])
            start = mark.end()
        elif mark[0] in ("(", ")"):
            depth += 1 if mark[0] == "(" else -1
    return Compound(name, tuple(filter(None, arguments)))


@lru_cache(maxsize=1 << 16)
def rank(text: str) -> tuple[tuple[object, ...], ...]:
    """What clingo's total order sorts by: the kind, and then the value or the parts, from the left."""
    ranks: list[tuple[object, ...]] = []
    waiting = [text]
    while waiting:
        part = waiting.pop()
        if found := as_compound(part):
            kind = _FUNCTIONS if found.arguments else _NAMES
            ranks.append((kind, found.name.startswith("-"), len(found.arguments), found.name.removeprefix("-")))
            waiting += reversed(found.arguments)
        elif part.startswith('"'):
            ranks.append((_STRINGS, _content(part)))
        elif part == INFIMUM:
            ranks.append((_FIRST,))
        elif part == SUPREMUM:
            ranks.append((_LAST,))
        else:
            ranks.append((_INTEGERS, int(part)))
    return tuple(ranks)


def _content(string: str) -> str:
    return re.sub(r"\\(.)", lambda escape: "\n" if escape[1] == "n" else escape[1], string[1:-1])


def from_user(text: str) -> str:
    """A text that clingo would print is that value. Any other is a string."""
    if _is_symbol(text):
        return text
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'


def _is_symbol(text: str) -> bool:
    waiting = [text]
    while waiting:
        part = waiting.pop()
        number = as_integer(part)
        if _LEAF.fullmatch(part) or (number is not None and LEAST <= number <= GREATEST):
            continue
        found = as_compound(part) if _OPENING.match(part) else None
        if found is None or compound(*found) != part:
            return False
        waiting += found.arguments
    return True
