"""`recheck --rules` follows what a file means, and not how it is spelled."""

from functools import cache

import pytest

import relsim_logic as rl

RULES = """
schema s { types p, q. labels a, b, c.
  tie: (x, b, y) <-> (x, a/a, y).
  (x, c, y), p(x) -> (x, a+, y) or (y, (a|b)/c, x), x = "k".
  unused: (x, a, y), q(x) -> q(y).
}
schema t { types p, q. labels a, d, e, f. }
mapping m: s -> t {
  copy a.
  (x, c, y) -> exists n = pair(x, y): (n, d, x).
  (x, c, y) -> exists n = pair(x, y): (n, e, y).
  (x, a+, y), (x, b|c, "k") -> exists n: (x, f, n), (n, f, y).
}
mapping back: t -> s { copy a. (x, a/a, y) -> (x, b, y). (n, d, x), (n, e, y) -> (x, c, y). }
"""
INVENTS = '(x, a+, y), (x, b|c, "k") -> exists n: (x, f, n), (n, f, y).'


@cache
def proof_of_inverse():
    rules = rl.parse_rules(RULES)
    return rl.verify(rules.mapping("m"), rules.mapping("back")).proof


def changed(text, *pairs):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return rl.parse_rules(text)


@pytest.mark.parametrize(
    "change",
    [
        ("x", "u", "euists", "exists"),
        ("tie: (x, b, y) <-> (x, a/a, y)", "(z, a, v), (u, a, z) -> b(u, v). other: (v, ^b, u) -> (u, a/a, v)"),
        ("(n, d, x), (n, e, y) -> (x, c", "(x, ^d/e, y) -> (x, c"),
        ("labels a, b, c", "labels c, b, a"),
        ("types p, q. labels a, b", "types q, p. labels a, b"),
        ("pair", "couple"),
        ("b|c", "c|b"),
        ("copy a.\n", "copy a. copy a.\n"),
        ("copy a.\n", 'copy a. a(x, y), x = "j", x = "k" -> d(x, y).'),
        ("(x, c, y) -> exists n = pair(x, y): (n, d, x)", "(u, c, v) -> exists o = pair(u, v): (o, d, u)"),
        ("unused: (x, a, y), q(x) -> q(y).", ""),
        ("unused:", "(x, a, x) -> false."),
        ("mapping m:", "mapping other: s -> t { copy a. } mapping renamed:"),
        ("schema s ", "schema old ", ": s ->", ": old ->", "-> s {", "-> old {"),
        ("mapping back: t -> s { copy a.", "mapping unrelated: t -> s {"),
    ],
    ids=lambda change: change[1][:30],
)
def test_another_spelling_keeps_the_proof(change):
    assert rl.recheck(proof_of_inverse(), changed(RULES, *change))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (("<->", "->"), "rests on"),
        (("tie: (x, b, y) <-> (x, a/a, y)", "(x, b, y) <-> (y, a/a, x)"), "rests on"),
        (("labels a, b, c", "labels a, b, c, g"), "other labels"),
        (("labels a, d, e, f", "labels a, d, e, f, g"), "other labels"),
        (("types p, q. labels a, b", "types p, q, r. labels a, b"), "other labels"),
        (("types p, q. labels a, b", "labels a, b"), "other labels"),
        (("pair(x, y): (n, e", "other(x, y): (n, e"), "not the mapping"),
        (("pair(x, y): (n, e", "pair(y, x): (n, e"), "not the mapping"),
        (("n = pair(x, y)", "n"), "not the mapping"),
        (("(x, a+, y), (x", "(x, b+, y), (x"), "not the mapping"),
        (("(x, a+, y), (x", "(x, a*, y), (x"), "not the mapping"),
        (("b|c", "b|a"), "not the mapping"),
        (('b|c, "k"', 'b|c, "j"'), "not the mapping"),
        (('b|c, "k"', "b|c, _"), "not the mapping"),
        ((INVENTS, INVENTS + INVENTS), "not the mapping"),
        ((INVENTS, ""), "not the mapping"),
        (("(n, d, x), (n, e, y) ->", "(n, d, y), (n, e, x) ->"), "not the inverse"),
        (("mapping back: t -> s", "schema u { types p. labels a, b, c. } mapping back: t -> u"), "does not lead"),
        (("mapping back: t", "schema u { types p, q. labels a, d, e. } mapping back: u"), "does not lead"),
        (("mapping m:", "mapping renamed:", "copy a.\n", ""), "no other says the same"),
    ],
    ids=lambda value: value[1][:30] if isinstance(value, tuple) else "",
)
def test_another_meaning_loses_the_proof(change, cause):
    answer = rl.recheck(proof_of_inverse(), changed(RULES, *change))
    assert answer.verdict == "no" and cause in answer.reason


