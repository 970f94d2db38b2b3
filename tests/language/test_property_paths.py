"""In a rule's body, a step that reads properties is short for literals."""

import pytest

import relsim_logic as rl
from relsim_logic.base.errors import InputError
from tests.counting.test_properties import counted
from tests.mappings.test_property_translation import films

SCHEMAS = """
schema films { types User, Movie.  labels rated.  properties Movie(year, genre?), rated(rating, day?). }
schema found { labels hit. }
"""


def mapping_of(rule):
    return rl.parse_rules(f"{SCHEMAS} mapping m: films -> found {{ {rule} }}").mapping()


@pytest.mark.parametrize(
    "pattern",
    [
        "rated{rating >= 4}",
        '^rated{day = "mon", rating < 3}/rated/:Movie{genre != "Horror"}',
        ":User/^(.genre/^.genre/^rated{day})",
        "skip(:{year = 2001}/.genre)",
    ],
)
def test_a_rule_finds_the_pairs_that_the_pattern_counts(pattern):
    graph, mapping = films(3), mapping_of(f"(x, {pattern}, y) -> (x, hit, y).")
    found = {(source, target) for source, _, target in rl.apply(mapping, graph).edges()}
    assert found and found == set(counted(graph, pattern))
    assert rl.parse_rules(mapping.file_text()).mapping() == mapping


def test_the_ends_may_be_constants_or_blank():
    rule = '("m0", :Movie{genre}/^rated, x), (_, rated{rating > 0}/:Movie{year > 2001}, y) -> (x, hit, y).'
    graph = films(3)
    wanted = {(user, "hit", "m2") for user, _, movie in graph.edges() if movie == "m0"}
    assert wanted and set(rl.apply(mapping_of(rule), graph).edges()) == wanted


def test_proofs_and_exports_see_the_literals():
    short = "(x, rated{rating >= 4}, y) -> (x, hit, y)."
    long = "(x, rated as edge, y), edge.rating = value, value >= 4 -> (x, hit, y)."
    assert mapping_of(short) == mapping_of(long)


@pytest.mark.parametrize(
    "body",
    [
        "(x, rated{rating > 1}*, y)",
        "(x, rated|.genre, y)",
        "(x, rated, y), not (x, rated{day}, y)",
        "(x, rated{day}/^rated@rating, y)",
        '(x, :{_ = "a"}, y)',
    ],
)
def test_other_places_are_refused(body):
    with pytest.raises(InputError, match="cannot stand in a rule"):
        mapping_of(f"{body} -> (x, hit, y).")
