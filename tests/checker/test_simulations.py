"""Simulations that are forged for false claims. Each would pass if the checker overlooked its one flaw."""

from dataclasses import replace

import pytest

import relsim_logic as rl
from relsim_logic.base.limits import Budget
from relsim_logic.checker.proof import Arrival, Derivation, Proof, Rejected, Simulation, Step
from relsim_logic.checker.replay import replay
from relsim_logic.language.syntax import parse_statement
from relsim_logic.logic import claims
from relsim_logic.logic.automata import FINAL, START
from relsim_logic.logic.core import Atom, Variable, X, Y, implication, variables
from relsim_logic.logic.simulation import Containment, Game, reached
from relsim_logic.prover.laws import Laws
from relsim_logic.prover.simulations import by_own_law, simulate
from relsim_logic.prover.tableau import Tableau

RULES = "schema s { types p, q. labels a, b. }"
U, V = Variable("u"), Variable("v")


def question(claim, verdict="no"):
    schema = rl.parse_rules(RULES).schema()
    assert rl.implies(schema, claim).verdict == verdict
    return claims.of_implication(schema, parse_statement(claim, schema=schema))


def search(theory, containment):
    """What the prover finds if it heeds none of the checker's guards."""
    laws = Laws(theory)
    return simulate(
        theory, containment, lambda goal, own: Tableau(laws, goal, 1, Budget(), lambda _: True, lambda _: own).run()
    )


def refusal(asked, *lemmas, derivation=None):
    (claim,) = asked.claims
    with pytest.raises(Rejected) as fault:
        replay(asked, Proof(list(lemmas), {claim.title: derivation or by_own_law(claim.goal)}))
    return str(fault.value)


def plainly(asked):
    return Containment(asked.claims[0].goal, (X, Y), ((X, Y),))


@pytest.mark.parametrize(
    ("claim", "head_ends"),
    [
        ("(x, a, u), (u, a, y) -> (x, a?, u), (u, a/a, y)", (X, Y)),
        ("(x, a/b, y) -> (x, b, y)", (U, Y)),
        ("(x, a/b, y) -> (x, a, y)", (X, U)),
        ("(x, a, y) -> (y, a, x)", (Y, X)),
    ],
)
def test_a_head_shares_only_its_ends(claim, head_ends):
    asked = question(claim)
    forged = search(asked.theory, Containment(asked.claims[0].goal, (X, Y), (head_ends,)))
    assert "shares more than its ends" in refusal(asked, forged)


def test_each_head_has_ends():
    asked = question("(x, a, y) -> (x, b, y)")
    assert "two ends for each head" in refusal(asked, Simulation(replace(plainly(asked), head_ends=()), {}, []))


def test_every_move_needs_a_proof():
    asked = question("(x, a, y) -> (x, b, y)")
    assert "one proof for each move" in refusal(asked, Simulation(plainly(asked), {}, []))


def test_the_first_position_is_given():
    asked = question("(x, a, y) -> (x, b, y)")
    assert "one proof for each move" in refusal(asked, Simulation(plainly(asked), {START: []}, []))


def test_the_last_position_is_given():
    asked = question("(x, a, y) -> (x, b, y)")
    forged = Simulation(plainly(asked), {FINAL: [()]}, [Derivation(arrival=Arrival(0, {}))])
    assert "ends without the goal" in refusal(asked, forged)


def test_a_state_without_positions_must_be_out_of_reach():
    asked = question("(x, a/a, y) -> (x, b, y)")
    assert "ends without the goal" in refusal(asked, Simulation(plainly(asked), {}, [Derivation()]))


def test_every_proof_is_replayed():
    asked = question("(x, a/a, y) -> (x, b, y)")
    forged = Simulation(plainly(asked), {2: [()]}, [Derivation(arrival=Arrival(0, {})), Derivation()])
    assert "ends without the goal" in refusal(asked, forged)


def test_a_simulation_cannot_cite_itself():
    asked = question("(x, a, y) -> (x, b, y)")
    containment = plainly(asked)
    steps = [Step(containment.rule, {X: 0, Y: 1})]
    enter, leave, walk = Game(asked.theory, containment).laws
    steps += [Step(enter, {X: 0}), Step(walk, {X: 0, Y: 1}), Step(leave, {X: 1})]
    forged = Simulation(containment, {}, [Derivation(steps, arrival=Arrival(0, {}))])
    assert "does not follow" in refusal(asked, forged)


def test_the_laws_of_one_automaton_do_not_serve_another():
    asked, true = question("(x, a, y) -> (x, b, y)"), question("(x, a, y) -> (x, a, y)", "yes")
    honest = search(true.theory, plainly(true))
    assert "does not follow" in refusal(asked, honest, replace(honest, containment=plainly(asked)))


def test_no_rule_about_states_comes_out():
    """Within its own simulation, any x is where the automaton starts. As a law, that would hold of every node."""
    asked = question("(x, a/b, y) -> (x, b, y)")
    edge = asked.claims[0].goal.body[0]
    leak = implication([Atom(edge.predicate, (X, Y))], Atom(reached(START), (X,)))
    forged = search(asked.theory, Containment(leak, (X, Y), ((X, U),)))
    assert "a relation that the rules do not have" in refusal(asked, forged)


def test_the_end_of_a_move_is_not_the_proofs_to_choose():
    asked = question("p(x), q(y) -> x = y")
    containment = replace(plainly(asked), ends=(X, U), head_ends=((X, U),))
    game = Game(asked.theory, containment)
    (goal,) = game.goals({})
    assert set(variables(goal.conclusions())) <= set(variables(goal.body))


@pytest.mark.parametrize(
    "claim",
    [
        '(x, a, y) -> (x, a+, y), y = "k"',
        '(x, a, y) -> (x, a|b, y), x = "k"',
        "(x, a+, y) -> (x, a{1,3}, y)",
        "(x, a/b/a, y) -> (x, a+|b+, y)",
        "(x, a/b, y) -> (x, a+|b, y)",
        "(x, a, y) -> (x, ^(a+), y)",
        "(x, a, y) -> (x, ^(a|b), y)",
        "(x, a, y) -> (x, :p/a+, y)",
        "(x, a, y) -> (x, a+/:p, y)",
        "(x, a, y) -> (x, [b]/a+, y)",
        "(x, a/b, y) -> (x, a+, y)",
        "(x, a, y) -> (x, a+, y), (y, a+, y)",
        "(x, a, y) -> (x, a+, y), (x, b, y)",
        "(x, a/a, y) -> exists u: (x, a+, u), (u, a+, y), (u, b, x)",
        '(x, a, y) -> (x, a+, y), x = "j", x = "k"',
    ],
)
def test_the_automata_of_a_false_claim_have_no_simulation(claim):
    asked = question(claim)
    assert isinstance(search(asked.theory, plainly(asked)), frozenset)


@pytest.mark.parametrize("damage", [{"ends": []}, {"ends": [["?x"]]}, {"positions": [[[]]]}, {"contained": {}}])
def test_a_damaged_simulation_is_refused(damage):
    proof = rl.implies(rl.parse_rules(RULES), "(x, a{8,}, y) -> (x, (a{3}|a{5})*, y)").proof
    assert "contained" in proof["lemmas"][-1] and rl.recheck(proof)
    proof["lemmas"][-1] |= damage
    assert "malformed" in rl.recheck(proof).reason
