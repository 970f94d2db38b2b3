"""A sum over paths as a signed sum over walks.

A walk of n moves has n + 1 places. For a partition of the places, take the walks that have one node at all
places of each block. By Möbius inversion, the sum over paths is the sum over all partitions of those walks,
each times the product over its blocks of `(-1)^(size-1) · (size-1)!`.

Merging each block makes a small graph, with a matrix on each edge. Its inner vertices are summed out one
at a time, which needs only matrices while each has at most two neighbours. Up to six moves, that is always so.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import factorial, prod

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting.blocks import require_room
from relsim_logic.similarity.measures.scorer import scaled

_MOST_TERMS = 256
_MOST_MOVES = 32
_STEP = "of leaving out repeated nodes"

Partition = tuple[int, ...]  # for each place, the first place of its block


@dataclass(frozen=True)
class Term:
    """A partition, its factor in the sum, and the order in which its inner blocks are summed out."""

    partition: Partition
    factor: int
    order: tuple[int, ...]


@dataclass(frozen=True)
class Corrections:
    """`places` has the mask of the nodes that may stand at each place."""

    places: Sequence[Array]
    terms: Sequence[Term]

    def sums(self, moves: Sequence[csr_array], nodes: Array) -> tuple[csr_array, csr_array]:
        """For these nodes' rows, what is added and what is taken away. A node's own column is not corrected."""
        reached = [self.places[0] & exact.mask_of(nodes, len(self.places[0]))]
        for move, place in zip(moves, self.places[1:], strict=True):
            reached.append(exact.columns_used(move[np.flatnonzero(reached[-1])]) & place)
        added = taken = csr_array(moves[0].shape)
        for term in self.terms:
            deadline.check("ranking")
            members = _members(term.partition, reached)
            if not all(len(block) for block in members.values()):
                continue
            walks = _walks(term, moves, members) * abs(term.factor)
            if term.factor > 0:
                added = added + walks
            else:
                taken = taken + walks
            require_room(added.nnz + taken.nnz, _STEP)
        return added[nodes], taken[nodes]


def corrections_for(places: Sequence[Array]) -> Corrections | None:
    """None where there would be too many terms, or one that matrices cannot sum. No move may have a loop."""
    if len(places) - 1 > _MOST_MOVES:
        return None
    partitions = _partitions(places)
    if partitions is None:
        return None
    terms = []
    for partition in partitions:
        sizes = {block: len(nodes) for block, nodes in _members(partition, places).items()}
        sizes[0] = 1  # the first place holds the query
        order = _order(partition, sizes)
        if order is None:
            return None
        terms.append(Term(partition, _moebius(partition), order))
    return Corrections(places, terms)


def _moebius(partition: Partition) -> int:
    """The factor of a partition's walks in the sum over paths."""
    return prod((-1) ** (size - 1) * factorial(size - 1) for size in Counter(partition).values())


def _partitions(places: Sequence[Array]) -> list[Partition] | None:
    """Those whose blocks have a node in common. Neighbouring places stay apart, and so do the two ends."""
    partitions: list[Partition] = [(0,)]
    for place in range(1, len(places)):
        deadline.check("ranking")
        longer = []
        for partition in partitions:
            longer.append((*partition, place))
            for block, nodes in _members(partition, places).items():
                joins_ends = block == 0 and place == len(places) - 1
                if block != partition[-1] and not joins_ends and places[place][nodes].any():
                    longer.append((*partition, block))
        if len(longer) > _MOST_TERMS:
            return None
        partitions = longer
    return partitions


def _members(partition: Partition, places: Sequence[Array]) -> dict[int, Array]:
    """The nodes that may stand at all the places of each block."""
    masks: dict[int, Array] = {}
    for block, mask in zip(partition, places, strict=False):
        masks[block] = masks[block] & mask if block in masks else mask
    return {block: np.flatnonzero(mask) for block, mask in masks.items()}


def _order(partition: Partition, sizes: dict[int, int]) -> tuple[int, ...] | None:
    """Each time, the block that leaves the smallest matrix. The queries play no part, so sums run alike for all."""
    neighbours: dict[int, set[int]] = {block: set() for block in sizes}
    for one, other in pairwise(partition):
        neighbours[one].add(other)
        neighbours[other].add(one)
    inner = sorted(set(partition) - {0, partition[-1]})
    order = []
    while inner:
        ready = [block for block in inner if len(neighbours[block]) <= 2]
        if not ready:
            return None
        block = min(ready, key=lambda block: prod(sizes[other] for other in neighbours[block]))
        for other in neighbours[block]:
            neighbours[other] = (neighbours[other] | neighbours[block]) - {other, block}
        inner.remove(block)
        order.append(block)
    return tuple(order)


def _walks(term: Term, moves: Sequence[csr_array], members: dict[int, Array]) -> csr_array:
    """The sum over the walks that fit the term's partition, between any two nodes."""
    graph = _MergedGraph(members)
    for move, (source, target) in zip(moves, pairwise(term.partition), strict=True):
        graph.join(source, target, move[members[source]][:, members[target]])
    for block in term.order:
        graph.sum_out(block)
    last = term.partition[-1]
    rows, columns, values = exact.entries(scaled(graph.take(0, last), graph.weights[0], graph.weights[last]))
    return exact.from_entries(members[0][rows], members[last][columns], values, moves[0].shape)


class _MergedGraph:
    """A weight for each member of each block, and at most one matrix between two blocks."""

    def __init__(self, members: dict[int, Array]) -> None:
        self.weights = {block: np.ones(len(nodes)) for block, nodes in members.items()}
        self._edges: dict[tuple[int, int], csr_array] = {}

    def join(self, source: int, target: int, matrix: csr_array) -> None:
        if (source, target) in self._edges or (target, source) in self._edges:
            matrix = matrix.multiply(self.take(source, target))
        self._edges[source, target] = matrix

    def take(self, source: int, target: int) -> csr_array:
        """Remove an edge, and give its matrix with sorted columns, so that sums run in the order of ids."""
        if (source, target) not in self._edges:
            return exact.transpose(self._edges.pop((target, source)))
        matrix = self._edges.pop((source, target))
        matrix.sort_indices()
        return matrix

    def sum_out(self, block: int) -> None:
        """Fold a block with one neighbour into that one's weights, and one with two into an edge between them."""
        touching = [ends for ends in self._edges if block in ends]
        first, *others = sorted(target if source == block else source for source, target in touching)
        inward = self.take(first, block)
        if not others:
            self.weights[first] *= inward @ self.weights[block]
            return
        inward = scaled(inward, columns=self.weights[block])
        self.join(first, others[0], exact.multiply(inward, self.take(block, others[0]), _STEP))
