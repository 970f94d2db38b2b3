"""Searching for a simulation: the subset construction, with a short chase for each move.

The chase brings in the constraints. A position that holds all of an earlier one is never added.
"""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

from relsim_logic.checker.proof import Arrival, Derivation, Node, Simulation, Step
from relsim_logic.logic.automata import FINAL, START, Move
from relsim_logic.logic.core import Constant, Head, Kind, PlainRule, Skolem, Term, Variable, variables
from relsim_logic.logic.simulation import VALUE, Containment, Game, Position, goal_of, positions_at
from relsim_logic.logic.theory import Theory
from relsim_logic.prover.databases import Database, Fact, in_order
from relsim_logic.prover.laws import Law
from relsim_logic.prover.state import State

Chase = Callable[[PlainRule, Sequence[Law]], Derivation | State]
# Cutting a conjunction into links takes the square of its length, and no budget can end that.
_MOST_ATOMS = 2_000


class _Trail(NamedTuple):
    """How a position was first reached: the facts of the last move, its ends among them, and what came before."""

    facts: Database
    here: Node
    there: Node
    earlier: _Trail | None


def containments(theory: Theory, goal: PlainRule) -> Iterator[Containment]:
    """The ways worth trying to read the goal as a containment. Where its heads have loose ends, there are two."""
    definitions = [*theory.source.definitions.values(), *theory.target.definitions.values()]
    conjunctions = [Head(goal.body), *goal.heads, *(case for one in definitions for case in one.cases)]
    has_paths = any(one.atom.predicate.kind is Kind.PATTERN for one in definitions)
    if not has_paths or not variables(goal.body) or any(len(one.atoms) > _MOST_ATOMS for one in conjunctions):
        return
    start, end = _ends(Head(goal.body), goal.frontier())
    forward = []
    for head in goal.heads:
        own = variables(head.literals)
        first, last = _ends(head, [one for one in (start, end) if one in own]) if own else (start, end)
        forward.append((last, first) if first == end or last == start else (first, last))
    backward = [ends if {start, end} & set(ends) else ends[::-1] for ends in forward]
    for head_ends in dict.fromkeys([tuple(forward), tuple(backward)]):
        containment = Containment(goal, (start, end), head_ends)
        if containment.shares_only_ends():
            yield containment


def _ends(path: Head, given: Sequence[Variable]) -> tuple[Variable, Variable]:
    """The given variables, and then those at which the path stops."""
    steps = [atom.terms[:2] for atom in path.atoms if len(atom.terms) > 1]
    uses = Counter(term for terms in steps for term in terms if isinstance(term, Variable))
    tips = [variable for variable, times in uses.items() if times == 1]
    first, *others = dict.fromkeys([*given, *tips, *variables(path.literals)])
    return first, others[0] if others else first


def simulate(theory: Theory, containment: Containment, chase: Chase) -> Simulation | Database:
    """A simulation, or else a walk of the body that the heads were not seen to follow. That is no refutation yet."""
    game = Game(theory, containment)
    # Only a constraint can give a repetition without its steps.
    concluded = (atom for rule in theory.constraints for atom in rule.conclusions())
    needs_shortcuts = any(atom.predicate.kind is Kind.PATTERN for atom in concluded)
    laws = list(map(Law, [*game.laws, *(game.shortcuts if needs_shortcuts else ())]))
    read = dict.fromkeys(atom.predicate for rule in game.laws for atom in (*rule.body, *rule.conclusions()))
    remembered = [predicate for predicate in read if predicate.arity == 1 and predicate is not VALUE]
    leaving = defaultdict(list)
    for move in game.moves:
        leaving[move.before].append(move)
    positions: dict[int, list[Position]] = defaultdict(list)
    derivations: dict[tuple[Move, Position], Derivation] = {}
    (start,) = positions_at(START, positions)
    waiting: deque[tuple[int, Position, _Trail | None]] = deque([(START, start, None)])
    while waiting:
        state, position, earlier = waiting.popleft()
        for move in leaving[state]:
            # Positions are only appended, so a derivation's number for its alternative stays right.
            while True:
                goal = goal_of(move, position, positions)
                ending = chase(goal, laws)
                if isinstance(ending, Derivation):
                    break
                here, there = (_node(ending, goal, term) for term in (move.link.here, move.link.there))
                trail = _Trail(ending.source_facts(), here, there, earlier)
                found = tuple(one for one in remembered if (there,) in ending.facts.get(one, ()))
                if move.after == FINAL or found in positions[move.after]:
                    return _walk(trail)
                positions[move.after].append(found)
                waiting.append((move.after, found, trail))
            derivations[move, position] = ending
    in_turn = [derivations[move, one] for move in game.moves for one in positions_at(move.before, positions)]
    return Simulation(containment, dict(positions), in_turn)


def _node(state: State, goal: PlainRule, term: Term) -> Node:
    """What a term of the goal's body has become. A chase freezes each variable as its number."""
    frozen = variables(goal.body).index(term) if isinstance(term, Variable) else term
    return state.find(frozen)[0]


def _walk(last: _Trail) -> Database:
    """The facts of all the moves, each ending where the next begins."""
    numbers = count()
    facts: set[Fact] = set()
    trail: _Trail | None = last
    joint: Hashable = next(numbers)
    while trail:
        names: dict[Hashable, Hashable] = defaultdict(lambda: next(numbers), {trail.there: joint})
        for predicate, row in in_order(trail.facts):
            facts.add((predicate, tuple(_renamed(node, names) for node in row)))
        joint, trail = _renamed(trail.here, names), trail.earlier
    return frozenset(facts)


def _renamed(node: Hashable, names: dict[Hashable, Hashable]) -> Hashable:
    if isinstance(node, Skolem):
        return Skolem(node.function, tuple(_renamed(one, names) for one in node.arguments))
    return node if isinstance(node, Constant) else names[node]


def by_own_law(goal: PlainRule) -> Derivation:
    """The derivation of a goal that a lemma has made a law."""
    every = variables([*goal.body, *(literal for head in goal.heads for literal in head.literals)])
    nodes: dict[Variable, Node] = {variable: number for number, variable in enumerate(every)}
    cases = [Derivation(arrival=Arrival(at, nodes)) for at in range(len(goal.heads))]
    return Derivation(split=Step(goal, nodes), cases=cases)
