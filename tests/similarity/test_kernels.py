"""Each fast way to rank gives what the plain path gives, to the last bit."""

import random
import subprocess
import sys
from functools import cache

import numpy as np
import pyarrow as pa
import pytest
from scipy.sparse import csr_array

import relsim_logic as rl
from relsim_logic.base import limits
from relsim_logic.similarity.measures.scorer import rounded
from relsim_logic.similarity.ranking import fused, ranker, rankings

CASES = [
    ("pathsim", "a/b/^b/^a", {}),
    ("pathsim", "a/c/^a", {}),
    ("pathsim", "a@w/^a@w", {}),
    ("pathsim", "a@w/c/^a", {}),
    ("count", "a/b/^b/^a", {}),
    ("count", "a@w/b@w", {}),
    ("count", "a", {}),
    ("hetesim", "a/b/^b/^a", {}),
    ("hetesim", "a@w/c/^a", {}),
    ("walk", "a/^a/a", {"popularity": 0.5}),
    ("walk", "a@w/b/^b/^a", {}),
    ("dwpc", "a/b/^b/^a", {"walks": True}),
    ("dwpc", "a@w/b", {}),
]


def weighted(edges):
    return rl.Graph.from_arrow(
        pa.table(dict(zip(["source", "label", "target", "w"], zip(*edges, strict=True), strict=True)))
    )


@cache
def library():
    """Few weights and skewed choices make equal rows and ties. The papers are more than a mark has bits."""
    chance = random.Random(1)
    edges = []
    for label, source, sources, target, targets, count in (
        ("a", "u", 260, "p", 90, 600),
        ("b", "p", 90, "v", 12, 130),
        ("c", "p", 90, "p", 90, 400),
    ):
        for _ in range(count):
            ends = chance.randrange(sources), int(targets * chance.random() ** 3)
            edges.append((f"{source}{ends[0]}", label, f"{target}{ends[1]}", chance.choice([0.1, 0.3, 1.0, 2.5])))
    return weighted(edges)


def by_the_plain_path(monkeypatch, graph, pattern, measure, k, **options):
    with monkeypatch.context() as patch:
        patch.setattr(ranker, "halves_of", lambda _: None)
        return rl.Similarity(graph, pattern, measure, **options).top_all(k)


def by_the_kernel(graph, pattern, measure, **options):
    peers = rl.Similarity(graph, pattern, measure, **options)
    assert peers._ranker.fused()
    return peers


