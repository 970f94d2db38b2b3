"""`repair`: chasing a graph until it obeys its schema."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from relsim_logic.datalog.constraints import check
from relsim_logic.datalog.database import Database
from relsim_logic.datalog.images import changed_facts
from relsim_logic.datalog.programs import is_chaseable, prepared_chase
from relsim_logic.errors import ViolationError
from relsim_logic.graph import arrays
from relsim_logic.graph.arrays import Array
from relsim_logic.graph.graph import Graph, stored
from relsim_logic.graph.store import assemble, carried_annotations
from relsim_logic.model.lowering import relation_of, without_negation
from relsim_logic.model.rules import Schema
from relsim_logic.model.theory import side_of

_MOST_SHOWN = 10


@dataclass(frozen=True)
class Repair:
    """The legal graph; how many facts each label or `:type` gained; and the node that each merged one became."""

    graph: Graph
    added: dict[str, int]
    invented: int
    merged: dict[str, str]

    def to_dict(self) -> dict[str, Any]:
        return {"added": self.added, "invented": self.invented, "merged": self.merged}

    def __str__(self) -> str:
        lines = [f"added {size:,} {name}" for name, size in self.added.items()]
        lines += [f"invented {self.invented:,} node{'s' * (self.invented > 1)}"] * bool(self.invented)
        lines += [f"merged {gone} into {kept}" for gone, kept in list(self.merged.items())[:_MOST_SHOWN]]
        lines += [f"merged {len(self.merged) - _MOST_SHOWN:,} more"] * (len(self.merged) > _MOST_SHOWN)
        return "\n".join(lines) or "the graph obeys its schema already"


def repair(schema: Schema, graph: Graph, *, merge_nodes: bool = False) -> Repair:
    """Add the facts that the constraints call for. A key merges two of the graph's own nodes only on request."""
    store, lowering = stored(graph), side_of(schema, "s")
    lowered = ((lowering.rule(without_negation(rule)), rule) for rule in schema.constraints)
    origins = {plain: rule for plain, rule in lowered if plain and is_chaseable(plain)}
    rules, database = [*lowering.definition_rules(), *origins], Database.of_graph(store, "s")
    database.values.mark_invented(arrays.matching(store.ids, "^_:"))
    becomes = np.arange(store.size)

    def follow(mapping: Array) -> None:
        becomes[:] = mapping[becomes]

    chase = prepared_chase(database, rules, origins)
    chase.merge_constants, chase.on_merge = merge_nodes, follow
    try:
        chase.run(rules)
    except ViolationError as error:
        hint = "--merge-nodes makes them one node" if " equal" in error.cause and not merge_nodes else "mend the data"
        raise ViolationError(error.cause, hint, error.place) from None
    ids, (numbers,) = arrays.encode([database.values.texts()])
    relations = [
        (name, [numbers[column] for column in relation.table().columns])
        for lowered_name, relation in database.relations.items()
        if (name := relation_of(lowered_name)) is not None
    ]
    edges, types = ({name: ends for name, ends in relations if len(ends) == arity} for arity in (2, 1))
    annotations = carried_annotations(store, numbers[: store.size], len(ids))
    result = Graph(assemble(ids, edges, {t: ends[0] for t, ends in types.items()}, annotations, store.edge_columns))
    if not (report := check(schema, result)):
        cause = f"adding facts cannot mend what is undeclared, or choose among a constraint's alternatives\n{report}"
        raise ViolationError(cause, "mend these by hand, and repair again")
    moved, new_ids = np.flatnonzero(becomes != np.arange(store.size)), numbers[becomes]
    merged = dict(zip(store.id_list.pick(moved), arrays.take(ids, new_ids[moved]).to_pylist(), strict=True))
    edges_before = {label: [new_ids[end] for end in ends] for label, ends in store.edges.items()}
    before = Graph(assemble(ids, edges_before, {t: new_ids[nodes] for t, nodes in store.types.items()}, {}))
    _, gained = changed_facts(before, result, tuple(types))
    return Repair(result, dict(sorted(gained.items())), stored(result).size - stored(before).size, merged)
