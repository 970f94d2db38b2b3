"""What a migration needs of each kind of database."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

from sqlglot import exp

from relsim_logic.data.databases.database import Database
from relsim_logic.data.databases.sql import quoted
from relsim_logic.data.store import Reference
from relsim_logic.export.table_matches import name_of
from relsim_logic.migration import trees
from relsim_logic.migration.dependents import Dependent
from relsim_logic.migration.plan import Change
from relsim_logic.migration.steps import Check, Step


@dataclass(frozen=True)
class ColumnType:
    """What a column takes along when it moves. `collation` and `default` are whole clauses."""

    name: str
    collation: str = ""
    default: str = ""


@dataclass
class Work:
    """A change, with what the database needs to know to make it. Columns have their new names."""

    change: Change
    old_rows: str = ""  # the temporary table that has the rows as they were
    new_rows: str = ""  # and the one that has them as they will be, unless the change is a projection
    types: dict[str, ColumnType] = field(default_factory=dict)
    keys: list[tuple[str, ...]] = field(default_factory=list)  # to be added, as are the references
    primary_key: tuple[str, ...] = ()
    references: list[Reference] = field(default_factory=list)

    def is_required(self, column: str) -> bool:
        return self.change.new is not None and column in self.change.new.required

    def column_clause(self, column: str, with_not_null: bool = True) -> str:
        """It is text, as the catalogue's type, collation and default have to stay verbatim."""
        kind = self.types[column]
        parts = [quoted(column), kind.name, kind.collation, kind.default]
        if with_not_null and self.is_required(column):
            parts.append("NOT NULL")
        return " ".join(part for part in parts if part)


class Backend(ABC):
    dialect: ClassVar[str]
    text_type: ClassVar[str]
    schema: str | None = None
    opening: ClassVar[tuple[str, ...]] = ("BEGIN",)
    lets_nulls_repeat = True
    system_columns: ClassVar[tuple[str, ...]] = ()

    def __init__(self, database: Database) -> None:
        self.database = database
        self.catalogue = database.catalogue()
        self._temporary_names: list[str] = []

    def tree(self, template: str, **parts: trees.Part) -> exp.Expr:
        return trees.tree(template, self.dialect, **parts)

    def sql(self, template: str, **parts: trees.Part) -> str:
        return self.tree(template, **parts).sql(self.dialect, copy=False)

    def table(self, name: str) -> exp.Table:
        return exp.Table(this=name_of(name), db=name_of(self.schema) if self.schema else None)

    def temporary(self, purpose: str) -> str:
        """The name for a temporary table, which is dropped at the end."""
        name = f"relsim_{purpose}_{len(self._temporary_names) + 1}"
        while name in map(str.lower, self.catalogue.tables):
            name += "_"
        self._temporary_names.append(name)
        return name

    def cleaning_up(self) -> list[Step]:
        return [self.sql("DROP TABLE _name", name=name) for name in self._temporary_names]

    def columns(self, table: str) -> list[str]:
        return [column.name for column in self.catalogue.tables[table].columns]

    def staging(self, name: str, values: trees.Part, source: trees.Part) -> list[Step]:
        template = "CREATE TEMPORARY TABLE _name AS SELECT _values FROM _source AS staged"
        return [self.sql(template, name=name, values=values, source=source)]

    def snapshot(self, table: str, name: str) -> list[Step]:
        return self.staging(name, self.columns(table), self.table(table))

    def staging_old_rows(self, work: Work) -> list[Step]:
        """Stage the table's rows as they are, and note in `work` where."""
        work.old_rows = self.temporary("old")
        return self.snapshot(work.change.old_name, work.old_rows)

    def inserting(self, table: str, columns: Sequence[str], values: trees.Part, source: trees.Part) -> Step:
        template = "INSERT INTO _table (_columns) SELECT _values FROM _source"
        return self.sql(template, table=self.table(table), columns=columns, values=values, source=source)

    def dropping_table(self, table: str) -> Step:
        return self.sql("DROP TABLE _table", table=self.table(table))

    def dropping_columns(self, change: Change) -> list[Step]:
        template = "ALTER TABLE _table DROP COLUMN _name"
        return [self.sql(template, table=self.table(change.old_name), name=name) for name in change.dropped]

    def renaming_columns(self, change: Change) -> list[Step]:
        template = "ALTER TABLE _table RENAME COLUMN _old TO _new"
        return [
            self.sql(template, table=self.table(change.old_name), old=old, new=new)
            for old, new in change.renamed.items()
        ]

    def renaming_table(self, change: Change) -> list[Step]:
        if not change.is_renamed:
            return []
        return [self.sql("ALTER TABLE _table RENAME TO _new", table=self.table(change.old_name), new=change.new_name)]

    def stored(self, value: exp.Expr, kind: ColumnType) -> exp.Expr:
        """The value as a column of this type will hold it."""
        return trees.cast(value, kind.name)

    def without_affinity(self, value: exp.Expr) -> exp.Expr:
        return value

    def preparing(self) -> list[Step]:
        return []

    def advancing_counters(self, works: Sequence[Work]) -> list[Step]:
        """These come after every check, as a rollback does not take a counter back."""
        return []

    def with_few_groups(self, steps: list[Step]) -> list[Step]:
        """For steps that gather many rows into what are likely few groups."""
        return steps

    def remade(self, works: Sequence[Work], kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> set[str]:
        """The tables that `ALTER` cannot change, by their old names if they have any."""
        return set()

    def options_left_behind(self, change: Change) -> list[str]:
        """Those of a table or a column that goes, which neither the rules nor another column remember."""
        return []

    def unmet_by_reference(self, work: Work, reference: Reference, parent: Work) -> str:
        """What this database needs of a foreign key, if this one falls short."""
        return ""

    def can_be_key(self, kind: ColumnType) -> bool:
        return True

    def folded(self, name: str) -> str:
        """The same for names that the database takes as one."""
        return name

    @abstractmethod
    def names_in_use(self) -> list[tuple[str, str]]:
        """The kind and the name of each thing whose name a table cannot share."""

    @abstractmethod
    def as_key(self, value: exp.Expr, kind: ColumnType) -> exp.Expr:
        """Equal for two values where a key on a column of this type takes them as equal."""

    @abstractmethod
    def column_type(self, table: str, column: str) -> ColumnType: ...

    @abstractmethod
    def dependents(self, changes: Sequence[Change]) -> list[Dependent]:
        """At least those that these changes may touch."""

    @abstractmethod
    def exact(self, value: exp.Expr, kind: ColumnType) -> list[exp.Expr]:
        """Expressions that are all equal for two values only if those are the same."""

    @abstractmethod
    def changing(self, works: Sequence[Work], kept: Sequence[Dependent], dropped: Sequence[Dependent]) -> list[Step]:
        """The change itself, once the old and the new rows are staged."""

    @abstractmethod
    def failing(self, check: Check) -> list[str]:
        """For a printed script: statements that fail if the check does."""
