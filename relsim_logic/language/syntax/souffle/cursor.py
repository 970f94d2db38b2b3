"""A position among tokens, for the parser."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from relsim_logic.base.errors import InputError, LimitError
from relsim_logic.base.limits import MAX_NESTING
from relsim_logic.language.syntax.souffle.tokens import Token, depth_change

_Item = TypeVar("_Item")


class Cursor:
    def __init__(self, tokens: list[Token]) -> None:
        last = tokens[-1] if tokens else Token("", "", "", 1, 1, "")
        self._tokens = [*tokens, last._replace(kind="end", text="", column=last.column + len(last.text))]
        self._position = self._depth = 0

    @property
    def token(self) -> Token:
        return self._tokens[self._position]

    def ahead(self, steps: int) -> Token:
        return self._tokens[min(self._position + steps, len(self._tokens) - 1)]

    def take(self) -> Token:
        token = self.token
        if token.kind != "end":
            self._position += 1
        return token

    def skip(self, word: str) -> bool:
        """Pass over this word, if it is the next."""
        if self.token.text != word:
            return False
        self._position += 1
        return True

    def expect(self, word: str) -> None:
        if not self.skip(word):
            raise self.unexpected(f"'{word}'")

    def unexpected(self, wanted: str) -> InputError:
        if self.token.text == '"':
            return self.token.error("this quote is never closed")
        cause = f"unexpected {self.token.text[:40]!r}" if self.token.text else "the text ends too early"
        return self.token.error(cause, f"expected {wanted}")

    def name(self) -> str:
        if self.token.kind != "name":
            raise self.unexpected("a name")
        return self.take().text

    def qualified_name(self) -> str:
        parts = [self.name()]
        while self.token.text == "." and self.ahead(1).kind == "name":
            self.take()
            parts.append(self.name())
        return ".".join(parts)

    def separated(self, item: Callable[[], _Item], separator: str = ",") -> list[_Item]:
        items = [item()]
        while self.skip(separator):
            items.append(item())
        return items

    def enclosed(self, opening: str, item: Callable[[], _Item], closing: str) -> tuple[_Item, ...]:
        self.expect(opening)
        items = [] if self.token.text == closing else self.separated(item)
        self.expect(closing)
        return tuple(items)

    def after_bracket(self) -> int:
        """How far ahead the token is that follows the bracket which opens here."""
        depth = steps = 0
        while True:
            word = self.ahead(steps).text
            steps += 1
            depth += depth_change(word)
            if not depth or not word:
                return steps

    @contextmanager
    def nested(self) -> Iterator[None]:
        self._depth += 1
        self.require_shallow(self._depth)
        yield
        self._depth -= 1

    def require_shallow(self, depth: int) -> None:
        if depth > MAX_NESTING:
            raise LimitError(f"the text is nested more than {MAX_NESTING} deep", "", self.token.place)
