"""Databases are made and looked at with their drivers alone."""

from collections import Counter

import relsim_logic as rl
from tests.data.test_databases import sql

SPLIT = """
schema before { open. table sale(id, city?, total, country?). key sale(id). fd sale(city -> country). }
schema after { open. table sale(id, city?, total), city(name?, country?). key sale(id). key city(name). }
mapping split: before -> after { sale(city = c, country = k, ..rest) -> sale(city = c, ..rest), city(c, k). }
"""
SALES = """
CREATE TABLE sale (id INTEGER NOT NULL PRIMARY KEY, city TEXT, total INTEGER NOT NULL, country TEXT);
INSERT INTO sale VALUES (2, 'Oslo', 5, 'NO'), (3, 'Oslo', 6, 'NO'), (5, 'oslo', 7, 'no'), (7, NULL, 8, NULL);
"""
_TABLES = {
    "sqlite": "SELECT name FROM sqlite_schema WHERE type = 'table'",
    "duckdb": "SELECT table_name FROM duckdb_tables()",
    "postgresql": "SELECT tablename FROM pg_tables WHERE schemaname = current_schema()",
}
_OBJECTS = {
    "sqlite": [
        "SELECT type, name, sql FROM sqlite_schema WHERE type <> 'table'",
        'SELECT m.name, c.name, c.type, "notnull", dflt_value, pk FROM sqlite_schema m, pragma_table_xinfo(m.name) c',
        "SELECT m.name, f.* FROM sqlite_schema m, pragma_foreign_key_list(m.name) f",
    ],
    "duckdb": [
        "SELECT sql, comment FROM duckdb_indexes()",
        "SELECT table_name, column_name, data_type, is_nullable, column_default, comment FROM duckdb_columns()"
        " WHERE NOT internal",
        "SELECT table_name, constraint_text FROM duckdb_constraints()",
    ],
    "postgresql": [
        "SELECT indexdef FROM pg_indexes WHERE schemaname = current_schema()",
        "SELECT attrelid::regclass::text, attname, format_type(atttypid, atttypmod), attnotnull, attcollation,"
        " pg_get_expr(adbin, adrelid), relacl::text FROM pg_attribute JOIN pg_class c ON c.oid = attrelid"
        " LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum"
        " WHERE attnum > 0 AND NOT attisdropped AND relnamespace = current_schema()::regnamespace",
        "SELECT conname, pg_get_constraintdef(oid) FROM pg_constraint WHERE conrelid >= 16384",
        "SELECT tgname, tgenabled FROM pg_trigger WHERE NOT tgisinternal",
        "SELECT policyname, qual FROM pg_policies",
    ],
}


def kind_of(place):
    return "postgresql" if place.startswith("postgresql:") else place.rpartition(".")[2]


def session(place):
    if kind_of(place) == "postgresql":
        import psycopg

        return psycopg.connect(place, autocommit=True)
    if kind_of(place) == "duckdb":
        import duckdb

        return duckdb.connect(place)
    import sqlite3

    return sqlite3.connect(place, isolation_level=None, timeout=0)


def state(place):
    """Every row, type, index and constraint, whatever the order of columns."""
    connection, found = session(place), Counter()
    for (table,) in connection.execute(_TABLES[kind_of(place)]).fetchall():
        cursor = connection.execute('SELECT * FROM "' + table.replace('"', '""') + '"')
        names = [column[0] for column in cursor.description]
        found.update((table, repr(sorted(zip(names, row, strict=True)))) for row in cursor.fetchall())
    for query in _OBJECTS[kind_of(place)]:
        found.update(map(repr, connection.execute(query).fetchall()))
    connection.close()
    return found


def migrate(place, rules=SPLIT, **options):
    return rl.migrate(rl.parse_rules(rules).mapping(), place, **options)


def made(place, script=SALES):
    sql(place, script)
    return place
