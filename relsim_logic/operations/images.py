"""`apply`: the image of a graph under a mapping."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import listed, notify
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store, assemble, carried_annotations
from relsim_logic.engine.chase import Chase
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.engine.values import Values
from relsim_logic.language.rules import Mapping
from relsim_logic.logic import ids as spelling
from relsim_logic.logic.core import Predicate, Side
from relsim_logic.logic.lowering import lowering_of
from relsim_logic.logic.mappings import lower_mapping
from relsim_logic.operations.spellings import warn_of_missed_literals


def image(mapping: Mapping, graph: Graph, engine: str = "vectorised") -> Graph:
    store = stored(graph)
    database = Database.of_graph(store, engine)
    lowering, target = lowering_of(mapping.source, Side.SOURCE, store.types), lowering_of(mapping.target, Side.TARGET)
    rules = lower_mapping(mapping.all_rules, lowering, target)
    inventions: list[tuple[Predicate, Table]] = []
    chase = Chase(database)
    chase.on_invention = lambda function, table: inventions.append((function, table))
    rules = [*lowering.definition_rules(), *rules]
    warn_of_missed_literals(rules, database.values)
    chase.run(rules)
    ids, (numbers,) = _ids(database.values, inventions)
    edges = {a: [numbers[c] for c in database.table(target.predicate(a, 2)).columns] for a in mapping.target.labels}
    written = dict.fromkeys(mapping.target.fact_types + mapping.carried_types)
    types = {t: numbers[database.table(target.predicate(t, 1)).columns[0]] for t in written}
    if mapping.keeps_annotations:
        types = _annotated_types(store, numbers, [end for ends in edges.values() for end in ends], len(ids)) | types
    elif not mapping.source.types and (left := [t for t in store.types if t not in mapping.source.fact_types]):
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


def _ids(values: Values, inventions: list[tuple[Predicate, Table]]) -> tuple[pa.Array, list[Array]]:
    """Every id in order, and each value's place. An invented id spells out its term: `_:f(a,b)`."""
    if values.size == len(values.given):
        return values.given, [np.arange(values.size, dtype=np.int32)]
    prefix = values.unused_prefix({spelling.opening(function.name, mark="") for function, _ in inventions})
    chunks, total = [values.texts()], values.size
    position = np.arange(values.size)
    for function, table in inventions:
        *arguments, invented = table.columns
        known = pa.chunked_array(chunks) if any(position[c].max() >= values.size for c in arguments) else chunks[0]
        texts = [_escaped(arrays.whole(arrays.take(known, position[column]))) for column in arguments]
        inside = arrays.joined(*texts, separator=spelling.SEPARATOR) if texts else arrays.repeated("", 1)
        chunks.append(arrays.joined(spelling.opening(function.name, prefix), inside, spelling.CLOSING))
        position[invented], total = np.arange(total, total + table.size), total + table.size
    return arrays.encode([arrays.take(arrays.whole(pa.chunked_array(chunks)), position)])


def _escaped(texts: pa.Array) -> pa.Array:
    for mark, escape in spelling.ESCAPES.items():
        texts = pc.replace_substring(texts, mark, escape)
    return texts
