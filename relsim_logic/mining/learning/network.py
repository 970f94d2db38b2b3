"""A graph as the learner walks it: each label, forwards and backwards, is a numbered step."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.counting.compile import counting_plan
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.data.store import Store
from relsim_logic.language import patterns as p
from relsim_logic.similarity.measures.scorer import floats
from relsim_logic.similarity.models.tries import Steps, steps_of
from relsim_logic.studies.numbering import go_both_ways

NO_STEP = -1
DAMPING = 0.4
_MOST_ROWS_KEPT = 50_000_000


class Links(NamedTuple):
    """Every edge from both ends, sorted by node and step. A run is the edges of one node along one step."""

    first_run: Array  # for each node, and one more
    first_edge: Array  # for each run, and one more
    run_step: Array
    ends: Array  # for each edge, where it leads
    arrivals: Array  # for each edge, how many of its step lead to the same node
    reverse: Array  # for each step, the one that walks it backwards


class Network:
    """A label whose every edge is stored both ways is one step, which is its own reverse."""

    def __init__(self, store: Store) -> None:
        self.store, self.size = store, store.size
        self.labels = tuple(sorted(label for label, (sources, _) in store.edges.items() if len(sources)))
        self.steps: list[p.Pattern] = []
        self.edges: list[tuple[Array, Array]] = []
        self.degrees = np.zeros(self.size)
        self._numbers: dict[tuple[str, bool], int] = {}
        self._damped: dict[p.Pattern, Steps] = {}
        reverse: list[int] = []
        for label in self.labels:
            sources, targets = (np.asarray(ends, np.int64) for ends in store.edges[label])
            self.degrees += np.bincount(np.concatenate([sources, targets]), minlength=self.size)
            forward = backward = self._add(p.Label(label), sources, targets)
            if go_both_ways(sources, targets):
                reverse.append(forward)
            else:
                backward = self._add(p.Reverse(p.Label(label)), targets, sources)
                reverse += [backward, forward]
            self._numbers[label, False], self._numbers[label, True] = forward, backward
        self.links = self._links(np.array(reverse, np.int64))
        self.undirected = tuple(one for one in self.labels if self.step_of(one, False) == self.step_of(one, True))

    def _add(self, step: p.Pattern, sources: Array, targets: Array) -> int:
        self.steps.append(step)
        self.edges.append((sources, targets))
        return len(self.steps) - 1

    def _links(self, reverse: Array) -> Links:
        sources, targets = (np.concatenate(ends) for ends in zip(*self.edges, strict=True))
        steps = np.repeat(np.arange(len(self.edges)), [len(ends) for ends, _ in self.edges])
        arrivals = np.concatenate([np.bincount(ends)[ends] for _, ends in self.edges])
        order = np.lexsort((targets, steps, sources))
        runs, first_edge = np.unique((sources * len(self.steps) + steps)[order], return_index=True)
        run_nodes, run_step = np.divmod(runs, len(self.steps))
        first_run = np.searchsorted(run_nodes, np.arange(self.size + 1))
        ends, arrivals = targets[order].astype(np.int32), arrivals[order].astype(np.int32)
        return Links(first_run, np.append(first_edge, len(order)), run_step, ends, arrivals, reverse)

    def step_of(self, label: str, backward: bool) -> int:
        return self._numbers[label, backward]

    def damped(self, steps: Sequence[p.Pattern]) -> Steps:
        """These steps' damped matrices, side by side. They are kept, since many labels' patterns share them."""
        parts = [self._damped.get(step) or self._newly_damped(step) for step in steps]
        if not parts:
            return steps_of([], self.size, DAMPING)
        starts, columns, values, widths = (np.concatenate(field) for field in zip(*parts, strict=True))
        offsets = np.cumsum([0, *(len(part.columns) for part in parts[:-1])])
        starts += offsets[:, np.newaxis]
        return Steps(starts, columns, values, widths)

    def _newly_damped(self, step: p.Pattern) -> Steps:
        damped = steps_of([floats(evaluator_of(self.store), counting_plan(step))], self.size, DAMPING)
        if len(self._damped) * self.size < _MOST_ROWS_KEPT:
            self._damped[step] = damped
        return damped
