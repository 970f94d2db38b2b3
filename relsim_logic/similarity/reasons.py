"""The paths behind one pattern's score for two nodes, grouped by the node in their middle."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.data.store import Store
from relsim_logic.similarity.measures.count import Count
from relsim_logic.similarity.measures.dwpc import DampedPaths
from relsim_logic.similarity.measures.hetesim import HeteSim
from relsim_logic.similarity.measures.paths import paths_from, useful_places
from relsim_logic.similarity.measures.pathsim import PathSim
from relsim_logic.similarity.measures.scorer import Scorer
from relsim_logic.similarity.measures.steps import StepProduct
from relsim_logic.similarity.naming import path_text


class Meeting(NamedTuple):
    """The paths through one node in the pattern's middle: their number, their share of the score, and one of them.

    Where steps are weighted, `paths` is the sum of their weights; dwpc's is always a number of paths.
    """

    node: str
    paths: float
    share: float
    nodes: list[str]
    text: str


def pair_score(scorer: Scorer, ends: Array) -> float:
    return float(scorer.scores(ends[:1])[0, ends[1]])


def counts_of(evaluator: Evaluator, scorer: Scorer, plan: m.Plan, ends: Array) -> dict[str, float]:
    start = exact.selector(ends[:1], evaluator.size)
    _, _, found = exact.entries(evaluator.push(plan, start, np.arange(evaluator.size) == ends[1]))
    counts = {"M(u,v)": sum(found.tolist())}
    if isinstance(scorer, PathSim):
        counts["M(u,u)"], counts["M(v,v)"] = scorer.returns[ends].tolist()
    return counts


def meetings_of(scorer: Scorer, ends: Array) -> Iterator[Meeting]:
    """In order of their shares."""
    if isinstance(scorer, DampedPaths) and not scorer.only_stays:
        return _without_repeats(scorer, ends)
    if isinstance(scorer, HeteSim | StepProduct):
        return _of_walks(scorer.evaluator, scorer.steps, ends, scorer.meetings(ends))
    if isinstance(scorer, PathSim | Count):
        return _of_walks(scorer.evaluator, m.factors(scorer.plan), ends, None)
    raise TypeError(f"{type(scorer).__name__} has no paths to show")


def _of_walks(evaluator: Evaluator, factors: Sequence[m.Plan], ends: Array, parts: Array | None) -> Iterator[Meeting]:
    """`parts` has what each node adds to the score, where that is not its count."""
    cut = len(factors) // 2
    halves = factors[:cut], [m.transposed(factor) for factor in reversed(factors[cut:])]
    trails = [_trail(evaluator, half, end) for half, end in zip(halves, ends, strict=True)]
    middle = trails[0][-1] & trails[1][-1]
    nodes = np.flatnonzero(middle)
    counts = np.ones(len(nodes), object)
    for half, end in zip(halves, ends, strict=True):
        start = exact.selector(end[None], evaluator.size)
        _, reached, values = exact.entries(evaluator.push(m.product(half), start, middle))
        of_half = np.zeros(len(nodes), object)
        of_half[nodes.searchsorted(reached)] = values.astype(object)
        counts *= of_half
    weights = counts if parts is None else parts[nodes]
    total = weights.sum()
    for at in np.argsort(-weights, kind="stable"):
        if not weights[at]:
            return
        there, back = (_way_back(evaluator, half, trail, nodes[at]) for half, trail in zip(halves, trails, strict=True))
        yield _meeting(evaluator.store, factors, [*there[::-1], *back[1:]], counts[at], float(weights[at] / total))


def _without_repeats(scorer: DampedPaths, ends: Array) -> Iterator[Meeting]:
    """Each with its heaviest path."""
    size, cut = scorer.evaluator.size, len(scorer.moves) // 2
    counts, sums, heaviest = np.zeros(size, np.int64), np.zeros(size), np.zeros(size)
    examples: dict[int, list[int]] = {}
    places = useful_places(scorer.moves, np.arange(size) == ends[1])
    for stops, weights in paths_from(scorer.moves, places, ends[0]):
        middles = stops[:, cut]
        np.add.at(counts, middles, 1)
        np.add.at(sums, middles, weights)
        order = np.argsort(-weights, kind="stable")
        _, first_of_each_middle = np.unique(middles[order], return_index=True)
        for at in order[first_of_each_middle]:
            if weights[at] > heaviest[middles[at]]:
                heaviest[middles[at]], examples[middles[at]] = weights[at], stops[at].tolist()
    moves = [m.product(scorer.steps[number] for number in group) for group in scorer.groups]
    for node in sorted(examples, key=lambda node: (-sums[node], node)):
        yield _meeting(scorer.evaluator.store, moves, examples[node], int(counts[node]), float(sums[node] / sums.sum()))


def _meeting(store: Store, steps: Sequence[m.Plan], stops: list[int], paths: float, share: float) -> Meeting:
    ids = store.id_list.pick(stops)
    return Meeting(ids[len(steps) // 2], paths, share, ids, path_text(store, steps, stops))


def _trail(evaluator: Evaluator, factors: Sequence[m.Plan], start: int) -> list[Array]:
    """The mask of the nodes that are reached after each factor."""
    masks = [np.arange(evaluator.size) == start]
    for factor in factors:
        masks.append(evaluator.reached(factor, masks[-1]))
    return masks


def _way_back(evaluator: Evaluator, factors: Sequence[m.Plan], trail: list[Array], node: int) -> list[int]:
    """The stops of one path from `node` back to the trail's start."""
    stops = [int(node)]
    for factor, reached in zip(reversed(factors), reversed(trail[:-1]), strict=True):
        before = evaluator.reached(m.transposed(factor), np.arange(evaluator.size) == stops[-1])
        stops.append(int((before & reached).argmax()))
    return stops
