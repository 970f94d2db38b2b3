"""`apply --round-trip`: proving on one database that the way back restores all of it."""

from __future__ import annotations

import shlex
from collections import Counter

from relsim_logic.base.errors import ViolationError, listed, plural
from relsim_logic.data.comparison import Comparison, counts
from relsim_logic.data.contents import contents_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import quoted
from relsim_logic.language.rules import Mapping, is_plain
from relsim_logic.logic import ids
from relsim_logic.operations.columns import invented_looking
from relsim_logic.operations.constraints import check
from relsim_logic.operations.fit import REPEATED_ROWS_HINT, is_bare, parallel_edges
from relsim_logic.operations.images import image, whole_image

_NODES_SHOWN = 5


def require_round_trip(mapping: Mapping, inverse: Mapping, graph: Graph, result: Graph, engine: str) -> None:
    store = stored(graph)
    if reason := assumption_broken(mapping, inverse, store):
        raise ViolationError(reason, "mend that, or leave out --round-trip")
    changes, has_other_facts = round_trip_changes(mapping, inverse, store, result, engine)
    if changes:
        raise ViolationError(f"the round trip {changes}", _remedy(mapping, graph, has_other_facts))


def extent(store: Store) -> str:
    """How much there is, for a message."""
    parts = []
    if store.edges or not store.tables:
        parts.append(plural(store.edge_count + sum(parallel_edges(store).values()), "edge"))
    if store.tables:
        parts.append(plural(sum(map(len, store.tables.values())), "row"))
    return " and ".join(parts)


def assumption_broken(mapping: Mapping, inverse: Mapping, store: Store) -> str:
    """What the proof takes for granted, and this data does not bear out, if anything."""
    uses_invented = any(isinstance(one, p.Invented) for rule in (*mapping.rules, *inverse.rules) for one in rule.body)
    return _hidden_reference(mapping, store) or (_invented_id(mapping, store) if uses_invented else "")


def _hidden_reference(mapping: Mapping, store: Store) -> str:
    """An anonymous column comes back under other names, and only the declared references are renamed with it."""
    anonymous = {column for group in mapping.source.anonymous_columns for column in group}
    for name, declared in store.declared.items():
        for reference in declared.references:
            for own, to in zip(reference.columns, reference.to_columns, strict=True):
                if (reference.table, to) in anonymous and (name, own) not in anonymous:
                    return (
                        f"the database says that {name}.{own} refers to the anonymous {reference.table}.{to}, "
                        f"and the schema {mapping.source.name} has no such 'foreign', so that tie would be lost"
                    )
    return ""


def _invented_id(mapping: Mapping, store: Store) -> str:
    contents = contents_of(store)
    columns = [contents.ids, *contents.node_columns.values()]
    columns += [column for rows in contents.edges.values() for column in rows.columns.values()]
    columns += [column for table in mapping.source.tables for column in store.tables[table.owner].columns]
    for column in columns:
        if len(found := invented_looking(column)):
            return (
                f"the proof rests on `is invented`, and so on a source in which no id starts with {ids.MARK}, "
                f"but this one has {quoted(found[0].as_py())}"
            )
    return ""


def round_trip_changes(
    mapping: Mapping, inverse: Mapping, store: Store, result: Graph, engine: str
) -> tuple[str, bool]:
    """What the way back loses and gains, in words, if anything; and whether that is more than the nodes' columns."""
    if is_plain(mapping) and is_bare(store) and is_bare(stored(result)):
        back = stored(image(inverse, result, engine))
        if is_bare(back):
            return _bare_changes(Comparison(store, back))
    back, _ = whole_image(inverse, stored(result), engine)
    schema = mapping.source
    changes = Comparison(store, back).whole(schema.anonymous_types, schema.anonymous_columns)
    return str(changes), bool(changes)


def _bare_changes(comparison: Comparison) -> tuple[str, bool]:
    facts = comparison.by_id()
    changes = []
    if facts.lost:
        changes.append(f"loses {_facts_text(counts(facts.lost))}")
    if facts.gained:
        changes.append(f"gains {_facts_text(counts(facts.gained))}")
    if nodes := comparison.lost_nodes():
        noun = "node" if len(nodes) == 1 else "nodes"
        changes.append(f"loses the {noun} {listed(nodes, _NODES_SHOWN)}")
    if lost := comparison.lost_values():
        changes.append(f"loses the columns {values_text(lost)}")
    return "; ".join(changes), bool(facts)


def _remedy(mapping: Mapping, graph: Graph, facts_changed: bool) -> str:
    store = stored(graph)
    if not check(mapping.source, graph, examples=0):
        return f"`relsim check RULES GRAPH --schema {shlex.quote(mapping.source.name)}` shows what the graph violates"
    if store.repeated_rows:
        return f"{REPEATED_ROWS_HINT}, or leave out --round-trip"
    if not is_plain(mapping) or not is_bare(store):
        return (
            f"a proof covers only what the schema {mapping.source.name} declares, and takes each value as its text: "
            "declare the rest, and keep in a column or a property each id that must keep its type; "
            "or leave out --round-trip"
        )
    if facts_changed:
        # The inverse is proved for all that the schema declares.
        return f"declare the types {listed(store.types)} in both schemas, or leave out --round-trip"
    return "columns follow only the nodes that are in the image: keep those nodes there, or leave out --round-trip"


def _facts_text(sizes: Counter[str]) -> str:
    return listed(f"{size:,} {name}" for name, size in sizes.items())


def values_text(lost: dict[str, list[str]]) -> str:
    return listed(f"{column} (of {listed(nodes, _NODES_SHOWN)})" for column, nodes in lost.items())
