"""`apply`: restructuring a graph, and proving on that graph that the way back works."""

from __future__ import annotations

from relsim_logic.datalog.images import changed_facts, image, require_legal
from relsim_logic.errors import ViolationError, listed, notify
from relsim_logic.graph.graph import Graph, stored
from relsim_logic.graph.writing import require_droppable
from relsim_logic.model.rules import Mapping


def apply(
    mapping: Mapping,
    graph: Graph,
    *,
    round_trip: bool = False,
    force: bool = False,
    drop_columns: bool = False,
    engine: str = "vectorised",
) -> Graph:
    """The graph that the mapping derives. The source schema must hold, unless `force` is given.

    With `round_trip`, the derived inverse must bring every fact back, and no other.
    """
    require_droppable(stored(graph), drop_columns)
    if not force:
        require_legal(mapping, graph, engine, "go on with --force")
    result = image(mapping, graph, engine)
    if round_trip:
        from relsim_logic.reasoning.verification import inverse_of

        lost, gained = changed_facts(graph, image(inverse_of(mapping), result, engine), mapping.source.types)
        changes = [
            f"{verb} {listed(f'{n:,} {name}' for name, n in facts.items())}"
            for verb, facts in (("loses", lost), ("gains", gained))
            if facts
        ]
        if changes:
            raise ViolationError(
                f"the round trip {' and '.join(changes)}", "'relsim check' shows what the graph violates"
            )
        notify(f"the round trip brought back all {stored(graph).edge_count:,} edges, and no others")
    return result
