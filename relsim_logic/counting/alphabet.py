"""Labels that a pattern does not tell apart, as one letter of its automaton.

`!a` stands for a choice among all other labels. Building an automaton letter by letter would cost the square
of their number. Labels that stand in exactly the same choices are interchangeable in every word, so one of
them can speak for all.
"""

from __future__ import annotations

from collections.abc import Sequence

from relsim_logic.language import patterns as p

_READ_BY_AUTOMATA = p.Chain | p.Choice | p.Repeat | p.Bracket  # a skip or a link is one letter, whatever it holds


class Alphabet:
    """`patterns` are the given ones, which are in normal form, with only the first label of each class."""

    def __init__(self, patterns: Sequence[p.Pattern]) -> None:
        self._places: dict[p.Pattern, list[int]] = {}
        self._place_count = 0
        for pattern in patterns:
            self._note(pattern)
        classes: dict[tuple[int, ...], list[p.Pattern]] = {}
        for label, places in self._places.items():
            classes.setdefault(tuple(places), []).append(label)
        self._classes = {members[0]: members for members in classes.values()}
        self.patterns = [self._reduced(pattern) for pattern in patterns]

    def members(self, letter: p.Pattern) -> list[p.Pattern]:
        """The letters that this one speaks for."""
        return self._classes.get(letter, [letter])

    def _note(self, pattern: p.Pattern) -> None:
        """List the places at which each label stands. All parts of a choice stand at one place."""
        self._place_count += 1
        place = self._place_count
        for part in pattern.parts if isinstance(pattern, p.Choice) else [pattern]:
            if isinstance(part, p.Label | p.Reverse):
                self._places.setdefault(part, []).append(place)
            elif isinstance(part, _READ_BY_AUTOMATA):
                for child in p.children(part):
                    self._note(child)

    def _reduced(self, pattern: p.Pattern) -> p.Pattern:
        if isinstance(pattern, p.Choice):
            kept = [part for part in pattern.parts if part in self._classes or part not in self._places]
            return p.Choice(tuple(map(self._reduced, kept)))
        if isinstance(pattern, _READ_BY_AUTOMATA):
            return p.with_children(pattern, self._reduced)
        return pattern
