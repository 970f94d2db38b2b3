"""Changing the tables of a SQLite file. Foreign keys are off, or dropping a parent would empty its children."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from sqlglot import exp

from relsim_logic.base.errors import InputError
from relsim_logic.export.table_matches import named
from relsim_logic.migration.backend import ColumnType, Work
from relsim_logic.migration.definitions import folded, unquoted, words_in_brackets
from relsim_logic.migration.dependents import TRIGGER, Dependent
from relsim_logic.migration.plan import Change
from relsim_logic.migration.rebuilding import Rebuilder
from relsim_logic.migration.steps import Check, Step
from relsim_logic.migration.trees import collated, column, verbatim
from relsim_logic.migration.views import column_names, trigger_column_names

_ROWID_NAMES = ("rowid", "_rowid_", "oid")
_CONTENT = re.compile(r"""\bcontent\s*=\s*('(?:[^']|'')*'|"(?:[^"]|"")*"|[^,)]+)""", re.IGNORECASE)
_CONFLICT_OR_COLLATION = re.compile(r"\bON\s+CONFLICT\b|\bCOLLATE\b", re.IGNORECASE)
_OLD_ROWID = "relsim rowid"


class SQLiteBackend(Rebuilder):
    dialect, text_type = "sqlite", "TEXT"
    opening = ("PRAGMA foreign_keys = OFF", "BEGIN IMMEDIATE")

    def table_statements(self) -> list[tuple[str, str]]:
        return self.database.rows("SELECT name, sql FROM sqlite_schema WHERE type = 'table'")

    def dependents(self, changes: Sequence[Change]) -> list[Dependent]:
        found = list(self.constraints())
        query = "SELECT type, name, tbl_name, sql FROM sqlite_schema WHERE sql IS NOT NULL ORDER BY rowid"
        for kind, name, owner, text in self.database.rows(query):
            table, drop = self.table_called(owner), self.sql(f"DROP {kind} _name", name=name)
            if kind == "index" and table in self.catalogue.tables:
                found.append(self.index(name, table, text))
            elif kind == "trigger":
                names = trigger_column_names(text)
                found.append(Dependent(TRIGGER, name, table, code=text, column_names=names, drop=drop, create=text))
            elif kind == "view":
                names = column_names(text, self.dialect)
                found.append(Dependent("view", name, code=text, column_names=names, drop=drop))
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
        are_on = self.tree("SELECT foreign_keys FROM pragma_foreign_keys WHERE foreign_keys")
        return [Check(are_on, "PRAGMA foreign_keys is not off", error=InputError), "PRAGMA legacy_alter_table = OFF"]

    def without_affinity(self, value: exp.Expr) -> exp.Expr:
        return verbatim(f"+{value.sql(self.dialect)}")  # not every version of sqlglot keeps a unary plus

    def stored(self, value: exp.Expr, kind: ColumnType) -> exp.Expr:
        return self.without_affinity(value)  # so that a staged value is never converted

    def exact(self, value: exp.Expr, kind: ColumnType) -> list[exp.Expr]:
        sort = "typeof(_x) = 'real'"
        if self._has_atan2:  # nothing else tells -0.0 from 0.0
            sort = "CASE WHEN typeof(_x) <> 'real' THEN 0 WHEN _x <> 0 THEN 1 ELSE atan2(_x, -1) END"
        return [self.tree("_x COLLATE BINARY", x=self.without_affinity(value)), self.tree(sort, x=value)]

    @cached_property
    def _has_atan2(self) -> bool:
        return bool(self.database.rows("SELECT sqlite_compileoption_used('ENABLE_MATH_FUNCTIONS')")[0][0])

    def as_key(self, value: exp.Expr, kind: ColumnType) -> exp.Expr:
        return collated(value, kind.collation or "COLLATE BINARY")

    def names_in_use(self) -> list[tuple[str, str]]:
        return self.database.rows("SELECT type, name FROM sqlite_schema WHERE type <> 'trigger'")

    def snapshot(self, table: str, name: str) -> list[Step]:
        values = [named(self.without_affinity(column(one)), one) for one in self.columns(table)]
        if rowid := self._rowid(table, self.columns(table)):
            values.append(named(exp.column(rowid), _OLD_ROWID))
        return self.staging(name, values, table)

    def _rowid(self, table: str, columns: Iterable[str]) -> str:
        """A name by which the table's rowids can be read, if it has any."""
        taken = set(map(folded, columns))
        if "WITHOUT" in self.definitions[table].options.upper():
            return ""
        return next((name for name in _ROWID_NAMES if name not in taken), "")

    def remade(self, works: Sequence[Work], kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> set[str]:
        return {work.change.name for work in works if self.needs_rebuilding(work, dropped)}

    def changing(self, works: Sequence[Work], kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> list[Step]:
        steps: list[Step] = [one.drop for one in dropped if one.drop]
        steps += [self.dropping_table(work.change.old_name) for work in works if not work.change.new]
        changed = {work.change.old_name for work in works}
        others = dict.fromkeys(one.table for one in dropped if one.clause and one.table not in changed)
        staying = [*(work for work in works if work.change.stays), *map(self.unchanged, others)]
        for work in staying:
            if self.needs_rebuilding(work, dropped):
                steps += self._rebuilding(work, kept, dropped)
            else:
                steps += self.dropping_columns(work.change)
        for work in works:
            if not work.change.old:
                steps.append(self.creation(work, dropped))
                steps.append(self.inserting(work.change.new_name, *self.filled_columns(work, dropped)))
        for work in staying:
            steps += self.renaming(work.change)
        return steps + [check for work in staying for check in self._checking_references(work, kept)]

    def _rebuilding(self, work: Work, kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> list[Step]:
        table, steps = work.change.old_name, []
        if not work.old_rows:
            steps += self.staging_old_rows(work)
        if "STRICT" in self.definitions[table].options.upper():
            work.types |= {name: _strict(work.types[name]) for name in work.change.added}
        if any(one.kind == "virtual table" and one.table == table for one in kept):
            work.primary_key = ()  # a new one could replace the rowids, by which a full-text index finds its rows
        counter = ""
        if any(one.table == table and "counter" in one.kind for one in kept):
            counter = self.temporary("counter")
            own = self.tree("SELECT name, seq FROM sqlite_sequence WHERE name = _name", name=exp.Literal.string(table))
            steps += self.staging(counter, ["name", "seq"], own)
        steps += [self.dropping_table(table), self.creation(work, dropped)]
        if counter:
            steps.append(self.inserting("sqlite_sequence", ["name", "seq"], ["name", "seq"], counter))
        steps += self._refilling(work, dropped)
        return steps + [one.create for one in kept if one.table == table and one.create]

    def _refilling(self, work: Work, dropped: Sequence[Dependent]) -> list[Step]:
        change, table = work.change, work.change.old_name
        columns, values, source = self.filled_columns(work, dropped)
        rowid = self._rowid(table, [*self.columns(table), *change.added])
        if not rowid or not change.kept or self._key_is_rowid(work, dropped):
            return [self.inserting(table, columns, values, source)]
        columns, values = [rowid, *columns], [_OLD_ROWID, *values]
        if change.is_projection:
            return [self.inserting(table, columns, values, source)]
        # A new row takes the rowid of an old one with the same values in the columns that stay.
        template = """
            INSERT INTO _table (_columns) SELECT _values FROM (
              SELECT later.*, CASE WHEN row_number() OVER (PARTITION BY _group) = 1
                THEN (SELECT min(_rowid) FROM _old AS earlier WHERE _same) END AS _rowid
              FROM _new AS later
            ) ORDER BY 1 NULLS LAST"""
        same = [self.tree("earlier._old IS later._new", old=old, new=new) for old, new in change.kept.items()]
        group = [column(new, "later") for new in change.kept.values()]
        old_rows = work.old_rows
        index = self.tree("CREATE INDEX _index ON _old (gap)", index=f"{old_rows}_index", old=old_rows)
        index.this.args["params"].set("columns", list(map(column, change.kept)))
        filling = self.sql(
            template, table=table, columns=columns, values=values, group=group, rowid=_OLD_ROWID, old=old_rows,
            same=exp.and_(*same), new=source,
        )  # fmt: skip
        return [index.sql(self.dialect), filling]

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
        template = "SELECT rowid, parent FROM pragma_foreign_key_check(_table) LIMIT -1 OFFSET _before"
        broken = self.tree(template, table=exp.Literal.string(change.new_name), before=exp.Literal.number(before))
        yield Check(broken, f"rows of {change.new_name} would break its foreign keys")

    def failing(self, check: Check) -> list[str]:
        making = "CREATE TEMPORARY TABLE relsim_check (found CONSTRAINT _failure CHECK (NOT found))"
        return [
            self.sql(making, failure=check.failure),
            self.sql("INSERT INTO temp.relsim_check SELECT EXISTS (SELECT 1 FROM _rows)", rows=check.query),
            "DROP TABLE temp.relsim_check",
        ]


def _strict(kind: ColumnType) -> ColumnType:
    """A strict table knows only these types."""
    return kind if kind.name.upper() in ("INT", "INTEGER", "REAL", "TEXT", "BLOB") else replace(kind, name="ANY")
