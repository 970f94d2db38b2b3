"""The main job on the bibliography of the PathSim paper."""

import numpy as np
import pytest

import relsim_logic as rl
from benchmarks.harness import baseline
from benchmarks.similarity import APVPA, with_areas
from tests.support import catalogue, public_graph, shared


@pytest.mark.parametrize(
    ("query", "pattern", "expected"),
    [
        (
            "a19176",
            APVPA,
            {"JigneshM.Patel": 0.9218, "AmolDeshpande": 0.9003, "JunYang": 0.8645, "RenéeJ.Miller": 0.8603},
        ),
        ("v3011", "^pub-in/^writes/writes/pub-in", {"ICDM": 0.2878, "KDD": 0.2497, "SDM": 0.2412, "PAKDD": 0.2398}),
    ],
)
def test_known_answers(query, pattern, expected):
    answers = rl.Similarity(public_graph("dbis"), pattern).top(query, 4)
    assert [(answer.name, round(answer.score, 4)) for answer in answers] == list(expected.items())


@pytest.mark.parametrize("half", ["writes,pub-in", "writes,^writes", "writes", "^pub-in,^writes"])
def test_every_top_10_equals_the_scipy_baseline(half):
    graph, scipy = public_graph("dbis"), shared("baselines") and baseline("scipy_pathsim")
    ids, matrices = scipy.read_graph(shared("data/dbis"))
    matrix, nodes = scipy.half_matrix(matrices, half)
    queries, answers, scores = map(np.concatenate, zip(*scipy.PathSim(matrix).top_all(), strict=True))
    ours = rl.Similarity(graph, "{0}/^({0})".format(half.replace(",", "/"))).top_all().to_pydict()
    assert ours == {
        "query": [ids[n] for n in nodes[queries]],
        "node": [ids[n] for n in nodes[answers]],
        "score": scores.tolist(),
    }


def test_areas_move_to_venues_and_back_with_the_same_rankings():
    mapping, before = catalogue()["dblp/DBLP2SIGM"], with_areas(public_graph("dbis"))
    after = rl.apply(mapping, before)
    assert "area" not in after.info()["labels"] and rl.apply(rl.verify(mapping).inverse, after) == before
    for pattern in ("area/pub-in/^pub-in/^area", "writes/^area/area/^writes"):
        assert rl.Similarity(after, pattern, via=mapping).top_all() == rl.Similarity(before, pattern).top_all()
