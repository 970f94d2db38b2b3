"""Keys at a hub and wide `disjoint` lines, against the same questions answered pair by pair."""

import itertools
import random
from dataclasses import replace

import pytest

import relsim_logic as rl
from relsim_logic.base import deadline
from relsim_logic.engine import chase
from relsim_logic.operations import failures, hubs

KEYS = [
    "(x, a, k), (y, a, k) -> x = y.",
    "(k, a, y), (k, a, x) -> x = y.",
    "(x, a, k), (y, b, k) -> y = x.",
    "(x, a/b, k), (y, a/b, k) -> x = y.",
    "(x, a/^a, y) -> x = y.",
    "(k, a, x), (k, b, x), (k, a, y), (y, b, _) -> x = y.",
    "(x, a, k), (x, b, m), (y, a, k), (y, b, m) -> x = y.",
    "(k, a, x), (k, b, u), (k, a, y), (k, b, v) -> x = y, u = v.",
    "(k, a, x), (x, b, u), (k, a, y), (y, b, v) -> x = y, v = u.",
    "(x, a, k), (y, a, k), x != y -> false.",
    "(k, a, x), (k, b, y), x != y -> false.",
    "(x, a, k), (y, a, k), not (x, b, k) -> x = y.",
    "(x, a, k), (y, a, k), not (x, b, y) -> x = y.",
]
KINDS = [f"t{number}" for number in range(20)]


def keyed(rule):
    return rl.parse_rules(f"schema s {{ labels a, b. {rule} }}").schema()


def skewed(seed, size):
    rng = random.Random(seed)

    def node():
        return f"n{rng.randrange(rng.choice([2, 30, 30]))}"

    return rl.Graph.from_edges([(node(), label, node()) for label in "ab" * size])


@pytest.mark.parametrize("rule", KEYS)
def test_counted_violations_are_those_that_a_join_lists(rule, monkeypatch):
    cases = [(keyed(rule), skewed(seed, 70)) for seed in range(4)]
    monkeypatch.setattr(hubs, "MOST_PAIRS_FOR_A_ROW", 0)
    counted = [rl.check(*case) for case in cases]
    monkeypatch.setattr(failures, "key_violations", lambda *_: None)
    assert counted == [rl.check(*case) for case in cases] and not all(counted)


@pytest.mark.parametrize("rule", [rule for rule in KEYS if "false" not in rule and "not" not in rule])
def test_a_few_pairs_merge_what_all_pairs_do(rule, monkeypatch):
    cases = [(keyed(rule), skewed(seed, 25)) for seed in range(4)]
    merged = [rl.repair(*case, merge_nodes=True).merged for case in cases]
    monkeypatch.setattr(chase, "halves_of", lambda *_: None)
    assert merged == [rl.repair(*case, merge_nodes=True).merged for case in cases] and any(merged)


@pytest.mark.parametrize("rule", [KEYS[0], KEYS[4], KEYS[6]])
def test_the_pairs_at_hubs_are_never_rows_of_a_join(rule):
    size = 3000
    edges = [(f"n{at}", label, hub) for at in range(size) for label, hub in (("a", "h"), ("a", "g"), ("b", "f"))]
    graph = rl.Graph.from_edges(edges + [(f"n{at}", "a", f"small{at // 2}") for at in range(size)])
    with rl.limited(max_facts=20 * size):
        assert rl.check(keyed(rule), graph).constraints[0].violations == size * (size - 1)
        assert len(rl.repair(keyed(rule), graph, merge_nodes=True).merged) == size - 1


def test_a_node_with_several_types_violates_a_wide_line_once(tmp_path):
    schema = rl.Schema("s", ("a",), tuple(KINDS), disjoint=(tuple(KINDS),))
    legal = rl.Graph.from_edges([("p", "a", "q")], types={"p": "t3", "q": "t4"})
    assert rl.check(schema, legal)
    more = replace(schema, disjoint=(), rules=keyed("(x, a, y) -> t7(x), t9(x).").rules)
    graph = rl.repair(more, legal).graph
    (report,) = rl.check(schema, graph, violations=tmp_path / "rows.csv").violated
    assert (report.violations, report.examples) == (1, ({"x": "p", "types": "t3 and t7 and t9"},))
    assert "t3 and t7 and t9" in (tmp_path / "rows.csv").read_text()
    with pytest.raises(rl.ViolationError, match="types that must be disjoint\ndisjoint t0, t1 and 18 more"):
        rl.repair(replace(more, disjoint=schema.disjoint), legal)


@pytest.mark.parametrize("job", [rl.check, rl.repair])
def test_only_a_given_timeout_ends_work_on_data(job, monkeypatch):
    schema, graph, hours = keyed("(x, a, y) -> (x, b, y)."), skewed(0, 10), itertools.count(step=3600)
    monkeypatch.setattr(deadline.time, "monotonic", lambda: next(hours))
    job(schema, graph)
    with rl.limited(timeout=60), pytest.raises(rl.LimitError, match="60 s ran out"):
        job(schema, graph)
