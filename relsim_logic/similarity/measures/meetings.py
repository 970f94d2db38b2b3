"""The chance that two random walks from one node never meet again, by seeded sampling."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array, stretches
from relsim_logic.base.jit import kernel

_SAMPLES_BETWEEN_CHECKS = 500_000


class MeetingSampler:
    def __init__(self, factors: Sequence[csr_array], nodes: Array, decay: float) -> None:
        self.nodes, self.decay = nodes, decay
        firsts = np.cumsum([0, *(factor.nnz for factor in factors)])
        self.starts = np.array([factor.indptr + first for factor, first in zip(factors, firsts, strict=False)])
        self.targets = np.concatenate([factor.indices for factor in factors]).astype(np.int32)
        self.bounds = np.concatenate([factor.data for factor in factors])
        self.uniform = _accumulate(self.starts, self.bounds)

    def never_meet(self, samples: Array) -> Array:
        met = np.zeros(len(samples))
        for stretch in stretches(samples[self.nodes], _SAMPLES_BETWEEN_CHECKS):
            deadline.check("ranking")
            nodes, start = self.nodes[stretch], stretch.start
            _add_meetings(self.starts, self.targets, self.bounds, self.uniform, nodes, start, samples, self.decay, met)
        return 1 - met / np.maximum(samples, 1)


@kernel
def _accumulate(starts: Array, shares: Array) -> Array:
    """Turn each row's shares into running totals, and tell which rows had equal shares."""
    uniform = np.ones((starts.shape[0], starts.shape[1] - 1), np.bool_)
    for factor in range(uniform.shape[0]):
        for row in range(uniform.shape[1]):
            first = starts[factor, row]
            for at in range(first + 1, starts[factor, row + 1]):
                uniform[factor, row] &= shares[at] == shares[first]
                shares[at] += shares[at - 1]
    return uniform


@kernel
def _random(state: np.uint64) -> tuple[np.uint64, float]:
    """SplitMix64."""
    state += np.uint64(0x9E3779B97F4A7C15)
    bits = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state, float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@kernel
def _add_meetings(
    starts: Array, targets: Array, bounds: Array, uniform: Array, nodes: Array, first_rank: int, samples: Array,
    decay: float, met: Array,
) -> None:  # fmt: skip
    pair = np.zeros(2, np.int64)
    for rank, node in enumerate(nodes):
        # A node's rank among the walked nodes is the same on every layout; its number is not.
        state = np.uint64(first_rank + rank) << np.uint64(36)
        for _ in range(samples[node]):
            pair[0] = pair[1] = node
            alive = True
            while alive:
                state, chance = _random(state)
                alive = chance < decay
                for factor in range(len(starts)):
                    for walker in range(2):
                        first, stop = starts[factor, pair[walker]], starts[factor, pair[walker] + 1]
                        alive = alive and first < stop
                        if alive:
                            state, chance = _random(state)
                            if uniform[factor, pair[walker]]:
                                first += int(chance * (stop - first))
                            else:
                                first += np.searchsorted(bounds[first : stop - 1], chance, side="right")
                            pair[walker] = targets[first]
                if alive and pair[0] == pair[1]:
                    met[node] += 1
                    break
