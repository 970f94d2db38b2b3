"""Records and the branches of algebraic data types, as texts: `[1, nil]` and `$Leaf(a)`.

The canonical text is the one that Soufflé prints, but a symbol that could be misread stands in quotes.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cache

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
        return [tuple(map(_unquoted, _fields(text[len(opening) : -1], arity)))] if text.startswith(opening) else []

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


def canonical(text: str, kind: str, kinds: Kinds) -> str:
    """Read a value as Soufflé reads it from a file."""
    parts: list[str] = []
    at = 0
    # What must come next, last first: a sign, or else a value of a kind, before which sign a bare symbol ends.
    waiting = [("", kind, "")]
    while waiting:
        sign, kind, closing = waiting.pop()
        at += len(_SPACE.match(text, at)[0])  # type: ignore[index]
        if sign:
            if not text.startswith(sign, at):
                raise Undefined(f"expected '{sign}' at position {at + 1} of '{text[:80]}'")
            part, length = ", " if sign == "," else sign, 1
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
            if not found or kinds.branches.get(found[1], ("",))[0] != kind:
                raise Undefined(f"expected a branch of {kind} at position {at + 1} of '{text[:80]}'")
            part, length, fields = f"${found[1]}", len(found[0]), kinds.branches[found[1]][1]
            waiting += _expected("(", fields, ")") if fields else []
        parts.append(part)
        at += length
    if text[at:]:
        raise Undefined(f"'{text[:80]}' goes on after its value")
    return "".join(parts)


def _expected(opening: str, fields: tuple[str, ...], closing: str) -> list[tuple[str, str, str]]:
    steps = [step for kind in fields for step in ((",", "", ""), ("", kind, closing))]
    return [(opening, "", ""), *steps[1:], (closing, "", "")][::-1]
