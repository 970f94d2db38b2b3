"""The lines that start with `#`, which Soufflé leaves to a C preprocessor, and its own `.include` and `.once`."""

from __future__ import annotations

import os
from dataclasses import dataclass

from relsim_logic.base.errors import LimitError, notify
from relsim_logic.base.files import read_text
from relsim_logic.base.limits import MAX_NESTING, MAX_TEXT_BYTES
from relsim_logic.language.syntax.souffle import conditions
from relsim_logic.language.syntax.souffle.macros import UNEXPANDABLE, Macros
from relsim_logic.language.syntax.souffle.tokens import Token, lines_of_tokens, spelling, string_of

_PREDEFINED = "#define RAM_DOMAIN_SIZE 32\n#define __SOUFFLE__ 1"


@dataclass
class _Branch:
    """An `#if` that has not ended yet."""

    start: Token
    is_read: bool
    is_settled: bool  # an earlier branch was read, or the whole `#if` is skipped


def preprocessed(text: str, file: str) -> list[Token]:
    preprocessor = _Preprocessor()
    preprocessor.read(_PREDEFINED, file, 0)
    preprocessor.read(text, file, 0)
    return [one._replace(kind="name") if one.kind == UNEXPANDABLE else one for one in preprocessor.tokens]


class _Preprocessor:
    def __init__(self) -> None:
        self.tokens: list[Token] = []
        self._macros = Macros()
        self._waiting: list[Token] = []  # a macro's arguments may span lines
        self._read_once: set[str] = set()  # the files with `#pragma once`
        self._past_once: set[str] = set()  # the files whose `.once` has been met
        self._included_size = 0

    def read(self, text: str, file: str, depth: int) -> None:
        branches: list[_Branch] = []
        for line in lines_of_tokens(text, file):
            is_directive = line[0].text == "#"
            if is_directive:
                if not self._flush(depth):
                    return
                if len(line) == 1 or self._follow_condition(line[1], line[2:], branches):
                    continue
            if branches and not branches[-1].is_read:
                continue
            if is_directive:
                self._directive(line[1], line[2:], depth)
            else:
                self._waiting += line
        if self._flush(depth) and branches:
            raise branches[-1].start.error(f"this #{branches[-1].start.text} has no #endif")

    def _flush(self, depth: int) -> bool:
        """Pass on the waiting tokens. Says whether to read on in this file, which a second `.once` ends."""
        tokens, self._waiting = iter(self._macros.expanded(self._waiting)), []
        for token in tokens:
            if token.text == ".include":
                self._include(next(tokens, token), depth)
            elif token.text == ".once":
                file = os.path.realpath(token.file)
                if file in self._past_once:
                    return False
                self._past_once.add(file)
            else:
                self.tokens.append(token)
        return True

    def _follow_condition(self, word: Token, rest: list[Token], branches: list[_Branch]) -> bool:
        """Follow a line of an `#if`, and say whether it is one."""
        if word.text in ("if", "ifdef", "ifndef"):
            is_skipped = bool(branches) and not branches[-1].is_read
            branches.append(_Branch(word, False, is_skipped))
        elif word.text not in ("elif", "else", "endif"):
            return False
        elif not branches:
            raise word.error(f"this #{word.text} has no #if")
        if word.text == "endif":
            branches.pop()
        else:
            branch = branches[-1]
            branch.is_read = not branch.is_settled and self._holds(word, rest)
            branch.is_settled |= branch.is_read
        return True

    def _holds(self, word: Token, rest: list[Token]) -> bool:
        if word.text in ("ifdef", "ifndef"):
            is_defined = _name(word, rest).text in self._macros.defined
            return is_defined if word.text == "ifdef" else not is_defined
        return word.text == "else" or conditions.holds(word, rest, self._macros)

    def _directive(self, word: Token, rest: list[Token], depth: int) -> None:
        if word.text == "define":
            self._macros.define(_name(word, rest), rest[1:])
        elif word.text == "undef":
            self._macros.defined.pop(_name(word, rest).text, None)
        elif word.text == "include":
            self._include(next(iter(self._macros.expanded(rest)), word), depth)
        elif word.text == "pragma" and spelling(rest) == "once":
            self._read_once.add(os.path.realpath(word.file))
        elif word.text == "error":
            raise word.error(f"#error {spelling(rest)}")
        elif word.text == "warning":
            notify(f"{word.place}: #warning {spelling(rest)}")
        else:
            raise word.error(f"the directive #{word.text} is not supported", "comments start with //")

    def _include(self, name: Token, depth: int) -> None:
        if name.kind != "string":
            raise name.refusal('an include of anything but a "file"')
        path = os.path.join(os.path.dirname(name.file), string_of(name))
        if not os.path.isfile(path):
            raise name.error(f"there is no file {path} to include")
        if os.path.realpath(path) in self._read_once:
            return
        text = read_text(path, MAX_TEXT_BYTES, "rules")
        self._included_size += len(text)
        if depth >= MAX_NESTING or self._included_size > MAX_TEXT_BYTES:
            cause = f"includes are nested more than {MAX_NESTING} deep, or pass {MAX_TEXT_BYTES >> 20} MB"
            raise LimitError(cause, "does a file include itself?", name.place)
        self.read(text, path, depth + 1)


def _name(word: Token, rest: list[Token]) -> Token:
    if not rest or rest[0].kind != "name":
        raise word.error(f"#{word.text} needs a name")
    return rest[0]
