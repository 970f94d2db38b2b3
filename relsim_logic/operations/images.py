"""`apply`: the image of a graph under a mapping."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import listed, notify
from relsim_logic.data.contents import store_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store, assemble, carried_annotations
from relsim_logic.engine.database import Database
from relsim_logic.engine.values import Values
from relsim_logic.language.rules import Mapping, is_plain
from relsim_logic.logic.core import Side, table_of
from relsim_logic.logic.lowering import lowering_of
from relsim_logic.logic.mappings import lower_mapping
from relsim_logic.operations.conclusions import Conclusions
from relsim_logic.operations.fit import Names, is_bare, others, require_no_excluded, require_tables
from relsim_logic.operations.image_graphs import ImageGraph
from relsim_logic.operations.image_tables import declarations, image_table
from relsim_logic.operations.naming import Inventions, run_inventing, value_texts
from relsim_logic.operations.spellings import warn_of_missed_literals


def image(mapping: Mapping, graph: Graph, engine: str = "vectorised") -> Graph:
    store = stored(graph)
    if is_plain(mapping) and is_bare(store):
        return _bare_image(mapping, store, engine)
    return Graph(whole_image(mapping, store, engine)[0])


def whole_image(mapping: Mapping, store: Store, engine: str, like: Store | None = None) -> tuple[Store, list[str]]:
    """The image with its tables and properties, and a count of each undeclared thing that could not follow.

    An id or a constant has no type. It takes the one that its column or property has in `like`, or in the source.
    """
    require_tables(mapping.source, store)
    require_no_excluded(mapping, store)
    like, run = like or store, Conclusions(mapping, store, engine)
    passed = others(mapping.source, store) if mapping.passes_others else Names([], [], [])
    graph = ImageGraph(mapping, run, passed, like)
    tables = {name: store.tables[name] for name in passed.tables}
    for table in mapping.target.tables:
        tables[table.owner] = image_table(table, run.parts(table_of(table, Side.TARGET)), like.tables.get(table.owner))
    of_passed = {name: store.declared[name] for name in passed.tables if name in store.declared}
    declared = declarations(mapping.target, of_passed)
    contents = replace(graph.contents(), tables=tables)
    return replace(store_of(contents), declared=declared), graph.left_behind


def _bare_image(mapping: Mapping, store: Store, engine: str) -> Graph:
    """Where there are only edges and types, a node keeps its number, and nothing else has to be looked at."""
    database = Database.of_graph(store, engine)
    source = lowering_of(mapping.source, Side.SOURCE, store.types)
    target = lowering_of(mapping.target, Side.TARGET)
    lowered = lower_mapping(mapping.all_rules, source, target)
    rules = [*source.definition_rules(), *lowered]
    warn_of_missed_literals(rules, database.values)
    ids, numbers = _ids(database.values, run_inventing(database, rules))

    def concluded(name: str, arity: int) -> list[Array]:
        return [numbers[column] for column in database.table(target.predicate(name, arity)).columns]

    edges = {label: concluded(label, 2) for label in mapping.target.labels}
    types = {name: concluded(name, 1)[0] for name in mapping.target.fact_types + mapping.carried_types}
    if mapping.keeps_annotations:
        types = _annotated_types(store, numbers, [end for ends in edges.values() for end in ends], len(ids)) | types
    elif not mapping.source.types and (left := [one for one in store.types if one not in mapping.source.fact_types]):
        notify(
            f"{mapping.target.name} declares its types and {mapping.source.name} does not, so {listed(left)} "
            "did not carry over, nor did any node without an edge; declare them in both to keep them"
        )
    return Graph(assemble(ids, edges, types, carried_annotations(store, numbers[: store.size], len(ids))))


def _annotated_types(store: Store, numbers: Array, ends: list[Array], size: int) -> dict[str, Array]:
    """Where types are annotations, they follow each node but those whose edges are all gone."""
    stays = np.ones(size, bool)
    for end in (end for pair in store.edges.values() for end in pair):
        stays[numbers[end]] = False
    for end in ends:
        stays[end] = True
    return {name: numbers[nodes][stays[numbers[nodes]]] for name, nodes in store.types.items()}


def _ids(values: Values, inventions: Inventions) -> tuple[pa.Array, Array]:
    """Every id in order, and each value's place."""
    if values.size == len(values.given):
        return values.given, np.arange(values.size, dtype=np.int32)
    ids, (numbers,) = arrays.encode([value_texts(values, inventions)])
    return ids, numbers
