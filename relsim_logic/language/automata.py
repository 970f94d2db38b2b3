"""Deterministic word automata, which give each word of a pattern exactly one run.

Counting by matrices counts runs, so a word with two runs would be counted twice. `determinise` builds
Thompson's automaton for some patterns, and `subset_construction` makes it deterministic.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from relsim_logic.base import limits
from relsim_logic.language import patterns as p

_WORK_PER_STATE = 500
_LARGEST_AMBIGUITY_TEST = 300
_State = TypeVar("_State", bound=Hashable)
_Symbol = TypeVar("_Symbol", bound=Hashable)


@dataclass(frozen=True)
class Automaton:
    """State 0 starts. `accepts[state]` holds the numbers of the patterns whose word ends there."""

    moves: tuple[tuple[tuple[Letter, int], ...], ...]
    accepts: tuple[frozenset[int], ...]

    def ending_in(self, group: frozenset[int]) -> Automaton:
        """The words that exactly these patterns hold, without the states that lead to none."""
        finals = {state for state, held in enumerate(self.accepts) if held == group}
        sources = defaultdict(list)
        for state, moves in enumerate(self.moves):
            for _, following in moves:
                sources[following].append(state)
        live, waiting = set(finals), list(finals)
        while waiting:
            fresh = set(sources[waiting.pop()]) - live
            live |= fresh
            waiting += fresh
        number = {state: index for index, state in enumerate(sorted(live | {0}))}
        rows = [tuple((letter, number[to]) for letter, to in self.moves[state] if to in live) for state in number]
        accepts = [frozenset([0] if state in finals else []) for state in number]
        return Automaton(tuple(rows), tuple(accepts))


@dataclass(frozen=True)
class BracketGroup:
    """One letter for all the bracketed words that the same brackets hold."""

    words: Automaton


Letter = p.Pattern | BracketGroup


def subset_construction(
    start: _State,
    moves_from: Callable[[frozenset[_State]], Iterable[tuple[_Symbol, _State]]],
    closure: Callable[[list[_State]], frozenset[_State]],
    name: str,
    letter_order: Callable[[_Symbol], Any] | None = None,
) -> tuple[list[frozenset[_State]], list[list[tuple[_Symbol, int]]]]:
    """The sets of states that words lead to, the start's first, and each set's moves as `(letter, number of a set)`.

    `moves_from` gives every `(letter, target)` that leaves some states, and `closure` follows the moves
    that read no letter. A set's letters are sorted by `letter_order`, or else come as they are met.
    """
    subsets = [closure([start])]
    numbers = {subsets[0]: 0}
    moves = []
    for subset in subsets:  # the list grows as new sets are reached
        targets = defaultdict(list)
        for letter, target in moves_from(subset):
            targets[letter].append(target)
        letters = sorted(targets, key=letter_order) if letter_order else list(targets)
        row = []
        for letter in letters:
            reached = closure(targets[letter])
            if reached not in numbers:
                numbers[reached] = len(subsets)
                subsets.append(reached)
            row.append((letter, numbers[reached]))
        moves.append(row)
        if len(subsets) > limits.current().max_states:
            raise limits.exceeded("max_states", f"the states of {name}")
    return subsets, moves


def determinise(patterns: Sequence[p.Pattern]) -> Automaton:
    """One automaton for several patterns in normal form, over an alphabet that they share."""
    machine = _Nondeterministic(_bracket_groups(patterns))
    start = machine.state()
    finals = {machine.add(pattern, start): number for number, pattern in enumerate(patterns)}
    name = "the pattern's automaton"
    most_work = limits.current().max_states * _WORK_PER_STATE

    def moves_from(subset: frozenset[int]) -> list[tuple[int, int]]:
        return [move for state in sorted(subset) for move in machine.moves[state]]

    def closure(states: list[int]) -> frozenset[int]:
        reached = machine.closure(states)
        if machine.work > most_work:
            raise limits.exceeded("max_states", f"the states of {name}")
        # A state that neither reads nor accepts would only tell equal sets apart.
        return frozenset(state for state in reached if machine.moves[state] or state in finals)

    subsets, rows = subset_construction(start, moves_from, closure, name)
    moves = [tuple((machine.letters[letter], target) for letter, target in row) for row in rows]
    accepts = [frozenset(finals[state] for state in subset if state in finals) for subset in subsets]
    return Automaton(tuple(moves), tuple(accepts))


def words_of(pattern: p.Pattern) -> Automaton:
    return determinise([pattern]).ending_in(frozenset([0]))


def disjoint(patterns: Sequence[p.Pattern]) -> bool:
    return all(len(held) < 2 for held in determinise(patterns).accepts)


def splits_once(left: p.Pattern, right: p.Pattern) -> bool:
    """Is it sure that each word of `left/right` is a word of each in only one way?"""
    automaton = determinise([left, right])
    if len(automaton.moves) > _LARGEST_AMBIGUITY_TEST:
        return False
    moves = [dict(row) for row in automaton.moves]
    ends_left = {state for state, held in enumerate(automaton.accepts) if 0 in held}
    ends_right = {state for state, held in enumerate(automaton.accepts) if 1 in held}

    def after_a_word(pairs: set[tuple[int, int]]) -> set[tuple[int, int]]:
        """Where two runs can be once both have read the same letters, one or more."""
        seen, waiting = set(), list(pairs)
        while waiting:
            one, other = waiting.pop()
            for letter in moves[one].keys() & moves[other].keys():
                pair = moves[one][letter], moves[other][letter]
                if pair not in seen:
                    seen.add(pair)
                    waiting.append(pair)
        return seen

    # Two splits are x|yz and xy|z, with y not empty. While one run is still in `left`, the other has started `right`.
    start = 0
    after_y = after_a_word({(state, start) for state in ends_left})
    before_z = {(in_right, start) for in_left, in_right in after_y if in_left in ends_left}
    after_z = before_z | after_a_word(before_z)
    return not any(one in ends_right and other in ends_right for one, other in after_z)


def _bracket_groups(patterns: Sequence[p.Pattern]) -> dict[p.Bracket, list[Letter]]:
    brackets = list(dict.fromkeys(bracket for pattern in patterns for bracket in _outer_brackets(pattern)))
    letters: dict[p.Bracket, list[Letter]] = {bracket: [] for bracket in brackets}
    if brackets:
        inside = determinise([bracket.inner for bracket in brackets])
        for group in filter(None, dict.fromkeys(inside.accepts)):
            letter = BracketGroup(inside.ending_in(group))
            for number in group:
                letters[brackets[number]].append(letter)
    return letters


def _outer_brackets(pattern: p.Pattern) -> Iterator[p.Bracket]:
    if isinstance(pattern, p.Bracket):
        yield pattern
    elif isinstance(pattern, p.Chain | p.Choice | p.Repeat):
        for part in p.children(pattern):
            yield from _outer_brackets(part)


class _Nondeterministic:
    """Thompson's construction."""

    def __init__(self, groups: dict[p.Bracket, list[Letter]]) -> None:
        self.groups = groups
        self.letters: list[Letter] = []
        self.numbers: dict[Letter, int] = {}
        self.moves: list[list[tuple[int, int]]] = []
        self.free_moves: list[list[int]] = []
        self.work = 0

    def state(self, *entered_from: int) -> int:
        self.moves.append([])
        self.free_moves.append([])
        for source in entered_from:
            self.free_moves[source].append(len(self.moves) - 1)
        return len(self.moves) - 1

    def add(self, pattern: p.Pattern, start: int) -> int:
        """Read the pattern from `start`, and return a new state where it ends."""
        match pattern:
            case p.Chain(parts):
                for part in parts:
                    start = self.add(part, start)
                return self.state(start)
            case p.Choice(parts):
                return self.state(*[self.add(part, start) for part in parts])
            case p.Repeat(inner):
                loop = self.state(start)
                self.free_moves[self.add(inner, loop)].append(loop)
                return self.state(loop)
        end = self.state()
        letters: list[Letter] = self.groups[pattern] if isinstance(pattern, p.Bracket) else [pattern]
        for letter in letters:
            if letter not in self.numbers:
                self.numbers[letter] = len(self.letters)
                self.letters.append(letter)
            self.moves[start].append((self.numbers[letter], end))
        return end

    def closure(self, states: Iterable[int]) -> set[int]:
        seen = set(states)
        waiting = list(seen)
        while waiting:
            for following in self.free_moves[waiting.pop()]:
                if following not in seen:
                    seen.add(following)
                    waiting.append(following)
        self.work += len(seen)
        return seen
