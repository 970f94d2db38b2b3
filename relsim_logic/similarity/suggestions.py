"""`patterns`: the simple patterns that have paths between two types."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np

from relsim_logic.base import arrays, deadline
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, notify
from relsim_logic.base.limits import MAX_NESTING
from relsim_logic.base.options import whole_number
from relsim_logic.counting import exact, labels
from relsim_logic.counting import plan as m
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store


@deadline.timed()
def patterns(
    graph: Graph, source: str | None = None, target: str | None = None, *, length: int = 4, limit: int = 200
) -> dict[str, int]:
    """The sequences of labels that lead from one type to another, shortest first, each with its number of paths."""
    length, limit = checked_bounds(length, limit)
    store = stored(graph)
    for name in filter(None, (source, target)):
        store.require("type", name)
    first, last = (store.typed(name) if name else np.arange(store.size) for name in (source, target))
    found = list(islice(paths_between(store, labels.both_ways(store), first, last, length), limit + 1))
    if len(found) > limit:
        notify(f"there are more than {limit:,} patterns; raise --limit to see the rest")
    return dict(found[:limit])


def checked_bounds(length: int, limit: int) -> tuple[int, int]:
    """The most steps and the most patterns of a search for patterns."""
    length, limit = whole_number("--length", length, least=1), whole_number("--limit", limit, least=1)
    if length > MAX_NESTING:
        raise InputError(f"--length must be between 1 and {MAX_NESTING}, not {length}")
    return length, limit


def paths_between(
    store: Store, steps: Sequence[m.Edge], first: Array, last: Array, length: int
) -> Iterator[tuple[str, int]]:
    """The sequences of up to `length` steps that lead from some nodes to others, as `patterns` gives them."""
    evaluator = evaluator_of(store)
    # With only the nodes that can still arrive, every beginning that is tried leads to a result.
    arriving = [exact.mask_of(last, store.size)]  # at n, the nodes from which n steps lead to one of `last`
    exits: list[exact.Matrix] = []  # at n, each node's steps into `arriving[n]`

    def onward(counts: exact.Matrix, taken: list[m.Plan], left: int) -> Iterator[tuple[str, int]]:
        _, nodes, paths = exact.entries(counts)
        if not left:
            yield str(m.product(taken)), sum(paths.tolist())
            return
        if len(exits) < left:
            exits.append(_exits(store, steps, arriving[-1]))
            arriving.append(np.diff(exits[-1].indptr) > 0)
        usable = exact.columns_used(exits[left - 1][nodes])
        for number in np.flatnonzero(usable).tolist():
            step = steps[number]
            yield from onward(evaluator.push(step, counts, arriving[left - 1]), [*taken, step], left - 1)

    start = exact.indicator(first, store.size)
    for size in range(1, length + 1):
        yield from onward(start, [], size)


def _exits(store: Store, steps: Sequence[m.Edge], goals: Array) -> exact.Matrix:
    """A row for each node, with an entry for each step that leads from it to one of the masked nodes."""
    leaving = [np.empty(0, np.int32)]
    for step in steps:
        deadline.check("listing patterns")
        starts, stops = labels.ends(store, [step])
        leaving.append(arrays.sorted_distinct(starts[goals[stops]]))
    numbers = np.repeat(np.arange(len(steps), dtype=np.int32), [len(nodes) for nodes in leaving[1:]])
    return exact.from_entries(np.concatenate(leaving), numbers, np.ones(len(numbers), bool), (store.size, len(steps)))
