"""Rules that are put together in Python are evaluated in full, or refused by name."""

from dataclasses import dataclass

import pytest

import relsim_logic as rl
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, X, Y

A, B = p.Atom("a", (X, Y)), p.Atom("b", (X, Y))
GRAPH = rl.Graph.from_edges([("1", "a", "2"), ("10", "a", "9"), ("3", "a", "4"), ("3", "b", "4")])
PLAIN = rl.Schema("s", ("a", "b"))


@dataclass(frozen=True)
class Stranger:
    terms: tuple = (X, Y)


def schema_of(rule):
    return rl.Schema("s", ("a", "b"), rules=(rule,))


def mapping_of(rule):
    return rl.Mapping("m", PLAIN, PLAIN, (rule,))


READERS = {
    "check": lambda rule: rl.check(schema_of(rule), GRAPH),
    "repair": lambda rule: rl.repair(schema_of(rule), GRAPH),
    "apply": lambda rule: rl.apply(mapping_of(rule), GRAPH),
    "run": lambda rule: rl.run(rl.Program((rule,)), GRAPH),
    "why": lambda rule: rl.why(rl.Program((rule,)), "b(1, 2)", GRAPH),
    "analyse a schema": lambda rule: rl.analyse(rl.RuleFile({"s": schema_of(rule)})),
    "analyse a mapping": lambda rule: rl.analyse(rl.RuleFile({"s": PLAIN}, {"m": mapping_of(rule)})),
    "analyse a program": lambda rule: rl.analyse(rl.RuleFile(program=rl.Program((rule,)))),
}
UNKNOWN = [
    Stranger(),
    p.Comparison("~", (X, Y)),
    p.Comparison("<", (X,)),
    p.Not(p.Not(A)),
    p.Not(p.equal(X, Y)),
    p.Atom("a", (X, "y")),
    p.Atom("a", (X, p.Aggregate("mean", (Y,)))),
    p.PathAtom(p.Pattern(), (X, Y)),
    p.PathAtom(p.Link(X, Y, (A, p.Not(B))), (X, Y)),
    p.Not(p.Atom("a", (X, p.Var("unbound")))),
]
NO_CONCLUSIONS = [p.Not(A), p.Comparison("<", (X, Y)), p.Comparison("!=", (X, Y))]


@pytest.mark.parametrize("reader", READERS)
def test_what_cannot_be_evaluated_is_refused_by_name(reader):
    rules = [rl.Rule((A, literal), (Head((B,)),), "odd-one") for literal in UNKNOWN]
    rules += [rl.Rule((A,), (Head((B, literal)),), "odd-one") for literal in UNKNOWN + NO_CONCLUSIONS]
    for rule in rules:
        with pytest.raises(rl.InputError, match="odd-one"):
            READERS[reader](rule)


@pytest.mark.parametrize(
    "heads",
    [
        (),
        (Head((A,)), Head((B,))),
        (Head((p.PathAtom(rl.parse_pattern("a|b"), (X, Y)),)),),
        (Head((p.equal(X, Y),)),),
        (Head((p.Atom("undeclared", (X, Y)),)),),
    ],
)
def test_a_mapping_writes_all_of_its_head_or_is_refused(heads):
    with pytest.raises(rl.InputError, match="odd-one"):
        READERS["apply"](rl.Rule((A,), heads, "odd-one"))


@pytest.mark.parametrize(
    ("condition", "pairs"),
    [(p.Comparison("<", (X, Y)), {("1", "2"), ("3", "4")}), (p.Not(B), {("1", "2"), ("10", "9")})],
)
def test_a_condition_in_a_body_is_evaluated(condition, pairs):
    rule = rl.Rule((A, condition), (Head((p.Atom("b", (Y, X)),)),))
    expected = {(y, "b", x) for x, y in pairs}
    assert set(READERS["apply"](rule).edges()) == expected
    assert {(row["x"], row["y"]) for row in READERS["check"](rule).violated[0].examples} == pairs
    assert set(READERS["run"](rl.Rule(rule.body, (Head((p.Atom("c", (X, Y)),)),))).rows("c")) == pairs


def test_repair_evaluates_a_comparison():
    rule = rl.Rule((A, p.Comparison("<", (X, Y))), (Head((B,)),))
    assert set(READERS["repair"](rule).graph.edges()) == {*GRAPH.edges(), ("1", "b", "2")}
