"""Repetition, where only existence matters: the (state, node) pairs that the runs of a `Walk` reach.

A `Walk` is an automaton whose letters are plans. A run is at a state and at a node.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Protocol

import numpy as np

from relsim_logic.base import limits
from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact, runs
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import StepTooLarge, require_room
from relsim_logic.counting.exact import Matrix
from relsim_logic.data.store import Store
from relsim_logic.engine.joins.relation import Relation
from relsim_logic.engine.joins.table import Table


class LetterEvaluator(Protocol):
    """What a walk needs in order to cross one letter, which may be any plan."""

    store: Store
    size: int

    def push(self, plan: m.Plan, rows: Matrix, wanted: Array | None = None) -> Matrix: ...

    def reach(self, plan: m.Plan, rows: Matrix) -> Matrix: ...

    def shared(self, key: Hashable, build: Callable[[], Matrix]) -> Matrix: ...


def _table(matrix: Matrix) -> Table:
    rows, columns, _ = exact.entries(matrix)
    return Table.of([rows.astype(np.int32), columns.astype(np.int32)])


def _matrix(table: Table, shape: tuple[int, int]) -> Matrix:
    rows, columns = table.columns
    return exact.ones_at(rows, columns, shape)


def closure(evaluator: LetterEvaluator, plan: m.Closure, rows: Matrix) -> Matrix:
    only_state = frozenset([0])
    return reach_finals(evaluator, m.Walk(((0, plan.inner, 0),), only_state, only_state, str(plan)), rows)


def filled_rows(rows: Matrix) -> int:
    """The number of rows that have an entry."""
    if exact.is_wide(rows):
        return len(np.unique(exact.entries(rows)[0]))
    return int(np.count_nonzero(np.diff(rows.indptr)))


def reach_states(evaluator: LetterEvaluator, walk: m.Walk, rows: Matrix) -> dict[int, Table]:
    """For each state, the (row, node) pairs that some run is at."""
    seen = {state: Relation(2) for state in walk.leaving}
    waiting = {state: [seen[state].add(_table(rows))] for state in walk.starts}
    likely_arcs = len(walk.moves) * (evaluator.size + evaluator.store.edge_count)
    patience = np.inf  # what the rounds may still cost before a search takes over
    if walk.cyclic:
        patience = runs.COST_OF_STARTING + (filled_rows(rows) + 1) * likely_arcs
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
            patience -= runs.COST_OF_A_MOVE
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

    room = likely_arcs * runs.BYTES_PER_ARC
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
    reached = reach_states(evaluator, walk, rows)
    at_finals = [reached[state] for state in walk.finals]
    return _matrix(Table.union([Table.from_rows([], 2), *at_finals]), rows.shape)
