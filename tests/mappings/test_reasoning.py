import random
from collections import Counter
from contextlib import suppress
from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import relsim_logic as rl
from tests.conftest import EFFORT
from tests.random_mappings import constraint, mapping_rule, rules_text
from tests.reference.logic import image, legal, same_up_to_invented, violations
from tests.reference.verdicts import sample_databases
from tests.strategies import patterns
from tests.support import facts_of, graph_of, only_mapping, random_facts


@cache
def invertible():
    found = []
    for seed in range(1, 90, 2):
        mapping = only_mapping(rules_text(seed))
        with rl.limited(max_steps=500):
            if rl.verify(mapping, plain=True):
                found.append((mapping, [db for db in sample_databases(mapping.source, seed, 30) if db][-12:]))
    found = [pair for pair in found if pair[1]]
    assert len(found) > 15
    return found


def counts_or_infinite(graph, pattern, nodes):
    try:
        found = rl.count(graph, pattern, nodes, allow_missing=True)
    except rl.InputError as error:
        assert "infinite" in str(error)
        return None
    return {(s, t): n for s, t, n in found if t in nodes}


@settings(max_examples=300 * EFFORT)
@given(st.integers(0, 1000), patterns())
def test_a_translation_keeps_every_count(choice, pattern):
    mapping, databases = invertible()[choice % len(invertible())]
    try:
        translated = rl.parse_pattern(str(rl.translate(mapping, pattern)))
    except rl.LimitError as error:
        assert "constant" in str(error)
        return
    for database in databases[choice % 3 :: 3]:
        before = graph_of(database)
        after = rl.apply(mapping, before)
        nodes = sorted(set(before.nodes()) & set(after.nodes()))
        expected = counts_or_infinite(before, pattern, nodes)
        assert expected is None or counts_or_infinite(after, translated, nodes) == expected


def test_letters_that_differed_still_differ():
    mapping = only_mapping(
        "schema s { labels a, b, c. (x, c, y) <-> (x, a/b, y). } "
        "schema t { labels a, b. } mapping m: s -> t { copy a, b. }"
    )
    translated = rl.translate(mapping, "c|skip(a/b)")
    assert list(rl.count(graph_of([("1", "a", "2"), ("2", "b", "3")]), translated)) == [("1", "3", 2)]


def test_translating_back():
    mapping, before = rl.load_rules("example:dblp").mapping("DBLP2SIGM"), rl.Graph.read("example:bibliography")
    back = rl.translate(mapping, "field/^field", reverse=True)
    assert list(rl.count(before, back)) == list(rl.count(rl.apply(mapping, before), "field/^field"))


def test_translation_needs_an_inverse():
    with pytest.raises(rl.ViolationError, match="not invertible"):
        rl.translate(only_mapping("schema s { labels a. } mapping m: s -> s { }"), "a")


@pytest.mark.parametrize("first", range(0, 120 * EFFORT, 60))
def test_a_composition_equals_the_two_in_turn(first):
    composed = 0
    for seed in range(first, first + 60):
        rng = random.Random(seed)
        blocks = ["\n".join(mapping_rule(rng, reads) for _ in range(rng.randint(1, 3))) for reads in ("ab", "abc")]
        rules = rl.parse_rules(
            "schema s { types t. labels a, b, c. }"
            + "".join(f"mapping m{n}: s -> s {{ {b} }}" for n, b in enumerate(blocks))
        )
        one, other = rules.mappings.values()
        with suppress(rl.LimitError):
            both = only_mapping(rl.compose(one, other).file_text())
            composed += 1
            for number in range(3):
                database = random_facts(seed + number, 3, 5) | {("n0", ":t", "n0"), ("n1", "a", "k")}
                expected = image(other, image(one, database))
                assert same_up_to_invented(image(both, database), expected)
                assert same_up_to_invented(facts_of(rl.apply(other, rl.apply(one, graph_of(database)))), expected)
    assert composed > 45


def test_composition_names_terms_only_where_it_must():
    rules = rl.parse_rules("""schema s { labels a, b. }
        mapping one: s -> s { (x, a, y) -> exists n: (x, b, n). (x, a, y) -> (x, a, y). }
        mapping join: s -> s { (x, b, n), (x, a, y) -> (y, a, n). }
        mapping keep: s -> s { copy b. }
        mapping star: s -> s { (x, b+, y) -> (x, b, y). }""").mappings
    assert "f1(" in str(rl.compose(rules["one"], rules["join"]).rules[0])
    assert list(map(str, rl.compose(rules["one"], rules["keep"]).rules)) == ["(x, a, y) -> exists z: (x, b, z)."]
    with pytest.raises(rl.LimitError, match="invented nodes"):
        rl.compose(rules["one"], rules["star"])


