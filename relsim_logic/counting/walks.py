"""Repetition: reachability, and sums over the (state, node) pairs of an automaton.

A `Walk` is an automaton whose letters are plans. A run is at a state and at a node, so its count is
found by pushing rows of counts along the automaton's moves until none is left. That ends unless a run
can go round a cycle on its way to a wanted node, which is looked for first and is an error.

Each round has a fixed cost, however little it moves. So once the rounds have cost as much as a search of
the whole digraph of (state, node) pairs would, `runs` takes over.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from functools import lru_cache
from typing import Protocol

import numpy as np

from relsim_logic.base import limits
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError
from relsim_logic.counting import exact, runs
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import StepTooLarge, require_room
from relsim_logic.counting.exact import Matrix
from relsim_logic.data.store import Store
from relsim_logic.engine.joins.relation import Relation
from relsim_logic.engine.joins.table import Table

_MOST_PENDING_TERMS = 64
_LONGEST_PATTERN_SHOWN = 200
_MOST_MASKS_KEPT = 16
# Costs, in units of the time that a compiled search takes for one arc. They choose the method, never the answer.
_COST_OF_A_MOVE = 20_000
_COST_OF_A_MOVED_ENTRY = 4
_COST_OF_A_COUNTED_ARC = 20
_COST_OF_STARTING = 32 * _COST_OF_A_MOVE
_BYTES_PER_ARC = 100


class LetterEvaluator(Protocol):
    """What a walk needs in order to cross one letter, which may be any plan."""

    store: Store
    size: int

    def push(self, plan: m.Plan, rows: Matrix, wanted: Array | None = None) -> Matrix: ...

    def reach(self, plan: m.Plan, rows: Matrix) -> Matrix: ...

    def shared(self, key: Hashable, build: Callable[[], Matrix]) -> Matrix: ...


def _table(matrix: Matrix) -> Table:
    return Table.of([column.astype(np.int32) for column in exact.entries(matrix)[:2]])


def _matrix(table: Table, shape: tuple[int, int]) -> Matrix:
    rows, columns = table.columns
    return exact.ones_at(rows, columns, shape)


def closure(evaluator: LetterEvaluator, plan: m.Closure, rows: Matrix) -> Matrix:
    only_state = frozenset([0])
    return reach_finals(evaluator, m.Walk(((0, plan.inner, 0),), only_state, only_state, str(plan)), rows)


def _filled_rows(rows: Matrix) -> int:
    return len(np.unique(exact.entries(rows)[0]) if exact.is_wide(rows) else np.flatnonzero(np.diff(rows.indptr)))


def _reach_states(evaluator: LetterEvaluator, walk: m.Walk, rows: Matrix) -> dict[int, Table]:
    """For each state, the (row, node) pairs that some run is at."""
    seen = {state: Relation(2) for state in walk.leaving}
    waiting = {state: [seen[state].add(_table(rows))] for state in walk.starts}
    likely_arcs = len(walk.moves) * (evaluator.size + evaluator.store.edge_count)
    patience = _COST_OF_STARTING + (_filled_rows(rows) + 1) * likely_arcs if walk.cyclic else np.inf
    held = 0
    while waiting:
        if patience < 0:
            if (arcs := _all_arcs(evaluator, walk, likely_arcs)) is not None:
                return _searched_states(walk, arcs, rows)
            patience = np.inf
        state = next(iter(waiting))
        frontier = _matrix(Table.union(waiting.pop(state)), rows.shape)
        held += frontier.nnz
        require_room(held, walk)
        for letter, target in walk.leaving[state]:
            patience -= _COST_OF_A_MOVE
            reached = evaluator.reach(letter, frontier)
            fresh = seen[target].add(_table(reached))
            if fresh.size:
                waiting.setdefault(target, []).append(fresh)
    return {state: relation.table() for state, relation in seen.items()}


def _first_vertices(walk: m.Walk, nodes: int) -> dict[int, int]:
    """With all nodes at each state, the number of each state's first pair."""
    return {state: rank * nodes for rank, state in enumerate(sorted(walk.leaving))}


def _all_arcs(evaluator: LetterEvaluator, walk: m.Walk, likely_arcs: int) -> Matrix | None:
    """The digraph of all (state, node) pairs, unless a letter joins far more pairs than the graph has edges."""
    first, vertices = _first_vertices(walk, evaluator.size), len(walk.leaving) * evaluator.size

    def build() -> Matrix:
        everyone = exact.identity(evaluator.size)
        tails, heads = [], []
        for source, letter, target in walk.moves:
            starts, stops, _ = exact.entries(evaluator.reach(letter, everyone))
            tails.append(starts + first[source])
            heads.append(stops + first[target])
            require_room(sum(map(len, tails)), walk)
        return exact.ones_at(np.concatenate(tails), np.concatenate(heads), (vertices, vertices))

    room = likely_arcs * _BYTES_PER_ARC
    if vertices >= 2**30 or room > limits.memory_budget():
        return None
    try:
        with limits.limited(memory=room + 1):
            return evaluator.shared(("arcs", walk), build)
    except StepTooLarge:
        return None


