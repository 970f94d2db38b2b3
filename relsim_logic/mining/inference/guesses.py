"""A body that may make some facts of the new dump, the choice among such bodies, and how well the choice fits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from difflib import SequenceMatcher

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Invention, Rule
from relsim_logic.mining.inference.dumps import Element, Fact, Value

LEAST_CONFIDENCE = 0.8
N, R, V = p.Var("n"), p.Var("r"), p.Var("v")


@dataclass(frozen=True, eq=False)
class Carrier:
    """A body in which `r` is the edge or the node behind each pair, with the properties that it can hand on."""

    body: tuple[p.Literal, ...]
    elements: list[Element]
    is_edge: bool


@dataclass(frozen=True, eq=False)
class Guess:
    """On the old dump, `terms` take the values in `facts`. Of two that fit alike, the one of less `cost` is taken."""

    body: tuple[p.Literal, ...]
    terms: tuple[p.Term, ...]
    facts: set[Fact]
    cost: float
    carrier: Carrier | None = None

    def narrowed(self, test: p.Literal, facts: set[Fact]) -> Guess:
        carrier = self.carrier
        if carrier:
            elements = [one for one in carrier.elements if one.ends in facts]
            carrier = replace(carrier, body=(*carrier.body, test), elements=elements)
        return Guess((*self.body, test), self.terms, facts, self.cost + 1, carrier)


@dataclass(frozen=True)
class Explanation:
    """Rules that make the named parts of the new dump, but for the facts that they leave out or add."""

    names: tuple[str, ...]
    rules: tuple[Rule, ...]
    columns: tuple[str, ...]
    shared: int
    missing: tuple[Fact, ...]
    extra: tuple[Fact, ...]

    @property
    def confidence(self) -> float:
        off = len(self.missing) + len(self.extra)
        return self.shared / (self.shared + off) if off else 1.0

    @property
    def is_close(self) -> bool:
        return self.confidence >= LEAST_CONFIDENCE


def measured(
    names: Iterable[str], rules: Iterable[Rule], columns: Iterable[str], made: Iterable[Fact], wanted: Iterable[Fact]
) -> Explanation:
    """A fact counts as often as it stands, which matters for parallel edges."""
    ours, theirs = Counter(made), Counter(wanted)
    missing, extra = _in_order(theirs - ours), _in_order(ours - theirs)
    return Explanation(tuple(names), tuple(rules), tuple(columns), ours.total() - len(extra), missing, extra)


def _in_order(facts: Counter[Fact]) -> tuple[Fact, ...]:
    return tuple(sorted(facts.elements(), key=fact_order))


def fact_order(fact: Fact) -> list[tuple[bool, str]]:
    return [(value is not None, value or "") for value in fact]


def made_by(guesses: Iterable[Guess]) -> set[Fact]:
    return set().union(*(guess.facts for guess in guesses))


def net_gain(right: int, made: int) -> int:
    """Of the facts that are made, the right ones less the wrong ones."""
    return right - (made - right)


def fit(made: set[Fact], wanted: set[Fact]) -> float:
    """The share of the facts on either side that are on both."""
    shared = len(made & wanted)
    return shared / (len(made) + len(wanted) - shared) if shared else 0.0


def cover(guesses: Sequence[Guess], wanted: set[Fact], first: Guess | None = None) -> list[Guess]:
    """The guesses that together come closest, or none if that is not close. `first` is taken in any case."""
    chosen = [first] if first else []
    made = made_by(chosen)
    precise = [one for one in guesses if one.facts and len(one.facts & wanted) >= LEAST_CONFIDENCE * len(one.facts)]
    while precise and not wanted <= made:
        gains = {one: _gain(one, made, wanted) for one in precise}
        best = max(precise, key=lambda one: (gains[one], -one.cost))
        if gains[best] <= 0:
            break
        chosen.append(best)
        made |= best.facts
        precise = [one for one in precise if gains[one] > 0 and one is not best]
    return chosen if fit(made, wanted) >= LEAST_CONFIDENCE else []


def _gain(guess: Guess, made: set[Fact], wanted: set[Fact]) -> int:
    """A further rule must be mostly news, and an intricate one more than one fact. Else it only patches noise."""
    added = guess.facts - made
    gain = net_gain(len(added & wanted), len(added))
    is_mostly_known = 2 * len(added) < len(guess.facts)
    is_patch = gain < 2 and guess.cost >= 2
    return 0 if made and (is_mostly_known or is_patch) else gain


def unlikeness(one: str, other: str) -> float:
    """From 0 for equal names to 0.5, so that names only settle what the data leaves open."""
    if one == other:
        return 0.0
    return 0.5 - 0.4 * SequenceMatcher(None, one.casefold(), other.casefold()).ratio()


def can_be_written(value: Value) -> bool:
    """A mapping has no constant that is empty, or looks invented."""
    return value is None or (value != "" and not value.startswith("_:"))


def constant(value: Value) -> p.Const:
    return p.NULL if value is None else p.Const(value)


def rule_of(body: Sequence[p.Literal], atoms: Sequence[p.Literal], exists: Sequence[Invention] = ()) -> Rule:
    """The rule, with `_` for each variable that stands only once."""
    uses = Counter(term for literal in (*body, *atoms) for term in literal.terms)
    lone = [one for one in p.variables(body) if uses[one] == 1 and one not in p.identities(body)]
    blanks: dict[p.Var, p.Term] = {one: p.Var(str(at), anonymous=True) for at, one in enumerate(lone)}
    return Rule(tuple(p.substitute(literal, blanks) for literal in body), (Head(tuple(atoms), tuple(exists)),))
