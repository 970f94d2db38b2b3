"""Verdicts on mappings with tables, properties, anonymous ids and conditions."""

import re

import pytest

import relsim_logic as rl
from tests.support import SHARED, shared

CASES = sorted(file.name for file in (SHARED / "cases/tables").glob("*.rules")) or ["absent"]


def verdict(source, target, forward, back=None, **options):
    text = f"schema s {{ {source} }} schema t {{ {target} }} mapping m: s -> t {{ {forward} }}"
    rules = rl.parse_rules(text + (f"mapping back: t -> s {{ {back} }}" if back is not None else ""))
    with rl.limited(max_steps=5000):
        result = rl.verify(rules.mapping("m"), rules.mappings.get("back"), **options)
    assert not result or rl.recheck(result.proof, rules)
    return result


@pytest.mark.parametrize("name", CASES)
def test_published_cases(name):
    path = shared(f"cases/tables/{name}")
    rules = rl.load_rules(path)
    assert rl.parse_rules(str(rules)) == rules
    questions = re.findall(r"^# (invertible|\S+ is its inverse): (\w+)", path.read_text(), re.M)
    assert questions
    for question, expected in questions:
        result = rl.verify(rules.mapping("forward"), rules.mappings.get(question.split()[0]))
        assert result.verdict == expected
        assert rl.recheck(result.proof, rules) if result else result.counterexample


EDGES = "labels a. properties a(w?)."
ENTRIES = "table E(id, p, t). key E(id). key E(p, t). anonymous E(id)."
NOTES = ENTRIES + "table N(entry, text). foreign N(entry) -> E(id)."


@pytest.mark.parametrize(
    ("source", "target", "forward", "back", "expected"),
    [
        (EDGES, EDGES, "copy a.", "copy a.", "yes"),
        (EDGES, EDGES, "copy a.", "copy a. copy a.", "no"),
        (EDGES, EDGES, "copy a. copy a.", "copy a.", "no"),
        (EDGES, EDGES, "(x, a as r, y) -> (x, a as r, y). (x, a as r, y) -> (x, a as r, y).", "copy a.", "yes"),
        (EDGES, EDGES, "(x, a as r, y) -> (x, a as r, y), (y, a as r, x).", None, "no"),
        (EDGES, "labels a, b. properties a(w?), b(w?).", "copy a. (x, a, y) -> (x, b, y).", "copy a.", "yes"),
        (
            EDGES,
            "labels a, b. properties a(w?), b(w?).",
            "copy a. a(x, y) -> b(x, y).",
            "copy a. b(x, y) -> a(x, y).",
            "no",
        ),
        (EDGES, "labels a.", "copy a.", None, "no"),
        ("labels a. properties a().", "labels a.", "copy a.", None, "yes"),
        ("labels a. properties a().", "labels b.", "(x, skip(a), y) -> (x, b, y).", None, "no"),
        ("labels a. key a(source, target).", "labels b.", "(x, skip(a), y) -> (x, b, y).", None, "yes"),
        (ENTRIES, "table P(p, t).", "E(_, p, t) -> P(p, t).", "P(p, t) -> exists i = f(p): E(i, p, t).", "no"),
        (ENTRIES, "table P(p, t).", "E(_, p, t) -> P(p, t).", "P(p, t) -> E(p, p, t).", "no"),
        (ENTRIES, "table P(p, t).", "E(_, p, t) -> P(p, t).", "P(p, t) -> exists i, j: E(i, p, t), E(j, p, t).", "no"),
        ("table E(id, p). key E(id). anonymous E(id).", "table P(p).", "E(_, p) -> P(p).", None, "no"),
        (
            NOTES,
            "table P(p, t), Q(p, t, text).",
            "E(_, p, t) -> P(p, t). E(i, p, t), N(i, x) -> Q(p, t, x).",
            None,
            "yes",
        ),
        (
            "types F. labels o. F(f) -> exists x: (f, o, x).",
            "labels a.",
            "F(f), (f, o, x) -> (x, a as f, x).",
            None,
            "no",
        ),
        (
            "types N. properties N(k, p?). key N(k). anonymous N.",
            "table K(k), V(k, p).",
            "N(n) -> K(n.k). N(n) -> V(n.k, n.p).",
            None,
            "yes",
        ),
        (
            "labels a. properties a(k, p?). key a(k).",
            "table K(s, t, k), V(k, p).",
            "(x, a as r, y) -> K(x, y, r.k). (_, a as r, _) -> V(r.k, r.p).",
            None,
            "yes",
        ),
        ('types T. properties T(p). T(x) -> x = "k".', "table V(p).", "T(x) -> V(x.p).", None, "yes"),
        ("table R(a?).", "types T.", "R(x) -> T(x).", None, "no"),
        ("table R(a?).", "table S(a).", "R(x) -> S(x).", "S(x) -> R(x).", "no"),
        ("table R(id, a?). key R(id).", "types T. properties T(a?).", "R(i, v) -> T(i), i.a = v.", None, "yes"),
        ("open. table R(a).", "table R(a).", "copy R.", None, "no"),
        ("table R(a).", "table S(a), L(a).", "R(x), x <= 1 -> S(x). R(x), x >= 2 -> L(x).", None, "no"),
        ("table R(a).", "table S(a), L(a).", "R(x), x <= 2 -> S(x). R(x), x >= 1 -> L(x).", None, "yes"),
        ("table R(a?).", "table S(a), L(a).", "R(x), x < 1 -> S(x). R(x), x >= 1 -> L(x).", None, "no"),
        (
            "table S(a), L(a). S(x), x >= 5 -> false. L(x), x < 5 -> false.",
            "table R(a).",
            "S(x) -> R(x). L(x) -> R(x).",
            None,
            "yes",
        ),
        ("table R(a).", "table R(a).", "copy R.", "R(x), x < 1 -> R(x). R(x), x >= 1 -> R(x).", "no"),
        (
            "labels a.",
            "labels a.",
            'copy a. a(x, _) -> exists n = "n{x}": a(x, n).',
            "a(x, y), y is not invented -> a(x, y).",
            "no",
        ),
        (
            "labels a.",
            "labels a.",
            "copy a. a(x, _) -> exists n: a(x, n).",
            "a(x, y), y is not invented -> a(x, y).",
            "yes",
        ),
    ],
)
def test_verdicts(source, target, forward, back, expected):
    result = verdict(source, target, forward, back)
    assert result.verdict == expected, result.reason


