"""`verify --data`: does the proof of a mapping, or else a round trip, vouch for all that one database holds?"""

from __future__ import annotations

from relsim_logic.base.errors import ViolationError, listed, plural
from relsim_logic.data.contents import contents_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store
from relsim_logic.language.rules import Mapping
from relsim_logic.language.syntax.runnable import admit_mapping
from relsim_logic.logic.mappings import identified_labels
from relsim_logic.mappings.verdicts import Verdict
from relsim_logic.mappings.verification import inverse_of
from relsim_logic.operations.constraints import check
from relsim_logic.operations.fit import others, parallel_edges
from relsim_logic.operations.images import image
from relsim_logic.operations.round_trips import assumption_broken, extent, round_trip_changes


def verify_data(mapping: Mapping, graph: Graph, inverse: Mapping | None = None) -> Verdict:
    """Does the graph obey the source schema, and does the inverse, or else the derived one, restore all of it?

    The round trip is always run, since a proof takes each value as its text, and says nothing of its type.
    """
    admit_mapping(mapping)
    store, inverse = stored(graph), inverse or inverse_of(mapping)
    admit_mapping(inverse)
    if not (report := check(mapping.source, graph, examples=3)):
        return Verdict("no", f"the data violates the schema {mapping.source.name}\n{report}")
    if reason := assumption_broken(mapping, inverse, store):
        return Verdict("no", f"{reason}.")
    try:
        changes, _ = round_trip_changes(mapping, inverse, store, image(mapping, graph), "vectorised")
    except ViolationError as error:
        return Verdict("no", f"{error.cause}.")
    beyond = _undeclared(mapping, store)
    if changes:
        cause = f" The schema does not declare {listed(beyond)}." if beyond else ""
        if store.repeated_rows:
            cause += " A table is a set of rows: give repeated ones a column that tells them apart."
        return Verdict("no", f"on this data, the round trip {changes}.{cause}")
    rest = f" Only the round trip covers {listed(beyond)}." if beyond else ""
    return Verdict("yes", f"the data obeys {mapping.source.name}, and all of it comes back: {extent(store)}.{rest}")


def _undeclared(mapping: Mapping, store: Store) -> list[str]:
    """What the data holds, and a proof does not speak of."""
    schema, contents = mapping.source, contents_of(store)
    names = others(schema, store)
    found = [f"the label {name}" for name in names.labels] + [f"the type {name}" for name in names.types]
    found += [f"the table {name}" for name in names.tables]
    of_nodes, of_edges = schema.property_names(of_edges=False), schema.property_names(of_edges=True)
    found += [f"the node property {name}" for name in contents.node_columns if name not in of_nodes]
    found += [f"the edge property {name}" for name in store.edge_columns if name not in of_edges]
    identified, _ = identified_labels(mapping)
    for label, parallels in parallel_edges(store).items():
        if parallels and label not in identified:
            found.append(f"{plural(parallels, 'parallel edge')} of {label}")
    return found
