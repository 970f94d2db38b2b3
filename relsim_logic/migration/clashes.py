"""Names and keys that the database would reject half-way, with a message that names no rule and no row."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from sqlglot import exp

from relsim_logic.base.errors import InputError, listed
from relsim_logic.export.table_matches import named
from relsim_logic.export.table_types import Family, type_named
from relsim_logic.migration.backend import Backend, ColumnType
from relsim_logic.migration.comparing import ColumnTypes, Rows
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
    for change in changes:
        if not change.new:
            continue
        if change.new_name != change.old_name:
            kind, other = taken.get(fold(change.new_name), ("", ""))
            changes_case = other == change.old_name and backend.dialect == "duckdb"
            if other and not changes_case:
                cause = f"the new table {change.new_name} would clash with the {kind} {other}"
                raise InputError(f"{place()}: {cause}", _RENAME)
            taken[fold(change.new_name)] = ("new table", change.new_name)
        _require_free_columns(change, backend)


def _require_free_columns(change: Change, backend: Backend) -> None:
    fold, place = backend.folded, backend.database.place(change.new_name)
    taken = {name: f"the system column {name}" for name in backend.system_columns}
    taken |= {fold(old): f"the column {old}" for old, new in change.kept.items() if old == new}
    for name in (*change.renamed.values(), *change.added):
        if other := taken.get(fold(name)):
            raise InputError(f"{place}: the new column {name} would clash with {other}", _RENAME)
        taken[fold(name)] = f"the column {name}"


def key_checks(table: str, types: ColumnTypes, rows: Rows, backend: Backend, whose: str) -> Iterator[Check]:
    """For a key on the columns of `types`: values that differ, and that the database's key takes as equal."""
    if all(_tells_apart(kind, backend.dialect) for kind in types.values()):
        return
    as_key = [backend.as_key(column(name), kind) for name, kind in types.items()]
    exact = [one for name, kind in types.items() for one in backend.exact(column(name), kind)]
    counts: exp.Expr = exp.true()
    if backend.lets_nulls_repeat:
        counts = exp.and_(*(backend.tree("_name IS NOT NULL", name=name) for name in types))
    template = """
        SELECT _names FROM (
          SELECT _shown, count(*) OVER (PARTITION BY _key) AS relsim_alike FROM _rows AS keyed
          WHERE _counts GROUP BY _groups
        ) AS spellings WHERE relsim_alike > 1"""
    shown = [named(column(name), name) for name in types]
    groups = [*map(column, types), *as_key, *exact]
    query = backend.tree(template, names=list(types), shown=shown, key=as_key, rows=rows, counts=counts, groups=groups)
    failure = f"{whose} {table}({listed(types)}) would take these values as equal"
    yield Check(query, failure, "spell them alike, or change the column's type or collation, or leave the key out")


def broken_key(table: str, types: ColumnTypes, rows: Rows, backend: Backend) -> Check:
    """For a key that is not proved of the image: the values that several rows have."""
    groups = [one for name, kind in types.items() for one in (column(name), *backend.exact(column(name), kind))]
    template = "SELECT _names FROM _rows AS keyed GROUP BY _groups HAVING count(*) > 1"
    query = backend.tree(template, names=list(types), rows=rows, groups=groups)
    return Check(query, f"these new rows would break `key {table}({', '.join(types)})`")


def _tells_apart(kind: ColumnType, dialect: str) -> bool:
    """A BLOB column of SQLite may hold both 1 and 1.0."""
    own = type_named(kind.name, dialect)
    return not kind.collation and own.compares_exactly and own.family is not Family.BYTES
