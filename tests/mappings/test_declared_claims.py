"""`implies` takes what a schema declares as its claim."""

import pytest

import relsim_logic as rl

RULES = rl.parse_rules("""schema s {
    table T(a, b, c?), U(c), V(c). fd T(a -> b). fd T(b -> c). foreign T(c) -> U(c). foreign U(c) -> V(c).
    labels k. properties k(w, z). key k(source, w).
}""")


@pytest.mark.parametrize(
    ("follows", "does_not"),
    [
        ("fd T(a -> c)", "fd T(c -> a)"),
        ("key T(a).", "key T(b)."),
        ("foreign T(c) -> V(c)", "foreign V(c) -> U(c)"),
        ("key k(source, target, w)", "key k(source, target)"),
    ],
)
def test_a_declaration_is_decided_and_its_proof_replays(tmp_path, follows, does_not):
    rl.implies(RULES, follows).write_proof(tmp_path / "claim.proof")
    assert rl.recheck(tmp_path / "claim.proof")
    assert rl.implies(RULES, does_not).verdict == "no"


def test_a_declaration_need_not_be_text():
    assert [rl.implies(RULES, one).verdict for one in RULES.schema().shorthands] == ["yes"] * 5


def test_a_declaration_must_fit_the_premises():
    with pytest.raises(rl.InputError, match="no column or property 'd'"):
        rl.implies(RULES, "fd T(a -> d)")
    with pytest.raises(rl.InputError, match="need a schema"):
        rl.implies(rl.parse_rules("r(x, y) -> r(y, x)."), "key r(a)")
