"""One database in two layouts: that of the graph at hand, and that which the user's labels belong to."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import pyarrow as pa

from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store
from relsim_logic.language.rules import Mapping
from relsim_logic.similarity.layouts import Layout
from relsim_logic.studies import hiding


@dataclass(frozen=True)
class Views:
    """The graph that is scored, and its data as the patterns name it. They differ only where `via` leads between."""

    scored: Graph
    own: Graph
    via: Mapping | None

    def without(self, pairs_by_label: dict[str, pa.Table]) -> Views:
        own = hiding.without_pairs(self.own, pairs_by_label)
        if self.via is None:
            return Views(own, own, None)
        scored = hiding.without_pairs(self.scored, pairs_by_label)
        if not pairs_by_label.keys() & set(self.via.source.labels):
            return Views(scored, own_layout(scored, self.via), self.via)
        if own_layout(scored, self.via) == own:
            return Views(scored, own, self.via)
        # The label has moved. What is left may break the source's constraints, and then no image has its counts.
        return Views(own, own, None)

    def holder_of(self, labels: Iterable[str]) -> Store:
        """The graph that has these labels' edges. They are the source's, unless only the target declares them."""
        if self.via and set(labels) <= set(self.via.target.labels) - set(self.via.source.labels):
            return stored(self.scored)
        return stored(self.own)


def own_layout(graph: Graph, via: Mapping | None) -> Graph:
    """The source of which the graph is the image, or without a mapping, the graph itself."""
    if via is None:
        return graph
    from relsim_logic.mappings.verification import inverse_of
    from relsim_logic.operations.application import apply

    Layout(stored(graph), via, allow_missing=False)  # it refuses a graph that has not the target's shape
    # A pattern may be weighted by a column that no schema declares, so such columns come along where they are held.
    return apply(inverse_of(via), graph, force=True, drop_columns=not stored(graph).edge_rows)
