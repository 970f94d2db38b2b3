from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

import relsim_logic as rl
from relsim_logic.similarity.ranking import ranker
from tests.support import catalogue, graph_of, random_facts

P5, P6 = "area/pub-in/^pub-in/^area", "skip(area/pub-in)/skip(^pub-in/^area)"
MOVE = catalogue()["dblp/DBLP2SIGM"]
STAR = rl.parse_rules("schema s { labels a, b. (x, a, y), (y, b, z), (y, a, u), (z, b, v) -> (x, a, v). }").schema()


def members(schema, pattern, **options):
    schema = (
        rl.parse_rules(f"schema s {{ labels a, b, c, d. {schema} }}").schema() if isinstance(schema, str) else schema
    )
    return [str(member) for member in rl.expand(schema, pattern, **options)]


def test_the_papers_traversals():
    assert set(members(MOVE.source, "area/pub-in")) == {
        "area/pub-in", "skip(area/pub-in)", "area/pub-in/[^pub-in]", "skip(area/pub-in)/[^pub-in]",
        "area/[pub-in]/pub-in", "area/[pub-in/^pub-in]/pub-in", "area/[skip(pub-in/^pub-in)]/pub-in",
    }  # fmt: skip


def test_the_papers_53_patterns():
    found = members(MOVE.source, P5)
    assert len(set(found)) == len(found) == rl.expand(MOVE.source, P5).count == 53 and {P5, P6} <= set(found)
    assert rl.expand(MOVE.source, P5, mirror=True).count == 7


def test_proposition_5_is_false():
    """Expanding on each schema by its own constraints gives different sums."""
    edges = ["A area p", "B area p", "p pub-in u", "A area q", "A area r", "q pub-in v", "r pub-in v"]
    before = graph_of([edge.split() for edge in edges])
    after = graph_of([edge.split() for edge in ["A field u", "B field u", "A field v", *edges[2:3], *edges[5:]]])

    def total(graph, schema, pattern):
        counts = [{(s, t): n for s, t, n in rl.count(graph, member)} for member in rl.expand(schema, pattern)]
        return sum(Fraction(2 * one["A", "B"], one["A", "A"] + one["B", "B"]) for one in counts)

    keyed = "schema t { labels field, pub-in. (a, field, c), (p, pub-in, c), (p, pub-in, d) -> (a, field, d). }"
    assert total(before, MOVE.source, P5) == Fraction(457, 30)
    assert total(after, MOVE.target, "field/^field") == Fraction(2, 3)
    assert total(after, rl.parse_rules(keyed).schema(), "field/^field") == Fraction(19, 3)


def test_brackets_nest_only_at_a_fork():
    found = members("(x, a, y), (y, b, z), (z, c, u), (z, d, v) -> (x, a, u).", "a")
    assert set(found) == {"a", "a/[b]", "a/[b/c]", "a/[skip(b/c)]", "a/[b/d]", "a/[skip(b/d)]", "a/[b/[c]/[d]]"}


@pytest.mark.parametrize(
    ("rule", "reason"),
    [("(x, a, y), (y, b, _) -> (x, a, y).", "trivial"), ("(x, a/b, y) -> (x, c, y).", "easy"),
     ("(x, a, y), (x, b, y) -> (y, a, x).", "cycle"), ("(x, a, _), (y, b, _) -> (x, a, y).", "not connected"),
     ("(x, a, y) -> exists z: (y, a, z).", "not full"), ("(x, a, y), (x, a, z) -> y = z.", "no edge"),
     ("(x, a/b+, y) -> (x, a, y).", "plain labels"), ("(x, a/b, y) -> (x, a, y) or (y, a, x).", "alternatives")],
)  # fmt: skip
def test_unusable_constraints_are_listed_with_the_reason(rule, reason):
    found = rl.expand(rl.parse_rules(f"schema s {{ labels a, b, c. r: {rule} }}").schema(), "a/b")
    assert found.count == 1 and reason in found.unused["r"]


def test_without_filters_more_is_rewritten():
    assert members("(x, a/b, y) -> (x, c, y).", "a", filters=False) == ["a", "a/[b]"]
    assert len(members(MOVE.source, "pub-in", filters=False)) > len(members(MOVE.source, "pub-in")) == 1


def test_a_defined_label_is_replaced():
    assert members("(x, c, y) <-> (x, a/b, y).", "^c/d") == ["^b/^a/d"]
    assert members("(x, c, y) <-> (x, a, y) or (x, b/b, y).", "c") == ["skip(a|b/b)"]
    assert members("(x, a, y) <-> (y, b, x).", "a/b") == ["a/^a"]


def test_origins_and_samples():
    found = rl.expand(MOVE.source, P5)
    assert (found.origins(P5), found.origins(P6)) == ([], ["same-area"])
    drawn = Counter(member for seed in range(300) for member in found.sample(10, seed))
    assert set(drawn) == set(found) and min(drawn.values()) > 30 and max(drawn.values()) < 90


def test_a_huge_set_is_counted():
    assert rl.expand(STAR, "/".join(["a/b"] * 15)).count > 10**14


@pytest.mark.parametrize("measure", ["pathsim", "hetesim", "rwr", "simrank"])
def test_an_expanded_score_is_the_mean_on_either_layout(measure):
    before = rl.Graph.read("example:bibliography")
    pairs = [(u, v) for u in before.nodes("area") for v in before.nodes("area")]
    each = [
        rl.Similarity(before, one, measure).scores(pairs)
        for one in rl.expand(MOVE.source, P5, mirror=measure == "pathsim")
    ]
    here = rl.Similarity(before, P5, measure, expand=MOVE.source)
    np.testing.assert_allclose(here.scores(pairs), np.mean(each, axis=0), atol=1e-9)
    assert rl.Similarity(rl.apply(MOVE, before), P5, measure, expand=MOVE.source, via=MOVE).top_all() == here.top_all()


@pytest.mark.parametrize("edges", [60, 900])
def test_shared_beginnings_and_the_kernel_give_the_members_mean(monkeypatch, edges):
    graph = graph_of(random_facts(3, 50, edges))
    with rl.limited(max_members=20):
        peers = rl.Similarity(graph, "a/b/^b/^a", expand=STAR)
        plain = rl.Similarity(graph, rl.expand(STAR, "a/b", mirror=True).sample(20)).top_all(4)
        assert peers.top_all(4) == plain and peers._ranker._fused is None
        monkeypatch.setattr(ranker, "_EDGES_WORTH_A_KERNEL", 0)
        assert peers.top_all(4) == plain and peers._ranker._fused


def test_a_sample_keeps_its_bound():
    graph = graph_of(random_facts(3, 20, 70))
    pairs = [("n1", node) for node in graph.nodes()]
    with rl.limited(max_members=10**6):
        whole = rl.Similarity(graph, "a/a/^a/^a", expand=STAR)
    with rl.limited(max_members=60):
        sampled = rl.Similarity(graph, "a/a/^a/^a", expand=STAR)
    assert whole.error_bound == 0 and sampled.error_bound == pytest.approx((np.log(2000) / 120) ** 0.5)
    np.testing.assert_allclose(sampled.scores(pairs), whole.scores(pairs), atol=sampled.error_bound)


def test_a_pattern_that_is_not_simple_is_told_what_to_do(relsim):
    outcome = relsim("expand", "example:dblp", P6, "--schema", "dblp")
    assert outcome.status == 2 and "write only labels" in outcome.err
