"""What one graph has and another lacks: facts, nodes, and the values of node columns."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import carried_annotations


def changed_facts(before: Graph, after: Graph) -> tuple[Counter[str], Counter[str]]:
    """How many facts of each label and `:type` are lost, and how many are gained."""
    stores = stored(before), stored(after)
    _, numbers = arrays.encode([store.ids for store in stores])
    # A label may be spelled like a type, so each is kept under its arity too.
    old, new = (
        {(label, 2): arrays.pack(number[s], number[t]) for label, (s, t) in store.edges.items()}
        | {(":" + name, 1): number[nodes] for name, nodes in store.types.items()}
        for store, number in zip(stores, numbers, strict=True)
    )
    lost: Counter[str] = Counter()
    gained: Counter[str] = Counter()
    for counts, mine, theirs in ((lost, old, new), (gained, new, old)):
        for key, facts in mine.items():
            counts[key[0]] += len(np.setdiff1d(facts, theirs.get(key, facts[:0]), assume_unique=True))
    return +lost, +gained


def lost_nodes(before: Graph, after: Graph) -> list[str]:
    ids = stored(before).ids
    return list(ids.filter(pc.invert(pc.is_in(ids, value_set=stored(after).ids))).to_pylist())


def lost_values(before: Graph, after: Graph) -> dict[str, list[str]]:
    """For each node column, the nodes whose value is gone or different."""
    old, new = stored(before), stored(after)
    if not old.annotations:
        return {}
    ids, (old_numbers, new_numbers) = arrays.encode([old.ids, new.ids])
    columns = carried_annotations(new, new_numbers, len(ids))
    lost = {}
    for name, values in old.annotations.items():
        missing = arrays.lengths(values) > 0
        if name in columns:
            missing &= arrays.to_numpy(pc.not_equal(values, arrays.take(columns[name], old_numbers)))
        if missing.any():
            lost[name] = old.id_list.pick(np.flatnonzero(missing))
    return lost