@pytest.mark.parametrize(
    ("names", "kept"), [("open. types N.", "open."), ("G(x) -> G(x).", "G(x) -> G(x)."), ("types N.", "")]
)
def test_a_node_that_other_facts_may_touch_is_not_renamed(names, kept):
    source = f"{names} properties N(k). key N(k). anonymous N."
    result = verdict(source, f"{kept} table K(k).", "N(n), n.k = x -> K(x).", "K(x) -> exists n = f(x): N(n), n.k = x.")
    assert bool(result) == (not kept)


def test_conditions_are_a_last_resort_and_plain_asks_without_them():
    parts = "labels f, p. f(x, y), p(x, y) -> false.", "labels f, w.", "copy f. (x, f|p, y) -> (x, w, y)."
    assert "not (x, f, y)" in str(verdict(*parts).inverse)
    refuted = verdict(*parts, plain=True)
    assert (refuted.verdict, refuted.twins) == ("no", False)
    keyed = verdict("table R(id, a?). key R(id).", "table S(id, a?).", "R(i, v) -> S(i, v).")
    assert list(map(str, keyed.inverse.rules)) == ["S(..all) -> R(..all)."]


def test_a_counterexample_prints_as_tables_and_has_null_in_json():
    result = verdict("table R(id, note?).", "table S(id, note).", "R(i, n), n != null -> S(i, n).")
    assert result.to_dict()["counterexample"] == [["R/2", "n1", None]]
    assert "  R:\n    id  note\n    n1  null\n" in str(result)


def test_a_compared_value_is_shown_as_a_number_in_its_place():
    result = verdict("table R(a).", "table S(a).", "R(x), x <= 1 -> S(x). R(x), x >= 1.5 -> S(x).")
    ((_, value),) = result.counterexample
    assert 1 < float(value) < 1.5


@pytest.mark.parametrize(
    ("claim", "expected"),
    [
        ("R(a = x, c = y), R(a = x, c = z) -> y = z", "yes"),
        ("R(c = x, a = y), R(c = x, a = z) -> y = z", "no"),
        ("R(c = x), x < 0 -> false", "yes"),
        ("R(c = x), x < 2 -> false", "no"),
        ("R(b = x), x != null -> U(x)", "yes"),
        ("R(b = x) -> U(x)", "no"),
        ("T(x), T(y), x.p = y.p -> x = y", "yes"),
        ("x.p = _ -> T(x)", "yes"),
    ],
)
def test_implication(claim, expected):
    rules = rl.parse_rules("""schema s { types T. properties T(p). key T(p). table R(a, b?, c), U(id).
        fd R(a -> b). fd R(b -> c). foreign R(b) -> U(id). R(c = x), x < 1 -> false. }""")
    answer = rl.implies(rules, claim)
    assert answer.verdict == expected and (not answer or rl.recheck(answer.proof, rules))


