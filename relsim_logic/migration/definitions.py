"""A `CREATE TABLE` as SQLite and DuckDB store it, cut into clauses.

Each clause keeps its own text. A parser would have to print it again, and would change what it does not know.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

_COMMON = r"""--[^\n]*|/\*.*?(?:\*/|\Z)|'(?:[^']|'')*'|"(?:[^"]|"")*"|[\w$\x80-\U0010ffff]+"""
_TOKENS = {
    "sqlite": re.compile(_COMMON + r"|`(?:[^`]|``)*`|\[[^\]]*\]|\S", re.DOTALL),
    "duckdb": re.compile(_COMMON + r"|\S", re.DOTALL),
}
_OF_TABLE = ("CONSTRAINT", "PRIMARY", "UNIQUE", "CHECK", "FOREIGN")
_OF_COLUMN = (*_OF_TABLE, "NOT", "DEFAULT", "COLLATE", "REFERENCES", "GENERATED", "AS")
Token = re.Match[str]  # `token[0]` is its text


@dataclass(frozen=True, eq=False)
class Clause:
    """A column's name and type, which has the `kind` COLUMN, or a constraint, whose `kind` is its first word."""

    kind: str
    text: str
    column: str  # empty for a constraint of the table
    name: str
    words: tuple[str, ...]  # its tokens after its name, without their quotes
    lists: tuple[tuple[str, ...], ...]  # the first word of each item, for each pair of brackets


@dataclass(frozen=True)
class Definition:
    clauses: tuple[Clause, ...]
    options: str  # what follows the last bracket, such as WITHOUT ROWID

    def of_column(self, column: str, *kinds: str) -> list[Clause]:
        return [clause for clause in self.clauses if clause.column == column and clause.kind in kinds]


def folded(name: str) -> str:
    """Both databases take ASCII letters of either case as the same."""
    return name.encode().lower().decode()


def words_in_brackets(statement: str, dialect: str) -> set[str]:
    """All from the first bracket on, folded. Of a `CREATE INDEX`, that is its columns and its condition."""
    texts = [token[0] for token in _tokens(statement, dialect)]
    return {folded(unquoted(text)) for text in texts[texts.index("(") :]}


def definition_of(statement: str, dialect: str) -> Definition:
    tokens = _tokens(statement, dialect)
    start = next(at for at, token in enumerate(tokens) if token[0] == "(")
    items, end = _items(tokens, start)
    clauses = [clause for item in items for clause in _clauses(item)]
    options = " ".join(token[0] for token in tokens[end + 1 :] if token[0] != ";")
    return Definition(tuple(clauses), options)


def _tokens(statement: str, dialect: str) -> list[Token]:
    return [token for token in _TOKENS[dialect].finditer(statement) if not token[0].startswith(("--", "/*"))]


def unquoted(text: str) -> str:
    if len(text) > 1 and text[0] in "\"'`":
        return text[1:-1].replace(text[0] * 2, text[0])
    return text[1:-1] if len(text) > 1 and text[0] == "[" else text


def _outermost(tokens: Sequence[Token], start: int = 0) -> Iterator[int]:
    """The places of the tokens that no bracket after `start` encloses. An opening bracket is one of them."""
    depth = 0
    for at in range(start, len(tokens)):
        if depth == 0:
            yield at
        if tokens[at][0] in ("(", "[", "{"):
            depth += 1
        elif tokens[at][0] in (")", "]", "}"):
            depth -= 1


def _items(tokens: Sequence[Token], bracket: int) -> tuple[list[Sequence[Token]], int]:
    """What stands between the commas within a bracket, and where that closes."""
    items, start = [], bracket + 1
    for at in _outermost(tokens, start):
        if tokens[at][0] in (",", ")"):
            items.append(tokens[start:at])
            start = at + 1
        if tokens[at][0] == ")":
            break
    return items, start - 1


def _clauses(item: Sequence[Token]) -> Iterator[Clause]:
    """An item is a column with its constraints, or constraints of the table."""
    column = "" if item[0][0].upper() in _OF_TABLE else unquoted(item[0][0])
    starts = _clause_starts(item, _OF_COLUMN if column else _OF_TABLE)
    for start, end in pairwise([*starts, len(item)]):
        yield _clause(item[start:end], column, declares_column=bool(column) and start == 0)


def _clause_starts(item: Sequence[Token], keywords: tuple[str, ...]) -> list[int]:
    words = [token[0].upper() for token in item]
    starts = [0]
    for at in _outermost(item, 1):
        # `CONSTRAINT name` and the keyword after it are one clause.
        is_named = words[starts[-1]] == "CONSTRAINT" and at <= starts[-1] + 2
        # So are `ON DELETE SET DEFAULT`, `GENERATED ALWAYS AS` and a foreign key's `NOT DEFERRABLE`.
        goes_on = at > 1 and (words[at - 1] in ("SET", "ALWAYS") or words[at : at + 2] == ["NOT", "DEFERRABLE"])
        if words[at] in keywords and not is_named and not goes_on:
            starts.append(at)
    return starts


def _clause(tokens: Sequence[Token], column: str, declares_column: bool) -> Clause:
    statement = tokens[0].string
    text, name = statement[tokens[0].start() : tokens[-1].end()], ""
    if tokens[0][0].upper() == "CONSTRAINT" and len(tokens) > 2:
        name, tokens = unquoted(tokens[1][0]), tokens[2:]
    kind = "COLUMN" if declares_column else tokens[0][0].upper()
    lists = []
    for at in _outermost(tokens):
        if tokens[at][0] == "(":
            items, _ = _items(tokens, at)
            lists.append(tuple(unquoted(item[0][0]) for item in items if item))
    words = tuple(unquoted(token[0]) for token in tokens)
    return Clause(kind, text, column, name, words, tuple(lists))
