"""Every measure along weighted steps, against dense formulas."""

import random
from itertools import product

import numpy as np
import pyarrow as pa
import pytest

import relsim_logic as rl
from tests.reference import measures
from tests.similarity.test_calls import copied

NODES = [f"n{number}" for number in range(9)]
FORMULAS = {
    "pathsim": lambda steps: measures.pathsim(measures.count(steps)),
    "rwr": lambda steps: measures.rwr(measures.count(steps)),
    "simrank": lambda steps: measures.simrank(measures.count(steps)),
    "hetesim": measures.hetesim,
    "count": measures.count,
    "walk": measures.walk,
    "dwpc": measures.dwpc,
}


def weighted(edges):
    """The graph of `(source, target, weight)` rows, and its matrix."""
    sources, targets, weights = zip(*edges, strict=True)
    graph = rl.Graph.from_arrow(
        pa.table({"source": sources, "label": ["r"] * len(edges), "target": targets, "w": weights})
    )
    nodes = graph.nodes()
    matrix = np.zeros((len(nodes), len(nodes)))
    for source, target, weight in edges:
        matrix[nodes.index(source), nodes.index(target)] += weight
    return graph, matrix


def random_weighted(scale):
    rng = random.Random(1)
    return weighted(
        [(rng.choice(NODES), rng.choice(NODES), rng.choice([0, 0.1, 0.35, 2.5]) * scale) for _ in range(35)]
    )


@pytest.mark.parametrize("measure", FORMULAS)
@pytest.mark.parametrize("scale", [1e-3, 1e9])
def test_scores_equal_the_dense_formula(measure, scale):
    graph, matrix = random_weighted(scale)
    expected = FORMULAS[measure]([matrix, matrix, matrix.T, matrix.T])
    peers = rl.Similarity(graph, "r@w/r@w/^r@w/^r@w", measure)
    scores = peers.scores(product(NODES, repeat=2))
    assert np.count_nonzero(expected) > 20
    np.testing.assert_allclose(scores, expected.ravel(), rtol=1e-8, atol=1e-9 * (measure in ("rwr", "simrank")))
    np.testing.assert_allclose(scores, [float(f"{score:.10g}") for score in scores], rtol=1e-14)


@pytest.mark.parametrize("measure", ["pathsim", "hetesim", "count", "walk", "dwpc"])
def test_a_weighted_score_is_explained(measure):
    graph, matrix = random_weighted(1)
    query = int(np.triu(matrix @ matrix.T, 1).sum(axis=1).argmax())
    (best,) = rl.Similarity(graph, "r@w/^r@w", measure).top(NODES[query], 1)
    found = rl.explain(graph, "r@w/^r@w", NODES[query], best.node, measure=measure, paths=99, permutations=3)
    assert found.score == pytest.approx(best.score)
    assert found.counts["M(u,v)"] == pytest.approx((matrix @ matrix.T)[query, NODES.index(best.node)])
    assert sum(one.share for one in found.paths) == pytest.approx(1)


def test_a_faint_path_beside_heavy_repeats_keeps_its_digits():
    graph, _ = weighted([("u", "x", 1e9), ("v", "x", 1e-9), ("v", "y", 1e-9), ("u", "y", 1e9)])
    peers = rl.Similarity(graph, "r@w/^r@w/r@w", "dwpc", damping=0)
    assert peers.scores([("u", "y"), ("u", "x")]) == pytest.approx([1e-9, 1e-9], rel=1e-9, abs=0)


def test_steps_to_values_and_conditions():
    edges = pa.table({"source": ["u", "u", "v"], "label": ["saw"] * 3, "target": ["a", "b", "c"]})
    nodes = pa.table({"id": list("abc"), "type": ["Film"] * 3, "genre": ["noir"] * 3, "year": [1950, 1960, 1970]})
    graph = rl.Graph.from_arrow(edges, nodes)
    peers = rl.Similarity(graph, "saw/:Film{year > 1955}/.genre/^.genre", "dwpc", damping=0)
    assert peers.top("u") == [("a", 1, None), ("c", 1, None)]
    assert copied(peers).top("u", to="Film{year > 1955}") == [("c", 1, None)]
    with pytest.raises(rl.InputError, match="Similarity itself"):
        peers.top("u", exclude="saw/.year/^.year")
