import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import relsim_logic as rl
from relsim_logic.counting.compile import counting_plan, normal_on
from relsim_logic.counting.evaluator import evaluator_of
from tests.conftest import EFFORT
from tests.reference.logic import pairs
from tests.reference.words import TooLong, Words
from tests.strategies import fact_sets, patterns
from tests.support import graph_of, public_graph, random_facts


def counted(edges, pattern, nodes=None):
    graph = graph_of([edge.split() for edge in edges.split(",")]) if isinstance(edges, str) else edges
    return {(source, target): n for source, target, n in rl.count(graph, pattern, nodes, allow_missing=True)}


def test_counts_are_sums_over_the_set_of_words():
    with_paths = []

    @settings(max_examples=600 * EFFORT)
    @given(fact_sets(), patterns())
    def compare(facts, pattern):
        words, graph = Words(facts), graph_of(facts)
        try:
            matrix = words.counts(pattern)
        except TooLong:
            assume(False)
        expected = {(words.nodes[u], words.nodes[v]): n for (u, v), n in np.ndenumerate(matrix) if n}
        assert counted(graph, pattern) == expected
        for node in words.nodes:
            assert counted(graph, pattern, node) == {pair: n for pair, n in expected.items() if pair[0] == node}
        evaluator = evaluator_of(graph._store)
        halves = evaluator.halves(counting_plan(normal_on(graph._store, pattern, True)))
        assert evaluator.diagonal(*halves, np.arange(len(words.nodes))).tolist() == matrix.diagonal().tolist()
        with_paths.append(bool(expected))

    compare()
    assert sum(with_paths) > 200


def test_skip_is_reachability():
    with_paths = []

    @given(fact_sets(), patterns())
    def compare(facts, pattern):
        expected = dict.fromkeys(pairs(pattern, facts), 1)
        assert counted(graph_of(facts), f"skip({pattern})") == expected
        with_paths.append(bool(expected))

    compare()
    assert sum(with_paths) > 30


def test_a_count_is_refused_only_where_words_go_on():
    refused = []

    @given(fact_sets(), patterns(leaves=4), st.sampled_from(["{}", "({})+"]))
    def compare(facts, inner, shape):
        pattern = rl.parse_pattern(shape.format(inner))
        try:
            counted(graph_of(facts), pattern)
        except rl.InputError as error:
            assert "infinite" in str(error)
            with pytest.raises(TooLong):
                Words(facts).counts(pattern)
            refused.append(pattern)

    compare()
    assert len(refused) > 3


@pytest.mark.parametrize(
    ("edges", "pattern", "expected"),
    [
        ("1 a 2", "a|a", {("1", "2"): 1}),
        ("1 a 2,1 b 2", "(a|b)|a", {("1", "2"): 2}),
        ("1 a 2", "a|skip(a)", {("1", "2"): 1}),
        ("1 a 2", "(a|^a)?/(a|^a)?", {("1", "1"): 2, ("1", "2"): 1, ("2", "1"): 1, ("2", "2"): 2}),
        ("1 a 2,2 a 1", 'link(x, y: (x, a, y), x = "1", x = "2")', {}),
        ("1 a 1", "a?/a?", {("1", "1"): 3}),
        ("1 a 3,1 a 4,2 a 3", "a+", {("1", "3"): 1, ("1", "4"): 1, ("2", "3"): 1}),
        ("1 c 2", "!(a|^b)", {("1", "2"): 1, ("2", "1"): 1}),
        ("1 a 2,1 b 3", "[a|b]|[a]", {("1", "1"): 2}),
        ("1 a 1,2 a 3,3 b 4", "a*/b", {("2", "4"): 1, ("3", "4"): 1}),
        ("1 a 2,2 b 3,1 c 3", "c|skip(a/b)", {("1", "3"): 2}),
    ],
)
def test_known_counts(edges, pattern, expected):
    assert counted(edges, pattern) == expected


@pytest.mark.parametrize("pattern", ["a*", "[a+]", ":t*", "(a/a)+/a"])
def test_an_infinite_count_suggests_skip(pattern):
    with pytest.raises(rl.InputError, match=r"(?s)infinite.*skip\(p\*\)"):
        counted("1 a 2,2 a 1,1 :t 1", pattern)


def test_a_long_chain_needs_no_stack():
    chain = rl.Graph.from_edges((str(n), "a", str(n + 1)) for n in range(1999))
    assert len(rl.count(chain, "a*", "0")) == len(rl.count(chain, "skip(a*)", "0")) == 2000


@pytest.mark.parametrize("steps", [31, 32, 33, 64, 70])
def test_counts_stay_exact_past_int64(steps):
    clique = rl.Graph.from_edges((s, "a", t) for s in "1234" for t in "1234")
    assert set(counted(clique, f"a{{{steps}}}").values()) == {4 ** (steps - 1)}
    assert set(counted(clique, f"[a{{{steps}}}]", "1").values()) == {4**steps}


def test_a_sum_stays_exact_past_int64():
    both = rl.Graph.from_edges((s, label, t) for s in "12" for t in "12" for label in "abcde")
    assert set(counted(both, "a{62}|b{62}|c{62}|d{62}|e{62}").values()) == {5 * 2**61}


def test_a_step_past_the_memory_limit_is_named():
    star = rl.Graph.from_edges((str(n), "a", "hub") for n in range(3000))
    with rl.limited(memory="1M"):
        assert len(rl.count(star, "a/^a", "7")) == 3000
        with pytest.raises(rl.LimitError, match=r"(?s)the step \^?a.*--memory"):
            rl.count(star, "a/^a")


def test_the_matrix_comes_with_its_ids():
    facts = random_facts(1)
    matrix, ids = rl.count(graph_of(facts), "a/^b").to_scipy()
    assert ids == Words(facts).nodes
    assert matrix.toarray().tolist() == Words(facts).counts(rl.parse_pattern("a/^b")).tolist()


def test_an_unknown_label_gets_a_suggestion():
    with pytest.raises(rl.InputError, match="did you mean 'writes'"):
        rl.count(rl.Graph.read("example:bibliography"), "write")


def test_hetionet_stores_resembles_one_way():
    assert len(rl.count(public_graph("hetionet"), "resembles/^treats")) == 2073
