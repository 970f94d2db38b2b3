"""Every kind of Cypher statement, on a database without a schema, whose nodes have an `id` or have none."""

import random
import re
from collections import Counter

import pytest

import relsim_logic as rl
from relsim_logic.language.rules import copied_edge
from tests.arcade import arcade
from tests.conftest import EFFORT
from tests.export.test_export import legal_facts, mapping_called
from tests.operations.test_constraints import random_schema, typed_facts
from tests.random_mappings import mapping_rule
from tests.support import ROOT, facts_of, graph_of, only_mapping, plain_catalogue, random_facts

WITH_AND_WITHOUT_IDS = pytest.mark.parametrize("named_by", ["id", "name"])
TYPED_RENAME = """
schema s { types Person, Movie. labels ACTED_IN: Person -> Movie. }
schema t { types Person, Movie. labels PERFORMED_IN: Person -> Movie. }
mapping m: s -> t { Person(p), (p, ACTED_IN, m), Movie(m) -> (p, PERFORMED_IN, m). }
"""
CAST = {("ann", "ACTED_IN", "up"), ("ann", ":Person", "ann"), ("up", ":Movie", "up")}


def in_place(mapping, **options):
    return rl.export_query(mapping, "cypher", in_place=True, **options)


def applied(mapping, facts):
    return sorted(facts_of(rl.apply(mapping, graph_of(facts))))


def small_mapping(rules, source="labels a, b.", target="labels a, b, c, d."):
    return only_mapping(f"schema s {{ {source} }} schema t {{ {target} }} mapping m: s -> t {{ {rules} }}")


def migrate(mapping, facts, named_by):
    """The script leaves the image of `apply`, or it stops for want of ids before it has changed anything."""
    script = in_place(mapping)
    with arcade(facts, named_by) as database:
        if error := database.run_until_it_fails(script):
            assert named_by != "id" and re.search("relsim: (an invented id|the rules name a constant)", error), error
            assert database.facts() == sorted(facts)
            return "stopped"
        # Each rule that renames an edge makes a copy of its own, beside what the other rules make.
        renamed = {new for old, new in filter(None, map(copied_edge, mapping.rules)) if old != new}
        found = Counter(database.facts())
        assert sorted(found) == applied(mapping, facts), f"{mapping}\n{facts}"
        assert all(count == 1 or label in renamed for (_, label, _), count in found.items())
        return "migrated"


def random_mapping(seed):
    """Most write new names. Some keep a label, give or take a type, or write a name that the source has."""
    rng = random.Random(seed)
    rules = [mapping_rule(rng, writes=rng.choice(["cd"] * 5 + ["bc"])) for _ in range(rng.choice([1, 1, 2]))]
    if seed % 2:  # most of those need ids, so leave them out of every other mapping
        rules = [rule for rule in rules if not re.search('exists|"k"|/', rule)]
    rules += rng.sample([
        "copy a.", "copy b.", "t(x) -> u(x).", "(x, a, y) -> u(x), u(y), (y, c, x).", "(x, b, y) -> t(y).",
        "t(x), (x, a, y), t(y) -> (x, d, y).", "(x, a*/:t, y) -> (x, c, y).", "(x, b?/!b, y), x = y -> u(x).",
        "(x, b, y) -> (x, b, y), (y, d, x).", "(x, a|^b, y) -> exists n: u(n), (x, c, n), (n, d, y).",
        "(x, (^a|^b)+, y) -> (x, d, y).", "(x, b, y) -> exists n = f(y): u(n), (n, c, x).",
    ], rng.choice([1, 2]))  # fmt: skip
    kept = "t, " if rng.random() < 0.5 or "-> t(y)" in "".join(rules) else ""
    return small_mapping(" ".join(rules), "types t. labels a, b.", f"types {kept}u. labels a, b, c, d.")


@WITH_AND_WITHOUT_IDS
def test_random_mappings_in_place(named_by):
    outcomes = Counter()
    for seed in range(70 * EFFORT):
        facts = typed_facts(seed) | {("n2", ":t", "n2"), ("alone", ":t", "alone")}
        try:
            outcomes[migrate(random_mapping(seed), facts, named_by)] += 1
        except rl.LimitError as error:
            assert re.search("cannot say|cannot write", str(error))
    assert outcomes["migrated"] >= (45 if named_by == "id" else 20) * EFFORT, outcomes
    assert named_by == "id" or outcomes["stopped"] >= 12 * EFFORT, outcomes


