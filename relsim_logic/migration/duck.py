"""Changing the tables of a DuckDB file.

DuckDB can neither alter nor drop a table that others refer to. So its children are made again with it: all are
dropped, children first, and made under their own names, parents first.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from graphlib import CycleError, TopologicalSorter

from relsim_logic.base.errors import InputError, listed
from relsim_logic.data.databases.sql import quoted
from relsim_logic.data.store import Reference
from relsim_logic.migration.backend import ColumnType, Work, literal
from relsim_logic.migration.comparing import differences
from relsim_logic.migration.dependents import TRIGGER, Dependent
from relsim_logic.migration.plan import Change
from relsim_logic.migration.rebuilding import Rebuilder
from relsim_logic.migration.steps import Check, Step
from relsim_logic.migration.views import column_names, read_whole

_OURS = "database_name = current_database()"
_HERE = f"{_OURS} AND schema_name = 'main'"
_EXACT_TYPES = re.compile(r"U?(TINY|SMALL|BIG|HUGE)INT|U?INTEGER|BOOLEAN|DATE|TIMESTAMP|UUID|BLOB|DECIMAL\(\d+,\d+\)")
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
            drop, whole = f"DROP VIEW {quoted(schema)}.{quoted(name)}", read_whole(text, self.catalogue)
            named = column_names(text, self.dialect)
            found.append(Dependent("view", name, code=text, column_names=named, read_whole=whole, drop=drop))
        wanted = "DISTINCT schema_name, function_name, function_type, macro_definition"
        functions = f"SELECT {wanted} FROM duckdb_functions() WHERE function_name = 'duckdb_triggers' OR {_OURS}"
        for schema, name, kind, text in rows(functions):
            if text is None:  # older versions have no triggers
                found += self._triggers()
            else:
                drop = (
                    f"DROP MACRO {'TABLE ' if kind == 'table_macro' else ''}IF EXISTS {quoted(schema)}.{quoted(name)}"
                )
                found.append(Dependent("macro", name, code=text, drop=drop))
        return found

    def _triggers(self) -> Iterator[Dependent]:
        query = f"SELECT schema_name, trigger_name, table_name, sql FROM duckdb_triggers() WHERE {_OURS}"
        for schema, name, table, text in self.database.rows(query):
            drop = f"DROP TRIGGER {quoted(name)} ON {quoted(schema)}.{quoted(table)}"
            yield Dependent(TRIGGER, name, table if schema == "main" else "", code=text, drop=drop, create=text)

    def exact(self, value: str, kind: ColumnType) -> list[str]:
        if kind.name in ("FLOAT", "DOUBLE"):  # `=` takes -0.0 for 0.0, and printing them all is slow
            return [value, f"signbit({value})"]
        return [value if _EXACT_TYPES.fullmatch(kind.name) else f'CAST({value} AS VARCHAR) COLLATE "binary"']

    def can_refer(self, work: Work, reference: Reference, parent: Work) -> bool:
        own = [work.types[name].name for name in reference.columns]
        theirs = [parent.types[name].name for name in reference.to_columns]
        return own == theirs and parent is not work and not work.change.is_renamed and not work.change.renamed

    def changing(self, works: Sequence[Work], kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> list[Step]:
        steps: list[Step] = [one.drop for one in dropped if one.drop]
        links = [(one.table, one.parent) for one in (*kept, *dropped) if one.parent]
        by_name = {work.change.old_name or work.change.new_name: work for work in works}
        remade = {name for name, work in by_name.items() if not self._can_alter(work, kept, dropped)}
        remade |= {one.table for one in dropped if one.clause}
        while children := {child for child, parent in links if parent in remade} - remade:
            remade |= children
        checks: list[Step] = []
        for name in sorted(remade):
            work = by_name[name] = by_name.get(name) or self.unchanged(name)
            if work.change.old and not work.old_rows:
                work.old_rows = self.temporary("old")
                steps += self.snapshot(name, work.old_rows)
                changed = differences(self, work.types, work.old_rows, quoted(name))
                checks.append(Check(changed, f"{name} would not be made again as it was"))
        for name, work in by_name.items():
            if name not in remade:
                steps += self.dropping_columns(work.change) + self.renaming(work.change)
        for name in reversed(self._parents_first(remade, links)):
            if by_name[name].change.old:
                steps.append(f"DROP TABLE {quoted(name)}")
        names = {work.change.new_name: name for name, work in by_name.items()}
        links = [(one.table, one.parent) for one in kept if one.parent]
        links += [(name, names.get(one.table, "")) for name, work in by_name.items() for one in work.references]
        for name in self._parents_first(remade, links):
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
        parents = {name: sorted(tables & {p for child, p in links if child == name != p}) for name in sorted(tables)}
        try:
            return list(TopologicalSorter(parents).static_order())
        except CycleError as error:
            cause = f"DuckDB cannot make tables that refer to each other in a circle: {listed(error.args[1])}"
            raise InputError(f"{self.database.name}: {cause}", "leave one `foreign` out of the rules") from None

    def _making(self, work: Work, kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> list[Step]:
        table = work.change.old_name or work.change.new_name
        columns, values, source = self.filled_columns(work, dropped)
        steps: list[Step] = [self.creation(work, dropped)]
        insert = f"INSERT INTO {quoted(table)} ({columns}) SELECT {values} FROM {source} AS child"
        if to_itself := [one for one in kept if one.table == one.parent == table]:
            ready = " AND ".join(_has_parent(one) for one in to_itself)
            level = f"{insert} WHERE {ready} EXCEPT ALL SELECT {columns} FROM {quoted(table)}"
            steps += [level] * self._levels(table, to_itself)
        else:
            steps.append(insert)
        indexes = [one for one in kept if one.table == table and one.kind == "index"]
        steps += self._commenting(work.change, {one.name for one in indexes}, "TABLE", "COLUMN")
        steps += self.renaming(work.change)
        steps += [one.create for one in indexes]
        return steps + self._commenting(work.change, {one.name for one in indexes}, "INDEX")

    def _levels(self, table: str, to_itself: Sequence[Dependent]) -> int:
        """A row can only refer to one that an earlier statement inserted."""
        joins = " UNION ".join(
            f"SELECT child.rowid, parent.rowid FROM {quoted(table)} child JOIN {quoted(table)} parent ON {_refers(one)}"
            for one in to_itself
        )
        ((levels,),) = self.database.rows(
            f"WITH RECURSIVE relsim_links(child, parent) AS ({joins}), relsim_levels(id, level) AS ("
            " SELECT parent, 1 FROM relsim_links UNION SELECT child, level + 1 FROM relsim_levels"
            f" JOIN relsim_links ON parent = id WHERE level <= {_MOST_LEVELS}) SELECT max(level) FROM relsim_levels"
        )
        if (levels or 1) > _MOST_LEVELS:
            cause = f"DuckDB cannot take rows that refer to each other in a circle, or over {_MOST_LEVELS:,} deep"
            raise InputError(f"{self.database.place(table)}: {cause}")
        return levels or 1

    def _commenting(self, change: Change, indexes: set[str], *kinds: str) -> list[Step]:
        table, steps = change.old_name, list[Step]()
        for kind in kinds:
            function = {"TABLE": "duckdb_tables", "COLUMN": "duckdb_columns", "INDEX": "duckdb_indexes"}[kind]
            query = f"SELECT {kind.lower()}_name, comment FROM {function}() WHERE {_HERE} AND table_name = ?"
            for name, comment in self.database.rows(f"{query} AND comment IS NOT NULL", table):
                if name in {"TABLE": [table], "COLUMN": list(change.kept), "INDEX": list(indexes)}[kind]:
                    owner = f"{quoted(table)}." if kind == "COLUMN" else ""
                    steps.append(f"COMMENT ON {kind} {owner}{quoted(name)} IS {literal(comment)}")
        return steps

    def failing(self, check: Check) -> list[str]:
        return [f"SELECT CASE WHEN EXISTS ({check.query}) THEN error({literal(check.failure)}) END"]


def _refers(key: Dependent) -> str:
    pairs = zip(key.columns, key.parent_columns, strict=True)
    return " AND ".join(f"child.{quoted(own)} = parent.{quoted(theirs)}" for own, theirs in pairs)


def _has_parent(key: Dependent) -> str:
    nulls = " OR ".join(f"child.{quoted(name)} IS NULL" for name in key.columns)
    return f"({nulls} OR EXISTS (SELECT 1 FROM {quoted(key.table)} AS parent WHERE {_refers(key)}))"
