"""Rules built by hand: an export says all of a rule, or refuses it by name."""

from dataclasses import dataclass

import pytest

import relsim_logic as rl
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Rule, X, Y
from tests.export.test_export import BASE, ENGINES

EDGE, BACK = p.Atom("a", (X, Y)), p.Atom("a", (Y, X))
LESS, DIFFERENT = p.Comparison("<", (X, Y)), p.Comparison("!=", (X, Y))


@dataclass(frozen=True)
class Novel(p.Pattern):
    terms: tuple = (X, Y)


def in_link(literal):
    return p.PathAtom(p.Link(X, Y, (EDGE, literal)), (X, Y))


UNKNOWN = [
    Novel(), p.PathAtom(Novel(), (X, Y)), in_link(Novel()), p.Comparison("~", (X, Y)), p.Comparison("=", (X, Y, X)),
    p.Not(LESS), p.Not(p.Not(BACK)), p.PathAtom(p.Label("a"), (X,)),
]  # fmt: skip
NOWHERE = [
    *UNKNOWN, p.Atom("a", (X, Y, X)), p.Atom("a", ()), in_link(LESS), in_link(p.Not(BACK)),
    p.Not(in_link(LESS)), p.PathAtom(p.Repeat(in_link(in_link(DIFFERENT)).pattern, 1, None), (X, Y)),
    p.Atom("a", (X, p.Aggregate("count", (Y,)))), p.Comparison("<", (X, p.Const("007"))),
]  # fmt: skip
NEGATIVE = [p.Not(BACK), DIFFERENT]


def in_body(literal):
    head = Head((p.Atom("b", (X, Y)),))
    return Rule((EDGE, literal), (head,), "odd")


def in_head(literal):
    return Rule((EDGE,), (Head((p.Atom("b", (X, Y)), literal)),), "odd")


def schema(*rules):
    return rl.Schema("s", ("a", "b"), rules=rules)


def mapping(*rules):
    return rl.Mapping("m", rl.Schema("s", ("a",)), schema(), rules)


REFUSED = [
    *(schema(in_body(literal)) for literal in NOWHERE),
    *(schema(in_head(literal)) for literal in [*NOWHERE, *NEGATIVE, LESS]),
    schema(in_body(p.Invented((X,)))),
    *(mapping(in_body(literal)) for literal in NOWHERE),
    *(mapping(in_head(literal)) for literal in [*NOWHERE, *NEGATIVE, LESS]),
    mapping(in_head(p.equal(X, Y))),
    mapping(in_head(p.PathAtom(p.Repeat(p.Label("b"), 1, None), (X, Y)))),
    mapping(in_head(p.Atom("b", (X, p.Var("unbound"))))),
    mapping(Rule((EDGE,), (), "odd")),
    mapping(Rule((EDGE,), (Head((EDGE,)), Head((BACK,))), "odd")),
]


@pytest.mark.parametrize("language", ["sql", "sparql", "cypher"])
def test_a_query_refuses_the_rule_by_name(language):
    for subject in REFUSED:
        with pytest.raises(rl.InputError, match="cannot export rule 'odd' of"):
            rl.export_query(subject, language, base=BASE)


def test_a_script_refuses_a_rule_of_the_mapping_or_of_its_source():
    for subject in REFUSED:
        migration = subject if isinstance(subject, rl.Mapping) else rl.Mapping("m", subject, subject, ())
        with pytest.raises(rl.InputError, match="cannot export rule 'odd' of"):
            rl.export_query(migration, "cypher", in_place=True)


def test_a_rule_without_a_name_is_known_by_its_number():
    with pytest.raises(rl.InputError, match="rule 2 of schema s: 'x < y'"):
        rl.export_query(schema(in_body(BACK), Rule((EDGE,), (Head((LESS,)),))), "sql")


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("literal", NEGATIVE)
def test_a_constraint_keeps_its_negation(engine, literal):
    assert engine(schema(in_body(literal)), {("1", "a", "1"), ("1", "a", "2")}) == {("odd", "x = 1, y = 2")}


@pytest.mark.parametrize("block", [schema, mapping])
def test_a_drawing_shows_a_literal_or_refuses_it(block):
    for literal in (LESS, *NEGATIVE):
        assert str(literal) in str(rl.draw(block(in_body(literal))))
    for literal in UNKNOWN:
        with pytest.raises(rl.InputError, match="rule 'odd' of"):
            rl.draw(block(in_body(literal)))
