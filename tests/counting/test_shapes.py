"""Graphs with many labels or long chains, and the methods that only they bring into use."""

import random
import tracemalloc
from collections import Counter
from math import comb

import numpy as np
import pytest
from hypothesis import assume, given, settings

import relsim_logic as rl
from relsim_logic.counting import labels, plan, runs
from relsim_logic.counting.evaluator import Evaluator
from tests.conftest import EFFORT
from tests.counting.test_counting import counted
from tests.reference.logic import pairs
from tests.reference.words import TooLong, Words
from tests.strategies import fact_sets, patterns
from tests.support import graph_of


@pytest.fixture
def at_once(monkeypatch):
    """Every label is rare, every choice is a bundle, and no walk has patience for rounds."""
    monkeypatch.setattr(labels, "_LABELS_WITH_OWN_MATRICES", 0)
    monkeypatch.setattr(labels, "_MOST_NODES_PER_EDGE", 0)
    monkeypatch.setattr(plan, "_FEWEST_BUNDLED", 2)
    monkeypatch.setattr(runs, "COST_OF_A_MOVE", 10**9)


def test_the_methods_for_large_shapes_agree_with_brute_force(at_once):
    with_paths = []

    @settings(max_examples=150 * EFFORT)
    @given(fact_sets(), patterns())
    def compare(facts, pattern):
        words, graph = Words(facts), graph_of(facts)
        assert counted(graph, f"skip(({pattern})*)") == dict.fromkeys(
            pairs(rl.parse_pattern(f"({pattern})*"), facts), 1
        )
        try:
            matrix = words.counts(pattern)
        except TooLong:
            assume(False)
        expected = {(words.nodes[u], words.nodes[v]): n for (u, v), n in np.ndenumerate(matrix) if n}
        assert counted(graph, pattern) == expected
        for node in words.nodes[:2]:
            assert counted(graph, pattern, node) == {pair: n for pair, n in expected.items() if pair[0] == node}
        with_paths.append(bool(expected))

    compare()
    assert sum(with_paths) > 40


@pytest.mark.parametrize(
    "text", ["a*", "(a|b|c)+", "(a/b|c)*/a?", "(a|b)*/(b|c)*", "a*/^a*", "[(a|b)+]/c*", "([a|b]/(a|c))*", "(!a)*/!b"]
)
def test_repetition_on_graphs_without_cycles(at_once, text):
    rng, pattern = random.Random(text), rl.parse_pattern(text)
    for _ in range(4 * EFFORT):
        facts = {(str(u), a, str(v)) for u in range(5) for v in range(u + 1, 5) for a in "abc" if rng.random() < 0.4}
        words = Words(facts)
        expected = {(words.nodes[u], words.nodes[v]): n for (u, v), n in np.ndenumerate(words.counts(pattern)) if n}
        assert expected and counted(graph_of(facts), pattern) == expected


@pytest.mark.parametrize(("pattern", "stride"), [("next*", 1), ("skip(next*)", 1), ("(next/next)*", 2)])
def test_a_long_chain_takes_few_rounds(monkeypatch, pattern, stride):
    products, multiply = [], Evaluator._times
    monkeypatch.setattr(Evaluator, "_times", lambda *arguments: products.append(1) or multiply(*arguments))
    graph = graph_of([(f"n{at}", "next", f"n{at + 1}") for at in range(3000)])
    assert counted(graph, pattern, "n10") == {("n10", f"n{at}"): 1 for at in range(10, 3001, stride)}
    assert 0 < len(products) < 300


def test_counts_on_a_deep_graph_pass_int64():
    """Steps of one and of two: the paths of length n are the sums of a shallow diagonal of Pascal's triangle."""
    graph = graph_of([(f"n{at}", "next", f"n{at + step}") for at in range(400) for step in (1, 2)])
    counts = counted(graph, "next*", ["n0", "n390"])
    assert counts["n0", "n400"] == sum(comb(400 - twos, twos) for twos in range(201))
    assert counts["n390", "n400"] == 89


def test_a_cycle_at_the_end_of_a_long_chain_is_found():
    graph = graph_of([*((f"n{at}", "next", f"n{at + 1}") for at in range(500)), ("n500", "next", "n499")])
    with pytest.raises(rl.InputError, match="infinite.*n499"):
        rl.count(graph, "next*", "n0")


@pytest.fixture(scope="module")
def many_labels():
    rng = random.Random(0)
    return sorted({(f"n{rng.randrange(8000)}", f"l{at % 1000}", f"n{rng.randrange(8000)}") for at in range(10_000)})


def test_many_labels_are_counted_rightly(many_labels):
    graph, node = graph_of(many_labels), many_labels[5][0]
    others = [edge for edge in many_labels if edge[1] != "l0"]
    expected = Counter((node, back) for s, _, t in others if s == node for back, _, end in others if end == t)
    assert expected and counted(graph, "!l0/^!l0", node) == expected
    sizes = Counter(label for _, label, _ in many_labels)
    assert rl.patterns(graph, length=1, limit=2000) == sizes | {f"^{label}": size for label, size in sizes.items()}
    with pytest.raises(rl.InputError, match="the count is infinite"):
        rl.count(graph, "(!l0)*")


def test_many_labels_take_no_room_for_each_node(many_labels):
    graph, node = graph_of(many_labels), many_labels[5][0]
    rl.Similarity(graph_of(many_labels[:9]), None, "rwr")  # for its imports
    tracemalloc.start()
    try:
        assert rl.Similarity(graph, None, "rwr").top(node)
        assert rl.Similarity(graph, "!l0/^!l0", "hetesim").scores([(node, node)]) == [1]
        assert rl.Similarity(graph, "!l0/^!l0").scores([(node, node)]) == [1]
        assert len(rl.patterns(graph, length=1, limit=300)) == 300
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 1000 * len(graph.nodes())  # less than a byte for each label and node


def test_the_formula_of_a_wide_choice_has_every_label():
    explanation = rl.explain(graph_of([("a", f"l{at}", "b") for at in range(150)]), "!l0/^!l0")
    names = sorted(f"l{at}" for at in range(1, 150))
    assert explanation.formula == f"({' + '.join(names)})*({' + '.join(name + '.T' for name in names)})"
    assert explanation.latex.count(r"M_{\text{l149}}") == 2
