"""How an invented node's id is spelled: `_:f(a,b)` for the function `f` of the nodes `a` and `b`.

`apply`, the exports and the counterexamples all spell it so, each in its own medium. Where the input has such
ids already, `apply` lengthens the mark to `_:_`, so that an invented id is never one of the source's.
"""

import re
from collections.abc import Iterable
from string import Formatter

MARK = "_:"
# In this order, so that different terms get different ids.
ESCAPES = {"%": "%25", ",": "%2C", "(": "%28", ")": "%29"}
NULL = "%null"  # as an argument; no escaped text is spelled so
SEPARATOR, CLOSING = ",", ")"


def escaped(text: str) -> str:
    for mark, escape in ESCAPES.items():
        text = text.replace(mark, escape)
    return text


def opening(function: str, mark: str = MARK) -> str:
    """What the ids of a function's values begin with."""
    return f"{mark}{escaped(function)}("


def spelled(function: str, arguments: Iterable[str]) -> str:
    return opening(function) + SEPARATOR.join(map(escaped, arguments)) + CLOSING


def may_be_invented(node: str) -> bool:
    return node.startswith(MARK)


def pieces(spelling: str) -> list[str]:
    """The texts before, between and after the arguments of a spelled id such as `user:{}`."""
    found = [""]
    for text, field, _, _ in Formatter().parse(spelling):
        found[-1] += text
        if field is not None:
            found.append("")
    return found


def may_spell(spelling: str, text: str) -> bool:
    """Is the text a spelled id such as `user:{}`, for some arguments?"""
    return bool(re.fullmatch(".*".join(map(re.escape, pieces(spelling))), text, re.DOTALL))


def may_spell_a_number(spelling: str) -> bool:
    return set("".join(pieces(spelling))) <= set("-.0123456789")
