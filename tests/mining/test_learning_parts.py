"""The learner's parts, each against a plain computation."""

import random
from collections import Counter
from math import log

import numpy as np
import pytest
from scipy.optimize import minimize

import relsim_logic as rl
from relsim_logic.data.graph import stored
from relsim_logic.language import patterns as p
from relsim_logic.mining.learning import fitting
from relsim_logic.mining.learning.finding import decoded, joining_sequences
from relsim_logic.mining.learning.network import Network
from relsim_logic.mining.learning.sampling import Sampler
from relsim_logic.mining.learning.selection import selected
from relsim_logic.mining.learning.tasks import NO_PAIRS, Task
from relsim_logic.similarity.models.predictors import Predictor, WeightedPattern
from tests.support import random_facts

PATTERNS = [p.EMPTY, *map(rl.parse_pattern, ["b", "^a", "a/^a/a", "a/b", "s/a", "s/s", "^b/s/^a/s", "[c]/s/a"])]


def facts(seed, nodes=12, edges=60):
    """`s` is stored both ways, and it and `a` have a loop."""
    edges = random_facts(seed, nodes, edges, "abcs") | {("n0", "a", "n0"), ("n1", "s", "n1")}
    return edges | {(target, "s", source) for source, label, target in edges if label == "s"}


def network_of(edges):
    return Network(stored(rl.Graph.from_edges(sorted(edges))))


def without(edges, task, query, answer):
    source, target = task.network.store.id_list.pick([answer, query] if task.backward else [query, answer])
    return edges - {(source, task.label, target), (target, "s", source) if task.label == "s" else None}


def contests_of(task, pairs, seed=0):
    contests = Sampler(task, PATTERNS, np.random.default_rng(seed)).contests(pairs, np.inf, are_trained=True)
    return fitting.design_of(contests, np.full(len(PATTERNS), 0.5))


def scored_loss(edges, task, query, answer, weights):
    """What a user's `Similarity` gives in the graph without the pair's edge, among the nodes that are not true."""
    of_patterns, of_answers = fitting.split(weights)
    patterns = tuple(WeightedPattern(one, 0.5, tuple(own)) for one, own in zip(PATTERNS, of_patterns, strict=True))
    predictor = Predictor(task.label, task.backward, patterns, tuple(of_answers), task.loops)
    graph, ids = rl.Graph.from_edges(without(edges, task, query, answer)), task.network.store.id_list
    similarity = rl.Similarity(graph, model=rl.PatternModel(task.network.labels, (predictor,)))
    true = task.pairs[task.pairs[:, 0] == query, 1]
    rivals = [node for node in range(task.network.size) if node not in true]
    scores = similarity.scores([(ids[query], ids[node]) for node in [answer, *rivals]])
    return -log(scores[0] / sum(scores))


@pytest.mark.parametrize(("label", "backward"), [("a", False), ("a", True), ("b", False), ("s", False)])
def test_what_is_fitted_is_what_is_scored_in_the_graph_without_the_edge(monkeypatch, label, backward):
    monkeypatch.setattr("relsim_logic.mining.learning.sampling._BLIND_RIVALS", 20_000)
    edges = facts(3)
    task = Task.of_label(network_of(edges), label, backward, NO_PAIRS)
    weights = np.random.default_rng(0).normal(size=3 * len(PATTERNS) + 4) / 2
    pairs = task.shuffled(np.random.default_rng(0))
    assert len(pairs) > 10
    for query, answer in pairs.tolist():
        design = contests_of(task, np.array([[query, answer]]))
        assert fitting.loss(design, weights) == pytest.approx(
            scored_loss(edges, task, query, answer, weights), abs=0.02
        )


def test_the_drawn_rivals_stand_for_all_without_bias():
    edges = facts(0, nodes=300, edges=3000)
    task = Task.of_label(network_of(edges), "a", False, NO_PAIRS)
    weights = np.random.default_rng(0).normal(size=3 * len(PATTERNS) + 4) / 2
    design = contests_of(task, np.tile(task.pairs[7], (500, 1)))
    odds = np.exp(fitting.logits(design, weights) + design.offsets)
    assert len(odds) < 500 * 62
    assert log(odds.sum() / 500 / odds[0]) == pytest.approx(scored_loss(edges, task, *task.pairs[7], weights), abs=0.03)


