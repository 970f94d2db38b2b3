"""How calls and aggregations are lowered, and that no reader of plain rules passes over them."""

import pytest

import relsim_logic as rl
from relsim_logic.export.literals import require_exportable, require_known
from relsim_logic.language import patterns as p
from relsim_logic.language.arithmetic import OPERATORS
from relsim_logic.language.functions import Fold
from relsim_logic.language.rules import Head, Rule, Schema, implication
from relsim_logic.logic import core
from relsim_logic.logic.lowering import Lowering, plain

PLUS, SIZE = OPERATORS["+"], Fold("size", lambda rows: str(len(rows)))
X, Y, Z, C = map(p.Var, "xyzc")


def lowered(rule):
    return Lowering(core.Side.SOURCE, (), ()).rule(rule)


def test_a_call_becomes_a_literal_that_takes_the_name_which_is_equal_to_it():
    (rule,) = rl.parse_rules("n(z), z = x, y = x + 1 -> m(y).").program.rules
    found = lowered(rule)
    assert found.body == (
        core.Atom(core.stored("n", 1), (core.X,)),
        core.Computed(PLUS, (core.X, core.Constant("1")), (core.Y,)),
    )
    assert found.origin is rule
    assert list(core.readings(found.body)) == [0]
    assert (core.without_computations(found.body), core.computations(found.body)) == ([found.body[0]], [found.body[1]])


def test_an_aggregation_shares_only_its_keys():
    inner = (p.Atom("e", (X, Y)), p.equal(Y, Z), p.equal(X, p.Const("2")))
    body = [p.Atom("n", (Z,)), p.equal(X, p.Const("1")), p.Aggregation(SIZE, (X,), inner, (Y,), C)]
    outside, aggregation = lowered(implication(body, p.Atom("m", (C,)))).body
    (own,), one = aggregation.over, core.Constant("1")
    assert own not in outside.terms
    assert aggregation.body == (core.Atom(core.stored("e", 2), (one, own)), core.equal(one, core.Constant("2")))
    assert (aggregation.arguments, aggregation.results) == ((one,), (core.Variable("c"),))
    assert aggregation.terms == (one, core.Variable("c"))


@pytest.mark.parametrize(
    "literal",
    [
        p.Computed(PLUS, (X, X), (Y,)),
        p.Aggregation(SIZE, (X,), (p.Atom("a", (X, Z)),), (Z,), Y),
        p.Not(p.Atom("a", (X, p.Call(PLUS, (X, X))))),
    ],
)
def test_whatever_takes_constraints_refuses_a_computation(literal):
    rule = implication([p.Atom("a", (X, Y)), literal], p.Atom("a", (Y, X)))
    with pytest.raises(rl.InputError, match="arithmetic and functions are for programs"):
        plain(lowered(rule))
    schema = Schema("s", ("a",), rules=(rule,))
    graph = rl.Graph.from_edges([("1", "a", "2")])
    for refusing in (require_known, require_exportable, rl.simplify, lambda one: rl.check(one, graph)):
        with pytest.raises(rl.InputError, match="have no arithmetic"):
            refusing(schema)


def added(left, right):
    return p.Call(PLUS, (left, right))


def spelled_out(rule):
    """The terms of the rule's atoms, with each computed value put back as a tuple of its arguments."""
    values = {}

    def value(term):
        return values.get(term, term.value if isinstance(term, core.Constant) else term.name)

    for computed in core.computations(rule.body):  # in order, since each needs only those before it
        (result,) = computed.results
        values[result] = tuple(map(value, computed.arguments))
    literals = [*core.without_computations(rule.body), *rule.conclusions()]
    return [tuple(map(value, literal.terms)) for literal in literals]


def test_every_call_of_every_literal_is_taken_out():
    body = (p.Atom("a", (X, Y)), p.Not(p.Atom("b", (X, added(X, Y)))), p.Atom("c", (added(Y, added(Y, X)),)))
    heads = (Head((p.Atom("d", (X,)), p.Atom("e", (added(X, X),)))), Head((p.Atom("f", (X, added(Y, Y))),)))
    assert spelled_out(lowered(Rule(body, heads))) == [
        ("x", "y"),
        ("x", ("x", "y")),
        (("y", ("y", "x")),),
        ("x",),
        (("x", "x"),),
        ("x", ("y", "y")),
    ]


def test_the_arguments_of_a_computed_literal_may_be_calls():
    body = [p.Atom("a", (X, Y)), p.Computed(PLUS, (added(X, Y), X), (Z,))]
    assert spelled_out(lowered(implication(body, p.Atom("m", (Z,))))) == [("x", "y"), ((("x", "y"), "x"),)]


def test_all_of_an_aggregation_is_kept_and_renamed():
    inner = (p.Atom("e", (X, Y)), p.Atom("f", (Y, Z)), p.Not(p.Atom("g", (added(Y, Z),))))
    body = [p.Atom("n", (X, Y, Z)), p.Aggregation(SIZE, (X,), inner, (Y, added(Z, Z)), C)]
    outside, aggregation = lowered(implication(body, p.Atom("m", (C,)))).body
    assert set(core.variables(aggregation.body)) & set(outside.terms) == {core.X}
    rows = core.implication(aggregation.body, core.Atom(core.stored("rows", 2), aggregation.over))
    y, z = "y.1", "z.1"
    assert spelled_out(rows) == [("x", y), (y, z), ((y, z),), (y, (z, z))]


def test_a_variable_that_is_only_folded_is_the_aggregations_own_too():
    body = [p.Atom("n", (X, Y)), p.Aggregation(SIZE, (X,), (p.Atom("e", (X,)),), (Y,), C)]
    _, aggregation = lowered(implication(body, p.Atom("m", (C,)))).body
    assert core.Y not in aggregation.over


def test_a_sum_ranges_over_computed_values_too_but_a_dialects_fold_only_over_its_own():
    body = [p.Atom("a", (X, Y)), p.Computed(PLUS, (X, Y), (Z,))]

    def over(aggregate):
        (found,) = lowered(implication(body, p.Atom("m", (aggregate,)))).aggregates
        return {term.name for term in found.over}

    assert over(p.Aggregate("sum", (X,))) == {"x", "y", "z"}
    assert over(p.Aggregate("sum", (X,), fold=SIZE)) == {"x"}
