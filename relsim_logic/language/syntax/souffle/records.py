"""Records and the branches of algebraic data types, as texts: `[1, nil]` and `$Leaf(a)`.

The canonical text is the one that Soufflé prints, but a symbol that could be misread stands in quotes.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache
from typing import NamedTuple

from relsim_logic.language.functions import Function, Texts, Undefined
from relsim_logic.language.syntax.souffle import numbers
from relsim_logic.language.syntax.souffle.kinds import NUMERIC, SYMBOL, Kinds
from relsim_logic.language.syntax.souffle.tokens import depth_change

_QUOTED = re.compile(r'"(?:[^"\\]|\\.)*"', re.DOTALL)
_MARKS = re.compile(rf"{_QUOTED.pattern}|[\[\](),]", re.DOTALL)
_NEEDS_QUOTES = re.compile(r'[\[\](),"]|^\s')
_BRANCH = re.compile(r"\$\s*([\w?.]+)")
_SPACE = re.compile(r"\s*")


def _quoted(symbol: str) -> str:
    if not _NEEDS_QUOTES.search(symbol):
        return symbol
    return '"' + symbol.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _unquoted(field: str) -> str:
    return re.sub(r"(?s)\\(.)", r"\1", field[1:-1]) if field.startswith('"') else field


def shown(text: str) -> str:
    return _QUOTED.sub(lambda found: _unquoted(found[0]), text)


def _brackets(branch: str, arity: int) -> tuple[str, str]:
    """A record is the branch without a name."""
    if not branch:
        return "[", "]"
    return (f"${branch}(", ")") if arity else (f"${branch}", "")


@cache
def packing(branch: str, are_symbols: tuple[bool, ...]) -> Function:
    opening, closing = _brackets(branch, len(are_symbols))

    def apply(*fields: str) -> list[Texts]:
        texts = (_quoted(field) if is_symbol else field for field, is_symbol in zip(fields, are_symbols, strict=True))
        return [(opening + ", ".join(texts) + closing,)]

    return Function(f"souffle pack {branch} {are_symbols}", apply, symbol=f"${branch}" if branch else "record")


@cache
def unpacking(branch: str, arity: int) -> Function:
    opening, closing = _brackets(branch, arity)

    def apply(text: str) -> list[Texts]:
        if not arity:
            return [()] if text == opening + closing else []
        if not text.startswith(opening):
            return []
        inside = text[len(opening) : -1]
        return [tuple(map(_unquoted, _fields(inside, arity)))]

    return Function(f"souffle unpack {branch}/{arity}", apply, symbol=f"fields_of_{branch}" if branch else "fields")


def _fields(inside: str, arity: int) -> Iterator[str]:
    """The last field is never scanned, so that the tail of a long list is found at once."""
    start = depth = 0
    marks = _MARKS.finditer(inside)
    for _ in range(arity - 1):
        for mark in marks:
            depth += depth_change(mark[0], ("[", "("), ("]", ")"))
            if mark[0] == "," and not depth:
                yield inside[start : mark.start()]
                start = mark.end() + 1
                break
    yield inside[start:]


class _Expected(NamedTuple):
    """A sign, or else a value of a kind. A symbol without quotes ends at a comma, or at the `closing` bracket."""

    sign: str = ""
    kind: str = ""
    closing: str = ""


def canonical(text: str, kind: str, kinds: Kinds) -> str:
    """Read a value as Soufflé reads it from a file."""
    parts: list[str] = []
    at = 0
    waiting = [_Expected(kind=kind)]  # the next one is last
    while waiting:
        sign, kind, closing = waiting.pop()
        at += len(_SPACE.match(text, at)[0])  # type: ignore[index]
        if sign:
            if not text.startswith(sign, at):
                raise Undefined(f"expected '{sign}' at position {at + 1} of '{text[:80]}'")
            part = ", " if sign == "," else sign
            length = 1
        elif kind in NUMERIC:
            part, length = numbers.read_number(text[at : at + 400], kind, with_prefixes=False)
        elif kind == SYMBOL:
            found = _QUOTED.match(text, at) or re.compile(rf'(?!")[^,\{closing}]*').match(text, at)
            if not found:
                raise Undefined(f"a quote in '{text[:80]}' is never closed")
            part, length = _quoted(_unquoted(found[0])), len(found[0])
        elif kind in kinds.records and text.startswith("nil", at):
            part, length = "nil", 3
        elif kind in kinds.records:
            part, length = "", 0
            waiting += _expected("[", kinds.records[kind], "]")
        else:
            found = _BRANCH.match(text, at)
            owner, fields = kinds.branches.get(found[1] if found else "", ("", ()))
            if not found or owner != kind:
                raise Undefined(f"expected a branch of {kind} at position {at + 1} of '{text[:80]}'")
            part, length = f"${found[1]}", len(found[0])
            if fields:
                waiting += _expected("(", fields, ")")
        parts.append(part)
        at += length
    if text[at:]:
        raise Undefined(f"'{text[:80]}' goes on after its value")
    return "".join(parts)


@cache
def _expected(opening: str, fields: tuple[str, ...], closing: str) -> tuple[_Expected, ...]:
    """The brackets, and the fields with commas between them, last first."""
    steps = [_Expected(sign=opening)]
    for at, kind in enumerate(fields):
        if at:
            steps.append(_Expected(sign=","))
        steps.append(_Expected(kind=kind, closing=closing))
    steps.append(_Expected(sign=closing))
    return tuple(reversed(steps))
