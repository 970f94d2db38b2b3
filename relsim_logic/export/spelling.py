"""Text expressions that SQL and Cypher build alike: invented ids, and the values of a violation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

from relsim_logic.export.conjunctions import Check
from relsim_logic.logic import ids
from relsim_logic.logic.core import Constant, Head, Term


@dataclass(frozen=True)
class Spelling:
    quoted: Callable[[str], str]
    joiner: str

    def value(self, term: Term, values: dict[Term, str]) -> str:
        return self.quoted(term.value) if isinstance(term, Constant) else values[term]

    def with_invented(self, head: Head, values: dict[Term, str]) -> dict[Term, str]:
        """The values, and for each invented node the id that `apply` gives it."""
        values = dict(values)
        for variable, function, arguments in head.exists:
            assert function
            parts = [self.quoted(ids.opening(function.name))]
            for at, term in enumerate(arguments):
                if at > 0:
                    parts.append(self.quoted(ids.SEPARATOR))
                parts.append(self._escaped(self.value(term, values)))
            values[variable] = self.joiner.join([*parts, self.quoted(ids.CLOSING)])
        return values

    def _escaped(self, expression: str) -> str:
        for mark, escape in ids.ESCAPES.items():
            expression = f"replace({expression}, '{mark}', '{escape}')"
        return expression

    def violation(self, check: Check, values: dict[Term, str]) -> str:
        """`x = 1, y = 2`."""
        parts: list[str] = []
        for name, term in check.shown.items():
            parts += [self.quoted(f", {name} = " if parts else f"{name} = "), self.value(term, values)]
        return self.joiner.join(parts) or self.quoted("")
