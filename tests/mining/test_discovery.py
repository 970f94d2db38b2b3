import random
from dataclasses import replace

import pytest

import relsim_logic as rl
from relsim_logic.language import patterns as p
from relsim_logic.studies.sampling import without_some_edges
from tests.conftest import EFFORT
from tests.reference.logic import image, legal
from tests.support import ROOT, facts_of, graph_of, random_facts

PLANTED = [("dblp-small", 0.1, "dblp"), ("wsu", 1, "wsu"), ("biomed-small", 0.2, "biomed")]
SCHEMAS = {
    f"{file.stem}/{name}": schema
    for file in sorted((ROOT / "rules/catalogue").iterdir())
    for name, schema in rl.load_rules(file).schemas.items()
}


def written_and_read(found):
    return rl.parse_rules(str(found)).schema()


@pytest.mark.parametrize(("shape", "scale", "name"), PLANTED)
def test_planted_constraints_are_found(shape, scale, name):
    graph = rl.generate(shape, scale=scale)
    found = rl.discover(graph)
    assert written_and_read(found) == found.schema and rl.check(found.schema, graph) and not found.unsearched
    assert SCHEMAS[f"{name}/{name}"].rules
    assert all(rl.implies(found.schema, rule) for rule in SCHEMAS[f"{name}/{name}"].constraints)


@pytest.mark.parametrize(("shape", "scale", "name"), PLANTED)
def test_with_some_edges_gone_they_are_near_misses(shape, scale, name):
    graph = without_some_edges(rl.generate(shape, scale=scale), 0.01, 1)
    found = rl.discover(graph)
    assert rl.check(found.schema, graph)
    bare = replace(found.schema, rules=())
    misses = [one for one in found.constraints if one.confidence < 1]
    assert misses
    assert all(one.examples and not rl.check(replace(bare, rules=(one.rule,)), graph) for one in misses)
    broken = 0
    for rule in SCHEMAS[f"{name}/{name}"].rules:
        if rl.check(replace(bare, rules=(rule,)), graph):
            assert rl.implies(found.schema, rule)
        else:
            same_labels = [one.rule for one in misses if _labels(one.rule) == _labels(rule)]
            assert any(rl.implies(replace(bare, rules=(miss,)), rule) for miss in same_labels)
            broken += 1
    assert broken


def _labels(rule):
    return set(p.names_in(rule.literals())[0])


def test_a_rule_that_restates_its_head_is_left_out():
    rng = random.Random(0)
    homes = [(f"p{n}", "home", f"c{rng.randrange(12)}") for n in range(60)]
    near = [(f"c{rng.randrange(12)}", "near", f"c{rng.randrange(12)}") for _ in range(25)]
    rules = [str(one.rule) for one in rl.discover(graph_of(homes + near)).constraints]
    assert "(x, home, y), (x, home, z) -> y = z." in rules and not any("^home/home" in rule for rule in rules)


def test_symmetry_inverses_and_a_union_of_paths():
    facts = random_facts(0, 40, 160)
    graph = graph_of(facts)
    facts |= {(s, "c", t) for s, t, _ in rl.count(graph, "a/b|^b/a")} | {(t, "d", s) for s, a, t in facts if a == "a"}
    facts |= {edge for s, _, t in random_facts(1, 40, 30) for edge in ((s, "e", t), (t, "e", s))}
    schema = rl.discover(graph_of(facts)).schema
    for rule in ("(x, c, y) <-> (x, a/b, y) or (x, ^b/a, y)", "(x, d, y) <-> (y, a, x)", "(x, e, y) -> (y, e, x)"):
        assert rl.implies(schema, rule)


def test_the_time_budget_says_what_was_not_searched():
    graph = graph_of(random_facts(0, 60, 4000, [f"l{n}" for n in range(100)]))
    with rl.limited(timeout=0.5):
        assert "paths of" in rl.discover(graph).unsearched[0]


def test_the_variations_of_the_running_example():
    found = rl.variations(SCHEMAS["dblp/dblp"], rl.Graph.read("example:bibliography"))
    (moved,) = (one for one in found if str(one.mapping.rules[-1].body[0].pattern) == "area/pub-in")
    assert moved.edges == 42 + 21 + 14 and moved.mapping.target.signatures[-1].targets == ("venue",)
    assert rl.verify(moved.inverse)
    assert [one.name for one in rl.variations(SCHEMAS["biomed/biomed"])] == [
        "drop-indirectly-in",
        "drop-indirectly-shows",
    ]


def legal_databases(schema, wanted=3):
    """Random typed graphs, repaired until they are legal."""
    ends = {one.label: one for one in schema.signatures}
    for seed in range(40):
        rng = random.Random(seed)

        def node(kinds, rng=rng):
            return rng.choice(kinds) + str(rng.randrange(3))

        edges = [
            (node(ends[a].sources if a in ends else "n"), a, node(ends[a].targets if a in ends else "n"))
            for a in schema.labels * 2
        ]
        types = {end: end[:-1] for s, _, t in edges for end in (s, t) if end[:-1] in schema.types}
        try:
            facts = facts_of(rl.repair(schema, rl.Graph.from_edges(edges, types=types), merge_nodes=True).graph)
        except rl.ViolationError:
            continue
        yield facts
        if not (wanted := wanted - 1):
            return
    raise AssertionError("too few legal databases")


@pytest.mark.parametrize("name", [name for name, schema in SCHEMAS.items() if not schema.has_columns])
def test_every_variation_survives_a_round_trip(name):
    found = rl.variations(SCHEMAS[name], shortcuts=len(SCHEMAS[name].labels) < 4 or EFFORT > 1, edge_to_node=True)
    assert len(found) >= len(SCHEMAS[name].labels) > 0
    for facts in legal_databases(SCHEMAS[name]):
        for one in found:
            forward, back = rl.parse_rules(str(one)).mappings.values()
            there = image(forward, facts)
            assert legal(forward.target, there) and image(back, there) == facts
