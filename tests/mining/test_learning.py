"""`learn` as users meet it."""

import random
import re
import warnings

import pytest

import relsim_logic as rl
from benchmarks.learning import reference_mrr, with_shuffled_targets
from relsim_logic.base import deadline
from relsim_logic.language import patterns as p
from relsim_logic.mining.learning import learner

BIBLIOGRAPHY = "example:bibliography"


def towns(people=150):
    """People live where their firm is, and know others at random. Some of their homes are held out."""
    rng = random.Random(1)
    edges = {(f"firm{firm}", "in", f"town{firm % 12}") for firm in range(50)}
    homes = []
    for person in range(people):
        firm = rng.randrange(50)
        edges |= {(f"p{person}", "works", f"firm{firm}"), (f"p{person}", "knows", f"p{rng.randrange(people)}")}
        homes.append((f"p{person}", "lives", f"town{firm % 12}"))
    return sorted(edges) + homes[80:], homes[:40], homes[40:80]


def mrr(train, test, model):
    return rl.evaluate(rl.Graph.from_edges(train), model=model, test=test, label="lives")


def test_a_planted_rule_is_found_and_ranks_held_out_edges_first():
    train, valid, test = towns()
    model = rl.learn(rl.Graph.from_edges(train), "lives")
    assert [str(one.patterns[0].pattern) for one in model.predictors] == ["works/in", "^in/^works"]
    assert sum(one.share for one in model.predictors[0].patterns) == pytest.approx(1, abs=1e-4)
    assert mrr(train, test, model).filtered.mrr == reference_mrr(model, train, valid, test, both_ways=False) == 1


def test_shuffled_targets_leave_nothing_to_learn():
    train, _, test = with_shuffled_targets(towns(600))
    result = mrr(train, test, rl.learn(rl.Graph.from_edges(train), "lives"))
    assert abs(result.filtered.mrr - result.baseline.mrr) < 0.12 and result.filtered.mrr < 0.45


def test_an_undirected_edge_does_not_explain_itself():
    rng = random.Random(0)
    pairs = {(f"n{rng.randrange(200)}", f"n{rng.randrange(200)}") for _ in range(200)}
    edges = [(source, "near", target) for pair in pairs for source, target in (pair, pair[::-1])]
    for predictor in rl.learn(rl.Graph.from_edges(edges)).predictors:
        assert all(len(p.steps(one.pattern)) != 1 and sum(one.weights) < 1 for one in predictor.patterns)


def test_a_seed_gives_one_file_at_any_thread_count_and_with_any_other_labels(relsim, write, tmp_path):
    edges = write("edges.tsv", "".join("\t".join(edge) + "\n" for edge in towns()[0]))
    runs = {
        "one": ["--threads", 1],
        "two": ["--threads", 2],
        "timed": ["--timeout", 9999],
        "other": ["--seed", 1],
        "lives": ["--label", "^lives"],
    }
    for name, flags in runs.items():
        assert relsim("learn", edges, "-o", f"{name}.json", *flags).status == 0
    one, two, timed, other, _ = ((tmp_path / f"{name}.json").read_bytes() for name in runs)
    assert one == two == timed != other
    assert rl.load_model("lives.json") == rl.load_model("one.json").only("^lives")


def test_a_few_example_pairs_give_the_pattern_that_they_share():
    graph = rl.Graph.from_edges(towns()[0])
    colleagues = [(one, other) for one, other, _ in rl.count(graph, "works/^works") if one != other]
    examples = random.Random(0).sample(colleagues, 10)
    model = rl.learn(graph, examples=examples)
    assert str(model.predictors[0].patterns[0].pattern) == "works/^works"
    similarity = rl.Similarity(graph, model=model)
    queries = sorted({query for query, _ in colleagues} - {query for query, _ in examples})[:20]
    assert [(query, similarity.top(query, 1)[0].node) in colleagues for query in queries] == [True] * 20


def test_a_dense_graph_of_two_kinds_gets_patterns_long_enough_to_cross_it():
    rng = random.Random(0)
    edges = [(f"u{u}", "likes", f"f{f}") for u in range(20) for f in range(20) if (u - f) % 2 and rng.random() < 0.9]
    assert str(rl.learn(rl.Graph.from_edges(edges)).predictors[0].patterns[0].pattern) == "likes/^likes/likes"


def test_where_many_labels_join_any_two_nodes_the_patterns_are_those_labels():
    rng = random.Random(0)
    edges = [(f"n{u}", f"r{r}", f"n{v}") for u in range(9) for v in range(9) for r in range(9) if rng.random() < 0.5]
    edges += [(source, "twin", target) for source, label, target in edges if label == "r0"]
    patterns = [one.pattern for one in rl.learn(rl.Graph.from_edges(edges), "twin").predictors[0].patterns]
    assert patterns[0] == p.Label("r0") and max(len(p.steps(one)) for one in patterns) == 1 and len(patterns) > 17


def test_validation_triples_choose_the_penalty_and_are_not_trained_on():
    train, valid, _ = towns()
    graph = rl.Graph.from_edges(train)
    plain, checked = (rl.learn(graph, "lives", valid=given).predictors[0] for given in (None, valid))
    assert checked.pairs == plain.pairs == 70
    assert sum(checked.patterns[0].weights) > 1.2 * sum(plain.patterns[0].weights)  # the rule has no exception
    with pytest.warns(rl.Notice, match="left out 1 triple that the graph has too"):
        assert rl.learn(graph, "lives", valid=[*valid, train[-1]]).predictors[0] == checked


