"""`features`, against an enumeration of walks and paths."""

import itertools
import math
import random

import pyarrow.parquet as pq
import pytest

import relsim_logic as rl
from relsim_logic.counting import exact
from tests.support import graph_of, random_facts

pytestmark = pytest.mark.filterwarnings("ignore::relsim_logic.Notice")
STEPS = ["a", "^a", "b", "^b"]


def enumerated(facts, pattern, measure, query, node):
    walks = [([query], 1.0)]
    for step in pattern.split("/"):
        edges = [(t, s) if step[0] == "^" else (s, t) for s, label, t in facts if label == step[-1]]

        def weight(start, end, edges=edges):
            leaving, arriving = sum(s == start for s, _ in edges), sum(t == end for _, t in edges)
            return {"count": 1, "walk": 1 / leaving, "dwpc": (leaving * arriving) ** -0.4}[measure]

        walks = [([*walk, t], value * weight(s, t)) for walk, value in walks for s, t in edges if s == walk[-1]]
    kept = [(walk, value) for walk, value in walks if measure != "dwpc" or len(set(walk)) == len(walk)]
    return math.fsum(value for walk, value in kept if walk[-1] == node)


@pytest.mark.parametrize("measure", ["count", "walk", "dwpc"])
@pytest.mark.parametrize("seed", range(2))
def test_every_pattern_up_to_a_length_has_its_enumerated_scores(measure, seed):
    facts, rng = random_facts(seed, nodes=9, edges=18), random.Random(seed)
    graph = graph_of(facts)
    pairs = [(rng.choice(graph.nodes()[:4]), rng.choice(graph.nodes()[2:5])) for _ in range(8)]
    pairs += [pairs[0], ("new", pairs[0][1])]
    table = rl.features(graph, pairs, measure=measure, length=3).to_pydict()
    assert list(zip(table.pop("query"), table.pop("node"), strict=True)) == pairs
    every = ["/".join(steps) for size in (1, 2, 3) for steps in itertools.product(STEPS, repeat=size)]
    ends = list(itertools.product(*map(set, zip(*pairs, strict=True))))
    assert set(table) == {one for one in every if any(enumerated(facts, one, "count", *pair) for pair in ends)}
    assert sum(map(any, table.values())) > 10
    for pattern, column in table.items():
        assert column == pytest.approx([enumerated(facts, pattern, measure, *pair) for pair in pairs]), pattern


@pytest.mark.parametrize(
    "options", [{"measure": "pathsim"}, {"measure": "hetesim"}, {"measure": "walk", "popularity": 0.5}]
)
def test_a_column_is_what_similarity_scores(options):
    graph = graph_of(random_facts(3))
    pairs, patterns = list(itertools.product(graph.nodes(), repeat=2)), ["a/^a", "a/b/^b/^a"]
    table = rl.features(graph, pairs, patterns, **options)
    for pattern in patterns:
        assert table[pattern].to_pylist() == pytest.approx(rl.Similarity(graph, pattern, **options).scores(pairs))


def test_a_shared_prefix_is_multiplied_once(monkeypatch):
    graph, products, multiply = graph_of(random_facts(3)), [], exact.multiply
    monkeypatch.setattr(exact, "multiply", lambda *given: products.append(given) or multiply(*given))
    rl.features(graph, [("n1", "n2")], ["a/b", "a/b/a", "a/b/b", "a/^a"], "walk")
    assert len(products) == len(["a", "a/b", "a/b/a", "a/b/b", "a/^a"])


def test_every_layout_has_the_same_table():
    mapping, graph = rl.load_rules("example:wsu").mapping(), rl.generate("wsu", scale=0.05)
    pairs = list(itertools.product(graph.nodes("instructor")[:5], graph.nodes("subject")))
    table = rl.features(graph, pairs, length=4)
    assert any(table["teaches/covers"].to_pylist())
    assert rl.features(rl.apply(mapping, graph), pairs, length=4, via=mapping) == table


def test_the_command_writes_numbers_and_names_a_leak(relsim, write):
    write("g.tsv", "q\tnear\ta\na\tnode\tb\n")
    write("pairs.csv", "drug,disease,right\nq,b,1\nq,a,0\n")
    flags = "--pairs pairs.csv --length 2 --undirected near --measure count -o out.parquet"
    done = relsim("features", "g.tsv", "node", *flags.split())
    assert "an edge of near still joins" in done.err
    columns = {"query": ["q", "q"], "node": ["b", "a"], "(node)": [0, 0], "near": [0, 1], "near/node": [1, 0]}
    assert pq.read_table("out.parquet").to_pydict() == columns


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({}, rl.InputError, "give some patterns"),
        ({"length": 0}, rl.InputError, "--length must be"),
        ({"length": 3, "limit": 2}, rl.LimitError, "more than 2 patterns"),
        ({"patterns": "a", "exclude": "b"}, rl.InputError, "takes no --exclude"),
        ({"patterns": "A"}, rl.InputError, "did you mean 'a'"),
    ],
)
def test_bad_input(options, error, message):
    with pytest.raises(error, match=message):
        rl.features(graph_of(random_facts(3)), [("n1", "n2")], **options)
