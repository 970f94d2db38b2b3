import itertools
import random

import pytest

import relsim_logic as rl
from relsim_logic.base import limits
from relsim_logic.mining import path_rules
from tests.support import graph_of, random_facts


def test_groups_hold_exactly_the_types_that_share_no_node():
    rng, kinds = random.Random(0), [f"t{number}" for number in range(40)]
    bare = rl.Graph.from_edges(
        [(f"n{at}", "a", "n0") for at in range(80)], types={f"n{at}": kinds[at // 2] for at in range(80)}
    )
    pairs = [rng.sample(kinds, 2) for _ in range(3)]
    adding = " ".join(f"{one}(x), (x, a, _) -> {other}(x)." for one, other in pairs)
    graph = rl.repair(rl.parse_rules(f"schema s {{ labels a. {adding} }}").schema(), bare).graph
    found = rl.discover(graph, length=0)
    together = {frozenset(pair) for group in found.schema.disjoint for pair in itertools.combinations(group, 2)}
    assert len({name for pair in pairs for name in pair}) == 6
    assert together == set(map(frozenset, itertools.combinations(kinds, 2))) - set(map(frozenset, pairs))
    assert found.to_dict()["disjoint"] and rl.check(found.schema, graph)
    denials = [one.rule for one in found.constraints if not one.rule.heads]
    assert {frozenset(atom.relation for atom in rule.body) for rule in denials} == together


def test_of_too_many_rules_the_best_are_kept_and_come_first():
    facts = random_facts(0, 12, 300, [f"l{number}" for number in range(8)])
    facts |= {(target, "back", source) for source, label, target in facts if label == "l0"}
    graph = graph_of(facts)
    found = rl.discover(graph, max_rules=4)
    supports = [one.support for one in found.constraints if one.confidence == 1]
    assert 0 < len(supports) <= 4 and supports == sorted(supports, reverse=True)
    assert rl.implies(found.schema, "(x, l0, y) -> (y, back, x)") and rl.check(found.schema, graph)
    assert "weaker exact rules would add (--max-rules)" in str(found) and "paths of 3 steps" in found.unsearched[0]
    with pytest.raises(rl.InputError, match="--max-rules"):
        rl.discover(graph, max_rules=0)


def test_samples_lose_no_exact_rule(monkeypatch):
    facts = random_facts(0, 40, 100)
    graph = graph_of(facts | {(s, "c", t) for s, t, _ in rl.count(graph_of(facts), "a/b")})
    whole = rl.discover(graph, length=2).schema
    monkeypatch.setattr(path_rules, "_FEW_NODES", 0)
    assert whole.rules and rl.discover(graph, length=2).schema == whole


def test_variations_share_one_timeout(monkeypatch):
    schema, ticks = rl.parse_rules("schema s { labels a, b, c, d. }").schema(), itertools.count(step=0.01)
    monkeypatch.setattr(limits.time, "monotonic", lambda: next(ticks))
    with rl.limited(timeout=2), pytest.warns(rl.Notice) as notices:
        rl.variations(schema, shortcuts=True)
    assert any("were not tried" in str(one.message) for one in notices) and next(ticks) < 3
