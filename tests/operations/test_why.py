import json
from dataclasses import replace

import pytest

import relsim_logic as rl
from relsim_logic.language import patterns as p
from relsim_logic.language.functions import Fold
from relsim_logic.language.rules import Head, Rule
from tests.conftest import EFFORT
from tests.random_programs import random_program
from tests.spelled_programs import clingos_rows, parsed

PARTS = """
has("bike", "wheel", 2). has("wheel", "spoke", 32). has("wheel", "rim", 1).
has(x, y, n) -> needs(x, y, n).
needs(x, y, n), has(y, z, m) -> needs(x, z, n * m).
has(_, x, _), not has(x, _, _) -> basic(x).
has(x, _, n) -> pieces(x, sum(n)).
basic(x) -> exists s: supplier(x, s).
has(x, _, n), n > 1 -> sold(x, "boxed").
"""


def explained(text, fact, data=None):
    return rl.why(rl.parse_rules(text), fact, data)


def underived(text, fact, data=None):
    with pytest.raises(rl.ViolationError, match="does not follow") as raised:
        explained(text, fact, data)
    return raised.value.to_dict()


def test_a_computation_is_shown_with_its_values():
    found = explained(PARTS, "needs(bike, spoke, 64)")
    premises = 'needs("bike", "wheel", "2")', 'has("wheel", "spoke", "32")', '"64" = 2 * 32'
    assert found.steps[found.fact].premises == premises


def test_an_aggregate_rests_on_facts_that_have_derivations_of_their_own():
    text = "e(1, 2). e(2, 3). e(3, 4). e(x, y) -> p(x, y). p(x, y), e(y, z) -> p(x, z). p(x, y) -> d(x, count(y))."
    found = explained(text, "d(1, 3)")
    assert found.steps[found.fact].premises == ('p("1", "2")', 'p("1", "3")', 'p("1", "4")')
    assert found.steps['p("1", "4")'].premises == ('p("1", "3")', 'e("3", "4")')


def test_a_large_group_shows_its_greatest_and_counts_the_rest():
    found = explained("n(x) -> top(max(x)).", "top(99)", {"n": [(n,) for n in range(100)]})
    first, *_, last = premises = found.steps[found.fact].premises
    assert (first, last, len(premises)) == ('n("99")', "and 90 more matches", 11)


@pytest.mark.parametrize(("fold", "value"), [("min", "3"), ("max", "12")])
def test_a_small_group_starts_with_the_match_that_decides(fold, value):
    found = explained(f"n(x) -> best({fold}(x)).", f"best({value})", {"n": [(10,), (12,), (3,), (4,)]})
    premises = found.steps[found.fact].premises
    assert (premises[0], len(premises)) == (f'n("{value}")', 4)


def test_an_aggregate_in_a_body_is_a_step():
    x, y, n = map(p.Var, "xyn")
    counting = p.Aggregation(Fold("count", lambda rows: str(len(rows))), (x,), (p.Atom("e", (x, y)),), (y,), n)
    rule = Rule((p.Atom("v", (x,)), counting), (Head((p.Atom("degree", (x, n)),)),))
    given = rl.parse_rules("v(1). e(1, 2). e(1, 3). e(2, 3).").program
    program = replace(given, rules=(*given.rules, rule))
    found = rl.why(program, "degree(1, 2)")
    assert found.steps['"2" = count(y : e("1", y))'].premises == ('e("1", "2")', 'e("1", "3")')
    with pytest.raises(rl.ViolationError, match='fails, since it gives "2"'):
        rl.why(program, "degree(1, 3)")


@pytest.mark.parametrize(
    ("fact", "holds", "fails", "remark"),
    [
        ("needs(bike, rim, 32)", ['needs("bike", "wheel", "2")', 'has("wheel", "rim", "1")'], '"32" = 2 * 1', '"2"'),
        ("needs(rim, bike, 2)", [], 'needs("rim", y, n)', "fails"),
        ("basic(wheel)", ['has("bike", "wheel", "2")'], 'not has("wheel", _, _)', 'since has("wheel", "rim", "1")'),
        ("pieces(wheel, 32)", [], 'pieces("wheel", "33")', "is what the rule gives"),
        ("pieces(rim, 1)", [], 'has("rim", _, n)', "fails"),
        ("supplier(rim, bike)", ['basic("rim")'], 'supplier("rim", s)', "invents for s"),
        ("sold(bike, wheel)", [], 'sold(x, "boxed")', "does not fit"),
    ],
)
def test_how_far_the_last_rule_got(fact, holds, fails, remark):
    report = underived(PARTS, fact)
    last = report["rules"][-1]
    assert (last["holds"], last["fails"], report["absent"]) == (holds, fails, []) and remark in last["remark"]


