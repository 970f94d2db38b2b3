"""`apply`: restructuring a graph, and proving on that graph that the way back works."""

from __future__ import annotations

import shlex
from collections import Counter

from relsim_logic.base.errors import ViolationError, listed, notify
from relsim_logic.data.comparison import Comparison, counts
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.writing import left_out, require_droppable
from relsim_logic.language.rules import Mapping
from relsim_logic.language.syntax.runnable import admit_mapping
from relsim_logic.operations.constraints import check, undeclared
from relsim_logic.operations.images import image
from relsim_logic.operations.repairs import require_legal

_NODES_SHOWN = 5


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

    With `round_trip`, the derived inverse must bring back every edge, type, node and value of a node
    column, and nothing else; a `ViolationError` says what it does not.
    """
    admit_mapping(mapping)
    require_droppable(stored(graph), drop_columns)
    if not force:
        require_legal(mapping.source, graph, engine, "go on with --force")
    elif strangers := undeclared(mapping.source, stored(graph)):
        dropped = ", ".join(f"{size:,} {name}" for name, size in strangers.items())
        notify(f"the schema {mapping.source.name} does not declare these, so they are dropped: {dropped}")
    result = image(mapping, graph, engine)
    if round_trip:
        _require_round_trip(mapping, graph, result, engine)
    elif values := Comparison(stored(graph), stored(result)).lost_values():
        notify(f"nodes that are not in the image take their columns with them: {_values_text(values)}")
    return result


def require_whole_output(graph: Graph, path: str, format: str | None) -> None:
    """A round trip is worth nothing if the file that is written leaves out what came back."""
    if lost := left_out(stored(graph), path, format):
        cause = f"the round trip would lose {listed(lost)}, which this output cannot hold"
        raise ViolationError(cause, "write a folder of Parquet or a .relsim file, or leave out --round-trip")


def _require_round_trip(mapping: Mapping, graph: Graph, result: Graph, engine: str) -> None:
    from relsim_logic.mappings.verification import inverse_of

    store, back = stored(graph), image(inverse_of(mapping), result, engine)
    comparison = Comparison(store, stored(back))
    facts = comparison.by_id()
    changes = []
    if facts.lost:
        changes.append(f"loses {_facts_text(counts(facts.lost))}")
    if facts.gained:
        changes.append(f"gains {_facts_text(counts(facts.gained))}")
    if nodes := comparison.lost_nodes():
        noun = "node" if len(nodes) == 1 else "nodes"
        changes.append(f"loses the {noun} {listed(nodes, _NODES_SHOWN)}")
    if values := comparison.lost_values():
        changes.append(f"loses the columns {_values_text(values)}")
    if changes:
        raise ViolationError(f"the round trip {'; '.join(changes)}", _remedy(mapping, graph, bool(facts)))
    dropped = f"; the edge columns {listed(store.edge_columns)} were dropped, as asked" if store.edge_columns else ""
    notify(f"the round trip brought back all {store.edge_count:,} edges, and no others{dropped}")


def _remedy(mapping: Mapping, graph: Graph, facts_changed: bool) -> str:
    if not check(mapping.source, graph, examples=0):
        return f"`relsim check RULES GRAPH --schema {shlex.quote(mapping.source.name)}` shows what the graph violates"
    if facts_changed:
        # The inverse is proved for all that the schema declares.
        return f"declare the types {listed(stored(graph).types)} in both schemas, or leave out --round-trip"
    return "columns follow only the nodes that are in the image: keep those nodes there, or leave out --round-trip"


def _facts_text(sizes: Counter[str]) -> str:
    return listed(f"{size:,} {name}" for name, size in sizes.items())


def _values_text(values: dict[str, list[str]]) -> str:
    return listed(f"{column} (of {listed(nodes, _NODES_SHOWN)})" for column, nodes in values.items())
