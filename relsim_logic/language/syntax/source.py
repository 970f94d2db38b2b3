"""A user's text on its way through lark: parse trees, places and syntax errors."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken

from relsim_logic.base.errors import InputError, LimitError, Place
from relsim_logic.base.limits import MAX_NESTING
from relsim_logic.language.syntax.tables import parser_of

Node = Any  # a lark Tree or Token
Explainer = Callable[[str, int], tuple[str, str] | None]

_STATEMENT_DEPTH = 6
_PROPERTY = re.compile(r"""(?<![\w:./"'<-])[^\W\d]\w*\.([^\W\d]\w*(?:-\w+)*)(?![\w(:-])[ \t]*""")
_TERMINALS = {
    **dict.fromkeys(["NAME", "WORD", "STRING", "IRI"], "a name"),
    **dict.fromkeys(["NUMBER", "COUNT"], "a number"),
    "VARIABLE": "a variable",
    "$END": "the end",
    "_OR": "'or'",
}
_CHARACTER_HINTS = {
    **dict.fromkeys("“”„‘’«»", 'that is a curly quote, as word processors write; use the straight "'),
    **dict.fromkeys("–—−", "that is a long dash; use the plain -"),
    **dict.fromkeys("→⇒", "write the arrow as ->"),
    **dict.fromkeys("∧&", "join atoms with a comma"),
    "'": "quote text with \", not with '",
}


# Alternatives of the native grammar. Building a parser is a good part of a quick command, and most texts need none.
_PROPERTY_ACCESS = (" | ACCESS",)
_SELDOM_USED = (*_PROPERTY_ACCESS, " | _declaration", " | named_edge", " | assignment | REST", " | invented")


def kind_of(node: Node) -> str:
    """A token's terminal, which is in capitals, or a tree's rule."""
    return str(node.type if isinstance(node, Token) else node.data)


@cache
def _parser(dialect: str, start: str, without: tuple[str, ...]) -> Lark:
    rules = (Path(__file__).parent / dialect / "grammar.lark").read_text(encoding="utf-8")
    for alternative in without:
        rules = rules.replace(alternative, "")
    return parser_of(rules, start)


def _sql_hint(text: str, offset: int) -> str:
    """What to write for a comparison in SQL's words at the offset."""
    if found := re.compile(r"is\s+(not\s+)?null\b", re.IGNORECASE).match(text, offset):
        return "write != null" if found[1] else "write = null"
    return "write != for 'is not equal to'" if "<>" in text[max(0, offset - 1) : offset + 2] else ""


def _undeclared_property(text: str, offset: int) -> tuple[str, str] | None:
    """Without declarations, the dot of `x.p` is a full stop. The parser fails there, or just after `p`."""
    for found in _PROPERTY.finditer(text, text.rfind("\n", 0, offset) + 1):
        if found.start() < offset <= found.end():
            cause = f"{found[0].rstrip()} needs a schema that declares a property"
            return cause, f"declare one with `properties TYPE({found[1]}).`; `relsim schema DATA` prints a whole schema"
    return None


class Source:
    """Text with the name that errors call it by."""

    def __init__(self, text: str, name: str, has_columns: bool = False) -> None:
        """`has_columns` says that tables or properties are declared, so that `null` and `x.p` are read so."""
        self.text, self.name, self.has_columns = text.removeprefix("\ufeff"), name, has_columns

    def parse(self, dialect: str, start: str, explain: Explainer | None = None) -> Node:
        if broken := re.search("[\ud800-\udfff]", self.text):
            self.text = self.text[: broken.start()]
            raise InputError("the text is not valid Unicode", "", self._place_at(broken.start()))
        tree = self._tree(dialect, start, explain)
        self._require_shallow(tree, MAX_NESTING if start == "pattern" else MAX_NESTING + _STATEMENT_DEPTH)
        return tree

    def _tree(self, dialect: str, start: str, explain: Explainer | None) -> Node:
        if dialect == "native" and not self.has_columns:
            with suppress(UnexpectedInput):
                return _parser(dialect, start, _SELDOM_USED).parse(self.text)
            if start in ("file", "claim"):
                explain = explain or _undeclared_property
        parser = _parser(dialect, start, () if self.has_columns else _PROPERTY_ACCESS)
        try:
            return parser.parse(self.text)
        except UnexpectedInput as error:
            raise self._syntax_error(error, parser, explain) from None

    def place(self, node: Node) -> Place:
        waiting = [node]
        while waiting:
            first = waiting.pop()
            if isinstance(first, Token):
                return Place(self.name, first.line or 1, first.column or 1, self.text)
            waiting.extend(reversed(first.children))
        return self._place_at(0)

    def error(self, node: Node, cause: str, hint: str = "") -> InputError:
        return InputError(cause, hint, self.place(node))

    def string(self, token: Token) -> str:
        if "\\" not in token:
            return str(token[1:-1])
        try:
            value: str = json.loads(token, strict=False)
            value.encode()
        except ValueError:
            raise self.error(token, "this text has an unknown escape", r"write a backslash as \\") from None
        return value

    def _place_at(self, offset: int) -> Place:
        line_start = self.text.rfind("\n", 0, offset) + 1
        return Place(self.name, self.text.count("\n", 0, offset) + 1, offset - line_start + 1, self.text)

    def _require_shallow(self, tree: Node, most: int) -> None:
        level = [tree]
        for _ in range(most + 1):
            level = [child for node in level for child in node.children if isinstance(child, Tree)]
            if not level:
                return
        raise LimitError(f"the text is nested more than {MAX_NESTING} deep", "", self.place(level[0]))

    def _syntax_error(self, error: UnexpectedInput, parser: Lark, explain: Explainer | None) -> InputError:
        token = error.token if isinstance(error, UnexpectedToken) else None
        at_end = token is not None and token.type == "$END"
        offset = len(self.text.rstrip()) if at_end else (error.pos_in_stream or 0)
        place = self._place_at(offset)
        if explain and (explained := explain(self.text, offset)):
            return InputError(*explained, place)
        found = "" if at_end else str(token or self.text[offset])
        cause = f"unexpected {found[:40]!r}" if found else "the text ends too early"
        if hint := _sql_hint(self.text, offset):
            return InputError(cause, hint, place)
        if found == '"':
            return InputError("this quote is never closed", "", place)
        if isinstance(error, UnexpectedCharacters) and found in _CHARACTER_HINTS:
            return InputError(cause, _CHARACTER_HINTS[found], place)
        return InputError(cause, self._expectation(error, parser), place)

    def _expectation(self, error: UnexpectedInput, parser: Lark) -> str:
        names = getattr(error, "accepts", None) or getattr(error, "allowed", None) or ()
        literals = {one.name: f"'{one.pattern.value}'" for one in parser.terminals if one.pattern.type == "str"}
        words = {_TERMINALS.get(name) or literals.get(name, "") for name in names}
        options = sorted(word for word in words if word and word.isascii())
        if len(options) > 1:
            hint = f"expected {', '.join(options[:-1])} or {options[-1]}"
        else:
            hint = "expected " + "".join(options)
        if isinstance(error, UnexpectedCharacters) and "a name" in options:
            return hint + '; put a name with other characters in "quotes"'
        return hint + ("; every statement ends with a full stop" if "'.'" in options else "")
