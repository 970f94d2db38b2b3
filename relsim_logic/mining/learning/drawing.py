"""The loops of `sampling`: push each query, draw its answer's rivals, and note what reaches them.

A rival is drawn the more readily, the more the patterns point to it. Its weight in the softmax is one
over that chance, so that the sample's sum estimates the sum over all candidates without bias.
"""

from typing import NamedTuple

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.base.jit import kernel
from relsim_logic.similarity.models.kernels import answer_features, largest_value, push
from relsim_logic.similarity.models.tries import Pushed, Steps, Trie

_SHARE_OF_THE_PRIOR = 0.3
_NO_ROW = -1
_NO_RIVAL = -2


class Field(NamedTuple):
    """The candidates of a task."""

    first_true: Array  # the true answers of a query are `true[first_true[query] : first_true[query + 1]]`
    true: Array
    loops: bool
    prior: Array  # the chance of drawing each node blindly
    frequencies: Array
    degrees: Array
    pull: Array  # scratch, all 0 between queries
    row_of: Array  # scratch, all `_NO_ROW` between queries


class Batch(NamedTuple):
    """Some pairs, each with what is hidden for it, and its random draws."""

    pairs: Array
    hidden: Array  # for each pair, the edges that `push` leaves out
    raised: Array  # and the factors by which their ends' other edges gain
    lost_ends: Array  # as `Task.ends_hidden` gives them
    blind: Array  # nodes drawn by the prior; they stand for those that no pattern reaches
    luck: Array  # from 0 to 1: where each pair's systematic sample starts


@kernel
def contests(
    steps: Steps, trie: Trie, pushed: Pushed, field: Field, batch: Batch, rivals: int
) -> tuple[Array, Array, Array, Array, Array, Array, Array, int]:
    """The columns of `Contests` after its pairs, and the work that was spent."""
    most_rows = len(batch.pairs) * (rivals + batch.blind.shape[1] + 2)
    most_cells = most_rows * len(trie.ends)
    first_row = np.zeros(len(batch.pairs) + 1, np.int64)
    nodes, stands_for, features = np.empty(most_rows, np.int64), np.empty(most_rows), np.empty((most_rows, 4))
    cell_rows, cell_patterns = np.empty(most_cells, np.int32), np.empty(most_cells, np.int32)
    cell_values, cell_largest = np.empty(most_cells), np.empty(most_cells)
    reached = np.empty(len(field.pull), np.int64)
    rows = cells = work = 0
    for pair in range(len(batch.pairs)):
        query, answer = batch.pairs[pair, 0], batch.pairs[pair, 1]
        push(steps, trie, query, batch.hidden[pair], batch.raised[pair], pushed)
        work += _work(trie, pushed)
        first = rows
        nodes[first], stands_for[first] = answer, 1.0
        _mark_true(field, query, _NO_RIVAL)
        count = _spread_pull(trie, pushed, field.pull, reached)
        rows = _draw_blindly(field, batch.blind[pair], nodes, stands_for, first + 1)
        rows = _draw_reached(field, reached[:count], rivals, batch.luck[pair], nodes, stands_for, rows)
        _mark_true(field, query, _NO_ROW)
        for row in range(first, rows):
            field.row_of[nodes[row]] = row
            _describe(field, nodes[row], query, answer, batch.lost_ends[pair], features[row])
        for pattern, prefix in enumerate(trie.ends):
            largest = largest_value(pushed, prefix)
            for at in range(pushed.starts[prefix], pushed.starts[prefix + 1]):
                row = field.row_of[pushed.nodes[at]]
                if row >= 0:
                    cell_rows[cells], cell_patterns[cells] = row, pattern
                    cell_values[cells], cell_largest[cells] = pushed.values[at], largest
                    cells += 1
        for row in range(first, rows):
            field.row_of[nodes[row]] = _NO_ROW
        first_row[pair + 1] = rows
    return (
        first_row, stands_for[:rows], features[:rows], cell_rows[:cells].copy(), cell_patterns[:cells].copy(),
        cell_values[:cells].copy(), cell_largest[:cells].copy(), work,
    )  # fmt: skip


