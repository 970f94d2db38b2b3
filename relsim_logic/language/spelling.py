"""Facts in another engine's own syntax, for dialects in which the name `a` and the string `"a"` differ."""

from __future__ import annotations

from typing import Protocol, runtime_checkable

from relsim_logic.language.patterns import Atom


@runtime_checkable
class Spelling(Protocol):
    """The constants of both methods' atoms are canonical texts."""

    def parse_fact(self, text: str) -> Atom:
        """Read one fact, with or without its full stop."""

    def atom_text(self, atom: Atom) -> str:
        """Write an atom as `parse_fact` reads it. It may have variables."""