@WITH_AND_WITHOUT_IDS
def test_the_catalogue_in_place(named_by):
    outcomes = Counter()
    for name in plain_catalogue():
        mapping = mapping_called(name)
        try:
            outcomes[migrate(mapping, legal_facts(mapping.source), named_by)] += 1
        except rl.LimitError as error:
            assert "cannot write" in str(error)
    assert outcomes["migrated"] >= (8 if named_by == "id" else 5), outcomes


def test_violations_are_found_on_nodes_without_ids():
    outcomes = Counter()
    for seed in range(40 * EFFORT):
        schema, facts = random_schema(seed), typed_facts(seed)
        try:
            query = rl.export_query(schema, "cypher")
        except rl.LimitError as error:
            assert "cannot say" in str(error)
            continue
        with arcade(facts, "name") as database:
            if '"k"' in str(schema):
                assert "the rules name a constant" in database.run_until_it_fails(query)
                continue
            rows = database.run(query)
        assert all(row["violation"] for row in rows)
        for report in rl.check(schema, graph_of(facts)).constraints:
            assert any(row["name"] == report.name for row in rows) == bool(report.violations), seed
            outcomes[bool(report.violations)] += 1
    assert outcomes[True] >= 30 and outcomes[False] >= 10, outcomes


def test_a_script_stops_exactly_on_data_that_violates_the_schema():
    outcomes = Counter()
    for seed in range(30 * EFFORT):
        schema, facts = random_schema(seed, 1), random_facts(seed, 4, 3) | {("n0", ":t", "n0")}
        script = in_place(small_mapping("(x, a|b, y) -> (x, c, y).", f"types t. labels a, b. {schema.rules[0]}"))
        if "cannot check" not in script:
            legal = bool(rl.check(schema, graph_of(facts)))
            with arcade(facts) as database:
                error = database.run_until_it_fails(script)
                assert not error if legal else "the data violates" in error and database.facts() == sorted(facts)
            outcomes[legal] += 1
    assert min(outcomes[True], outcomes[False]) >= 5, outcomes


def test_a_typed_rename_needs_no_ids(relsim, write):
    script = relsim("export", write("m.rules", TYPED_RENAME), "--to", "cypher", "--in-place").out
    with arcade(CAST, "name") as database:
        database.run(script)
        assert database.facts() == [("ann", ":Person", "ann"), ("ann", "PERFORMED_IN", "up"), ("up", ":Movie", "up")]


def test_the_image_names_nodes_by_the_key_and_fails_without_it():
    mapping = only_mapping(TYPED_RENAME)
    with arcade(CAST, "name") as database:
        assert "a node has no property id" in database.run_until_it_fails(rl.export_query(mapping, "cypher"))
        database.run("CREATE (:Unrelated)")
        rows = database.run(rl.export_query(mapping, "cypher", key="name"))
    assert sorted((row["source"], row["label"], row["target"]) for row in rows) == applied(mapping, CAST)


REIFY = small_mapping("(x, a, y) -> exists n = f(x, y): (x, c, n), (n, d, y).")
CONSTANT = small_mapping('(x, a, "1") -> (x, c, x).')


@pytest.mark.parametrize(
    ("mapping", "data", "complaint"),
    [
        (only_mapping(TYPED_RENAME), "(:Dog)-[:ACTED_IN]->(:Movie)", "violates signature of ACTED_IN"),
        (only_mapping(TYPED_RENAME), "(:Person)-[:PERFORMED_IN]->(:Movie)", "already has PERFORMED_IN"),
        (small_mapping("t(x) -> u(x).", "types t.", "types u."), "(:t), (:u)", "already has u"),
        (REIFY, "({id: '1'})-[:a]->()", "an invented id needs the text property id"),
        (REIFY, "({id: '1'})-[:a]->({id: 2})", "an invented id needs the text property id"),
        (REIFY, "({id: '1'})-[:a]->({id: '2'})<-[:a]-({id: '1'})", "two nodes have the same id"),
        (REIFY, "({id: '1'})-[:a]->({id: '2'}), ({id: '_:f(1,2)'})", "ids that start with _:f( are taken"),
        (CONSTANT, "({id: '2'})-[:a]->()", "name a constant"),
        (CONSTANT, "({id: '2'})-[:a]->({id: 1})", "name a constant"),
        (small_mapping('(x, a/link(u, v: (u, b, "k"), v = u), y) -> (x, c, y).'), "()-[:a]->()", "name a constant"),
        (small_mapping('(x, a, y) -> (x, c, "k").'), "()-[:a]->()", "name a constant"),
    ],
)
def test_data_that_does_not_fit_stops_the_script_before_any_change(mapping, data, complaint):
    census = "MATCH (n) OPTIONAL MATCH (n)-[r]->() RETURN labels(n) AS types, type(r) AS label, n.id AS id"
    with arcade() as database:
        database.run("CREATE " + data)
        before = database.run(census)
        assert complaint in database.run_until_it_fails(in_place(mapping))
        assert before and database.run(census) == before


