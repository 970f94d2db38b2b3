import random

import pytest

import relsim_logic as rl
from tests.conftest import EFFORT
from tests.random_mappings import constraint, rules_text
from tests.reference import logic
from tests.support import facts_of, graph_of, only_mapping, random_facts

ENGINES = ["vectorised", "pydatalog"]
KEYED = "schema s { labels a, b. key: (x, a, y), (x, a, z) -> y = z. (x, b, y) -> exists z: (y, a, z). }"


def typed_facts(seed):
    return random_facts(seed, 4, 7) | {("n0", ":t", "n0"), ("n1", "a", "k")}


def random_schema(seed, size=3):
    rng = random.Random(seed)
    return rl.parse_rules(
        f"schema s {{ types t. labels a, b. {' '.join(constraint(rng) for _ in range(size))} }}"
    ).schema()


@pytest.mark.parametrize("engine", ENGINES)
def test_check_counts_what_nested_loops_count(engine):
    violated = held = 0
    for seed in range(100 * EFFORT):
        schema, facts = random_schema(seed), typed_facts(seed)
        for rule, report in zip(
            schema.rules, rl.check(schema, graph_of(facts), engine=engine).constraints, strict=True
        ):
            rows = logic.violations(rule, facts)
            assert report.violations == len({tuple(row[v] for v in rule.frontier() or sorted(row)) for row in rows})
            named = [{variable.name: node for variable, node in row.items()} for row in rows]
            assert all(example in named for example in report.examples) and bool(report.examples) == bool(rows)
            violated, held = violated + bool(rows), held + (not rows)
    assert violated > 50 and held > 20


@pytest.mark.parametrize("engine", ENGINES)
def test_apply_gives_the_image_of_nested_loops(engine):
    filled = 0
    for seed in range(100 * EFFORT):
        mapping, facts = only_mapping(rules_text(seed)), typed_facts(seed)
        result = rl.apply(mapping, graph_of(facts), force=True, engine=engine)
        assert logic.same_up_to_invented(facts_of(result), logic.image(mapping, facts))
        filled += bool(result.edges())
    assert filled > 70


def test_invented_ids_are_stable_and_never_collide():
    mapping = only_mapping(
        "schema s { labels a. } mapping m: s -> s { (x, a, y) -> exists n = f(x, y): (n, a, x), (x, a, y). }"
    )
    edges = [("1,2", "a", "3"), ("1", "a", "2,3"), ("_:f(1,2)", "a", "1"), ("1", "a", "2")]
    result = rl.apply(mapping, rl.Graph.from_edges(edges))
    assert len(result.nodes()) == 6 + 4 and result == rl.apply(mapping, rl.Graph.from_edges(edges[::-1]))


def test_a_huge_premise_is_projected_not_listed():
    papers = [f"p{n}" for n in range(40_000)]
    graph = rl.Graph.from_edges([*((p, "pub-in", "v") for p in papers), *(("db", "area", p) for p in papers[1:])])
    schema = rl.parse_rules(
        "schema s { labels area, pub-in. (a, area, p), (p, pub-in, c), (q, pub-in, c) -> (a, area, q). }"
    )
    with rl.limited(max_facts=200_000):
        (report,) = rl.check(schema.schema(), graph).violated
    assert report.violations == 1 and report.examples[0]["q"] == "p0"


def test_a_violation_stops_apply_without_output(relsim, write, tmp_path):
    rules = write("m.rules", KEYED + " mapping m: s -> s { copy *. }")
    edges = write("g.tsv", "1\ta\t2\n1\ta\t3\n1\tc\t2\n")
    outcome = relsim("apply", rules, edges, "-o", "out.tsv")
    assert outcome.status == 1 and "key: 2 violations" in outcome.err and "undeclared label c" in outcome.err
    assert not (tmp_path / "out.tsv").exists()
    assert relsim("apply", rules, edges, "-o", "out.tsv", "--force").status == 0


def test_repair_adds_and_merges():
    schema, graph = rl.parse_rules(KEYED).schema(), graph_of([tuple(edge) for edge in ("1a2", "1a3", "1b3", "3b1")])
    with pytest.raises(rl.ViolationError, match="--merge-nodes"):
        rl.repair(schema, graph)
    result = rl.repair(schema, graph, merge_nodes=True)
    assert result.to_dict() == {"added": {"a": 1}, "invented": 1, "merged": {"3": "2"}}
    assert result.graph.edges() == [("1", "a", "2"), ("2", "a", "_:n1"), ("1", "b", "2"), ("2", "b", "1")]


def test_a_repaired_graph_is_legal_and_holds_the_original():
    repaired = changed = 0
    for seed in range(100 * EFFORT):
        schema, facts = random_schema(seed, 2), typed_facts(seed)
        try:
            with rl.limited(max_rounds=3, max_facts=2000):
                result = rl.repair(schema, graph_of(facts), merge_nodes=True)
        except (rl.ViolationError, rl.LimitError):
            continue
        moved = {(result.merged.get(s, s), label, result.merged.get(t, t)) for s, label, t in facts}
        assert logic.legal(schema, facts_of(result.graph)) and moved <= facts_of(result.graph)
        assert sum(result.added.values()) == len(facts_of(result.graph) - moved)
        repaired += 1
        changed += facts_of(result.graph) != facts
    assert repaired > 40 and changed > 15
