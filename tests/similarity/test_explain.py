from collections import Counter
from itertools import pairwise, product
from math import prod

import pytest

import relsim_logic as rl
from tests.reference import measures
from tests.reference.words import Words
from tests.support import graph_of, random_facts

GRAPH = rl.Graph.read("example:bibliography")
P5 = "area/pub-in/^pub-in/^area"


def test_the_numbers_and_paths_of_a_score():
    found = rl.explain(GRAPH, P5, "db", "dm")
    assert found.counts == {"M(u,v)": 36, "M(u,u)": 51, "M(v,v)": 45} and found.score == 0.75
    assert [(one.node, one.paths, one.share) for one in found.paths] == [("vldb", 36, 1)]
    assert found.paths[0].text == "Databases -area-> p01 -pub-in-> VLDB -^pub-in-> p01 -^area-> Data mining"


@pytest.mark.parametrize("measure", ["pathsim", "hetesim"])
@pytest.mark.parametrize("pattern", ["a/b/^a", "a/[b]/skip(b*)/^a", "a|b", "a/a?/b"])
def test_the_paths_add_up_to_the_count(measure, pattern):
    graph = graph_of(random_facts(2) | {("n0", "a", "n0"), ("n0", "b", "n0")})
    counts = list(rl.count(graph, pattern))[:6]
    assert len(counts) == 6
    for source, target, count in counts:
        found = rl.explain(graph, pattern, source, target, measure=measure, paths=99)
        assert sum(one.paths for one in found.paths) == found.counts["M(u,v)"] == count
        assert sum(one.share for one in found.paths) == pytest.approx(1)
        assert all((one.nodes[0], one.nodes[-1]) == (source, target) for one in found.paths)


def test_the_plan_splits_where_it_is_narrowest():
    found = rl.explain(GRAPH, "writes/pub-in/^pub-in/^writes")
    assert found.halves == ("writes/pub-in", "^pub-in/^writes")
    assert found.formula == "writes*pub-in*pub-in.T*writes.T"
    assert found.steps[0] == ("writes", 42, 0) and found.steps[2].multiplications == 42


def test_labels_stay_text_in_latex():
    latex = rl.explain(
        rl.Graph.from_edges([("1", r"\input{x}_$", "2")]), r'skip("\\input{x}_$"/[^"\\input{x}_$"])'
    ).latex
    assert r"\textbackslash{}input\{x\}\_\$" in latex and r"\input" not in latex


def test_patterns_are_those_with_paths():
    steps = [sign + label for label in GRAPH.info()["labels"] for sign in ("", "^")]
    tried = ["/".join(path) for size in (1, 2, 3, 4) for path in product(steps, repeat=size)]
    totals = {
        path: sum(n for _, _, n in rl.count(GRAPH, f":author/{path}/:area"))
        for path in tried
        if path.startswith("writes")
    }
    assert any(totals.values())
    assert rl.patterns(GRAPH, "author", "area") == {path: total for path, total in totals.items() if total}


@pytest.mark.parametrize("measure", ["count", "walk", "dwpc"])
def test_shares_are_those_of_the_paths_through_each_middle(measure):
    facts = random_facts(3, edges=60)
    graph, steps = graph_of(facts), ["a", "^a", "b", "^b"]
    nodes, dense = graph.nodes(), [Words(facts).counts(rl.parse_pattern(step)).astype(float) for step in steps]
    scale = {"count": lambda step: step, "walk": measures.shares, "dwpc": lambda step: measures.damped(step, 0.4)}
    dense, through = [scale[measure](step) for step in dense], Counter()
    for inner in product(range(len(nodes)), repeat=3):
        path = 1, *inner, 2
        if measure != "dwpc" or len(set(path)) == 5:
            through[nodes[path[2]]] += prod(step[ends] for step, ends in zip(dense, pairwise(path), strict=True))
    found = rl.explain(graph, "/".join(steps), nodes[1], nodes[2], measure=measure, paths=99)
    assert len(found.paths) > 1 and found.score == pytest.approx(through.total())
    assert {one.node: one.share * found.score for one in found.paths} == pytest.approx(dict(+through))
    assert measure != "dwpc" or all(len(set(one.nodes)) == 5 for one in found.paths)


def test_a_mean_is_explained_by_its_members():
    patterns = {"writes/^writes": 3, "writes/pub-in/^pub-in/^writes": 1}
    found = rl.explain(GRAPH, patterns, "a01", "a05", paths=99)
    assert [found.score] == pytest.approx(rl.Similarity(GRAPH, patterns).scores([("a01", "a05")]))
    for member in found.members:
        assert member.weight == patterns[member.pattern] / 4
        assert [member.score] == rl.Similarity(GRAPH, member.pattern).scores([("a01", "a05")])
    assert {len(one.nodes) for one in found.paths} == {3, 5}
    assert sum(one.share for one in found.paths) == pytest.approx(1)
    assert rl.explain(GRAPH, patterns, "a01", "a05", paths=2).paths == found.paths[:2]


def test_an_expanded_pattern_is_explained(relsim):
    options = "example:bibliography", P5, "--rules", "example:dblp", "--schema", "dblp", "--expand", "--json"
    found = relsim("explain", *options, "--node", "db", "--other", "dm").json
    (best,) = relsim("similar", *options, "--node", "db", "-k", 1).json["results"][0]["answers"]
    assert (best["node"], best["score"]) == ("dm", pytest.approx(found["score"]))
    assert len(found["members"]) == 7 == len(relsim("explain", *options).json["members"])
    assert sum(member["share"] for member in found["members"]) == pytest.approx(1)
