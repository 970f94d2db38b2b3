"""Scoring, explaining and evaluating by a model, against dense matrices."""

import copy
import json
import warnings
from itertools import pairwise

import numpy as np
import pytest

import relsim_logic as rl
from tests.reference.models import DenseModel, random_document
from tests.support import ROOT, graph_of, random_facts

OTHER_STEPS = "skip(a/b)", "[a/^b]", "(a|b)"


def other_steps(edges):
    a, b = edges["a"], edges["b"]
    return dict(zip(OTHER_STEPS, ((a @ b > 0) * 1.0, np.diag((a @ b.T).sum(1)), a + b), strict=True))


def loaded(document, folder):
    (folder / "model.json").write_text(json.dumps(document))
    return rl.load_model(folder / "model.json")


def label_of(predictor):
    return "^" * predictor["backward"] + predictor["label"]


def case(seed, folder):
    """With a node that has only a type, and so is no candidate."""
    facts = random_facts(seed, nodes=14, edges=12 + 9 * seed) | {("alone", ":t", "alone")}
    document = random_document(seed, "ab", OTHER_STEPS) | {"damping": (0.4, 0, 1)[seed % 3]}
    return graph_of(facts), loaded(document, folder), DenseModel(document, facts, other_steps)


@pytest.mark.parametrize("seed", range(5))
def test_scores_are_those_of_dense_matrices(seed, tmp_path):
    graph, model, dense = case(seed, tmp_path)
    for predictor in dense.document["predictors"]:
        expected = dense.scores(predictor)
        peers = rl.Similarity(graph, model=model, label=label_of(predictor))
        assert peers.scores(list(expected)) == pytest.approx(list(expected.values()), rel=1e-8, abs=0)
        query = dense.ids[-1]
        top = peers.top(query, 100)
        assert {one.node for one in top} == set(dense.ids) - {query, "alone"}
        assert sum(one.score for one in top) + expected[query, query] == pytest.approx(1)


def test_every_way_to_ask_gives_the_same(tmp_path):
    graph, model, dense = case(3, tmp_path)
    peers = rl.Similarity(graph, model=model, label="^b", exclude="^b")
    queries = dense.ids[1:]
    rankings = {query: peers.top(query, 3) for query in queries}
    assert rankings == peers.top_many(queries, 3) == copy.deepcopy(peers).top_many(queries, 3)
    rows = [(query, one.node, one.score) for query in queries for one in rankings[query]]
    assert rows == [tuple(row.values()) for row in peers.top_all(3).to_pylist()]
    assert not {(node, "b", query) for query, node, _ in rows} & set(graph.edges())


def test_a_job_is_resumed_only_with_its_own_label(tmp_path):
    graph, model, _ = case(1, tmp_path)
    each = [rl.Similarity(graph, model=model, label=label) for label in ("a", "a", "^a", "b")]
    prints = [peers._recipe.fingerprint(peers._store, 3) for peers in each]
    assert prints[0] == prints[1] and len(set(prints)) == 3


def test_scores_stay_positive_under_extreme_weights(tmp_path):
    document = random_document(0, "ab")
    document["predictors"][0]["loops"] = False
    document["predictors"][0]["patterns"][1]["weights"]["reached"] = 1e6
    graph = graph_of(random_facts(0))
    top = rl.Similarity(graph, model=loaded(document, tmp_path), label="a").top("n1", 100)
    assert len(top) == len(graph.nodes()) - 1 and sum(one.score for one in top) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(3))
