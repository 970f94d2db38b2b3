"""Values that a database prints otherwise than rules see them."""

import pytest

import relsim_logic as rl
from tests.arcade import arcade
from tests.export.test_cypher import in_place, small_mapping
from tests.export.test_cypher_properties import REIFY, SIDES, VOTES, contents
from tests.export.test_table_sql import databases, filled, mapping_of  # noqa: F401


@pytest.mark.parametrize("is_typed", [True, False])
def test_a_decimal_without_whole_digits_joins_and_is_ordered(databases, is_typed):  # noqa: F811
    mapping = mapping_of(
        "table Rate(a), Step(a).",
        "table Same(a), Low(a), Named(id, a).",
        'Rate(x), Step(x) -> Same(x). Rate(x), x < 0.3 -> Low(x). Rate(x) -> exists n = "r:{x}": Named(n, x).',
    )
    script = filled("Rate", "a DECIMAL(4,4)", [0.5, 0, -0.25]) + filled("Step", "a DECIMAL(6,2)", [0.5, 0, -0.25, 1])
    assert databases.assert_as_applied(mapping, script, is_typed) == 3 + 2 + 3


@pytest.mark.parametrize("is_typed", [True, False])
def test_a_real_of_millions_equals_the_integer(databases, is_typed):  # noqa: F811
    mapping = mapping_of("table R(a), N(a).", "table Same(a), Big(a).", "R(x), N(x) -> Same(x). R(x), x > 5 -> Big(x).")
    numbers = [10**5, 10**6, 2_500_000, -(10**9)]
    script = filled("R", "a REAL", numbers) + filled("N", "a INTEGER", numbers)
    assert databases.assert_as_applied(mapping, script, is_typed) == 4 + 3


def test_an_edge_keeps_an_id_that_looks_invented():
    with arcade() as database:
        database.run("CREATE (a:Airport {code: 'A'})-[:TO {airline: 'x', id: '_:b1'}]->(a)")
        before = contents(database)
        database.run(in_place(REIFY))
        database.run(in_place(rl.verify(REIFY).inverse))
        assert contents(database) == before


def test_a_number_that_cypher_writes_as_text_gets_a_notice():
    rules = '(x, UP as r, y) -> (x, V as r, y), r.kind = 1. (x, DOWN as r, y) -> (x, V as r, y), r.kind = "down".'
    with pytest.warns(rl.Notice, match="as text: kind = '1'$"):
        script = in_place(small_mapping(rules, SIDES, VOTES))
    with arcade() as database:
        database.run("CREATE (x)-[:UP {at: 5}]->(x)")
        database.run(script)
        assert database.run("MATCH ()-[r:V]->() RETURN r.kind AS kind") == [{"kind": "1"}]


@pytest.mark.parametrize(
    ("rule", "key", "cause"),
    [
        ('(x, a, _) -> (x, c, "hub").', "P=name", 'the constant "hub" as an edge, or with keys by type'),
        ("(x, a, y) -> exists n = f(x): (y, c, n), M(y).", "M=title", "write M while --key names nodes by it"),
        ("(x, a, y) -> M(y), y.title = x.", "title", "write title while --key names nodes by it"),
    ],
)
def test_what_the_key_cannot_name_is_refused(rule, key, cause):
    mapping = small_mapping(rule, "types P, M. labels a.", "types P, M, N. labels c. properties M(title?).")
    with pytest.raises(rl.LimitError, match=cause):
        in_place(mapping, key=key)
