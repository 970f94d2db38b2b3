import random
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import relsim_logic as rl
from relsim_logic.similarity.measures import simrank
from relsim_logic.similarity.ranking import ranker
from tests.reference import measures
from tests.reference.words import Words
from tests.support import graph_of, random_facts

MEASURES = ["pathsim", "hetesim", "rwr", "simrank"]
STEPS = [
    ["a", "^a"],
    ["a", "b", "^b", "^a"],
    ["skip(a/b)", "[a]", "[a]", "skip(^b/^a)"],
    ["a", "(a|b)", "^b"],
    ["a|^b"],
]


def all_scores(peers, nodes):
    return np.array(peers.scores(product(nodes, repeat=2))).reshape(len(nodes), -1)


def dense(facts, steps, measure):
    matrices = [Words(facts).counts(rl.parse_pattern(step)).astype(float) for step in steps]
    whole = np.linalg.multi_dot([*matrices, np.identity(len(matrices[0]))])
    return measures.hetesim(matrices) if measure == "hetesim" else getattr(measures, measure)(whole)


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("steps", STEPS, ids="/".join)
@pytest.mark.parametrize("seed", range(3))
def test_scores_and_rankings_equal_the_dense_formula(measure, steps, seed):
    facts = random_facts(seed) | {("n0", "a", "n0")}
    graph, expected = graph_of(facts), dense(facts, steps, measure)
    nodes, peers = graph.nodes(), rl.Similarity(graph, "/".join(steps), measure)
    assert np.count_nonzero(expected) > 1
    np.testing.assert_allclose(all_scores(peers, nodes), expected, atol=1e-9)
    for at, query in enumerate(nodes):
        ranking = peers.top(query, 3)
        best = sorted((score for score in np.delete(expected[at], at) if score > 1e-11), reverse=True)[:3]
        assert [answer.score for answer in ranking] == pytest.approx(best, abs=1e-9)
        assert ranking == sorted(ranking, key=lambda answer: (-answer.score, answer.node))


@pytest.mark.parametrize("seed", range(3))
def test_whole_graph_walks_agree_with_networkx(seed):
    graph = graph_of(random_facts(seed))
    nodes, plain = graph.nodes(), nx.Graph((s, t) for s, _, t in graph.edges())
    walks = [nx.pagerank(plain, 0.2, {node: 1}, tol=1e-13) for node in nodes]
    expected = [[walk[node] for node in nodes] for walk in walks]
    np.testing.assert_allclose(all_scores(rl.Similarity(graph, measure="rwr"), nodes), expected, atol=1e-9)
    table = nx.simrank_similarity(plain, importance_factor=0.8, tolerance=1e-12)
    expected = [[table[u][v] for v in nodes] for u in nodes]
    np.testing.assert_allclose(all_scores(rl.Similarity(graph, measure="simrank"), nodes), expected, atol=1e-4)


@pytest.mark.parametrize("pattern", [None, "a/^a", "a/b"])
def test_sampled_simrank_keeps_its_error_bound(monkeypatch, pattern):
    graph = graph_of(random_facts(4, nodes=60, edges=170))
    pairs = list(product(graph.nodes()[:6], graph.nodes()))
    exact = rl.Similarity(graph, pattern, "simrank").scores(pairs)
    assert sum(0.02 < score < 1 for score in exact) > 5
    monkeypatch.setattr(simrank, "LARGEST_EXACT", 0)
    sampled = rl.Similarity(graph, pattern, "simrank")
    assert sampled.error_bound == pytest.approx(0.01)
    np.testing.assert_allclose(sampled.scores(pairs), exact, atol=sampled.error_bound)


@pytest.mark.parametrize("pattern", ["a/^a", "a/b/^b/^a", "a/b/^a", "(a|b)/^(a|b)", "a/[b]/^a", "c/^c"])
@pytest.mark.parametrize("filtered", [False, True])
@pytest.mark.parametrize("k", [1, 4, 500])
def test_the_fused_kernel_ranks_as_the_plain_path_does(monkeypatch, pattern, filtered, k):
    rng = random.Random(0)
    repeated_rows = {(f"n{n}", "c", f"hub{rng.randrange(2)}") for n in range(150) for _ in range(2)}
    graph = graph_of(random_facts(5, nodes=150, edges=700) | repeated_rows)
    among = graph.nodes()[::3] if filtered else None
    plain = rl.Similarity(graph, pattern, among=among)
    expected = plain.top_all(k)
    assert len(expected) > 20 and plain._ranker._fused is None
    monkeypatch.setattr(ranker, "_EDGES_WORTH_A_KERNEL", 0)
    fused = rl.Similarity(graph, pattern, among=among)
    assert fused.top_all(k) == expected and fused._ranker._fused
    assert [fused.top(node, k) for node in graph.nodes()[:20]] == [*plain.top_many(graph.nodes()[:20], k).values()]


