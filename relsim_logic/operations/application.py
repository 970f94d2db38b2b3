"""`apply`: restructuring a graph, and proving on that graph that the way back works."""

from __future__ import annotations

from dataclasses import replace

from relsim_logic.base.errors import InputError, ViolationError, listed, notify
from relsim_logic.base.files import FilePath, display_name
from relsim_logic.data.comparison import Comparison
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store
from relsim_logic.data.writing import left_out, require_droppable
from relsim_logic.language.rules import Mapping, is_plain
from relsim_logic.language.syntax.runnable import admit_mapping
from relsim_logic.logic.mappings import identified_labels
from relsim_logic.operations.fit import is_bare, require_no_excluded, sizes_of, strangers, twice_typed
from relsim_logic.operations.images import image, whole_image
from relsim_logic.operations.repairs import require_legal
from relsim_logic.operations.round_trips import extent, require_round_trip, values_text


def apply(
    mapping: Mapping,
    graph: Graph,
    *,
    round_trip: bool = False,
    force: bool = False,
    drop_columns: bool = False,
    engine: str = "vectorised",
    exceptions: FilePath | None = None,
    patch: FilePath | None = None,
) -> Graph:
    """The graph that the mapping derives. The source schema must hold, unless `force` is given.

    With `round_trip`, the derived inverse must bring back every node, type, edge, property and row, and nothing
    else; a `ViolationError` says what it does not. `drop_columns` gives up the undeclared properties of edges.

    With `exceptions`, the schema need not hold, and that file gets what the round trip would lose or gain. Given
    that file as `patch`, the inverse restores the source whole from the image.
    """
    require_one_way(round_trip, drop_columns, exceptions, patch)
    if patch is not None:
        from relsim_logic.data.patches import read_patch
        from relsim_logic.operations.patching import patched

        admit_mapping(mapping)
        return Graph(patched(mapping, stored(graph), read_patch(patch), display_name(patch), engine))
    whole = stored(graph)
    store = source_of(mapping, graph, drop_columns)
    if exceptions is not None:
        from relsim_logic.operations.exceptions import image_and_exceptions, write_exceptions

        result, found = image_and_exceptions(mapping, store, engine)
        write_exceptions(found, exceptions)
        return result
    graph = graph if store is whole else Graph(store)
    if not force:
        require_legal(mapping.source, graph, engine, _ways_on(round_trip))
    if not mapping.passes_others and (sizes := sizes_of(strangers(mapping.source, store), store)):
        dropped = ", ".join(f"{size:,} {name}" for name, size in sizes.items())
        notify(f"the schema {mapping.source.name} does not declare these, so they are dropped: {dropped}")
    result, losses = _image_and_losses(mapping, graph, engine)
    if round_trip:
        from relsim_logic.mappings.verification import inverse_of

        require_round_trip(mapping, inverse_of(mapping), graph, result, engine)
        given_up = [name for name in whole.edge_columns if name not in store.edge_columns]
        excuse = f"; the edge columns {listed(given_up)} were dropped, as asked" if given_up else ""
        notify(f"the round trip brought back the data's {extent(store)}, and no others{excuse}")
    else:
        for notice in filter(None, (losses, twice_typed(mapping.source, store))):
            notify(notice)
    return result


def _ways_on(round_trip: bool) -> str:
    exceptions = "--exceptions FILE in place of --round-trip" if round_trip else "--exceptions FILE"
    return f"go on with --force (which may lose data) or with {exceptions} (which saves it if the mapping has a yes)"


def require_one_way(round_trip: bool, drop_columns: bool, exceptions: FilePath | None, patch: FilePath | None) -> None:
    ways = {"--round-trip": round_trip, "--exceptions": exceptions is not None, "--patch": patch is not None}
    given = [flag for flag, is_given in ways.items() if is_given]
    if patch is not None and drop_columns:
        given.append("--drop-columns")
    if len(given) > 1:
        raise InputError(f"{given[0]} and {given[1]} do not go together", "leave out one of them")


def source_of(mapping: Mapping, graph: Graph, drop_columns: bool) -> Store:
    """What the mapping is to run on."""
    admit_mapping(mapping)
    store = stored(graph)
    if drop_columns:
        store = _without_undeclared_columns(mapping, store)
    elif not store.edge_rows:  # it knows the names of its edge columns, but has not kept their values
        require_droppable(store, drop_columns)
    require_no_excluded(mapping, store)
    return store


def _image_and_losses(mapping: Mapping, graph: Graph, engine: str) -> tuple[Graph, str]:
    store = stored(graph)
    if is_plain(mapping) and is_bare(store):
        result = image(mapping, graph, engine)
        lost = values_text(Comparison(store, stored(result)).lost_values())
        if not lost:
            return result, ""
        return result, f"nodes that are not in the image take their columns with them: {lost}"
    whole, left_behind = whole_image(mapping, store, engine)
    if not left_behind:
        return Graph(whole), ""
    cause = f"the schema {mapping.source.name} does not declare these, and they could not follow"
    return Graph(whole), f"{cause}: {', '.join(left_behind)}"


def require_whole_output(graph: Graph, path: str, format: str | None, is_optional: bool = True) -> None:
    """A round trip is worth nothing if the file that is written leaves out what came back."""
    if lost := left_out(stored(graph), path, format):
        cause = f"the round trip would lose {listed(lost)}, which this output cannot hold"
        hint = "write a folder of Parquet or a .relsim file"
        if is_optional:
            hint += ", or leave out --round-trip"
        raise ViolationError(cause, hint)


def _without_undeclared_columns(mapping: Mapping, store: Store) -> Store:
    """What `drop_columns` leaves. Parallel edges become one, unless their label has identities."""
    if not store.edge_columns:
        return store
    identified, _ = identified_labels(mapping)
    kept = {}
    for label, rows in store.edge_rows.items():
        if label in identified:
            declared = mapping.source.properties_of(label)
            columns = {name: column for name, column in rows.columns.items() if name in declared}
            kept[label] = replace(rows, columns=columns)
    names = dict.fromkeys(name for rows in kept.values() for name in rows.columns)
    return replace(store, edge_rows=kept, edge_columns=tuple(names))
