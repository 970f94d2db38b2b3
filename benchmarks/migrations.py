"""`migrate` beside the same move in SQL by hand, there and back. Every row is compared after each."""

import os
import shutil
from contextlib import contextmanager
from functools import partial
from itertools import count
from pathlib import Path

import relsim_logic as rl
from benchmarks.harness import require, scratch, table, timed
from tests.postgres import running_server
from tests.random_databases import DIALECTS, made, opened

NAMES = {"sqlite": "SQLite", "duckdb": "DuckDB", "postgres": "PostgreSQL"}
ROWS = {"sqlite": 1_000_000, "duckdb": 10_000_000, "postgres": 1_000_000}
RULES = """
schema before { table invoice(id, customer, day, city, country, total). key invoice(id). fd invoice(city -> country). }
schema after { table invoice(id, customer, day, city, total), city(name, country). key invoice(id). key city(name). }
mapping split: before -> after {
  invoice(city = c, country = k, ..rest) -> invoice(city = c, ..rest), city(name = c, country = k).
}"""
COLUMNS = "customer INTEGER NOT NULL, day DATE NOT NULL, city TEXT NOT NULL"
COUNTRY, TOTAL = "country TEXT NOT NULL", "total DOUBLE PRECISION NOT NULL"
CITIES = [
    "CREATE TABLE city (name TEXT PRIMARY KEY, country TEXT NOT NULL)",
    "INSERT INTO city SELECT DISTINCT city, country FROM invoice",
]
BY_ALTERING = [*CITIES, "ALTER TABLE invoice DROP COLUMN country"]
BACK_BY_ALTERING = [
    "ALTER TABLE invoice ADD COLUMN country TEXT",
    "UPDATE invoice SET country = city.country FROM city WHERE name = invoice.city",
    "DROP TABLE city",
]
JOINED = "SELECT id, customer, day, invoice.city, country, total FROM invoice JOIN city ON name = invoice.city"
WHOLE = "SELECT id, customer, day, city, country, total FROM invoice"
NARROW = "SELECT id, customer, day, city, total FROM invoice"


def _copying(dialect, columns, query):
    """Statements that replace the invoices. Where it can be, the key is added last, which is quicker."""
    key = " PRIMARY KEY" if dialect == "sqlite" else ""
    statements = [
        f"CREATE TABLE copied (id INTEGER{key}, {columns})",
        f"INSERT INTO copied {query}",
        "DROP TABLE invoice",
        "ALTER TABLE copied RENAME TO invoice",
    ]
    if not key:
        statements.append("ALTER TABLE invoice ADD PRIMARY KEY (id)")
    return statements


def _rows(dialect, size):
    """A query for the invoices."""
    numbers, day = f"generate_series(1, {size}) AS numbers(n)", "DATE '2020-01-01' + CAST(n % 1500 AS INTEGER)"
    if dialect == "sqlite":
        numbers = f"(WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers LIMIT {size}) "
        numbers, day = numbers + "SELECT n FROM numbers)", "date('2020-01-01', (n % 1500) || ' days')"
    values = f"n, n * 31 % 100003, {day}, 'city ' || (n * 7 % 5000), 'country ' || (n * 7 % 100)"
    return f"SELECT {values}, CAST(n % 9973 / 100.0 AS DOUBLE PRECISION) FROM {numbers}"


def _script(dialect, size):
    statements = [f"CREATE TABLE invoice (id INTEGER PRIMARY KEY, {COLUMNS}, {COUNTRY}, {TOTAL})"]
    statements.append(f"INSERT INTO invoice {_rows(dialect, size)}")
    if dialect == "postgres":
        statements.append("ANALYZE")
    return "; ".join(statements)


@contextmanager
def places(dialect):
    """Gives a function for a place in which to make a database."""
    if dialect == "postgres":
        with running_server() as server:
            address = server.new_database()
            yield lambda: address
    else:
        with scratch() as folder:
            numbers = count()
            yield lambda: Path(folder) / f"{next(numbers)}.{dialect}"


def _by_hand(statements, dialect, place):
    with opened(dialect, place) as database:
        for statement in statements:
            database.connection.execute(statement)


def _compare_rows(query, dialect, size, place):
    with opened(dialect, place) as database:
        [(found,)] = database.rows(f"SELECT count(*) FROM ({query}) AS found")
        [(lost,)] = database.rows(f"SELECT count(*) FROM ({_rows(dialect, size)} EXCEPT {query}) AS lost")
    require((found, lost) == (size, 0), f"{NAMES[dialect]} has {found} rows, and lost {lost}")


def _ways(dialect):
    """`migrate`, altering and copying, each as a move and its way back."""
    mapping = rl.parse_rules(RULES).mapping()
    yield partial(rl.migrate, mapping), partial(rl.migrate, mapping, undo=True)
    by_copying = [*CITIES, *_copying(dialect, f"{COLUMNS}, {TOTAL}", NARROW)]
    back_by_copying = [*_copying(dialect, f"{COLUMNS}, {COUNTRY}, {TOTAL}", JOINED), "DROP TABLE city"]
    for there, back in ((BY_ALTERING, BACK_BY_ALTERING), (by_copying, back_by_copying)):
        if dialect == "postgres":  # `migrate` guides the planner too
            there, back = ["SET enable_sort = off", *there], ["ANALYZE city", *back]
        yield partial(_by_hand, there, dialect), partial(_by_hand, back, dialect)


def _seconds(dialect, size, new_place):
    """For the move and for its way back, the time that each way takes."""
    script, moves, returns = _script(dialect, size), [], []
    original = None if dialect == "postgres" else made(dialect, script, new_place())
    for there, back in _ways(dialect):
        place = new_place()
        if original:
            shutil.copy(original, place)
        else:
            made(dialect, script, place)
        os.sync()  # or the first commit would pay for writing the copy
        moves.append(timed(partial(there, place))[0])
        _compare_rows(JOINED, dialect, size, place)
        returns.append(timed(partial(back, place))[0])
        _compare_rows(WHOLE, dialect, size, place)
        if original:
            place.unlink()
    return {"the move": moves, "`--undo`": returns}


def _rows_for(dialect):
    with places(dialect) as new_place:
        _seconds(dialect, 10, new_place)  # so that no run pays for the imports
        seconds = _seconds(dialect, ROWS[dialect], new_place)
    for work, (ours, altering, copying) in seconds.items():
        yield NAMES[dialect], ROWS[dialect], work, ours, altering, copying, ours / min(altering, copying)


def main():
    header = ["database", "rows", "work", "`migrate`", "`ALTER` by hand", "copy by hand", "our time over the faster"]
    table("Splitting a table, in seconds", header, (row for dialect in DIALECTS for row in _rows_for(dialect)))
