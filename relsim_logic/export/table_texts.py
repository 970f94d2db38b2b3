"""The text by which rules see a value, as SQL gives it in each database. `data/values.py` is the definition."""

from __future__ import annotations

from functools import cache

import sqlglot
from sqlglot import exp

from relsim_logic.export.table_types import Family

DIALECTS = ("sqlite", "duckdb", "postgres")

_CAST = "CAST(x AS TEXT)"
_TRIMMED = f"CASE WHEN {_CAST} LIKE '%.%' THEN RTRIM(RTRIM({_CAST}, '0'), '.') ELSE {_CAST} END"

# SQLite prints 15 digits. Where those are not the value, or need an exponent, `quote` at least tells values apart.
SQLITE_PRINTS_FLOAT = f"(x = CAST({_CAST} AS REAL) AND {_CAST} NOT GLOB '*[eI]*')"
SQLITE_IS_WHOLE = "x = CAST(x AS INTEGER) AND ABS(x) <= 9007199254740992"  # up to 2 ** 53, where floats are exact
_SQLITE = {
    Family.BOOLEAN: "CASE x WHEN 1 THEN 'true' WHEN 0 THEN 'false' END",
    Family.FLOAT: f"""CASE WHEN {SQLITE_IS_WHOLE}
        THEN CAST(CAST(x AS INTEGER) AS TEXT) WHEN x IS NOT NULL THEN QUOTE(x) END""",
    Family.BYTES: r"CASE WHEN x IS NOT NULL THEN '\x' || LOWER(HEX(x)) END",
    Family.OPAQUE: "NULLIF(QUOTE(x), 'NULL')",
}
_SQLITE[Family.UNKNOWN] = f"""CASE TYPEOF(x) WHEN 'real' THEN {_SQLITE[Family.FLOAT]}
    WHEN 'blob' THEN {_SQLITE[Family.BYTES]} ELSE {_CAST} END"""

# Each branch for an unknown type has to bind whatever the type is, so all of them start from the cast to text.
_DUCKDB = {
    # Where all digits stand after the point, DuckDB prints no 0 before it.
    Family.DECIMAL: f"""CASE WHEN {_CAST} LIKE '.%' OR {_CAST} LIKE '-.%'
        THEN RTRIM(RTRIM(REPLACE({_CAST}, '.', '0.'), '0'), '.') ELSE {_TRIMMED} END""",
    Family.FLOAT: rf"""CASE
        WHEN REGEXP_MATCHES({_CAST}, 'e\+1\d$') THEN CAST(TRY_CAST({_CAST} AS DECIMAL(38, 0)) AS TEXT)
        WHEN {_CAST} LIKE '%e-0_' THEN RTRIM(CAST(TRY_CAST({_CAST} AS DECIMAL(38, 30)) AS TEXT), '0')
        ELSE REGEXP_REPLACE({_CAST}, '\.0$', '') END""",
    Family.BYTES: rf"'\x' || LOWER(HEX(TRY_CAST({_CAST} AS BLOB)))",
    Family.INSTANT: f"CAST(TIMEZONE('UTC', TRY_CAST({_CAST} AS TIMESTAMPTZ)) AS TEXT) || 'Z'",
}
_DUCKDB[Family.UNKNOWN] = f"""CASE WHEN TYPEOF(x) LIKE 'DECIMAL(%)' THEN {_DUCKDB[Family.DECIMAL]}
    WHEN TYPEOF(x) IN ('FLOAT', 'DOUBLE') THEN {_DUCKDB[Family.FLOAT]}
    WHEN TYPEOF(x) = 'BLOB' THEN {_DUCKDB[Family.BYTES]}
    WHEN TYPEOF(x) = 'TIMESTAMP WITH TIME ZONE' THEN {_DUCKDB[Family.INSTANT]} ELSE {_CAST} END"""

# A cast to text is not always what PostgreSQL prints: it drops the padding of `char(n)`, for one.
_POSTGRES = {
    Family.DECIMAL: _TRIMMED,
    Family.FLOAT: rf"""CASE WHEN {_CAST} ~ 'e(\+[01]\d|-0\d)$' THEN CAST(CAST({_CAST} AS DECIMAL) AS TEXT)
        ELSE REPLACE(LOWER({_CAST}), 'infinity', 'inf') END""",
    Family.INSTANT: f"CAST(CAST({_CAST} AS TIMESTAMPTZ) AT TIME ZONE 'UTC' AS TEXT) || 'Z'",
    Family.PRINTED: f"CASE WHEN {_CAST} IS NOT NULL THEN CONCAT(x) END",
}
_POSTGRES[Family.UNKNOWN] = f"""CASE CAST(PG_TYPEOF(COALESCE(x, NULL)) AS TEXT)
    WHEN 'numeric' THEN {_TRIMMED} WHEN 'boolean' THEN {_CAST}
    WHEN 'real' THEN {_POSTGRES[Family.FLOAT]} WHEN 'double precision' THEN {_POSTGRES[Family.FLOAT]}
    WHEN 'timestamp with time zone' THEN {_POSTGRES[Family.INSTANT]} ELSE {_POSTGRES[Family.PRINTED]} END"""

_TEXTS = {"sqlite": _SQLITE, "duckdb": _DUCKDB, "postgres": _POSTGRES}
_BINARY = {"sqlite": "BINARY", "duckdb": "C", "postgres": "C"}


@cache
def _parsed(template: str, dialect: str) -> exp.Expr:
    return sqlglot.parse_one(f"SELECT {template}", dialect=dialect).expressions[0].pop()


def filled(template: str, dialect: str, **parts: exp.Expr) -> exp.Expr:
    """A fixed piece of SQL, with a tree in the place of each column that it names."""

    def replaced(node: exp.Expr) -> exp.Expr:
        return operand(parts[node.name].copy()) if isinstance(node, exp.Column) else node

    return _parsed(template, dialect).transform(replaced)


def operand(tree: exp.Expr) -> exp.Expr:
    """sqlglot prints no parentheses of its own."""
    needs_them = isinstance(tree, exp.Binary | exp.Not | exp.Predicate) and not isinstance(tree, exp.Collate)
    return exp.Paren(this=tree) if needs_them else tree


def binary(text: exp.Expr, dialect: str) -> exp.Expr:
    """The text under the collation that takes only the same texts as equal."""
    if isinstance(text, exp.Collate | exp.Literal):
        return text.copy()
    return exp.Collate(this=operand(text.copy()), expression=exp.to_identifier(_BINARY[dialect], quoted=True))


def text_of(value: exp.Expr, family: Family, dialect: str) -> exp.Expr:
    """Null stays null."""
    if family is not Family.TEXT:
        value = filled(_TEXTS[dialect].get(family, _CAST), dialect, x=value)
    return binary(value, dialect)
