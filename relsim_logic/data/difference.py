"""`diff`: the facts that two graphs do not share, up to the names of invented nodes.

Invented nodes are coloured by their surroundings until the colours settle, and paired by colour.
The facts are then compared under that pairing, so an empty difference never rests on a hash.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import Budget
from relsim_logic.data.graph import Graph, stored
from relsim_logic.language.printing import quoted

_Facts = dict[str, tuple[Array, Array]]


@dataclass(frozen=True)
class Difference:
    """By label or `:type`, the `(source, target)` pairs that one graph alone has. It is true where there are any."""

    only_first: dict[str, list[tuple[str, str]]]
    only_second: dict[str, list[tuple[str, str]]]

    def __bool__(self) -> bool:
        return bool(self.only_first or self.only_second)

    def to_dict(self) -> dict[str, Any]:
        sides = {
            side: {label: list(map(list, rows)) for label, rows in one.items()} for side, one in vars(self).items()
        }
        return {"equal": not self} | sides

    def text(self, examples: int | None = 10) -> str:
        lines = []
        for label in sorted({*self.only_first, *self.only_second}):
            first, second = self.only_first.get(label, []), self.only_second.get(label, [])
            lines.append(f"{label}: {len(first):,} only in the first, {len(second):,} only in the second")
            for sign, pairs in (("-", first), ("+", second)):
                lines += [f"{sign} {source}\t{label}\t{target}" for source, target in pairs[:examples]]
        return "\n".join(lines) or "the graphs have the same edges and types; names and other columns are not compared"

    def __str__(self) -> str:
        return self.text()


def diff(first: Graph, second: Graph) -> Difference:
    """Compare edges and types. Nodes whose ids start with `_:` may stand for one another."""
    stores = stored(first), stored(second)
    ids, numbers = arrays.encode([store.ids for store in stores])
    facts = [
        {quoted(label) if label[0] in ':"' else label: (number[s], number[t]) for label, (s, t) in store.edges.items()}
        | {":" + name: (number[nodes], number[nodes]) for name, nodes in store.types.items()}
        for store, number in zip(stores, numbers, strict=True)
    ]
    invented, same = arrays.matching(ids, "^_:"), np.arange(len(ids))
    alone = _unshared(facts, same)
    if _total(alone) and all(invented[number].any() for number in numbers):
        pairing, looked_alike = _pairing(facts, invented)
        alone = min(alone, _unshared(facts, pairing), key=_total)
        if _total(alone) and looked_alike:
            raise LimitError("the invented nodes are so much alike that no pairing of them was found or ruled out")
    pick = arrays.TextList(ids).pick
    return Difference(*(
        {label: list(zip(pick(s[mask].tolist()), pick(t[mask].tolist()), strict=True))
         for label, (s, t) in side.items() if (mask := masks[label]).any()}
        for side, masks in zip(facts, alone, strict=True)
    ))  # fmt: skip


def _total(masks: list[dict[str, Array]]) -> int:
    return sum(int(mask.sum()) for side in masks for mask in side.values())


def _unshared(facts: list[_Facts], pairing: Array) -> list[dict[str, Array]]:
    """The masks of each side's own facts, once the second's nodes are renamed."""
    one = {label: arrays.pack(s, t) for label, (s, t) in facts[0].items()}
    other = {label: arrays.pack(pairing[s], pairing[t]) for label, (s, t) in facts[1].items()}
    return [
        {label: ~np.isin(keys, theirs.get(label, keys[:0]), assume_unique=True) for label, keys in mine.items()}
        for mine, theirs in ((one, other), (other, one))
    ]


def _mixed(values: Array) -> Array:
    """SplitMix64's finaliser."""
    values = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))


def _ranks_among_equals(keys: Array) -> Array:
    order, ranks = np.argsort(keys, kind="stable"), np.empty(len(keys), np.uint64)
    ranks[order] = np.arange(len(keys)) - keys[order].searchsorted(keys[order])
    return ranks


