"""Each `yes` is replayed before anyone sees it, and means what it says."""

import json
from dataclasses import replace

import pytest

import relsim_logic as rl
from relsim_logic.checker import replay
from relsim_logic.checker.proof import Rejected
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import copy_rule, implication
from tests.reference.logic import legal, violations
from tests.reference.verdicts import assert_no, assert_yes
from tests.support import only_mapping, shared


def schema(text):
    return rl.parse_rules(f"schema s {{ {text} }}").schema()


def test_the_published_forgery_is_refused(relsim):
    folder = shared("cases/faults")
    outcome = relsim("recheck", folder / "false-lemma.proof", "--rules", folder / "false-lemma.rules")
    assert outcome.status == 1 and "lemma 1" in outcome.out


def test_an_equality_among_alternatives_is_refuted():
    names = "types p, q. labels b, c, e."
    claim = "(x,b,y), (y,c,z), (z,e+,w) -> x = y, p(z) or (x,b,y), (y,c,z), q(z)."
    answer = rl.implies(schema(names), claim)
    assert answer.verdict == "no" and violations(schema(names + claim).rules[0], set(answer.counterexample))


def test_a_type_that_a_constraint_names_has_to_come_back():
    text = """schema s {{ labels a: person -> paper. }} schema t {{ types stmt{}. labels who, what. }}
        mapping m: s -> t {{ (x, a, y) -> exists n: stmt(n), (n, who, x), (n, what, y). }}"""
    lossy, whole = only_mapping(text.format("")), only_mapping(text.format(", person, paper"))
    assert rl.verify(lossy).verdict == "no"
    assert_no(lossy, rl.verify(lossy))
    assert_yes(whole, rl.verify(whole))


@pytest.mark.parametrize("claim", ["t(x) -> (x, :t|a, x)", "(x, :t|a, x) -> (x, (), x)", "t(x) -> (x, (), x)"])
def test_whatever_has_a_type_is_a_node(claim):
    assert rl.recheck(rl.implies(schema("labels a."), claim).proof)


def test_a_node_need_not_have_an_edge():
    claim = "(x, (), x) -> exists y: (x, a|^a, y)"
    assert rl.implies(schema("labels a."), claim).verdict == "no"
    assert rl.implies(schema("types t. labels a. t(x) -> false."), claim)


@pytest.mark.parametrize("constant", ['"_:k"', '""'])
def test_an_inverse_that_no_file_could_hold_is_refused(constant):
    text = f"schema s {{ labels a. (x, a, y) -> y = {constant}. }} schema t {{ labels c. }}"
    with pytest.raises(rl.InputError, match=f"would have to name {constant}"):
        rl.verify(only_mapping(text + "mapping m: s -> t { (x, a, y) -> (x, c, x). }"))


@pytest.mark.parametrize("name", ["induction", "mapping", "other"])
def test_the_name_of_a_rule_means_nothing(name):
    either = "(x, b, z) or (z, b, x)."
    premises = f"(x, a, z) -> {either} (x, b, y), (y, a, z) -> {either} (y, b, x), (y, a, z) -> {either}"
    assert rl.implies(schema("labels a, b. " + premises), f"{name}: (x, a+, z) -> {either}")


def test_an_inverse_that_invents_a_node_is_none():
    rules = rl.parse_rules("""schema s { labels a. } schema t { labels b. } mapping m: s -> t { (x,a,y) -> (x,b,y). }
        mapping back: t -> s { (x,b,y) -> (x,a,y). (x,b,y) -> exists n: (x,a,n). }""")
    result = rl.verify(rules.mapping("m"), rules.mapping("back"))
    assert result.verdict == "no"
    assert_no(rules.mapping("m"), result, rules.mapping("back"))


RULES = """
schema s { labels a, b. (x, a, y) -> (x, b, y). (x, b, y) -> (x, a, y). (x, a/b, y) -> (x, a/a, y). }
schema alike { labels a, b. (x, a, y) <-> (x, b, y). }
schema t { labels a. }
schema loose { labels a, b. }
schema symmetric { labels c. (x, c, y) -> (y, c, x). }
mapping m: s -> t { copy a. }
mapping lossy: loose -> t { copy a. }
mapping both-ways: t -> symmetric { (x, a|^a, y) -> (x, c, y). }
"""


