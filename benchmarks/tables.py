"""`apply` splitting a Parquet table, beside the same split in DuckDB's SQL."""

import sys
from pathlib import Path

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.harness import RELSIM, processes, require, scratch, table

RULES = """
schema before {
  table Invoice(id, customer, day, address, city?, country?, total).
  key Invoice(id).
  fd Invoice(city -> country).
}
schema after {
  table Invoice(id, customer, day, address, city?, total).
  table City(name?, country?).
}
mapping split: before -> after {
  Invoice(city = c, country = k, ..rest) -> Invoice(city = c, ..rest), City(name = c, country = k).
}
"""
# It trusts the key and the dependency, which `apply` checks, and so has no repeated invoices to drop.
SQL = """
import sys, duckdb
source, folder = sys.argv[1:]
duckdb.sql("SET preserve_insertion_order = false; SET enable_progress_bar = false")
duckdb.sql(f"COPY (SELECT * EXCLUDE (country) FROM '{source}') TO '{folder}/Invoice.parquet'")
duckdb.sql(f"COPY (SELECT DISTINCT city AS name, country FROM '{source}') TO '{folder}/City.parquet'")
"""
CITIES = 5000


def _invoices(size):
    """The ids are shuffled, so that their order does not give the key away."""
    random = np.random.default_rng(0)
    cities = pa.array(random.integers(CITIES, size=size), mask=random.random(size) < 0.01)
    streets = pa.array([f"{number % 997} Street No. {number}" for number in range(100_000)])
    customers = random.integers(len(streets), size=size)
    return pa.table({
        "id": random.permutation(size),
        "customer": customers,
        "day": pa.array(random.integers(15_000, 20_000, size=size, dtype=np.int32)).cast(pa.date32()),
        "address": streets.take(customers),
        "city": pa.array([f"City of {number}" for number in range(CITIES)]).take(cities),
        "country": pa.array([f"Country {number % 200}" for number in range(CITIES)]).take(cities),
        "total": random.integers(100_000, size=size) / 100,
    })  # fmt: skip


def _digest(file):
    return duckdb.sql(f"SELECT count(*), sum(hash(t)) FROM '{file}' t").fetchall()


def _measured(size, folder, repeats):
    source = folder / "shop" / "tables" / "Invoice.parquet"
    source.parent.mkdir(parents=True)
    invoices = _invoices(size)
    pq.write_table(invoices, source)
    megabytes = invoices.nbytes / 2**20
    del invoices
    (folder / "split.rules").write_text(RULES)
    ours, theirs = processes(
        [
            *RELSIM,
            "apply",
            folder / "split.rules",
            folder / "shop",
            "-o",
            f"{folder}/out/",
            "--output-format",
            "parquet",
        ],
        [sys.executable, "-c", SQL, source, folder],
        repeats=repeats,
    )
    for name in ("Invoice.parquet", "City.parquet"):
        require(_digest(folder / "out" / "tables" / name) == _digest(folder / name), name)
    return [
        size,
        megabytes,
        ours.seconds,
        theirs.seconds,
        ours.seconds / theirs.seconds,
        ours.megabytes,
        ours.megabytes / megabytes,
    ]


def main(sizes=(1_000_000, 10_000_000), repeats=3):
    rows = []
    for size in sizes:
        with scratch() as folder:
            rows.append(_measured(size, Path(folder), repeats))
    header = ["rows", "in Arrow, MB", "`apply`, s", "DuckDB, s", "times DuckDB", "peak, MB", "times Arrow"]
    table("Splitting a table, whole process", header, rows)


def small():
    main((1_000_000,))
