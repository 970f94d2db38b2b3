"""What PostgreSQL says of the tables in one schema."""

from __future__ import annotations

from relsim_logic.data.databases.database import Catalogue, Column, Database, Table
from relsim_logic.data.store import Declared, Reference

_RELATIONS = """
SELECT c.oid, n.nspname, c.relname, c.relkind, n.nspname = %s
FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f') AND NOT c.relispartition
  AND n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'
ORDER BY n.nspname, c.relname
"""
_COLUMNS = """
SELECT a.attnum, a.attname, format_type(a.atttypid, a.atttypmod), a.attnotnull, (
  WITH RECURSIVE base(type, modifier, depth) AS (
    SELECT a.atttypid, a.atttypmod, 0
    UNION ALL
    SELECT t.typbasetype, t.typtypmod, depth + 1 FROM base JOIN pg_type t ON t.oid = base.type WHERE t.typtype = 'd')
  SELECT format_type(type, modifier) FROM base ORDER BY depth DESC LIMIT 1)
FROM pg_attribute a WHERE a.attrelid = %s AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum
"""
_KEYS = """
SELECT (indkey::int2[])[0 : indnkeyatts - 1] FROM pg_index
WHERE indrelid = %s AND indisunique AND indisvalid AND indpred IS NULL AND indexprs IS NULL
ORDER BY NOT indisprimary, indexrelid
"""
_REFERENCES = """
SELECT conkey, confrelid, confkey FROM pg_constraint
WHERE conrelid = %s AND contype = 'f' AND convalidated ORDER BY oid
"""
_TITLES = {"r": "table", "p": "table", "v": "view", "m": "materialised view", "f": "foreign table"}


def catalogue_of(database: Database, own_schema: str) -> Catalogue:
    names, others = {}, []
    for oid, schema, name, kind, is_here in database.rows(_RELATIONS, own_schema):
        if is_here and _TITLES[kind] == "table":
            names[oid] = name
        elif is_here:
            others.append(f"the {_TITLES[kind]} {name}")
        elif _TITLES[kind] == "table":
            others.append(f"the table {schema}.{name}")
    described = {oid: database.rows(_COLUMNS, oid) for oid in names}

    def titles(oid: int, numbers: list[int]) -> tuple[str, ...]:
        by_number = {number: title for number, title, *_ in described[oid]}
        return tuple(by_number[number] for number in numbers)

    tables = {}
    for oid, name in names.items():
        columns = tuple(Column(title, sql_type, base_type) for _, title, sql_type, _, base_type in described[oid])
        required = tuple(title for _, title, _, not_null, _ in described[oid] if not_null)
        keys = dict.fromkeys(titles(oid, numbers) for (numbers,) in database.rows(_KEYS, oid))
        references = tuple(
            Reference(titles(oid, own), names[parent], titles(parent, theirs))
            for own, parent, theirs in database.rows(_REFERENCES, oid)
            if parent in names
        )
        tables[name] = Table(name, columns, Declared(required, tuple(keys), references))
    return Catalogue(tables, tuple(others))
