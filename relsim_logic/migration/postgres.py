"""Changing the tables of a PostgreSQL database, always by `ALTER`, as a copy would lose what belongs to them.

A few statements are text: those with a column's own clauses, and `LOCK`, `DISABLE TRIGGER`, `SET NOT NULL` and
`OVERRIDING SYSTEM VALUE`, which sqlglot does not fully support.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from sqlglot import exp

from relsim_logic.base.errors import InputError
from relsim_logic.data.databases.postgres import LONGEST_NAME, NULLS_NOT_DISTINCT_SINCE, SETTINGS, PostgreSQL
from relsim_logic.data.databases.sql import quoted, quoted_list
from relsim_logic.data.store import Reference
from relsim_logic.export.table_types import Family, type_named
from relsim_logic.migration import postgres_counters, postgres_dependents
from relsim_logic.migration.backend import Backend, ColumnType, Work
from relsim_logic.migration.dependents import TRIGGER, Dependent
from relsim_logic.migration.plan import Change
from relsim_logic.migration.steps import Check, Step
from relsim_logic.migration.trees import Part, cast, collated, column
from relsim_logic.migration.views import row_fields

# The user's own timeout stays, if there is one.
_LOCK_TIMEOUT = "SELECT set_config('lock_timeout', '10s', true) WHERE current_setting('lock_timeout') = '0'"
_COLUMN = """
SELECT format_type(atttypid, atttypmod),
  CASE WHEN attcollation <> typcollation THEN 'COLLATE ' || attcollation::regcollation::text ELSE '' END,
  CASE WHEN atthasdef AND attgenerated = '' AND pg_get_serial_sequence(attrelid::regclass::text, attname) IS NULL
    THEN 'DEFAULT ' || pg_get_expr(adbin, adrelid) ELSE '' END
FROM pg_attribute JOIN pg_type t ON t.oid = atttypid LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum
WHERE attrelid = %s::regclass AND attname = %s
"""
_IN_HIERARCHY = """
SELECT FROM pg_class WHERE oid = %s::regclass
  AND (relkind = 'p' OR EXISTS (SELECT FROM pg_inherits WHERE pg_class.oid IN (inhrelid, inhparent)))
