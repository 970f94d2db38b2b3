"""Filtered evaluation, against a brute force that scores every pair from the definitions."""

import json
import math
import pickle
import random
import re
import shlex
import statistics
from collections import Counter
from fractions import Fraction

import pytest

import relsim_logic as rl
from relsim_logic.studies import ranks
from tests.support import graph_of, public_graph, random_facts, shared

pytestmark = pytest.mark.filterwarnings("ignore::relsim_logic.Notice")


def lines(rows):
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)


def pathsim(facts):
    """By `a/^a`, exactly."""

    def count(one, other):
        return len(
            {t for s, a, t in facts if (s, a) == (one, "a")} & {t for s, a, t in facts if (s, a) == (other, "a")}
        )

    return lambda u, v: Fraction(2 * count(u, v), count(u, u) + count(v, v)) if count(u, v) else 0


def squared_hetesim(facts):
    """By `a/^b`, exactly. The square of a cosine ranks as the cosine does."""

    def score(u, v):
        one, other = ({t for s, label, t in facts if (s, label) == start} for start in ((u, "a"), (v, "b")))
        return Fraction(len(one & other) ** 2, len(one) * len(other)) if one & other else 0

    return score


def figures(found):
    reciprocals = [1 / rank for rank, _ in found]
    return {
        "mrr": statistics.mean(reciprocals),
        **{f"hits{k}": statistics.mean(rank <= k for rank, _ in found) for k in (1, 3, 10)},
        "auroc": statistics.mean((n - rank) / (n - 1) if n > 1 else 1 for rank, n in found),
        "ndcg": statistics.mean(1 / math.log2(1 + rank) for rank, _ in found),
        "error": statistics.stdev(reciprocals) / math.sqrt(len(found)),
    }


def brute_force(facts, test, known, score, is_allowed, k):
    true = {*facts, *test, *known}
    nodes = {node for s, _, t in true for node in (s, t)}
    frequency = Counter((label, t) for _, label, t in facts)
    filtered, baseline, released = [], [], []
    for s, label, t in set(test):
        rivals = [v for v in nodes if v != s and (s, label, v) not in true and is_allowed(s, v)]
        by_score = {v: score(s, v) * is_allowed(s, v) for v in [t, *rivals]}
        by_frequency = {v: frequency[label, v] * is_allowed(s, v) for v in [t, *rivals]}
        for values, found in ((by_score, filtered), (by_frequency, baseline)):
            ordered = sorted(values.values(), reverse=True)
            places = [place for place, value in enumerate(ordered, 1) if value == values[t]]
            found.append((statistics.mean(places), len(ordered)))
    for s, label in {triple[:2] for triple in test}:
        shown = [v for v in nodes if v != s and is_allowed(s, v) and score(s, v)]
        shown = [v for v in shown if (s, label, v) in test or (s, label, v) not in true]
        hits = [(s, label, v) in test for v in sorted(shown, key=lambda v: (-score(s, v), v))]
        wanted = sum(triple[:2] == (s, label) for triple in set(test))
        released.append((1 / (hits.index(True) + 1) if any(hits) else 0, sum(hits[:k]) / k, sum(hits[:k]) / wanted))
    return figures(filtered), figures(baseline), [statistics.mean(column) for column in zip(*released, strict=True)]


@pytest.mark.parametrize("seed", range(24))
def test_the_figures_equal_a_brute_force(monkeypatch, seed):
    monkeypatch.setattr(ranks, "_BLOCK_QUERIES", 3)
    rng = random.Random(seed)
    facts = random_facts(seed, nodes=14, edges=60, labels="abc")
    ids = [*(f"n{number}" for number in range(14)), "new", "a-new"]
    test, known = ([(rng.choice(ids), rng.choice("bc"), rng.choice(ids)) for _ in range(25)] for _ in range(2))
    test += [*test[:3], ("new", "c", "a-new"), ("n1", "c", "n1")]
    graph = graph_of(facts)
    among = rng.sample([*graph.nodes(), "new"], 9) if seed % 3 == 1 else None
    exclude = "c" if seed % 4 > 1 else None
    pattern, measure, score = ("a/^a", "pathsim", pathsim) if seed % 2 else ("a/^b", "hetesim", squared_hetesim)

    def is_allowed(query, node):
        return (among is None or node in among) and (query, exclude, node) not in facts

    result = rl.evaluate(graph, pattern, measure, test=test, known=known, among=among, exclude=exclude, k=3)
    filtered, baseline, released = brute_force(facts, test, known, score(facts), is_allowed, k=3)
    assert result.to_dict()["filtered"] == pytest.approx(filtered)
    assert result.to_dict()["baseline"] == pytest.approx(baseline)
    assert [result.mrr, result.precision, result.recall] == pytest.approx(released)


