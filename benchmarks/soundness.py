"""Many seeded questions, each held against brute force. A wrong answer or a crash is listed, and fails the run."""

import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.harness import require, table
from tests import random_paths, random_tables
from tests.random_questions import answer

SHARES = {"implication": 0.8, "inversion": 0.1, "near inverse": 0.1}


def _outcome(job):
    check, *question = job
    warnings.simplefilter("ignore")
    try:
        return check(*question)
    except Exception:
        print(*question, traceback.format_exc(limit=-3), flush=True)
        return "wrong"


def _outcomes(check, questions):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(_outcome, [(check, *question) for question in questions], chunksize=20))


def graphs(size=20_000):
    questions = [(kind, seed) for kind, share in SHARES.items() for seed in range(round(size * share))]
    counts = Counter(zip((kind for kind, _ in questions), _outcomes(answer, questions), strict=True))
    names = ["yes", "no", "unknown", "refused", "wrong"]
    rows = ([kind, *(counts[kind, name] for name in names)] for kind in SHARES)
    table(f"{size:,} questions, each held against brute force", ["question", *names], rows)
    require(not any(counts[kind, "wrong"] for kind in SHARES), "some answers were wrong")


def _by_feature(size, conditions, subject):
    questions = [(random_tables.rules_text(seed, conditions), seed) for seed in range(size)]
    counts = {feature: Counter() for feature in ["all", *random_tables.FEATURES]}
    for (text, _), outcome in zip(questions, _outcomes(random_tables.checked_verdict, questions), strict=True):
        for feature in ["all", *random_tables.features(text)]:
            counts[feature][outcome] += 1
    names = ["yes", "no", "unknown", "refused", "wrong"]
    rows = (
        [feature, own.total(), *(own[name] for name in names), f"{own['unknown'] / own.total():.1%}"]
        for feature, own in counts.items()
        if own
    )
    title = f"{size:,} mappings {subject}, each held against brute force and SQL"
    table(title, ["feature", "mappings", *names, "share unknown"], rows)
    require(not counts["all"]["wrong"], "some answers were wrong")


def tables(size=2_000):
    _by_feature(size, False, "of tables and property graphs")


def conditions(size=5_000):
    _by_feature(size, True, "with or without conditions")


def paths(size=2_000):
    names, rows = ["yes", "no", "unknown", "wrong", "simulations"], []
    for title, backwards in (("without ^", False), ("with ^", True)):
        compare = partial(random_paths.compare, backwards=backwards, may_be_unknown=True)
        outcomes = _outcomes(compare, [([seed],) for seed in range(size)])
        counts = sum((Counter(["wrong"] if one == "wrong" else one) for one in outcomes), Counter())
        rows.append([title, *(counts[name] for name in names)])
    table(f"{size:,} pairs of paths, each held against a comparison of their languages", ["paths", *names], rows)
    require(not any(row[1 + names.index("wrong")] for row in rows), "some answers were wrong")


def main():
    graphs()
    paths()
    tables()
    conditions()
