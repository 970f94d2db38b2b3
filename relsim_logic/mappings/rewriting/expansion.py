"""`expand`: from a simple pattern to the set of its rewritings (the paper's Algorithm 1), as an automaton.

The constraints let some stretches of the pattern be written in other ways. A member of the expansion
cuts the pattern into stretches and picks a word for each, so there can be exponentially many. A
deterministic automaton has one run for each member, which lets us count them and find the n-th.
"""

from __future__ import annotations

import random
from collections.abc import Iterator
from dataclasses import replace

from relsim_logic.base import limits
from relsim_logic.base.errors import InputError
from relsim_logic.base.options import whole_number
from relsim_logic.language import patterns as p
from relsim_logic.language.automata import subset_construction
from relsim_logic.language.normal import is_simple, mirror_half, normalise, reverse
from relsim_logic.language.rules import Rule, Schema, is_plain
from relsim_logic.language.syntax import admission, parse_pattern
from relsim_logic.mappings.rewriting.definitions import definitions, spelled_out
from relsim_logic.mappings.rewriting.translation import require_declared
from relsim_logic.mappings.rewriting.traversals import Premise, Word, usable_premises

# For each position in the pattern, the words that may stand for a stretch from there: (word, end, constraint).
_Rewrites = list[list[tuple[Word, int, str | None]]]
# The letters that are still to be read of a word, and the position where its stretch ends.
_Rest = tuple[tuple[str, ...], int]


class Expansion:
    """A set of patterns that is counted, listed and sampled without being built.

    `unused` says, for each constraint that expansion cannot use, why not.
    """

    def __init__(self, _rewrites: _Rewrites, _mirror: bool, _unused: dict[str, str]) -> None:
        self._rewrites, self._mirror, self.unused = _rewrites, _mirror, _unused
        self._letters = {str(letter): letter for options in _rewrites for word, _, _ in options for letter in word}
        texts = {letter: text for text, letter in self._letters.items()}
        starts: list[set[_Rest]] = []
        for options in _rewrites:
            starts.append({(tuple(texts[letter] for letter in word), end) for word, end, _ in options})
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
        size = whole_number("size", size, least=0)
        if self.count <= size:
            return list(self)
        rng, ranks = random.Random(seed), set[int]()
        while len(ranks) < size:
            ranks.add(rng.randrange(self.count))
        return [self._member(rank) for rank in sorted(ranks)]

    def origins(self, member: str | p.Pattern) -> list[str]:
        """The fewest constraints that give this member, in the order of the stretches that they rewrite."""
        pattern = normalise(parse_pattern(member), ())
        if self._mirror:
            pattern = mirror_half(pattern) or p.EMPTY
        word = p.steps(pattern)
        # For a position in the pattern and a number of the member's letters, the fewest constraints that get there.
        best: dict[tuple[int, int], list[str]] = {(0, 0): []}
        for position, options in enumerate(self._rewrites):
            arrivals = [(read, used) for (at, read), used in best.items() if at == position]
            for read, used in arrivals:
                for part, end, title in options:
                    if word[read : read + len(part)] != part:
                        continue
                    reached = end, read + len(part)
                    titles = [*used, title] if title else used
                    if reached not in best or len(titles) < len(best[reached]):
                        best[reached] = titles
        if (len(self._rewrites), len(word)) not in best:
            raise InputError(f"{member} is not in this expansion")
        return list(dict.fromkeys(best[len(self._rewrites), len(word)]))

    def _member(self, rank: int) -> p.Pattern:
        state, word = 0, []
        while True:
            # Of the words that go on from a state, the empty one comes first, and then those of each move in turn.
            if self._ends[state]:
                if rank == 0:
                    break
                rank -= 1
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
    bare = [step for step in p.steps(simple) if not _reads_properties(step)]
    if simple == p.EMPTY or not all(map(is_simple, bare)):
        hint = "write only labels and ^labels, joined by /; expansion adds the brackets and skips"
        hint += ". Or leave out --expand"
        raise InputError(f"{parsed} is not a simple pattern", hint)
    schema, set_aside = _of_bare_edges(schema)
    defined = definitions(schema)
    if mirror:
        simple = mirror_half(simple) or simple
    steps = _over_undefined(simple, schema, defined)
    premises, unused = usable_premises(schema, defined, filters)
    return Expansion(_rewrites_of(steps, premises), mirror, unused | set_aside)