@pytest.mark.parametrize("measure", MEASURES)
def test_rankings_ignore_row_order_threads_and_memory(measure):
    edges = sorted(random_facts(6, nodes=80, edges=400))
    expected = rl.Similarity(rl.Graph.from_edges(edges), "a/b/^b/^a", measure).top_all(5)
    assert len(expected) > 200
    for threads, memory in ((1, "150K"), (3, "1G"), (8, "1G")):
        random.Random(threads).shuffle(edges)
        with rl.limited(threads=threads, memory=memory):
            assert rl.Similarity(rl.Graph.from_edges(edges), "a/b/^b/^a", measure).top_all(5) == expected


def test_one_object_serves_many_threads():
    graph = graph_of(random_facts(7, nodes=400, edges=6000))
    expected = list(rl.Similarity(graph, "a/^a").top_many(graph.nodes()).values())
    assert sum(map(len, expected)) > 3000
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(rl.Similarity(graph, "a/^a").top, graph.nodes())) == expected


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_twins_score_one_at_any_thread_count(threads):
    with rl.limited(threads=threads):
        table = rl.Similarity(rl.Graph.from_edges([("1", "a", "x"), ("2", "a", "x")]), "a/^a").top_all()
    assert table.to_pydict() == {"query": ["1", "2"], "node": ["2", "1"], "score": [1.0, 1.0]}


def test_weights_give_the_mean():
    facts = random_facts(8)
    peers = rl.Similarity(graph_of(facts), ["a/^a", "b/^b"], weights=[3, 1])
    expected = (3 * dense(facts, ["a", "^a"], "pathsim") + dense(facts, ["b", "^b"], "pathsim")) / 4
    np.testing.assert_allclose(all_scores(peers, graph_of(facts).nodes()), expected, atol=1e-9)


def test_filters_apply_before_the_cut():
    graph = rl.Graph.read("example:bibliography")
    everything = rl.Similarity(graph, measure="rwr").top("a01", 100)
    venues = [answer for answer in everything if answer.node in graph.nodes("venue")]
    assert rl.Similarity(graph, measure="rwr", to="venue").top("a01", 2) == venues[:2]
    assert rl.Similarity(graph, measure="rwr", among=["KDD", "icdt"]).top("a01", 1)[0].node in ("kdd", "icdt")
    unseen = [answer for answer in venues if answer.node not in ("vldb", "stoc")]
    assert len(venues) > len(unseen) >= 2
    assert rl.Similarity(graph, measure="rwr", to="venue", exclude="writes/pub-in").top("a01", 2) == unseen[:2]


def test_scores_of_huge_counts_are_exact():
    graph = rl.Graph.from_edges([*((s, "a", t) for s in "12" for t in "12"), ("3", "a", "1")])
    assert rl.Similarity(graph, "a{40}/^a{40}").top("3") == [("1", 0.8, None), ("2", 0.8, None)]


def test_patterns_of_other_shapes():
    graph = rl.Graph.read("example:bibliography")
    with pytest.raises(rl.InputError, match="hetesim"):
        rl.Similarity(graph, "writes/pub-in")
    with pytest.warns(rl.Notice, match="may pass 1"):
        rl.Similarity(graph, "writes/pub-in/^pub-in/^writes/writes/^writes")


def test_nodes_are_found_by_id_or_unique_name():
    graph = rl.Graph.from_edges([("1", "a", "x"), ("2", "a", "x")], names={"1": "Twin", "2": "Twin", "x": "Centre"})
    peers = rl.Similarity(graph, measure="rwr")
    assert peers.top("Centre") == peers.top("x")
    with pytest.raises(rl.InputError, match="one of their ids: 1, 2"):
        peers.top("Twin")
    with pytest.raises(rl.InputError, match="did you mean 'Centre'"):
        peers.top("center")


def test_arguments_as_a_notebook_has_them():
    graph, one, other = rl.Graph.read("example:bibliography"), "writes/^writes", "writes/pub-in/^pub-in/^writes"
    plain = rl.Similarity(graph, one)
    assert rl.Similarity(graph, {one: 1, other: 0}).top("a01", np.int64(1))[0].node == plain.top("a01")[0].node
    assert rl.Similarity(graph, pd.Series([one])).top("a01") == plain.top("a01")
    assert plain.scores(pd.DataFrame({"q": ["a01"], "n": ["a05"]})) == plain.scores([("a01", "a05")])
    walk = rl.Similarity(graph, measure="rwr", to=["venue", "area"], exclude=["writes/pub-in", "writes/^area"])
    assert {answer.node for answer in walk.top("a01", 99)} == {*graph.nodes("venue"), "ir", "ml"} - {"vldb", "stoc"}
    assert rl.Similarity(graph, "area/^area").top_all(1, names=True)["name"][0].as_py() == "Data mining"
    for mistake in (lambda: plain.top("a01", 2.5), lambda: plain.top(["a01"]), lambda: rl.Similarity(graph, "rwr")):
        with pytest.raises(rl.InputError):
            mistake()


def test_a_forgotten_caret_gets_a_notice():
    graph = rl.Graph.read("example:bibliography")
    with pytest.warns(rl.Notice, match="should it be writes"):
        rl.Similarity(graph, "writes/^writes/writes", "hetesim", exclude="^writes")
    with pytest.warns(rl.Notice, match="wrong way round"):
        rl.evaluate(graph, "writes/^writes/writes", "hetesim", hold_out="^writes")