def test_a_reversed_label_is_asked_from_its_targets():
    facts, test = random_facts(1, edges=50, labels="ac"), random_facts(2, labels="cd")
    result = rl.evaluate(graph_of(facts), "a/^a", test=test, label="^c")
    turned = graph_of([(t, label, s) if label == "c" else (s, label, t) for s, label, t in facts])
    assert result == rl.evaluate(turned, "a/^a", test=[(t, "c", s) for s, label, t in test if label == "c"])


@pytest.mark.parametrize("answer", "ad")
@pytest.mark.parametrize("names", ["qabcd", "azyxw"])
def test_ties_are_not_broken_by_id(answer, names):
    name = dict(zip("qabcd", names, strict=True))
    graph = graph_of([(node, "r", "h") for node in names])
    assert rl.evaluate(graph, "r/^r", answers=[(name["q"], name[answer])]).filtered.ranks.tolist() == [2.5]


def test_known_answers_do_not_push_a_tested_one_down():
    graph = graph_of([("u", "likes", "1"), ("v", "likes", "1"), ("v", "likes", "2")])
    assert rl.evaluate(graph, "likes/^likes/likes", "hetesim", test=[("u", "likes", "2")]).filtered.mrr == 1


@pytest.mark.parametrize("given", [{"test": [("q", "r", "new")]}, {"answers": [("q", "new")]}])
def test_a_node_that_the_graph_lacks_scores_nothing(given):
    graph = graph_of([("q", "s", "h"), ("a", "s", "h"), ("a", "r", "h")])
    with pytest.warns(rl.Notice, match="lacks a node of 1 pair, such as 'new'"):
        assert rl.evaluate(graph, "s/^s", **given).filtered.ranks.tolist() == [2.5]


def test_a_file_of_mostly_unknown_ids_is_refused_with_a_spelling(relsim, write):
    write("g.tsv", lines([("user:1", "r", "item:1"), ("user:2", "r", "item:1")]))
    write("t.tsv", lines([("User:1", "r", "Item:2")]))
    done = relsim("evaluate", "g.tsv", "r/^r", "--test", "t.tsv")
    assert done.status == 2 and "t.tsv: 2 of 2 ids" in done.err and "did you mean 'user:1'" in done.err


@pytest.mark.parametrize(
    ("flag", "text", "column"),
    [
        ("--answers", "query,answer,right\nq,a,1\nq,b,0\n", "right"),
        ("--answers", "drug,disease,treats\nq,a,1\nq,b,0\n", "treats"),
        ("--answers", "q,a,1\nq,b,0\n", "column 3"),
        ("--test", "source,label,target,holds\nq,s,a,1\nq,s,b,-1\n", "holds"),
    ],
)
def test_wrong_answers_are_named_and_can_be_left_out(relsim, write, flag, text, column):
    write("g.tsv", lines((node, "r", "h") for node in "qab"))
    command = ["evaluate", "g.tsv", "r/^r", flag, write("pairs.csv", text), "--json"]
    first = relsim(*command)
    assert f"'{column}'" in first.err and first.json["pairs"] == 2
    second = relsim(*command, *shlex.split(re.search("(--answers-where .*) keeps", first.err)[1]))
    assert "--answers-where" not in second.err and second.json["filtered"]["mrr"] == pytest.approx(1 / 1.5)


