"""Names and keys that the database would reject half-way, with a message that names no rule and no row."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from sqlglot import exp

from relsim_logic.base.errors import InputError, listed
from relsim_logic.export.table_matches import named
from relsim_logic.export.table_types import Family, type_named
from relsim_logic.migration.backend import Backend, ColumnType
from relsim_logic.migration.comparing import Rows
from relsim_logic.migration.dependents import Dependent
from relsim_logic.migration.plan import Change
from relsim_logic.migration.steps import Check
from relsim_logic.migration.trees import column

_RENAME = "give one of them another name"


def require_free_names(changes: Sequence[Change], backend: Backend, dropped: Sequence[Dependent]) -> None:
    """SQLite and DuckDB do not tell City from city, and a table shares its names with views and the like."""
    fold, place = backend.folded, backend.database.place
    freed = {one.name for one in dropped if one.drop and one.kind.endswith(("view", "index", "key"))}
    freed |= {change.old_name for change in changes if not change.new}
    taken = {fold(name): (kind, name) for kind, name in backend.names_in_use() if name not in freed}
    for change in (change for change in changes if change.new):
        if change.new_name != change.old_name:
            kind, other = taken.get(fold(change.new_name), ("", ""))
            changes_case = other == change.old_name and backend.dialect == "duckdb"
            if other and not changes_case:
                raise InputError(
                    f"{place()}: the new table {change.new_name} would clash with the {kind} {other}", _RENAME
                )
            taken[fold(change.new_name)] = ("new table", change.new_name)
        columns = {name: f"the system column {name}" for name in backend.system_columns}
        columns |= {fold(old): f"the column {old}" for old, new in change.kept.items() if old == new}
        for name in (*change.renamed.values(), *change.added):
            if other := columns.get(fold(name), ""):
                raise InputError(f"{place(change.new_name)}: the new column {name} would clash with {other}", _RENAME)
            columns[fold(name)] = f"the column {name}"


def key_checks(
    table: str, types: Mapping[str, ColumnType], rows: Rows, backend: Backend, whose: str
) -> Iterator[Check]:
    """For a key on the columns of `types`: values that differ, and that the database's key takes as equal."""
    if all(_tells_apart(kind, backend.dialect) for kind in types.values()):
        return
    as_key = [backend.as_key(column(name), kind) for name, kind in types.items()]
    exact = [one for name, kind in types.items() for one in backend.exact(column(name), kind)]
    tests = [backend.tree("_name IS NOT NULL", name=name) for name in types if backend.lets_nulls_repeat]
    template = """
        SELECT _names FROM (
          SELECT _shown, count(*) OVER (PARTITION BY _key) AS relsim_alike FROM _rows AS keyed
          WHERE _counts GROUP BY _groups
        ) AS spellings WHERE relsim_alike > 1"""
    shown = [named(column(name), name) for name in types]
    groups, counts = [*map(column, types), *as_key, *exact], exp.and_(*tests) if tests else exp.true()
    query = backend.tree(template, names=list(types), shown=shown, key=as_key, rows=rows, counts=counts, groups=groups)
    failure = f"{whose} {table}({listed(types)}) would take these values as equal"
    yield Check(query, failure, "spell them alike, or change the column's type or collation, or leave the key out")


def broken_key(table: str, types: Mapping[str, ColumnType], rows: Rows, backend: Backend) -> Check:
    """For a key that is not proved of the image: the values that several rows have."""
    groups = [one for name, kind in types.items() for one in (column(name), *backend.exact(column(name), kind))]
    template = "SELECT _names FROM _rows AS keyed GROUP BY _groups HAVING count(*) > 1"
    query = backend.tree(template, names=list(types), rows=rows, groups=groups)
    return Check(query, f"these new rows would break `key {table}({', '.join(types)})`")


def _tells_apart(kind: ColumnType, dialect: str) -> bool:
    """A BLOB column of SQLite may hold both 1 and 1.0."""
    own = type_named(kind.name, dialect)
    return not kind.collation and own.compares_exactly and own.family is not Family.BYTES
