"""`repair`'s chase where there are only edges and types, so that a node keeps its number."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from relsim_logic.analysis.endless import endless_rules
from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import LimitError, ViolationError
from relsim_logic.data.comparison import Comparison, counts
from relsim_logic.data.store import Store, assemble
from relsim_logic.engine.database import Database
from relsim_logic.language.rules import Schema, without_negation
from relsim_logic.logic.core import AnyRule, Side
from relsim_logic.logic.ids import MARK
from relsim_logic.logic.lowering import lowering_of
from relsim_logic.operations.programs import is_chaseable, prepared_chase


class EdgeMending:
    """The chased `store`, and what has changed, as in a `Repair`."""

    def __init__(self, schema: Schema, store: Store, merge_nodes: bool) -> None:
        database, becomes = _chased(schema, store, merge_nodes)
        ids, (numbers,) = arrays.encode([database.values.texts()])
        new_numbers, is_moved = numbers[becomes], becomes != np.arange(store.size)
        annotations, self.conflicts = _merged_columns(store, new_numbers, is_moved, len(ids))
        edges, types = _edges_and_types(database, numbers)
        self.store = assemble(ids, edges, types, annotations, store.edge_columns)

        moved = np.flatnonzero(is_moved)
        kept = arrays.take(ids, new_numbers[moved]).to_pylist()
        self.merged = dict(zip(store.id_list.pick(moved), kept, strict=True))

        # What a merge alone changes does not count as added.
        old_edges = {label: [new_numbers[end] for end in ends] for label, ends in store.edges.items()}
        old_types = {name: new_numbers[nodes] for name, nodes in store.types.items()}
        before = assemble(ids, old_edges, old_types, {})
        self.added = counts(Comparison(before, self.store).by_id().gained)
        self.invented = self.store.size - before.size


def _edges_and_types(database: Database, numbers: Array) -> tuple[dict[str, list[Array]], dict[str, Array]]:
    edges, types = {}, {}
    for predicate, relation in database.relations.items():
        if predicate.is_stored:
            columns = [numbers[column] for column in relation.table().columns]
            if len(columns) == 2:
                edges[predicate.name] = columns
            elif len(columns) == 1:
                types[predicate.name] = columns[0]
    return edges, types


def _chased(schema: Schema, store: Store, merge_nodes: bool) -> tuple[Database, Array]:
    """The database at the chase's end, and the value that each of the graph's nodes has become."""
    lowering = lowering_of(schema, Side.SOURCE, store.types)
    own: list[AnyRule] = []
    for rule in schema.narrow_constraints:
        lowered = lowering.rule(without_negation(rule))
        if lowered and is_chaseable(lowered):
            own.append(replace(lowered, origin=rule))
    rules, database = [*lowering.definition_rules(), *own], Database.of_graph(store)
    if merge_nodes:
        # Of two merged nodes, one whose id starts with _: is the one to go.
        database.values.mark_invented(arrays.matching(store.ids, "^" + MARK))
    becomes = np.arange(store.size)

    def follow(mapping: Array) -> None:
        becomes[:] = mapping[becomes]

    endless = endless_rules(rules)

    def refuse_endless(rule: AnyRule) -> None:
        if rule.origin and rule in endless:
            cause = f"the chase cannot end: each node that '{rule.origin.title}' invents calls for another"
            hint = "only data with a cycle can obey that; change the constraint, or close the cycle by hand"
            raise LimitError(cause, hint, rule.place)

    chase = prepared_chase(database, rules)
    chase.before_conclusion = refuse_endless
    chase.merge_constants, chase.on_merge = merge_nodes, follow
    try:
        chase.run(rules)
    except ViolationError as error:
        raise type(error)(error.cause, "mend the data", error.place) from None
    return database, becomes


def _merged_columns(
    store: Store, new_numbers: Array, is_moved: Array, size: int
) -> tuple[dict[str, pa.Array], list[dict[str, str]]]:
    """Each node's own value, or else that of the first node merged into it; and the values that differ from those."""
    by_precedence = np.argsort(is_moved, kind="stable")
    columns, conflicts = {}, []
    for name, values in store.annotations.items():
        filled = by_precedence[arrays.lengths(values)[by_precedence] > 0]
        receivers, firsts = np.unique(new_numbers[filled], return_index=True)
        giver = np.full(size, store.size)
        giver[receivers] = filled[firsts]
        columns[name] = arrays.take(pa.concat_arrays([values, arrays.texts([""])]), giver)
        for node in filled[giver[new_numbers[filled]] != filled].tolist():
            kept, dropped = columns[name][int(new_numbers[node])].as_py(), values[node].as_py()
            if kept != dropped:
                conflicts.append({"node": store.id_list[node], "column": name, "kept": kept, "dropped": dropped})
    return columns, conflicts
