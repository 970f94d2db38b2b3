"""`expand`: from a simple pattern to the set of its rewritings (the paper's Algorithm 1), as an automaton."""

from __future__ import annotations

import random
from collections import defaultdict
from collections.abc import Iterator

from relsim_logic.base import limits
from relsim_logic.base.errors import InputError
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import is_simple, mirror_half, normalise, reverse
from relsim_logic.language.rules import Schema
from relsim_logic.language.syntax import admission, parse_pattern
from relsim_logic.mappings.rewriting.definitions import definitions, spelled_out
from relsim_logic.mappings.rewriting.translation import require_declared
from relsim_logic.mappings.rewriting.traversals import Word, usable_premises

# For each position in the pattern, the words that may stand for a stretch from there: (word, end, constraint).
_Rewrites = list[list[tuple[Word, int, str | None]]]
_Rest = tuple[tuple[str, ...], int]


class Expansion:
    """A set of patterns that is counted, listed and sampled without being built.

    `unused` says, for each constraint that expansion cannot use, why not.
    """

    def __init__(self, _rewrites: _Rewrites, _mirror: bool, _unused: dict[str, str]) -> None:
        self._rewrites, self._mirror, self.unused = _rewrites, _mirror, _unused
        self._letters = {str(letter): letter for options in _rewrites for word, _, _ in options for letter in word}
        texts = {letter: text for text, letter in self._letters.items()}
        starts = [{(tuple(map(texts.__getitem__, word)), end) for word, end, _ in options} for options in _rewrites]
        self._moves, self._ends = _determinised(starts)
        self._sizes = _word_counts(self._moves, self._ends)

    @property
    def count(self) -> int:
        """The number of patterns, which may be far more than can be listed."""
        return self._sizes[0]

    def __iter__(self) -> Iterator[p.Pattern]:
        return map(self._member, range(self.count))

    def sample(self, size: int, seed: int = 0) -> list[p.Pattern]:
        """That many different members, each as likely as any other; all of them where they are fewer."""
        if self.count <= size:
            return list(self)
        rng, ranks = random.Random(seed), set[int]()
        while len(ranks) < size:
            ranks.add(rng.randrange(self.count))
        return [self._member(rank) for rank in sorted(ranks)]

    def origins(self, member: str | p.Pattern) -> list[str]:
        """The fewest constraints that give this member, in the order of the stretches that they rewrite."""
        pattern = normalise(parse_pattern(member), ())
        word = p.steps((mirror_half(pattern) or p.EMPTY) if self._mirror else pattern)
        best: dict[tuple[int, int], list[str]] = {(0, 0): []}
        for position, options in enumerate(self._rewrites):
            for (_, read), used in [item for item in best.items() if item[0][0] == position]:
                for part, end, title in options:
                    longer, key = used + [title] if title else used, (end, read + len(part))
                    if word[read : key[1]] == part and len(longer) < len(best.get(key, [*longer, ""])):
                        best[key] = longer
        if (len(self._rewrites), len(word)) not in best:
            raise InputError(f"{member} is not in this expansion")
        return list(dict.fromkeys(best[len(self._rewrites), len(word)]))

    def _member(self, rank: int) -> p.Pattern:
        state, word = 0, []
        while rank >= self._ends[state]:
            rank -= self._ends[state]
            for letter, following in self._moves[state]:
                if rank < self._sizes[following]:
                    word.append(self._letters[letter])
                    break
                rank -= self._sizes[following]
            state = following
        half = p.chain(word)
        return p.chain([half, reverse(half)]) if self._mirror else half

    def __repr__(self) -> str:
        return f"<Expansion: {self.count:,} patterns>"


def expand(schema: Schema, pattern: str | p.Pattern, *, mirror: bool = False, filters: bool = True) -> Expansion:
    """The patterns that a sequence of labels stands for under the schema's constraints.

    With `mirror`, the `p` of `p/^p` is expanded, and each member goes there and back.
    """
    admission.require_schema(schema)
    parsed = parse_pattern(pattern)
    require_declared(schema, parsed)
    simple = normalise(parsed, schema.labels)
    if not is_simple(simple):
        hint = (
            "write only labels and ^labels, joined by /; expansion adds the brackets and skips. Or leave out --expand"
        )
        raise InputError(f"{parsed} is not a simple pattern", hint)
    defined = definitions(schema)
    steps = _over_undefined((mirror_half(simple) or simple) if mirror else simple, schema, defined)
    premises, unused = usable_premises(schema, defined, filters)
    rewrites: _Rewrites = [[((step,), at + 1, None)] for at, step in enumerate(steps)]
    budget, longest = limits.Budget(), max((len(word) for one in premises for word in one.paths), default=0)
    for start in range(len(steps)):
        for end in range(start + 1, min(len(steps), start + longest) + 1):
            found = {steps[start:end]}
            for premise in premises:
                budget.next_question()
                fresh = [
                    word for word in dict.fromkeys(premise.traversals(steps[start:end], budget)) if word not in found
                ]
                rewrites[start] += [(word, end, premise.constraint.title) for word in fresh]
                found.update(fresh)
    return Expansion(rewrites, mirror, unused)


def _over_undefined(simple: p.Pattern, schema: Schema, defined: dict[str, p.Pattern]) -> Word:
    """The steps, with each defined label replaced: by its path, or else by one step that means the same."""
    steps = []
    for step in p.steps(simple):
        meaning = normalise(spelled_out(step, schema, defined), schema.labels)
        steps.append(meaning if is_simple(meaning) else normalise(p.Skip(meaning), schema.labels))
    return p.steps(p.chain(steps))


def _determinised(starts: list[set[_Rest]]) -> tuple[list[list[tuple[str, int]]], list[bool]]:
    """One run for each word. A state is a set of the rests of words, each with the position where it ends."""
    subsets = [frozenset(starts[0])]
    numbers, moves = {subsets[0]: 0}, []
    finished: _Rest = (), len(starts)
    for subset in subsets:
        following: dict[str, set[_Rest]] = defaultdict(set)
        for word, end in subset - {finished}:
            following[word[0]].update([(word[1:], end)] if len(word) > 1 or end == len(starts) else starts[end])
        row = []
        for letter in sorted(following, key=lambda text: (text.startswith(("[", "skip(")), text)):
            reached = frozenset(following[letter])
            if numbers.setdefault(reached, len(subsets)) == len(subsets):
                subsets.append(reached)
            row.append((letter, numbers[reached]))
        moves.append(row)
        if len(subsets) > limits.current().max_states:
            raise limits.exceeded("max_states", "the states of the expansion's automaton")
    return moves, [finished in subset for subset in subsets]


def _word_counts(moves: list[list[tuple[str, int]]], ends: list[bool]) -> list[int]:
    from graphlib import TopologicalSorter

    sizes = [0] * len(moves)
    for state in TopologicalSorter({s: {to for _, to in row} for s, row in enumerate(moves)}).static_order():
        sizes[state] = ends[state] + sum(sizes[to] for _, to in moves[state])
    return sizes
