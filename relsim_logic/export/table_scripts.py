"""`export` for rules over tables: their queries, each under a comment that says what its rows are."""

from __future__ import annotations

from relsim_logic.export.table_sql import obstacle_queries, table_query, violation_queries
from relsim_logic.language.rules import Mapping, Schema


def script(subject: Mapping | Schema, dialect: str) -> str:
    checks = obstacle_queries(subject, dialect) if isinstance(subject, Mapping) else violation_queries(subject, dialect)
    queries = [(f"Must give no row: {text}", query) for text, query in checks]
    if isinstance(subject, Mapping):
        names = [table.owner for table in subject.target.tables]
        queries += [(f"The rows of {name}", table_query(subject, name, dialect)) for name in names]
    # A line break in a name would end its comment. Pretty printing would indent one within a name or a constant.
    statements = [f"-- {' '.join(title.split())}\n{query.sql(dialect)};\n" for title, query in queries]
    return "\n".join(statements) or f"-- The schema {' '.join(subject.name.split())} has no constraints\n"
