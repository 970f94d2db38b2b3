"""Changing the tables of a SQLite file. Foreign keys are off, or dropping a parent would empty its children."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

from relsim_logic.base.errors import InputError
from relsim_logic.data.databases.sql import quoted
from relsim_logic.migration.backend import ColumnType, Work, literal
from relsim_logic.migration.definitions import folded, unquoted, words_in_brackets
from relsim_logic.migration.dependents import TRIGGER, Dependent
from relsim_logic.migration.plan import Change
from relsim_logic.migration.rebuilding import Rebuilder
from relsim_logic.migration.steps import Check, Step
from relsim_logic.migration.views import column_names

_ROWID_NAMES = ("rowid", "_rowid_", "oid")
_CONTENT = re.compile(r"""\bcontent\s*=\s*('(?:[^']|'')*'|"(?:[^"]|"")*"|[^,)]+)""", re.IGNORECASE)
_CONFLICT_OR_COLLATION = re.compile(r"\bON\s+CONFLICT\b|\bCOLLATE\b", re.IGNORECASE)
_OLD_ROWID = quoted("relsim rowid")


class SQLiteBackend(Rebuilder):
    dialect, text_type = "sqlite", "TEXT"
    opening = ("PRAGMA foreign_keys = OFF", "BEGIN IMMEDIATE")

    def table_statements(self) -> list[tuple[str, str]]:
        return self.database.rows("SELECT name, sql FROM sqlite_schema WHERE type = 'table'")

    def dependents(self, changes: Sequence[Change]) -> list[Dependent]:
        found = list(self.constraints())
        query = "SELECT type, name, tbl_name, sql FROM sqlite_schema WHERE sql IS NOT NULL ORDER BY rowid"
        for kind, name, owner, text in self.database.rows(query):
            table, drop = self.table_called(owner), f"DROP {kind.upper()} {quoted(name)}"
            if kind == "index" and table in self.catalogue.tables:
                found.append(self.index(name, table, text))
            elif kind == "trigger":
                found.append(Dependent(TRIGGER, name, table, code=text, drop=drop, create=text))
            elif kind == "view":
                named = column_names(text, self.dialect)
                found.append(Dependent("view", name, code=text, column_names=named, drop=drop))
            elif text.upper().startswith("CREATE VIRTUAL") and (content := _CONTENT.search(text)):
                table = self.table_called(unquoted(content[1].strip()))
                words = words_in_brackets(text, self.dialect) | set(re.findall(r"\w+", folded(text)))
                columns = self.columns_among(table, words) if table in self.catalogue.tables else ()
                found.append(Dependent("virtual table", name, table, columns, drop=drop, follows_renaming=False))
        return found

    def options_left_behind(self, change: Change) -> list[str]:
        definition = self.definitions[change.old_name]
        options = [] if change.stays else [option.strip() for option in definition.options.split(",")]
        dropped = set(map(folded, change.dropped))
        for clause in definition.clauses:
            if clause.kind in ("NOT", "PRIMARY", "UNIQUE"):
                columns = (clause.column,) if clause.column else clause.lists[0]
                if dropped & set(map(folded, columns)) and _CONFLICT_OR_COLLATION.search(clause.text):
                    options.append(f"`{clause.text}`")
        return list(filter(None, options))

    def preparing(self) -> list[Step]:
        are_on = "SELECT foreign_keys FROM pragma_foreign_keys WHERE foreign_keys"
        return [Check(are_on, "PRAGMA foreign_keys is not off", error=InputError), "PRAGMA legacy_alter_table = OFF"]

    def stored(self, value: str, kind: ColumnType) -> str:
        return f"+{value}"  # which has no affinity, so that a staged value is never converted

    def exact(self, value: str, kind: ColumnType) -> list[str]:
        return [f"+{value} COLLATE BINARY", f"typeof({value}) = 'real'"]

    def snapshot(self, table: str, name: str) -> list[Step]:
        values = [f"+{quoted(column)} AS {quoted(column)}" for column in self.columns(table)]
        if rowid := self._rowid(table, self.columns(table)):
            values.append(f"{rowid} AS {_OLD_ROWID}")
        return self.staging(name, values, quoted(table))

    def _rowid(self, table: str, columns: Iterable[str]) -> str:
        """A name by which the table's rowids can be read, if it has any."""
        taken = set(map(folded, columns))
        if "WITHOUT" in self.definitions[table].options.upper():
            return ""
        return next((name for name in _ROWID_NAMES if name not in taken), "")

    def changing(self, works: Sequence[Work], kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> list[Step]:
        steps: list[Step] = [one.drop for one in dropped if one.drop]
        steps += [f"DROP TABLE {quoted(work.change.old_name)}" for work in works if not work.change.new]
        named = {work.change.old_name for work in works}
        others = dict.fromkeys(one.table for one in dropped if one.clause and one.table not in named)
        staying = [*(work for work in works if work.change.stays), *map(self.unchanged, others)]
        for work in staying:
            if self.needs_rebuilding(work, dropped):
                steps += self._rebuilding(work, kept, dropped)
            else:
                steps += self.dropping_columns(work.change)
        for work in works:
            if not work.change.old:
                columns, values, source = self.filled_columns(work, dropped)
                steps.append(self.creation(work, dropped))
                steps.append(f"INSERT INTO {quoted(work.change.new_name)} ({columns}) SELECT {values} FROM {source}")
        for work in staying:
            steps += self.renaming(work.change)
        return steps + [check for work in staying for check in self._checking_references(work, kept)]

    def _rebuilding(self, work: Work, kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> list[Step]:
        table, steps = work.change.old_name, []
        if not work.old_rows:
            work.old_rows = self.temporary("old")
            steps += self.snapshot(table, work.old_rows)
        if "STRICT" in self.definitions[table].options.upper():
            work.types |= {name: _strict(work.types[name]) for name in work.change.added}
        if any(one.kind == "virtual table" and one.table == table for one in kept):
            work.primary_key = ()  # a new one could replace the rowids, by which a full-text index finds its rows
        counter = ""
        if any(one.table == table and "counter" in one.kind for one in kept):
            counter = self.temporary("counter")
            steps += self.staging(counter, ["name", "seq"], f"sqlite_sequence WHERE name = {literal(table)}")
        steps += [f"DROP TABLE {quoted(table)}", self.creation(work, dropped)]
        if counter:
            steps.append(f"INSERT INTO sqlite_sequence (name, seq) SELECT name, seq FROM {counter}")
        steps += self._refilling(work, dropped)
        return steps + [one.create for one in kept if one.table == table and one.create]

    def _refilling(self, work: Work, dropped: Sequence[Dependent]) -> list[Step]:
        change, table = work.change, quoted(work.change.old_name)
        columns, values, source = self.filled_columns(work, dropped)
        rowid = self._rowid(change.old_name, [*self.columns(change.old_name), *change.added])
        if not rowid or not change.kept or self._key_is_rowid(work, dropped):
            return [f"INSERT INTO {table} ({columns}) SELECT {values} FROM {source}"]
        insert = f"INSERT INTO {table} ({rowid}, {columns}) SELECT {_OLD_ROWID}, {values} FROM"
        if change.is_projection:
            return [f"{insert} {source}"]
        # A new row takes the rowid of an old one with the same values in the columns that stay.
        index = quoted(work.old_rows.strip('"') + "_index")
        same = " AND ".join(f"earlier.{quoted(old)} IS later.{quoted(new)}" for old, new in change.kept.items())
        group = ", ".join(f"later.{quoted(new)}" for new in change.kept.values())
        earlier = f"SELECT min({_OLD_ROWID}) FROM {work.old_rows} AS earlier WHERE {same}"
        number = f"CASE WHEN row_number() OVER (PARTITION BY {group}) = 1 THEN ({earlier}) END AS {_OLD_ROWID}"
        return [
            f"CREATE INDEX {index} ON {work.old_rows} ({', '.join(map(quoted, change.kept))})",
            f"{insert} (SELECT later.*, {number} FROM {source} AS later) ORDER BY 1 NULLS LAST",
        ]

    def _key_is_rowid(self, work: Work, dropped: Sequence[Dependent]) -> bool:
        table = work.change.old_name
        if work.primary_key:
            return [work.types[name].name.upper() for name in work.primary_key] == ["INTEGER"]
        if any(one.is_primary and one.table == table for one in dropped):
            return False
        has_key = self.database.rows("SELECT 1 FROM pragma_table_xinfo(?) WHERE pk", table)
        return bool(has_key) and not self.database.rows("SELECT 1 FROM pragma_index_list(?) WHERE origin = 'pk'", table)

    def _checking_references(self, work: Work, kept: Sequence[Dependent]) -> Iterable[Check]:
        """Rows that come into a table obey its foreign keys, as the rules may not know of those."""
        change = work.change
        if change.is_projection or not any(one.table == change.old_name and one.parent for one in kept):
            return
        ((before,),) = self.database.rows("SELECT count(*) FROM pragma_foreign_key_check(?)", change.old_name)
        broken = f"SELECT rowid, parent FROM pragma_foreign_key_check({literal(change.new_name)})"
        yield Check(f"{broken} LIMIT -1 OFFSET {before}", f"rows of {change.new_name} would break its foreign keys")

    def failing(self, check: Check) -> list[str]:
        return [
            f"CREATE TEMPORARY TABLE relsim_check (found CONSTRAINT {quoted(check.failure)} CHECK (NOT found))",
            f"INSERT INTO temp.relsim_check SELECT EXISTS ({check.query})",
            "DROP TABLE temp.relsim_check",
        ]


def _strict(kind: ColumnType) -> ColumnType:
    """A strict table knows only these types."""
    return kind if kind.name.upper() in ("INT", "INTEGER", "REAL", "TEXT", "BLOB") else replace(kind, name="ANY")
