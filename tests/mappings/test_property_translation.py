"""A pattern over properties counts on the image, once translated, what it counts on the source."""

import random

import pytest

import relsim_logic as rl
from relsim_logic.base.errors import Inexpressible, InputError
from relsim_logic.mappings.rewriting.translation import Translator
from tests.conftest import EFFORT
from tests.counting.test_properties import counted, edge, graph_of

RULES = rl.parse_rules("""
schema films {
  types User, Movie.  disjoint User, Movie.
  labels rated: User -> Movie.
  properties Movie(year, genre?), rated(rating, day?).
}
schema nodes {
  types User, Movie, Rating.  disjoint User, Movie, Rating.
  labels by: Rating -> User, of: Rating -> Movie.
  properties Movie(year, genre?), Rating(rating, day?).
  anonymous Rating.
  Rating(r) -> exists u, m: (r, by, u), (r, of, m).
  (r, by, u), (r, by, v) -> u = v.
  (r, of, m), (r, of, n) -> m = n.
}
mapping reify: films -> nodes { (u, rated as r, m) -> Rating(r), (r, by, u), (r, of, m). }
mapping flatten: nodes -> films { (r, by, u), (r, of, m) -> (u, rated as r, m). }

schema turned { types User, Movie.  labels got.  properties Movie(made, genre?), got(stars, day?). }
mapping rename: films -> turned {
  (u, rated as r, m), r.rating = v -> (m, got as r, u), r.stars = v.
  Movie(m), m.year = y -> m.made = y.
}

schema shared {
  types User, Movie, Year, Rating.  labels by, of, stars, in, kind.
  properties Year(number), Rating(day?).
}
mapping share: films -> shared {
  (u, rated as r, m), r.rating = v -> Rating(r), (r, by, u), (r, of, m), (r, stars, v).
  Movie(m), m.year = y -> exists n = "year:{y}": Year(n), n.number = y, (m, in, n).
  Movie(m), m.genre = g -> (m, kind, g).
}

schema halves {
  types User, Movie.  labels high, low.
  properties Movie(year, genre?), high(rating, day?), low(rating, day?).
}
mapping split: films -> halves {
  (u, rated as r, m), r.rating >= 3 -> (u, high as r, m).
  (u, rated as r, m), r.rating < 3 -> (u, low as r, m).
}

schema bare { labels rated. }
schema bare-turned { labels got. }
schema bare-nodes { labels by, of. }
mapping bare-turn: bare -> bare-turned { (u, rated, m) -> (m, got, u). }
mapping bare-reify: bare -> bare-nodes { (u, rated as r, m) -> (r, by, u), (r, of, m). }
mapping bare-invent: bare -> bare-nodes { (u, rated, m) -> exists r: (r, by, u), (r, of, m). }

schema linked { types Movie.  labels kind: Movie -> Movie.  (m, kind, g), (m, kind, h) -> g = h. }
schema columns { types Movie.  properties Movie(kind?). }
mapping fold: linked -> columns { (m, kind, g) -> m.kind = g. }
""")
PATTERNS = [
    "rated@rating/^rated@rating",
    "rated{rating >= 3}|rated|rated@rating|rated{rating >= 3}@rating|sum(rated/())",
    'rated{day = "mon", rating < 5}@rating/:Movie{year <= 2001, genre != "Horror"}',
    "rated{day}/:Movie@year|:Movie{genre}@year/^rated",
    "rated/.genre/^.genre|rated/.year/^.year",
    "[rated@rating]/skip(rated{rating > 1}/:{year < 2002})",
    "link(x, y: (x, rated{rating > 2}, m), (y, rated{rating < 4}, m))",
    'rated{note = "a"}@extra/:Movie{note = "a"}/.note/^.note',
]
LETTERS = [
    "rated", "rated@rating", "^rated@extra", "rated{rating}", "rated{rating > 1}@rating", "^rated{day}", ":Movie",
    ":Movie@year", ":{year > 2000}", ":Movie{year > 2000}", '(.genre/^.genre)', "(.year/^.year)",
]  # fmt: skip


def films(seed):
    """`note` and `extra` are declared nowhere."""
    chance = random.Random(seed)
    users, movies = [f"u{n}" for n in range(4)], [f"m{n}" for n in range(5)]
    edges = [
        edge(
            chance.choice(users), "rated", chance.choice(movies), rating=chance.choice(["0", "0.5", "3", "5"]),
            day=chance.choice(["mon", "mon", "tue", None]), note=chance.choice("ab"), extra=chance.choice("12"),
        )
        for _ in range(30)
    ]  # fmt: skip
    nodes = [{"id": user, "type": "User"} for user in users]
    for at, movie in enumerate(movies):
        genre = ["Drama", "Horror", None, "Drama", "Noir"][at]
        nodes.append({"id": movie, "type": "Movie", "year": str(2000 + at % 3), "genre": genre, "note": "aab"[at % 3]})
    return graph_of(edges, nodes)


