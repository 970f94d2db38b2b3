"""The tables whose columns a DuckDB view uses without naming them, other than by `*`."""

from __future__ import annotations

import sqlglot
from sqlglot import exp

from relsim_logic.data.databases.database import Catalogue
from relsim_logic.migration.definitions import folded


def read_whole(statement: str, catalogue: Catalogue) -> tuple[str, ...]:
    """By place, as in `#2` and `AS t(a, b)`, as a struct, or by a pivot. All of them, if the view cannot be parsed."""
    query = statement.partition(" AS ")[2]
    try:
        tree = sqlglot.parse_one(query, dialect="duckdb")
    except sqlglot.errors.SqlglotError:
        return tuple(catalogue.tables)
    if tree.find(exp.PositionalColumn, exp.Pivot, exp.Describe, exp.Summarize):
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
