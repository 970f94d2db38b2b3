"""`compose` for tables, properties and conditions, against the brute force run twice."""

import random
from contextlib import suppress

import pytest

import relsim_logic as rl
from tests import random_tables
from tests.conftest import EFFORT
from tests.reference.tables.equality import same_up_to_invented
from tests.reference.tables.graphs import database_of, graph_of
from tests.reference.tables.images import UnstorableError, image, source_identities, target_identities
from tests.reference.tables.samples import sample_databases
from tests.support import only_mapping


def random_pair(seed):
    """A refactoring and its inverse, or two arbitrary mappings in a row."""
    rng = random.Random(seed)
    while seed % 2:
        mappings = rl.parse_rules(random_tables.rules_text(2 * rng.randrange(10**6) + 1, seed % 4 == 1)).mappings
        if "back" in mappings:
            return mappings["forward"], mappings["back"]
    while True:
        layouts = [random_tables._vocabulary(rng, names, 2) for names in ("RSABgh", "RTUACgk", "RSABgh")]
        text = [f"schema s{n} {{ {' '.join(random_tables._declarations(one))} }}" for n, one in enumerate(layouts)]
        for n in range(2):
            old, new = layouts[n : n + 2]
            rules = [rule for name in old.names() for rule in random_tables._arbitrary_rules(rng, old, new, name, True)]
            text.append(f"mapping m{n}: s{n} -> s{n + 1} {{ {' '.join(rules)} }}")
        with suppress(rl.InputError):
            return tuple(rl.parse_rules("\n".join(text)).mappings.values())


def compared(first, second, seed):
    """On how many databases with an image the composition was seen to equal the two in turn."""
    both = only_mapping(rl.compose(first, second).file_text())
    middle = target_identities(first) | source_identities(second)
    final, seen = set(second.target.labels), 0
    for database in sample_databases(first, source_identities(first), seed, chains=3, steps=6):
        with suppress(UnstorableError):
            between = image(first, database, middle)
            expected = image(second, between, final)
            try:
                found = image(both, database, final)
            except UnstorableError as error:
                raise AssertionError(f"{first.file_text(second, both)}\n{database}") from error
            assert same_up_to_invented(found, expected), f"{first.file_text(second, both)}\n{database}"
            seen += bool(expected)
    return seen


@pytest.mark.parametrize("start", range(0, 50 * EFFORT, 50))
def test_a_composition_equals_the_two_in_turn(start):
    seen = 0
    for seed in range(start, start + 50):
        with suppress(rl.LimitError):
            seen += bool(compared(*random_pair(seed), seed))
    assert seen > 20


_LAYOUTS = """
    schema s { labels a. properties a(p?). }  schema t { types F. labels b, c. properties F(p?), b(p?). }
    schema u { labels d. properties d(p?). }
"""


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("(x, a, y) -> (y, b, x).", "(x, b, y) -> (x, d, y).", "(x, a, y) -> (y, d, x)."),
        (
            "(x, a as r, y) -> F(r), (r, b, x), (r, c, y).",
            "(r, b, x), (r, c, y) -> (x, d as r, y).",
            "(x, a, y) -> (x, d, y).",
        ),
        ("(x, a, y) -> (x, b, y), (x, c, y).", "(x, c, y) -> (x, d, y).", None),
        ("(x, a, y) -> (x, b, y). (x, a, y) -> (y, b, x).", "(x, b, y) -> (x, d, y).", None),
        ("(x, a, y) -> exists n: (x, c, n), (n, c, y).", "(x, c, n), (n, c, y), n is invented -> (x, d, y).", None),
        ("(x, a, y), x != y -> (x, c, y), (y, b, x).", "(x, b, y), not (x, c, y) -> (x, d as x, x).", None),
    ],
)
def test_parallel_edges_and_their_properties(first, second, expected):
    text = f"{_LAYOUTS} mapping one: s -> t {{ {first} }} mapping two: t -> u {{ {second} }}"
    one, two = rl.parse_rules(text).mappings.values()
    both = rl.compose(one, two)
    assert expected is None or list(map(str, both.rules)) == [expected]
    assert compared(one, two, 0)
    edges = {("edge", "a", "1", "2", "_:1"), ("edge", "a", "1", "2", "_:2"), ("edge", "a", "2", "3", "_:3")}
    graph = graph_of(one.source, edges | {("property", "p", "_:1", "7")})
    in_turn = database_of(two.target, rl.apply(two, rl.apply(one, graph)))
    assert in_turn and same_up_to_invented(database_of(two.target, rl.apply(both, graph)), in_turn)


def test_a_constant_is_not_the_variable_of_its_name():
    rules = rl.parse_rules("""schema s { labels a. }
        mapping one: s -> s { (x, a, _) -> (x, a, "1"), (x, a, "x"). } mapping two: s -> s { copy a. }""")
    assert compared(*rules.mappings.values(), 0)
