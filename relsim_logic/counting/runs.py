"""The runs of an automaton as paths in one digraph, whose vertices are (state, node) pairs.

`reaching` and `walks` advance all runs by one letter in each round. A round has a fixed cost, however little
it moves, and a long chain makes thousands of them. The searches here cross the digraph once for each row,
however deep it is. They take over once the rounds have cost as much as a search would.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, vstack

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting.blocks import require_room

# Costs, in units of the time that a compiled search takes for one arc. They choose the method, never the answer.
COST_OF_A_MOVE = 20_000
COST_OF_STARTING = 32 * COST_OF_A_MOVE
BYTES_PER_ARC = 100
_VERTICES_BETWEEN_CHECKS = 1 << 16
_LARGEST_INT64 = 2**63 - 1


def reachable(arcs: csr_array, seeds: csr_array, step: object) -> tuple[Array, Array]:
    """The (row, vertex) pairs where a path leads to the vertex from one of that row's seeds."""
    from scipy.sparse.csgraph import breadth_first_order

    # Each row becomes one more vertex, with an arc to each of its seeds.
    size = arcs.shape[0]
    digraph = vstack([arcs, seeds], format="csr", dtype=float)
    vertices = digraph.shape[0]
    digraph.resize((vertices, vertices))
    rows = np.flatnonzero(np.diff(seeds.indptr))
    found, held = [], 0
    for row in rows:
        deadline.check("counting")
        found.append(breadth_first_order(digraph, size + row, return_predecessors=False)[1:].copy())
        held += len(found[-1])
        require_room(held, step)
    return np.repeat(rows, list(map(len, found))), np.concatenate([np.empty(0, np.int32), *found])


@dataclass(frozen=True)
class Arcs:
    """A digraph on `size` vertices. An arc stands for `weight` paths, which may be more than int64 holds."""

    size: int
    tails: Array
    heads: Array
    weights: Array

    def on_cycles(self) -> Array:
        """The tails of the arcs that lie on a cycle."""
        from scipy.sparse.csgraph import connected_components

        if not len(self.tails):
            return self.tails
        digraph = exact.from_entries(self.tails, self.heads, np.ones(len(self.tails)), (self.size, self.size))
        component = connected_components(digraph, connection="strong")[1]
        return self.tails[component[self.tails] == component[self.heads]]


class PathCounter:
    """Counts paths in a digraph without cycles, in Python's integers."""

    def __init__(self, arcs: Arcs) -> None:
        by_tail = np.argsort(arcs.tails, kind="stable")
        self._first = arcs.tails[by_tail].searchsorted(np.arange(arcs.size + 1)).tolist()
        self._heads, self._weights = arcs.heads[by_tail].tolist(), arcs.weights[by_tail].tolist()
        self._order = self._topological_order(np.bincount(arcs.heads, minlength=arcs.size))

    def _topological_order(self, degrees: Array) -> list[int]:
        """Kahn's algorithm."""
        order, unseen_arcs = np.flatnonzero(degrees == 0).tolist(), degrees.tolist()
        for vertex in _on_the_clock(order):  # the list grows
            for head in self._heads[self._first[vertex] : self._first[vertex + 1]]:
                unseen_arcs[head] -= 1
                if not unseen_arcs[head]:
                    order.append(head)
        return order

    def counts_from(self, seeds: Array, counts: Array) -> list[int]:
        """For each vertex, the paths that end there, when that many start at each of the distinct seeds."""
        first, heads, weights = self._first, self._heads, self._weights
        paths = [0] * len(self._order)
        for seed, count in zip(seeds.tolist(), counts.tolist(), strict=True):
            paths[seed] = count
        for vertex in _on_the_clock(self._order):
            if count := paths[vertex]:
                for arc in range(first[vertex], first[vertex + 1]):
                    paths[heads[arc]] += count * weights[arc]
        return paths


def _on_the_clock(vertices: list[int]) -> Iterator[int]:
    for done, vertex in enumerate(vertices):
        if done % _VERTICES_BETWEEN_CHECKS == 0:
            deadline.check("counting")
        yield vertex


def narrowed(counts: Array) -> Array:
    """Python's integers as int64, if all of them fit."""
    return counts.astype(np.int64) if counts.max(initial=0) <= _LARGEST_INT64 else counts
