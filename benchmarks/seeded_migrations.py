"""`migrate` and its `--undo` on seeded mappings and small databases, held against `apply`."""

import re
import traceback
import warnings
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import count, islice, repeat

from benchmarks.harness import require, table
from benchmarks.migrations import NAMES, places
from tests import random_migrations
from tests.random_databases import DIALECTS, case
from tests.random_keyed import keyed_case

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
    with places(dialect) as new_place:
        return Counter(_outcome(seed, make_case, dialect, new_place()) for seed, make_case in cases)


def _cell(counts, name):
    return f"{counts[name, False] + counts[name, True]} ({counts[name, True]})"


def main(each=168):
    """Each database gets cases of its own, whose mappings have a `yes`. Half of them have enforced keys."""
    with ProcessPoolExecutor(len(DIALECTS)) as pool:
        counts = list(pool.map(_outcomes, DIALECTS, repeat(each)))
    names = sorted({"wrong", *(name for own in counts for name, _is_sampled in own)})
    rows = ([name, *(_cell(own, name) for own in counts)] for name in names)
    title = f"{each * len(DIALECTS):,} lossless mappings, each with a database (and those checked by a sample)"
    table(title, ["outcome", *NAMES.values()], rows)
    require(not any(own["wrong", False] for own in counts), "some migrations were wrong")
