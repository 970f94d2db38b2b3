"""Finding the sequences of steps that join a pair, by walking from both of its ends until the walks meet.

A sequence is coded as a number, with a digit for each step: the step's number plus one.
"""

from typing import NamedTuple

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.base.jit import kernel
from relsim_logic.mining.learning.network import NO_STEP, Links

# The edges that one level of a search looks at. The last level keeps only those that meet the other side.
_EDGES_OF_A_LEVEL = 2_000
_EDGES_OF_THE_LAST_LEVEL = 10_000
_MOST_MEETINGS = 10_000


class _Walks(NamedTuple):
    """Half-paths from one end of the pair: where each has got to, its steps, and its chance as part of a walk."""

    nodes: Array
    codes: Array
    chances: Array


def decoded(code: int, base: int) -> tuple[int, ...]:
    steps = []
    while code:
        code, digit = divmod(code, base)
        steps.append(digit - 1)
    return tuple(reversed(steps))


@kernel
def joining_sequences(
    links: Links, query: int, answer: int, hidden: int, longest: int, luck: int, first_at: Array
) -> tuple[Array, Array]:
    """The codes of the sequences from query to answer, and the chance that a random walk along each gets there.

    The pair's own edge of the step `hidden` is not walked. Nor are walks that pass through either node on their
    way, which are a shorter walk and a detour. At hubs the chances are estimates, from a sample that `luck`
    picks. `first_at` is scratch space, with -1 for each node.
    """
    base = len(links.reverse) + 1
    forward = _Walks(np.full(1, query, np.int64), np.zeros(1, np.int64), np.ones(1))
    backward = _Walks(np.full(1, answer, np.int64), np.zeros(1, np.int64), np.ones(1))
    shift = 1  # the value of the digit before the backward half's steps
    found = {0: 0.0}
    for length in range(1, longest + 1):
        forward_edges = _edges_at(links, forward.nodes, len(links.ends))
        backward_edges = _edges_at(links, backward.nodes, len(links.ends))
        is_forward = forward_edges <= backward_edges
        growing, waiting = (forward, backward) if is_forward else (backward, forward)
        following = _index(waiting.nodes, first_at)
        grown = _grown(links, growing, is_forward, shift, query, answer, hidden, luck, length == longest, first_at)
        if is_forward:
            forward = grown
        else:
            backward = grown
            shift *= base
        _join(grown, waiting, is_forward, shift, first_at, following, found)
        for node in waiting.nodes:
            first_at[node] = -1
    del found[0]
    codes, chances = np.empty(len(found), np.int64), np.empty(len(found))
    for place, (code, chance) in enumerate(found.items()):
        codes[place], chances[place] = code, chance
    return codes, chances


@kernel
def _edges_at(links: Links, nodes: Array, quota: int) -> int:
    """The edges at these nodes, counting no more than the quota for each."""
    total = 0
    for node in nodes:
        total += min(quota, links.first_edge[links.first_run[node + 1]] - links.first_edge[links.first_run[node]])
    return total


@kernel
def _index(nodes: Array, first_at: Array) -> Array:
    """Chain the walks that are at the same node: `first_at` gets the first, and the result has each one's next."""
    following = np.empty(len(nodes), np.int64)
    for walk, node in enumerate(nodes):
        following[walk] = first_at[node]
        first_at[node] = walk
    return following


@kernel
def _grown(
    links: Links, walks: _Walks, is_forward: bool, shift: int, query: int, answer: int, hidden: int, luck: int,
    is_last: bool, first_at: Array,
) -> _Walks:  # fmt: skip
    """The walks, one step longer. Of a node with more edges than its quota, evenly spaced ones stand for all."""
    base = len(links.reverse) + 1
    hidden_back = links.reverse[hidden] if hidden != NO_STEP else NO_STEP
    quota = allowed = _EDGES_OF_THE_LAST_LEVEL if is_last else _EDGES_OF_A_LEVEL
    while quota > 1 and _edges_at(links, walks.nodes, quota) > allowed:
        quota //= 2
    room = _edges_at(links, walks.nodes, quota)
    nodes, codes, chances = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    origin, goal = (query, answer) if is_forward else (answer, query)
    count = 0
    for walk, node in enumerate(walks.nodes):
        if node == goal and walks.codes[walk] != 0:
            continue
        run = links.first_run[node]
        first, last = links.first_edge[run], links.first_edge[links.first_run[node + 1]]
        stride = max(1, (last - first + quota - 1) // quota)
        for edge in range(first + (luck + walk) % stride, last, stride):
            end = links.ends[edge]
            if (is_last and first_at[end] < 0) or (end == origin and origin != goal):
                continue
            while links.first_edge[run + 1] <= edge:
                run += 1
            step = links.run_step[run]
            if step == hidden and node == query and end == answer:
                continue
            if step == hidden_back and node == answer and end == query:
                continue
            if is_forward:
                codes[count] = walks.codes[walk] * base + step + 1
                choices = links.first_edge[run + 1] - links.first_edge[run]
            else:
                codes[count] = (links.reverse[step] + 1) * shift + walks.codes[walk]
                choices = links.arrivals[edge]
            nodes[count] = end
            chances[count] = walks.chances[walk] * stride / choices
            count += 1
    return _Walks(nodes[:count], codes[:count], chances[:count])


@kernel
def _join(
    grown: _Walks, waiting: _Walks, is_forward: bool, shift: int, first_at: Array, following: Array,
    found: dict[int, float],
) -> None:  # fmt: skip
    """Add the chance of each whole path to that of its sequence."""
    meetings = 0
    for walk, node in enumerate(grown.nodes):
        other = first_at[node]
        while other >= 0:
            if is_forward:
                code = grown.codes[walk] * shift + waiting.codes[other]
            else:
                code = waiting.codes[other] * shift + grown.codes[walk]
            found[code] = found.get(code, 0.0) + grown.chances[walk] * waiting.chances[other]
            other = following[other]
            meetings += 1
        if meetings > _MOST_MEETINGS:
            return