def _searched_states(walk: m.Walk, arcs: Matrix, rows: Matrix) -> dict[int, Table]:
    size = rows.shape[1]
    first = _first_vertices(walk, size)
    numbers, nodes, _ = exact.entries(rows)
    seeds = np.concatenate([nodes + first[state] for state in walk.starts])
    seeded = exact.ones_at(np.tile(numbers, len(walk.starts)), seeds, (rows.shape[0], arcs.shape[0]))
    numbers, vertices = runs.reachable(arcs, seeded, walk)
    found = {}
    for state, offset in first.items():
        here = (offset <= vertices) & (vertices < offset + size)
        found[state] = Table.of([numbers[here].astype(np.int32), (vertices[here] - offset).astype(np.int32)])
    return found


def reach_finals(evaluator: LetterEvaluator, walk: m.Walk, rows: Matrix) -> Matrix:
    at = _reach_states(evaluator, walk, rows)
    return _matrix(Table.union([Table.from_rows([], 2), *(at[state] for state in walk.finals)]), rows.shape)


def count_runs(evaluator: LetterEvaluator, walk: m.Walk, rows: Matrix, wanted: Array | None) -> Matrix:
    useful = None if walk.finite else _useful_nodes(evaluator, walk, exact.columns_used(rows), wanted)

    @lru_cache(_MOST_MASKS_KEPT)
    def at(state: int) -> Array | None:
        if useful is None:
            return None
        mask = np.zeros(evaluator.size, bool)
        mask[useful[state]] = True
        return mask

    pairs, patience = None, np.inf
    if useful is not None and walk.cyclic:
        pairs = _UsefulPairs(evaluator, walk, useful)
        arcs = pairs.arcs(lambda letter, begin, _: evaluator.reach(letter, begin))
        pairs.require_no_cycle(arcs)
        extent = arcs.size + len(arcs.tails)
        if extent * _BYTES_PER_ARC <= limits.memory_budget():
            patience = _COST_OF_STARTING + (_filled_rows(rows) + 1) * extent * _COST_OF_A_COUNTED_ARC
    frontier = {state: exact.only_columns(rows, at(state)) for state in walk.starts}
    ended = [exact.zeros(*rows.shape)]
    while frontier:
        if pairs and patience < 0:
            return pairs.counts(rows, at)
        ended += [counts for state, counts in frontier.items() if state in walk.finals]
        if len(ended) > _MOST_PENDING_TERMS:
            ended = [exact.add(ended)]
        arriving: dict[int, list[Matrix]] = {}
        for state, counts in frontier.items():
            for letter, target in walk.leaving[state]:
                moved = evaluator.push(letter, counts, at(target))
                patience -= _COST_OF_A_MOVE + _COST_OF_A_MOVED_ENTRY * exact.entry_count(moved)
                if exact.entry_count(moved):
                    arriving.setdefault(target, []).append(moved)
        frontier = {state: exact.add(terms) for state, terms in arriving.items()}
        require_room(sum(map(exact.entry_count, [*ended, *frontier.values()])), walk)
    return exact.add(ended)


def _useful_nodes(evaluator: LetterEvaluator, walk: m.Walk, begin: Array, wanted: Array | None) -> dict[int, Array]:
    """For each state, the nodes that lie on a run from a node of `begin` to a wanted one."""
    size = evaluator.size
    ends = np.arange(size) if wanted is None else np.flatnonzero(wanted)
    forwards = _reach_states(evaluator, walk, exact.indicator(np.flatnonzero(begin), size))
    backwards = _reach_states(evaluator, m.transposed(walk), exact.indicator(ends, size))  # type: ignore[arg-type]
    return {s: np.intersect1d(forwards[s].columns[1], backwards[s].columns[1], True) for s in walk.leaving}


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

    def counts(self, rows: Matrix, useful_at: Callable[[int], Array | None]) -> Matrix:
        """What `count_runs` gives, by one pass over the pairs for each row."""
        counter = runs.PathCounter(self.arcs(lambda a, begin, state: self.evaluator.push(a, begin, useful_at(state))))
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
            counts = sums[reached].astype(float) if is_weighted else runs.narrowed(sums[reached])
            if is_weighted:
                exact.require_finite(counts)
            parts.append((np.full(len(reached), row), ends[reached], counts))
            held += len(reached)
            require_room(held, self.walk)
        numbers, nodes, counts = map(np.concatenate, zip(*parts, strict=True))
        return exact.from_entries(numbers, nodes, counts, rows.shape)
