"""`count`, `walk` and `dwpc`, against dense formulas, a list of all paths, and published figures."""

import csv
import gzip
import random
from functools import reduce
from itertools import product

import numpy as np
import pytest

import relsim_logic as rl
from relsim_logic.similarity.measures import corrections, dwpc, paths
from tests.reference import measures
from tests.reference.words import Words
from tests.support import catalogue, graph_of, only_mapping, random_facts, shared


def matrices(facts, steps):
    return [Words(facts).counts(rl.parse_pattern(step)).astype(float) for step in steps]


def assert_scores(graph, steps, expected, measure, **options):
    """A score of 0 must be exactly 0."""
    assert np.count_nonzero(expected) > 1
    scores = rl.Similarity(graph, "/".join(steps), measure, **options).scores(product(graph.nodes(), repeat=2))
    np.testing.assert_allclose(np.reshape(scores, expected.shape), expected, rtol=1e-9)


@pytest.mark.parametrize("steps", [["a"], ["a", "^a", "a"], ["a", "[b]", "(a|b)", "skip(^b/a)"]], ids="/".join)
def test_products_equal_their_dense_formulas(steps):
    facts = random_facts(1)
    graph, dense = graph_of(facts), matrices(facts, steps)
    assert_scores(graph, steps, measures.count(dense), "count")
    assert_scores(graph, steps, measures.walk(dense), "walk")
    assert_scores(graph, steps, measures.walk(dense, 0.6), "walk", popularity=0.6)
    damped = [measures.damped(step, 0.7) for step in dense]
    assert_scores(graph, steps, measures.count(damped), "dwpc", damping=0.7, walks=True)


@pytest.mark.parametrize("measure", ["count", "walk", "dwpc", "hetesim"])
@pytest.mark.parametrize("pattern", ["writes", "writes/pub-in", "writes/^writes/writes", "^area/area/pub-in/^pub-in"])
def test_a_measure_that_calls_itself_a_product_is_one(measure, pattern):
    graph = rl.Graph.read("example:bibliography")
    scorer = rl.Similarity(graph, pattern, measure, popularity=0.5 * (measure == "walk"))._ranker.scorer
    if measure == "dwpc" and "^" in pattern:
        assert scorer.product() is None
        return
    factors, rows, columns = scorer.product()
    whole = reduce(np.matmul, [factor.toarray() for factor in factors])
    whole *= (1 if rows is None else rows[:, None]) * (1 if columns is None else columns)
    assert whole.any()
    np.testing.assert_allclose(whole, scorer.scores(np.arange(len(whole))).toarray())


@pytest.mark.parametrize(("length", "seed"), [*product([1, 2, 3, 4], range(3)), (5, 0), (6, 0), (7, 0), (8, 1)])
def test_dwpc_equals_a_list_of_paths_on_untyped_graphs(length, seed):
    rng = random.Random(f"{length} {seed}")
    steps = rng.choices(["a", "^a", "b", "^b", "(a|^a)", "(a|b)", "skip(a/b)"], k=length)
    facts = random_facts(seed, nodes=10, edges=36)
    assert_scores(graph_of(facts), steps, measures.dwpc(matrices(facts, steps)), "dwpc")


@pytest.mark.parametrize("kinds", ["CGD", "CGCD", "CDCD", "CCCD", "CGDGD", "CDCDC", "CGGGD", "CDGDC", "CGDEGCEDC"])
def test_dwpc_equals_a_list_of_paths_on_typed_graphs(kinds):
    rng = random.Random(kinds)
    steps = [one + other if one <= other else f"^{other}{one}" for one, other in zip(kinds, kinds[1:], strict=False)]
    labels = sorted({step.lstrip("^") for step in steps})
    facts = {(f"{a}{rng.randrange(5)}", a + b, f"{b}{rng.randrange(5)}") for a, b in labels for _ in range(12)}
    assert_scores(graph_of(facts), steps, measures.dwpc(matrices(facts, steps), 0.5), "dwpc", damping=0.5)


def test_types_and_brackets_repeat_no_node():
    facts = random_facts(3, edges=50) | {(f"n{node}", ":t", f"n{node}") for node in range(9)}
    steps = [":t", "a", "[b]", ":t", "^a", "b", "(:t|[a])"]
    assert_scores(graph_of(facts), steps, measures.dwpc(matrices(facts, steps), staying={0, 2, 3, 6}), "dwpc")
    assert_scores(graph_of(facts), ["[a]"], measures.dwpc(matrices(facts, ["[a]"]), staying={0}), "dwpc")