@pytest.mark.parametrize(("measure", "pattern", "options"), CASES)
@pytest.mark.parametrize(("k", "filtered"), [(1, False), (7, True), (40, False)])
def test_the_kernels_rank_as_the_plain_path_does(monkeypatch, measure, pattern, options, k, filtered):
    graph = library()
    options = options | {"among": graph.nodes()[::2] if filtered else None}
    expected = by_the_plain_path(monkeypatch, graph, pattern, measure, k, **options)
    assert len(expected) > 50
    query = expected["query"][len(expected) // 2].as_py()
    ranking = [(row["node"], row["score"]) for row in expected.to_pylist() if row["query"] == query]
    monkeypatch.setattr(fused, "_WORK_PER_TASK", 20_000)
    for work_that_pays, threads in ((10**9, 1), (0, 3)):
        monkeypatch.setattr(fused, "_WORK_PER_ENTRY_TO_MERGE", work_that_pays)
        monkeypatch.setattr(fused, "_WORK_PER_ENTRY_TO_PRUNE", work_that_pays)
        monkeypatch.setattr(fused, "_LONGEST_ROW_TO_PRUNE", 1000)
        peers = by_the_kernel(graph, pattern, measure, **options)
        assert peers._ranker._fused._prunes == (work_that_pays == 0)
        with limits.limited(threads=threads):
            assert peers.top_all(k) == expected
        assert [answer[:2] for answer in peers.top(query, k)] == ranking


@pytest.mark.parametrize(("measure", "pattern"), [("pathsim", "a/^a"), ("pathsim", "a/c/^a"), ("count", "a/b/^b")])
@pytest.mark.parametrize("filtered", [False, True])
def test_a_short_first_job_ranks_alike_without_the_kernel(monkeypatch, measure, pattern, filtered):
    graph = library()
    among = graph.nodes()[::2] if filtered else None
    expected = by_the_plain_path(monkeypatch, graph, pattern, measure, 5, among=among)
    monkeypatch.setattr(ranker, "_KERNELS", "a module that is not loaded")
    monkeypatch.setattr(ranker, "_EDGES_WORTH_A_KERNEL", 0)
    peers = rl.Similarity(graph, pattern, measure, among=among)
    assert peers.top_all(5) == expected and len(expected) > 50
    assert peers._ranker._unfused and not peers._ranker._fused


def test_a_short_first_job_does_not_import_numba():
    script = """
import sys, relsim_logic as rl
graph = rl.Graph.from_edges((f"u{n}", "a", f"p{n // 3}") for n in range(6000))
print(len(rl.Similarity(graph, "a/^a").top_all()), "numba" in sys.modules)
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "12000 False\n"


def test_a_score_that_rounds_by_the_order_of_its_product_is_the_plain_paths(monkeypatch):
    chance = random.Random(0)
    edges, differing = [], 0
    for number in range(200):
        first, second = chance.uniform(1, 2), chance.uniform(1, 2)
        third = (chance.randrange(10**9, 10**10) + 0.5) / 10**9 / first / second
        both_ways = rounded(np.array([first * second * third, first * (second * third)]))
        differing += both_ways[0] != both_ways[1]
        nodes = [f"{kind}{number}" for kind in "uvwx"]
        edges += zip(nodes, "abc", nodes[1:], (first, second, third), strict=False)
    graph = weighted(edges)
    expected = by_the_plain_path(monkeypatch, graph, "a@w/b@w/c@w", "count", 1)
    peers = by_the_kernel(graph, "a@w/b@w/c@w", "count")
    assert differing > 10 and peers.top_all(1) == expected
    assert [peers.top(query)[0].score for query in expected["query"].to_pylist()] == expected["score"].to_pylist()


@pytest.mark.parametrize("weight", [1e-140, 1e-25, 1e12, 1e90])
def test_weights_of_any_size_rank_alike(monkeypatch, weight):
    graph = weighted([(f"u{n}", "a", f"p{n % 3}", weight * (1 + n % 4)) for n in range(40)])
    for measure in ("count", "pathsim"):
        peers = rl.Similarity(graph, "a@w/^a@w", measure)
        peers._ranker.fused()
        assert peers.top_all(3) == by_the_plain_path(monkeypatch, graph, "a@w/^a@w", measure, 3)
        assert len(peers.top_all(3)) == 120


@pytest.mark.parametrize("is_exact", [False, True])
@pytest.mark.parametrize("key_bits", [63, 0])
def test_the_best_of_each_row_are_those_that_sorting_gives(monkeypatch, is_exact, key_bits):
    monkeypatch.setattr(rankings, "_KEY_BITS", key_bits)
    chance = np.random.default_rng(0)
    values = [0.25, 0.5 - 1e-13, 0.5, 0.5 + 1e-13, 0.5 + 1e-8, 1e-200]
    shares = np.array([0, 0.001, 0.004, 0.02, 0.3, 1, 0])[:, None]
    scores = chance.choice(values, (7, 1500)) * (chance.random((7, 1500)) < shares)
    queries = np.arange(7)
    found = rankings.best(queries, csr_array(scores), 9, is_exact, None)
    expected = []
    for query, row in enumerate(scores if is_exact else rounded(scores)):
        order = sorted((-score, node) for node, score in enumerate(row) if score and node != query)
        expected += [(query, node, -score) for score, node in order[:9]]
    assert list(zip(*found, strict=True)) == expected and len(expected) > 27


def test_a_job_resumes_only_with_the_same_weights():
    def fingerprint(weight):
        peers = rl.Similarity(weighted([("u", "a", "p", weight), ("v", "a", "p", 1.0)]), "a@w/^a@w")
        return peers._recipe.fingerprint(peers._store, 10)

    assert fingerprint(2.0) == fingerprint(2.0) != fingerprint(3.0)


def test_rankings_stay_the_same_once_ids_and_names_are_decoded_ahead():
    graph = rl.Graph.read("example:bibliography")
    peers, authors = rl.Similarity(graph, "writes/^writes"), graph.nodes("author")
    first = [peers.top(author) for author in authors]
    for _ in range(200):
        peers.top(authors[0])
    assert peers._store.id_list._decoded
    assert any(first) and [peers.top(author) for author in authors] == first
    with pytest.raises(rl.InputError, match="no node"):
        peers.top("~ sorts last")
