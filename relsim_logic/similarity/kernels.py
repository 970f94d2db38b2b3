"""The fused PathSim kernel: product, score and heap in one pass over each row."""

from __future__ import annotations

import numpy as np

from relsim_logic.graph.arrays import Array
from relsim_logic.similarity.jit import kernel

Rows = tuple[Array, Array, Array]  # a sparse matrix: where each row starts, columns, values

_MARGIN = 1 - 1e-12


@kernel
def _worse(score: float, node: int, other_score: float, other_node: int) -> bool:
    return score < other_score or (score == other_score and node > other_node)


@kernel
def _sink(nodes: Array, scores: Array, size: int, node: int, score: float) -> None:
    """Replace the root of a heap that has its worst answer there."""
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and _worse(scores[child + 1], nodes[child + 1], scores[child], nodes[child]):
            child += 1
        if not _worse(scores[child], nodes[child], score, node):
            break
        nodes[at], scores[at] = nodes[child], scores[child]
        at = child
    nodes[at], scores[at] = node, score


@kernel
def _rise(nodes: Array, scores: Array, at: int, node: int, score: float) -> None:
    while at > 0:
        parent = (at - 1) // 2
        if not _worse(score, node, scores[parent], nodes[parent]):
            break
        nodes[at], scores[at] = nodes[parent], scores[parent]
        at = parent
    nodes[at], scores[at] = node, score


@kernel
def _accumulate(left: Rows, right: Rows, row: int, counts: Array, touched: Array) -> int:
    """Add up one row of the product. Returns how many columns it lists, or -1 if it lists none."""
    starts, columns, values = right
    work = found = 0
    for at in range(left[0][row], left[0][row + 1]):
        work += starts[left[1][at] + 1] - starts[left[1][at]]
    scanning = 3 * work > len(counts)
    for at in range(left[0][row], left[0][row + 1]):
        middle, weight = left[1][at], left[2][at]
        span = range(np.uint64(starts[middle]), np.uint64(starts[middle + 1]))  # unsigned: no wrap-around test
        if scanning:
            for entry in span:
                counts[np.uint32(columns[entry])] += weight * values[entry]
        else:
            for entry in span:
                column = np.uint32(columns[entry])
                touched[np.uint64(found)] = column
                found += counts[column] == 0
                counts[column] += weight * values[entry]
    return -1 if scanning else found


@kernel
def best_answers(
    left: Rows, right: Rows, own: Array, members: Rows, rows: Array,
    counts: Array, touched: Array, nodes: Array, scores: Array, sizes: Array,
) -> None:  # fmt: skip
    """Fill a line of `nodes` and `scores` for each row, best first.

    A column of `right` stands for a group of nodes with equal scores. `members` lists each
    group's nodes, and its values are each group's `M(v,v)`. `counts` is all zero, and stays so.
    """
    k = nodes.shape[1]
    first_member, member, theirs = members
    for line, row in enumerate(rows):
        heap_nodes, heap_scores = nodes[line], scores[line]
        found = _accumulate(left, right, row, counts, touched)
        size, bar, mine = 0, 0.0, own[row]
        for position in range(np.uint64(len(counts) if found < 0 else found)):
            group = np.uint32(position) if found < 0 else np.uint32(touched[position])
            count, divisor = counts[group], mine + theirs[group]
            counts[group] = 0
            if count <= bar * divisor or divisor == 0:
                continue
            score = 2 * count / divisor
            for node in member[first_member[group] : first_member[group + 1]]:
                if size < k:
                    _rise(heap_nodes, heap_scores, size, node, score)
                    size += 1
                elif _worse(heap_scores[0], heap_nodes[0], score, node):
                    _sink(heap_nodes, heap_scores, k, node, score)
                else:
                    break
            if size == k:
                bar = heap_scores[0] / 2 * _MARGIN
        sizes[line] = size
        for last in range(size - 1, 0, -1):
            node, score = heap_nodes[last], heap_scores[last]
            heap_nodes[last], heap_scores[last] = heap_nodes[0], heap_scores[0]
            _sink(heap_nodes, heap_scores, last, node, score)


@kernel
def add_scores(
    left: Rows, right: Rows, own: Array, members: Rows, row: int, weight: float,
    counts: Array, touched: Array, totals: Array, scored: Array, size: int,
) -> int:  # fmt: skip
    """Add one row's weighted scores to `totals`. `scored[:size]` lists the nodes that have any."""
    first_member, member, theirs = members
    found = _accumulate(left, right, row, counts, touched)
    for position in range(len(counts) if found < 0 else found):
        group = position if found < 0 else touched[position]
        count, divisor = counts[group], own[row] + theirs[group]
        counts[group] = 0
        if count > 0 and divisor > 0:
            score = 2 * count / divisor * weight
            for node in member[first_member[group] : first_member[group + 1]]:
                scored[size] = node
                size += totals[node] == 0 and score > 0
                totals[node] += score
    return size


@kernel
def leading(totals: Array, scored: Array, query: int, k: int, slack: float) -> tuple[Array, Array]:
    """The nodes that may be among the first k once scores are rounded, and their scores. Clears `totals`."""
    totals[query] = 0
    scores = totals[scored]
    totals[scored] = 0
    floor = np.partition(scores, len(scores) - k)[len(scores) - k] * slack if len(scores) > k else 0.0
    keep = (scores >= floor) & (scores > 0)
    return scored[keep], scores[keep]


@kernel
def without_queries(queries: Array, lines: Array, nodes: Array, scores: Array, sizes: Array, k: int) -> Rows:
    """Each query's first k answers other than itself, from the line that its group shares."""
    most = len(queries) * k
    asked, answers, values = np.empty(most, np.int32), np.empty(most, np.int32), np.empty(most)
    total = 0
    for position, query in enumerate(queries):
        line, stop = lines[position], total + k
        for at in range(sizes[line]):
            if nodes[line, at] != query and total < stop:
                asked[total], answers[total], values[total] = query, nodes[line, at], scores[line, at]
                total += 1
    return asked[:total], answers[:total], values[:total]


@kernel
def first_equal_rows(matrix: Rows) -> Array:
    """For each row, the first row with the same entries. Columns must be in order."""
    starts, columns, values = matrix
    size = len(starts) - 1
    slots = 2
    while slots < 2 * size:
        slots *= 2
    table, firsts = np.full(slots, -1, np.int32), np.empty(size, np.int32)
    for row in range(size):
        code, length = np.uint64(0), starts[row + 1] - starts[row]
        for at in range(starts[row], starts[row + 1]):
            code = (code + np.uint64(columns[at]) + (np.uint64(values[at]) << np.uint64(24))) * np.uint64(
                0x9E3779B97F4A7C15
            )
            code ^= code >> np.uint64(32)
        slot = np.int64(code >> np.uint64(1)) & (slots - 1)
        while table[slot] >= 0:
            other = table[slot]
            same = starts[other + 1] - starts[other] == length
            for step in range(length if same else 0):
                mine, theirs = starts[row] + step, starts[other] + step
                same = same and columns[mine] == columns[theirs] and values[mine] == values[theirs]
            if same:
                break
            slot = (slot + 1) & (slots - 1)
        if table[slot] < 0:
            table[slot] = row
        firsts[row] = table[slot]
    return firsts
