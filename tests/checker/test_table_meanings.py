"""Conditions, spelled ids and identities are part of what a mapping's rules mean."""

import pytest

import relsim_logic as rl
from relsim_logic.checker.meaning import Meanings
from relsim_logic.logic.theory import Theory

ABSENT = "a(x, y), not (x, a|b, _) -> b(x, y)."
SPELLED = 'a(x, y) -> exists n = "u{x}": a(x, n). b(x, y) -> exists n = "u{x}": b(x, n).'
SHARED = "(x, a as r, y) -> (x, a as r, y). (x, b as r, y) -> (x, b as r, y)."


def meaning(meanings, rules):
    mapping = rl.parse_rules(f"schema s {{ types t. labels a, b. }} mapping m: s -> s {{ {rules} }}").mapping()
    theory = Theory(mapping.source, mapping)
    return meanings.of_mapping(theory, theory.mapping_rules)


@pytest.mark.parametrize(
    ("rules", "old", "new", "is_same"),
    [
        (ABSENT, "a|b", "b|a", True),
        (ABSENT, "a|b", "a|^b", False),
        (ABSENT, "(x, a|b, _)", "(_, a|b, x)", False),
        (SPELLED, '"u{x}"', '"v{x}"', False),
        (SPELLED, '"u{x}"', "u(x)", False),
        (SPELLED, "(x, y)", "(x, z)", True),
        (SHARED, " r,", " s,", True),
    ],
)
def test_a_change_keeps_the_meaning_only_if_it_is_one_of_names_or_order(rules, old, new, is_same):
    meanings = Meanings()
    assert old in rules
    assert (meaning(meanings, rules) == meaning(meanings, rules.replace(old, new))) == is_same
