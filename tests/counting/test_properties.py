"""Weights, conditions and steps to values, against a count of every word, edge by edge."""

import random
import warnings
from collections import Counter
from itertools import product

import pyarrow as pa
import pytest

import relsim_logic as rl
from relsim_logic.base.errors import InputError, LimitError, Notice


def graph_of(edges, nodes=None):
    def table(rows):
        names = dict.fromkeys(name for row in rows for name in row)
        return pa.table({name: [row.get(name) for row in rows] for name in names})

    return rl.Graph.from_arrow(table(edges), nodes and table(nodes))


def edge(source, label, target, **properties):
    return {"source": source, "label": label, "target": target, **properties}


def counted(graph, pattern, nodes=None, **options):
    return {(source, target): count for source, target, count in rl.count(graph, pattern, nodes, **options)}


def random_data(seed):
    chance = random.Random(seed)
    ids = [f"n{number}" for number in range(5)]
    edges = [
        edge(chance.choice(ids), label, chance.choice(ids), w=chance.choice([0, 0.25, 1, 3]), k=chance.choice("xy"))
        for label in "ab" * 6
    ]
    del edges[-1]["k"]
    nodes = [
        {"id": one, "type": chance.choice("ST"), "size": chance.choice([0.5, 2.0, 7.0]), "g": chance.choice("pqz")}
        for one in ids
    ]
    nodes[0]["type"], nodes[1]["g"], nodes[2]["g"] = "T", None, "n3"
    return edges, nodes


def letters_of(edges, nodes):
    def adding(rows):
        total = Counter()
        for pair, weight in rows:
            total[pair] += weight
        return +total

    a, b = ([((one["source"], one["target"]), one) for one in edges if one["label"] == label] for label in "ab")
    here = [((one["id"], one["id"]), one) for one in nodes]
    return {
        "a": {pair: 1 for pair, _ in a},
        "a@w": adding((pair, one["w"]) for pair, one in a),
        "a{w >= 1}": {pair: 1 for pair, one in a if one["w"] >= 1},
        'b{k != "x", w < 3}@w': adding((pair, one["w"]) for pair, one in b if one.get("k") == "y" and one["w"] < 3),
        "b{k}": {pair: 1 for pair, one in b if "k" in one},
        ":T{size > 1}": {pair: 1 for pair, one in here if one["type"] == "T" and one["size"] > 1},
        ":{g}@size": {pair: one["size"] for pair, one in here if one["g"]},
        ".g": {(one["id"], one["g"]): 1 for one in nodes if one["g"]},
    }


def random_pattern(chance, letters, depth):
    """Its text, and its set of words. A word is a tuple of (letter, whether it is read backwards)."""
    kind = chance.choice("l" if not depth else "//||^r")
    if kind == "l":
        letter = chance.choice(letters)
        return letter, {((letter, False),)}
    text, words = random_pattern(chance, letters, depth - 1)
    if kind == "^":
        turned = {tuple((a, a[0] != ":" and not back) for a, back in reversed(word)) for word in words}
        return f"^({text})", turned
    if kind == "r":
        return f"({text}){{1,2}}", words | {one + other for one, other in product(words, words)}
    second, more = random_pattern(chance, letters, depth - 1)
    joined = words | more if kind == "|" else {one + other for one, other in product(words, more)}
    return f"({text}){kind}({second})", joined


def brute_force(words, letters):
    total = Counter()
    for word in words:
        steps = [{pair[::-1] if back else pair: w for pair, w in letters[a].items()} for a, back in word]
        paths = steps[0]
        for step in steps[1:]:
            longer = Counter()
            for ((start, here), one), ((there, end), other) in product(paths.items(), step.items()):
                if here == there:
                    longer[start, end] += one * other
            paths = longer
        total.update(paths)
    return dict(total)