def test_a_function_that_three_rules_share_is_renamed_in_all_or_none():
    text = """schema s { labels a. } schema t { labels a, d, e, f. } mapping m: s -> t { copy a.
        (x, a, y) -> exists n = g(x): (n, d, x). (x, a, y) -> exists n = h(y): (n, e, y).
        (x, a, y) -> exists n = g(x), o = h(y): (n, f, o). }"""
    proof = rl.verify(rl.parse_rules(text).mapping()).proof
    assert rl.recheck(proof, changed(text, "g(", "i(", "h(", "g("))
    assert not rl.recheck(proof, changed(text, "g(x): (n, d", "i(x): (n, d"))
    assert not rl.recheck(proof, changed(text, "h(y): (n, e", "i(y): (n, e"))
    assert not rl.recheck(proof, changed(text, "h(", "g("))


@pytest.mark.parametrize(
    ("premise", "other"),
    [
        ("(x, a, y) -> (x, b, y), p(x) or q(x).", "(x, a, y) -> (x, b, y) or p(x), q(x)."),
        ("(x, a, y) -> (x, b, y), p(x).", "(x, a, y) -> (x, b, y) or p(x)."),
        ("(x, a, y), p(x) -> q(x).", "(x, a, y), q(x) -> p(x)."),
        ("(x, a, y) -> exists z: (y, b, z), p(z).", "(x, a, y) -> exists z, w: (y, b, z), p(w)."),
        ("(x, a, y), (x, a, z) -> y = z.", "(x, a, y), (x, a, z) -> x = z."),
        ('(x, a, y) -> x = "k".', '(x, a, y) -> y = "k".'),
        ("(x, a, y), (y, a, z) -> false.", "(x, a, y), (y, a, x) -> false."),
        ("(x, a, y), (y, b, x) -> false.", "(x, a, y), (x, b, y) -> false."),
        ("(x, a/a/a/a/a/a, x) -> false.", "(x, a/a/a, x), (y, a/a/a, y) -> false."),
        ("(x, a/a/a, x), (y, a/a/a, y) -> false.", "(x, a/a/a/a/a/a, x) -> false."),
        ("(x, a, y) -> (x, a|b, x).", "(x, a, y) -> (x, a|^b/b, x)."),
        ("(x, a, y) -> (y, a|b, x).", "(x, a, y) -> (y, a|^b, x)."),
        ("(x, a, y) -> (y, a|b, x).", "(x, a, y) -> (y, a|[b], x)."),
        ('(x, a, y) -> x = y, x = "k".', '(x, a, y) -> x = y, x = "j".'),
        ("(x, a, y) -> (y, b+, x).", "(x, a, y) -> (y, (b|a)+, x)."),
    ],
)
def test_rules_of_the_same_parts_are_told_apart(premise, other):
    text = f"schema s {{ types p, q. labels a, b. {premise} }}"
    proof = rl.implies(rl.parse_rules(text), premise).proof
    assert rl.recheck(proof, changed(text, "y", "v", "tvpes", "types", "schema s", "schema renamed"))
    assert "rests on" in rl.recheck(proof, changed(text, premise, other)).reason


def test_each_alternative_names_its_own_variables():
    premise = "(x, a, y) -> exists u: b(x, u) or exists u: b(u, y)."
    text = f"schema s {{ labels a, b. {premise} }}"
    assert rl.recheck(rl.implies(rl.parse_rules(text), premise).proof, changed(text, "u: b(u, y)", "v: b(v, y)"))


