"""The automata of a containment walk exactly where its body and its heads hold."""

import random
from collections import defaultdict

import pytest

import relsim_logic as rl
from relsim_logic.logic import claims
from relsim_logic.logic.automata import FINAL, START, Automaton, Link, Move
from relsim_logic.logic.core import Atom, Constant, Head, Rule, Variable, X, Y, scratch, stored
from relsim_logic.logic.simulation import VALUE, Containment, Game, goal_of, reached
from tests.logic.test_pinned_laws import text_of
from tests.logic.test_table_laws import Model, value

U, V = Variable("u"), Variable("v")
NODES = "1234"
FORWARD = """
    a(x, y) -> a(x, y). b(x, y) -> b(x, y). a(x, z), b(z, y) -> c(x, y). b(x, _) -> c(x, "1"). t(x) -> c(x, x).
    a(x, y) -> d(x, y). b(x, _) -> exists n: d(x, n).
"""
CONJUNCTIONS = [
    "(x, a/b/a, y)", "(x, a+, y)", "(y, a+, x)", "(x, a+/b+, y)", "(x, a+|b, y)", "(x, (a/b)+, y)", "(x, ^(a/b|b), y)",
    "(x, a?/b, y)", "(x, :t/a/[b]/b/:t, y)", "(x, c, y)", "(y, c, x)", "(x, d, y)", "(x, a, y), (x, b, y)",
    "(x, a+, y), (x, b, y)", "(x, a|b, y), t(z)", "(x, a|b, x), t(y)", "t(x), t(y)", "(x, a|b, z), t(y)",
    "(x, a, u), (x, b, v), (u, a, y), (v, b, y)", "(x, a, u), (u, b, y), (x, b, y)", "(x, a, y), (y, b, z), t(z)",
    "(x, a, u), (u, a, v), (v, b, x), (v, b, y)", "(x, a, u), (x, b, v), (v, a, w), (w, a, u), (u, b, y)",
    '(x, a, "1"), ("1", b, y)', '(x, link(u, v: (u, a|b, v), u = "1")|b, y)', "(x, [a|b]|b, y)",
    '(x, link(u, v: (u, a|b, v), v = "1")|b, y)', "(x, link(u, v: (u, a|b, v), u = v)|b, y)",
    "(x, a/a, z), (z, b, w), (w, a, y), (x, b, u), (u, b, w)", "(x, a, y), (x, b, u), t(u)",
]  # fmt: skip


def question(constraint):
    schemas = f"schema s {{ types t. labels a, b. }} schema u {{ types t. labels a, b, c, d. {constraint} }}"
    asked = claims.of_target(rl.parse_rules(f"{schemas} mapping m: s -> u {{ {FORWARD} }}").mapping())
    return asked.theory, asked.claims[0].goal


