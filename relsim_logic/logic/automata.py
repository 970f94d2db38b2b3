"""A conjunction, read as an automaton that walks from one of its terms to another.

Some run leads from one value to another exactly if the conjunction holds with those values at its ends.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import count
from typing import NamedTuple

from relsim_logic.logic.core import Atom, Kind, PlainRule, Predicate, Term, Variable, X, Y, implication, variables
from relsim_logic.logic.theory import Theory

START, FINAL = 0, 1


class Link(NamedTuple):
    """Leads from `here` to `there` where the atoms hold. Its variables are its own."""

    atoms: tuple[Atom, ...]
    here: Term
    there: Term


class Move(NamedTuple):
    before: int
    link: Link
    after: int


STAY = Link((), X, X)
JUMP = Link((), X, Y)  # to any value at all


class Automaton:
    """Adding a path between two states adds no move into the first or out of the second, so paths do not mix."""

    def __init__(self, theory: Theory) -> None:
        self._theory, self._states = theory, count(FINAL + 1)
        self.moves: list[Move] = []
        # Each does at once what a run of moves does.
        self.shortcuts: list[Move] = []

    def new_state(self) -> int:
        return next(self._states)

    def add(self, before: int, path: Link, after: int) -> None:
        *links, last = _cut(path)
        for link in links:
            between = self.new_state()
            self._add_link(before, link, between)
            before = between
        self._add_link(before, last, after)

    def _add_link(self, before: int, link: Link, after: int) -> None:
        """A link that is one derived atom gives way to what derives it."""
        ends = link.here, link.there
        # Ends that are equal or constant say more than that the predicate leads from one to the other.
        has_free_ends = link.here != link.there and all(isinstance(end, Variable) for end in ends)
        is_one_step = has_free_ends and len(link.atoms) == 1 and link.atoms[0].terms in (ends, ends[::-1])
        reasons = self._reasons(link.atoms[0].predicate) if is_one_step else None
        if reasons is None:
            self.moves.append(Move(before, link, after))
            return
        (atom,) = link.atoms
        if step := self._theory.step_of(atom.predicate):
            # The loop has states of its own, so that no other path can enter it or leave it halfway.
            first, last = self.new_state(), self.new_state()
            self.moves += [Move(before, STAY, first), Move(last, STAY, first), Move(last, STAY, after)]
            self.shortcuts.append(Move(first, link, last))
            self._add_link(first, Link((Atom(step, atom.terms),), *ends), last)
            return
        for rule in reasons:
            source, target = rule.head.atoms[0].terms
            path = Link(rule.body, source, target) if atom.terms == ends else Link(rule.body, target, source)
            self.add(before, path, after)

    def _reasons(self, predicate: Predicate) -> list[PlainRule] | None:
        """Rules that derive all the predicate's facts and no others, if there are such."""
        if predicate.kind is Kind.PATTERN and (definition := self._theory.definition(predicate)):
            return definition.rules
        # The image has what the mapping writes, and nothing else. A body alone does not give an invented node.
        producers = self._theory.producers.get(predicate)
        if producers and not any(rule.head.exists for rule, _ in producers):
            return [implication(rule.body, atom) for rule, atom in producers]
        return None


def _cut(path: Link) -> list[Link]:
    """Links that say together what the path says, since they share no variable but the stops between them."""
    atoms, here, end = path
    links = []
    while here != end:
        ahead = set(_tied_to(end, atoms, here))
        aside = tuple(atom for atom in atoms if atom not in ahead)
        leaving = tuple(atom for atom in atoms if atom in ahead and here in atom.terms)
        rest = tuple(atom for atom in atoms if atom in ahead and here not in atom.terms)
        stops = {end, *variables(rest)}.intersection(variables(leaving)) - {here}
        if len(stops) != 1:
            break
        (stop,) = stops
        if aside:
            links.append(Link(aside, here, here))
        links.append(Link(leaving, here, stop))
        atoms, here = rest, stop
    if atoms or here != end or not links:
        links.append(Link(atoms, here, end))
    return links


def _tied_to(end: Term, atoms: Sequence[Atom], barrier: Term) -> Iterator[Atom]:
    """The atoms to which shared variables lead from `end`, without passing the barrier."""
    holders = defaultdict(list)
    for atom in atoms:
        for term in atom.terms:
            holders[term].append(atom)
    waiting = [end]
    while waiting:
        for atom in holders.pop(waiting.pop(), ()):
            yield atom
            waiting += [variable for variable in variables([atom]) if variable != barrier]
