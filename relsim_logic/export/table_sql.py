"""Mappings and schemas over a user's own tables, as sqlglot's trees. Importing this imports sqlglot.

`dialect` is "sqlite", "duckdb" or "postgres". `tables` says where a table is stored, if not under its name.
`types` is what `table_types.column_types` gives. Without it, values are compared by their text, which is slower,
and the columns that fill one column are taken to have one type.

Each query takes it that a column without `?` has no null, which `violation_queries` checks.
"""

from __future__ import annotations

from sqlglot import exp

from relsim_logic.export.table_images import Image
from relsim_logic.export.table_matches import Source, Tables
from relsim_logic.export.table_obstacles import obstacles
from relsim_logic.export.table_rules import require_schema, rules_of, target_table
from relsim_logic.export.table_types import Types
from relsim_logic.export.table_violations import Check, violations
from relsim_logic.language.rules import Mapping, Schema


def table_query(
    mapping: Mapping, table: str, dialect: str, tables: Tables | None = None, types: Types | None = None
) -> exp.Query:
    """The distinct rows of one table of the image. They are those of `apply` if no obstacle query has a row."""
    source = Source(mapping.source, dialect, tables, types)
    return Image(source, rules_of(mapping), target_table(mapping, table)).query()


def repeating_query(
    mapping: Mapping, table: str, dialect: str, tables: Tables | None = None, types: Types | None = None
) -> exp.Query:
    """As `table_query`, but a row may come several times."""
    source = Source(mapping.source, dialect, tables, types)
    return Image(source, rules_of(mapping), target_table(mapping, table)).with_repeats()


def obstacle_queries(
    mapping: Mapping, dialect: str, tables: Tables | None = None, types: Types | None = None
) -> list[Check]:
    """What the rules need of the data beside its schema, each with a query for the rows that stand in the way."""
    return list(obstacles(mapping, Source(mapping.source, dialect, tables, types), rules_of(mapping)))


def violation_queries(
    schema: Schema, dialect: str, tables: Tables | None = None, types: Types | None = None
) -> list[Check]:
    """Each constraint's text, and a query for the rows that break it. Those of a written rule are its variables."""
    require_schema(schema)
    return list(violations(Source(schema, dialect, tables, types)))


def origins(mapping: Mapping, table: str) -> dict[str, list[tuple[str, str]]]:
    """For each column of a table of the image, the source's tables and columns whose values fill it."""
    image = Image(Source(mapping.source, "sqlite"), rules_of(mapping), target_table(mapping, table))
    fillers = image.fillers.items()
    return {name: list(dict.fromkeys(one.origin for one in values if one.origin)) for name, values in fillers}
