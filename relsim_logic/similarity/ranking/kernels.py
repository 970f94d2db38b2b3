"""The fused PathSim kernel: product, score and heap in one pass over each row.

Numba compiles these loops, and `fused.py` lays out their arrays. A line is one query's best answers so
far. Three innermost loops add a comparison to a number in place of an `if`, since the processor could
not predict that branch.
"""

from __future__ import annotations

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.base.jit import allocating_nothing, inlined, kernel

Rows = tuple[Array, Array, Array]  # a sparse matrix: where each row starts, columns, values

_MARGIN = 1 - 1e-12
_LONGEST_KEPT_IN_ORDER = 32  # a longer line is a heap
_ONE = np.uint64(1)


@inlined
def _worse(score: float, node: int, other_score: float, other_node: int) -> bool:
    return score < other_score or (score == other_score and node > other_node)


@inlined
def _sink(nodes: Array, scores: Array, line: int, size: int, node: int, score: float) -> None:
    """Replace the root of a line that is a heap, with its worst answer there."""
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size:
            child += _worse(scores[line, child + 1], nodes[line, child + 1], scores[line, child], nodes[line, child])
        if not _worse(scores[line, child], nodes[line, child], score, node):
            break
        nodes[line, at], scores[line, at] = nodes[line, child], scores[line, child]
        at = child
    nodes[line, at], scores[line, at] = node, score


@inlined
def _rise(nodes: Array, scores: Array, line: int, at: int, node: int, score: float) -> None:
    while at > 0:
        parent = (at - 1) // 2
        if not _worse(score, node, scores[line, parent], nodes[line, parent]):
            break
        nodes[line, at], scores[line, at] = nodes[line, parent], scores[line, parent]
        at = parent
    nodes[line, at], scores[line, at] = node, score


@inlined
def _insert(nodes: Array, scores: Array, line: int, last: int, node: int, score: float) -> None:
    """Put an answer into a line that is in order, over the one at `last`."""
    at = np.uint64(last)
    while at > 0 and _worse(scores[line, at - _ONE], nodes[line, at - _ONE], score, node):
        nodes[line, at], scores[line, at] = nodes[line, at - _ONE], scores[line, at - _ONE]
        at -= _ONE
    nodes[line, at], scores[line, at] = node, score


@inlined
def _accumulate(left: Rows, right: Rows, row: int, counts: Array, touched: Array) -> int:
    """Add up one row of the product. Returns how many columns it lists, or -1 if it lists none."""
    starts, columns, values = right
    work = found = 0
    for at in range(left[0][row], left[0][row + 1]):
        work += starts[left[1][at] + 1] - starts[left[1][at]]
    scanning = 3 * work > len(counts)
    for at in range(left[0][row], left[0][row + 1]):
        middle, weight = left[1][at], float(left[2][at])
        span = range(np.uint64(starts[middle]), np.uint64(starts[middle + 1]))  # unsigned: no wrap-around test
        if scanning:
            for entry in span:
                counts[np.uint32(columns[entry])] += weight * values[entry]
        else:
            for entry in span:
                column = np.uint32(columns[entry])
                touched[np.uint64(found)] = column
                found += counts[column] == 0  # the column stays listed only if it is new
                counts[column] += weight * values[entry]
    return -1 if scanning else found


@allocating_nothing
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
    is_heap = k > _LONGEST_KEPT_IN_ORDER
    worst = 0 if is_heap else k - 1
    for line in range(np.uint64(len(rows))):
        found = _accumulate(left, right, rows[line], counts, touched)
        size, bar, mine = 0, 0.0, own[rows[line]]
        for position in range(np.uint64(len(counts) if found < 0 else found)):
            group = np.uint32(position) if found < 0 else np.uint32(touched[position])
            count, divisor = counts[group], mine + theirs[group]
            counts[group] = 0
            if count <= bar * divisor or divisor == 0:
                continue
            score = 2 * count / divisor
            for at in range(first_member[group], first_member[group + 1]):
                node = member[at]
                if size == k and not _worse(scores[line, worst], nodes[line, worst], score, node):
                    break
                if not is_heap:
                    _insert(nodes, scores, line, min(size, worst), node, score)
                elif size < k:
                    _rise(nodes, scores, line, size, node, score)
                else:
                    _sink(nodes, scores, line, k, node, score)
                size = min(size + 1, k)
            if size == k:
                bar = scores[line, worst] / 2 * _MARGIN
        sizes[line] = size
        if not is_heap:
            continue
        for last in range(size - 1, 0, -1):  # heapsort
            node, score = nodes[line, last], scores[line, last]
            nodes[line, last], scores[line, last] = nodes[line, 0], scores[line, 0]
            _sink(nodes, scores, line, last, node, score)


@kernel
def row_totals(matrix: Rows, fanout: Array) -> tuple[Array, Array, Array]:
    """For each row: its sum, the sum of its squares, and the multiplications that it leads to."""
    starts, columns, values = matrix
    sums, squares, work = np.zeros(len(starts) - 1), np.zeros(len(starts) - 1), np.zeros(len(starts) - 1, np.int64)
    for row in range(len(sums)):
        for at in range(np.uint64(starts[row]), np.uint64(starts[row + 1])):
            sums[row] += values[at]
            squares[row] += float(values[at]) ** 2
            work[row] += fanout[np.uint32(columns[at])]
    return sums, squares, work


@kernel
def column_sizes(matrix: Rows, rows: Array, width: int) -> Array:
    sizes = np.zeros(width, np.int64)
    for row in rows:
        for at in range(np.uint64(matrix[0][row]), np.uint64(matrix[0][row + 1])):
            sizes[np.uint32(matrix[1][at])] += 1
    return sizes


@kernel
def transposed(matrix: Rows, rows: Array, sizes: Array) -> Rows:
    """The transpose of some rows, whose `column_sizes` are given."""
    starts = np.zeros(len(sizes) + 1, np.int64)
    starts[1:] = np.cumsum(sizes)
    free, columns, values = starts.copy(), np.empty(starts[-1], np.int32), np.empty(starts[-1])
    for position, row in enumerate(rows):
        for at in range(np.uint64(matrix[0][row]), np.uint64(matrix[0][row + 1])):
            place = np.uint64(free[np.uint32(matrix[1][at])])
            free[np.uint32(matrix[1][at])] += 1
            columns[place], values[place] = position, matrix[2][at]
    return starts, columns, values


@allocating_nothing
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
            for at in range(first_member[group], first_member[group + 1]):
                node = member[at]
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
def first_equal_rows(matrix: Rows, rows: Array) -> Array:
    """For each of the rows, the first one with the same entries. Columns must be in order."""
    starts, columns, values = matrix
    size = len(rows)
    slots = 2
    while slots < 2 * size:
        slots *= 2
    table, firsts = np.full(slots, -1, np.int32), np.empty(size, np.int32)
    for position, row in enumerate(rows):
        code, length = np.uint64(0), starts[row + 1] - starts[row]
        for at in range(starts[row], starts[row + 1]):
            entry = np.uint64(columns[at]) + (np.uint64(values[at]) << np.uint64(24))
            code = (code + entry) * np.uint64(0x9E3779B97F4A7C15)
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
        firsts[position] = table[slot]
    return firsts