def test_counts_equal_a_sum_over_all_words():
    filled = 0
    for seed in range(50):
        edges, nodes = random_data(seed)
        graph, letters = graph_of(edges, nodes), letters_of(edges, nodes)
        text, words = random_pattern(random.Random(seed), list(letters), 3)
        wanted = brute_force(words, letters)
        assert counted(graph, text) == pytest.approx(wanted), text
        assert counted(graph, f"sum({text})", "n1") == pytest.approx({k: v for k, v in wanted.items() if k[0] == "n1"})
        sums = Counter()
        for (source, _), count in wanted.items():
            sums[source, source] += count
        assert counted(graph, f"[{text}]") == pytest.approx(dict(sums)), text
        parsed = rl.parse_pattern(text)
        assert rl.parse_pattern(str(parsed)) == parsed
        filled += bool(wanted)
    assert filled > 25


FILMS = graph_of(
    [
        edge("u", "rated", "m", rating="4.0"),
        edge("u", "rated", "m", rating="0.5"),
        edge("v", "rated", "m", rating="0"),
        edge("v", "rated", "n", rating="5"),
    ],
    [
        {"id": "m", "type": "Movie", "year": "1999", "genre": "Drama", "code": "9007199254740993"},
        {"id": "n", "type": "Movie", "year": "2004", "genre": "Drama", "code": "9007199254740992"},
        {"id": "u", "type": "User", "year": "unknown"},
    ],
)


@pytest.mark.parametrize(
    ("pattern", "wanted"),
    [
        ("rated@rating", {("u", "m"): 4.5, ("v", "n"): 5.0}),
        ("^rated@rating", {("m", "u"): 4.5, ("n", "v"): 5.0}),
        ("rated{rating = 4}", {("u", "m"): 1}),
        ('rated{rating = "4"}', {}),
        ("rated{rating < 1, rating > 0}@rating", {("u", "m"): 0.5}),
        ("rated{rating > 1, rating < 9}|rated{rating < 9.0, rating > 1}", {("u", "m"): 1, ("v", "n"): 1}),
        ("skip(rated@rating)", {("u", "m"): 1, ("v", "m"): 1, ("v", "n"): 1}),
        (":Movie{year >= 2e3}", {("n", "n"): 1}),
        (":{year != 1999}", {("n", "n"): 1, ("u", "u"): 1}),
        (':{year != "unknown", year < 2000}', {("m", "m"): 1}),
        (':{year >= "a"}', {("u", "u"): 1}),
        (":{code > 9007199254740992}", {("m", "m"): 1}),
        (':Movie{_ = "m"}', {("m", "m"): 1}),
        (".genre", {("m", "Drama"): 1, ("n", "Drama"): 1}),
        (":Movie?/^.genre", {("Drama", "m"): 1, ("Drama", "n"): 1}),
        ("skip((.genre/^.genre)*)", dict.fromkeys([*product("mn", "mn"), ("u", "u"), ("v", "v")], 1)),
        ("rated{rating > 0}/:@year", {("u", "m"): 1999.0, ("v", "n"): 2004.0}),
        (":Movie/.year/:@_", {("m", "1999"): 1999.0, ("n", "2004"): 2004.0}),
        (".genre/^.genre", dict.fromkeys(product("mn", "mn"), 1)),
        ("rated + .genre/^rated", {("u", "m"): 1, ("v", "m"): 1, ("v", "n"): 1}),
        ("link(x, y: (x, rated{rating > 1}@rating/.genre, y))", {("u", "Drama"): 1, ("v", "Drama"): 1}),
    ],
)
def test_small_counts(pattern, wanted):
    assert counted(FILMS, pattern) == wanted


def test_only_weighted_counts_are_floats():
    assert rl.count(FILMS, "rated@rating").to_arrow()["count"].type == pa.float64()
    assert rl.count(FILMS, "rated{rating > 1}").to_arrow()["count"].type == pa.int64()


