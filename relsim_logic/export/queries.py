"""`export_query`: a mapping or a schema in a database's own language."""

from __future__ import annotations

from relsim_logic.base.errors import Inexpressible, InputError, did_you_mean
from relsim_logic.export import cypher, cypher_in_place, sparql, sql
from relsim_logic.export.literals import require_changeable, require_exportable, schemas_of
from relsim_logic.language.rules import Mapping, Schema

LANGUAGES = ("sparql", "sql", "sqlite", "postgresql", "cypher")
_DIALECTS = {"sql": "duckdb", "sqlite": "sqlite", "postgresql": "postgres"}


def export_query(
    subject: Mapping | Schema,
    to: str,
    *,
    base: str | None = None,
    table: str = "edges",
    key: str = "id",
    in_place: bool = False,
) -> str:
    """One query that gives a mapping's image, or that lists the violations of a schema's constraints.

    SPARQL puts plain names after `base`, SQL reads `table`, and Cypher knows a node by its property `key`.
    `in_place` gives Cypher statements that change the database instead.

    Over tables, it is a query for each table of the image, or for each constraint. `sql` is then DuckDB's.
    """
    language = to.lower()
    if language not in LANGUAGES:
        raise InputError(f"there is no language called '{to}'", did_you_mean(to, LANGUAGES))
    if language in _DIALECTS and not in_place and _is_of_tables(subject):
        from relsim_logic.export.table_scripts import script

        return script(subject, _DIALECTS[language])
    if in_place:
        if language != "cypher" or not isinstance(subject, Mapping):
            raise InputError("--in-place is for a mapping in Cypher", "in SQL and SPARQL, store the query's result")
        require_changeable(subject)
        return cypher_in_place.script(subject, key)
    require_exportable(subject)
    if language in ("sqlite", "postgresql"):
        raise Inexpressible(f"{language} is for rules over tables, and {subject.name} is of a graph", "use --to sql")
    module, option = {"sparql": (sparql, base), "sql": (sql, table), "cypher": (cypher, key)}[language]
    if isinstance(subject, Mapping):
        return module.image_query(subject, option)
    return module.violations_query(subject, option)


def _is_of_tables(subject: Mapping | Schema) -> bool:
    return all(schema.tables and not schema.labels and not schema.fact_types for schema in schemas_of(subject))
