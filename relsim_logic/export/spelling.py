"""Text expressions that SQL and Cypher build alike: invented ids, and the values of a violation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from relsim_logic.export.conjunctions import Check
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Invention
from relsim_logic.operations.images import ESCAPED_IN_IDS


def id_start(invention: Invention) -> str:
    """What the ids of a term's nodes begin with."""
    function = invention.function or ""
    for mark in ESCAPED_IN_IDS:
        function = function.replace(mark, f"%{ord(mark):X}")
    return f"_:{function}("


@dataclass(frozen=True)
class Spelling:
    quoted: Callable[[str], str]
    joiner: str

    def value(self, term: p.Term, values: dict[p.Term, str]) -> str:
        return self.quoted(term.value) if isinstance(term, p.Const) else values[term]

    def with_invented(self, head: Head, values: dict[p.Term, str]) -> dict[p.Term, str]:
        """The values, and for each invented node the id that `apply` gives it."""
        values = dict(values)
        for one in head.exists:
            arguments = [self._escaped(self.value(term, values)) for term in one.arguments]
            inside = [part for argument in arguments for part in (self.quoted(","), argument)][1:]
            values[one.variable] = self.joiner.join([self.quoted(id_start(one)), *inside, self.quoted(")")])
        return values

    def _escaped(self, expression: str) -> str:
        for mark in ESCAPED_IN_IDS:
            expression = f"replace({expression}, '{mark}', '%{ord(mark):X}')"
        return expression

    def violation(self, check: Check, values: dict[p.Term, str]) -> str:
        """`x = 1, y = 2`."""
        parts = [
            part
            for at, (name, term) in enumerate(check.shown.items())
            for part in (self.quoted(f"{', ' * bool(at)}{name} = "), self.value(term, values))
        ]
        return self.joiner.join(parts) or self.quoted("")
