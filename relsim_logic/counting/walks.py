"""Repetition, counted: sums over the runs of a `Walk`.

Rows of counts are pushed along the automaton's moves until none is left. That ends unless a run can go
round a cycle on its way to a wanted node, which is looked for first and is an error.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from relsim_logic.base import limits
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError
from relsim_logic.counting import exact, runs
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import require_room
from relsim_logic.counting.exact import Matrix
from relsim_logic.counting.reaching import LetterEvaluator, filled_rows, reach_states

_MaskOfState = Callable[[int], Array | None]  # None for all nodes
_LONGEST_PATTERN_SHOWN = 200
_MOST_MASKS_KEPT = 16
# In the units of `runs.COST_OF_A_MOVE`.
_COST_OF_A_MOVED_ENTRY = 4
_COST_OF_A_COUNTED_ARC = 20


def count_runs(evaluator: LetterEvaluator, walk: m.Walk, rows: Matrix, wanted: Array | None) -> Matrix:
    """`rows @ M(walk)`, which is right in the `wanted` columns."""
    if walk.finite:
        return _by_rounds(evaluator, walk, rows, lambda state: None, np.inf)
    useful = _useful_nodes(evaluator, walk, exact.columns_used(rows), wanted)

    @lru_cache(_MOST_MASKS_KEPT)
    def useful_at(state: int) -> Array:
        return exact.mask_of(useful[state], evaluator.size)

    if not walk.cyclic:
        return _by_rounds(evaluator, walk, rows, useful_at, np.inf)
    pairs = _UsefulPairs(evaluator, walk, useful)
    arcs = pairs.arcs(lambda letter, begin, _: evaluator.reach(letter, begin))
    pairs.require_no_cycle(arcs)
    counts = _by_rounds(evaluator, walk, rows, useful_at, _cost_of_a_search(arcs, rows))
    return pairs.counts(rows, useful_at) if counts is None else counts


def _cost_of_a_search(arcs: runs.Arcs, rows: Matrix) -> float:
    """Infinite where the search would not fit in memory."""
    extent = arcs.size + len(arcs.tails)
    if extent * runs.BYTES_PER_ARC > limits.memory_budget():
        return np.inf
    return runs.COST_OF_STARTING + (filled_rows(rows) + 1) * extent * _COST_OF_A_COUNTED_ARC


def _by_rounds(
    evaluator: LetterEvaluator, walk: m.Walk, rows: Matrix, useful_at: _MaskOfState, patience: float
) -> Matrix | None:
    """Advance all runs by a letter in each round. None once that has cost more than `patience`."""
    frontier = {state: exact.only_columns(rows, useful_at(state)) for state in walk.starts}
    ended = [exact.zeros(*rows.shape)]
    while frontier:
        if patience < 0:
            return None
        ended += [counts for state, counts in frontier.items() if state in walk.finals]
        if len(ended) > exact.MOST_PENDING_TERMS:
            ended = [exact.add(ended)]
        arriving: dict[int, list[Matrix]] = {}
        for state, counts in frontier.items():
            for letter, target in walk.leaving[state]:
                moved = evaluator.push(letter, counts, useful_at(target))
                patience -= runs.COST_OF_A_MOVE + _COST_OF_A_MOVED_ENTRY * exact.entry_count(moved)
                if exact.entry_count(moved):
                    arriving.setdefault(target, []).append(moved)
        frontier = {state: exact.add(terms) for state, terms in arriving.items()}
        require_room(sum(map(exact.entry_count, [*ended, *frontier.values()])), walk)
    return exact.add(ended)


def _useful_nodes(evaluator: LetterEvaluator, walk: m.Walk, begin: Array, wanted: Array | None) -> dict[int, Array]:
    """For each state, the nodes that lie on a run from a node of `begin` to a wanted one."""
    size = evaluator.size
    ends = np.arange(size) if wanted is None else np.flatnonzero(wanted)
    forwards = reach_states(evaluator, walk, exact.indicator(np.flatnonzero(begin), size))
    backwards = reach_states(evaluator, m.transposed(walk), exact.indicator(ends, size))  # type: ignore[arg-type]
    return {
        state: np.intersect1d(forwards[state].columns[1], backwards[state].columns[1], assume_unique=True)
        for state in walk.leaving
    }


class _UsefulPairs:
    """The useful (state, node) pairs, numbered state by state. `first` is each state's first number."""

    def __init__(self, evaluator: LetterEvaluator, walk: m.Walk, useful: dict[int, Array]) -> None:
        self.evaluator, self.walk, self.useful = evaluator, walk, useful
        self.nodes = np.concatenate(list(useful.values()))
        self.first = dict(zip(useful, np.cumsum([0, *map(len, useful.values())]).tolist(), strict=False))

    def _entries(self, matrix: Matrix, state: int) -> tuple[Array, Array, Array]:
        """The entries in the columns that are useful at a state, with those columns as numbers of pairs."""
        rows, nodes, values = exact.entries(matrix)
        kept = np.isin(nodes, self.useful[state])
        return rows[kept], self.useful[state].searchsorted(nodes[kept]) + self.first[state], values[kept]

    def arcs(self, cross: Callable[[m.Plan, Matrix, int], Matrix]) -> runs.Arcs:
        """`cross` takes some rows over a letter, on their way to a state."""
        parts = []
        for source, letter, target in self.walk.moves:
            steps = cross(letter, exact.selector(self.useful[source], self.evaluator.size), target)
            rows, heads, weights = self._entries(steps, target)
            parts.append((rows + self.first[source], heads, weights))
        return runs.Arcs(len(self.nodes), *map(np.concatenate, zip(*parts, strict=True)))

    def require_no_cycle(self, arcs: runs.Arcs) -> None:
        if len(looping := arcs.on_cycles()):
            node = self.evaluator.store.id_list[int(self.nodes[looping].min())]
            text = str(self.walk)
            if len(text) > _LONGEST_PATTERN_SHOWN:
                text = text[:_LONGEST_PATTERN_SHOWN] + "…"
            raise InputError(
                f"the count is infinite: {text} can go round a cycle through '{node}' for ever",
                "write skip(p*) to ask only what is reachable, or a bound such as p{0,5}",
            )

    def counts(self, rows: Matrix, useful_at: _MaskOfState) -> Matrix:
        """What `count_runs` gives, by one pass over the pairs for each row."""
        arcs = self.arcs(lambda letter, begin, state: self.evaluator.push(letter, begin, useful_at(state)))
        counter = runs.PathCounter(arcs)
        starts = [self._entries(rows, state) for state in self.walk.starts]
        numbers, seeds, values = map(np.concatenate, zip(*starts, strict=True))
        finals = np.concatenate([np.arange(len(self.useful[state])) + self.first[state] for state in self.walk.finals])
        ends, end_of_final = np.unique(self.nodes[finals], return_inverse=True)
        parts, held = [], 0
        is_weighted = self.walk.weighted or exact.is_float(rows)
        for row in np.unique(numbers):
            paths = np.array(counter.counts_from(seeds[numbers == row], values[numbers == row]), object)
            sums = np.zeros(len(ends), object)
            np.add.at(sums, end_of_final, paths[finals])
            reached = np.flatnonzero(sums)
            if is_weighted:
                counts = sums[reached].astype(float)
                exact.require_finite(counts)
            else:
                counts = runs.narrowed(sums[reached])
            parts.append((np.full(len(reached), row), ends[reached], counts))
            held += len(reached)
            require_room(held, self.walk)
        numbers, nodes, counts = map(np.concatenate, zip(*parts, strict=True))
        return exact.from_entries(numbers, nodes, counts, rows.shape)