"""
_NAMES_IN_USE = """
SELECT (pg_identify_object('pg_class'::regclass, oid, 0)).type, relname FROM pg_class
WHERE relnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema())
UNION ALL SELECT 'type', typname FROM pg_type
WHERE typnamespace = (SELECT oid FROM pg_namespace WHERE nspname = current_schema()) AND typrelid = 0 AND typelem = 0
"""
_EXACT_TYPES = ("smallint", "integer", "bigint", "boolean", "date", "uuid", "bytea")


class PostgresBackend(Backend):
    dialect, text_type = "postgres", "text"
    opening = ("BEGIN ISOLATION LEVEL READ COMMITTED",)
    system_columns = ("tableoid", "xmin", "cmin", "xmax", "cmax", "ctid")

    def __init__(self, database: PostgreSQL, tables: Sequence[str], locks: bool) -> None:
        """The lock comes before the catalogue is read, and is the strongest at once, as a later one could deadlock."""
        self.server, self.schema = database, database.schema
        self.lets_nulls_repeat = database.connection.info.server_version < NULLS_NOT_DISTINCT_SINCE
        names = map(database.qualified, tables)
        present = [name for name in names if database.rows("SELECT to_regclass(%s)", name)[0][0]]
        self._locking = [_LOCK_TIMEOUT, *(f"LOCK TABLE {name} IN ACCESS EXCLUSIVE MODE" for name in sorted(present))]
        if locks:
            for statement in self._locking:
                database.connection.execute(statement)
        super().__init__(database)

    def preparing(self) -> list[Step]:
        settings = [*map(str.strip, SETTINGS.split(";")), "SET LOCAL standard_conforming_strings = on"]
        return [*settings, *self._locking, "SET CONSTRAINTS ALL IMMEDIATE"]

    def column_type(self, table: str, column: str) -> ColumnType:
        return ColumnType(*self.database.rows(_COLUMN, self.server.qualified(table), column)[0])

    def dependents(self, changes: Sequence[Change]) -> list[Dependent]:
        found = [*postgres_dependents.with_code(self.server), *postgres_dependents.views_of_views(self.server)]
        if self.schema not in ("new", "old"):  # or `new.city` could be a table
            found = [replace(one, column_names=row_fields(one.code)) if one.kind == TRIGGER else one for one in found]
        for change in changes:
            for name in (change.new_name, *change.added, *change.renamed.values()):
                if len(name.encode()) > LONGEST_NAME:
                    raise InputError(f"{self.database.name}: PostgreSQL would cut {name} to {LONGEST_NAME} bytes")
            if not change.old:
                continue
            if self.database.rows(_IN_HIERARCHY, self.server.qualified(change.old_name)):
                cause = "a table with partitions or inheritance cannot be migrated"
                raise InputError(f"{self.database.place(change.old_name)}: {cause}")
            known = {one.drop for one in found if one.parent}
            of_table = postgres_dependents.of_table(self.server, change.old_name)
            found += [one for one in of_table if one.drop not in known]
        return found

    def staging(self, name: str, values: Part, source: Part) -> list[Step]:
        return [*super().staging(name, values, source), self.sql("ANALYZE _name", name=name)]

    def with_few_groups(self, steps: list[Step]) -> list[Step]:
        """The planner takes columns as independent, and so would expect too many groups, and sort every row."""
        return ["SET LOCAL enable_sort = off", *steps, "SET LOCAL enable_sort TO DEFAULT"]

    def exact(self, value: exp.Expr, kind: ColumnType) -> list[exp.Expr]:
        if kind.name in _EXACT_TYPES:
            return [value]
        text = self.tree('CAST(_x AS text) COLLATE "C"', x=value)
        if kind.name == "bpchar":  # whose cast drops trailing spaces
            return [text, self.tree("octet_length(_x)", x=value)]
        return [text]

    def as_key(self, value: exp.Expr, kind: ColumnType) -> exp.Expr:
        is_text = type_named(kind.name, self.dialect).family is Family.TEXT
        return collated(value, kind.collation or 'COLLATE "C"') if kind.collation or is_text else value

    def names_in_use(self) -> list[tuple[str, str]]:
        return self.database.rows(_NAMES_IN_USE)

    def can_be_key(self, kind: ColumnType) -> bool:
        return self._accepts(self.sql("SELECT _x ORDER BY 1", x=cast(exp.Null(), kind.name)))

    def unmet_by_reference(self, work: Work, reference: Reference, parent: Work) -> str:
        for own, theirs in zip(reference.columns, reference.to_columns, strict=True):
            x, y = cast(exp.Null(), work.types[own].name), cast(exp.Null(), parent.types[theirs].name)
            if not self._accepts(self.sql("SELECT _x = _y", x=x, y=y)):
                return "types that can be compared"
        return ""

    def _accepts(self, query: str) -> bool:
        """The query is only prepared, as a domain may not allow its null."""
        connection = self.database.connection
        try:
            with connection.transaction():  # a savepoint
                connection.execute(f"PREPARE relsim_trial AS {query}; DEALLOCATE relsim_trial")
        except connection.ProgrammingError:
            return False
        return True

    def changing(self, works: Sequence[Work], kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> list[Step]:
        steps: list[Step] = list(dict.fromkeys(one.drop for one in dropped if one.drop))
        steps += [self.dropping_table(work.change.old_name) for work in works if not work.change.new]
        for work in works:
            if work.change.stays:
                steps += self._altering(work, kept)
            elif work.change.new:
                table, names = work.change.new_name, work.change.new.names
                clauses = ", ".join(map(work.column_clause, names))
                steps.append(f"CREATE TABLE {self.server.qualified(table)} ({clauses})")
                steps.append(self.inserting(table, names, names, work.new_rows))
        steps += [self._adding_key(work, key) for work in works for key in work.keys]
        steps += [self._adding_reference(work, reference) for work in works for reference in work.references]
        filled = [work.change.new_name for work in works if work.new_rows]
        return steps + [self.sql("ANALYZE _table", table=self.table(name)) for name in filled]

    def advancing_counters(self, works: Sequence[Work]) -> list[Step]:
        refilled = [work for work in works if work.change.stays and not work.change.is_projection]
        return [step for work in refilled for step in postgres_counters.advancing(work, self.server, self)]

    def _adding_key(self, work: Work, key: tuple[str, ...]) -> Step:
        if key == work.primary_key:
            kind = "PRIMARY KEY"
        elif self.lets_nulls_repeat or all(map(work.is_required, key)):
            kind = "UNIQUE"
        else:
            kind = "UNIQUE NULLS NOT DISTINCT"
        return self.sql(f"ALTER TABLE _table ADD {kind} (_key)", table=self.table(work.change.new_name), key=key)

    def _adding_reference(self, work: Work, reference: Reference) -> Step:
        template = "ALTER TABLE _table ADD FOREIGN KEY (_own) REFERENCES _parent (_theirs)"
        table, parent = self.table(work.change.new_name), self.table(reference.table)
        return self.sql(template, table=table, own=reference.columns, parent=parent, theirs=reference.to_columns)

    def _altering(self, work: Work, kept: Sequence[Dependent]) -> list[Step]:
        change, alter = work.change, f"ALTER TABLE {self.server.qualified(work.change.old_name)}"
        steps = self.dropping_columns(change) + self.renaming_columns(change)
        steps += [f"{alter} ADD COLUMN {work.column_clause(name, with_not_null=False)}" for name in change.added]
        if not change.is_projection:
            own = [one for one in kept if one.table == change.old_name]
            if rules := [one for one in own if one.kind == "rule"]:
                raise InputError(f"{self.database.place(change.old_name)}: {rules[0]} would rewrite the migration")
            triggers = [one for one in own if one.kind == TRIGGER]
            steps += [f"{alter} DISABLE TRIGGER {quoted(one.name)}" for one in triggers]
            steps += self._matching_rows(work, own)
            steps += [one.create for one in triggers]
        for name in filter(work.is_required, change.added):
            steps.append(f"{alter} ALTER COLUMN {quoted(name)} SET NOT NULL")
        return steps + self.renaming_table(change)

    def _matching_rows(self, work: Work, own: Sequence[Dependent]) -> list[Step]:
        """A row stays if a new one has its values in the columns that stay. The others are deleted or inserted."""
        change, table, new = work.change, self.table(work.change.old_name), work.new_rows
        kept = list(change.kept.values())
        same = self._same_rows(kept)
        unmatched = "DELETE FROM _table AS earlier WHERE NOT EXISTS (SELECT 1 FROM _new AS later WHERE _same)"
        repeated = """
            DELETE FROM _table WHERE ctid IN (SELECT place FROM (
              SELECT ctid AS place, row_number() OVER (PARTITION BY _row) AS number FROM _table AS earlier
            ) AS places WHERE number > 1)"""
        steps: list[Step] = [
            self.sql(unmatched, table=table, new=new, same=same),
            self.sql(repeated, table=table, row=self._row("earlier", kept)),
        ]
        if change.added:
            update = self.tree(
                "UPDATE _table AS earlier SET gap = 1 FROM _new AS later WHERE _same", table=table, new=new, same=same
            )
            update.set("expressions", [column(name).eq(column(name, "later")) for name in change.added])
            steps.append(update.sql(self.dialect))
        generated = {one.name for one in own if one.kind == "generated column"}
        names = [name for name in work.types if f"{change.old_name}.{change.before_renaming(name)}" not in generated]
        template = "SELECT _names FROM _new AS later WHERE NOT EXISTS (SELECT 1 FROM _table AS earlier WHERE _same)"
        missing = self.sql(template, names=names, new=new, table=table, same=self._same_rows(names))
        target = f"{self.server.qualified(change.old_name)} ({quoted_list(names)})"
        return [*steps, f"INSERT INTO {target} OVERRIDING SYSTEM VALUE {missing}"]

    def _row(self, alias: str, names: Sequence[str]) -> exp.Expr:
        """Its text is exact, takes null as equal to itself, and can be hashed, unlike `IS NOT DISTINCT FROM`."""
        return self.tree('CAST(ROW(_values) AS text) COLLATE "C"', values=[column(name, alias) for name in names])

    def _same_rows(self, names: Sequence[str]) -> exp.Expr:
        return exp.EQ(this=self._row("earlier", names), expression=self._row("later", names))

    def failing(self, check: Check) -> list[str]:
        template = "SELECT CAST(_failure || count(*) || ' rows' AS integer) FROM _rows AS found HAVING count(*) > 0"
        return [self.sql(template, failure=exp.Literal.string(f"{check.failure}: "), rows=check.query)]