class _Colouring:
    """Both graphs as one, in which the second's nodes come after the first's."""

    def __init__(self, facts: list[_Facts], invented: Array) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        size, labels = len(invented), sorted({*facts[0], *facts[1]})
        steps = [
            (here + shift, there + shift, 4 * labels.index(label) + 2 * back + (here == there))
            for shift, side in zip((0, size), facts, strict=True)
            for label, ends in side.items()
            for back, (here, there) in enumerate((ends, ends[::-1]))
        ]
        here, there, kinds = (np.concatenate(parts) for parts in zip(*steps, strict=True))
        is_invented = np.tile(invented, 2)
        self.here, self.there, self.kinds = (part[is_invented[here]] for part in (here, there, _mixed(kinds)))
        self.nodes = arrays.sorted_distinct(self.here)
        inner = is_invented[self.there]
        links = coo_array((np.ones(inner.sum(), bool), (self.here[inner], self.there[inner])), (2 * size, 2 * size))
        self.parts = connected_components(links, directed=False)[1][self.nodes]
        self.colours = _mixed(np.where(is_invented, size, np.arange(2 * size) % size))
        self.budget = Budget()

    def settle(self) -> Array:
        """The colour of each invented node, once no class splits any more."""
        known = 0
        while (now := len(arrays.sorted_distinct(self.colours[self.nodes] + _mixed(self.parts)))) > known:
            self.budget.spend(0)
            around, known = np.zeros(len(self.colours), np.uint64), now
            np.add.at(around, self.here, _mixed(self.colours[self.there] + self.kinds))
            self.colours[self.nodes] = _mixed(_mixed(self.colours) + around)[self.nodes]
        return self.colours[self.nodes] + _mixed(self._of_parts())

    def _of_parts(self) -> Array:
        totals = np.zeros(len(self.colours), np.uint64)
        np.add.at(totals, self.parts, self.colours[self.nodes])
        return totals[self.parts]

    def single_out(self) -> bool:
        """In each connected part that has like nodes, give one of them a colour of its own."""
        colours = self.colours[self.nodes]
        repeats = np.flatnonzero(_ranks_among_equals(colours + _mixed(self.parts)) == 1)
        repeats = repeats[np.lexsort((colours[repeats], self.parts[repeats]))]
        chosen = self.nodes[repeats[_ranks_among_equals(self.parts[repeats]) == 0]]
        self.colours[chosen] = _mixed(self.colours[chosen])
        return bool(len(chosen))


def _pairing(facts: list[_Facts], invented: Array) -> tuple[Array, bool]:
    """For each node of the second graph, its partner in the first; and whether colours alone saw no difference."""
    colouring, size = _Colouring(facts, invented), len(invented)
    colours, in_second = colouring.settle(), colouring.nodes >= size
    looked_alike = np.array_equal(np.sort(colours[in_second]), np.sort(colours[~in_second]))
    while colouring.single_out():
        colours = colouring.settle()
    keys, nodes = [], []
    for side in (~in_second, in_second):
        by_part = np.flatnonzero(side)[np.argsort(colouring.parts[side], kind="stable")]
        keys.append(colours[by_part] + _mixed(_ranks_among_equals(colours[by_part])))
        nodes.append(colouring.nodes[by_part] % size)
    _, mine, theirs = np.intersect1d(keys[0], keys[1], return_indices=True)
    pairing = np.where(invented, size + np.arange(size), np.arange(size))
    pairing[nodes[1][theirs]] = nodes[0][mine]
    return pairing, looked_alike and _all_shared_among_given(facts, invented)


def _all_shared_among_given(facts: list[_Facts], invented: Array) -> bool:
    given = [
        {a: (s[keep], t[keep]) for a, (s, t) in side.items() for keep in [~invented[s] & ~invented[t]]}
        for side in facts
    ]
    return not _total(_unshared(given, np.arange(len(invented))))
