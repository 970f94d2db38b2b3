"""Are two sets of facts the same but for a one-to-one renaming of their placeholders?"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass

from relsim_logic.base.limits import Budget

_TRIES_PER_STEP = 100


@dataclass(frozen=True)
class Placeholder:
    """A name that means nothing. Every other value stands for itself."""

    name: Hashable


Fact = tuple[Hashable, ...]
Structure = frozenset[Fact]
_Renaming = dict[Hashable, Hashable]


def outline(structure: Structure) -> Hashable:
    """What isomorphic structures have in common, so that few need to be compared."""
    return frozenset(Counter(map(_blanked, structure)).items())


def _blanked(fact: Fact) -> Fact:
    return tuple(None if isinstance(value, Placeholder) else value for value in fact)


def isomorphic(one: Structure, other: Structure) -> bool:
    if one == other:
        return True
    if outline(one) != outline(other):
        return False
    candidates = defaultdict(list)
    for fact in other:
        candidates[_blanked(fact)].append(fact)
    facts, budget, tries = list(_connected_order(one)), Budget(), 0
    # The outlines agree in size, so a one-to-one renaming that takes every fact into `other` reaches all of it.
    waiting: list[tuple[int, _Renaming]] = [(0, {})]
    while waiting:
        done, renaming = waiting.pop()
        if done == len(facts):
            return True
        for candidate in candidates[_blanked(facts[done])]:
            tries += 1
            if tries % _TRIES_PER_STEP == 0:
                budget.spend()
            longer = _extended(renaming, facts[done], candidate)
            if longer is not None:
                waiting.append((done + 1, longer))
    return False


def _extended(renaming: _Renaming, fact: Fact, image: Fact) -> _Renaming | None:
    for value, to in zip(fact, image, strict=True):
        if not isinstance(value, Placeholder):
            continue
        if value not in renaming and to not in renaming.values():
            renaming = renaming | {value: to}
        if renaming.get(value) != to:
            return None
    return renaming


def _connected_order(structure: Structure) -> Iterator[Fact]:
    """Next comes the fact with the fewest placeholders still open, so that a wrong choice fails soon."""
    waiting = sorted(structure, key=repr)
    met: set[Hashable] = set()

    def still_open(fact: Fact) -> int:
        return len([value for value in fact if isinstance(value, Placeholder) and value not in met])

    while waiting:
        fact = min(waiting, key=still_open)
        waiting.remove(fact)
        met.update(fact)
        yield fact
