"""The fused kernel: product, score and heap in one pass over each row.

Numba compiles these loops, and `fused.py` lays out their arrays. A line is one query's best answers so
far. Some innermost loops add a comparison to a number in place of an `if`, since the processor could
not predict that branch.
"""

from __future__ import annotations

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from relsim_logic.base.arrays import Array
from relsim_logic.base.jit import allocating_nothing, inlined, kernel
from relsim_logic.similarity.measures.scorer import ROUNDING_SLACK, SIGNIFICANT_DIGITS

Unsigned = np.uint64
Rows = tuple[Array, Array, Array]  # a sparse matrix: where each row starts, columns, values
Groups = tuple[Array, Array, Array, Array]  # where each group starts, their nodes, and each one's `own` and drift
Lines = tuple[Array, Array, Array]  # nodes, scores, and each line's size, which is DOUBTFUL if it is of no use
Lists = tuple[Array, Array, Array, Array, Array, Array, Array]  # see `pruning.py`
Tails = tuple[Array, Array, Array, Array, Array]

DOUBTFUL = -1
LONGEST_KEPT_IN_ORDER = 32  # a longer line is a heap
_LARGEST_EXPONENT = 280
_SCALES = 10.0 ** (SIGNIFICANT_DIGITS - 1 - np.arange(-_LARGEST_EXPONENT, _LARGEST_EXPONENT + 1, dtype=float))
_FEWEST_UNITS, _MOST_UNITS = 10.0 ** (SIGNIFICANT_DIGITS - 1), 10.0**SIGNIFICANT_DIGITS
_LARGEST_EXACT_SCALE = 1e22
_SIFTED_AT_A_TIME = np.uint64(64)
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
def _rounded(score: float, drift: float) -> tuple[float, bool]:
    """As `scorer.rounded`, and whether a score that differs by the share `drift` might round otherwise."""
    exponent = np.floor(np.log10(score))
    if not abs(exponent) <= _LARGEST_EXPONENT:
        return score, True
    scale = _SCALES[int(exponent) + _LARGEST_EXPONENT]
    units = score * scale
    whole = np.rint(units)
    is_near_half = 0.5 - abs(units - whole) <= units * drift
    is_power_of_ten = whole <= _FEWEST_UNITS or whole >= _MOST_UNITS  # either of two scales may be taken for it
    return whole / scale, is_near_half or (is_power_of_ten and not 10 <= scale < _LARGEST_EXACT_SCALE)


@inlined
def _offer(groups: Groups, group: np.uint32, score: float, nodes: Array, scores: Array, line: int, size: int) -> int:
    """Put those nodes of a group into a line that are good enough. Returns the line's new size."""
    k = nodes.shape[1]
    is_heap = k > LONGEST_KEPT_IN_ORDER
    worst = 0 if is_heap else k - 1
    for at in range(groups[0][group], groups[0][group + 1]):
        node = groups[1][at]
        if size == k and not _worse(scores[line, worst], nodes[line, worst], score, node):
            break
        if not is_heap:
            _insert(nodes, scores, line, min(size, worst), node, score)
        elif size < k:
            _rise(nodes, scores, line, size, node, score)
        else:
            _sink(nodes, scores, line, k, node, score)
        size = min(size + 1, k)
    return size


@allocating_nothing
def best_answers(
    left: Rows, right: Rows, own: Array, drift: Array, groups: Groups, counts: Array, touched: Array,
    rows: Array, lines: Lines,
) -> None:  # fmt: skip
    """Fill a line for each row, best first, by adding up all its counts.

    A column of `right` stands for a group of nodes with equal scores. `counts` is all zero, and stays so.
    Scores are rounded unless `drift` is empty.
    """
    nodes, scores, sizes = lines
    k, theirs = nodes.shape[1], groups[2]
    is_heap = k > LONGEST_KEPT_IN_ORDER
    worst = 0 if is_heap else k - 1
    for line in range(np.uint64(len(rows))):
        row = rows[line]
        found = _accumulate(left, right, row, counts, touched)
        size, bar, best_in_doubt, mine = 0, 0.0, 0.0, own[row]
        for position in range(np.uint64(len(counts) if found < 0 else found)):
            group = np.uint32(position) if found < 0 else np.uint32(touched[position])
            count, divisor = counts[group], mine + theirs[group]
            counts[group] = 0
            if count <= bar * divisor or divisor == 0:
                continue
            score = 2 * count / divisor
            if len(drift):
                score, in_doubt = _rounded(score, drift[row] + groups[3][group])
                best_in_doubt = max(best_in_doubt, score * in_doubt)
            size = _offer(groups, group, score, nodes, scores, line, size)
            if size == k:
                bar = scores[line, worst] / 2 * ROUNDING_SLACK
        sizes[line] = DOUBTFUL if best_in_doubt > 2 * bar else size
        if not is_heap:
            continue
        for last in range(size - 1, 0, -1):  # heapsort
            node, score = nodes[line, last], scores[line, last]
            nodes[line, last], scores[line, last] = nodes[line, 0], scores[line, 0]
            _sink(nodes, scores, line, last, node, score)