@pytest.mark.parametrize(
    "command",
    [
        ["verify", "--mapping", "m"],
        ["verify", "--mapping", "lossy"],  # its `missing` rests on a proof
        ["verify", "--mapping", "both-ways"],  # and its `target`
        ["implies", "(x, a/a, y) -> (x, b/b, y)", "--schema", "s"],
        ["equivalent", "s", "alike"],
        ["simplify", "--schema", "s"],
        ["variations", "--schema", "alike"],
        ["translate", "b", "--mapping", "m"],
    ],
    ids=" ".join,
)
def test_a_proof_that_fails_its_replay_is_a_fault_of_ours(relsim, write, monkeypatch, command):
    def refuse(*_):
        raise Rejected("refused on purpose")

    monkeypatch.setattr(replay, "check_derivation", refuse)
    outcome = relsim(command[0], write("r.rules", RULES), *command[1:])
    assert (outcome.status, outcome.out) == (4, "") and "report" in outcome.err


@pytest.mark.parametrize("literal", ["x < y", "not (y, a, x)", "x != y"])
def test_a_condition_in_a_mapping_built_by_hand_is_not_passed_over(literal):
    rule = rl.parse_rules(f"(x, a, y), {literal} -> (x, a, y).").program.rules[0]
    plain = schema("labels a.")
    assert rl.verify(rl.Mapping("m", plain, plain, (rule,))).verdict == "no"
    assert not rl.verify(rl.Mapping("m", plain, plain, (copy_rule("a"),)), rl.Mapping("back", plain, plain, (rule,)))


def test_a_schema_built_by_hand_is_held_to_the_language():
    odd = replace(schema("labels a."), rules=rl.parse_rules("a(x, y) -> a(x, count(y)).").program.rules)
    questions = [
        lambda: rl.implies(odd, "(x, a, y) -> false"),
        lambda: rl.simplify(odd),
        lambda: rl.equivalent(odd, odd),
        lambda: rl.verify(rl.Mapping("m", odd, odd, ())),
    ]
    for question in questions:
        with pytest.raises(rl.InputError, match="aggregates"):
            question()


def test_implies_writes_a_proof_only_for_a_yes(relsim, write, tmp_path):
    path = write("r.rules", RULES)
    assert relsim("implies", path, "(x, a+, y) -> (x, b+, y)", "--schema", "s", "--proof", "p.json").status == 0
    assert relsim("recheck", "p.json", "--rules", path).status == 0
    forged = json.loads((tmp_path / "p.json").read_text()) | {"claim": "(x, a+, y) -> (y, b+, x)."}
    assert relsim("recheck", write("forged.json", json.dumps(forged))).status == 1
    refuted = relsim("implies", path, "(x, a, y) -> (y, a, x)", "--schema", "s", "--proof", "q.json", "--json")
    assert refuted.status == 1 and not (tmp_path / "q.json").exists()
    assert legal(rl.load_rules(path).schema("s"), set(map(tuple, refuted.json["counterexample"])))


def test_a_program_has_types_that_it_does_not_name():
    claim = "(x, (), x) -> p(x) or exists y: (x, a|^a|!a|^!a, y)"
    assert rl.implies(rl.parse_rules("a(x, _) -> p(x)."), claim).verdict == "no"


def test_simplify_keeps_the_only_rule_that_names_a_type():
    assert rl.simplify(schema("labels a. (x, a, y), vip(x) -> (x, a, y).")).rules
    assert not rl.simplify(schema("types vip. labels a. (x, a, y), vip(x) -> (x, a, y).")).rules


def test_a_proof_on_standard_output_is_all_that_stands_there(relsim):
    assert rl.recheck(relsim("verify", "example:wsu", "--proof", "-").json)


def test_a_variable_built_by_hand_cannot_be_one_of_the_laws():
    ends = p.Var("end.0"), p.Var("end.1")
    turned = implication([p.Atom("a", ends)], p.Atom("a", ends[::-1]))
    with pytest.raises(rl.InputError, match="end.0"):
        rl.verify(rl.Mapping("m", schema("labels a."), schema("labels a."), (copy_rule("a"), turned)))
