"""P-values, against a list of all graphs with the same degrees."""

from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest
from scipy.sparse import csr_array

import relsim_logic as rl
from relsim_logic.similarity.swapping import swapped
from tests.support import catalogue


def with_the_degrees_of(edges, cells):
    def degrees(some):
        return sorted(source for source, _ in some), sorted(target for _, target in some)

    return [some for some in combinations(cells, len(edges)) if degrees(some) == degrees(edges)]


@pytest.mark.parametrize("measure", ["count", "pathsim", "dwpc"])
def test_the_p_value_is_the_share_of_graphs_that_score_as_high(measure):
    edges = [("u", "1"), ("u", "2"), ("v", "1"), ("v", "2"), ("w", "3"), ("x", "1")]

    def explained(some, **options):
        graph = rl.Graph.from_edges((source, "a", target) for source, target in some)
        return rl.explain(graph, "a/^a", "u", "v", measure=measure, paths=0, **options)

    found = explained(edges, permutations=250)
    scores = [explained(some).score for some in with_the_degrees_of(edges, list(product("uvwx", "123")))]
    share = np.mean(np.array(scores) >= found.score - 1e-12)
    assert 0.1 < share < 0.5 and found.p_value == pytest.approx(share, abs=0.08)


def test_an_undirected_step_stays_so_and_reaches_each_graph_alike():
    matrix = np.zeros((6, 6))
    for one, other in [(0, 1), (2, 3), (4, 5), (0, 0)]:
        matrix[one, other] = matrix[other, one] = 1
    random, seen = np.random.default_rng(0), Counter()
    for _ in range(600):
        result = swapped(csr_array(matrix), random).toarray()
        assert (result == result.T).all() and (result.sum(axis=0) == matrix.sum(axis=0)).all() and result[0, 0]
        seen[result.tobytes()] += 1
    assert len(seen) == 15 and min(seen.values()) > 20  # the perfect matchings of six nodes


def test_a_seed_gives_the_same_p_value_on_another_layout():
    mapping, before = catalogue()["dblp/DBLP2SIGM"], rl.Graph.read("example:bibliography")
    question, options = ("writes/^area/area/^writes", "a01", "a02"), {"measure": "walk", "permutations": 30, "seed": 4}
    expected = rl.explain(before, *question, **options).p_value
    assert 0.05 < expected < 1
    assert rl.explain(rl.apply(mapping, before), *question, via=mapping, **options).p_value == expected


def test_what_cannot_be_permuted_is_refused(relsim):
    outcome = relsim("explain", "example:bibliography", "writes/^writes", "--permutations", 5)
    assert outcome.status == 2 and "--node" in outcome.err
    with pytest.raises(rl.InputError, match="not the product of its steps"):
        rl.explain(rl.Graph.from_edges([("1", "a", "2")]), "a?/a?", "1", "2", measure="count", permutations=5)