def test_an_explanation_adds_up_to_the_score_and_its_paths_are_real(seed, tmp_path):
    graph, model, dense = case(seed + 2, tmp_path)
    predictor, query, paths = dense.document["predictors"][seed], dense.ids[1], 0
    written = [str(one.pattern) for one in model.predictors[seed].patterns]
    patterns = dict(zip(written, predictor["patterns"], strict=True))
    evidence = sum(map(dense.evidence, predictor["patterns"]))
    for rank, answer in enumerate(rl.Similarity(graph, model=model, label=label_of(predictor)).top(query, 5), 1):
        found = rl.explain(graph, node=query, other=answer.node, model=model, label=label_of(predictor))
        column = dense.ids.index(answer.node)
        assert (found.score, found.rank) == (answer.score, rank)
        assert found.prior == pytest.approx(dense.priors(predictor)[column])
        assert sum(one.evidence for one in found.patterns) == pytest.approx(evidence[1, column])
        assert sum(one.share for one in found.patterns) == pytest.approx(1)
        for one in found.patterns:
            assert (one.nodes[0], one.nodes[-1]) == (query, answer.node)
            moves = pairwise(map(dense.ids.index, one.nodes))
            for step, move in zip(patterns[one.pattern]["pattern"].split(" / "), moves, strict=True):
                assert dense.steps[step][move] > 0
            paths += 1
        assert json.loads(json.dumps(found.to_dict()))["patterns"][0]["text"] in str(found)
    assert paths >= 5


def dense_ranks(dense, facts, tested, labels):
    """In the order of label, direction, query and answer."""
    ranks = []
    for predictor in dense.document["predictors"]:
        if label_of(predictor) not in labels:
            continue
        scores, way = dense.scores(predictor), -1 if predictor["backward"] else 1
        true, asked = (
            {(s, t)[::way] for s, label, t in some if label == predictor["label"]} for some in (facts, tested)
        )
        for query, answer in sorted(asked):
            rivals = [scores[query, node] for node in dense.ids if node != query and (query, node) not in true]
            level = np.isclose(rivals, scores[query, answer], rtol=1e-9, atol=0)
            ranks.append(1 + np.sum((np.array(rivals) > scores[query, answer]) & ~level) + level.sum() / 2)
    return ranks


@pytest.mark.parametrize(("label", "asked"), [(None, ["a", "^a", "b", "^b"]), ("b", ["b"]), ("^a", ["^a"])])
def test_evaluation_asks_both_ways_unless_a_label_is_given(label, asked, tmp_path):
    facts, document = random_facts(7, nodes=14, edges=80), random_document(7, "ab")
    tested = sorted(facts)[::5]
    train = facts - set(tested)
    result = rl.evaluate(graph_of(train), model=loaded(document, tmp_path), test=tested, label=label)
    expected = dense_ranks(DenseModel(document, train), facts, tested, asked)
    assert len(expected) > 3 and result.filtered.ranks.tolist() == expected


def test_a_model_of_examples_has_no_frequencies_and_answers_any_pairs(tmp_path):
    facts, document = random_facts(2), random_document(2, "ab")
    document["predictors"] = [document["predictors"][0] | {"label": None}]
    graph, model = graph_of(facts), loaded(document, tmp_path)
    expected = DenseModel(document, facts).scores(document["predictors"][0])
    peers = rl.Similarity(graph, model=model)
    assert peers.scores(list(expected)) == pytest.approx(list(expected.values()), rel=1e-8, abs=0)
    third = peers.top("n1", 3)[2].node
    with pytest.warns(rl.Notice):
        by_pairs = rl.evaluate(graph, model=model, answers=[("n1", third)])
        by_triples = rl.evaluate(graph, model=model, test=[("n1", "c", third)])
    assert by_pairs.filtered.ranks.tolist() == by_triples.filtered.ranks.tolist() == [3]
    with pytest.raises(rl.InputError, match="learnt from examples"):
        rl.Similarity(graph, model=model, label="a")


