"""Repetition: reachability, and sums over the (state, node) pairs of an automaton.

A `Walk` is an automaton whose letters are plans. A run is at a state and at a node, so its count is
found by pushing rows of counts along the automaton's moves until none is left. That ends unless a run
can go round a cycle on its way to a wanted node, which is looked for first and is an error.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import require_room
from relsim_logic.counting.exact import Matrix
from relsim_logic.data.store import Store
from relsim_logic.engine.joins.relation import Relation
from relsim_logic.engine.joins.table import Table

_MOST_PENDING_TERMS = 64


class LetterEvaluator(Protocol):
    """What a walk needs in order to cross one letter, which may be any plan."""

    store: Store
    size: int

    def push(self, plan: m.Plan, rows: Matrix, wanted: Array | None = None) -> Matrix: ...

    def reach(self, plan: m.Plan, rows: Matrix) -> Matrix: ...


def _table(matrix: Matrix) -> Table:
    return Table.of([column.astype(np.int32) for column in exact.entries(matrix)[:2]])


def _matrix(table: Table, shape: tuple[int, int]) -> Matrix:
    rows, columns = table.columns
    return exact.from_entries(rows, columns, np.ones(table.size, np.int64), shape)


def closure(step: Callable[[Matrix], Matrix], rows: Matrix, plan: m.Plan) -> Matrix:
    seen = Relation(2)
    while (fresh := seen.add(_table(rows))).size:
        require_room(seen.size, plan)
        rows = step(_matrix(fresh, rows.shape))
    return _matrix(seen.table(), rows.shape)


def _reach_states(evaluator: LetterEvaluator, walk: m.Walk, rows: Matrix) -> dict[int, Table]:
    """For each state, the (row, node) pairs that some run is at."""
    seen = {state: Relation(2) for state in walk.leaving}
    waiting = {state: [seen[state].add(_table(rows))] for state in walk.starts}
    held = 0
    while waiting:
        state = next(iter(waiting))
        frontier = _matrix(Table.union(waiting.pop(state)), rows.shape)
        held += frontier.nnz
        require_room(held, walk)
        for letter, target in walk.leaving[state]:
            reached = evaluator.reach(letter, frontier)
            fresh = seen[target].add(_table(reached))
            if fresh.size:
                waiting.setdefault(target, []).append(fresh)
    return {state: relation.table() for state, relation in seen.items()}


def reach_finals(evaluator: LetterEvaluator, walk: m.Walk, rows: Matrix) -> Matrix:
    at = _reach_states(evaluator, walk, rows)
    return _matrix(Table.union([Table.from_rows([], 2), *(at[state] for state in walk.finals)]), rows.shape)


def count_runs(evaluator: LetterEvaluator, walk: m.Walk, rows: Matrix, wanted: Array | None) -> Matrix:
    useful = None if walk.finite else _useful_nodes(evaluator, walk, exact.columns_used(rows), wanted)

    def at(state: int) -> Array | None:
        if useful is None:
            return None
        mask = np.zeros(evaluator.size, bool)
        mask[useful[state]] = True
        return mask

    if useful is not None and walk.cyclic:
        _require_no_cycle(evaluator, walk, useful)
    frontier = {state: exact.only_columns(rows, at(state)) for state in walk.starts}
    ended = [exact.zeros(*rows.shape)]
    while frontier:
        ended += [counts for state, counts in frontier.items() if state in walk.finals]
        if len(ended) > _MOST_PENDING_TERMS:
            ended = [exact.add(ended)]
        arriving: dict[int, list[Matrix]] = {}
        for state, counts in frontier.items():
            for letter, target in walk.leaving[state]:
                moved = evaluator.push(letter, counts, at(target))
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


def _require_no_cycle(evaluator: LetterEvaluator, walk: m.Walk, useful: dict[int, Array]) -> None:
    from scipy.sparse.csgraph import connected_components

    # The useful (state, node) pairs are numbered state by state, and `first` is each state's first number.
    nodes = np.concatenate(list(useful.values()))
    first = dict(zip(useful, np.cumsum([0, *map(len, useful.values())]).tolist(), strict=False))
    sources, targets = [], []
    for source, letter, target in walk.moves:
        steps = evaluator.reach(letter, exact.selector(useful[source], evaluator.size))[:, useful[target]]
        sources.append(exact.row_numbers(steps) + first[source])
        targets.append(steps.indices + first[target])
    tails, heads = np.concatenate(sources), np.concatenate(targets)
    if not len(tails):
        return
    pairs = exact.from_entries(tails, heads, np.ones(len(tails)), (len(nodes), len(nodes)))
    component = connected_components(pairs, connection="strong")[1]
    looping = component[tails] == component[heads]
    if looping.any():
        node = evaluator.store.id_list[int(nodes[tails[looping]].min())]
        raise InputError(
            f"the count is infinite: {walk} can go round a cycle through '{node}' for ever",
            "write skip(p*) to ask only what is reachable, or a bound such as p{0,5}",
        )
