"""Random walk with restart: the `r` with `r = restart·e + (1 - restart)·r·U(M)`."""

from __future__ import annotations

from math import ceil, log

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base.arrays import Array
from relsim_logic.counting.blocks import require_room
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.language import patterns as p
from relsim_logic.similarity.measures.scorer import Scorer, dense_rows
from relsim_logic.similarity.measures.transitions import Transitions, hop_plan

TOLERANCE = 1e-12


class RandomWalk(Scorer):
    def __init__(self, evaluator: Evaluator, pattern: p.Pattern | None, restart: float) -> None:
        self.evaluator, self.restart = evaluator, restart
        self.plan = hop_plan(evaluator, pattern)
        self.transitions = Transitions(evaluator, self.plan)
        self.hops = 0  # enough that the longer walks together weigh less than the tolerance
        if restart < 1:
            self.hops = ceil(log(TOLERANCE) / log(1 - restart)) - 1

    def queries(self) -> Array:
        return self.evaluator.starts(self.plan)

    def scores(self, nodes: Array) -> csr_array:
        require_room(len(nodes) * self.evaluator.size, "of holding the walks")
        return dense_rows([self._walk(node) for node in nodes])

    def _walk(self, node: int) -> Array:
        visits = np.zeros(self.evaluator.size)
        visits[node] = self.restart
        for _ in range(self.hops):
            visits = self.transitions.forward(visits)
            visits *= 1 - self.restart
            visits[node] += self.restart
        return visits
