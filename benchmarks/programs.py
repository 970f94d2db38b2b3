"""Seeded programs with arithmetic, aggregates and negation, compared row for row with clingo and with Soufflé.

Each is written in three languages, which take turns on our three engines, with and without magic sets.
Where Soufflé fails on a program, clingo's rows stand in for its own.
"""

import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.harness import require, scratch, table
from benchmarks.souffle import unpacked
from tests.random_programs import random_program
from tests.spelled_programs import ENGINES, LANGUAGES, clingos_rows, is_narrowed, our_rows, parsed, souffles_rows


def _counts(souffle, seed):
    warnings.simplefilter("ignore")
    program = random_program(seed)
    expected = dict.fromkeys(LANGUAGES, clingos_rows(program))
    counts = Counter({"rows": sum(map(len, expected["clingo"].values()))})
    rows = souffles_rows(program, souffle)
    counts["Soufflé fails" if rows is None else "peers agree" if rows == expected["clingo"] else "peers differ"] += 1
    expected["souffle"] = rows or expected["clingo"]
    for number, language in enumerate(LANGUAGES):
        engine = list(ENGINES)[(seed + number) % len(ENGINES)]
        counts[language, engine, "programs"] += 1
        try:
            rules = parsed(program, language)
            counts[language, engine, "rewritten"] += is_narrowed(program, rules)
            for column, magic in (("same rows", False), ("same with magic sets", True)):
                if our_rows(program, rules, magic, engine) == expected[language]:
                    counts[language, engine, column] += 1
                else:
                    print(f"seed {seed}: other rows in {language}, {engine}, {magic=}", flush=True)
        except Exception:
            print(f"seed {seed}: {language}, {engine}", traceback.format_exc(limit=-3), flush=True)
    return counts


def main(size=1_000):
    with scratch() as folder, ProcessPoolExecutor() as pool:
        counted = partial(_counts, unpacked(Path(folder)))
        counts = sum(pool.map(counted, range(size), chunksize=10), Counter())
    columns = ["programs", "same rows", "same with magic sets", "rewritten"]
    cases = [(language, engine) for language in LANGUAGES for engine in ENGINES]
    rows = [[*case, *(counts[(*case, column)] for column in columns)] for case in cases]
    table(f"{size:,} programs with {counts['rows']:,} rows in all", ["language", "engine", *columns], rows)
    outcomes = ["peers agree", "peers differ", "Soufflé fails"]
    table("Soufflé beside clingo", outcomes, [[counts[outcome] for outcome in outcomes]])
    require(all(row[2] == row[3] == row[4] for row in rows), "some programs gave other rows")
