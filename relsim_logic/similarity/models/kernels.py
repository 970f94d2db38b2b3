"""A model's features. Learning and scoring both get them here, so that what is fitted is what is scored.

Numba compiles these loops, and `tries.py` lays out their arrays.
"""

from __future__ import annotations

from math import log1p, sqrt

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.base.jit import allocating_nothing, inlined
from relsim_logic.similarity.models.tries import Pushed, Steps, Trie

NOTHING_HIDDEN = np.empty((0, 3), np.int64), np.empty((0, 2))


@inlined
def pattern_features(value: float, scale: float, largest: float) -> tuple[float, float, float]:
    """For a damped count above 0; `largest` is the query's largest. For a count of 0, all three are 0."""
    return 1.0, log1p(value / scale), sqrt(value / largest)


@inlined
def answer_features(frequency: float, degree: float) -> tuple[float, float, float, float]:
    """`frequency` counts the queries that have the node as an answer, and `degree` the edges' ends at it."""
    return log1p(frequency), 1.0 if frequency > 0 else 0.0, 1.0 if frequency > 1 else 0.0, log1p(degree)


@allocating_nothing
def push(steps: Steps, trie: Trie, query: int, hidden: Array, raised: Array, out: Pushed) -> None:
    """The damped count of the walks from `query` along each prefix.

    Each row of `hidden` is a `(step, source, target)` that counts as absent, in the degrees too. The same
    row of `raised` has the factors by which that raises the rest of its row and of its column, which are
    `(sum without it / sum) ** -damping`.
    """
    out.starts[0], out.starts[1] = 0, 1
    out.nodes[0], out.values[0] = query, 1.0
    for prefix in range(1, len(trie.parents)):
        parent, step = trie.parents[prefix], trie.steps[prefix]
        first = stop = np.uint64(out.starts[prefix])  # unsigned, which spares the test for a negative index
        hides = False
        for row in range(len(hidden)):
            hides = hides or hidden[row, 0] == step
        for at in range(out.starts[parent], out.starts[parent + 1]):
            node, weight = out.nodes[at], out.values[at]
            for cell in range(np.uint64(steps.starts[step, node]), np.uint64(steps.starts[step, node + 1])):
                target = np.uint32(steps.columns[cell])
                added = weight * steps.values[cell]
                if hides:
                    added *= _hiding_factor(hidden, raised, step, node, target)
                if added > 0:
                    # The next place is written anyway, and kept only for a new node: that branch is unpredictable.
                    out.nodes[stop] = target
                    stop += np.uint64(out.sums[target] == 0)
                    out.sums[target] += added
        for at in range(first, stop):
            out.values[at] = out.sums[out.nodes[at]]
            out.sums[out.nodes[at]] = 0
        out.starts[prefix + 1] = stop


@inlined
def _hiding_factor(hidden: Array, raised: Array, step: int, source: int, target: np.uint32) -> float:
    factor = 1.0
    for row in range(len(hidden)):
        if hidden[row, 0] == step:
            if hidden[row, 1] == source:
                factor *= 0.0 if hidden[row, 2] == target else raised[row, 0]
            if hidden[row, 2] == target:
                factor *= raised[row, 1]
    return factor


@inlined
def largest_value(pushed: Pushed, prefix: int) -> float:
    largest = 0.0
    for at in range(pushed.starts[prefix], pushed.starts[prefix + 1]):
        largest = max(largest, pushed.values[at])
    return largest


@allocating_nothing
def add_evidence(trie: Trie, pushed: Pushed, scales: Array, weights: Array, logits: Array) -> None:
    """Add each pattern's weighted features to the logits of the nodes that it reaches."""
    for number in range(len(trie.ends)):
        prefix = trie.ends[number]
        largest = largest_value(pushed, prefix)
        for at in range(pushed.starts[prefix], pushed.starts[prefix + 1]):
            reached, amount, relative = pattern_features(pushed.values[at], scales[number], largest)
            evidence = weights[number, 0] * reached + weights[number, 1] * amount + weights[number, 2] * relative
            logits[pushed.nodes[at]] += evidence


@allocating_nothing
def fill_priors(frequencies: Array, degrees: Array, weights: Array, priors: Array) -> None:
    for node in range(len(priors)):
        features = answer_features(frequencies[node], degrees[node])
        priors[node] = 0
        for number in range(len(features)):
            priors[node] += weights[number] * features[number]
