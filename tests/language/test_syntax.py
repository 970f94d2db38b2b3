import pytest
from hypothesis import given
from hypothesis import strategies as st

import relsim_logic as rl
from relsim_logic.language import patterns as p
from relsim_logic.language.syntax import parse_fact, parse_statement
from tests.strategies import patterns
from tests.support import ROOT

AWKWARD = ["a", "pub-in", "ex:b", "Gr>G", "http://e.org/x#y", "skip", "link", "or", "ε", "1", 'q"\\', "é日", "a b", "_"]


@given(patterns(AWKWARD, AWKWARD, leaves=10))
def test_a_printed_pattern_parses_back(pattern):
    assert rl.parse_pattern(str(pattern)) == pattern


@given(st.text(min_size=1).filter(lambda text: "\ufeff" not in text))
def test_any_label_can_be_written(name):
    assert rl.parse_pattern(str(p.Label(name))) == p.Label(name)


@given(patterns(), patterns(), st.sampled_from(AWKWARD))
def test_a_printed_schema_parses_back(body, head, constant):
    rules = rl.parse_rules(
        f"schema s {{ types t. labels a: t -> t, b. n: (x, {body}, y), x != {p.Const(constant)} "
        f"-> exists z: (y, {head}, z) or x = y. }}"
    )
    assert rl.parse_rules(str(rules)) == rules


@pytest.mark.parametrize("file", sorted((ROOT / "rules/catalogue").iterdir()), ids=lambda file: file.stem)
def test_the_catalogue_prints_and_parses_back(file):
    assert rl.parse_rules(str(rl.load_rules(file))) == rl.load_rules(file)


@pytest.mark.parametrize(
    ("paper", "ours"),
    [("a⁻", "^a"), ("a^-", "^a"), ("a·b", "a/b"), ("a + b", "a|b"), ("a+ + b", "a+|b"), ("a+/b", "(a+)/b"),
     ("ε", "()"), ("⌈⌈a·b⌋⌋", "skip(a/b)"), ("^a*", "^(a*)"), ("a/b|c", "(a/b)|c"), ("!a*", "(!a)*"), ("a+^b", "a|^b")],
)  # fmt: skip
def test_spellings(paper, ours):
    assert rl.parse_pattern(paper) == rl.parse_pattern(ours)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("e(x) -> f(x, y).", r"y is in the head but not in the body(.|\n)*exists y"),
        ("e(x), not f(y) -> g(x).", "unsafe"),
        ("e(x) -> f(x).\ne(x, y) -> g(x, y).", "2:1: e has 2 arguments here, and 1 elsewhere"),
        ("schema s { labels area. (x, aera, y) -> false. }", "did you mean 'area'"),
        ("e(“a”).", "curly quote"),
        ("e(x) -> f(x)", "full stop"),
        ("schema s { labels a. } mapping m: s -> t { }", "no schema called t"),
        ("schema s { labels a. } mapping m: s -> s { (x, a, y) -> (x, a*, y). }", "cannot write"),
        ("schema s { labels a. } mapping m: s -> s { (x, a, y) -> x != y. }", "cannot be a conclusion"),
    ],
)
def test_errors_name_the_cause_and_point_at_it(text, message):
    with pytest.raises(rl.InputError, match=message) as caught:
        rl.parse_rules(text, "my.rules")
    assert str(caught.value).startswith("my.rules:") and "^" in str(caught.value)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_rules_as_editors_save_them(write, encoding):
    text = "# café\nschema s {\n  labels é.\n}\n"
    assert rl.load_rules(write("a.rules", text.replace("\n", "\r\n").encode(encoding))) == rl.parse_rules(text)


def test_prefixes_spell_out_names():
    rules = rl.parse_rules("prefix ex: <http://e.org/>. schema s { labels ex:knows. }")
    assert rules.schema().labels == ("http://e.org/knows",)


@given(st.lists(st.sampled_from(["a", "^a", "pub-in", "skip", "^link", "not", "or", "false", "x_1-2"]), min_size=1))
def test_simple_patterns_read_the_same_without_the_parser(steps):
    assert rl.parse_pattern("/".join(steps)) == rl.parse_pattern(" " + "/".join(steps))


@pytest.mark.parametrize("text", [":- p(a)", "p(a) -> false", "p(a) or false", "exists a: p(a)", "p(a), a is invented"])
def test_a_rule_with_one_atom_is_no_fact(text):
    with pytest.raises(rl.InputError, match="not one fact"):
        parse_fact(text)


@pytest.mark.parametrize("ending", ["", ".", " # why", ". # why", " # why."])
def test_a_lone_statement_needs_no_full_stop(ending):
    assert parse_fact('p("#")' + ending) == p.Atom("p", (p.Const("#"),))
    assert list(map(str, parse_statement("p(x) -> q(x)" + ending))) == ["p(x) -> q(x)."]