def test_every_rule_for_the_relation_is_tried():
    assert [one["fails"] for one in underived(PARTS, "needs(rim, bike, 2)")["rules"]] == [
        'has("rim", "bike", "2")',
        'needs("rim", y, n)',
    ]


def test_a_fault_that_the_body_rules_out_does_not_stop_the_report():
    (attempt,) = underived("n(0). n(x), y = 6 / x, x != 0 -> m(x, y).", "m(0, 0)")["rules"]
    assert attempt["fails"] == '"0" != "0"'


def test_a_value_that_is_not_in_the_data(relsim, write):
    path = write("p.rules", PARTS)
    outcome = relsim("why", path, "basic(bell)")
    assert outcome.status == 1 and "does not follow" in outcome.err and '"bell" is not in the data' in outcome.out
    assert json.loads(relsim("why", path, "basic(bell)", "--json").out)["absent"] == ['"bell"']


def test_names_are_taken_and_shown(relsim, write):
    write("g/edges.csv", "source,label,target\nn1,e,n2\nn2,e,n3\nn3,e,n4\n")
    write("g/nodes.csv", "id,type,name\nn1,t,Ada Byron\nn2,t,Bob\nn3,t,Twin\nn4,t,Twin\n")
    path = write("p.rules", "e(x, y) -> path(x, y).")
    assert relsim("why", path, "g", 'path("Ada Byron", Bob)').out.splitlines() == [
        'path("n1", "n2")   by e(x, y) -> path(x, y).   # n1: Ada Byron, n2: Bob',
        '  e("n1", "n2")   given   # n1: Ada Byron, n2: Bob',
    ]
    assert relsim("why", path, "g", "path(n1, n2)", "--json").json["names"] == {"n1": "Ada Byron", "n2": "Bob"}
    twice = relsim("why", path, "g", "path(Bob, Twin)")
    assert twice.status == 2 and "n3, n4" in twice.err
    assert "did you mean 'Ada Byron'" in relsim("why", path, "g", 'path("Ada Biron", Bob)').out


def test_another_engines_rule_is_shown_with_its_place():
    text = ".decl n, total(x: number)\nn(1). n(2).\ntotal(s) :- s = sum x : { n(x) }."
    found = rl.why(rl.parse_rules(text, "p.dl"), "total(03)")
    assert found.steps[found.fact].rule.endswith("(p.dl:3)") and len(str(found).splitlines()) == 4


def test_a_rule_that_the_fact_does_not_need_is_not_run():
    assert len(explained("n(0). n(x) -> m(x). n(x) -> bad(1 / x).", "m(0)").steps) == 2


def test_an_invented_value_may_be_named_as_either_run_numbers_it():
    rules = rl.parse_rules("p(1). p(x) -> exists z: a(z). a(_) -> exists z: c(z). p(x) -> exists z: b(z).")
    for model in (rl.run(rules), rl.run(rules, show=["b"])):
        ((value,),) = model.rows("b")
        assert rl.why(rules, f'b("{value}")').fact == f'b("{value}")'


def test_why_agrees_with_clingo_on_random_programs():
    held = failed = 0
    for seed in range(8 * EFFORT):
        program = random_program(seed)
        rules, rows = parsed(program, "ours"), clingos_rows(program)
        for name in ("r1", "q0"):
            for row in {*sorted(rows[name])[:1], ("1",) * program.arities[name]}:
                fact = f"{name}({', '.join(map(json.dumps, row))})"
                if row in rows[name]:
                    shown = [text for text in rl.why(rules, fact).steps if not text.startswith("total")]
                    true = {f"{other}({', '.join(map(json.dumps, one))})" for other in rows for one in rows[other]}
                    assert fact in shown and true.issuperset(shown)
                    held += 1
                else:
                    with pytest.raises(rl.ViolationError, match="fails|does not fit"):
                        rl.why(rules, fact)
                    failed += 1
    assert held > 5 and failed > 5


def test_a_plain_rule_of_souffle_is_given_as_one_that_can_be_read_again():
    found = rl.why(rl.parse_rules(".decl n, o(x: number) n(2). o(x) :- n(x), x > 1.", "p.dl"), "o(2)")
    assert found.to_dict()["steps"][0]["rule"] == "n(x), x > 1 -> o(x)."


def test_a_relation_of_a_component_is_asked_for_by_its_dotted_name():
    program = rl.parse_rules(".comp C { .decl r(x: number) r(1). } .init c = C", "p.dl")
    assert rl.why(program, "c.r(1)") == rl.why(program, '"c.r"(1)')
    with pytest.raises(rl.ViolationError):
        rl.why(program, "c.r(2)")
