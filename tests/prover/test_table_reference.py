"""The brute force for tables is itself held against SQL, and against round trips worked out by hand."""

import pytest

import relsim_logic as rl
from tests.random_tables import rules_text
from tests.reference.tables.equality import same_up_to_anonymous
from tests.reference.tables.images import source_identities
from tests.reference.tables.samples import sample_databases
from tests.reference.tables.verdicts import assert_sql_agrees, comes_back

_SPLIT = """
    schema s {{ table R(a, b?, c). {} }}  schema t {{ table S(a, b?). table T(a, c). }}
    mapping forward: s -> t {{ R(x, y, z) -> S(x, y), T(x, z). }}
    mapping back: t -> s {{ S(x, y), T(x, z) -> R(x, y, z). }}
"""
_REIFY = """
    schema s {{ labels to. properties to(). }}  schema t {{ labels from, dest. }}
    mapping forward: s -> t {{ {} (r, from, x), (r, dest, y). }}
    mapping back: t -> s {{ (r, from, x), (r, dest, y) -> (x, to as r, y). }}
"""
_JUNCTION = """
    schema s {{ table J(id, a, b). key J(id). {} }}  schema t {{ labels has. }}
    mapping forward: s -> t {{ J(i, x, y) -> (x, has as i, y). }}
    mapping back: t -> s {{ (x, has as r, y) -> J(r, x, y). }}
"""


@pytest.mark.parametrize(
    ("text", "is_inverse"),
    [
        (_SPLIT.format("fd R(a -> b)."), True),
        (_SPLIT.format("fd R(b -> c)."), False),
        (_REIFY.format("(x, to as r, y) ->"), True),
        (_REIFY.format("(x, to, y) -> exists r:"), False),
        (_JUNCTION.format("anonymous J(id)."), True),
        (_JUNCTION.format(""), False),
    ],
)
def test_the_samples_tell_an_inverse_from_a_near_one(text, is_inverse):
    file = rl.parse_rules(text)
    forward, back = file.mapping("forward"), file.mapping("back")
    identities = source_identities(forward)
    databases = list(sample_databases(forward, identities, seed=0))
    assert len(databases) > 20
    assert all(comes_back(forward, back, database, identities) for database in databases) == is_inverse


def test_an_anonymous_column_is_renamed_with_those_foreign_to_it():
    text = "schema s { table P(id, n). table K(p). key P(id). foreign K(p) -> P(id). anonymous P(id). }"
    schema = rl.parse_rules(text).schema()

    def database(first, second, chosen):
        return {("row", "P", first, "1"), ("row", "P", second, "2"), ("row", "K", chosen)}

    assert same_up_to_anonymous(schema, database("1", "2", "1"), database("2", "7", "2"))
    assert not same_up_to_anonymous(schema, database("1", "2", "1"), database("2", "1", "1"))


def test_nested_loops_and_sql_make_one_image():
    pytest.importorskip("duckdb")
    images = []
    for seed in range(30):
        mapping = rl.parse_rules(rules_text(seed, conditions=True)).mapping("forward")
        largest = max(sample_databases(mapping, source_identities(mapping), seed, chains=2), key=len)
        images.append(assert_sql_agrees(mapping, largest))
    assert None in images and sum(map(bool, images)) >= 15
