"""`repair`: chasing a graph until it obeys its schema."""

from __future__ import annotations

import shlex
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.analysis.endless import endless_rules
from relsim_logic.base import arrays, deadline, limits
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import LimitError, Notice, RelsimError, ViolationError, listed, notify, plural
from relsim_logic.data.comparison import Comparison, counts
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store, assemble
from relsim_logic.engine.database import Database
from relsim_logic.engine.merging import ClashError
from relsim_logic.language.rules import Schema, is_plain, without_negation
from relsim_logic.language.syntax.runnable import admit_schema
from relsim_logic.logic.core import AnyRule, Side
from relsim_logic.logic.lowering import lowering_of
from relsim_logic.operations.constraints import check
from relsim_logic.operations.fit import is_bare, undeclared
from relsim_logic.operations.mending import Mending
from relsim_logic.operations.overlaps import group_title
from relsim_logic.operations.programs import is_chaseable, prepared_chase

_MOST_SHOWN = 10
_ROUNDS_OF_A_TRIAL = 10
_MOST_ROWS_OF_A_TRIAL = 20_000  # a hint is not worth loading more


def _counted(size: int, name: str) -> str:
    """The name is a label's, a type's, or such as "rows of T"."""
    nouns, _, owner = name.partition(" of ")
    if owner and nouns in ("rows", "values"):
        return f"{plural(size, nouns.removesuffix('s'))} of {owner}"
    return f"{size:,} {name}"


@dataclass(frozen=True)
class Repair:
    """The legal graph; what each label, `:type`, table or property gained; and the node that each merged one became.

    Each of the `conflicts` is a value that a merge dropped: its `node` and `column`, `dropped` and `kept`.
    """

    graph: Graph
    added: dict[str, int]
    invented: int
    merged: dict[str, str]
    conflicts: tuple[dict[str, str], ...] = ()

    def to_dict(self) -> dict[str, Any]:
        changes: dict[str, Any] = {"added": self.added, "invented": self.invented, "merged": self.merged}
        if self.conflicts:
            changes["conflicts"] = list(self.conflicts)
        return changes

    def __str__(self) -> str:
        lines = [f"added {_counted(size, name)}" for name, size in self.added.items()]
        if self.invented:
            lines.append(f"invented {plural(self.invented, 'node')}")
        lines += [f"merged {gone} into {kept}" for gone, kept in list(self.merged.items())[:_MOST_SHOWN]]
        if len(self.merged) > _MOST_SHOWN:
            lines.append(f"merged {len(self.merged) - _MOST_SHOWN:,} more")
        lines += [
            f"conflict in {one['column']}: kept {one['kept']!r}, dropped {one['dropped']!r} of {one['node']}"
            for one in self.conflicts
        ]
        return "\n".join(lines) or "the graph obeys its schema already"


@deadline.timed()
def repair(schema: Schema, graph: Graph, *, merge_nodes: bool = False) -> Repair:
    """Add the facts that the constraints call for. A key merges two of the graph's own nodes only on request."""
    admit_schema(schema)
    try:
        result = _repaired(schema, graph, merge_nodes)
    except ClashError as error:
        merging_helps = not merge_nodes and _can_repair(schema, graph, merge_nodes=True)
        hint = "--merge-nodes makes them one node" if merging_helps else "mend the data"
        raise ViolationError(error.cause, hint, error.place) from None
    if result.conflicts:
        columns = dict.fromkeys(one["column"] for one in result.conflicts)
        notify(f"merged nodes disagree on {listed(columns)}; the result lists each value that was dropped")
    return result


def require_legal(schema: Schema, graph: Graph, engine: str, way_out: str) -> None:
    """Refuse a graph that violates the schema. `repair` is offered only after it has been seen to work."""
    report = check(schema, graph, examples=3, engine=engine)
    if report:
        return
    command = f"relsim repair RULES GRAPH --schema {shlex.quote(schema.name)}"
    if stored(graph).edge_columns and not stored(graph).edge_rows:
        command += " --drop-columns"
    if undeclared(schema, stored(graph)):
        remedy = f"declare in {schema.name} what it lacks"
    elif sum(map(len, stored(graph).tables.values())) > _MOST_ROWS_OF_A_TRIAL:
        remedy = "mend the data"
    elif _can_repair(schema, graph, merge_nodes=False):
        remedy = f"mend the data, perhaps with `{command} -o OUT/`"
    elif _can_repair(schema, graph, merge_nodes=True):
        remedy = f"mend the data, perhaps with `{command} --merge-nodes -o OUT/`"
    else:
        remedy = "mend the data"
    raise ViolationError(f"the graph violates the schema {schema.name}\n{report}", f"{remedy}, or {way_out}")