def test_an_answer_that_leaks_into_its_own_score_is_named_and_can_be_removed():
    graph, pattern = public_graph("hetionet"), "associates/^associates/^treats"
    edges = graph.edges()
    test = [edge for edge in edges if edge[1] == "treats"][::5]
    options = {"test": test, "label": "^treats", "among": graph.nodes("compound")}
    with pytest.warns(rl.Notice, match=f"for {len(test)} of the pairs, an edge of treats .* --remove-tested"):
        leaking = rl.evaluate(graph, pattern, "hetesim", **options)
    removed = rl.evaluate(graph, pattern, "hetesim", remove_tested=True, **options)
    types = dict.fromkeys(graph.nodes(), "any")
    rest = rl.Graph.from_edges(set(edges) - set(test), types=types)
    assert removed == rl.evaluate(rest, pattern, "hetesim", **options)
    assert removed.filtered.auroc < leaking.filtered.auroc - 0.1


def test_holding_out_warns_only_of_other_edges(recwarn):
    graph = rl.Graph.from_edges((f"d{n}", label, f"c{n}") for n in range(50) for label in ("treats", "eases"))
    assert rl.evaluate(graph, "treats", "hetesim", hold_out="treats").filtered.hits10 == 0
    assert not any("leak" in str(one.message) for one in recwarn)
    with pytest.warns(rl.Notice, match="for 10 of the pairs, an edge of eases"):
        rl.evaluate(graph, "eases", "hetesim", hold_out="treats")


def test_the_share_is_of_an_undirected_labels_pairs():
    graph = graph_of([edge for n in range(200) for edge in ((f"a{n}", "r", f"b{n}"), (f"b{n}", "r", f"a{n}"))])
    assert rl.evaluate(graph, "r/r", hold_out="r", share=0.2).to_dict()["pairs"] == 2 * 40


def test_the_baseline_of_pairs_counts_only_other_queries():
    graph = graph_of([(node, "r", "h") for node in "pqab"])
    result = rl.evaluate(graph, "r/^r", answers=[("p", "a"), ("q", "a"), ("q", "b")])
    assert result.baseline.ranks.tolist() == [1.5, 1, 2]


@pytest.mark.parametrize("label", ["teaches", "offers", "covers", "^covers"])
def test_every_layout_has_the_same_figures(label):
    mapping, graph = rl.load_rules("example:wsu").mapping(), rl.generate("wsu", scale=0.1)
    pattern = {
        "teaches": "teaches/offers/^offers",
        "offers": "covers/^covers/offers",
        "covers": "offers/^offers/covers",
    }
    pattern = pattern.get(label, "^covers/offers/^offers")
    image = rl.apply(mapping, graph)
    there = rl.evaluate(image, pattern, "hetesim", hold_out=label, via=mapping)
    assert there == rl.evaluate(graph, pattern, "hetesim", hold_out=label) and there.mrr > 0
    options = {"test": graph.edges()[::7], "label": label}
    there = rl.evaluate(image, pattern, "hetesim", via=mapping, **options)
    assert there == rl.evaluate(graph, pattern, "hetesim", **options) and there.mrr > 0


def test_a_folder_of_splits_needs_no_flags(relsim, write):
    for seed, name in enumerate(("train", "valid", "test")):
        write(f"split/{name}.txt", lines(random_facts(seed, labels="a")))
    whole = relsim("evaluate", "split", "a/^a", "--json", "--plot", "hits.svg")
    flags = ["evaluate", "split/train.txt", "a/^a", "--json", "--test", "split/test.txt"]
    assert whole.json == relsim(*flags, "--known", "split/valid.txt").json != relsim(*flags).json
    assert "as the graph is" not in whole.err and "testing test.txt, with valid.txt as known" in whole.err
    with open("hits.svg") as drawing:
        assert f"ranking: MRR {whole.json['filtered']['mrr']:.3f}" in drawing.read()


def test_a_split_is_read_as_the_graph_is(relsim, write):
    write("train.csv", "userId,movieId\n1,1\n2,1\n2,2\n")
    write("test.csv", "userId,movieId\n1,2\n")
    write("plain.tsv", "user:1\trated\tmovie:2\n")
    flags = "train.csv rated/^rated/rated --measure hetesim --columns userId,movieId --edge-label rated"
    for file in ("test.csv", "plain.tsv"):
        done = relsim("evaluate", *flags.split(), "--id-spaces", "user,movie", "--test", file, "--json")
        assert done.json["filtered"]["mrr"] == 1


