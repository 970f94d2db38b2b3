"""Walking the paths from one node, on which no node stands twice, a batch at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import deadline, limits
from relsim_logic.base.arrays import Array, stretches
from relsim_logic.base.errors import LimitError
from relsim_logic.counting import exact

_STOPS_IN_A_BATCH = 1 << 18


class Paths(NamedTuple):
    """A row of `stops` for each path, and the product of its moves' entries."""

    stops: Array
    weights: Array


def useful_places(moves: Sequence[csr_array], ends: Array | None = None) -> list[Array]:
    """For each place, the mask of the nodes that stand there on some walk to one of the masked ends, or to any."""
    places = [np.ones(moves[-1].shape[1], bool) if ends is None else ends]
    for move in reversed(moves):
        places.append(move @ places[-1] > 0)
    places.reverse()
    for at, move in enumerate(moves):
        places[at + 1] = places[at + 1] & exact.columns_used(move[np.flatnonzero(places[at])])
    return places


def path_sums(moves: Sequence[csr_array], places: Sequence[Array], start: int) -> Array:
    """For each node, the weights of the paths that end there."""
    sums = np.zeros(moves[-1].shape[1])
    for paths in paths_from(moves, places, start):
        np.add.at(sums, paths.stops[:, -1], paths.weights)
    return sums


def paths_from(moves: Sequence[csr_array], places: Sequence[Array], start: int) -> Iterator[Paths]:
    """The whole paths that keep to the masks of `places`. Depth comes first, so that few are held."""
    waiting = [Paths(np.array([[start]], np.int32), np.ones(1))]
    batch = max(1, _STOPS_IN_A_BATCH // len(moves))
    most, tried = limits.current().max_facts, 0
    while waiting:
        deadline.check("ranking")
        paths = waiting.pop()
        place = paths.stops.shape[1]
        onward = moves[place - 1][paths.stops[:, -1]]
        tried += onward.nnz
        if tried > most:
            raise LimitError(
                f"to leave out repeated nodes, dwpc has to walk more than {most:,} paths from one node",
                "raise it with --max-facts, use a shorter pattern, or allow repeats with --walks",
            )
        paths = _longer(paths, onward, places[place])
        if place == len(moves):
            yield paths
        elif len(paths.weights):
            starts, ends = moves[place].indptr, paths.stops[:, -1]
            for part in reversed(stretches(starts[ends + 1] - starts[ends], batch)):
                waiting.append(Paths(paths.stops[part], paths.weights[part]))


def _longer(paths: Paths, onward: csr_array, allowed: Array) -> Paths:
    """Each path with each of the nodes in its row of `onward` that is allowed and new."""
    parents, nodes, weights = exact.entries(onward)
    kept = np.flatnonzero(allowed[nodes])
    stops = np.column_stack([paths.stops[parents[kept]], nodes[kept]])
    is_new = (stops[:, :-1] != stops[:, -1:]).all(axis=1)
    kept = kept[is_new]
    return Paths(stops[is_new], paths.weights[parents[kept]] * weights[kept])
