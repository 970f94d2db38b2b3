"""Ratings as weights: against plain SciPy, and again once each rating has become a node."""

import csv
import gzip

import numpy as np
import pytest
from scipy.sparse import csr_array

import relsim_logic as rl
from relsim_logic.base.errors import InputError
from tests.mappings.test_property_translation import RULES, films
from tests.support import shared

PATTERNS = ["^rated@rating/rated@rating", '.year/^.year/:Movie{genre != "Noir"}']
REIFY = """
schema edges { types user, movie.  labels rated: user -> movie.  properties rated(rating). }
schema nodes { types user, movie, Rating.  labels by, of.  properties Rating(rating). }
mapping reify: edges -> nodes { (u, rated as r, m) -> Rating(r), (r, by, u), (r, of, m). }
"""


@pytest.mark.parametrize("name", ["reify", "share"])
def test_each_measure_ranks_alike_through_a_mapping(name):
    mapping, source = RULES.mapping(name), films(4)
    image = rl.apply(mapping, source)
    for measure in "pathsim", "hetesim", "count", "dwpc", "walk", "rwr":
        for pattern in PATTERNS:
            options = {"to": "Movie{year < 2002}"}
            wanted = rl.Similarity(source, pattern, measure, **options).top("m0")
            assert wanted, (measure, pattern)
            assert rl.Similarity(image, pattern, measure, via=mapping, **options).top("m0") == wanted


def test_explain_gives_the_same_score_through_a_mapping():
    mapping, source = RULES.mapping("reify"), films(4)
    plain = rl.explain(source, PATTERNS[0], "m0", "m1")
    moved = rl.explain(rl.apply(mapping, source), PATTERNS[0], "m0", "m1", via=mapping)
    assert moved.score == pytest.approx(plain.score) and moved.counts == pytest.approx(plain.counts)
    assert [one.nodes for one in moved.paths] == [one.nodes for one in plain.paths] != []


def test_to_takes_conditions():
    def answers(to):
        return sorted(one.node for one in rl.Similarity(films(4), "rated", "count", to=to).top("u0"))

    everything = answers("Movie")
    assert answers('Movie{year = 2000, genre = "Drama"}') == [one for one in everything if one in ("m0", "m3")] != []
    assert answers(":Movie{year > 2000}") == [one for one in everything if one not in ("m0", "m3")] != []
    with pytest.raises(InputError, match="did you mean 'year'"):
        answers("Movie{yeer > 1}")
    with pytest.raises(InputError, match="takes a type and its conditions"):
        answers("Movie{year > 1}/^rated")


def test_movielens_equals_scipy_before_and_after_each_rating_becomes_a_node():
    path = shared("data/movielens/ratings.csv.gz")
    with gzip.open(path, "rt") as file:
        users, movies, ratings, _ = np.array(list(csv.reader(file))[1:], float).T
    weights = csr_array((ratings, (users.astype(int), movies.astype(int))))
    shared_weights = (weights.T @ weights[:, [1]]).toarray().ravel()
    own = (weights**2).sum(axis=0)
    pathsim = 2 * shared_weights / (own + own[1])
    pathsim[1] = 0

    def by_rows(matrix):
        return matrix.multiply(1 / np.maximum(matrix.sum(axis=1), 1e-9)[:, None]).tocsr()

    walk = (by_rows(weights)[[1]] @ by_rows(weights.T) @ by_rows(weights)).toarray().ravel()
    rp3beta = walk / np.maximum((weights > 0).sum(axis=0), 1) ** 0.5

    source = rl.Graph.read(path, edge_label="rated", id_spaces="user,movie")
    mapping = rl.parse_rules(REIFY).mapping()
    image = rl.apply(mapping, source)
    for scores, node, pattern, options in (
        (pathsim, "movie:1", "^rated@rating/rated@rating", {}),
        (rp3beta, "user:1", "rated@rating/^rated@rating/rated@rating", {"measure": "walk", "popularity": 0.5}),
    ):
        ranking = rl.Similarity(source, pattern, **options).top(node, 200)
        assert [one.score for one in ranking] == pytest.approx(np.sort(scores)[::-1][:200], rel=1e-9)
        assert [one.score for one in ranking] == pytest.approx([scores[int(one.node[6:])] for one in ranking], rel=1e-9)
        assert rl.Similarity(image, pattern, via=mapping, **options).top(node, 200) == ranking