def _can_repair(schema: Schema, graph: Graph, merge_nodes: bool) -> bool:
    rounds = min(_ROUNDS_OF_A_TRIAL, limits.current().max_rounds)
    with warnings.catch_warnings(), limits.limited(max_rounds=rounds):
        warnings.simplefilter("ignore", Notice)
        try:
            _repaired(schema, graph, merge_nodes)
        except RelsimError:
            return False
    return True


def _repaired(schema: Schema, graph: Graph, merge_nodes: bool) -> Repair:
    store = stored(graph)
    if is_plain(schema) and is_bare(store):
        return _repaired_edges(schema, store, merge_nodes)
    mending = Mending(schema, store, merge_nodes)
    result = Graph(mending.store)
    _require_mended(schema, result)
    added = {name: size for name, size in sorted(mending.added.items()) if size}
    return Repair(result, added, mending.invented, mending.merged, tuple(mending.conflicts))


def _require_mended(schema: Schema, result: Graph) -> None:
    if report := check(schema, result):
        return
    cause = "adding facts cannot mend what is undeclared, or choose among a constraint's alternatives"
    wide_lines = set(map(group_title, schema.wide_groups))  # the chase is not told of these
    if any(one.name in wide_lines for one in report.violated):
        cause = "once the constraints are followed, a node has types that must be disjoint"
    raise ViolationError(f"{cause}\n{report}", "mend these by hand, and repair again")


def _repaired_edges(schema: Schema, store: Store, merge_nodes: bool) -> Repair:
    database, becomes = _chased(schema, store, merge_nodes)
    ids, (numbers,) = arrays.encode([database.values.texts()])
    relations = [
        (predicate.name, [numbers[column] for column in relation.table().columns])
        for predicate, relation in database.relations.items()
        if predicate.is_stored
    ]
    edges, types = ({name: ends for name, ends in relations if len(ends) == arity} for arity in (2, 1))
    is_moved, new_ids = becomes != np.arange(store.size), numbers[becomes]
    annotations, conflicts = _merged_columns(store, new_ids, is_moved, len(ids))
    result = Graph(assemble(ids, edges, {t: ends[0] for t, ends in types.items()}, annotations, store.edge_columns))
    _require_mended(schema, result)
    moved = np.flatnonzero(is_moved)
    merged = dict(zip(store.id_list.pick(moved), arrays.take(ids, new_ids[moved]).to_pylist(), strict=True))
    edges_before = {label: [new_ids[end] for end in ends] for label, ends in store.edges.items()}
    before = Graph(assemble(ids, edges_before, {t: new_ids[nodes] for t, nodes in store.types.items()}, {}))
    gained = counts(Comparison(stored(before), stored(result)).by_id().gained)
    invented = stored(result).size - stored(before).size
    return Repair(result, dict(sorted(gained.items())), invented, merged, tuple(conflicts))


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
        database.values.mark_invented(arrays.matching(store.ids, "^_:"))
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
    store: Store, new_ids: Array, is_moved: Array, size: int
) -> tuple[dict[str, pa.Array], list[dict[str, str]]]:
    """Each node's own value, or else that of the first node merged into it; and the values that differ from those."""
    by_precedence = np.argsort(is_moved, kind="stable")
    columns, conflicts = {}, []
    for name, values in store.annotations.items():
        filled = by_precedence[arrays.lengths(values)[by_precedence] > 0]
        receivers, firsts = np.unique(new_ids[filled], return_index=True)
        giver = np.full(size, store.size)
        giver[receivers] = filled[firsts]
        columns[name] = arrays.take(pa.concat_arrays([values, arrays.texts([""])]), giver)
        for node in filled[giver[new_ids[filled]] != filled].tolist():
            kept, dropped = columns[name][int(new_ids[node])].as_py(), values[node].as_py()
            if kept != dropped:
                conflicts.append({"node": store.id_list[node], "column": name, "kept": kept, "dropped": dropped})
    return columns, conflicts