@pytest.mark.parametrize(
    ("rules", "names"),
    [
        ("(x, a, y) -> (x, b, y). (x, b, y) -> (x, a, y).", "a, b"),
        ("(x, a, y) -> (y, a, x).", "a"),
        ("(x, a, x) -> (x, a, x).", "a"),
        ("(x, a, y), t(x) -> (x, a, y).", "a"),
        ("copy a. (x, a/a, y) -> (x, a, y).", "a"),
        ("copy a. (x, b, y) -> (x, a, y). (x, (!b)+, y) -> (x, c, y).", "a"),
        ("t(x), (x, a, y) -> t(y).", ":t"),
    ],
)
def test_a_name_that_is_both_old_and_new_is_refused(rules, names):
    with pytest.raises(rl.LimitError, match=f"cannot write {names} while"):
        in_place(small_mapping(rules, "types t. labels a, b.", "types t. labels a, b, c."))


@pytest.mark.parametrize(
    ("rules", "types"),
    [
        ("copy a, b. t(x) -> u(x).", "u"),
        ("copy a. (x, b, y) -> (y, a, x).", "t"),
        ("(x, a, y) -> t(y), (x, c, y).", "t"),
        ("t(x), (x, a, y) -> t(x), (x, c, y).", "t"),
        ("(x, a, y) -> u(x), v(y), (x, c, y).", "u, v"),
    ],
)
def test_types_change_and_kept_names_grow_without_ids(rules, types):
    mapping = small_mapping(rules, "types t. labels a, b.", f"types {types}. labels a, b, c.")
    assert migrate(mapping, typed_facts(1) | {("n0", "a", "n0")}, "name") == "migrated"


def test_an_invented_id_is_spelled_as_apply_spells_it():
    mapping = small_mapping('(x, a, y) -> exists n = "f(,"(x, "%"), m = g(n): (n, c, y), (m, d, n).')
    assert migrate(mapping, {("1,(", "a", "2")}, "id") == "migrated"


def test_the_header_says_what_becomes_of_properties_and_parallel_edges():
    script = in_place(small_mapping("copy b. (x, a, y) -> (x, d, y). (x, a, y), (x, b, y) -> (x, c, y)."))
    assert script.startswith("//") and "LOSES ITS PROPERTIES" in script and "PARALLEL" in script
    with arcade() as database:
        database.run("CREATE (x {p: 0})-[:a {p: 1}]->(y), (x)-[:a]->(y), (x)-[:b {p: 2}]->(y), (x)-[:b {p: 3}]->(y)")
        database.run(script)
        rows = database.run("MATCH (x)-[r]->() RETURN x.p AS node, type(r) AS label, r.p AS edge")
    found = Counter((row["node"], row["label"], row["edge"]) for row in rows)
    assert found == Counter([(0, "b", 2), (0, "b", 3), (0, "c", None), (0, "d", 1), (0, "d", None)])


def test_a_constraint_that_the_script_cannot_check_is_named():
    mapping = small_mapping("(x, a, y) -> (x, c, y).", "labels a, b. even: (x, (a/a)+, x) -> false.")
    with pytest.warns(rl.Notice, match="cannot say even"):
        assert "cannot check 1 of the constraints" in in_place(mapping)


def test_the_neo4j_example_migrates_and_undoes_without_ids(relsim, tmp_path):
    rules = ROOT / "examples/neo4j/refactoring.rules"
    facts = facts_of(rl.Graph.read(ROOT / "examples/neo4j/export.csv"))
    assert relsim("verify", rules, "--write-inverse", "undo.rules").status == 0
    with arcade(facts, "name") as database:
        database.run(relsim("export", rules, "--to", "cypher", "--in-place").out)
        assert database.facts() == applied(rl.load_rules(rules).mapping(), facts) != sorted(facts)
        database.run(relsim("export", "undo.rules", "--to", "cypher", "--in-place").out)
        assert database.facts() == sorted(facts)
