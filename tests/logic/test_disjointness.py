"""Which pairs of a wide `disjoint` line are laws, and which of the target's are left to be shown."""

from itertools import combinations

import pytest

import relsim_logic as rl
from relsim_logic.logic import claims
from relsim_logic.logic.core import Atom, Rule, X, Y, implication, stored
from relsim_logic.logic.theory import Theory

S, T, U, V = ([f"{stem}{number}" for number in range(17)] for stem in "stuv")


def line(names):
    return f"disjoint {', '.join(names)}."


SOURCE = f"schema before {{ types {', '.join(S + T)}, free. {line(S)} {line(T)} labels a. }}"


def pairs_left(rules, target=""):
    renaming = " ".join(f"{old}(x) -> {new}(x)." for old, new in zip(T[1:], U[1:], strict=True))
    mapping = rl.parse_rules(f"""{SOURCE}
        schema after {{ types {", ".join(U + V)}. {line(U)} {target} labels a. }}
        mapping m: before -> after {{ {renaming} {rules} }}""").mapping()
    return sorted(sorted(atom.relation for atom in rule.body) for rule in claims.target_rules(mapping))


def pairs(names, with_one_of=None):
    return sorted(sorted(pair) for pair in combinations(names, 2) if not with_one_of or with_one_of & set(pair))


@pytest.mark.parametrize(
    "rule", ["t0(x) -> u0(x).", "(x, a, y), free(x), t0(x) -> u0(x).", "t1(y), (y, a, x), t0(x) -> u0(x)."]
)
def test_types_that_come_from_different_types_of_one_line_need_no_claim(rule):
    assert pairs_left(rule) == []


@pytest.mark.parametrize(
    "rules",
    [
        "",
        "free(x) -> u0(x).",
        "s0(x) -> u0(x).",
        "t0(x), (x, a, y) -> u0(y).",
        "t0(x) -> u0(x). t1(x) -> u0(x).",
        "free(x), not t0(x) -> u0(x).",
        "(x, :t0|a, _) -> u0(x).",
    ],
)
def test_a_type_of_any_other_origin_is_tried_against_all_the_rest(rules):
    assert pairs_left(rules) == pairs(U, with_one_of={"u0"})


def test_of_two_types_with_one_origin_one_is_tried_against_all_the_rest():
    assert pairs_left("t1(x) -> u0(x).") in (pairs(U, with_one_of={"u0"}), pairs(U, with_one_of={"u1"}))


def test_every_line_of_the_target_counts():
    expected = sorted([["u0", "v0"], *pairs(V)])
    assert pairs_left("t0(x) -> u0(x).", f"{line(V)} disjoint u0, v0.") == expected


def has(name, node=X):
    return Atom(stored(name, 1), (node,))


def test_the_laws_are_the_pairs_of_each_line_and_no_more():
    disjointness = Theory(rl.parse_rules(SOURCE).schema()).disjointness
    names = ["s0", "s16", "free", "t0", "t1", "t16"]
    expected = [["s0", "s16"], *pairs(["t0", "t1", "t16"])]
    assert [pair for pair in pairs(names) if disjointness.states(Rule(tuple(map(has, pair)), ()))] == expected
    laws = disjointness.laws_among(stored(name, 1) for name in names)
    assert list(laws) == [Rule(tuple(map(has, pair)), ()) for pair in expected]
    for body in [(has("t1"), has("t1")), (has("t1"), has("t2", Y)), (has("t1"),), (has("t1"), has("free"), has("t1"))]:
        assert not disjointness.states(Rule(body, ()))
    assert not disjointness.states(implication([has("t1"), has("t2")], has("t3")))
