"""`migrate` beside the same move in SQL by hand, and on seeded mappings beside `apply`."""

import re
import shutil
import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from itertools import count, islice, repeat
from pathlib import Path

import relsim_logic as rl
from benchmarks.harness import require, scratch, table, timed
from tests import random_migrations
from tests.postgres import running_server
from tests.random_databases import DIALECTS, case, made, opened
from tests.random_keyed import keyed_case

NAMES = {"sqlite": "SQLite", "duckdb": "DuckDB", "postgres": "PostgreSQL"}
ROWS = {"sqlite": 1_000_000, "duckdb": 10_000_000, "postgres": 1_000_000}
RULES = """
schema before { table invoice(id, customer, day, city, country, total). key invoice(id). fd invoice(city -> country). }
schema after { table invoice(id, customer, day, city, total), city(name, country). key invoice(id). key city(name). }
mapping split: before -> after {
  invoice(city = c, country = k, ..rest) -> invoice(city = c, ..rest), city(name = c, country = k).
}"""
COLUMNS = "id INTEGER PRIMARY KEY, customer INTEGER NOT NULL, day DATE NOT NULL, city TEXT NOT NULL"
TOTAL = "total DOUBLE PRECISION NOT NULL"
CITIES = [
    "CREATE TABLE city (name TEXT PRIMARY KEY, country TEXT NOT NULL)",
    "INSERT INTO city SELECT DISTINCT city, country FROM invoice",
]
BY_ALTERING = [*CITIES, "ALTER TABLE invoice DROP COLUMN country"]
BY_COPYING = [
    *CITIES,
    f"CREATE TABLE narrow ({COLUMNS}, {TOTAL})",
    "INSERT INTO narrow SELECT id, customer, day, city, total FROM invoice",
    "DROP TABLE invoice",
    "ALTER TABLE narrow RENAME TO invoice",
]
SUMMARY = "SELECT count(*), sum(customer), count(DISTINCT country) FROM invoice JOIN city ON name = invoice.city"


def _invoices(dialect, size):
    numbers, day = f"generate_series(1, {size}) AS numbers(n)", "DATE '2020-01-01' + CAST(n % 1500 AS INTEGER)"
    if dialect == "sqlite":
        numbers = f"(WITH RECURSIVE numbers(n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers LIMIT {size}) "
        numbers, day = numbers + "SELECT n FROM numbers)", "date('2020-01-01', (n % 1500) || ' days')"
    values = f"n, n * 31 % 100003, {day}, 'city ' || (n * 7 % 5000), 'country ' || (n * 7 % 100), n % 9973 / 100.0"
    script = f"CREATE TABLE invoice ({COLUMNS}, country TEXT NOT NULL, {TOTAL});"
    return f"{script} INSERT INTO invoice SELECT {values} FROM {numbers}" + "; ANALYZE" * (dialect == "postgres")


@contextmanager
def _places(dialect):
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


def _speed(dialect, size, new_place):
    mapping, script = rl.parse_rules(RULES).mapping(), _invoices(dialect, size)
    original = None if dialect == "postgres" else made(dialect, script, new_place())
    moves = [
        lambda place: rl.migrate(mapping, place),
        lambda place: _by_hand(BY_ALTERING, dialect, place),
        lambda place: _by_hand(BY_COPYING, dialect, place),
    ]
    seconds, summaries = [], []
    for move in moves:
        place = new_place()
        if original:
            shutil.copy(original, place)
        else:
            made(dialect, script, place)
        seconds.append(timed(lambda move=move, place=place: move(place))[0])
        with opened(dialect, place) as database:
            summaries.append(database.rows(SUMMARY))
        if original:
            place.unlink()
    require(summaries[0] == summaries[1] == summaries[2] and summaries[0][0][0] == size, NAMES[dialect])
    ours, altering, copying = seconds
    return [NAMES[dialect], size, ours, altering, ours / altering, copying, ours / copying]


def _speed_in(dialect):
    with _places(dialect) as new_place:
        _speed(dialect, 10, new_place)  # so that no run pays for the imports
        return _speed(dialect, ROWS[dialect], new_place)


def speed(dialects=DIALECTS):
    header = ["database", "rows", "`migrate`, s", "`ALTER` by hand, s", "times that", "copy by hand, s", "times that"]
    table("Splitting a table", header, map(_speed_in, dialects))


_REASONS = {
    "would have to hold both": "a column would hold two types",
    "anonymous ids would not come back": "anonymous ids would be dropped",
    "would come back as": "a column would come back in another type",
    "the way back would not give": "the way back would change a value's type",
    "the rules need that": "the data is unfit for the rules",
    "these rows break": "an odd row breaks the source schema, as `check` agrees",
    "these new rows would break": "the image breaks the target schema",
    "values as equal": "a key, there or back, takes two values as one, such as `a` and `A`",
    "--undo would need": "the image is unfit for the way back",
}


def _outcome(seed, make_case, dialect, place):
    """Its name, and whether a sample was taken."""
    try:
        found = random_migrations.outcome(make_case(seed, dialect), dialect, place)
    except Exception:
        print(seed, make_case.__name__, dialect, traceback.format_exc(limit=-2), flush=True)
        return "wrong", False
    if not found.refused:
        return "as `apply`, and undone", found.is_sampled
    reason = next((name for text, name in _REASONS.items() if re.search(text, str(found.error))), found.error)
    lead = "refused" if found.refused == "migrate" else "as `apply`; `--undo` refused"
    return f"{lead}: {reason}", found.is_sampled


def _outcomes(dialect, size):
    warnings.simplefilter("ignore")
    seeds = filter(random_migrations.is_lossless, count(DIALECTS.index(dialect), len(DIALECTS)))
    cases = [(seed, keyed_case) for seed in range(size // 2)]
    cases += [(seed, case) for seed in islice(seeds, size - len(cases))]
    with _places(dialect) as new_place:
        return Counter(_outcome(seed, make_case, dialect, new_place()) for seed, make_case in cases)


def _cell(counts, name):
    return f"{counts[name, False] + counts[name, True]} ({counts[name, True]})"


def seeded(each=168):
    """Each database gets cases of its own, whose mappings have a `yes`. Half of them have enforced keys."""
    with ProcessPoolExecutor(len(DIALECTS)) as pool:
        counts = list(pool.map(_outcomes, DIALECTS, repeat(each)))
    names = sorted({"wrong", *(name for own in counts for name, _is_sampled in own)})
    rows = ([name, *(_cell(own, name) for own in counts)] for name in names)
    title = f"{each * len(DIALECTS):,} lossless mappings, each with a database (and those checked by a sample)"
    table(title, ["outcome", *NAMES.values()], rows)
    require(not any(own["wrong", False] for own in counts), "some migrations were wrong")


def main():
    seeded()
    speed()
