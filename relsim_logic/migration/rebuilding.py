"""What SQLite and DuckDB share: both keep a table's definition as text, and can alter only a little of it.

A table that `ALTER` cannot change is staged, dropped, made again under its name from the clauses that stay, and
refilled. It is never renamed out of the way, since foreign keys would follow it.
"""

from __future__ import annotations

from abc import abstractmethod
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from relsim_logic.data.databases import sql
from relsim_logic.data.databases.sql import quoted, quoted_list
from relsim_logic.data.store import Reference
from relsim_logic.language.declarations import Columns
from relsim_logic.migration.backend import Backend, ColumnType, Work
from relsim_logic.migration.definitions import Clause, Definition, definition_of, folded, words_in_brackets
from relsim_logic.migration.dependents import FOREIGN_KEY, FOREIGN_KEY_WITH_ACTION, KEY, Dependent
from relsim_logic.migration.plan import Change
from relsim_logic.migration.steps import Step

_GENERATED = ("GENERATED", "AS")
_ACTIONS = {"cascade", "restrict", "set", "deferred"}


class Rebuilder(Backend):
    @abstractmethod
    def table_statements(self) -> list[tuple[str, str]]:
        """Each table's name, and its `CREATE TABLE`."""

    @cached_property
    def definitions(self) -> dict[str, Definition]:
        statements = [(name, text) for name, text in self.table_statements() if name in self.catalogue.tables]
        return {name: definition_of(text, self.dialect) for name, text in statements}

    def column_type(self, table: str, column: str) -> ColumnType:
        name = next(one.sql_type for one in self.catalogue.tables[table].columns if one.name == column)
        collation, default = (self.definitions[table].of_column(column, kind) for kind in ("COLLATE", "DEFAULT"))
        return ColumnType(name, collation[-1].text if collation else "", default[-1].text if default else "")

    def folded(self, name: str) -> str:
        return folded(name)

    def table_called(self, name: str) -> str:
        return next(iter(sql.as_declared([name], self.catalogue.tables)), name)

    def index(self, name: str, table: str, statement: str) -> Dependent:
        columns = self.columns_among(table, words_in_brackets(statement, self.dialect))
        return Dependent("index", name, table, columns, drop=self.sql("DROP INDEX _name", name=name), create=statement)

    def columns_among(self, table: str, words: set[str]) -> tuple[str, ...]:
        return tuple(name for name in self.columns(table) if folded(name) in words)

    def constraints(self) -> Iterator[Dependent]:
        """One without a name is called after its table and its kind, as in `Invoice.check1`."""
        for table, definition in self.definitions.items():
            numbers: Counter[str] = Counter()
            for clause in definition.clauses:
                if one := self._constraint(table, clause):
                    numbers[one.name] += 1
                    name = clause.name or f"{table}.{one.name}{numbers[one.name]}"
                    yield replace(one, name=name, clause=clause)

    def _constraint(self, table: str, clause: Clause) -> Dependent | None:
        words = [folded(word) for word in clause.words]
        own = (clause.column,) if clause.column else ()
        if clause.kind == "CHECK":
            return Dependent("check", "check", table, self.columns_among(table, set(words[1:])) + own)
        if clause.kind in _GENERATED:
            return Dependent("generated column", "generated", table, self.columns_among(table, set(words[1:])) + own)
        if clause.kind not in ("PRIMARY", "UNIQUE", "FOREIGN", "REFERENCES"):
            return None
        columns = own or sql.as_declared(clause.lists[0], self.columns(table))
        if clause.kind in ("PRIMARY", "UNIQUE"):
            kind = "key with a counter" if "autoincrement" in words else KEY
            return Dependent(kind, "key", table, columns, is_primary=clause.kind == "PRIMARY")
        return self._foreign_key(table, columns, clause)

    def _foreign_key(self, table: str, columns: tuple[str, ...], clause: Clause) -> Dependent:
        words = [folded(word) for word in clause.words]
        at = words.index("references") + 1
        has_schema = words[at + 1 : at + 2] == ["."]
        parent = self.table_called(clause.words[at + 2 if has_schema else at])
        targets: tuple[str, ...] = ()
        if parent in self.catalogue.tables:
            # A constraint of the table lists its own columns first. Without a list, the parent's first key is meant.
            written = clause.lists if clause.column else clause.lists[1:]
            if lists := written or self.catalogue.tables[parent].declared.keys:
                targets = sql.as_declared(lists[0], self.columns(parent))
        kind = FOREIGN_KEY_WITH_ACTION if _ACTIONS & set(words[at + 1 :]) else FOREIGN_KEY
        return Dependent(kind, "foreign", table, columns, parent, targets)

    def unchanged(self, table: str) -> Work:
        """For a table that has to be made again although the rules leave it alone."""
        columns = Columns(table, tuple(self.columns(table)))
        change = Change(columns, columns, {name: name for name in columns.names}, is_projection=True)
        return Work(change, types={name: self.column_type(table, name) for name in columns.names})

    def needs_rebuilding(self, work: Work, dropped: Sequence[Dependent]) -> bool:
        loses_clause = any(one.clause and one.table == work.change.old_name for one in dropped)
        return not work.change.is_projection or loses_clause or bool(work.keys or work.references)

    def creation(self, work: Work, dropped: Sequence[Dependent]) -> str:
        """The table and its columns have their old names, as the clauses that stay use those.

        It is text, since those clauses are the user's own, and stay verbatim.
        """
        change, gone = work.change, {one.clause for one in dropped}
        assert change.new
        definition = self.definitions.get(change.old_name, Definition((), ""))
        clauses = [clause for clause in definition.clauses if clause not in gone]
        columns = {new: " ".join(c.text for c in clauses if c.column == old) for old, new in change.kept.items()}
        order = list(columns)
        for at, name in enumerate(change.new.names):
            if name not in columns:
                place = order.index(change.new.names[at - 1]) + 1 if at else 0  # as the rules have it
                order.insert(place, name)
        parts = [columns.get(name) or work.column_clause(name) for name in order]
        parts += [clause.text for clause in clauses if not clause.column]
        for key in work.keys:
            kind = "PRIMARY KEY" if key == work.primary_key else "UNIQUE"
            parts.append(f"{kind} ({quoted_list(map(change.before_renaming, key))})")
        for reference in work.references:
            own = tuple(map(change.before_renaming, reference.columns))
            parts.append(sql.reference_clause(Reference(own, reference.table, reference.to_columns)))
        name, body = quoted(change.name), ",\n  ".join(parts)
        return f"CREATE TABLE {name} (\n  {body}\n) {definition.options}".rstrip()

    def filled_columns(self, work: Work, dropped: Sequence[Dependent]) -> tuple[list[str], list[str], str]:
        """The columns that a rebuilt table is filled by, the staged columns that fill them, and their table."""
        change, gone = work.change, {one.clause for one in dropped}
        assert change.new
        clauses = self.definitions[change.old_name].clauses if change.old else ()
        generated = {change.kept.get(c.column) for c in clauses if c.kind in _GENERATED and c not in gone}
        new = [name for name in change.new.names if name not in generated]
        old = list(map(change.before_renaming, new))
        return (old, old, work.old_rows) if change.is_projection else (old, new, work.new_rows)

    def renaming(self, change: Change) -> list[Step]:
        return self.renaming_columns(change) + self.renaming_table(change)
