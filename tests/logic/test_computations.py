"""How calls and aggregations are lowered, and that no reader of plain rules passes over them."""

import pytest

import relsim_logic as rl
from relsim_logic.export.literals import require_exportable, require_known
from relsim_logic.language import patterns as p
from relsim_logic.language.arithmetic import OPERATORS
from relsim_logic.language.functions import Fold
from relsim_logic.language.rules import Schema, implication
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
