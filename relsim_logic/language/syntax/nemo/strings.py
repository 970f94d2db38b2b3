"""Nemo's functions on strings, which treat language tags as SPARQL's do."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable
from urllib.parse import quote, unquote

from relsim_logic.language.functions import Undefined
from relsim_logic.language.syntax.nemo import values
from relsim_logic.language.syntax.nemo.numbers import Builtin
from relsim_logic.language.syntax.nemo.values import Literal

# With the marks and the format characters, all that Unicode may join to its neighbour as one grapheme.
_JOINING = re.compile(
    "\r\n|[\u0d4e\u0e33\u0eb3\u1100-\u11ff\ua960-\ua97f\ud7b0-\ud7ff\uff9e\uff9f"
    "\U00011000-\U00011fff\U0001f1e6-\U0001f1ff\U0001f3fb-\U0001f3ff]"
)
_ESCAPE_OR_COUNT = re.compile(r"\\[pPx]\{[^}]*\}|\\[^\dQCE<>]|\{\d+(,\d*)?\}", re.DOTALL)
_READ_DIFFERENTLY = re.compile(r"[\\{]|\[\^?\]?[^\]]*?(&&|--|~~|\[(?!:))")
_UNICODE_CLASS = re.compile(r"\\[wWdDsSbB]")


def _as_string(text: str) -> Literal | None:
    literal = values.as_literal(text)
    return literal if literal and (literal.datatype == values.STRING or literal.language is not None) else None


def letters(content: str) -> str:
    """Nemo counts graphemes, so this stops the run where those may not be single characters."""
    is_joined = not content.isascii() and any(unicodedata.category(one) in ("Mn", "Mc", "Me", "Cf") for one in content)
    if is_joined or _JOINING.search(content):
        raise Undefined("positions in a text with combining characters are not supported")
    return content


def of_one(function: Callable[[Literal], str | None]) -> Builtin:
    def apply(text: str) -> str | None:
        literal = _as_string(text)
        return function(literal) if literal else None

    return apply


def changed(change: Callable[[str], str]) -> Builtin:
    return of_one(lambda literal: values.string(change(literal.lexical), literal.language))


def of_two(function: Callable[[Literal, str], str]) -> Builtin:
    """The second string has the language of the first, or none."""

    def apply(left: str, right: str) -> str | None:
        first, second = _as_string(left), _as_string(right)
        if first is None or second is None or second.language not in (None, first.language):
            return None
        return function(first, second.lexical)

    return apply


def test(holds: Callable[[str, str], bool]) -> Builtin:
    return of_two(lambda whole, part: values.boolean(holds(letters(whole.lexical), letters(part))))


def before(whole: Literal, part: str) -> str:
    at = letters(whole.lexical).find(letters(part))
    return values.string(whole.lexical[:at], whole.language) if at >= 0 else values.string("")


def after(whole: Literal, part: str) -> str:
    at = letters(whole.lexical).find(letters(part))
    return values.string(whole.lexical[at + len(part) :], whole.language) if at >= 0 else values.string("")


def compare(first: Literal, second: str) -> str:
    if first.lexical == second:
        return "0"
    return "-1" if first.lexical < second else "1"


def levenshtein(first: Literal, second: str) -> str:
    above = list(range(len(second) + 1))
    for done, letter in enumerate(first.lexical, 1):
        row = [done]
        for at, other in enumerate(second):
            replacing = above[at] if letter == other else above[at] + 1
            row.append(min(row[at] + 1, above[at + 1] + 1, replacing))
        above = row
    return str(above[-1])


def matches(literal: Literal, pattern: str) -> str:
    """By RE2, which takes linear time, and reads all but a few patterns as Nemo's library does."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if _READ_DIFFERENTLY.search(_ESCAPE_OR_COUNT.sub("x", pattern)):
        raise Undefined("this form of regular expression is not supported")
    if _UNICODE_CLASS.search(pattern) and (not literal.lexical.isascii() or "\v" in literal.lexical):
        raise Undefined(r"\w, \d, \s and \b are not supported on text other than ASCII")
    try:
        return values.boolean(pc.match_substring_regex(pa.scalar(literal.lexical), pattern).as_py())
    except pa.ArrowInvalid:
        raise Undefined("this regular expression is invalid, or not supported") from None


def concatenation(*texts: str) -> str | None:
    parts = [part for part in map(_as_string, texts) if part]
    if len(parts) < len(texts):
        return None
    languages = {part.language for part in parts}
    shared_language = languages.pop() if len(languages) == 1 else None
    return values.string("".join(part.lexical for part in parts), shared_language)


def substring(text: str, start: str, length: str | None = None) -> str | None:
    """Positions count from 1, and those outside the string are left out."""
    literal, first = _as_string(text), values.as_integer(start)
    count = 2**64 if length is None else values.as_integer(length)
    if literal is None or first is None or count is None:
        return None
    if count < 1:
        return values.string("", literal.language)
    end = first + count
    if length is not None and not 0 <= end <= values.GREATEST:
        return None
    stop = end - 1 if end else None  # Nemo counts without a sign, so the position before 0 is the greatest
    return values.string(letters(literal.lexical)[max(first - 1, 0) : stop], literal.language)


def with_language(text: str, tag: str) -> str | None:
    literal, language = _as_string(text), _as_string(tag)
    if literal is None or language is None or literal.language is not None or language.language is not None:
        return None
    if not language.lexical:
        raise Undefined("a language tag cannot be empty")
    return values.string(literal.lexical, language.lexical)


def encoded(literal: Literal) -> str:
    return values.string(quote(literal.lexical, safe=""))


def decoded(literal: Literal) -> str | None:
    try:
        return values.string(unquote(literal.lexical, errors="strict"))
    except UnicodeDecodeError:
        return None
