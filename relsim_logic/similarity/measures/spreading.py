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

_DENSE_SHARE = 0.03  # of its cells, above which a matrix is quicker dense
_STARTS_WORTH_A_DENSE_STEP = 8
_BYTES_PER_CELL = 8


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
        rows = matrix[self.nodes]
        used = exact.columns_used(rows)
        reached = np.flatnonzero(used)
        place_in_reached = np.cumsum(used, dtype=np.int32) - 1
        entries = rows.data, place_in_reached[rows.indices], rows.indptr
        step = csr_array(entries, shape=(len(self.nodes), len(reached))).T
        starts = self.block.shape[1]
        cells = len(reached) * starts
        if isinstance(self.block, np.ndarray):
            require_room(cells, name, _BYTES_PER_CELL)
            if step.nnz > _DENSE_SHARE * np.prod(step.shape) and starts > _STARTS_WORTH_A_DENSE_STEP:
                step = step.toarray()
            return Spread(reached, step @ self.block)
        block = exact.multiply(step.tocsr(), self.block, name)
        return Spread(reached, block.toarray() if block.nnz > _DENSE_SHARE * cells else block)

    def squares(self, scales: Array | None = None) -> Array:
        """For each start, the sum of its squared weights, each times its node's scale."""
        of_reached = np.ones(len(self.nodes)) if scales is None else scales[self.nodes]
        return (self.block**2).T @ of_reached
