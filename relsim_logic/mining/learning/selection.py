"""Choosing, from all the sequences that were found, a few that together explain the most pairs."""

import heapq

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.base.jit import kernel

_LEAST_GAIN = 0.05


def selected(codes: Array, pairs: Array, chances: Array, priors: Array, most: int) -> list[int]:
    """The best codes, best first. A walk along `codes[i]` joins the pair `pairs[i]` with the chance `chances[i]`.

    `priors` has, for each pair, the chance of guessing its answer without any pattern.
    """
    order = np.argsort(codes, kind="stable")
    distinct, starts = np.unique(codes[order], return_index=True)
    if not len(distinct):
        return []
    chosen = _greedy(np.append(starts, len(codes)), pairs[order], np.minimum(chances[order], 1), priors.copy(), most)
    return [int(distinct[sequence]) for sequence in chosen]


@kernel
def _greedy(starts: Array, pairs: Array, chances: Array, explained: Array, most: int) -> list[int]:
    """A gain only falls as others are chosen, so a sequence is looked at again only when it heads the queue."""
    queue = [(-np.inf, sequence) for sequence in range(len(starts) - 1)]
    chosen: list[int] = []
    while len(queue) > 0 and len(chosen) < most:
        _, sequence = heapq.heappop(queue)
        first, last = starts[sequence], starts[sequence + 1]
        gain = _gain(pairs[first:last], chances[first:last], explained)
        if gain < _LEAST_GAIN:
            continue
        if len(queue) > 0 and gain < -queue[0][0]:
            heapq.heappush(queue, (-gain, sequence))
            continue
        chosen.append(sequence)
        for entry in range(first, last):
            explained[pairs[entry]] += chances[entry]
    return chosen


@kernel
def _gain(pairs: Array, chances: Array, explained: Array) -> float:
    """The rise in the pairs' log-likelihood. The largest term is left out, since one pair may be an accident."""
    if len(pairs) < 2:
        return 0.0
    total = largest = 0.0
    for entry, pair in enumerate(pairs):
        term = np.log1p(chances[entry] / explained[pair])
        total += term
        largest = max(largest, term)
    return total - largest
