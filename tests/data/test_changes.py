"""The whole comparison, against a search through every renaming."""

import random
from collections import Counter
from itertools import permutations

import numpy as np
import pyarrow as pa
import pytest

from relsim_logic.data.comparison import Comparison
from relsim_logic.data.contents import Contents, store_of, store_of_tables
from relsim_logic.data.store import EdgeRows
from tests.conftest import EFFORT
from tests.data.test_values import mixed

pytestmark = pytest.mark.filterwarnings("ignore::relsim_logic.Notice")
FREE, KEYS = ["f", "g", "h"], [1, 2, 3]
NODES = ["a", *FREE]
CELLS = [None, 1, "1"]
GROUPS = [{("T", "id"), ("T", "boss")}]


def random_facts(pick):
    edges = [("edge", pick(NODES), pick(NODES), pick(CELLS)) for _ in range(3)]
    rows = {("row", pick(KEYS), pick([None, *KEYS]), pick(CELLS)) for _ in range(3)}
    return [*edges, pick(edges), *sorted(rows, key=str), ("value", pick(NODES), pick(CELLS[1:]))]


def renamed(facts, nodes, keys):
    names = dict(zip([*FREE, *KEYS], [*nodes, *keys], strict=True))
    return [(kind, *(names.get(cell, cell) for cell in cells), last) for kind, *cells, last in facts]


def store(facts):
    def columns(wanted):
        return zip(*(cells for kind, *cells in facts if kind == wanted), strict=True)

    sources, targets, weights = columns("edge")
    ids, bosses, cells = columns("row")
    (owner,), (value,) = columns("value")
    ends = [np.array([NODES.index(node) for node in nodes]) for nodes in (sources, targets)]
    table = pa.table({"id": ids, "boss": pa.array(bosses, pa.int64()), "cell": mixed(*cells)})
    types = {"Free": np.array([1, 2, 3]), "Fixed": np.array([0])}
    node_columns = {"p": pa.array([value if node == owner else None for node in NODES])}
    edges = {"L": EdgeRows(*ends, {"w": mixed(*weights)})}
    return store_of(Contents(pa.array(NODES), types, edges, node_columns, store_of_tables({"T": table}).tables))


def test_stores_are_equal_exactly_if_a_renaming_makes_them_so():
    verdicts = Counter()
    for seed in range(80 * EFFORT):
        chance = random.Random(seed)
        first = random_facts(chance.choice)
        second = renamed(first, chance.sample(FREE, 3), chance.sample(KEYS, 3))
        if seed % 2:
            at = chance.randrange(len(second))
            second[at] = next(fact for fact in random_facts(chance.choice) if fact[0] == second[at][0])
            second = [fact for at, fact in enumerate(second) if fact[0] != "row" or fact not in second[:at]]
        chance.shuffle(second)
        comparison = Comparison(store(first), store(second))
        renamings = [renamed(second, nodes, keys) for nodes in permutations(FREE) for keys in permutations(KEYS)]
        is_equal = Counter(first) in map(Counter, renamings)
        assert bool(comparison.whole({"Free"}, GROUPS)) != is_equal, seed
        by_id = comparison.whole()
        assert sum(change.count for change in by_id.lost) == (Counter(first) - Counter(second)).total(), seed
        assert sum(change.count for change in by_id.gained) == (Counter(second) - Counter(first)).total(), seed
        verdicts[is_equal] += 1
    assert min(verdicts[True], verdicts[False]) > 20


def changes(first, second, *arguments, **options):
    stores = [store_of_tables({name: pa.table(table) for name, table in side.items()}) for side in (first, second)]
    return str(Comparison(*stores).whole(*arguments, **options))


def test_types_columns_tables_and_repeats_count_but_order_and_layout_do_not():
    one = {"T": {"a": [1, 2], "b": ["x", None]}}
    assert not changes(one, {"T": {"b": pa.array([None, "x"], pa.large_string()), "a": [2, 1]}})
    assert changes({"T": {"a": [1]}}, {"T": {"a": ["1"]}}) == (
        'loses 1 row of T (such as a = 1 as int64); gains 1 row of T (such as a = "1")'
    )
    assert changes({"T": {"a": [1, 1]}}, {"T": {"a": [1]}}) == "loses 1 repeated row of T"
    assert changes({"T": {"a": [1]}}, {"T": {"a": [1], "b": [None]}}) == "gains 1 column of T (such as b)"
    assert changes(one | {"U": {"a": []}}, one) == "loses 1 table U"
    assert changes({"T": {"a": [0.0]}}, {"T": {"a": [-0.0]}})
    assert not changes({"T": {"a": [float("nan"), 1.0]}}, {"T": {"a": [1.0, -float("nan")]}})


def test_anonymous_and_invented_ids_are_renamed_one_to_one():
    numbered, invented = {"T": {"id": [1, 2], "v": ["a", "b"]}}, {"T": {"id": ["_:y", "_:x"], "v": ["a", "b"]}}
    assert not changes(numbered, invented, (), [{("T", "id")}])
    assert changes(numbered, {"T": {"id": [1, 1], "v": ["a", "b"]}}, (), [{("T", "id")}])
    assert changes(numbered, invented, invented=True)
    assert not changes({"T": {"id": ["_:p", "_:q"], "v": ["a", "b"]}}, invented, invented=True)
