"""`check`: which constraints of a schema a graph violates, how often, and where."""

from __future__ import annotations

import json
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import deadline, progress
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import plural
from relsim_logic.base.files import FilePath
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store
from relsim_logic.data.values import present
from relsim_logic.engine.chase import Chase
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.language import patterns as p
from relsim_logic.language.printing import name_text
from relsim_logic.language.rules import Rule, Schema
from relsim_logic.language.syntax.runnable import admit_schema
from relsim_logic.logic.core import AnyRule, Head, Literal, Term
from relsim_logic.operations import violating_rows
from relsim_logic.operations.dependencies import Faults, table_faults
from relsim_logic.operations.fit import others, require_tables, source_lowering
from relsim_logic.operations.hubs import key_violations
from relsim_logic.operations.loading import Loader
from relsim_logic.operations.orders import Compared, compared_in
from relsim_logic.operations.overlaps import group_title, overlaps
from relsim_logic.operations.spellings import warn_of_missed_literals

_UNDECLARED_TABLE = "undeclared table "


@dataclass(frozen=True)
class ConstraintReport:
    """One constraint's violations. Each example gives a node id for each of the body's variables."""

    name: str
    rule: str
    violations: int
    examples: tuple[dict[str, str], ...] = ()


@dataclass(frozen=True)
class CheckReport:
    """The result of `check`. It is true where the graph obeys the schema."""

    constraints: tuple[ConstraintReport, ...]

    @property
    def violated(self) -> tuple[ConstraintReport, ...]:
        return tuple(report for report in self.constraints if report.violations)

    def __bool__(self) -> bool:
        return not self.violated

    def to_dict(self) -> dict[str, Any]:
        return {"constraints": [vars(report) | {"examples": list(report.examples)} for report in self.constraints]}

    def __str__(self) -> str:
        lines = []
        for report in self.violated:
            lines.append(f"{report.name}: {plural(report.violations, 'violation')}")
            for row in filter(None, report.examples):
                lines.append("  " + ", ".join(f"{name} = {_visible(value)}" for name, value in row.items()))
        if any(report.name.startswith(_UNDECLARED_TABLE) for report in self.violated):
            lines.append("to allow the tables that it does not declare, add `open.` to the schema")
        held = len(self.constraints) - len(self.violated)
        return "\n".join([*lines, f"{held} of {len(self.constraints)} constraints hold"])


def _visible(value: str) -> str:
    """In quotes where the bare text would hide its fault, as with a space at its end."""
    if not value.isprintable():
        return json.dumps(value)
    if not value or value != value.strip():
        return json.dumps(value, ensure_ascii=False)
    return value


@deadline.timed()
def check(
    schema: Schema, graph: Graph, *, examples: int = 5, engine: str = "vectorised", violations: FilePath | None = None
) -> CheckReport:
    """Test every constraint. A violation is one binding of the variables that body and head share.

    The file `violations` gets every violating row, with its constraint.
    """
    admit_schema(schema)
    if violations is not None:
        violating_rows.require_writable(violations)
    store = stored(graph)
    require_tables(schema, store)
    examples = max(examples, 0)
    of_tables = dict(table_faults(schema, store, examples))
    lowering = source_lowering(schema, store)
    loader = Loader(store, lowering.identified)
    lowered, compared = {}, {}
    for at, rule in enumerate(schema.narrow_constraints):
        deadline.check("checking")
        if at not in of_tables and (core := lowering.rule(rule)):
            terms = lowering.values(rule)
            shown = [term for variable, term in terms.items() if violations is not None or not variable.anonymous]
            lowered[at], compared[at] = loader.rule(core, shown), compared_in(core, loader)
    definitions = [loader.rule(rule) for rule in lowering.definition_rules()]
    database = loader.database(engine)
    warn_of_missed_literals([*definitions, *lowered.values()], database.values)
    Chase(database).run(definitions)
    reports = [*_undeclared_reports(schema, store, examples), *_misplaced_reports(schema, loader, examples)]
    reports += _group_reports(schema, store, examples)
    for at, rule in enumerate(schema.narrow_constraints):
        progress.report("checking", at, len(schema.narrow_constraints))
        if at not in lowered:
            reports.append(ConstraintReport(rule.title, str(rule), *of_tables.get(at, Faults())))
        elif strays := _stray_reports(database, rule, compared[at], examples):
            reports += strays
        else:
            reports.append(_report(database, rule, lowered[at], lowering.values(rule), examples))
    if violations is not None:
        found = _undeclared_rows(schema, store, loader)
        for at, rule in enumerate(schema.narrow_constraints):
            if at in lowered:
                found += _rows_of_rule(database, rule, lowered[at], lowering.values(rule), compared[at])
            elif of_tables.get(at, Faults()).total:
                found.append([violating_rows.of_declaration(schema, rule, store)])
        violating_rows.write_violations(violations, found)
    return CheckReport(tuple(reports))


