"""Proposing which invented nodes of two graphs stand for one another, by colour refinement.

A node that is not invented has a colour of its own, the same in both graphs. Invented nodes start
alike, and each round mixes into a node's colour those of its neighbours, until no class splits.
Nodes that are still alike are told apart one at a time, and nodes are then paired by colour.
Colours are hashes, so the pairing is only a proposal; `comparison.py` and `changes.py` check it.
"""

from __future__ import annotations

import numpy as np

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.limits import Budget
from relsim_logic.data.repeats import ranks_among_equals
from relsim_logic.data.store import Edges

_Facts = dict[int, Edges]  # by the number of their relation


def paired(first: _Facts, second: _Facts, invented: Array) -> tuple[Array, bool]:
    """For each node of the second graph, its partner in the first; and whether colours alone saw no difference."""
    size = len(invented)
    colouring = _Colouring(first, second, invented)
    colours = colouring.settle()
    in_second = colouring.nodes >= size
    looked_alike = np.array_equal(np.sort(colours[in_second]), np.sort(colours[~in_second]))
    while colouring.single_out():
        colours = colouring.settle()

    def keyed(side: Array) -> tuple[Array, Array]:
        """One graph's invented nodes and a key for each. Connected parts that look alike pair up in their order."""
        by_part = np.flatnonzero(side)[np.argsort(colouring.parts[side], kind="stable")]
        keys = colours[by_part] + _mixed(ranks_among_equals(colours[by_part]))
        return colouring.nodes[by_part] % size, keys

    first_nodes, first_keys = keyed(~in_second)
    second_nodes, second_keys = keyed(in_second)
    _, at_first, at_second = np.intersect1d(first_keys, second_keys, return_indices=True)
    # An invented node without a partner gets a number that no node of the first graph has.
    partners = np.where(invented, size + np.arange(size), np.arange(size))
    partners[second_nodes[at_second]] = first_nodes[at_first]
    return partners, looked_alike


class _Colouring:
    """Both graphs as one, in which the second's nodes come after the first's.

    `here`, `there` and `kinds` are the steps that leave an invented node. `nodes` are the invented
    nodes, and `parts` numbers the connected part of invented nodes that each is in.
    """

    def __init__(self, first: _Facts, second: _Facts, invented: Array) -> None:
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        size = len(invented)
        is_invented = np.tile(invented, 2)
        here, there, kinds = _steps(first, second, size)
        leaves_invented = is_invented[here]
        self.here, self.there = here[leaves_invented], there[leaves_invented]
        self.kinds = _mixed(kinds[leaves_invented])
        self.nodes = arrays.sorted_distinct(self.here)
        inner = is_invented[self.there]
        links = coo_array((np.ones(inner.sum(), bool), (self.here[inner], self.there[inner])), (2 * size, 2 * size))
        self.parts = connected_components(links, directed=False)[1][self.nodes]
        self.colours = _mixed(np.where(is_invented, size, np.arange(2 * size) % size))
        self.budget = Budget()

    def settle(self) -> Array:
        """The colour of each invented node, with that of its whole part mixed in, once no class splits any more."""
        known = 0
        while (now := len(arrays.sorted_distinct(self._classes()))) > known:
            known = now
            self.budget.spend(0)  # only the time limit applies
            around = np.zeros(len(self.colours), np.uint64)
            np.add.at(around, self.here, _mixed(self.colours[self.there] + self.kinds))
            self.colours[self.nodes] = _mixed(_mixed(self.colours) + around)[self.nodes]
        of_parts = np.zeros(len(self.colours), np.uint64)
        np.add.at(of_parts, self.parts, self.colours[self.nodes])
        return self.colours[self.nodes] + _mixed(of_parts[self.parts])

    def single_out(self) -> bool:
        """In each connected part that has like nodes, give one of them a colour of its own."""
        colours = self.colours[self.nodes]
        repeats = np.flatnonzero(ranks_among_equals(self._classes()) == 1)
        # Each part chooses from its least colour, so that like parts choose alike.
        repeats = repeats[np.lexsort((colours[repeats], self.parts[repeats]))]
        chosen = self.nodes[repeats[ranks_among_equals(self.parts[repeats]) == 0]]
        self.colours[chosen] = _mixed(self.colours[chosen])
        return len(chosen) > 0

    def _classes(self) -> Array:
        """A key that invented nodes share if they have one colour and lie in one part."""
        return self.colours[self.nodes] + _mixed(self.parts)


def _steps(first: _Facts, second: _Facts, size: int) -> tuple[Array, Array, Array]:
    """Each fact as a step forward and a step back: where it starts, where it ends, and its kind."""
    starts, ends, kinds = [], [], []
    for shift, facts in ((0, first), (size, second)):
        for relation, (sources, targets) in facts.items():
            # A relation has four kinds of step: forward or back, and a loop or not.
            forward = np.where(sources == targets, 4 * relation + 1, 4 * relation)
            starts += [sources + shift, targets + shift]
            ends += [targets + shift, sources + shift]
            kinds += [forward, forward + 2]
    return np.concatenate(starts), np.concatenate(ends), np.concatenate(kinds)


def _mixed(values: Array) -> Array:
    """SplitMix64's finaliser."""
    values = values.astype(np.uint64) + np.uint64(0x9E3779B97F4A7C15)
    values = (values ^ (values >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    values = (values ^ (values >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return values ^ (values >> np.uint64(31))
