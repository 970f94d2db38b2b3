"""An option that counts something is never cut down to a whole number."""

import numpy as np
import pytest

import relsim_logic as rl

pytestmark = pytest.mark.filterwarnings("ignore::relsim_logic.Notice")

GRAPH = rl.Graph.from_edges([("a", "r", "x"), ("b", "r", "x"), ("c", "r", "x")])
PAIRS = [("a", "b")]
SAME = "schema s { labels r. } schema t { labels r. } mapping m: s -> t { r(x, y) -> r(x, y). }"
CALLS = [
    ("k", lambda value: rl.evaluate(GRAPH, "r/^r", answers=PAIRS, k=value)),
    ("--seed", lambda value: rl.evaluate(GRAPH, "r/^r", hold_out="r", seed=value)),
    ("--seed", lambda value: rl.generate("wsu", seed=value)),
    ("the seed", lambda value: rl.learn(GRAPH, seed=value)),
    ("--queries", lambda value: rl.robustness(rl.parse_rules(SAME).mapping(), GRAPH, "r/^r", queries=value)),
    ("--length", lambda value: rl.features(GRAPH, PAIRS, length=value)),
    ("--limit", lambda value: rl.features(GRAPH, PAIRS, length=2, limit=value)),
    ("--length", lambda value: rl.discover(GRAPH, length=value)),
    ("--width", lambda value: rl.discover(GRAPH, width=value)),
    ("--min-support", lambda value: rl.discover(GRAPH, min_support=value)),
    ("--max-rules", lambda value: rl.discover(GRAPH, max_rules=value)),
    ("k", lambda value: rl.Similarity(GRAPH, "r/^r").top("a", k=value)),
    ("--length", lambda value: rl.patterns(GRAPH, length=value)),
    ("--limit", lambda value: rl.patterns(GRAPH, limit=value)),
    ("size", lambda value: rl.expand(rl.parse_rules(SAME).schema("s"), "r/^r").sample(value)),
    ("--paths", lambda value: rl.explain(GRAPH, "r/^r", "a", "b", paths=value)),
]


@pytest.mark.parametrize("value", [2.5, -1, float("inf"), float("nan"), "two"])
@pytest.mark.parametrize(("name", "call"), CALLS)
def test_what_is_no_count_is_refused_by_name(name, call, value):
    with pytest.raises(rl.InputError, match=f"^{name} must be a whole number"):
        call(value)


@pytest.mark.parametrize("k", [2, 2.0, np.int64(2), "2"])
def test_a_whole_number_may_have_any_type(k):
    result = rl.evaluate(GRAPH, "r/^r", answers=PAIRS, k=k)
    assert result.precision == 0.5
    assert "precision@2 " in str(result)