def letters(model):
    return {step for one in model.predictors for own in one.patterns for step in p.steps(own.pattern)}


def test_constraints_suggest_brackets_and_skips_that_do_not_hold_the_learnt_label():
    graph, schema = rl.Graph.read(BIBLIOGRAPHY), rl.load_rules("example:dblp").schema("dblp")
    added = letters(rl.learn(graph, "writes", schema=schema)) - letters(rl.learn(graph, "writes"))
    assert any(isinstance(step, p.Bracket | p.Skip) for step in added)
    compound = [
        step for step in letters(rl.learn(graph, "area", schema=schema)) if isinstance(step, p.Bracket | p.Skip)
    ]
    assert compound and not any("area" in p.mentioned(step)[0] for step in compound)


def test_learning_through_a_mapping_gives_the_model_of_its_source():
    graph, mapping = rl.Graph.read(BIBLIOGRAPHY), rl.load_rules("example:dblp").mapping("DBLP2SIGMX")
    assert rl.learn(rl.apply(mapping, graph), "area", via=mapping) == rl.learn(graph, "area", schema=mapping.source)


def test_when_time_runs_out_each_label_keeps_its_best_predictor_so_far(monkeypatch):
    train, _, test = towns()
    graph, trained, calls = rl.Graph.from_edges(train), learner.trained, []

    def running_out(*arguments):
        calls.append(arguments)
        if len(calls) == 4:
            deadline._end.set(0.0)
        return trained(*arguments)

    monkeypatch.setattr(learner, "trained", running_out)
    notice = pytest.warns(rl.Notice, match="1 in full, 1 from a small sample, and 0 not at all")
    with rl.limited(timeout=9999, threads=1), notice:
        model = rl.learn(graph, "lives")
    assert all(one.patterns for one in model.predictors) and mrr(train, test, model).filtered.mrr == 1


def test_a_tiny_label_does_not_stop_the_others(relsim, write):
    edges = write("edges.tsv", "a\tr\tb\nb\tr\tc\nc\tr\ta\nx\tonce\ty\nz\tloop\tz\n")
    assert relsim("learn", edges, "-o", "model.json").status == 0
    assert len(rl.load_model("model.json").predictors) == 6


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--label", "aera"], "did you mean 'area'"),
        (["--examples", "few.tsv"], "too few examples: there are 2 different pairs"),
        (["--examples", "unknown.tsv"], "unknown.tsv, line 3: the graph has no node 'nobody'"),
        (["--examples", "few.tsv", "--label", "area"], "either from labels or from examples"),
        (["--label", "area", "--valid", "writes.tsv"], "no validation triple has a label that is learnt"),
        (["--via", "DBLP2SIGM"], "need --rules"),
        (["--seed", "-1"], "the seed must be"),
    ],
)
def test_bad_input_is_explained_and_writes_nothing(relsim, write, tmp_path, flags, message):
    write("few.tsv", "a01\ta02\na01\ta02\na02\ta03\n")
    write("unknown.tsv", "a01\ta02\na02\ta03\na03\tnobody\n")
    write("writes.tsv", "a01\twrites\tp17\n")
    outcome = relsim("learn", BIBLIOGRAPHY, "-o", "model.json", *flags)
    assert outcome.status == 2 and message in outcome.err and not (tmp_path / "model.json").exists()


def test_input_that_teaches_nothing_gets_a_notice():
    train, valid, _ = towns()
    graph = rl.Graph.from_edges(train)
    with warnings.catch_warnings():
        warnings.simplefilter("error", rl.Notice)
        rl.learn(graph, "lives", valid=valid)
        rl.learn(graph, examples=[(person, town) for person, _, town in valid])
    with pytest.warns(rl.Notice, match="--valid changes nothing"):
        rl.learn(graph, "lives", valid=valid[:29])
    with pytest.warns(rl.Notice, match="wsu declares none of the graph's labels"):
        rl.learn(graph, "lives", schema=rl.load_rules("example:wsu").schema("wsu"))
    with pytest.warns(rl.Notice, match=r"every example is an edge of \^lives"):
        rl.learn(graph, examples=[(town, person) for person, _, town in train[-5:]])
    with pytest.warns(rl.Notice, match="no pattern was found that speaks for the pairs of r"):
        rl.learn(rl.Graph.from_edges([("a", "r", "b"), ("c", "r", "d"), ("e", "r", "f")]))


def test_a_model_knows_which_labels_were_undirected():
    train, _, _ = towns()
    back = [(target, label, source) for source, label, target in train if label == "knows"]
    model = rl.learn(rl.Graph.from_edges(train + back), "lives")
    assert model.undirected == ("knows",)
    with pytest.warns(rl.Notice, match="give --undirected knows"):
        rl.Similarity(rl.Graph.from_edges(train), model=model)


def test_the_label_that_a_notice_proposes_can_be_learnt():
    edges = [(f"p{number}", "lives in", f"t{number % 3}") for number in range(9)]
    graph = rl.Graph.from_edges(edges)
    with pytest.warns(rl.Notice) as notices:
        rl.learn(graph, examples=[(town, person) for person, _, town in edges])
    (label,) = re.findall("--label '(.*)'", "\n".join(str(one.message) for one in notices))
    with pytest.warns(rl.Notice, match="no pattern was found"):
        model = rl.learn(graph, label)
    assert [(one.label, one.backward) for one in model.predictors] == [("lives in", True)]
