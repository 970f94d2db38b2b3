"""The nodes that break a wide `disjoint` line, found by counting each node's types."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.data.store import Store


def group_title(group: Sequence[str]) -> str:
    return f"disjoint {group[0]}, {group[1]} and {len(group) - 2:,} more"


def overlaps(group: Sequence[str], store: Store, examples: int) -> tuple[int, tuple[dict[str, str], ...]]:
    """How many nodes have several of these types, and the first of them, each with those that it has."""
    members: dict[str, Array] = {name: store.types[name] for name in group if name in store.types}
    every = np.concatenate([np.empty(0, np.int32), *members.values()])
    nodes, counts = np.unique(every, return_counts=True)
    faulty = nodes[counts > 1]
    shown = faulty[:examples]
    names = list(members)
    type_numbers = np.repeat(np.arange(len(names)), [len(one) for one in members.values()])
    is_shown = np.isin(every, shown)
    types = defaultdict(list)
    for node, number in zip(every[is_shown].tolist(), type_numbers[is_shown].tolist(), strict=True):
        types[node].append(names[number])
    rows = [{"x": store.id_list[node], "types": " and ".join(types[node])} for node in shown.tolist()]
    return len(faulty), tuple(rows)
