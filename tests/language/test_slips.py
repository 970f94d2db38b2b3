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
    ],
)
def test_the_error_says_what_to_write(declarations, rules, words):
    with pytest.raises(rl.InputError) as raised:
        file_of(declarations, rules)
    assert words in raised.value.cause + raised.value.hint


def test_forgotten_quotes_get_a_notice():
    with pytest.warns(rl.Notice, match='write "USA"'):
        file_of(rules="T(i, v), v = USA -> U(i).")


def test_anonymous_takes_a_list():
    assert file_of("anonymous T(i), U(i).").schemas == file_of("anonymous T(i). anonymous U(i).").schemas


def test_analyse_takes_no_comparison_for_a_relation_and_no_key_for_recursion():
    found = rl.analyse(file_of("key U(i).", "T(i, v), v != null -> U(i)."))
    assert found.dependencies["m"] == {"U": ["T"]} and not found.recursive["a"]
