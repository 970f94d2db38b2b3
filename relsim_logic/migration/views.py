"""What a view or a trigger uses, where a search of its text cannot tell."""

from __future__ import annotations

import re

import sqlglot
from sqlglot import exp

from relsim_logic.data.databases.database import Catalogue
from relsim_logic.migration.definitions import folded

_QUERY = re.compile(r"\bAS\s+(?=\(|SELECT\b|WITH\b)", re.IGNORECASE)
_ROW_FIELD = re.compile(r"""(?<![\w.])(?:new|old)\s*\.\s*["`\[]?(\w+)""", re.IGNORECASE)
_UPDATE_OF = re.compile(r"""\bUPDATE\s+OF\s+((?:"?\w+"?\s*,\s*)*"?\w+"?)\s+ON\b""", re.IGNORECASE)
_BODY = re.compile(r"\bBEGIN\b(.*)\bEND\b", re.IGNORECASE | re.DOTALL)
_REPLACE = re.compile(r"\bREPLACE\s+INTO\b", re.IGNORECASE)  # which sqlglot lacks, and would log a warning for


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


def row_fields(trigger: str) -> tuple[str, ...]:
    """The columns that a trigger names after `NEW.`, `OLD.` or `UPDATE OF`, each as often as it does."""
    watched = [name for names in _UPDATE_OF.findall(trigger) for name in re.findall(r"\w+", names)]
    return (*_ROW_FIELD.findall(trigger), *watched)


def trigger_column_names(trigger: str) -> tuple[str, ...]:
    """As `column_names`, for SQLite. If its statements cannot be parsed, there are only the `row_fields`."""
    names, body = list(row_fields(trigger)), _BODY.search(trigger)
    try:
        statements = sqlglot.parse(body[1], dialect="sqlite") if body and not _REPLACE.search(body[1]) else []
    except (sqlglot.errors.SqlglotError, RecursionError):
        statements = []
    for statement in filter(None, statements):
        columns = (one for one in statement.find_all(exp.Column) if one.table.lower() not in ("new", "old"))
        names += [one.name for one in columns if one.arg_key != "field"]
        names += [one.name for filled in statement.find_all(exp.Schema) for one in filled.expressions]
    return tuple(names)


def _query(statement: str, dialect: str) -> exp.Query | None:
    start = _QUERY.search(statement)
    if start is None:
        return None
    try:
        tree = sqlglot.parse_one(statement[start.end() :], dialect=dialect)
    except (sqlglot.errors.SqlglotError, RecursionError):
        return None
    return tree if isinstance(tree, exp.Query) else None