def test_an_equality_has_no_direction():
    text = "r(x, y, _), r(x, z, _) -> y = z. q(x, y) -> x = y."
    proof = rl.implies(rl.parse_rules(text), "q(x, y), r(x, u, _), r(y, v, _) -> u = v").proof
    assert rl.recheck(proof, changed(text, "x = y", "y = x"))
    assert not rl.recheck(proof, changed(text, "q(x, y) -> x = y.", "q(x, y) -> q(y, x)."))


def test_a_claim_about_all_other_labels_rests_on_the_list_of_labels():
    text = "schema s { labels a, b. }"
    proof = rl.implies(rl.parse_rules(text), "(x, !a, y) -> (x, b, y)").proof
    assert rl.recheck(proof, changed(text, "a, b", "b, a"))
    assert "means something else" in rl.recheck(proof, changed(text, "a, b", "a, b, c")).reason


def test_a_type_that_a_new_constraint_names_has_to_come_back_too():
    text = "schema s { labels a. } schema t { types q. labels a. } mapping m: s -> t { copy a. }"
    proof, wider = rl.verify(rl.parse_rules(text).mapping()).proof, changed(text, "s { ", "s { p(x) -> p(x). ")
    assert rl.verify(wider.mapping()).verdict == "no"
    assert "other labels or types" in rl.recheck(proof, wider).reason


def test_each_rule_of_a_claim_keeps_its_meaning_and_its_premises():
    text = "schema s { labels a, b. a(x, y) -> b(x, y). b(x, y) -> b(y, x). }"
    proof = rl.implies(rl.parse_rules(text), "(x, !a, y) -> b(y, x)").proof
    proof["claim"] = "a(x, y) -> a(x, y).\n" + proof["claim"]
    proof["proofs"] = {"rule 1 holds": {"steps": [], "goal": [0, {}]}, "rule 2 holds": proof["proofs"]["rule 1 holds"]}
    assert rl.recheck(proof, rl.parse_rules(text))
    assert "means something else" in rl.recheck(proof, changed(text, "a, b.", "a, b, c.")).reason
    assert "rests on" in rl.recheck(proof, changed(text, "b(x, y) -> b(y, x).", "")).reason


ONE_NODE = "{} -> exists n = g(): c(n, n). {} -> exists n = g(): d(n, n)."


@pytest.mark.parametrize(
    ("rules", "others"),
    [
        (ONE_NODE.format("a(x, y)", "b(x, y)"), ONE_NODE.format("b(x, y)", "a(x, y)")),
        (ONE_NODE.format("a(x, y), p(z)", "b(x, y)"), ONE_NODE.format("a(x, y)", "b(x, y), p(z)")),
        ("a(x, y) -> exists n = g(): c(x, n).", "a(x, y) -> exists n: c(x, n)."),
        ("a(x, y) -> exists n = g(x, y): c(x, n).", "a(x, y) -> exists n = g(x, x): c(x, n)."),
        ("a(x, y) -> exists n = g(x), o = h(y): c(n, o).", "a(x, y) -> exists n = g(x), o = h(x): c(n, o)."),
        ("a(x, y) -> exists n = g(x), o = h(y): c(n, o).", "a(x, y) -> exists n = g(x), o = h(y): c(o, n)."),
        ("a(x, y) -> exists n = g(x), o = h(y): c(n, o).", "a(x, y) -> exists n = g(x), o = g(y): c(n, o)."),
    ],
    ids=range(7),
)
def test_mappings_of_the_same_parts_are_told_apart(rules, others):
    schemas = "schema s { types p. labels a, b. } schema t { types p. labels a, b, c, d. }"
    text = f"{schemas} mapping m: s -> t {{ copy a, b. {rules} }}"
    proof = rl.verify(rl.parse_rules(text).mapping()).proof
    assert rl.recheck(proof, changed(text, "g(", "i("))
    assert "not the mapping" in rl.recheck(proof, changed(text, rules, others)).reason