def _rewrites_of(steps: Word, premises: list[Premise]) -> _Rewrites:
    """Each step may stay, and each stretch may become any traversal of a premise that it matches."""
    rewrites: _Rewrites = [[((step,), at + 1, None)] for at, step in enumerate(steps)]
    budget = limits.Budget()
    longest = max((len(word) for one in premises for word in one.paths), default=0)
    for start in range(len(steps)):
        for end in range(start + 1, min(len(steps), start + longest) + 1):
            stretch = steps[start:end]
            found = {stretch}
            for premise in premises:
                for word in premise.traversals(stretch, budget.renewed()):
                    if word not in found:
                        found.add(word)
                        rewrites[start].append((word, end, premise.constraint.title))
    return rewrites


def _reads_properties(step: p.Pattern) -> bool:
    """Such a step stays as it is in every member, since the constraints that rewrite speak of bare edges."""
    return isinstance(step.inner if isinstance(step, p.Reverse) else step, p.PropertyLetter)


def _of_bare_edges(schema: Schema) -> tuple[Schema, dict[str, str]]:
    """The part of the schema that speaks of bare edges and types, and a reason for each other constraint."""
    if is_plain(schema):
        return schema, {}
    bare = Schema(schema.name, schema.labels, schema.types, schema.signatures, schema.disjoint)

    def is_bare(rule: Rule) -> bool:
        literals = map(p.unnegated, rule.literals())
        has_values = any(isinstance(one, p.Row | p.Property) or p.NULL in one.terms for one in literals)
        return not has_values and is_plain(replace(bare, rules=(rule,)))

    reason = "it speaks of rows, properties, named edges or numbers"
    set_aside = {rule.title: reason for rule in schema.narrow_constraints if not is_bare(rule)}
    return replace(bare, rules=tuple(filter(is_bare, schema.rules))), set_aside


def _over_undefined(simple: p.Pattern, schema: Schema, defined: dict[str, p.Pattern]) -> Word:
    """The steps, with each defined label replaced: by its path, or else by one step that means the same."""
    steps = []
    for step in p.steps(simple):
        if _reads_properties(step):
            steps.append(step)
            continue
        meaning = normalise(spelled_out(step, schema, defined), schema.labels)
        steps.append(meaning if is_simple(meaning) else normalise(p.Skip(meaning), schema.labels))
    return p.steps(p.chain(steps))


def _determinised(starts: list[set[_Rest]]) -> tuple[list[list[tuple[str, int]]], list[bool]]:
    """The moves of each state, and whether a member ends there. `starts` has the words from each position."""
    finished: _Rest = (), len(starts)

    def moves_from(subset: frozenset[_Rest]) -> list[tuple[str, _Rest]]:
        return [(word[0], (word[1:], end)) for word, end in subset if word]

    def closure(rests: list[_Rest]) -> frozenset[_Rest]:
        """Once a word is read, any word from the end of its stretch may follow."""
        states: set[_Rest] = set()
        for rest in rests:
            word, end = rest
            if word or rest == finished:
                states.add(rest)
            else:
                states.update(starts[end])
        return frozenset(states)

    def labels_first(letter: str) -> tuple[bool, str]:
        return letter.startswith(("[", "skip(")), letter

    start: _Rest = (), 0
    subsets, moves = subset_construction(start, moves_from, closure, "the expansion's automaton", labels_first)
    return moves, [finished in subset for subset in subsets]


def _word_counts(moves: list[list[tuple[str, int]]], ends: list[bool]) -> list[int]:
    """For each state, the number of words that lead from it to an end."""
    from graphlib import TopologicalSorter

    sizes = [0] * len(moves)
    targets = {state: {target for _, target in row} for state, row in enumerate(moves)}
    for state in TopologicalSorter(targets).static_order():
        sizes[state] = sum(sizes[target] for _, target in moves[state])
        if ends[state]:
            sizes[state] += 1
    return sizes
