import re
from collections import Counter

import pytest

import relsim_logic as rl
from tests.conftest import EFFORT
from tests.random_mappings import rules_text
from tests.reference.logic import image, legal
from tests.reference.verdicts import assert_no, assert_yes
from tests.support import SHARED, catalogue, only_mapping, shared

CASES = sorted(file.name for file in (SHARED / "cases/invertibility").glob("*.rules")) or ["absent"]
AREAS = """
schema before {{ labels area, pub-in. (a, area, p), (p, pub-in, c), (q, pub-in, c) -> (a, area, q). {} }}
schema after {{ labels field, pub-in. {} }}
mapping m: before -> after {{ copy pub-in. (a, area/pub-in, c) -> (a, field, c). }}
"""
PUBLISHED = "(a, area, p) -> exists c: (p, pub-in, c)."


@pytest.mark.parametrize("name", CASES)
def test_published_cases(name):
    path = shared(f"cases/invertibility/{name}")
    rules, text = rl.load_rules(path), path.read_text()
    mapping = rules.mappings["forward"]
    for question, expected in re.findall(r"^# (invertible|\S+ is its inverse): (\w+)", text, re.M):
        inverse = rules.mappings.get(question.split()[0])
        result = rl.verify(mapping, inverse, plain=True)
        assert result.verdict == expected
        assert_yes(mapping, result) if result else assert_no(mapping, result, inverse)
        assert result or result.missing


@pytest.mark.parametrize("name", catalogue())
def test_the_catalogue_is_invertible_and_obeys_its_targets(name):
    result = rl.verify(catalogue()[name])
    assert (result.verdict, result.target, result.warnings) == ("yes", "yes", ())
    assert rl.recheck(result.proof, rl.load_rules("example:" + name.split("/")[0]))


@pytest.mark.parametrize("first", range(0, 100 * EFFORT, 50))
def test_random_mappings_against_brute_force(first):
    verdicts = Counter()
    for seed in range(first, first + 50):
        mapping = only_mapping(rules_text(seed))
        with rl.limited(max_steps=10_000):
            result = rl.verify(mapping)
        verdicts[result.verdict] += 1
        if result.verdict != "unknown":
            assert_yes(mapping, result, seed) if result else assert_no(mapping, result)
        if result.target == "no":
            assert not legal(mapping.target, image(mapping, set(result.target_counterexample)))
    assert verdicts["yes"] and verdicts["no"] and verdicts["unknown"] <= 1


def test_the_inverse_is_a_readable_path_with_its_constraints():
    result = rl.verify(only_mapping(AREAS.format(PUBLISHED, "")))
    assert list(map(str, result.inverse.rules)) == [
        "(x, pub-in, y) -> (x, pub-in, y).",
        "(x, field/^pub-in, y) -> (x, area, y).",
    ]
    assert list(map(str, result.sigma)) == ["(x, area/pub-in/^pub-in, y) -> (x, area, y)."]
    assert list(map(str, result.sigma_star)) == ["(x, area, y) -> (x, area/pub-in/^pub-in, y)."]


def test_a_lost_fact_names_the_missing_constraint():
    mapping = only_mapping(AREAS.format("", ""))
    result = rl.verify(mapping)
    assert (result.verdict, result.twins) == ("no", True) and "really lost" in result.reason
    assert list(map(str, result.missing)) == ["(x, area, y) -> exists z: (y, pub-in, z)."]
    assert_no(mapping, result)


def test_a_dropped_node_loses_only_its_id():
    text = """schema s { labels a, b. (x, a, y) -> exists z: (y, b, z). (y, b, z) -> exists x: (x, a, y).
        (x, a, y), (w, a, y) -> x = w. (y, b, z), (y, b, w) -> z = w. (x, a, y), (y, a, z) -> false.
        (x, a, y), (z, b, y) -> false. (x, a, y), (x, b, z) -> false.
        (x, a, y), (x, a, w), (y, b, z), (w, b, z) -> y = w. }
        schema t { labels c. } mapping m: s -> t { (x, a/b, y) -> (x, c, y). }"""
    assert "Only the id of that node is lost" in rl.verify(only_mapping(text)).reason


def test_strict_fails_on_the_target(relsim, write):
    path = write("m.rules", AREAS.format(PUBLISHED, "(a, field, c), (b, field, c) -> a = b."))
    plain = relsim("verify", path, "--json")
    assert (plain.status, plain.json["verdict"], plain.json["target"]) == (0, "yes", "no")
    assert relsim("verify", path, "--strict").status == 1


def test_a_label_forced_to_be_empty_gets_a_warning():
    text = (
        "schema s { types p, q. disjoint p, q. labels a: p -> q. (x, "
        "a, y) -> (y, a, x). } mapping m: s -> s { copy a. }"
    )
    assert rl.verify(only_mapping(text)).warnings == ("the constraints force a to be empty",)


def test_unknown_names_its_limit(relsim, write):
    outcome = relsim("verify", write("m.rules", AREAS.format(PUBLISHED, "")), "--max-steps", 2)
    assert outcome.status == 3 and "unknown" in outcome.out and "--max-steps" in outcome.out


def test_the_written_inverse_can_be_applied(relsim):
    assert relsim("verify", "example:dblp", "--mapping", "DBLP2SIGM", "--write-inverse", "back.rules").status == 0
    assert relsim("apply", "example:dblp", "example:bibliography", "--mapping", "DBLP2SIGM", "-o", "there/").status == 0
    assert relsim("apply", "back.rules", "there", "-o", "back/").status == 0
    assert rl.Graph.read("back") == rl.Graph.read("example:bibliography")


def test_a_counterexample_can_be_drawn(relsim, write):
    outcome = relsim("verify", write("m.rules", AREAS.format("", "")), "--dot")
    assert outcome.status == 1 and outcome.out.startswith("digraph") and '[label="area"]' in outcome.out


def test_an_inverse_may_read_a_type_that_only_the_sources_constraints_name():
    mapping = rl.parse_rules("""
        schema s { labels a, b. (x, a, y) -> t(x). (x, b, y), t(x) -> false. }
        schema u { labels c. }
        mapping m: s -> u { (x, a, y) -> (x, c, y). (x, b, y) -> (x, c, y). }
    """).mapping()
    result = rl.verify(mapping)
    assert result and rl.recheck(result.proof)
    assert "t(x)" in str(result.inverse)
