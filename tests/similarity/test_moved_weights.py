"""What the source refuses or leaves out, `via` does too, wherever the mapping has put it."""

import pytest

import relsim_logic as rl
from relsim_logic.base.errors import InputError
from tests.counting.test_properties import edge, graph_of

RULES = rl.parse_rules("""
schema films {
  types User, Movie.  disjoint User, Movie.  labels rated: User -> Movie.  properties Movie(size?), rated(stars?).
}
schema apart { types User, Movie, Rating, Size.  labels by, of, gives, in.  properties Size(number). }
mapping spread: films -> apart {
  (u, rated as r, m) -> Rating(r), (r, by, u), (r, of, m).
  (_, rated as r, _), r.stars = v -> (r, gives, v).
  Movie(m), m.size = s -> exists n = "size:{s}": Size(n), n.number = s, (m, in, n).
}
schema looped { labels knows, self.  (x, self, y) -> x = y. }
schema typed { types Self.  labels knows. }
mapping unloop: looped -> typed { copy knows.  (x, self, x) -> Self(x). }
""")
SPREAD = RULES.mapping("spread")


def ranked(graph, pattern, measure="count", **options):
    return rl.Similarity(graph, pattern, measure, **options).top_all().to_pylist()


@pytest.fixture(scope="module")
def layouts():
    edges = [edge("u", "rated", "a", stars="2"), edge("v", "rated", "a", stars="3"), edge("v", "rated", "a")]
    nodes = [{"id": user, "type": "User"} for user in "uv"]
    nodes += [{"id": "a", "type": "Movie", "size": "5"}, {"id": "b", "type": "Movie"}]
    source = graph_of([*edges, edge("u", "rated", "b", stars="1")], nodes)
    return source, rl.apply(SPREAD, source)


@pytest.mark.parametrize(
    ("pattern", "complaint"),
    [
        ("rated@stars", "has no stars"),
        ("rated/[^rated@stars|^rated]", "has no stars"),
        ("rated/:Movie@size", "'b' has no size"),
        ("rated/:@size/^rated", "'b' has no size"),
        ("rated/[:@size]", "has no size"),
    ],
)
def test_an_absent_weight_is_an_error_on_both_layouts(layouts, pattern, complaint):
    for graph, via in zip(layouts, (None, SPREAD), strict=True):
        with pytest.raises(InputError, match=complaint):
            ranked(graph, pattern, via=via)


@pytest.mark.parametrize(
    "pattern",
    ["rated{stars}@stars", "skip(rated@stars)", "rated/:Movie{size > 1}@size", "rated{stars > 1}/:@size/^rated"],
)
def test_a_weight_that_is_not_needed_may_be_absent(layouts, pattern):
    source, image = layouts
    assert ranked(image, pattern, via=SPREAD) == ranked(source, pattern) != []


def test_dwpc_takes_no_loop_that_has_become_a_type():
    mapping = RULES.mapping("unloop")
    source = rl.Graph.from_edges([("a", "knows", "b"), ("b", "self", "b"), ("b", "knows", "c")])
    image, pattern = rl.apply(mapping, source), "knows/self/knows"
    assert ranked(image, pattern, "dwpc", via=mapping) == ranked(source, pattern, "dwpc") == []
    assert rl.explain(image, pattern, measure="dwpc", node="a", other="c", via=mapping).score == 0
    walks = ranked(source, pattern, "dwpc", walks=True)
    assert ranked(image, pattern, "dwpc", via=mapping, walks=True) == walks != []
