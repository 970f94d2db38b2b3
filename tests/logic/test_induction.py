"""The rules of an induction hold exactly where each move keeps its statement true."""

import random
from dataclasses import replace
from itertools import product

import pytest

from relsim_logic.checker.format import rule_json
from relsim_logic.logic.core import Atom, Constant, Role, Variable, conjunction, equal, stored, variables
from relsim_logic.logic.induction import Induction
from tests.logic.test_theory import Model

M, X, Z = map(Variable, "mxz")
E, NODES = stored("e", 2), ["1", "2", "k"]


def a(*terms):
    return Atom(stored("a", 2), terms)


def b(*terms):
    return Atom(stored("b", 2), terms)


def induction(choices, free, backward=False):
    return Induction(tuple(map(conjunction, choices)), free, M, E, backward)


def is_true(choices, given, facts):
    def holds(literal, row):
        source, target = (row[term] if isinstance(term, Variable) else term.value for term in literal.terms)
        return (source, literal.predicate.name, target) in facts if isinstance(literal, Atom) else source == target

    for choice in choices:
        unknown = [one for one in variables(choice) if one not in given]
        for nodes in product(NODES, repeat=len(unknown)):
            if all(holds(literal, given | dict(zip(unknown, nodes, strict=True))) for literal in choice):
                return True
    return False


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize(
    "choices",
    [
        [[a(X, M)]],
        [[a(X, Z), b(Z, M)]],
        [[a(X, M)], [equal(X, M)]],
        [[a(X, M), equal(X, Constant("k"))], [b(M, X)]],
        [[a(X, M), equal(Constant("1"), Constant("k"))], [b(X, M)]],
    ],
    ids=range(5),
)
def test_the_rules_say_that_a_move_keeps_the_statement(choices, backward):
    statement, outcomes = induction(choices, (X, M), backward), []
    rules = [rule_json(rule) for rule in statement.along(E)]
    assert statement.is_safe()
    for seed in range(25):
        facts = set(random.Random(seed).sample(list(product(NODES, "abe", NODES)), 9))
        moves = [(t, s) if backward else (s, t) for s, label, t in facts if label == "e"]
        starts = [(x, end) for x in NODES for start, end in moves if is_true(choices, {X: x, M: start}, facts)]
        outcomes.append(all(is_true(choices, {X: x, M: end}, facts) for x, end in starts))
        model = Model(facts, None)
        assert all(map(model.obeys, rules)) == outcomes[-1], facts
    assert set(outcomes) == {True, False}


@pytest.mark.parametrize(
    "choices",
    [
        [[a(M, M)], [b(X, M)]],
        [[b(X, M)], [a(M, M)]],
        [[b(M, X)], [a(M, M), equal(X, X)]],
        [[b(M, M), a(M, X)], [a(M, M)]],
    ],
    ids=range(4),
)
def test_a_choice_that_gives_a_free_variable_no_value_is_unsafe_wherever_it_stands(choices):
    assert not induction(choices, (X, M)).is_safe()


def test_two_variables_that_are_spelled_alike_are_unsafe_wherever_they_stand():
    blank, twin = Variable("z", Role.BLANK), Variable("#z")
    choices = [[a(X, M)], [a(X, M), b(M, blank)]]
    assert induction(choices, (X, M)).is_safe()
    assert not induction([*choices, [a(X, M), b(M, twin)]], (X, M)).is_safe()
    assert not induction(choices, (X, M, twin)).is_safe()
    assert not replace(induction(choices, (X, M)), moving=twin).is_safe()
