"""A proof about a program must not be accepted for a rule that is no constraint."""

import pytest

import relsim_logic as rl

INVENTING = "a(x) -> exists n: b(x, n)."
# Each has its feature in the last place where it could stand.
BEYOND = [
    ("a(x) -> c(x) or exists m, n = f(x): b(m, n).", "named terms"),
    ('a(x) -> exists n = "u:{x}": b(x, n).', "named terms"),
    ('a(x) -> exists n = "": b(x, n).', "named terms"),
    ("b(x, y) -> c(x, y, count(y)).", "aggregates"),
    ("a(x), x < 3 -> c(x).", "numeric comparisons"),
    ("a(x), x >= 3 -> c(x).", "numeric comparisons"),
    ("a(x) -> c(x + 1).", "arithmetic and functions"),
]


@pytest.fixture(scope="module")
def proof():
    found = rl.implies(rl.parse_rules(INVENTING), INVENTING).proof
    assert rl.recheck(found)
    return found


@pytest.mark.parametrize(("rule", "feature"), BEYOND)
def test_a_proof_may_neither_claim_nor_assume_such_a_rule(proof, rule, feature):
    for forged in (proof | {"claim": rule}, proof | {"rules": f"{INVENTING} {rule}"}):
        with pytest.raises(rl.InputError, match=f"does not handle {feature}"):
            rl.recheck(forged)


def test_that_some_node_exists_does_not_show_which_it_is(proof):
    with pytest.raises(rl.InputError, match="named terms"):
        rl.recheck(proof | {"claim": "a(x) -> exists n = f(x): b(x, n)."})


@pytest.mark.parametrize("rule", [rule for rule, _ in BEYOND])
def test_the_rules_file_may_have_such_a_rule_besides(proof, rule):
    assert rl.recheck(proof, rl.parse_rules(f"{rule} {INVENTING}"))
    assert rl.recheck(proof, rl.parse_rules(rule)).verdict == "no"


@pytest.mark.parametrize("test", ["x = y", "x != y"])
def test_equality_is_no_numeric_comparison(test):
    rule = f"b(x, y), {test} -> c(x)."
    assert rl.recheck(rl.implies(rl.parse_rules(rule), rule).proof)


def test_it_is_not_proved_that_a_program_invents_nothing():
    with pytest.raises(rl.InputError, match="'is invented' is for mappings"):
        rl.implies(rl.parse_rules(INVENTING), "b(x, y), y is invented -> false")