def models(theory):
    for seed in range(10):
        rng = random.Random(seed)
        edges = {("edge", rng.choice("ab"), *rng.choices(NODES, k=2), "") for _ in range(3 + seed // 2)}
        model = Model(theory, edges | {("type", "t", node) for node in rng.sample(NODES, 2)}, [], [])
        model.rows[VALUE] = {(one,) for one in model.values | set(NODES)}
        yield model


def joined(model, link):
    ends = [Atom(VALUE, (end,)) for end in (link.here, link.there)]
    return {(value(link.here, one), value(link.there, one)) for one in model.matches([*link.atoms, *ends], {})}


def runs(model, moves, first, last):
    steps = defaultdict(list)
    for before, link, after in moves:
        for here, there in joined(model, link):
            steps[before, here].append((after, there))
    found = set()
    for (start,) in model.rows[VALUE]:
        seen, waiting = set(), [(first, start)]
        while waiting:
            new = set(steps[waiting.pop()]) - seen
            seen |= new
            waiting += new
        found |= {(start, end) for state, end in seen if state == last}
    return found


@pytest.mark.parametrize("conjunction", CONJUNCTIONS, ids=range(len(CONJUNCTIONS)))
def test_a_run_joins_the_values_that_the_conjunction_does(conjunction):
    theory, goal = question(f"{conjunction} -> false.")
    automaton, path, matches = Automaton(theory), Link(goal.body, X, Y), 0
    automaton.add(START, path, FINAL)
    for model in models(theory):
        assert runs(model, automaton.moves, START, FINAL) == joined(model, path)
        for before, link, after in automaton.shortcuts:
            assert joined(model, link) == runs(model, automaton.moves, before, after)
        matches += len(joined(model, path))
    assert matches


@pytest.mark.parametrize(
    ("conjunction", "links", "shortcuts"),
    [
        ("(x, c+, y)", ["", "", "", "a", "b", "b", "t"], 1),
        ("(y, a|d, x)", ["a", "d"], 0),
        ("(x, :t/d/d/:t, y)", ["t", "d", "d", "t"], 0),
        ("(x, d, y), (x, d, u), t(u)", ["dt", "d"], 0),
        ("t(x), (x, d, u), (u, d, y), (x, d, y)", ["tddd"], 0),
    ],
)
def test_a_path_is_cut_into_its_steps(conjunction, links, shortcuts):
    theory, goal = question(f"{conjunction} -> false.")
    automaton = Automaton(theory)
    automaton.add(START, Link(goal.body, X, Y), FINAL)
    assert ["".join(atom.predicate.name for atom in move.link.atoms) for move in automaton.moves] == links
    assert len(automaton.shortcuts) == shortcuts


@pytest.mark.parametrize(
    ("heads", "head_ends"),
    [
        ("(x, a/b, y)", [(X, Y)]),
        ("(x, a+, y) or (x, b, y)", [(X, Y), (X, Y)]),
        ("exists u: (u, b/a, y)", [(U, Y)]),
        ("exists v: (x, b/a, v)", [(X, V)]),
        ("exists u, v: (u, b/b, v), t(v)", [(U, V)]),
        ("x = y, t(x), b(y, x)", [(X, Y)]),
        ('x = "1", y = "2"', [(X, Y)]),
        ('x = "1", x = "2" or b(x, y)', [(X, Y), (X, Y)]),
    ],
)
def test_the_laws_of_a_game_reach_the_end_exactly_where_a_head_holds(heads, head_ends):
    theory, goal = question(f"a(x, y) -> {heads}.")
    game, outcomes = Game(theory, Containment(goal, (X, Y), tuple(head_ends))), set()
    for model in models(theory):
        for start in NODES:
            for law in game.laws:
                model.rows[law.head.atoms[0].predicate] = set()
            model.rows[reached(START)] = {(start,)}
            model.derive(game.laws)
            assert all(map(model.obeys, game.shortcuts))
            holding = {end for end in NODES if any(model.holds(head, {X: start, Y: end}) for head in goal.heads)}
            assert {end for end in NODES if (end,) in model.rows[reached(FINAL)]} == holding
            outcomes.add(bool(holding))
    assert outcomes == {True, False}


def test_each_position_before_a_move_must_lead_to_one_after_it():
    theory, goal = question("d(x, u), d(u, y) -> d(x, y).")
    game, (p, q) = Game(theory, Containment(goal, (X, Y), ((X, Y),))), (stored(name, 1) for name in "pq")
    assert list(map(text_of, game.goals({2: [(p, q), (q,)]}))) == [
        "any value(?x), any value(?u), t/d(?x ?u), state 0(?x) -> s:p(?u), s:q(?u) or s:q(?u)",
        "any value(?u), any value(?y), t/d(?u ?y), s:p(?u), s:q(?u) -> state 1(?y)",
        "any value(?u), any value(?y), t/d(?u ?y), s:q(?u) -> state 1(?y)",
    ]


def test_each_variable_of_a_move_is_a_value():
    move = Move(START, Link((Atom(stored("a", 2), (X, Y)),), U, V), FINAL)
    assert goal_of(move, (), {}).body[:-1] == tuple(Atom(VALUE, (one,)) for one in (U, V, X, Y))


def test_each_head_and_each_atom_is_looked_at():
    edge, state = Atom(stored("a", 2), (X, Y)), Atom(scratch("state 0", 1), (X,))
    ends = (X, Y), (X, Y)
    for body, head in (((edge, state), (edge,)), ((edge,), (edge, state))):
        assert not Containment(Rule(body, (Head((edge,)), Head(head))), (X, Y), ends).is_about_data()
    inner = Atom(stored("a", 2), (Constant("1"), U))
    assert not Containment(Rule((edge, inner), (Head((edge,)), Head((inner,)))), (X, Y), ends).shares_only_ends()