def test_along_dense_labels_the_work_ends_with_the_edges_walked():
    edges = {(f"u{u}", "a", f"v{v}") for u in range(200) for v in range(200) if (u + v) % 9}
    task = Task.of_label(network_of(edges), "a", False, NO_PAIRS)
    sampler = Sampler(task, [rl.parse_pattern("a/^a/a")], np.random.default_rng(0))
    # A query reaches 600 nodes and walks on from 400, along 67,000 edges.
    assert 200 < len(sampler.contests(task.pairs, 1_000_000, are_trained=True).pairs) < 300


def test_the_fit_reaches_the_optimum_that_scipy_finds_without_our_gradient():
    task = Task.of_label(network_of(facts(1)), "a", False, NO_PAIRS)
    design = contests_of(task, task.pairs)

    def objective(weights):
        return fitting.loss(design, weights) + 3 / 2 * np.square(weights).sum()

    ours = fitting.fitted(design, np.full(3 * len(PATTERNS) + 4, 3.0))
    assert ours == pytest.approx(minimize(objective, np.zeros(len(ours))).x, abs=0.01) and abs(ours).max() > 0.1


def walked(network, kept, query, answer, longest):
    """Every walk over the kept edges. Its chance goes by the whole graph's degrees."""
    ids, chances, walks = network.store.id_list, Counter(), [((), query, 1.0)]
    moves = [[] for _ in range(network.size)]
    for step, (sources, targets) in enumerate(network.edges):
        [label], _ = p.mentioned(network.steps[step])
        for source, target in zip(sources.tolist(), targets.tolist(), strict=True):
            edge = ids[source], label, ids[target]
            if (edge[::-1] if isinstance(network.steps[step], p.Reverse) else edge) in kept:
                moves[source].append((step, target, 1 / (sources == source).sum()))
    for _ in range(longest):
        walks = [((*steps, step), end, chance * own) for steps, at, chance in walks for step, end, own in moves[at]]
        for steps, at, chance in walks:
            if at == answer:
                chances[steps] += chance
        walks = [walk for walk in walks if walk[1] not in (query, answer)]
    return dict(chances)


def found(task, query, answer, longest, luck=0):
    network, first_at = task.network, np.full(task.network.size, -1)
    codes, chances = joining_sequences(network.links, query, answer, task.hidden, longest, luck, first_at)
    assert (first_at == -1).all()
    return {decoded(code, len(network.steps) + 1): chance for code, chance in zip(codes.tolist(), chances, strict=True)}


@pytest.mark.parametrize(("label", "backward"), [("a", False), ("b", True), ("s", False)])
def test_the_search_finds_every_walk_that_avoids_the_hidden_edge(label, backward):
    edges = facts(2, edges=36)
    task = Task.of_label(network_of(edges), label, backward, NO_PAIRS)
    pairs = [(query, answer) for query, answer in task.pairs.tolist() if query != answer]
    expected = [walked(task.network, without(edges, task, *pair), *pair, 4) for pair in pairs]
    assert sum(map(len, expected)) > 100
    for pair, chances in zip(pairs, expected, strict=True):
        assert found(task, *pair, 4) == pytest.approx(chances)


def test_between_two_hubs_a_sample_estimates_the_chance():
    edges = {("q", "a", f"n{n}") for n in range(30_000)} | {(f"n{n}", "b", "z") for n in range(15_000, 45_000)}
    network = network_of(edges | {("q", "r", "z")})
    task = Task.of_label(network, "r", False, NO_PAIRS)
    [chance] = found(task, *task.pairs[0].tolist(), 2).values()
    assert chance == pytest.approx(0.5, abs=0.02)


def test_the_lazy_selection_is_the_greedy_one():
    rng = random.Random(0)
    joined = {code: {pair: rng.random() for pair in rng.sample(range(30), rng.randint(1, 9))} for code in range(1, 60)}
    explained, expected = [0.01] * 30, []

    def gain(code):
        terms = [log(1 + chance / explained[pair]) for pair, chance in joined[code].items()]
        return sum(terms) - max(terms)

    for _ in range(12):
        expected.append(max(joined.keys() - expected, key=gain))
        for pair, chance in joined[expected[-1]].items():
            explained[pair] += chance
    cells = [(code, pair, chance) for code, own in joined.items() for pair, chance in own.items()]
    assert selected(*map(np.array, zip(*cells, strict=True)), np.full(30, 0.01), 12) == expected