def _undeclared_rows(schema: Schema, store: Store, loader: Loader) -> list[list[violating_rows.Rows]]:
    reports = [*_undeclared_reports(schema, store, sys.maxsize), *_misplaced_reports(schema, loader, sys.maxsize)]
    reports += _group_reports(schema, store, sys.maxsize)
    found = [[violating_rows.of_examples(one.name, one.examples)] for one in reports if one.examples]
    for name in () if schema.open else others(schema, store).tables:
        found.append([violating_rows.of_whole_table(_UNDECLARED_TABLE + name, name, store.tables[name])])
    return found


def _group_reports(schema: Schema, store: Store, examples: int) -> Iterator[ConstraintReport]:
    """A wide `disjoint` line is one constraint, which each node with several of its types violates once."""
    for group in schema.wide_groups:
        deadline.check("checking")
        text = f"disjoint {', '.join(map(name_text, group))}."
        yield ConstraintReport(group_title(group), text, *overlaps(group, store, examples))


def _rows_of_rule(
    database: Database, rule: Rule, core: AnyRule, values: dict[p.Var, Term], compared: list[Compared]
) -> list[list[violating_rows.Rows]]:
    if strays := _stray_reports(database, rule, compared, sys.maxsize):
        return [[violating_rows.of_examples(one.name, one.examples)] for one in strays]
    body, key, failing = _failing(database, rule, core, values)
    return [violating_rows.of_rule(database, rule, body, values, key, failing)] if failing.size else []


def _stray_reports(database: Database, rule: Rule, compared: list[Compared], examples: int) -> list[ConstraintReport]:
    reports = []
    for one in compared:
        if strays := one.strays(database):
            name = f"{one.origin} holds numbers in their shortest spelling, for {rule.title}"
            rows = tuple({one.variable.name: text} for text in strays[:examples])
            reports.append(ConstraintReport(name, str(rule), len(strays), rows))
    return reports


def _named(values: dict[p.Var, Term]) -> dict[str, Term]:
    return {variable.name: term for variable, term in values.items() if not variable.anonymous}


def _failing(
    database: Database, rule: Rule, core: AnyRule, values: dict[p.Var, Term]
) -> tuple[list[Literal], tuple[Term, ...], Table]:
    """The body, the terms that tell one violation from another, and their values in each."""
    key, (body, heads) = _key(rule, values), _body_and_heads(core)
    failing = database.match(body, key, rule.place)
    for head in heads:
        failing = database.unmatched(key, failing, head.literals, rule.place)
    return body, key, failing


def _key(rule: Rule, values: dict[p.Var, Term]) -> tuple[Term, ...]:
    return tuple(values[variable] for variable in rule.frontier()) or tuple(_named(values).values())


def _body_and_heads(core: AnyRule) -> tuple[list[Literal], list[Head]]:
    body, heads = list(core.body), []
    for head in core.heads:
        # `y = z` fails where `y != z` holds, and that test keeps the join small.
        if len(head.equalities) == 1 and not head.atoms:
            body.append(head.equalities[0]._replace(operator="!="))
        else:
            heads.append(head)
    return body, heads


