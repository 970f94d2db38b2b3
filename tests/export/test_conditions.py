"""Conditions in exported queries, and the refusal of what no query reads."""

import operator
import random
from decimal import Decimal

import duckdb
import pyoxigraph as ox
import pytest

import relsim_logic as rl
from tests.export.test_cypher import migrate, small_mapping
from tests.export.test_export import BASE, ENGINES, on_arcadedb, on_duckdb, on_ladybug
from tests.reference.logic import same_up_to_invented
from tests.support import facts_of, graph_of, only_mapping, random_facts

CONDITIONAL = [
    "(x, a, y), x != y -> (x, c, y).",
    '(x, a|^b, y), y != "n1", not (y, a, x) -> (x, c, y).',
    "(x, a, y), not (y, b, _) -> exists n: (x, c, n), (n, d, y).",
    "(x, b?, y), not (x, a/b|a, y), not t(y) -> (x, c, y).",
    '(x, a/b, y), not (_, a, "n9"), not (x, b?, y) -> (y, d, x).',
    "(x, a, y), not (x, [b], _) -> (x, c, y).",
]
NUMBERS = ["0", "1", "-1", "9", "10", "-10", "0.5", "0.05", "-0.5", "-0.05", "1.5", "15", "-1.25", "99.9"]
NUMBERS += ["1" + "0" * 40, "1" + "0" * 39 + "1", "0." + "0" * 40 + "1"]
ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def typed_mapping(rule):
    return small_mapping(rule, "types t. labels a, b.", "types t. labels a, b, c, d.")


def some_facts(seed):
    return random_facts(seed, 6, 14) | {
        (node, ":t", node) for node in random.Random(seed).sample(["n0", "n1", "n2"], 2)
    }


@pytest.mark.parametrize("engine", ENGINES)
def test_negation_gives_the_image_of_apply(engine):
    facts = some_facts(1)
    for rule in CONDITIONAL:
        mapping = typed_mapping(rule)
        expected = facts_of(rl.apply(mapping, graph_of(facts)))
        assert any(label in "cd" for _, label, _ in expected), rule
        assert same_up_to_invented(engine(mapping, facts), expected), rule


def test_negation_in_place():
    for rule in [*CONDITIONAL, "(x, a, y), x != y -> (x, c, y). copy b."]:
        assert migrate(typed_mapping(rule), some_facts(1), "id") == "migrated"


@pytest.mark.parametrize("rules", ["(x, a, y), x != y -> (x, a, y).", "copy b. (x, a, y), not (x, b, _) -> (x, b, y)."])
def test_in_place_a_condition_is_no_copy_and_reads_what_it_negates(rules):
    with pytest.raises(rl.LimitError, match="cannot write"):
        rl.export_query(small_mapping(rules), "cypher", in_place=True)


ORIGINS = small_mapping("(x, a, y), y is invented -> (x, c, y). (x, a, y), y is not invented -> (x, d, y).")


@pytest.mark.parametrize("engine", [on_duckdb, on_ladybug, on_arcadedb])
def test_invented_ids_are_told_by_their_start(engine):
    facts = {("1", "a", "_:f(1)"), ("1", "a", "x:"), ("1", "a", "_")}
    expected = {("1", "c", "_:f(1)"), ("1", "d", "x:"), ("1", "d", "_")}
    assert engine(ORIGINS, facts) == facts_of(rl.apply(ORIGINS, graph_of(facts))) == expected


def test_in_sparql_blank_nodes_and_named_terms_are_invented():
    store = ox.Store()
    store.update(f'PREFIX : <{BASE}> INSERT DATA {{ :p :a [] . :q :a <urn:relsim:f/1> . :r :a :p . :s :a "_:x" }}')
    rows = store.query(rl.export_query(ORIGINS, "sparql", base=BASE))
    assert {s.value[-1] + label.value[-1] for s, label, _ in rows} == {"pc", "qc", "rd", "sd"}


@pytest.mark.parametrize("order", ORDERS)
def test_sql_compares_numbers_exactly(order):
    facts = {(x, "a", y) for x in NUMBERS for y in NUMBERS} | {("text", "b", "elsewhere")}
    holds = ORDERS[order]
    mapping = small_mapping(f"(x, a, y), x {order} y -> (x, c, y). (x, a, _), x {order} -0.5 -> (x, d, x).")
    expected = {(x, "c", y) for x in NUMBERS for y in NUMBERS if holds(Decimal(x), Decimal(y))}
    violations = {("order", f"x = {x}, y = {y}") for x, _, y in expected}
    expected |= {(x, "d", x) for x in NUMBERS if holds(Decimal(x), Decimal("-0.5"))}
    assert on_duckdb(mapping, facts) == expected == facts_of(rl.apply(mapping, graph_of(facts)))
    schema = rl.parse_rules(f"schema s {{ labels a, b. order: (x, a, y), x {order} y -> false. }}").schema()
    assert on_duckdb(schema, facts) == violations


@pytest.mark.parametrize("value", ["ten", "007", "1.50", "-0"])
def test_sql_fails_on_what_is_no_number(value):
    with pytest.raises(duckdb.Error, match=f"not a number in its shortest spelling: {value}"):
        on_duckdb(small_mapping("(x, a, y), y < 5 -> (x, c, y)."), {("1", "a", "2"), ("1", "a", value)})


@pytest.mark.parametrize("language", ["sparql", "cypher"])
def test_only_sql_has_an_order(language):
    with pytest.raises(rl.LimitError, match="cannot say <"):
        rl.export_query(small_mapping("(x, a, y), x < y -> (x, c, y)."), language, base=BASE)


@pytest.mark.parametrize(
    ("declared", "rule", "named"),
    [
        ("table T(p, q).", "T(x, y) -> (x, a, y).", "the table T"),
        ("properties a(since).", "copy a.", r"the properties a\(since\)"),
        ("key a(source, target).", "copy a.", r"key a\(source, target\)"),
        ("open.", "copy a.", "the open schema s"),
        ("", "(x, a as r, y) -> (x, a, r).", "the named edge"),
        ("", '(x, a, y) -> exists n = "n:{x}": (n, a, y).', "the spelled id"),
    ],
)
def test_what_is_no_bare_edge_is_refused_by_name(declared, rule, named):
    mapping = only_mapping(f"schema s {{ labels a. {declared} }} mapping m: s -> s {{ {rule} }}")
    for language, in_place in (("sql", False), ("sparql", False), ("cypher", False)):
        with pytest.raises(rl.LimitError, match=f"cannot export .*{named}"):
            rl.export_query(mapping, language, base=BASE, in_place=in_place)


def test_a_drawing_shows_each_declaration():
    text = """schema s { open. types P. labels L: P -> P. properties P(name), L(since?). anonymous P.
      table A(id, b?). table B(id, c). key A(id). fd B(id -> c). foreign A(b) -> B(id). }"""
    drawn = str(rl.draw(rl.parse_rules(text).schema()))
    for part in ("open.", "P(name)", "L(since?)", "anonymous P.", r"table A\nid\nb?", "key A(id).", "fd B(id -> c)."):
        assert part in drawn
    assert '[label="b"]' in drawn
