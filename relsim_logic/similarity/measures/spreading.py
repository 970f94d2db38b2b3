"""Weights that spread from many nodes at once, held as a dense block once that is quicker."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import csr_array, eye_array

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting.blocks import require_room

_DENSE_WEIGHTS, _DENSE_STEP = 0.03, 0.03


@dataclass(frozen=True)
class Spread:
    """`block` has a row for each node that is reached, and a column for each node that was started from."""

    nodes: Array
    block: Any

    @classmethod
    def starting_at(cls, nodes: Array) -> Spread:
        return cls(nodes, eye_array(len(nodes), format="csr"))

    def through(self, matrix: csr_array, name: object) -> Spread:
        deadline.check("ranking")
        rows, block = matrix[self.nodes], self.block
        used = exact.columns_used(rows)
        reached, columns = np.flatnonzero(used), (np.cumsum(used, dtype=np.int32) - 1)[rows.indices]
        step = csr_array((rows.data, columns, rows.indptr), shape=(len(self.nodes), len(reached))).T
        cells = len(reached) * block.shape[1]
        if isinstance(block, np.ndarray):
            require_room(cells, name, 8)
            is_dense = step.nnz > _DENSE_STEP * np.prod(step.shape) and block.shape[1] > 8
            return Spread(reached, (step.toarray() if is_dense else step) @ block)
        block = exact.multiply(step.tocsr(), block, name)
        return Spread(reached, block.toarray() if block.nnz > _DENSE_WEIGHTS * cells else block)

    def squares(self, scales: Array | None = None) -> Array:
        """For each start, the sum of its squared weights, each times its node's scale."""
        return (self.block**2).T @ (np.ones(len(self.nodes)) if scales is None else scales[self.nodes])
