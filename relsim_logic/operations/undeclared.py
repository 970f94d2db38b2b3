"""What the data has and a schema does not allow: labels, types, tables, and properties on the wrong owner."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from relsim_logic.base.arrays import Array
from relsim_logic.data.store import Store
from relsim_logic.data.values import present
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule, Schema
from relsim_logic.operations.check_reports import UNDECLARED_TABLE, ConstraintReport
from relsim_logic.operations.fit import others
from relsim_logic.operations.loading import Loader


def undeclared_reports(schema: Schema, store: Store, examples: int) -> list[ConstraintReport]:
    if schema.open:
        return []
    pick, reports = store.id_list.pick, []
    for label, (sources, targets) in store.edges.items():
        if label not in schema.labels:
            ends = zip(pick(sources[:examples]), pick(targets[:examples]), strict=True)
            rule = _forbidding(label, "x", "y")
            rows = tuple({"x": source, "y": target} for source, target in ends)
            reports.append(ConstraintReport(f"undeclared label {label}", rule, len(sources), rows))
    for name, nodes in store.types.items():
        if schema.types and name not in schema.types:
            rule = _forbidding(name, "x")
            rows = tuple({"x": node} for node in pick(nodes[:examples]))
            reports.append(ConstraintReport(f"undeclared type {name}", rule, len(nodes), rows))
    for name in others(schema, store).tables:
        table = store.tables[name]
        rule = _forbidding(name, *(f"x{at}" for at in range(table.num_columns)))
        reports.append(ConstraintReport(UNDECLARED_TABLE + name, rule, max(len(table), 1)))
    return reports


def _forbidding(relation: str, *variables: str) -> str:
    """The text of the rule that the relation has no row."""
    atom = p.Atom(relation, tuple(map(p.Var, variables)))
    return str(Rule((atom,), ()))


def misplaced_reports(schema: Schema, loader: Loader, examples: int) -> list[ConstraintReport]:
    """A declared property stands only where it is declared. Among the types, the schema's own rules see to that."""
    if not schema.properties:
        return []
    contents, reports = loader.contents, []
    of_nodes, of_edges = schema.property_names(of_edges=False), schema.property_names(of_edges=True)

    def report(name: str, place: str, column: pa.Array, ends: dict[str, Array]) -> None:
        rows = np.flatnonzero(present(column))
        shown = []
        for row in rows[:examples]:
            shown.append({end: str(contents.ids[int(nodes[row])]) for end, nodes in ends.items()})
        owners = [one.owner for one in schema.properties if name in one.names]
        rule = f"only {', '.join(owners)} has {name}"
        reports.append(ConstraintReport(f"undeclared property {name} of {place}", rule, len(rows), tuple(shown)))

    for name, column in contents.node_columns.items():
        if name in of_edges and name not in of_nodes:
            report(name, "nodes", column, {"x": np.arange(len(column))})
    for label, edges in contents.edges.items():
        for name, column in edges.columns.items():
            if name in (*of_nodes, *of_edges) and name not in schema.properties_of(label):
                report(name, label, column, {"x": edges.sources, "y": edges.targets})
    return reports
