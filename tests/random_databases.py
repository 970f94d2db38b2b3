"""Seeded mappings from tables to tables, each with a database whose values SQL's own `=` would confuse."""

import random
import re
import sqlite3
from contextlib import closing, contextmanager
from typing import NamedTuple

import relsim_logic as rl
from relsim_logic.data import values
from relsim_logic.data.databases import duck, postgres, sqlite
from relsim_logic.data.databases.sql import quoted
from relsim_logic.language.rules import constants_in
from tests import postgres as server
from tests.random_tables import rules_text
from tests.reference.tables.samples import sample_databases

DIALECTS = ("sqlite", "duckdb", "postgres")
CASE_BLIND = "CREATE COLLATION IF NOT EXISTS nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false)"

# A type, and five values of it as SQL. They take the place of the numbers that no rule names.
_TEXTS = ["'a'", "'A'", "'a '", "''", "'x,(%)''y'"]
_INTEGERS = ["0", "-7", "10", "9007199254740992", "9007199254740993"]
_FLOATS = ["'0.1'", "'1e15'", "'1e-7'", "'0'", "'-0.0'"]
_TYPED = [
    ("TEXT COLLATE nocase", _TEXTS),
    ("TEXT", ["'007'", "'7'", "'7.0'", "'null'", "'%null'"]),
    ("BIGINT", _INTEGERS),
]
_OF_SERVERS = [
    ("DOUBLE PRECISION", _FLOATS),
    ("DECIMAL(10,2)", ["0.5", "-0.25", "10", "100", "0"]),
    ("TIMESTAMPTZ", [f"'2020-01-01 10:00:{seconds}+02'" for seconds in ("00", "10", "10.5", "20", "30")]),
]
PALETTES = {
    "sqlite": [*_TYPED, ("REAL", ["0.5", "-0.25", "10", "1e15", "0"]), ("", ["'a'", "7", "7.5", "x'00ff'", "'07'"])],
    "duckdb": [*_TYPED, *_OF_SERVERS, ("BLOB", ["'a'", "'A'", r"'\x00'", "''", r"'\xFF'"])],
    "postgres": [*_TYPED, *_OF_SERVERS, ("JSONB", ["'7.5'", "'7.50'", "'[7]'", "'null'", "'{}'"])],
}
_NUMBER_TYPES = ["BIGINT", "INTEGER", "TEXT", "DOUBLE PRECISION", "DECIMAL(10,2)"]


class Case(NamedTuple):
    text: str
    mapping: rl.Mapping
    script: str  # makes the database


def table_rules(seed):
    """A file whose schemas have only tables. Odd seeds are refactorings, and half of all may have conditions."""
    return rules_text(seed, seed % 4 > 1, lambda text: not re.search(r"\b(labels|types) ", text))


def case(seed, dialect, one_type=False):
    """The database obeys the source schema. Unless `one_type` is asked for, a third have numbers of several types."""
    rng, text = random.Random(f"{seed} {dialect}"), table_rules(seed)
    mapping = rl.parse_rules(text).mapping("forward")
    facts = max(sample_databases(mapping, set(), seed, chains=3, steps=10), key=len)
    named = {one.value for rule in (*mapping.rules, *mapping.source.rules) for one in constants_in(rule)} - {"null"}
    has_order = bool(re.search(r" [<>]=? ", text))
    choices = PALETTES[dialect]
    if named or has_order:
        choices = [one for one in choices if one[0] not in ("TIMESTAMPTZ", "BLOB")]
    shared_type, palette = rng.choice(choices)
    free = sorted({"1", "2", "3", "1.5"} - named)
    spelled = dict(zip(free, rng.sample(palette, len(free)), strict=True))
    is_mixed = not one_type and rng.random() < 1 / 3
    if is_mixed or has_order:
        shared_type, spelled = rng.choice(_NUMBER_TYPES[2:]), {}
    statements = [CASE_BLIND] if dialect == "postgres" else []
    for table in mapping.source.tables:
        rows = sorted((fact[2:] for fact in facts if fact[1] == table.owner), key=repr)
        types = []
        for at in range(len(table.names)):
            fitting = _NUMBER_TYPES[2:] if any(row[at] == "1.5" for row in rows) else _NUMBER_TYPES
            types.append(rng.choice(fitting) if is_mixed else shared_type)
        columns = ", ".join(f"{quoted(name)} {kind}" for name, kind in zip(table.names, types, strict=True))
        statements.append(f"CREATE TABLE {quoted(table.owner)} ({columns})")
        for row in rows:
            cells = ("NULL" if cell is None else spelled.get(cell, f"'{cell}'") for cell in row)
            statements.append(f"INSERT INTO {quoted(table.owner)} VALUES ({', '.join(cells)})")
    return Case(text, mapping, ";\n".join(statements))


def made(dialect, script, place):
    """`place` is a new file, or the address of a PostgreSQL database, which is emptied first."""
    if dialect == "postgres":
        server.execute(place, f"DROP SCHEMA public CASCADE; CREATE SCHEMA public; {script}")
    elif dialect == "sqlite":
        with closing(sqlite3.connect(place)) as connection:
            connection.executescript(f"PRAGMA synchronous = OFF; {script}")
    else:
        import duckdb

        with closing(duckdb.connect(str(place))) as connection:
            connection.execute(f"BEGIN; {script}; COMMIT")
    return place


@contextmanager
def opened(dialect, place):
    if dialect == "postgres":
        connecting = postgres.connect(place, writable=True)
    else:
        connecting = {"sqlite": sqlite, "duckdb": duck}[dialect].connect(place, place.name, writable=True)
    with connecting as database:
        yield database


def rows_of(graph, table):
    """The rows as rules see them, in one order. A repeated row is there twice."""
    found = graph.table(table.owner)
    return sorted(zip(*(values.as_text(found[name]).to_pylist() for name in table.names), strict=True), key=repr)