def assert_same_counts(mapping, source, image, pattern):
    wanted = counted(source, pattern)
    assert wanted, pattern
    translated = str(rl.translate(mapping, pattern))
    assert counted(image, translated) == pytest.approx(wanted), translated


@pytest.mark.parametrize("name", ["reify", "rename", "share", "split", "bare-turn", "bare-reify"])
def test_translations_count_alike(name):
    mapping, source = RULES.mapping(name), films(1)
    image = rl.apply(mapping, source)
    for pattern in PATTERNS:
        assert_same_counts(mapping, source, image, pattern)


def random_pattern(chance, depth):
    if not depth:
        return chance.choice(LETTERS)
    form = chance.choice(["({}/{})", "({}|{})", "({}|{})", "^({})", "[{}]", "sum({})", "skip({})", "sum({0}/^({0}))"])
    return form.format(random_pattern(chance, depth - 1), random_pattern(chance, chance.randrange(depth)))


@pytest.mark.parametrize("name", ["reify", "share", "split"])
def test_random_patterns_keep_their_words_apart(name):
    mapping, source, chance = RULES.mapping(name), films(5), random.Random(name)
    image, translator, filled = rl.apply(mapping, source), Translator(mapping), 0
    for _ in range(12 * EFFORT):
        pattern = rl.parse_pattern(random_pattern(chance, 3))
        wanted = counted(source, pattern)
        assert counted(image, str(translator.translate(pattern))) == pytest.approx(wanted), str(pattern)
        filled += bool(wanted)
    assert filled > 6


def test_a_weighted_step_stays_one_step():
    assert str(rl.translate(RULES.mapping("reify"), "rated@rating")) == "sum(^by/:@rating/of)"
    assert str(rl.translate(RULES.mapping("rename"), "rated{rating > 1}")) == "^got{stars > 1}"


@pytest.mark.parametrize(
    "pattern", ["sum(^by/:Rating{day}@rating/of)", "sum(^of/:@rating/by)", "skip(^by/:Rating{rating > 3}/of)"]
)
def test_a_path_through_a_node_that_becomes_an_edge(pattern):
    assert_same_counts(RULES.mapping("flatten"), rl.apply(RULES.mapping("reify"), films(2)), films(2), pattern)


def test_a_label_that_becomes_a_property():
    source = rl.Graph.from_edges([("1", "kind", "3"), ("2", "kind", "3")], types=dict.fromkeys("123", "Movie"))
    assert_same_counts(RULES.mapping("fold"), source, rl.apply(RULES.mapping("fold"), source), "kind/^kind|kind")


def test_what_cannot_be_said_is_refused():
    with pytest.raises(Inexpressible, match="not known to keep the rating"):
        rl.translate(RULES.mapping("bare-invent"), "rated@rating")
    with pytest.raises(Inexpressible):
        rl.translate(RULES.mapping("flatten"), "sum(^by/:@rating/:@rating/of)")
    with pytest.raises(Inexpressible):
        rl.translate(RULES.mapping("flatten"), ".rating/^.rating")
    with pytest.raises(InputError, match="rated has no property 'year'"):
        rl.translate(RULES.mapping("reify"), "rated@year")


def test_an_absent_weight_is_an_error_on_the_image_too():
    types = [{"id": "u", "type": "User"}, {"id": "m", "type": "Movie", "year": "1"}]
    source = graph_of([edge("u", "rated", "m", rating="1", day="2"), edge("u", "rated", "m", rating="2")], types)
    mapping = RULES.mapping("reify")
    with pytest.raises(InputError, match="has no day"):
        rl.count(rl.apply(mapping, source), rl.translate(mapping, "rated@day"))


def test_expansion_keeps_the_steps_that_read_properties():
    schema = rl.load_rules("example:dblp").mapping("DBLP2SIGM").source
    label = schema.labels[0]
    for other in schema.labels:
        plain = [str(member) for member in rl.expand(schema, other)]
        assert [str(one) for one in rl.expand(schema, f"{label}@w/{other}")] == [f"{label}@w/{one}" for one in plain]


def test_a_translation_that_reads_an_absent_weight_as_zero_says_so():
    with pytest.warns(rl.Notice, match="translation of rated@rating, an absent weight counts as 0"):
        rl.translate(RULES.mapping("share"), "^rated@rating")


def test_verify_tells_how_to_make_a_node_of_an_edge():
    def verified(rule):
        rules = rl.parse_rules(f"""
        schema s {{ types User.  labels rated.  properties rated(rating).  key rated(source, target). }}
        schema t {{ types User, Rating.  labels by, of.  properties Rating(rating). }}
        mapping m: s -> t {{ {rule} Rating(r), (r, by, u), (r, of, m), r.rating = v. }}""")
        return rl.verify(rules.mapping())

    invented = verified("(u, rated as e, m), e.rating = v -> exists r:")
    assert any("(x, rated as r, y) -> T(r)" in warning for warning in invented.warnings)
    assert verified("(u, rated as r, m), r.rating = v ->")
