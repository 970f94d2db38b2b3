from itertools import pairwise

import pytest

import relsim_logic as rl
from relsim_logic.studies import ranks
from relsim_logic.studies.robustness import ranking_difference
from tests.support import catalogue, graph_of

EXPERIMENTS = {
    "dblp/DBLP2SIGM": ("dblp-small", 0.1, "writes/^area/area/^writes"),
    "dblp/DBLP2SIGMX": ("dblp-small", 0.1, "^pub-in/^area/area/pub-in"),
    "wsu/WSUC2ALCH": ("wsu", 0.5, "^covers/offers/^offers/covers"),
    "biomed/BioMedT": ("biomed-small", 0.1, "indirectly-shows/^affects/^targets"),
}


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [("abc", "abc", 0), ("abc", "xyz", 1), ("ab", "ba", 1 / 4), ("ab", "ax", 1 / 4), ("ab", "", 1), ("", "", 0)],
)
def test_ranking_difference(one, other, expected):
    assert ranking_difference(one, other) == expected


@pytest.mark.parametrize("name", EXPERIMENTS)
@pytest.mark.parametrize("expand", [False, True])
def test_relsim_does_not_change_and_walks_do(name, expand):
    shape, scale, pattern = EXPERIMENTS[name]
    graph = rl.generate(shape, scale=scale)
    result = rl.robustness(catalogue()[name], graph, pattern, expand=expand, methods=["relsim", "rwr"], queries=20)
    assert result.methods["relsim"] == {"top5": 0, "top10": 0} and result.methods["rwr"]["top10"] > 0


def test_the_closest_simple_pattern_loss_and_a_plot(relsim, tmp_path):
    arguments = (
        "robustness",
        "example:dblp",
        "example:bibliography",
        "area/pub-in/^pub-in/^area",
        "--mapping",
        "DBLP2SIGM",
    )
    result = relsim(*arguments, "--json", "--plot", "r.png").json
    assert result["patterns"]["pathsim"] == "field/^field" and result["methods"]["pathsim"]["top5"] > 0
    assert list(result["methods"]) == ["relsim", "pathsim", "rwr", "simrank"]
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    assert relsim(*arguments, "--json", "--drop", 0.3).json["methods"]["relsim"]["top5"] > 0


@pytest.mark.parametrize(
    ("shape", "schema", "nodes", "edges"),
    [("dblp-small", "dblp", 24_396, 98_731), ("wsu", "wsu", 1_124, 1_959), ("biomed-small", "biomed", 4_125, 60_176),
     ("mas", "mas", 44_068, 44_220)],
)  # fmt: skip
def test_generated_graphs_are_legal_seeded_and_of_the_papers_size(shape, schema, nodes, edges):
    graph = rl.generate(shape, seed=1)
    assert rl.check(rl.load_rules(f"example:{schema}").schema(schema), graph)
    assert (graph.info()["nodes"], graph.info()["edges"]) == pytest.approx((nodes, edges), rel=0.002)
    assert graph == rl.generate(shape, seed=1) != rl.generate(shape, seed=2)


@pytest.mark.parametrize("scale", [0.0001, 0.01])
@pytest.mark.parametrize("shape", ["dblp-small", "wsu", "biomed-small", "mas"])
def test_tiny_graphs_are_legal_too(shape, scale):
    name = shape.removesuffix("-small")
    graph = rl.generate(shape, scale=scale)
    assert graph.edges() and rl.check(rl.load_rules(f"example:{name}").schema(name), graph)


def test_evaluation_by_hand(write):
    graph = graph_of([tuple(edge) for edge in ("qax", "qay", "1ax", "1ay", "2ax", "3az")])
    result = rl.evaluate(graph, "a/^a", answers=write("known.csv", "query,answer\nq,2\nq,3\n3,1\n"), k=2)
    assert result.to_dict().items() >= {"mrr": 0.25, "precision": 0.25, "recall": 0.25, "k": 2, "queries": 2}.items()


def test_held_out_edges_cannot_score_for_themselves():
    pairs = rl.Graph.from_edges((f"d{n}", "treats", f"c{n}") for n in range(50))
    assert rl.evaluate(pairs, measure="rwr", hold_out="treats").mrr == 0
    twice = rl.Graph.from_edges((f"d{n}", label, f"c{n}") for n in range(50) for label in ("treats", "eases"))
    assert rl.evaluate(twice, measure="rwr", hold_out="^treats").mrr == 1


@pytest.mark.parametrize("pattern", ["writes/^writes", ["writes/^writes", "writes/pub-in/^pub-in/^writes"]])
def test_an_evaluation_is_one_job_however_its_queries_are_cut(monkeypatch, pattern):
    graph = rl.generate("dblp-small", scale=0.06)
    rankings = rl.Similarity(graph, pattern).top_many([f"author{n}" for n in range(1, 61)], 3)
    thirds = [(node, ranking[2].node) for node, ranking in rankings.items() if len(ranking) == 3]
    monkeypatch.setattr(ranks, "_BLOCK_QUERIES", 4)
    reports = []
    with rl.reporting(lambda job, done, total: reports.append((done, total))):
        result = rl.evaluate(graph, pattern, answers=thirds)
    assert len(thirds) > 20 and result.mrr == pytest.approx(1 / 3)
    assert {total for _, total in reports} == {len(thirds)} and reports[-1][0] == len(thirds)
    assert all(0 < later[0] - earlier[0] <= 4 for earlier, later in pairwise(reports))
