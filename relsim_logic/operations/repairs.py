"""`repair`: chasing a graph until it obeys its schema."""

from __future__ import annotations

import shlex
from dataclasses import dataclass
from typing import Any

from relsim_logic.base import deadline, limits
from relsim_logic.base.errors import RelsimError, ViolationError, listed, notify, plural, without_notices
from relsim_logic.data.graph import Graph, stored
from relsim_logic.engine.merging import ClashError
from relsim_logic.language.rules import Schema, is_plain
from relsim_logic.language.syntax.runnable import admit_schema
from relsim_logic.operations.constraints import check
from relsim_logic.operations.fit import is_bare, undeclared
from relsim_logic.operations.mending import Mending
from relsim_logic.operations.mending_edges import EdgeMending
from relsim_logic.operations.overlaps import group_title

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
    store = stored(graph)
    command = f"relsim repair RULES GRAPH --schema {shlex.quote(schema.name)}"
    if store.edge_columns and not store.edge_rows:
        command += " --drop-columns"
    if undeclared(schema, store):
        remedy = f"declare in {schema.name} what it lacks"
    elif sum(map(len, store.tables.values())) > _MOST_ROWS_OF_A_TRIAL:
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
    with without_notices(), limits.limited(max_rounds=rounds):
        try:
            _repaired(schema, graph, merge_nodes)
        except RelsimError:
            return False
    return True


def _repaired(schema: Schema, graph: Graph, merge_nodes: bool) -> Repair:
    store = stored(graph)
    kind = EdgeMending if is_plain(schema) and is_bare(store) else Mending
    mending = kind(schema, store, merge_nodes)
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