@pytest.mark.parametrize(("module", "name", "value"), [(corrections, "_MOST_TERMS", 0), (dwpc, "_DOUBTFUL", 0.9)])
def test_walking_the_paths_gives_the_same(monkeypatch, module, name, value):
    monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(paths, "_STOPS_IN_A_BATCH", 64)
    facts, steps = random_facts(5, edges=50), ["a", "^a", "b", "^b"]
    assert_scores(graph_of(facts), steps, measures.dwpc(matrices(facts, steps)), "dwpc")


def test_too_many_paths_are_refused_and_never_counted_as_walks():
    graph = graph_of({(f"n{s}", "a", f"n{t}") for s in range(12) for t in range(12)})
    with rl.limited(max_facts=1000):
        assert rl.Similarity(graph, "a{4}", "dwpc", damping=0).top("n0", 1)[0].score == 10 * 9 * 8
        assert rl.Similarity(graph, "a{8}", "dwpc", damping=0, walks=True).top("n0", 1)[0].score == 12**7
        with pytest.raises(rl.LimitError, match="--walks"):
            rl.Similarity(graph, "a{8}", "dwpc").top("n0")


@pytest.mark.parametrize("measure", ["count", "walk", "dwpc"])
def test_rankings_are_the_same_after_translation(measure):
    mapping, before = catalogue()["dblp/DBLP2SIGM"], rl.Graph.read("example:bibliography")
    pattern = "writes/:paper/^area/area/^writes"
    expected = rl.Similarity(before, pattern, measure).top_all()
    assert len(expected) > 20
    assert rl.Similarity(rl.apply(mapping, before), pattern, measure, via=mapping).top_all() == expected


def test_dwpc_ignores_threads_and_memory():
    graph = graph_of(random_facts(6, nodes=40, edges=400))
    expected = rl.Similarity(graph, "a/^a/b", "dwpc").top_all(5)
    assert len(expected) > 150
    with rl.limited(threads=3, memory="100K"):
        assert rl.Similarity(graph, "a/^a/b", "dwpc").top_all(5) == expected


def test_dwpc_gives_the_published_aurocs_on_hetionet():
    folder = shared("data/hetionet")
    graph = rl.Graph.read(folder / "edges.tsv.gz", nodes=folder / "nodes.tsv.gz", undirected=["resembles"])
    with gzip.open(folder / "rephetio-pairs.tsv.gz", "rt") as lines:
        pairs = list(csv.reader(lines, delimiter="\t"))[1:]
    treats = np.array([row[2] == "1" for row in pairs])
    published = list(csv.reader((folder / "rephetio-auroc.tsv").read_text().splitlines(), delimiter="\t"))[1:]
    assert len(published) == 12
    for _, pattern, auroc in published:
        scores = np.array(rl.Similarity(graph, pattern, "dwpc").scores(row[:2] for row in pairs))
        wins = np.sign(scores[treats, None] - scores[~treats])
        assert (wins.mean() + 1) / 2 == pytest.approx(float(auroc), abs=1e-4), pattern


def test_a_step_that_may_be_empty_gets_a_notice():
    facts = random_facts(2)
    with pytest.warns(rl.Notice, match="stands twice"):
        assert_scores(graph_of(facts), ["a", "b?"], measures.dwpc(matrices(facts, ["a", "b?"])), "dwpc")


@pytest.mark.parametrize("kept_as", ["(x, loop, x)", "exists m: (x, loop, m)"])
def test_a_type_that_has_become_an_edge_still_repeats_no_node(kept_as):
    mapping = only_mapping(f"""
        schema before {{ labels a. types t. }}
        schema after {{ labels a, loop. }}
        mapping untyped: before -> after {{ (x, a, y) -> (x, a, y). t(x) -> {kept_as}. }}
    """)
    graph = graph_of(random_facts(4, labels="a") | {(f"n{node}", ":t", f"n{node}") for node in range(8)})
    expected = rl.Similarity(graph, "a/:t/^a/a", "dwpc").top_all()
    assert len(expected) > 20
    assert rl.Similarity(rl.apply(mapping, graph), "a/:t/^a/a", "dwpc", via=mapping).top_all() == expected
