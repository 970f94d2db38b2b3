"""From pairs to contests: each answer against a sample of its query's wrong candidates, with their features."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.language import patterns as p
from relsim_logic.mining.learning import drawing
from relsim_logic.mining.learning.network import DAMPING
from relsim_logic.mining.learning.tasks import Task
from relsim_logic.similarity.models.tries import room_for, trie_of

RIVALS = 48
_BLIND_RIVALS = 12
_PAIRS_AT_ONCE = 32
_MOST_CELLS = 6_000_000
_EDGES_FOR_A_NODE = 16  # walking this many edges is about as much work as reaching a node


class Contests(NamedTuple):
    """A contest is the rows from `first_row[i]` up to `first_row[i + 1]`, of which the first is its answer.

    A row is a candidate, and a cell is a pattern that reaches one.
    """

    pairs: Array
    first_row: Array
    stands_for: Array  # for each row, the candidates that it stands for: one over the chance of drawing it
    answer_features: Array
    cell_rows: Array
    cell_patterns: Array
    cell_values: Array  # the damped count
    cell_largest: Array  # the query's largest count by that pattern


class Sampler:
    def __init__(self, task: Task, patterns: Sequence[p.Pattern], random: np.random.Generator) -> None:
        self._task, self._random = task, random
        network = task.network
        steps = list(dict.fromkeys(step for pattern in patterns for step in p.steps(pattern)))
        self._numbers = {step: number for number, step in enumerate(steps)}
        self._steps = network.damped(steps)
        self._trie = trie_of([[self._numbers[step] for step in p.steps(pattern)] for pattern in patterns])
        self._pushed = room_for(self._steps, self._trie)
        self._frequencies = task.frequencies()
        self._answer_counts = np.bincount(task.pairs[:, 0], minlength=network.size)
        is_candidate = network.degrees > 0
        prior = is_candidate / is_candidate.sum() + self._frequencies / len(task.pairs)
        self._prior = prior / prior.sum()
        self._prior_sums = np.cumsum(self._prior)

    def contests(self, pairs: Array, work: float, *, are_trained: bool) -> Contests:
        """For as many of the pairs as the work allows. Training pairs are hidden; validation pairs need not be."""
        size = self._task.network.size
        true = self._task.pairs if are_trained else np.concatenate([self._task.pairs, self._task.valid])
        answers = csr_array((np.ones(len(true), bool), (true[:, 0], true[:, 1])), shape=(size, size))
        field = drawing.Field(
            answers.indptr.astype(np.int64), answers.indices.astype(np.int64), self._task.loops, self._prior,
            self._frequencies, self._task.network.degrees, np.zeros(size), np.full(size, -1),
        )  # fmt: skip
        parts = []
        nodes = edges = cells = 0
        for first in range(0, len(pairs), _PAIRS_AT_ONCE):
            deadline.check("counting patterns")
            part, reached = self._drawn(field, pairs[first : first + _PAIRS_AT_ONCE], are_trained)
            parts.append(part)
            nodes += reached
            # Along dense labels the edges are the cost. One query of the batch stands for all.
            edges += drawing.edges_walked(self._steps, self._trie, self._pushed) * len(part.pairs)
            cells += len(part.cell_rows)
            if max(nodes, edges / _EDGES_FOR_A_NODE) > work or cells > _MOST_CELLS:
                break
        return _concatenated(parts)

    def _drawn(self, field: drawing.Field, pairs: Array, are_trained: bool) -> tuple[Contests, int]:
        task, pairs = self._task, np.ascontiguousarray(pairs)
        if are_trained and task.label is not None:
            hidden, raised = self._hiding(pairs)
            lost_ends = task.ends_hidden(pairs)
        else:
            hidden, raised = _nothing_hidden(len(pairs))
            lost_ends = np.zeros(len(pairs))
        spots = self._random.random((len(pairs), _BLIND_RIVALS)) * self._prior_sums[-1]
        blind = np.searchsorted(self._prior_sums, spots, side="right")
        batch = drawing.Batch(pairs, hidden, raised, lost_ends, blind, self._random.random(len(pairs)))
        *columns, spent = drawing.contests(self._steps, self._trie, self._pushed, field, batch, RIVALS)
        return Contests(pairs, *columns), spent

    def _hiding(self, pairs: Array) -> tuple[Array, Array]:
        """For each pair, its edge and that edge's reverse, as `push` takes them."""
        network, step = self._task.network, self._task.hidden
        queries, answers = pairs.T
        there = self._numbers.get(network.steps[step], -1)
        back = self._numbers.get(network.steps[network.links.reverse[step]], -1)
        hidden = np.empty((len(pairs), 2, 3), np.int64)
        hidden[:, 0] = np.column_stack([np.full(len(pairs), there), queries, answers])
        hidden[:, 1] = np.column_stack([np.full(len(pairs), back), answers, queries])
        if self._task.is_symmetric:
            hidden[queries == answers, 1, 0] = -1  # a loop is its own reverse, and leaves only once
        of_query, of_answer = _raised(self._answer_counts[queries]), _raised(self._frequencies[answers])
        raised = np.column_stack([of_query, of_answer, of_answer, of_query]).reshape(len(pairs), 2, 2)
        return hidden, raised


def _nothing_hidden(count: int) -> tuple[Array, Array]:
    return np.empty((count, 0, 3), np.int64), np.empty((count, 0, 2))


def _raised(degrees: Array) -> Array:
    """What a node's other edges gain when it loses one."""
    return (np.maximum(degrees - 1, 1) / degrees) ** -DAMPING


def _concatenated(parts: Sequence[Contests]) -> Contests:
    renumbered, rows = [], 0
    for part in parts:
        renumbered.append(part._replace(first_row=part.first_row[:-1] + rows, cell_rows=part.cell_rows + rows))
        rows += len(part.stands_for)
    whole = Contests(*map(np.concatenate, zip(*renumbered, strict=True)))
    return whole._replace(first_row=np.append(whole.first_row, rows))
