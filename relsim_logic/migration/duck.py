"""Changing the tables of a DuckDB file.

DuckDB can neither alter nor drop a table that others refer to. So its children are made again with it: all are
dropped, children first, and made under their own names, parents first.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from sqlglot import exp

from relsim_logic.base.errors import InputError, listed
from relsim_logic.data.databases.sql import quoted
from relsim_logic.data.store import Reference
from relsim_logic.export.table_types import Family, type_named
from relsim_logic.migration.backend import ColumnType, Work
from relsim_logic.migration.comparing import differences
from relsim_logic.migration.dependents import TRIGGER, Dependent
from relsim_logic.migration.plan import Change
from relsim_logic.migration.rebuilding import Rebuilder
from relsim_logic.migration.steps import Check, Step
from relsim_logic.migration.trees import column
from relsim_logic.migration.views import column_names, read_whole

_OURS = "database_name = current_database()"
_HERE = f"{_OURS} AND schema_name = 'main'"
_EXACT_TYPES = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|BOOLEAN|DATE|TIMESTAMP|UUID|BLOB|DECIMAL\(\d+,\d+\)")
_LISTINGS = {"TABLE": "duckdb_tables", "COLUMN": "duckdb_columns", "INDEX": "duckdb_indexes"}
_MOST_LEVELS = 1000  # each is a statement of its own


class DuckBackend(Rebuilder):
    dialect, text_type = "duckdb", "VARCHAR"

    def table_statements(self) -> list[tuple[str, str]]:
        return self.database.rows(f"SELECT table_name, sql FROM duckdb_tables() WHERE {_HERE}")

    def dependents(self, changes: Sequence[Change]) -> list[Dependent]:
        rows = self.database.rows
        found = [replace(one, follows_renaming=not one.parent) for one in self.constraints()]
        for name, table, text in rows(f"SELECT index_name, table_name, sql FROM duckdb_indexes() WHERE {_HERE}"):
            found.append(replace(self.index(name, table, text.rstrip(";")), follows_renaming=False))
        views = f"SELECT schema_name, view_name, sql FROM duckdb_views() WHERE {_OURS} AND NOT internal"
        for schema, name, text in rows(views):
            drop = self.sql("DROP VIEW _schema._name", schema=schema, name=name)
            whole = read_whole(text, self.catalogue)
            named = column_names(text, self.dialect)
            found.append(Dependent("view", name, code=text, column_names=named, read_whole=whole, drop=drop))
        wanted = "DISTINCT schema_name, function_name, function_type, macro_definition"
        functions = f"SELECT {wanted} FROM duckdb_functions() WHERE function_name = 'duckdb_triggers' OR {_OURS}"
        for schema, name, kind, text in rows(functions):
            if text is None:  # older versions have no triggers
                found += self._triggers()
            else:  # sqlglot lacks DROP MACRO TABLE
                macro = "MACRO TABLE" if kind == "table_macro" else "MACRO"
                drop = f"DROP {macro} IF EXISTS {quoted(schema)}.{quoted(name)}"
                found.append(Dependent("macro", name, code=text, drop=drop))
        return found

    def _triggers(self) -> Iterator[Dependent]:
        query = f"SELECT schema_name, trigger_name, table_name, sql FROM duckdb_triggers() WHERE {_OURS}"
        for schema, name, table, text in self.database.rows(query):
            drop = self.sql("DROP TRIGGER _name ON _schema._table", name=name, schema=schema, table=table)
            yield Dependent(TRIGGER, name, table if schema == "main" else "", code=text, drop=drop, create=text)

    def exact(self, value: exp.Expr, kind: ColumnType) -> list[exp.Expr]:
        if kind.name in ("FLOAT", "DOUBLE"):  # `=` takes -0.0 for 0.0, and printing them all is slow
            return [value, self.tree("signbit(_x)", x=value)]
        if _EXACT_TYPES.fullmatch(kind.name):
            return [value]
        return [self.tree('CAST(_x AS VARCHAR) COLLATE "binary"', x=value)]

    def as_key(self, value: exp.Expr, kind: ColumnType) -> exp.Expr:
        return self.exact(value, kind)[0]  # its keys ignore collations

    def can_be_key(self, kind: ColumnType) -> bool:
        return type_named(kind.name, self.dialect).family is not Family.OPAQUE

    def names_in_use(self) -> list[tuple[str, str]]:
        views = self.database.rows(f"SELECT 'view', view_name FROM duckdb_views() WHERE {_HERE} AND NOT internal")
        return [*(("table", name) for name in self.catalogue.tables), *views]

    def unmet_by_reference(self, work: Work, reference: Reference, parent: Work) -> str:
        own = [work.types[name].name for name in reference.columns]
        theirs = [parent.types[name].name for name in reference.to_columns]
        is_fit = own == theirs and parent is not work and not work.change.is_renamed and not work.change.renamed
        return "" if is_fit else "the same types on both sides, another table, and no new names"

    def remade(self, works: Sequence[Work], kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> set[str]:
        unalterable = [work.change for work in works if not self._can_alter(work, kept, dropped)]
        remade = {change.name for change in unalterable}
        remade |= {one.table for one in dropped if one.clause}
        while children := {one.table for one in (*kept, *dropped) if one.parent in remade} - remade:
            remade |= children
        return remade

    def changing(self, works: Sequence[Work], kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> list[Step]:
        steps: list[Step] = [one.drop for one in dropped if one.drop]
        by_name = {work.change.name: work for work in works}
        remade = self.remade(works, kept, dropped)
        checks: list[Step] = []
        for name in sorted(remade):
            if name not in by_name:
                by_name[name] = self.unchanged(name)
            work = by_name[name]
            if work.change.old and not work.old_rows:
                steps += self.staging_old_rows(work)
                changed = differences(self, work.types, work.old_rows, name)
                checks.append(Check(changed, f"{name} would not be made again as it was"))
        for name, work in by_name.items():
            if name not in remade:
                steps += self.dropping_columns(work.change) + self.renaming(work.change)

        old_links = [(one.table, one.parent) for one in (*kept, *dropped) if one.parent]
        for name in reversed(self._parents_first(remade, old_links)):
            if by_name[name].change.old:
                steps.append(self.dropping_table(name))

        names = {work.change.new_name: name for name, work in by_name.items()}
        new_links = [(one.table, one.parent) for one in kept if one.parent]
        new_links += [(name, names.get(one.table, "")) for name, work in by_name.items() for one in work.references]
        for name in self._parents_first(remade, new_links):
            if by_name[name].change.new:
                steps += self._making(by_name[name], kept, dropped)
        triggers = [one.create for one in kept if one.kind == TRIGGER and one.table in remade]
        return [*steps, *triggers, *checks]

    def _can_alter(self, work: Work, kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> bool:
        change, table = work.change, work.change.old_name
        if not change.stays or self.needs_rebuilding(work, dropped):
            return False
        own = [one for one in (*kept, *dropped) if table in (one.table, one.parent)]
        if not change.is_idle and any(one.parent or one.drop for one in own):
            return False
        # Nor can a column go if a key has a later one.
        places = {name: at for at, name in enumerate(self.columns(table))}
        last = max((places[name] for one in own if one.table == table for name in one.columns), default=-1)
        return all(places[name] > last for name in change.dropped)

    def _parents_first(self, tables: set[str], links: Sequence[tuple[str, str]]) -> list[str]:
        """Each link is a child and its parent."""
        parents = {}
        for name in sorted(tables):
            own = {parent for child, parent in links if child == name and parent != name}
            parents[name] = sorted(own & tables)
        try:
            return list(TopologicalSorter(parents).static_order())
        except CycleError as error:
            cause = f"DuckDB cannot make tables that refer to each other in a circle: {listed(error.args[1])}"
            raise InputError(f"{self.database.name}: {cause}", "leave one `foreign` out of the rules") from None

    def _making(self, work: Work, kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> list[Step]:
        table = work.change.name
        columns, values, source = self.filled_columns(work, dropped)
        steps: list[Step] = [self.creation(work, dropped)]
        if to_itself := [one for one in kept if one.table == one.parent == table]:
            template = """
                INSERT INTO _table (_columns)
                SELECT _values FROM _source AS child WHERE _ready EXCEPT ALL SELECT _columns FROM _table"""
            ready = exp.and_(*map(self._has_parent, to_itself))
            level = self.sql(template, table=table, columns=columns, values=values, source=source, ready=ready)
            steps += [level] * self._levels(table, to_itself)
        else:
            steps.append(self.inserting(table, columns, values, source))
        indexes = [one for one in kept if one.table == table and one.kind == "index"]
        steps += self._commenting("TABLE", work.change.old_name, [work.change.old_name])
        steps += self._commenting("COLUMN", work.change.old_name, work.change.kept)
        steps += self.renaming(work.change)
        steps += [one.create for one in indexes]
        return steps + self._commenting("INDEX", work.change.old_name, [one.name for one in indexes])

    def _levels(self, table: str, to_itself: Sequence[Dependent]) -> int:
        """A row can only refer to one that an earlier statement inserted."""
        joining = "SELECT child.rowid, parent.rowid FROM _table AS child JOIN _table AS parent ON _refers"
        joins = [self.tree(joining, table=table, refers=_refers(one)) for one in to_itself]
        template = f"""
            WITH RECURSIVE relsim_links(child, parent) AS (SELECT * FROM _links), relsim_levels(id, level) AS (
              SELECT parent, 1 FROM relsim_links UNION
              SELECT child, level + 1 FROM relsim_levels JOIN relsim_links ON parent = id WHERE level <= {_MOST_LEVELS}
            ) SELECT max(level) FROM relsim_levels"""
        links = exp.union(*joins) if len(joins) > 1 else joins[0]
        levels: int = self.database.rows(self.sql(template, links=links))[0][0] or 1
        if levels > _MOST_LEVELS:
            cause = f"DuckDB cannot take rows that refer to each other in a circle, or over {_MOST_LEVELS:,} deep"
            raise InputError(f"{self.database.place(table)}: {cause}")
        return levels

    def _commenting(self, kind: str, table: str, names: Collection[str]) -> list[Step]:
        """Give the table, or these of its columns or indexes, the comments that they had."""
        query = f"""
            SELECT {kind.lower()}_name, comment FROM {_LISTINGS[kind]}()
            WHERE {_HERE} AND table_name = ? AND comment IS NOT NULL"""
        subject = "_table._name" if kind == "COLUMN" else "_name"
        steps: list[Step] = []
        for name, comment in self.database.rows(query, table):
            if name in names:
                statement = self.tree(f"COMMENT ON {kind} {subject} IS ''", table=table, name=name)
                statement.set("expression", exp.Literal.string(comment))
                steps.append(statement.sql(self.dialect))
        return steps

    def _has_parent(self, key: Dependent) -> exp.Expr:
        nulls = [self.tree("child._name IS NULL", name=name) for name in key.columns]
        is_there = "EXISTS (SELECT 1 FROM _table AS parent WHERE _refers)"
        return exp.or_(*nulls, self.tree(is_there, table=key.table, refers=_refers(key)))

    def failing(self, check: Check) -> list[str]:
        template = "SELECT CASE WHEN EXISTS (SELECT 1 FROM _rows) THEN error(_failure) END"
        return [self.sql(template, rows=check.query, failure=exp.Literal.string(check.failure))]


def _refers(key: Dependent) -> exp.Expr:
    pairs = zip(key.columns, key.parent_columns, strict=True)
    return exp.and_(*(column(own, "child").eq(column(theirs, "parent")) for own, theirs in pairs))
