"""What a view of SQLite or DuckDB uses, where a search of its text cannot tell."""

from __future__ import annotations

import re

import sqlglot
from sqlglot import exp

from relsim_logic.data.databases.database import Catalogue
from relsim_logic.migration.definitions import folded

_QUERY = re.compile(r"\bAS\s+(?=\(|SELECT\b|WITH\b)", re.IGNORECASE)


def read_whole(statement: str, catalogue: Catalogue) -> tuple[str, ...]:
    """The tables that a DuckDB view may read by place, as in `#2` and `AS t(a, b)`, as a struct, or by a pivot."""
    tree = _query(statement, "duckdb")
    if tree is None or tree.find(exp.PositionalColumn, exp.Pivot, exp.Describe, exp.Summarize):
        return tuple(catalogue.tables)
    bare = {folded(column.name) for column in tree.find_all(exp.Column) if not column.table}
    by_name = {folded(name): name for name in catalogue.tables}
    found = []
    for source in tree.find_all(exp.Table):
        if table := by_name.get(folded(source.name)):
            columns = {folded(column.name) for column in catalogue.tables[table].columns}
            if source.alias_column_names or folded(source.alias_or_name) in bare - columns:
                found.append(table)
    return tuple(found)


def column_names(statement: str, dialect: str) -> tuple[str, ...]:
    """Each name that stands for a column, as often as it does. There are none if the view cannot be parsed."""
    tree = _query(statement, dialect)
    if tree is None:
        return ()
    # In SQLite's `x IN name`, the name is a table's.
    columns = [column.name for column in tree.find_all(exp.Column) if column.arg_key != "field"]
    return (*columns, *(alias.alias for alias in tree.find_all(exp.Alias)))


def _query(statement: str, dialect: str) -> exp.Query | None:
    start = _QUERY.search(statement)
    if start is None:
        return None
    try:
        tree = sqlglot.parse_one(statement[start.end() :], dialect=dialect)
    except (sqlglot.errors.SqlglotError, RecursionError):
        return None
    return tree if isinstance(tree, exp.Query) else None