def test_a_proof_does_not_rest_on_parallel_edges_that_apply_merges():
    text = """
        schema s { labels a, c. (x, c, y) -> (x, a, y). }
        schema t { labels b. DECLARATION }
        mapping there: s -> t { (x, a, y) -> (x, b, y). (x, c, y) -> (x, b, y). }
        mapping back: t -> s { (x, skip(b), y) -> (x, a, y). (x, b as r, y), (x, b as q, y), r != q -> (x, c, y). }
    """
    file = rl.parse_rules(text.replace("DECLARATION", ""))
    with pytest.raises(rl.InputError, match="tells parallel edges of b apart") as refusal:
        rl.verify(file.mapping("there"), file.mapping("back"))
    file = rl.parse_rules(text.replace("DECLARATION", refusal.value.hint.split("'")[1]))
    there, back = file.mapping("there"), file.mapping("back")
    assert rl.verify(there, back)
    graph = rl.Graph.from_edges([("p", "a", "q"), ("p", "c", "q")])
    assert set(rl.apply(back, rl.apply(there, graph)).edges()) == set(graph.edges())


def test_a_constraint_cannot_take_a_node_for_an_edge():
    with pytest.raises(rl.InputError, match="r is an edge after the arrow, and a node before it"):
        rl.parse_rules("schema s { labels a. types T. properties a(p), T(p). r.p = v -> exists x, y: (x, a as r, y). }")


def test_an_anonymous_node_with_a_second_type_has_twins_and_advice():
    mapping = rl.parse_rules("""
        schema s {
          types P, K. labels f: K -> P, t: K -> P. anonymous K.
          K(r) -> exists a, b: (r, f, a), (r, t, b).
          (r, f, a), (r, f, b) -> a = b.
          (r, t, a), (r, t, b) -> a = b.
        }
        schema u { types P. labels k. }
        mapping m: s -> u { (r, f, a), (r, t, b) -> (a, k as r, b). }
    """).mapping()
    result = rl.verify(mapping)
    assert (result.verdict, result.twins) == ("no", True)
    assert list(map(str, result.missing)) == ["K(x), P(x) -> false."]


def test_a_yes_warns_of_what_it_takes_for_granted():
    mapping = rl.parse_rules("""
        schema s { open. table T(i, v). key T(i). key T(v). anonymous T(i). }
        schema u { open. table U(v). }
        mapping m: s -> u { T(i, v) -> U(v). }
    """).mapping()
    result = rl.verify(mapping)
    assert result and "must not refer to an anonymous column" in result.warnings[0]


@pytest.mark.parametrize("second", ["(x, j, y), T(x) -> (x, g, y).", "(x, j, y), (y, j, x) -> (x, g, y)."])
def test_an_inverse_writes_no_parallel_edges_into_a_set(second):
    file = rl.parse_rules(f"""
        schema s {{ labels j. types T. }}
        schema t {{ labels g. types T. properties g(). }}
        mapping there: s -> t {{ (x, j, y) -> (x, g, y). {second} }}
        mapping back: t -> s {{ (x, g, y) -> (x, j, y). }}
    """)
    with pytest.raises(rl.InputError, match="may copy parallel edges into j"):
        rl.verify(file.mapping("there"), file.mapping("back"))
    assert "skip(g)" in str(rl.verify(file.mapping("there")).inverse)
    graph = rl.Graph.from_edges([("p", "j", "q"), ("q", "j", "p")], types={"p": "T"})
    assert rl.verify_data(file.mapping("there"), graph)


def test_an_inverse_does_not_copy_twice_into_a_set():
    file = rl.parse_rules("""
        schema s { labels j. }
        schema t { labels g. properties g(). }
        mapping there: s -> t { (x, j, y) -> (x, g, y). }
        mapping back: t -> s { (x, g, y) -> (x, j, y). }
        mapping twice: t -> s { (x, g, y) -> (x, j, y). (y, ^g, x) -> (x, j, y). }
    """)
    assert rl.verify(file.mapping("there"), file.mapping("back"))
    with pytest.raises(rl.InputError, match="may copy parallel edges into j"):
        rl.verify(file.mapping("there"), file.mapping("twice"))


def test_advice_passes_over_a_claim_with_alternatives():
    file = rl.parse_rules("""
        schema s { table S(a?, b). fd S(b -> a). key S(b, a). }
        schema t { types A, C. labels g. properties g(q). }
        mapping forward: s -> t { S(x, y) -> exists n, e: A(x), (y, g as e, n), e.q = x. }
        mapping back: t -> s { (x, g as r, y), x >= 2 -> S(y, x). (x, g as r, y), x < 2 -> S(x, y). }
    """)
    assert rl.verify(file.mapping("forward"), file.mapping("back")).verdict == "no"


def test_advice_can_print_a_property_that_no_node_has():
    mapping = rl.parse_rules("""
        schema s { types A, B. properties A(p), B(q). }
        schema t { table R(a, b?). types C. }
        mapping m: s -> t { A(x), not _.q = _ -> C(x). B(x), x.q = y -> R(x, y). }
    """).mapping()
    assert rl.verify(mapping).verdict == "no"
