"""`patterns`: the simple patterns that have paths between two types."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from relsim_logic.base.errors import InputError, notify
from relsim_logic.base.limits import MAX_NESTING
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.data.graph import Graph, stored


def patterns(
    graph: Graph, source: str | None = None, target: str | None = None, *, length: int = 4, limit: int = 200
) -> dict[str, int]:
    """The sequences of labels that lead from one type to another, shortest first, each with its number of paths."""
    if not 1 <= length <= MAX_NESTING or limit < 1:
        raise InputError(f"--length must be between 1 and {MAX_NESTING}, and --limit at least 1")
    store = stored(graph)
    for name in filter(None, (source, target)):
        store.require("type", name)
    first, last = (store.typed(name) if name else np.arange(store.size) for name in (source, target))
    evaluator = evaluator_of(store)
    steps = [m.Edge(label, backward) for label in store.edges for backward in (False, True)]
    # With only the nodes that can still arrive, every beginning that is tried leads to a result.
    arriving = [np.bincount(last, minlength=store.size) > 0]
    for _ in range(length - 1):
        arriving.append(evaluator.reached(m.Sum(frozenset(steps)), arriving[-1]))

    def onward(counts: exact.Matrix, taken: list[m.Plan], left: int) -> Iterator[tuple[str, int]]:
        if not left:
            yield str(m.product(taken)), sum(exact.entries(counts)[2].tolist())
            return
        for step in steps:
            moved = evaluator.push(step, counts, arriving[left - 1])
            if exact.entry_count(moved):
                yield from onward(moved, [*taken, step], left - 1)

    start = exact.indicator(first, store.size)
    found = list(islice((one for size in range(1, length + 1) for one in onward(start, [], size)), limit + 1))
    if len(found) > limit:
        notify(f"there are more than {limit:,} patterns; raise --limit to see the rest")
    return dict(found[:limit])
