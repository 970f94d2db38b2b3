"""Many seeded questions, each held against brute force. A wrong answer or a crash is listed, and fails the run."""

import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from benchmarks.harness import require, table
from tests.random_questions import answer

SHARES = {"implication": 0.8, "inversion": 0.1, "near inverse": 0.1}


def _outcome(question):
    warnings.simplefilter("ignore")
    try:
        return answer(*question)
    except Exception:
        print(question, traceback.format_exc(limit=-3), flush=True)
        return "wrong"


def main(size=20_000):
    questions = [(kind, seed) for kind, share in SHARES.items() for seed in range(round(size * share))]
    with ProcessPoolExecutor() as pool:
        outcomes = pool.map(_outcome, questions, chunksize=20)
        counts = Counter((kind, outcome) for (kind, _), outcome in zip(questions, outcomes, strict=True))
    names = ["yes", "no", "unknown", "refused", "wrong"]
    rows = ([kind, *(counts[kind, name] for name in names)] for kind in SHARES)
    table(f"{size:,} questions, each held against brute force", ["question", *names], rows)
    require(not any(counts[kind, "wrong"] for kind in SHARES), "some answers were wrong")
