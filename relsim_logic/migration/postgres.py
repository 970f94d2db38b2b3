"""Changing the tables of a PostgreSQL database, always by `ALTER`, as a copy would lose what belongs to them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from relsim_logic.base.errors import InputError
from relsim_logic.data.databases.postgres import LONGEST_NAME, NULLS_NOT_DISTINCT_SINCE, SETTINGS, PostgreSQL
from relsim_logic.data.databases.sql import quoted, quoted_list
from relsim_logic.migration import postgres_dependents
from relsim_logic.migration.backend import Backend, ColumnType, Work, literal
from relsim_logic.migration.dependents import TRIGGER, Dependent
from relsim_logic.migration.plan import Change
from relsim_logic.migration.steps import Check, Step

_LOCK_TIMEOUT = (
    "SELECT set_config('lock_timeout', '10s', true) WHERE current_setting('lock_timeout') = '0'"  # unless one is set
)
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
_EXACT_TYPES = ("smallint", "integer", "bigint", "boolean", "date", "uuid", "bytea")


class PostgresBackend(Backend):
    dialect, text_type = "postgres", "text"
    opening = ("BEGIN ISOLATION LEVEL READ COMMITTED",)

    def __init__(self, database: PostgreSQL, tables: Sequence[str], locks: bool) -> None:
        """The lock comes before the catalogue is read, and is the strongest at once, as a later one could deadlock."""
        self.server, self.schema = database, database.schema
        self.lets_nulls_repeat = database.connection.info.server_version < NULLS_NOT_DISTINCT_SINCE
        present = [name for name in map(self.table, tables) if database.rows("SELECT to_regclass(%s)", name)[0][0]]
        self._locking = [_LOCK_TIMEOUT, *(f"LOCK TABLE {name} IN ACCESS EXCLUSIVE MODE" for name in sorted(present))]
        for statement in self._locking if locks else ():
            database.connection.execute(statement)
        super().__init__(database)

    def preparing(self) -> list[Step]:
        settings = [*map(str.strip, SETTINGS.split(";")), "SET LOCAL standard_conforming_strings = on"]
        return [*settings, *self._locking, "SET CONSTRAINTS ALL IMMEDIATE"]

    def column_type(self, table: str, column: str) -> ColumnType:
        return ColumnType(*self.database.rows(_COLUMN, self.table(table), column)[0])

    def dependents(self, changes: Sequence[Change]) -> list[Dependent]:
        found = [*postgres_dependents.with_code(self.server), *postgres_dependents.views_of_views(self.server)]
        for change in changes:
            for name in (change.new_name, *change.added, *change.renamed.values()):
                if len(name.encode()) > LONGEST_NAME:
                    raise InputError(f"{self.database.name}: PostgreSQL would cut {name} to {LONGEST_NAME} bytes")
            if not change.old:
                continue
            if self.database.rows(_IN_HIERARCHY, self.table(change.old_name)):
                cause = "a table with partitions or inheritance cannot be migrated"
                raise InputError(f"{self.database.place(change.old_name)}: {cause}")
            known = {one.drop for one in found if one.parent}
            found += [
                one for one in postgres_dependents.of_table(self.server, change.old_name) if one.drop not in known
            ]
        return found

    def staging(self, name: str, values: Iterable[str], source: str) -> list[Step]:
        return [*super().staging(name, values, source), f"ANALYZE {name}"]

    def exact(self, value: str, kind: ColumnType) -> list[str]:
        if kind.name in _EXACT_TYPES:
            return [value]
        if kind.name == "bpchar":  # whose cast drops trailing spaces
            return [f'CAST({value} AS text) COLLATE "C"', f"octet_length({value})"]
        return [f'CAST({value} AS text) COLLATE "C"']

    def changing(self, works: Sequence[Work], kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> list[Step]:
        steps: list[Step] = list(dict.fromkeys(one.drop for one in dropped if one.drop))
        steps += [f"DROP TABLE {self.table(work.change.old_name)}" for work in works if not work.change.new]
        for work in works:
            if work.change.stays:
                steps += self._altering(work, kept)
            elif work.change.new:
                table, names = self.table(work.change.new_name), work.change.new.names
                steps.append(f"CREATE TABLE {table} ({', '.join(map(work.column_clause, names))})")
                steps.append(f"INSERT INTO {table} SELECT {quoted_list(names)} FROM {work.new_rows}")
        for work in works:
            steps += [f"ALTER TABLE {self.table(work.change.new_name)} ADD {self._key(work, key)}" for key in work.keys]
        for work in works:
            for one in work.references:
                target = f"{self.table(one.table)} ({quoted_list(one.to_columns)})"
                clause = f"FOREIGN KEY ({quoted_list(one.columns)}) REFERENCES {target}"
                steps.append(f"ALTER TABLE {self.table(work.change.new_name)} ADD {clause}")
        filled = [work.change.new_name for work in works if work.new_rows]
        return steps + [f"ANALYZE {self.table(name)}" for name in filled]

    def _key(self, work: Work, key: tuple[str, ...]) -> str:
        if key == work.primary_key:
            return f"PRIMARY KEY ({quoted_list(key)})"
        counts_nulls = not self.lets_nulls_repeat and not all(map(work.is_required, key))
        return f"UNIQUE {'NULLS NOT DISTINCT ' if counts_nulls else ''}({quoted_list(key)})"

    def _altering(self, work: Work, kept: Sequence[Dependent]) -> list[Step]:
        change, alter = work.change, f"ALTER TABLE {self.table(work.change.old_name)}"
        steps: list[Step] = [f"{alter} DROP COLUMN {quoted(name)}" for name in change.dropped]
        steps += [f"{alter} RENAME COLUMN {quoted(old)} TO {quoted(new)}" for old, new in change.renamed.items()]
        steps += [f"{alter} ADD COLUMN {work.column_clause(name, with_not_null=False)}" for name in change.added]
        if not change.is_projection:
            own = [one for one in kept if one.table == change.old_name]
            if rules := [one for one in own if one.kind == "rule"]:
                raise InputError(f"{self.database.place(change.old_name)}: {rules[0]} would rewrite the migration")
            triggers = [one for one in own if one.kind == TRIGGER]
            steps += [f"{alter} DISABLE TRIGGER {quoted(one.name)}" for one in triggers]
            steps += self._matching_rows(work, own)
            steps += [one.create for one in triggers]
        steps += [
            f"{alter} ALTER COLUMN {quoted(name)} SET NOT NULL" for name in change.added if work.is_required(name)
        ]
        return steps + ([f"{alter} RENAME TO {quoted(change.new_name)}"] if change.is_renamed else [])

    def _matching_rows(self, work: Work, own: Sequence[Dependent]) -> list[Step]:
        """A row stays if a new one has its values in the columns that stay. The others are deleted or inserted."""
        change, table, new = work.change, self.table(work.change.old_name), work.new_rows
        kept = list(change.kept.values())
        same = f"{_row('earlier', kept)} = {_row('later', kept)}"
        places = f"SELECT ctid AS place, row_number() OVER (PARTITION BY {_row('earlier', kept)}) FROM {table} earlier"
        steps: list[Step] = [
            f"DELETE FROM {table} AS earlier WHERE NOT EXISTS (SELECT FROM {new} AS later WHERE {same})",
            f"DELETE FROM {table} WHERE ctid IN (SELECT place FROM ({places}) AS places WHERE row_number > 1)",
        ]
        if change.added:
            values = ", ".join(f"{quoted(name)} = later.{quoted(name)}" for name in change.added)
            steps.append(f"UPDATE {table} AS earlier SET {values} FROM {new} AS later WHERE {same}")
        generated = {one.name for one in own if one.kind == "generated column"}
        names = [name for name in work.types if f"{change.old_name}.{change.before_renaming(name)}" not in generated]
        is_there = f"SELECT FROM {table} AS earlier WHERE {_row('earlier', names)} = {_row('later', names)}"
        missing = f"SELECT {quoted_list(names)} FROM {new} AS later WHERE NOT EXISTS ({is_there})"
        return [*steps, f"INSERT INTO {table} ({quoted_list(names)}) OVERRIDING SYSTEM VALUE {missing}"]

    def failing(self, check: Check) -> list[str]:
        message = f"{literal(check.failure + ': ')} || count(*) || ' rows'"
        return [f"SELECT CAST({message} AS integer) FROM ({check.query}) AS found HAVING count(*) > 0"]


def _row(alias: str, columns: Sequence[str]) -> str:
    """Its text is exact, takes null as equal to itself, and can be hashed, unlike `IS NOT DISTINCT FROM`."""
    values = ", ".join(f"{alias}.{quoted(name)}" for name in columns)
    return f'CAST(ROW({values}) AS text) COLLATE "C"'