def test_a_long_weighted_repetition_keeps_its_fractions():
    chain = graph_of([edge(f"{at:03}", "a", f"{at + 1:03}", w=0.99) for at in range(300)])
    assert counted(chain, "a@w*", "000") == pytest.approx({("000", f"{at:03}"): 0.99**at for at in range(301)})


def test_weights_meet_counts_past_int64():
    loop = graph_of([edge("1", "a", "1", w=0.5), edge("1", "b", "1", w=1e100)])
    for pattern in "(a|b){70}/a@w", "a@w/(a|b){70}", "(a|b){69}|a@w":
        assert counted(loop, pattern) == pytest.approx({("1", "1"): 2.0**69})
    with pytest.raises(LimitError, match="passes 10"):
        rl.count(loop, "b@w{4}")
    with pytest.raises(InputError, match="infinite"):
        rl.count(loop, "sum(a@w*)")


@pytest.mark.parametrize(
    ("weight", "cause"),
    [(None, "has no w"), ("-1", "negative"), ("high", "not a number"), ("nan", "not a number"), ("1e999", "above")],
)
def test_a_bad_weight_names_its_edge(weight, cause):
    graph = graph_of([edge("1", "a", "2", w="1", k="x"), edge("3", "a", "4", w=weight, k="y")])
    with pytest.raises(InputError, match=rf"the edge \(3, a, 4\).*{cause}"):
        rl.count(graph, "a@w")
    assert counted(graph, 'a{k = "x"}@w') == {("1", "2"): 1.0}


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("rated@ratng", "(?s)no edge of rated has a property 'ratng'.*did you mean 'rating'"),
        ("skip(rated@ratng)", "ratng"),
        (":User{genre}", "no node of User has a property 'genre'"),
        (".gnre", "did you mean 'genre'"),
        ("ratd@rating", "no label 'ratd'"),
        (":{year > 1}", "the year of the node 'u' is 'unknown'"),
        ("(rated/rated)@rating", "only a label or a type"),
        ("rated@rating@rating", "a weight already"),
        (":Movie{genre = Drama}", 'write "Drama"'),
        (":Movie{genre = null}", "never null"),
        ("rated{rating > 1e99999999}", "exponent"),
        ("rated@_", "own id"),
    ],
)
def test_bad_patterns(pattern, message):
    with pytest.raises(InputError, match=message):
        rl.count(FILMS, pattern)


def test_a_missing_property_may_be_read_as_absent():
    assert counted(FILMS, ".nope|rated{nope > 1}|:Movie{nope}", allow_missing=True) == {}


def test_an_unused_weight_column_gets_a_notice():
    graph = graph_of([edge("1", "a", "2", weight=2)])
    with pytest.warns(Notice, match="a@weight uses it"):
        rl.count(graph, "a/^a")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert counted(graph, "a@weight/^a") == {("1", "1"): 2.0}


@pytest.mark.parametrize("letter", ["a@w", ".p", "sum(a/a)", "link(u, v: (u, a@w, v))"])
def test_rules_refuse_weights_and_values(letter):
    with pytest.raises(InputError, match="cannot stand in a rule"):
        rl.parse_rules(f"schema s {{ labels a. (x, {letter}, y) -> (y, a, x). }}")


def test_values_that_are_spelled_like_some_ids_get_a_notice():
    graph = graph_of([edge("1979", "rated", "a")], [{"id": "a", "year": "1979"}, {"id": "b", "type": "M", "year": "1"}])
    with pytest.warns(Notice, match="for 1 of its 2 values, such as '1979'"):
        assert counted(graph, ".year/^.year") == {("a", "a"): 1, ("b", "b"): 1}


def test_weights_whose_products_vanish_get_a_notice():
    with pytest.warns(Notice, match=r"gives the edge \(a, r, b\) the weight 1e-200"):
        assert counted(graph_of([edge("a", "r", "b", w="1e-200")]), "r@w/^r@w") == {}
