"""The one matcher for frozen facts: the homomorphisms from some facts, or a rule's body, into others.

Whatever is not a constant may be mapped, so the nodes of a database serve as well as variables do.
The search goes depth first, and never twice through the same values of the nodes that still matter.
So a long path costs no more than a join would.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from relsim_logic.base.limits import Budget
from relsim_logic.logic.core import Constant
from relsim_logic.prover.databases import Fact, Facts, Row, Test, by_predicate

Map = dict[Any, Any]
_ROWS_PER_STEP = 40


class _Level:
    """One fact of the pattern, with its possible images by the values that are known when its turn comes."""

    def __init__(self, row: Row, images: Collection[Row], bound: Collection[Hashable]) -> None:
        self.known = [at for at, node in enumerate(row) if isinstance(node, Constant) or node in bound]
        self.row, self.images = row, images
        self.binds = {node for at, node in enumerate(row) if at not in self.known}
        self.tests: list[tuple[Row, Collection[Row]]] = []  # the conditions whose last node this binds
        self.needed_later: list[Hashable] = []
        self._index: dict[Row, list[Row]] | None = None

    def candidates(self, found: Map) -> Sequence[Row]:
        key = tuple(found.get(self.row[at], self.row[at]) for at in self.known)
        if len(key) == len(self.row):
            return [key] if key in self.images else []
        if self._index is None:
            self._index = defaultdict(list)
            for image in self.images:
                self._index[tuple(image[at] for at in self.known)].append(image)
        return self._index.get(key, ())

    def extended(self, found: Map, image: Row) -> Map | None:
        longer = dict(found)
        for node, to in zip(self.row, image, strict=True):
            if not isinstance(node, Constant) and longer.setdefault(node, to) != to:
                return None
        passes = all(tuple(longer.get(node, node) for node in row) in test for row, test in self.tests)
        return longer if passes else None


def matches(
    pattern: Sequence[Fact],
    facts: Facts,
    budget: Budget,
    given: Map | None = None,
    output: Collection[Hashable] = (),
    instead: Mapping[int, Collection[Row]] | None = None,
    one_to_one: bool = False,
) -> Iterator[Map]:
    """Maps that extend `given` and take the pattern into the facts: one for each distinct value of `output`.

    `instead` gives some of the pattern's facts other possible images.
    """
    images = [facts.get(predicate, ()) for predicate, _ in pattern]
    if instead:
        for at, rows in instead.items():
            images[at] = rows
    if not all(images):
        return
    start = given or {}
    if one_to_one:
        output = [node for _, row in pattern for node in row]
    levels = _levels([row for _, row in pattern], images, start, output)
    budget.spend(1 + sum(map(len, images)) // (_ROWS_PER_STEP * 4))
    waiting, seen, tried = [(0, start)], set(), 0
    while waiting:
        done, found = waiting.pop()
        if done == len(levels):
            yield found
            continue
        level, following = levels[done], []
        for image in level.candidates(found):
            tried += 1
            if tried % _ROWS_PER_STEP == 0:
                budget.spend()
            longer = level.extended(found, image)
            if longer is None or (one_to_one and len(set(longer.values())) < len(longer)):
                continue
            state = done, *(longer[node] for node in level.needed_later)
            if state not in seen:
                seen.add(state)
                following.append((done + 1, longer))
        waiting += reversed(following)


def _levels(rows: list[Row], images: list[Collection[Row]], given: Map, output: Collection[Hashable]) -> list[_Level]:
    """Next comes a fact that meets what is bound, with the fewest open nodes, and then with the fewest images."""
    bound = set(given)
    levels: list[_Level] = []
    unknown = [{node for node in row if not isinstance(node, Constant)} - bound for row in rows]
    tests = [at for at in range(len(rows)) if isinstance(images[at], Test)]
    waiting = [at for at in range(len(rows)) if not isinstance(images[at], Test)]

    def effort(at: int) -> tuple[bool, int, int]:
        left = len(unknown[at] - bound)
        meets_nothing = left > 0 and left == len(rows[at])
        return meets_nothing, left if bound else 0, len(images[at])

    def add_ready_tests() -> None:
        levels[-1].tests += [(rows[at], images[at]) for at in tests if unknown[at] <= bound]
        tests[:] = [at for at in tests if not unknown[at] <= bound]

    if not waiting:
        levels.append(_Level((), [()], bound))
        add_ready_tests()
    while waiting:
        at = min(waiting, key=effort) if len(waiting) > 1 else waiting[0]
        waiting.remove(at)
        levels.append(_Level(rows[at], images[at], bound))
        bound |= unknown[at]
        add_ready_tests()
    later = set(output)
    for level in reversed(levels):
        level.needed_later = [node for node in later if node in bound]
        later.update(level.row, *(row for row, _ in level.tests))
        bound -= level.binds
    return levels


def homomorphism(
    pattern: Sequence[Fact], facts: Facts, budget: Budget, given: Map | None = None, one_to_one: bool = False
) -> Map | None:
    return next(matches(pattern, facts, budget, given, one_to_one=one_to_one), None)


def core(facts: Iterable[Fact], kept: Iterable[Hashable], budget: Budget) -> list[Fact]:
    """The fewest of the facts that say as much about the kept nodes."""
    result, fixed = list(dict.fromkeys(facts)), {node: node for node in kept}
    for fact in result[::-1]:
        rest = [other for other in result if other != fact]
        if homomorphism(result, by_predicate(rest), budget, fixed) is not None:
            result = rest
    return result