@pytest.mark.parametrize("first", range(0, 100 * EFFORT, 50))
def test_implication_against_brute_force(first):
    verdicts = Counter()
    for seed in range(first, first + 50):
        rng = random.Random(seed)
        schema = rl.parse_rules(
            f"schema s {{ types t. labels a, b. {' '.join(constraint(rng) for _ in range(4))} }}"
        ).schema()
        claim, schema = schema.rules[0], replace(schema, rules=schema.rules[1:])
        with rl.limited(max_steps=3000):
            answer = rl.implies(schema, claim)
        verdicts[answer.verdict] += 1
        if answer:
            assert not any(violations(claim, database) for database in sample_databases(schema, seed, 20))
        elif answer.verdict == "no":
            assert legal(schema, set(answer.counterexample)) and violations(claim, set(answer.counterexample))
    assert verdicts["yes"] >= 3 and verdicts["no"] >= 10 and verdicts["unknown"] <= 3


def test_implication_of_any_arity(relsim, write):
    path = write("p.rules", "r(x, y, z), r(x, u, v) -> y = u. r(x, y, z), r(u, y, v) -> z = v.")
    assert relsim("implies", path, "r(x, y, z), r(x, u, v) -> z = v").status == 0
    outcome = relsim("implies", path, "r(x, y, z), r(u, v, z) -> x = u", "--json")
    assert (outcome.status, len(outcome.json["counterexample"])) == (1, 2)


def equivalence(one, other):
    return rl.equivalent(*rl.parse_rules(f"schema one {{ {one} }} schema other {{ {other} }}").schemas.values())


@pytest.mark.parametrize(
    ("one", "other", "cause"),
    [
        ("labels a.", "labels a. open.", "only one of one and other is open"),
        ("table T(a).", "table T(a). table U(b?).", "the table U"),
        ("table T(a?).", "table T(b?).", "the table T"),
        ("table T(a, b?).", "table T(b?, a).", "the table T"),
        ("labels a. properties a(p?).", "labels a.", "the properties of the label a"),
    ],
)
def test_schemas_that_declare_different_things_are_not_compared(one, other, cause):
    for pair in (one, other), (other, one):
        with pytest.raises(rl.InputError, match=cause):
            equivalence(*pair)


@pytest.mark.parametrize(
    ("one", "other", "verdict"),
    [
        ("labels a. open.", "labels a, b. open.", "yes"),
        ("labels a. open.", "labels a, b. open. (x, b, y) -> false.", "no"),
        ("labels a.", "labels a, b. (x, b, y) -> false.", "yes"),
        ("table T(a).", "table T(a?).", "no"),
        ("table T(a).", "table T(a?). T(null) -> false.", "yes"),
        ("types t. properties t(p, q?).", "types t. properties t(q?, p).", "yes"),
        ("types t. properties t(p).", "types t. properties t(p?).", "no"),
    ],
)
def test_equivalence_of_open_schemas_and_of_columns(one, other, verdict):
    assert equivalence(one, other).verdict == equivalence(other, one).verdict == verdict


def test_equivalence_and_redundancy():
    schemas = rl.parse_rules("""
        schema long { labels a, b, c. (x, a, y) -> (x, b, y). (x, b, y) -> (x, c, y). (x, a, y) -> (x, c, y). }
        schema short { labels a, b, c. (x, a, y) -> (x, b, y). (x, b, y) -> (x, c, y). }
        schema loose { labels a, b, c. (x, a, y) -> (x, b, y). }""").schemas
    assert rl.equivalent(schemas["long"], schemas["short"])
    assert rl.equivalent(schemas["loose"], schemas["short"]).counterexample == (("n1", "b", "n2"),)
    with pytest.warns(rl.Notice) as notices:
        assert rl.simplify(schemas["long"]).rules == schemas["short"].rules
    (notice,) = notices
    assert "(x, a, y) -> (x, c, y)" in str(notice.message)


def test_a_program_has_relations_that_it_does_not_name():
    assert rl.implies(rl.parse_rules("a(x, y) -> b(x, y)."), "(x, !a, y) -> b(x, y)").verdict == "no"


def test_symmetry_carries_over_to_a_closure():
    assert rl.implies(rl.parse_rules("a(x, y) -> a(y, x)."), "(x, a+, y) -> (y, a+, x)")