def test_evaluation_tells_what_it_leaves_out_and_what_may_leak(tmp_path):
    facts, document = random_facts(2), random_document(2, "ab")
    document["predictors"] = document["predictors"][:2]
    graph, model = graph_of(facts), loaded(document, tmp_path)
    with pytest.warns(rl.Notice) as notices:
        result = rl.evaluate(graph, model=model, test=sorted(facts))
    of_a = sum(label == "a" for _, label, _ in facts)
    said = "\n".join(str(notice.message) for notice in notices)
    assert f"not learnt for b, so the figures leave out {len(facts) - of_a} tested" in said and "still has" in said
    assert len(result.filtered.ranks) == 2 * of_a
    with pytest.warns(rl.Notice, match="figures are too good"):
        rl.evaluate(graph, model=model, hold_out="^a")
    with pytest.raises(rl.InputError, match=r"not learnt for b\nhint: it was learnt for a, \^a"):
        rl.evaluate(graph, model=model, test=sorted(facts), label="b")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "--label must choose one"),
        ({"label": "c d"}, "not learnt for 'c d'"),
        ({"label": "a", "pattern": "a/^a"}, "either a pattern or --model"),
        ({"label": "a", "measure": "walk"}, "--measure is for a pattern"),
        ({"label": "a", "damping": 0.9}, "--damping is for a pattern"),
        ({"label": "a", "weights": [1]}, "--weight is for a pattern"),
        ({"label": "a", "model": "model.json"}, "load_model"),
        ({"label": "a", "model": None, "pattern": "a/^a"}, "labels of --model"),
    ],
)
def test_options_that_do_not_go_with_a_model(options, message, tmp_path):
    graph, model, _ = case(0, tmp_path)
    with pytest.raises(rl.InputError, match=message):
        rl.Similarity(graph, **{"model": model} | options)
    with pytest.raises(rl.InputError, match=message):
        rl.explain(graph, node="n1", other="n2", **{"model": model} | options)


def test_a_graph_with_other_labels(tmp_path):
    _, model, _ = case(0, tmp_path)
    graph = graph_of(random_facts(0, labels="ac"))
    with pytest.raises(rl.InputError, match=r"learnt with: b\nhint: .*--via"):
        rl.Similarity(graph, model=model, label="a")
    with pytest.warns(rl.Notice, match="learnt without c"):
        assert rl.Similarity(graph, model=model, label="a", allow_missing=True).top("n1")


def test_the_commands(relsim, tmp_path):
    graph, model, _ = case(2, tmp_path)
    graph.write(f"{tmp_path}/graph/")
    given = [str(tmp_path / "graph"), "--model", str(tmp_path / "model.json"), "--label", "^a"]
    best = rl.Similarity(graph, model=model, label="^a").top("n1", 1)[0]
    listed = json.loads(relsim("similar", *given, "--node", "n1", "--json").out)
    assert listed["results"][0]["answers"][0] == best._asdict()
    found = json.loads(relsim("explain", *given, "--node", "n1", "--other", best.node, "--json").out)
    assert (found["label"], found["score"], found["rank"]) == ("^a", best.score, 1)
    assert relsim("explain", *given).out == f"{model.only('^a')}\n"
    for other in ("alone", "nobody"):
        refused = relsim("explain", *given, "--node", "n1", "--other", other)
        assert refused.status == 2 and other in refused.err


def test_a_filter_that_bars_the_way_back_is_explained(tmp_path):
    graph, model, _ = case(3, tmp_path)
    with pytest.warns(rl.Notice, match="leaves out 1 tested answer.*--label asks from one"):
        rl.evaluate(graph, model=model, test=[("n1", "a", "n2")], among=["n2", "n3"])


def test_a_query_from_the_wrong_end_gets_a_notice():
    model = rl.load_model(ROOT / "tests/stored/v1.model.json")
    peers = rl.Similarity(rl.Graph.read("example:bibliography"), model=model, label="writes")
    for ask, query in (peers.top, "p01"), (peers.top_many, ["a05", "p01"]), (peers.top_together, ["a05", "p01"]):
        with pytest.warns(rl.Notice, match=r"no pattern of the model leaves p01, .*--label '\^writes'"):
            assert ask(query)
    with warnings.catch_warnings():
        warnings.simplefilter("error", rl.Notice)
        assert peers.top("a05")


def test_a_label_that_was_learnt_both_ways_must_be_read_so(tmp_path):
    model = loaded(random_document(0, "a") | {"undirected": ["a"]}, tmp_path)
    model.write(tmp_path / "again.json")
    assert rl.load_model(tmp_path / "again.json").undirected == ("a",)
    facts = {("u", "a", "v"), ("v", "a", "u"), ("v", "a", "w")}
    with pytest.warns(rl.Notice, match="give --undirected a"):
        rl.Similarity(graph_of(facts), model=model)
    with warnings.catch_warnings():
        warnings.simplefilter("error", rl.Notice)
        rl.Similarity(graph_of(facts | {("w", "a", "v")}), model=model)
