"""`check`: which constraints of a schema a graph violates, how often, and where."""

from __future__ import annotations

import sys
from collections.abc import Iterator

from relsim_logic.base import deadline, progress
from relsim_logic.base.files import FilePath
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store
from relsim_logic.engine.chase import Chase
from relsim_logic.language.printing import name_text
from relsim_logic.language.rules import Rule, Schema
from relsim_logic.language.syntax.runnable import admit_schema
from relsim_logic.logic.core import AnyRule
from relsim_logic.operations import violating_rows
from relsim_logic.operations.check_reports import UNDECLARED_TABLE, CheckReport, ConstraintReport
from relsim_logic.operations.dependencies import Faults, table_faults
from relsim_logic.operations.failures import Failures
from relsim_logic.operations.fit import others, require_tables, source_lowering
from relsim_logic.operations.loading import Loader
from relsim_logic.operations.orders import Compared, compared_in
from relsim_logic.operations.overlaps import group_title, overlaps
from relsim_logic.operations.spellings import warn_of_missed_literals
from relsim_logic.operations.undeclared import misplaced_reports, undeclared_reports
from relsim_logic.operations.violating_rows import Rows
from relsim_logic.operations.violation_files import require_writable, write_violations


@deadline.timed()
def check(
    schema: Schema, graph: Graph, *, examples: int = 5, engine: str = "vectorised", violations: FilePath | None = None
) -> CheckReport:
    """Test every constraint. A violation is one binding of the variables that body and head share.

    The file `violations` gets every violating row, with its constraint.
    """
    admit_schema(schema)
    if violations is not None:
        require_writable(violations)
    store = stored(graph)
    require_tables(schema, store)
    checking = _Checking(schema, store, max(examples, 0), engine, lists_rows=violations is not None)
    report = CheckReport(tuple(checking.reports()))
    if violations is not None:
        write_violations(violations, list(checking.rows()))
    return report


class _Checking:
    """Tables are tested as they are. The other constraints are lowered, and run on a database of what they read."""

    def __init__(self, schema: Schema, store: Store, examples: int, engine: str, lists_rows: bool) -> None:
        self._schema, self._store, self._examples = schema, store, examples
        self._lowering = source_lowering(schema, store)
        self._loader = Loader(store, self._lowering.identified)
        # These three go by a constraint's place among the schema's.
        self._of_tables = dict(table_faults(schema, store, examples))
        self._lowered: dict[int, AnyRule] = {}
        self._compared: dict[int, list[Compared]] = {}
        for at, rule in enumerate(schema.narrow_constraints):
            deadline.check("checking")
            if at not in self._of_tables and (core := self._lowering.rule(rule)):
                terms = self._lowering.values(rule)
                shown = [term for variable, term in terms.items() if lists_rows or not variable.anonymous]
                self._lowered[at] = self._loader.rule(core, shown)
                self._compared[at] = compared_in(core, self._loader)
        definitions = [self._loader.rule(rule) for rule in self._lowering.definition_rules()]
        self._database = self._loader.database(engine)
        warn_of_missed_literals([*definitions, *self._lowered.values()], self._database.values)
        Chase(self._database).run(definitions)

    def reports(self) -> Iterator[ConstraintReport]:
        yield from self._reports_without_rules(self._examples)
        rules = self._schema.narrow_constraints
        for at, rule in enumerate(rules):
            progress.report("checking", at, len(rules))
            if at not in self._lowered:
                yield ConstraintReport(rule.title, str(rule), *self._of_tables.get(at, Faults()))
            elif strays := self._stray_reports(at, rule, self._examples):
                yield from strays
            else:
                yield ConstraintReport(rule.title, str(rule), *self._failures(at, rule).faults(self._examples))

    def rows(self) -> Iterator[list[Rows]]:
        """The rows of each violated constraint."""
        schema, store = self._schema, self._store
        for report in self._reports_without_rules(sys.maxsize):
            if report.examples:
                yield [violating_rows.of_examples(report.name, report.examples)]
        if not schema.open:
            for name in others(schema, store).tables:
                yield [violating_rows.of_whole_table(UNDECLARED_TABLE + name, name, store.tables[name])]
        for at, rule in enumerate(schema.narrow_constraints):
            if at in self._lowered:
                yield from self._rows_of_rule(at, rule)
            elif self._of_tables.get(at, Faults()).total:
                yield [violating_rows.of_declaration(schema, rule, store)]

    def _reports_without_rules(self, examples: int) -> Iterator[ConstraintReport]:
        yield from undeclared_reports(self._schema, self._store, examples)
        yield from misplaced_reports(self._schema, self._loader, examples)
        # A wide `disjoint` line is one constraint, which each node with several of its types violates once.
        for group in self._schema.wide_groups:
            deadline.check("checking")
            text = f"disjoint {', '.join(map(name_text, group))}."
            yield ConstraintReport(group_title(group), text, *overlaps(group, self._store, examples))

    def _failures(self, at: int, rule: Rule) -> Failures:
        return Failures(self._database, rule, self._lowered[at], self._lowering.values(rule))

    def _rows_of_rule(self, at: int, rule: Rule) -> list[list[Rows]]:
        if strays := self._stray_reports(at, rule, sys.maxsize):
            return [[violating_rows.of_examples(one.name, one.examples)] for one in strays]
        failures = self._failures(at, rule)
        failing = failures.rows()
        if not failing.size:
            return []
        terms = self._lowering.values(rule)
        return [violating_rows.of_rule(self._database, rule, failures.body, terms, failures.key, failing)]

    def _stray_reports(self, at: int, rule: Rule, examples: int) -> list[ConstraintReport]:
        """For each compared variable, its values that are no numbers. With any, the rule itself is not tested."""
        reports = []
        for one in self._compared[at]:
            if strays := one.strays(self._database):
                name = f"{one.origin} holds numbers in their shortest spelling, for {rule.title}"
                rows = tuple({one.variable.name: text} for text in strays[:examples])
                reports.append(ConstraintReport(name, str(rule), len(strays), rows))
        return reports
