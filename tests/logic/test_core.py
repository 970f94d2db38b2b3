"""The small parts of the core form, on inputs in which every position matters."""

import pickle
import random
from itertools import product

import pytest

import relsim_logic as rl
from relsim_logic.language.patterns import Var
from relsim_logic.logic import core, ids
from relsim_logic.logic.core import Atom, Comparison, Constant, Head, Invention, Kind, Predicate, Rule, Side, Variable
from relsim_logic.logic.equalities import solution, solved_head, unify
from relsim_logic.logic.lowering import Lowering, lowering_of, plain, term_of

A, F = core.stored("a", 2), Predicate(Side.TARGET, Kind.FUNCTION, "f", 2)
U, V, W, X, Y, Z = map(Variable, "uvwxyz")


def test_predicates_that_differ_in_any_part_are_apart_and_have_an_order():
    parts = list(product(Side, Kind, "ab", (1, 2), (None, rl.parse_pattern("a+"))))
    predicates = [Predicate(*one) for one in parts]
    assert len(set(predicates)) == len({one.order for one in predicates}) == len(parts)
    assert predicates == [Predicate(*one) for one in parts] == pickle.loads(pickle.dumps(predicates))  # noqa: S301


def test_every_part_of_a_rule_is_searched_for_its_terms():
    known = [Constant(str(number)) for number in range(6)]
    body = Atom(A, (X, known[0])), Atom(A, (Y, known[1])), Atom(A, (Z, W))
    first = Head((Atom(A, (X, known[2])),))
    inventions = Invention(U, F, (known[5],)), Invention(V, F, (Z,))
    second = Head((Atom(A, (U, known[3])), Atom(A, (V, X))), (core.equal(Y, known[4]),), inventions)
    rule = Rule(body, (first, second))
    assert core.constants([Rule((), ()), rule]) == known
    assert second.free_variables() == rule.frontier() == [X, Y, Z]
    assert rule.conclusions() == [*first.atoms, *second.atoms]


def test_equalities_are_solved_without_gaining_or_losing_an_assignment():
    unknowns, values = [X, Y, Variable("0", core.Role.INNER)], [Constant("j"), Constant("k")]
    rows = [dict(zip(unknowns, row, strict=True)) for row in product(values, repeat=3)]

    def satisfying(pairs):
        return [row for row in rows if all(row.get(one, one) == row.get(other, other) for one, other in pairs)]

    for seed in range(150):
        rng = random.Random(seed)
        pairs = [rng.choices(unknowns + values, k=2) for _ in range(rng.randint(1, 3))]
        equalities, free = [core.equal(*pair) for pair in pairs], rng.sample(unknowns, rng.randrange(4))
        binding, unsettled = unify(equalities, free)
        assert set(binding) <= set(free) and set(binding).isdisjoint(binding.values())
        assert satisfying([*binding.items(), *(one.terms for one in unsettled)]) == satisfying(pairs)
        assert not any(term in free for one in unsettled for term in one.terms if term not in binding)
        assert (solution(equalities) is None) == (not satisfying(pairs))


def test_an_equality_cannot_choose_the_value_of_a_function():
    head = Head((Atom(A, (X, U)),), (core.equal(U, Y),), (Invention(U, F, (X,)),))
    assert solved_head(head, {}) == head


def lowered(text):
    return Lowering(Side.SOURCE, ("a",), ()).rule(rl.parse_rules(text).program.rules[0])


@pytest.mark.parametrize("literal", ["x < y", "x != y", "not a(y, x)", "not (y, a+, x)"])
def test_the_reasoner_passes_over_no_literal(literal):
    with pytest.raises(rl.InputError, match="cannot take the conditions or aggregates") as caught:
        plain(lowered(f"a(x, y), {literal} -> b(x, y)."))
    assert caught.value.place


def test_the_reasoner_passes_over_no_aggregate():
    with pytest.raises(rl.InputError, match="cannot take the conditions or aggregates"):
        plain(lowered("a(x, y) -> b(x, count(y))."))


def test_a_body_keeps_its_other_comparisons_when_its_equalities_are_solved():
    assert lowered("a(x, y), a(y, z), x != y, z = y -> b(x, z).").body[-1] == Comparison("!=", X, Y)


@pytest.mark.parametrize(
    ("program", "rows"),
    [
        ("q(x, count(y), max(y)) :- a(x, y).", {("1", "2", "5"), ("2", "1", "5")}),
        ("q(count(), sum(z)) :- a(x, y), z = y.", {("3", "13")}),
        ("q(count(x), sum(y), min(z)) :- a(x, y), z = y.", {("2", "13", "3")}),
        ("q(count(x), min(z)) :- a(x, y), a(x, z), z = y.", {("2", "3")}),
        ("q(count()) :- (x, a/^a, _).", {("4",)}),
        ("q(x) :- a(x, y), (y, (), y).", {("1",), ("2",)}),
        ("q(x) :- (x, a/()|b/(), _).", {("1",), ("2",), ("7",)}),
        ('r("9", "1", "1"). q(z) :- r(z, _, _), a(x, _), (z, (), z), x != z.', set()),
        ("q(x, y) :- (x, a+, y), (x, a|b, y), y > 3.", {("1", "5"), ("2", "5")}),
    ],
)
def test_a_program_is_lowered_with_its_aggregates_and_definitions(program, rows):
    model = rl.run(rl.parse_rules('a("1", "3"). a("1", "5"). a("2", "5"). b("7", "7"). ' + program))
    assert {tuple(map(str, row)) for row in model.rows("q")} == rows


def test_each_written_variable_is_found_in_the_lowered_rule():
    rule = rl.parse_rules('a(x, y), y = "k" -> b(x, y).').program.rules[0]
    found = Lowering(Side.SOURCE, ("a",), ()).values(rule)
    assert {variable.name: term for variable, term in found.items()} == {"x": X, "y": Constant("k")}


@pytest.mark.parametrize(("declared", "types"), [("types t, u.", ("t", "u")), ("", ("t", "present"))])
def test_the_types_of_the_data_count_only_where_none_are_declared(declared, types):
    schema = rl.parse_rules(f"schema s {{ {declared} labels a. t(x) -> a(x, x). }}").schema()
    assert lowering_of(schema, Side.SOURCE, ["present"]).types == types


def test_a_blank_is_apart_from_a_variable_of_its_name_and_an_aggregate_is_no_term():
    assert term_of(Var("x", anonymous=True)) != term_of(Var("x"))
    (total,) = rl.parse_rules("a(x, y) -> b(count(y)).").program.rules[0].heads[0].atoms[0].terms
    with pytest.raises(rl.InputError, match="cannot stand here"):
        term_of(total)


def test_only_an_order_is_numeric():
    assert [one for one in ("=", "!=", "<", ">=") if Comparison(one, X, Y).is_numeric] == ["<", ">="]


def test_different_terms_get_different_ids_that_all_look_invented():
    texts = ["", "a", "a,a", "a%2Ca", "a(", "a)", "(a"]
    terms = [(name, row) for name in ("f", "f(a", "f(") for size in (1, 2) for row in product(texts, repeat=size)]
    spelled = {ids.spelled(*term) for term in terms}
    assert len(spelled) == len(terms) and all(map(ids.may_be_invented, spelled))
    assert ids.spelled("f", ["a", "b,c"]) == "_:f(a,b%2Cc)" and not ids.may_be_invented("a")


def test_only_the_atoms_of_a_body_gain_matches():
    atom = Atom(A, (X, Y))
    assert core.readings([core.Negation(atom), atom, core.equal(X, Y), atom]) == {1: atom, 3: atom}
