"""Filters for one call, one ranking for several nodes, and pickles."""

import pickle

import numpy as np
import pytest

import relsim_logic as rl
from tests.support import catalogue

GRAPH = rl.Graph.read("example:bibliography")
PEERS = "writes/pub-in/^pub-in/^writes"


@pytest.mark.parametrize(
    "filters", [{"to": "venue"}, {"among": ["a03", "kdd"]}, {"exclude": "writes"}, {"to": "paper", "exclude": "writes"}]
)
def test_a_filter_for_one_call_is_that_of_an_object_and_leaves_no_trace(filters):
    plain, expected = rl.Similarity(GRAPH, measure="rwr"), rl.Similarity(GRAPH, measure="rwr", **filters)
    before = plain.top("a01", 3)
    assert plain.top("a01", 3, **filters) == expected.top("a01", 3) != before
    assert plain.top_many(["a01", "a02"], 3, **filters) == expected.top_many(["a01", "a02"], 3)
    assert plain.top("a01", 3) == before


def test_a_call_filters_on_top_of_the_object():
    peers = rl.Similarity(GRAPH, measure="rwr", to="venue", exclude="writes/pub-in")
    found = peers.top("a01", among=["vldb", "kdd", "a02"], exclude="writes")
    assert [answer.node for answer in found] == ["kdd"]


@pytest.mark.parametrize("measure", ["pathsim", "dwpc", "count"])
def test_together_ranks_by_the_mean(measure):
    peers, queries = rl.Similarity(GRAPH, PEERS, measure), ["a01", "a02"]
    means = {node: np.mean(peers.scores((query, node) for query in queries)) for node in GRAPH.nodes("author")}
    expected = {node: mean for node, mean in means.items() if mean and node not in queries}
    found = peers.top_together(["a02", "a01", "a01"], 99)
    assert len(found) > 2 and {answer.node: answer.score for answer in found} == pytest.approx(expected)
    assert found == sorted(found, key=lambda answer: (-answer.score, answer.node))


def test_together_leaves_out_what_any_query_has(relsim):
    had = {venue for _, venue, _ in rl.count(GRAPH, "writes/pub-in", ["a01", "a02"])}
    command = "similar", "example:bibliography", "--measure", "rwr", "--together", "--to", "venue", "--json"
    (result,) = relsim(*command, "--node", "a01", "--node", "a02", "--exclude", "writes/pub-in").json["results"]
    assert result["query"] == "a01,a02"
    assert {answer["node"] for answer in result["answers"]} == set(GRAPH.nodes("venue")) - had != set()
    assert relsim(*command, "--all").status == 2


@pytest.mark.parametrize(
    "options",
    [
        {"measure": "dwpc", "damping": -1},
        {"measure": "dwpc", "damping": float("nan")},
        {"measure": "walk", "popularity": 9},
        {"measure": "walk", "walks": True},
        {"damping": 0.5},
        {"measure": "dwpc", "popularity": 0.5},
    ],
)
def test_an_option_out_of_range_or_of_another_measure_is_refused(options):
    with pytest.raises(rl.InputError, match="--" + list(options)[-1]):
        rl.Similarity(GRAPH, PEERS, **options)


def test_a_sample_of_an_expansion_cannot_stand_for_unbounded_scores():
    schema = catalogue()["dblp/DBLP2SIGM"].source
    with rl.limited(max_members=2):
        assert rl.Similarity(GRAPH, "area/pub-in", "walk", expand=schema).error_bound
        with pytest.raises(rl.LimitError, match="--max-members"):
            rl.Similarity(GRAPH, "area/pub-in", "count", expand=schema)


def copied(value):
    return pickle.loads(pickle.dumps(value))  # noqa: S301 - the bytes are our own


@pytest.mark.parametrize("measure", ["pathsim", "hetesim", "count", "dwpc", "walk", "rwr", "simrank"])
def test_a_similarity_that_has_been_used_can_be_pickled(measure):
    peers = rl.Similarity(GRAPH, PEERS, measure, exclude="writes/^writes")
    expected = peers.top_all(3)
    assert len(expected) > 5 and copied(peers).top_all(3) == expected


def test_a_pickle_keeps_its_mapping():
    mapping = catalogue()["dblp/DBLP2SIGM"]
    peers = rl.Similarity(rl.apply(mapping, GRAPH), "writes/^area", "walk", via=mapping)
    assert copied(peers).top("a01", exclude="area") == peers.top("a01", exclude="area") != []


@pytest.mark.filterwarnings("ignore::relsim_logic.Notice")
def test_graphs_and_results_can_be_pickled():
    counts, ranking = rl.count(GRAPH, PEERS), rl.Similarity(GRAPH, PEERS).top("a01")
    assert len(counts) > 5 and list(copied(counts)) == list(counts)
    for value in (GRAPH, ranking, rl.explain(GRAPH, PEERS, "a01", "a05")):
        assert copied(value) == value
    assert rl.Similarity(copied(GRAPH), PEERS).top("a01") == ranking
    model = rl.run(rl.load_rules("example:coauthors"), GRAPH)
    assert copied(model).to_arrow("circle") == model.to_arrow("circle")
    result = rl.evaluate(GRAPH, "writes/^writes/writes", "walk", hold_out="writes")
    assert str(copied(result)) == str(result)
