"""Everyday slips get a message that says what to write."""

import pytest

import relsim_logic as rl

TABLES = "table T(i, v?), U(i)."


def file_of(declarations="", rules=""):
    return rl.parse_rules(
        f"schema a {{ {TABLES} {declarations} }} schema b {{ {TABLES} }} mapping m: a -> b {{ {rules} }}"
    )


@pytest.mark.parametrize(
    ("declarations", "rules", "words"),
    [
        ("", 'T(i, v), v = "a" or v = "b" -> U(i).', "write two rules"),
        ("", "T(i, v), v is not null -> U(i).", "write != null"),
        ("", "T(i, v), v IS NULL -> U(i).", "write = null"),
        ("", "T(i, v), v <> null -> U(i).", "write != for"),
        ("", "T(i, v), v != NULL -> U(i).", "null in small letters"),
        ("anonymous T.", "", "anonymous T(i)."),
        ("properties T(a).", "", "T is a table"),
        ("types P. labels k. properties Q(a).", "", "no type or label 'Q'"),
        ("types P. properties P(a, b). fd P(a -> b).", "", "P(x), P(y), x.a = y.a, x.b = v, y.b = w -> v = w"),
    ],
)
def test_the_error_says_what_to_write(declarations, rules, words):
    with pytest.raises(rl.InputError) as raised:
        file_of(declarations, rules)
    assert words in raised.value.cause + raised.value.hint


@pytest.mark.parametrize("rule", ["p(x), x.area > 3 -> q(x).", "p(x), a = x.area -> q(a).", "p(x) -> q(x.area)."])
def test_a_property_without_a_declaration(rule):
    with pytest.raises(rl.InputError, match=r"x\.area needs a schema that declares a property"):
        rl.parse_rules(rule)


@pytest.mark.parametrize("text", ["p(x) -> x = y.q(x) q(y).", 'p("a.b") q(1).', "p(1.5 2)."])
def test_other_dots_are_not_taken_for_properties(text):
    with pytest.raises(rl.InputError, match="unexpected"):
        rl.parse_rules(text)


def test_forgotten_quotes_get_a_notice():
    with pytest.warns(rl.Notice, match='write "USA"'):
        file_of(rules="T(i, v), v = USA -> U(i).")


def test_anonymous_takes_a_list():
    assert file_of("anonymous T(i), U(i).").schemas == file_of("anonymous T(i). anonymous U(i).").schemas


def test_analyse_takes_no_comparison_for_a_relation_and_no_key_for_recursion():
    found = rl.analyse(file_of("key U(i).", "T(i, v), v != null -> U(i)."))
    assert found.dependencies["m"] == {"U": ["T"]} and not found.recursive["a"]