@kernel
def _work(trie: Trie, pushed: Pushed) -> int:
    """The nodes that were reached, and those that were walked on from."""
    work = pushed.starts[len(trie.parents)]
    for prefix in range(1, len(trie.parents)):
        parent = trie.parents[prefix]
        work += pushed.starts[parent + 1] - pushed.starts[parent]
    return int(work)


@kernel
def edges_walked(steps: Steps, trie: Trie, pushed: Pushed) -> int:
    """By the query that was pushed last."""
    edges = 0
    for prefix in range(1, len(trie.parents)):
        parent, step = trie.parents[prefix], trie.steps[prefix]
        for node in pushed.nodes[pushed.starts[parent] : pushed.starts[parent + 1]]:
            edges += steps.starts[step, node + 1] - steps.starts[step, node]
    return edges


@kernel
def _mark_true(field: Field, query: int, mark: int) -> None:
    """Mark the nodes that are no rivals: the query's true answers, and as a rule the query."""
    for at in range(field.first_true[query], field.first_true[query + 1]):
        field.row_of[field.true[at]] = mark
    if not field.loops:
        field.row_of[query] = mark


@kernel
def _spread_pull(trie: Trie, pushed: Pushed, pull: Array, reached: Array) -> int:
    """Each pattern spreads a pull of 1 over the nodes that it reaches. Those are listed, and their number given."""
    count = 0
    for prefix in trie.ends:
        first, last = pushed.starts[prefix], pushed.starts[prefix + 1]
        unit = 1 / pushed.values[first:last].sum()
        for at in range(first, last):
            node = pushed.nodes[at]
            if pull[node] == 0:
                reached[count] = node
                count += 1
            pull[node] += pushed.values[at] * unit
    return count


@kernel
def _draw_blindly(field: Field, blind: Array, nodes: Array, stands_for: Array, rows: int) -> int:
    for node in blind:
        if field.pull[node] == 0 and field.row_of[node] != _NO_RIVAL:
            nodes[rows], stands_for[rows] = node, 1 / (len(blind) * field.prior[node])
            rows += 1
    return rows


@kernel
def _draw_reached(
    field: Field, reached: Array, rivals: int, luck: float, nodes: Array, stands_for: Array, rows: int
) -> int:
    """A systematic sample: a node is taken where the running sum of the chances passes a whole number.

    It clears the pull.
    """
    total_pull = total_prior = 0.0
    count = 0
    for node in reached:
        if field.row_of[node] != _NO_RIVAL:
            total_pull += field.pull[node]
            total_prior += field.prior[node]
            count += 1
    for node in reached:
        if field.row_of[node] != _NO_RIVAL:
            share = (1 - _SHARE_OF_THE_PRIOR) * field.pull[node] / total_pull
            share += _SHARE_OF_THE_PRIOR * field.prior[node] / total_prior
            chance = 1.0 if count <= rivals else min(1.0, rivals * share)
            luck += chance
            if luck >= 1:
                luck -= 1
                nodes[rows], stands_for[rows] = node, 1 / chance
                rows += 1
        field.pull[node] = 0
    return rows


@kernel
def _describe(field: Field, node: int, query: int, answer: int, lost_ends: float, features: Array) -> None:
    """A candidate's own features, in the graph without the hidden edge."""
    frequency, degree = field.frequencies[node], field.degrees[node]
    if lost_ends > 0 and node in (query, answer):
        degree -= lost_ends
        # Two ends are lost where the edge is a loop, or leaves with its reverse. Then the query was an answer too.
        if node == answer or lost_ends == 2:
            frequency -= 1
    for column, value in enumerate(answer_features(frequency, degree)):
        features[column] = value
