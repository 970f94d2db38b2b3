"""`match`: the regular expressions of C++ (ECMAScript, on bytes), as far as Python's mean the same."""

from __future__ import annotations

import re
from functools import lru_cache

from relsim_logic.base.errors import notify
from relsim_logic.base.limits import MAX_NESTING
from relsim_logic.language.functions import Undefined
from relsim_logic.language.syntax.souffle.tokens import depth_change

_CLASSES = {
    "alnum": "0-9A-Za-z",
    "alpha": "A-Za-z",
    "blank": r" \t",
    "cntrl": r"\x00-\x1f\x7f",
    "digit": "0-9",
    "graph": "!-~",
    "lower": "a-z",
    "print": " -~",
    "punct": r"!-/:-@\[-`{-~",
    "space": r"\s",
    "upper": "A-Z",
    "xdigit": "0-9A-Fa-f",
}
_RESPELLED = {".": r"[^\n\r]", "$": r"\Z"}
_ESCAPE = r"\\(?:[dDsSwWfnrtv]|x[0-7][0-9a-fA-F]|[ -/:-@\[-`{-~])"
_PART = re.compile(
    rf"(?P<same>{_ESCAPE}|\\b|\(\?[:=!])"
    r"|(?P<repeat>(?:[*+?]|\{\d{1,4}(?:,\d{0,4})?\})\??)"
    r"|(?P<set>\[\^?(?:\[:\w+:\]|\\.|[^\]\\])*\])"
    r"|(?P<other>.)",
    re.DOTALL | re.ASCII,
)
_MEMBER = re.compile(rf"\[:(\w+):\]|{_ESCAPE}|.", re.DOTALL)


class _Broken(Exception):
    """C++ takes this for no regular expression."""


def matches(pattern: str, text: str) -> bool | None:
    """None, if the pattern is broken."""
    compiled = _compiled(pattern)
    return None if compiled is None else bool(compiled.fullmatch(text.encode()))


@lru_cache(maxsize=1024)
def _compiled(pattern: str) -> re.Pattern[bytes] | None:
    try:
        return re.compile(_translated(pattern).encode())
    except _Broken:
        notify(f'"{pattern}" is no regular expression, so neither match nor !match holds for it')
        return None
    except (re.error, ValueError) as error:
        raise Undefined(f'the regular expression "{pattern}" is not supported: {error}') from None


def _translated(pattern: str) -> str:
    parts: list[str] = []
    depth, last = 0, ""
    for found in _PART.finditer(pattern):
        word, kind = found[0], found.lastgroup or ""
        depth += depth_change(word, opening=("(", "(?:", "(?=", "(?!"))
        if kind == "repeat" and (not parts or parts[-1] in ("|", "(", "(?:")):
            raise _Broken
        if depth < 0 or word == "[":
            raise _Broken
        # `_PART` takes every count of up to four digits. A larger one is right in C++, and unsupported here.
        if word == "{" and not re.match(r"\d{5}|\d+,\d{5}", pattern[found.end() :]):
            raise _Broken
        if word in ("\\", "{") or kind == last == "repeat" or depth > MAX_NESTING:
            raise ValueError(f"see position {found.start() + 1}")
        parts.append(_set(word) if kind == "set" else _RESPELLED.get(word, word))
        last = kind
    if depth:
        raise _Broken
    return "".join(parts)


def _set(word: str) -> str:
    opening = "[^" if word.startswith("[^") else "["
    inside = word[len(opening) : -1]
    if not inside or not inside.isascii() or re.search(r"\[[.=]|--|:\]-.|-\[:", inside):
        raise ValueError(f"see {word}")
    members = []
    for found in _MEMBER.finditer(inside):
        if found[0] == "\\" or (found[1] and found[1] not in _CLASSES):
            raise ValueError(f"see {word}")
        if found[1]:
            members.append(_CLASSES[found[1]])
        elif len(found[0]) == 1 and found[0] != "-":
            members.append(re.escape(found[0]))
        else:
            members.append(found[0])
    return opening + "".join(members) + "]"
