"""The counts of a pattern, as users get them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays, deadline
from relsim_logic.base.errors import LimitError
from relsim_logic.counting import exact
from relsim_logic.counting.compile import counting_plan, normal_on
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.counting.property_checks import notify_of_unused_weights
from relsim_logic.counting.values import own_nodes, starts_at_values, with_values
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store
from relsim_logic.language.patterns import Pattern
from relsim_logic.language.syntax import parse_pattern

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_BATCH_ROWS = 1 << 16


class Counts:
    """The pairs that have paths. Iterating gives `(source, target, count)` in order of ids.

    A count is an int, or a float if the pattern has a weight.
    """

    def __init__(self, _store: Store, _matrix: exact.Matrix) -> None:
        self._store = _store
        self._matrix = _matrix if exact.is_wide(_matrix) else _matrix.sorted_indices()

    def __len__(self) -> int:
        return exact.entry_count(self._matrix)

    def __iter__(self) -> Iterator[tuple[str, str, int | float]]:
        sources, targets, values = exact.entries(self._matrix)
        pick = self._store.id_list.pick
        for at in range(0, len(values), _BATCH_ROWS):
            deadline.check("listing the counts")
            rows = slice(at, at + _BATCH_ROWS)
            ends = pick(sources[rows].tolist()), pick(targets[rows].tolist())
            yield from zip(*ends, values[rows].tolist(), strict=True)

    def to_arrow(self) -> pa.Table:
        """A table of `source, target, count`. Counts past int64 make that column text."""
        sources, targets, values = exact.entries(self._matrix)
        ids = self._store.ids
        counts = arrays.texts(map(str, values)) if values.dtype == object else arrays.to_arrow(values)
        return pa.table({"source": arrays.take(ids, sources), "target": arrays.take(ids, targets), "count": counts})

    def to_scipy(self) -> tuple[csr_array, list[str]]:
        """The square matrix, of int64 or with weights of float64, and the id of each row and column."""
        if exact.is_wide(self._matrix):
            raise LimitError("the counts are too large for SciPy's int64", "iterate over them instead")
        return self._matrix.copy(), self._store.ids.to_pylist()

    def __repr__(self) -> str:
        return f"<Counts: {len(self):,} pairs>"


@deadline.timed()
def count(
    graph: Graph, pattern: str | Pattern, nodes: str | Iterable[str] | None = None, *, allow_missing: bool = False
) -> Counts:
    """Count the pattern's paths exactly: from some nodes, or between all."""
    normal = normal_on(stored(graph), parse_pattern(pattern), allow_missing)
    store = with_values(stored(graph), [normal])
    notify_of_unused_weights(store, normal)
    plan, evaluator = counting_plan(normal), evaluator_of(store)
    sources = _sources(store, normal, nodes)
    matrix = evaluator.matrix(plan) if sources is None else evaluator.push(plan, exact.diagonal(sources, store.size))
    if plan.weighted and not exact.is_float(matrix):  # no path has met a weight
        matrix = exact.to_float(matrix)
    return Counts(store, matrix)


def _sources(store: Store, pattern: Pattern, nodes: str | Iterable[str] | None) -> arrays.Array | None:
    """The nodes to count from; None for all."""
    if nodes is not None:
        named = [nodes] if isinstance(nodes, str) else nodes
        return np.unique([store.node(node) for node in named]).astype(int)
    own = own_nodes(store)
    if own is None or starts_at_values(pattern):
        return None
    return np.flatnonzero(own)  # or else `()`, as in `p?`, would list each value as joined to itself