def _report(
    database: Database, rule: Rule, core: AnyRule, values: dict[p.Var, Term], examples: int
) -> ConstraintReport:
    named, key, body = _named(values), _key(rule, values), _body_and_heads(core)[0]
    if counted := key_violations(database, core, key, examples):
        total, failing = counted
    else:
        failing = _failing(database, rule, core, values)[2]
        total = failing.size
    order = np.lexsort(failing.columns[::-1]) if key else np.arange(failing.size)
    rows = []
    for at in order[: max(examples, 0)]:
        known = Table([column[at : at + 1] for column in failing.columns], 1)
        rows.append(_witness(database, body, named, key, known))
    return ConstraintReport(rule.title, str(rule), total, tuple(rows))


def _witness(
    database: Database, body: list[Literal], named: dict[str, Term], fixed: tuple[Term, ...], row: Table
) -> dict[str, str]:
    """The least values of the body's other variables, one at a time, so as to list no more."""
    for term in named.values():
        if term not in fixed:
            least = database.match_from(fixed, row, body, [term], None).columns[0].min(keepdims=True)
            fixed, row = (*fixed, term), Table([*row.columns, least])
    codes = dict(zip(fixed, row.rows()[0], strict=True))
    return {name: database.values.text(codes[term]) for name, term in named.items()}


def _undeclared_reports(schema: Schema, store: Store, examples: int) -> list[ConstraintReport]:
    if schema.open:
        return []
    pick, reports = store.id_list.pick, []
    for label, (sources, targets) in store.edges.items():
        if label not in schema.labels:
            ends = zip(pick(sources[:examples]), pick(targets[:examples]), strict=True)
            rule = str(Rule((p.Atom(label, (p.Var("x"), p.Var("y"))),), ()))
            rows = tuple({"x": source, "y": target} for source, target in ends)
            reports.append(ConstraintReport(f"undeclared label {label}", rule, len(sources), rows))
    for name, nodes in store.types.items():
        if schema.types and name not in schema.types:
            rule = str(Rule((p.Atom(name, (p.Var("x"),)),), ()))
            rows = tuple({"x": node} for node in pick(nodes[:examples]))
            reports.append(ConstraintReport(f"undeclared type {name}", rule, len(nodes), rows))
    for name in others(schema, store).tables:
        table = store.tables[name]
        rule = str(Rule((p.Atom(name, tuple(p.Var(f"x{at}") for at in range(table.num_columns))),), ()))
        reports.append(ConstraintReport(_UNDECLARED_TABLE + name, rule, max(len(table), 1)))
    return reports


def _misplaced_reports(schema: Schema, loader: Loader, examples: int) -> list[ConstraintReport]:
    """A declared property stands only where it is declared. Among the types, the schema's own rules see to that."""
    if not schema.properties:
        return []
    contents, reports = loader.contents, []
    of_nodes, of_edges = schema.property_names(of_edges=False), schema.property_names(of_edges=True)

    def report(name: str, place: str, column: pa.Array, ends: dict[str, Array]) -> None:
        rows = np.flatnonzero(present(column))
        shown = tuple(
            {end: str(contents.ids[int(nodes[row])]) for end, nodes in ends.items()} for row in rows[:examples]
        )
        owners = [one.owner for one in schema.properties if name in one.names]
        rule = f"only {', '.join(owners)} has {name}"
        reports.append(ConstraintReport(f"undeclared property {name} of {place}", rule, len(rows), shown))

    for name, column in contents.node_columns.items():
        if name in of_edges and name not in of_nodes:
            report(name, "nodes", column, {"x": np.arange(len(column))})
    for label, edges in contents.edges.items():
        for name, column in edges.columns.items():
            if name in (*of_nodes, *of_edges) and name not in schema.properties_of(label):
                report(name, label, column, {"x": edges.sources, "y": edges.targets})
    return reports
