"""A wide `disjoint` line must mean what its pairs mean."""

import pytest

import relsim_logic as rl
from relsim_logic.language import rules
from relsim_logic.logic.core import Atom, Rule, X, Y, implication
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings import verification

OLD, NEW = (", ".join(f"{stem}{number}" for number in range(18)) for stem in "tu")
RENAMING = " ".join(f"t{number}(x) -> u{number}(x)." for number in range(17))


def merging(disjoint=OLD):
    return rl.parse_rules(f"""
        schema before {{ types {OLD}, free. disjoint {disjoint}. labels a: t3 -> t1, b: t9 -> t1. }}
        schema after {{ types {OLD}, free. labels c. }}
        mapping m: before -> after {{ (x, a, y) -> (x, c, y). (x, b, y) -> (x, c, y). }}""")


def test_a_proof_rests_on_a_wide_line_and_on_nothing_less():
    result = rl.verify(merging().mapping())
    assert result and rl.recheck(result.proof, merging()) and rl.recheck(result.proof, merging("t3, t9"))
    weaker = merging(OLD.replace("t9", "free"))
    assert "which before" in rl.recheck(result.proof, weaker).reason
    assert rl.verify(weaker.mapping()).verdict == "no"
    forged = result.proof | {
        "rules": result.proof["rules"].replace(f"disjoint {OLD}", "disjoint " + OLD.replace("t9", "free"))
    }
    assert forged != result.proof and not rl.recheck(forged)


def test_a_proof_made_pair_by_pair_still_holds(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(rules, "MOST_TYPES_IN_PAIRS", 100)
        proof = rl.verify(merging().mapping()).proof
    assert merging().mapping().source.wide_groups and rl.recheck(proof, merging())


def test_only_the_pairs_of_one_group_are_laws():
    schema = rl.parse_rules(f"schema s {{ types {OLD}, {NEW}. disjoint {OLD}. disjoint {NEW}. labels a. }}").schema()
    theory = Theory(schema)

    def has(name, node=X):
        return Atom(theory.source.predicate(name, 1), (node,))

    assert theory.disjointness.states(Rule((has("t5"), has("t2")), ()))
    others = [(has("t1"), has("t1")), (has("t1"), has("u2")), (has("t1"), has("t2", Y)), (has("t1"),)]
    assert not any(theory.disjointness.states(Rule(body, ())) for body in others)
    assert not theory.disjointness.states(implication([has("t1"), has("t2")], has("t3")))


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("t4(x), t17(x) -> false", "yes"),
        ("t4(x), t17(y) -> false", "no"),
        ("t4(x), free(x) -> false", "no"),
        ("(x, a, y), (x, b, z) -> false", "yes"),
        ("(x, a/b, y) -> false", "yes"),
        ("(x, a/^b, y) -> false", "no"),
    ],
)
def test_what_a_wide_line_implies(claim, verdict):
    assert rl.implies(merging().mapping().source, claim).verdict == verdict


@pytest.mark.parametrize(
    ("last", "verdict"),
    [
        ("t17(x) -> u17(x).", "yes"),
        ("t16(x) -> u17(x).", "no"),
        ("t17(x), (x, a, y) -> u17(y).", "no"),
        ("t17(x) -> u17(x). t0(x) -> u17(x).", "no"),
        ("free(x) -> u17(x).", "no"),
        ("t17(x) -> exists n: u17(n).", "yes"),
    ],
)
def test_a_wide_line_of_the_target(last, verdict, monkeypatch):
    monkeypatch.setattr(verification, "_CLAIMS_AT_A_TIME", 7)
    mapping = rl.parse_rules(f"""
        schema before {{ types {OLD}, free. disjoint {OLD}. labels a. }}
        schema after {{ types {NEW}. disjoint {NEW}. labels a. }}
        mapping m: before -> after {{ copy a. {RENAMING} {last} }}""").mapping()
    assert verification.target_verdict(mapping).verdict == verdict


def test_no_pair_is_spelled_out(monkeypatch):
    monkeypatch.setattr(rl.Schema, "constraints", property(lambda _: pytest.fail("the pairs were listed")))
    mapping = merging().mapping()
    assert rl.verify(mapping)