def test_an_undirected_labels_known_triples_hold_both_ways(relsim, write):
    write("g.tsv", lines([*((node, "r", "h") for node in "qab"), ("x", "near", "y")]))
    write("t.tsv", "q\tnear\ta\n")
    write("k.tsv", "b\tnear\tq\n")
    command = ["evaluate", "g.tsv", "r/^r", "--test", "t.tsv", "--known", "k.tsv", "--json"]
    assert relsim(*command).json["filtered"]["hits1"] == 0
    assert relsim(*command, "--undirected", "near").json["filtered"]["hits1"] == 1


def test_a_published_split_and_its_result_as_json_and_pickle():
    folder = shared("data/links/umls")
    result = rl.evaluate(rl.Graph.read(folder), "isa/isa", "hetesim", test=folder, label="isa")
    assert result.filtered.mrr > result.baseline.mrr
    assert json.dumps(pickle.loads(pickle.dumps(result)).to_dict()) == json.dumps(result.to_dict())  # noqa: S301


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give either"),
        ({"test": [("q", "r", "h")], "hold_out": "r"}, "give either"),
        ({"test": [("q", "r", "h")], "label": "R"}, "did you mean 'r'"),
        ({"test": [("q", "h")]}, "row 1: expected 3 values"),
        ({"test": []}, "no known answer"),
        ({"hold_out": "r", "label": "r"}, "--label chooses"),
        ({"hold_out": "r/r"}, "takes a label"),
        ({"answers": [("q", "h")], "answers_where": {"right": "1"}}, "no column 'right'"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(rl.InputError, match=message):
        rl.evaluate(graph_of([("q", "r", "h")]), "r/^r", **options)


def test_holding_out_keeps_weights_and_properties(write):
    rng = random.Random(0)
    rows = [(f"u{rng.randrange(12)}", "rated", f"m{rng.randrange(15)}", rng.randint(1, 5)) for _ in range(90)]
    nodes = write("nodes.tsv", lines([("id", "genre"), ("loose", 0), *((f"m{n}", n % 3) for n in range(15))]))

    def read(name, edges):
        return rl.Graph.read(write(name, lines([("source", "label", "target", "stars"), *edges])), nodes=nodes)

    test = [row[:3] for row in rows[:12]]
    whole, rest = read("whole.tsv", rows), read("rest.tsv", [row for row in rows if row[:3] not in test])
    for pattern in ("rated@stars/^rated@stars/rated@stars", "rated{stars > 2}/.genre/^.genre"):
        result = rl.evaluate(whole, pattern, "count", test=test, remove_tested=True)
        assert result == rl.evaluate(rest, pattern, "count", test=test) and result.mrr > 0
        # Neither a genre nor a node with only properties is a candidate.
        assert result == rl.evaluate(rest, pattern, "count", test=test, among=rest.nodes())


def test_a_moved_label_that_became_a_node_has_the_same_figures():
    mapping = rl.parse_rules(
        """
        schema plain { labels likes. }
        schema reified { labels by, of. }
        mapping reify: plain -> reified { (u, likes, m) -> exists r: (r, by, u), (r, of, m). }
        """
    ).mapping()
    graph = graph_of(random_facts(4, edges=40, labels=["likes"]))
    image, pattern = rl.apply(mapping, graph), "likes/^likes/likes"
    for given in ({"hold_out": "likes"}, {"test": random_facts(5, labels=["likes"])}):
        assert rl.evaluate(image, pattern, "walk", via=mapping, **given) == rl.evaluate(graph, pattern, "walk", **given)


def test_wrong_rows_of_a_known_file_filter_nothing(write):
    graph, header = graph_of([(node, "r", "h") for node in "qabc"]), "source,label,target,holds\n"
    test, known = write("t.csv", header + "q,s,a,1\n"), write("k.csv", header + "q,s,b,0\n")
    result = rl.evaluate(graph, "r/^r", test=test, known=[known, [("q", "s", "c")]], answers_where={"holds": "1"})
    assert result.filtered.ranks.tolist() == [1.5]


def test_a_known_file_that_the_condition_misses_is_named(write):
    graph = graph_of([(node, "r", "h") for node in "qabc"])
    known = write("k.csv", "source,label,target,holds\nq,r,b,0\n")
    with pytest.warns(rl.Notice, match="k.csv: --answers-where does not apply"):
        rl.evaluate(graph, "r/^r/r", "walk", hold_out="r", share=0.5, known=known, answers_where={"hold": "1"})
