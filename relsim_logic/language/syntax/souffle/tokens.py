"""A Soufflé file as tokens, each with its place."""

from __future__ import annotations

import re
from collections.abc import Container
from typing import NamedTuple

from relsim_logic.base.errors import InputError, Place

_TOKEN = re.compile(
    r"""(?P<space>[ \t\r\f\v]+|\\\r?\n|//[^\n]*|/\*.*?\*/)
      | (?P<newline>\n)
      | (?P<string>"(?:[^"\\\n]|\\.)*")
      | (?P<directive>\.(?:decl|type|input|output|printsize|limitsize|comp|init|override|functor|plan|pragma
                          |include|once|lattice|number_type|symbol_type)(?![\w?(.,)]))
      | (?P<address>\d{1,3}(?:\.\d{1,3}){3})
      | (?P<float>\d+\.\d+)
      | (?P<integer>(?:0x[0-9a-fA-F]+|0b[01]+|\d+)u?)
      | (?P<name>[A-Za-z_?][\w?]*)
      | (?P<sign>:-|<:|<=|>=|!=|\#\#|/\*|.)""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
# Of a `.dl` file in either convention, so `%` starts a comment here.
TEXT_AND_COMMENTS = re.compile(r'"(?:[^"\\\n]|\\.)*"|//[^\n]*|/\*.*?(?:\*/|\Z)|%[^\n]*', re.S)
_ESCAPES = dict(zip("\"'\\abfnrtv", "\"'\\\a\b\f\n\r\t\v", strict=True))


class Unsupported(InputError):
    """Soufflé may well run this, but we cannot give exactly its rows."""


class Token(NamedTuple):
    kind: str
    text: str
    file: str
    line: int
    column: int
    source: str
    is_spaced: bool = False

    @property
    def place(self) -> Place:
        return Place(self.file, self.line, self.column, self.source)

    def error(self, cause: str, hint: str = "") -> InputError:
        return InputError(cause, hint, self.place)

    def refusal(self, feature: str, hint: str = "docs/souffle.md lists what is") -> Unsupported:
        return Unsupported(f"{feature} is not supported", hint, self.place)


def lines_of_tokens(text: str, file: str) -> list[list[Token]]:
    """The lines that hold a token. A backslash or a comment may continue one, as in C."""
    lines: list[list[Token]] = [[]]
    line, line_start, is_spaced = 1, 0, True
    for found in _TOKEN.finditer(text):
        kind, word = found.lastgroup or "", found[0]
        if kind == "newline":
            lines.append([])
        elif kind != "space":
            token = Token(kind, word, file, line, found.start() - line_start + 1, text, is_spaced)
            if word == "/*":
                raise token.error("this comment is never closed")
            lines[-1].append(token)
        is_spaced = kind in ("space", "newline")
        if "\n" in word:
            line += word.count("\n")
            line_start = found.start() + word.rindex("\n") + 1
    return [tokens for tokens in lines if tokens]


def string_of(token: Token) -> str:
    def unescaped(found: re.Match[str]) -> str:
        if found[1] not in _ESCAPES:
            raise token.error(f"this text has the unknown escape {found[0]}", r"write a backslash as \\")
        return _ESCAPES[found[1]]

    return re.sub(r"\\(.)", unescaped, re.sub(r"\\\r?\n", "", token.text[1:-1]))


def spelling(tokens: list[Token]) -> str:
    return "".join(f" {token.text}" if token.is_spaced else token.text for token in tokens).strip()


def depth_change(word: str, opening: Container[str] = ("(",), closing: Container[str] = (")",)) -> int:
    """How much deeper among these brackets the text is after the word."""
    if word in opening:
        return 1
    return -1 if word in closing else 0