@inlined
def _sift(lists: Lists, start: Unsigned, stop: Unsigned, left: Tails, at: int, mine: float, bar: float) -> Unsigned:
    """A bit for each entry in a stretch of a column whose group may pass the bar, if they share no earlier column."""
    _, _, values, tails, marks, theirs, _ = lists
    weight, tail, mark = left[2][at], left[3][at], left[4][at]
    sifted = np.uint64(0)
    for bit in range(stop - start):
        entry = start + bit
        shortfall = bar * (mine + theirs[entry]) - weight * values[entry]
        marks_meet = (mark & marks[entry]) != 0
        may_pass = (shortfall < 0) | (marks_meet & (shortfall < tail * tails[entry]))
        sifted |= np.uint64(may_pass) << np.uint64(bit)
    return sifted


@inlined
def _dot(matrix: Rows, start: int, stop: int, vector: Array) -> float:
    total = 0.0
    for at in range(np.uint64(start), np.uint64(stop)):
        total += matrix[2][at] * vector[np.uint32(matrix[1][at])]
    return total


@allocating_nothing
def best_answers_by_bounds(
    left: Tails, back: Rows, lists: Lists, own: Array, drift: Array, groups: Groups,
    weights: Array, scored_for: Array, rows: Array, lines: Lines,
) -> None:  # fmt: skip
    """What `best_answers` gives for short lines, scoring only the groups that `pruning.py`'s bounds let through.

    `weights` is all zero, and stays so. `scored_for` has the turn in which each group was last scored, and
    then the number of turns so far.
    """
    nodes, scores, sizes = lines
    starts, columns, values, tails, _ = left
    list_starts, places, _, _, _, theirs, promise = lists
    k = nodes.shape[1]
    for line in range(np.uint64(len(rows))):
        row = rows[line]
        scored_for[-1] += 1
        size, bar, best_in_doubt, mine, turn = 0, 0.0, 0.0, own[row], scored_for[-1]
        span = range(np.uint64(starts[row]), np.uint64(starts[row + 1]))
        for at in span:
            weights[columns[at]] = values[at]
        for at in span:
            my_promise = np.sqrt((values[at] ** 2 + tails[at] ** 2) / mine)
            start, end = np.uint64(list_starts[columns[at]]), np.uint64(list_starts[columns[at] + 1])
            while start < end and my_promise * promise[start] > 2 * bar:
                stop = min(start + _SIFTED_AT_A_TIME, end)
                sifted = _sift(lists, start, stop, left, at, mine, bar)
                while sifted:
                    entry = start + trailing_zeros(sifted)  # type: ignore[call-arg]
                    sifted &= sifted - _ONE
                    group = np.uint32(places[entry, 0])
                    if scored_for[group] == turn:
                        continue
                    scored_for[group] = turn
                    # The row from here on is enough: had it an earlier column in common, it was dealt with there.
                    count = _dot(back, places[entry, 1], places[entry, 2], weights)
                    divisor = mine + theirs[entry]
                    if count <= bar * divisor or divisor == 0:
                        continue
                    score = 2 * count / divisor
                    if len(drift):
                        score, in_doubt = _rounded(score, drift[row] + groups[3][group])
                        best_in_doubt = max(best_in_doubt, score * in_doubt)
                    size = _offer(groups, group, score, nodes, scores, line, size)
                    if size == k:
                        bar = scores[line, k - 1] / 2 * ROUNDING_SLACK
                start = stop
        for at in span:
            weights[columns[at]] = 0
        sizes[line] = DOUBTFUL if best_in_doubt > 2 * bar else size


@allocating_nothing
def add_scores(
    left: Rows, right: Rows, own: Array, groups: Groups, row: int, weight: float,
    counts: Array, touched: Array, totals: Array, scored: Array, size: int,
) -> int:  # fmt: skip
    """Add one row's weighted scores to `totals`. `scored[:size]` lists the nodes that have any."""
    first_member, member, theirs, _ = groups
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
    floor = 0.0
    if len(scored) > k:  # by a heap, since Numba takes twenty seconds to compile `np.partition`
        heap_nodes, heap = np.empty((1, k), np.int32), np.empty((1, k))
        for at, node in enumerate(scored):
            if at < k:
                _rise(heap_nodes, heap, 0, at, node, totals[node])
            elif totals[node] > heap[0, 0]:
                _sink(heap_nodes, heap, 0, k, node, totals[node])
        floor = heap[0, 0] * slack
    nodes, scores, size = np.empty(len(scored), np.int32), np.empty(len(scored)), 0
    for node in scored:
        nodes[size], scores[size] = node, totals[node]
        size += totals[node] >= floor and totals[node] > 0
        totals[node] = 0
    return nodes[:size], scores[:size]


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
def first_equal_rows(matrix: Rows, own: Array, rows: Array) -> Array:
    """For each of the rows, the first one with the same entries and the same `own`. Columns must be in order."""
    starts, columns, values = matrix
    bits, own_bits = values.view(np.uint64), own.view(np.uint64)
    size = len(rows)
    slots = 2
    while slots < 2 * size:
        slots *= 2
    table, firsts = np.full(slots, -1, np.int32), np.empty(size, np.int32)
    for position, row in enumerate(rows):
        code, length = own_bits[row], starts[row + 1] - starts[row]
        for at in range(starts[row], starts[row + 1]):
            entry = np.uint64(columns[at]) + bits[at]
            code = (code + entry) * np.uint64(0x9E3779B97F4A7C15)
            code ^= code >> np.uint64(32)
        slot = np.int64(code >> np.uint64(1)) & (slots - 1)
        while table[slot] >= 0:
            other = table[slot]
            same = starts[other + 1] - starts[other] == length and own[other] == own[row]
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
