"""Containment of paths: wherever the automaton of a rule's body walks, that of its heads can follow.

Take any match of the body, and let x be its value for `start`. Read `reached(q)` as the values at which the
heads' automaton can be in state q, having started at x, and `VALUE` as all values. Then `Game.laws` are true.
The match is a run of the body's automaton. At its first state, `reached(START)` holds. If each move leads from
a position that holds to another, then `reached(FINAL)` holds at the value for `end`, and so does some head.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from relsim_logic.logic.automata import FINAL, JUMP, START, STAY, Automaton, Link, Move
from relsim_logic.logic.core import (
    Atom,
    Head,
    Kind,
    PlainRule,
    Predicate,
    Rule,
    Term,
    Variable,
    implication,
    scratch,
    substituted,
    variables,
)
from relsim_logic.logic.equalities import solution
from relsim_logic.logic.theory import Theory

VALUE = scratch("any value", 1)
# Predicates of one column, which all hold of the value at which the body's automaton stands.
Position = tuple[Predicate, ...]
# For each state of the body's automaton, the positions of which one holds there.
Positions = Mapping[int, Sequence[Position]]
Ends = tuple[Variable, Variable]


def reached(state: int) -> Predicate:
    return scratch(f"state {state}", 1)


@dataclass(frozen=True)
class Containment:
    """A rule, with the ends between which its body is walked, and those for each of its heads.

    A head whose first end is not the body's may begin anywhere, and likewise for the last.
    """

    rule: PlainRule
    ends: Ends
    head_ends: tuple[Ends, ...]

    def shares_only_ends(self) -> bool:
        """An automaton remembers no values, so a head may share with the body only an end that both have."""
        known = set(variables(self.rule.body))
        for head, ends in zip(self.rule.heads, self.head_ends, strict=True):
            common = {own for own, of_body in zip(ends, self.ends, strict=True) if own == of_body}
            if not known.intersection(variables(head.literals)) <= common:
                return False
        return True

    def is_about_data(self) -> bool:
        """`reached` means something else in each simulation, so no rule about it may come out of one."""
        return all(atom.predicate.kind is not Kind.SCRATCH for atom in (*self.rule.body, *self.rule.conclusions()))


class Game:
    """The moves of the body's automaton, and the laws by which that of the heads may follow them."""

    def __init__(self, theory: Theory, containment: Containment) -> None:
        leader, follower = Automaton(theory), Automaton(theory)
        leader.add(START, Link(containment.rule.body, *containment.ends), FINAL)
        for head, ends in zip(containment.rule.heads, containment.head_ends, strict=True):
            _add_head(follower, head, ends, containment.ends)
        self.moves = leader.moves
        self.laws = list(map(_law, follower.moves))
        self.shortcuts = list(map(_law, follower.shortcuts))

    def goals(self, positions: Positions) -> Iterator[PlainRule]:
        """All that has to be proved: a goal for each move, and each position before it."""
        for move in self.moves:
            for position in positions_at(move.before, positions):
                yield goal_of(move, position, positions)


def positions_at(state: int, positions: Positions) -> Sequence[Position]:
    """What is given at the first state, and what is wanted at the last, are not the proof's to choose."""
    return [(reached(state),)] if state in (START, FINAL) else positions.get(state, ())


def goal_of(move: Move, position: Position, positions: Positions) -> PlainRule:
    """From this position, the move leads to one of those of its next state."""
    atoms, here, there = move.link
    # This also puts `there` into the body, so that it is not read as existential.
    values = [Atom(VALUE, (term,)) for term in dict.fromkeys([here, there, *variables(atoms)])]
    heads = tuple(Head(_holding(after, there)) for after in positions_at(move.after, positions))
    return Rule((*values, *atoms, *_holding(position, here)), heads)


def _holding(position: Position, term: Term) -> tuple[Atom, ...]:
    return tuple(Atom(predicate, (term,)) for predicate in position)


def _add_head(follower: Automaton, head: Head, ends: Ends, of_body: Ends) -> None:
    binding = solution(head.literals)
    if binding is None:
        return  # it equates two constants, and never holds
    before, after = follower.new_state(), follower.new_state()
    follower.moves += [Move(START, STAY, before), Move(after, STAY, FINAL)]
    for state, own, wanted in zip((before, after), ends, of_body, strict=True):
        if own != wanted:
            follower.moves.append(Move(state, JUMP, state))
    atoms = tuple(substituted(atom, binding) for atom in head.atoms)
    follower.add(before, Link(atoms, *(binding.get(end, end) for end in ends)), after)


def _law(move: Move) -> PlainRule:
    atoms, here, there = move.link
    body = [Atom(reached(move.before), (here,)), *atoms]
    if isinstance(there, Variable) and there not in variables(body):
        body.append(Atom(VALUE, (there,)))
    return implication(body, Atom(reached(move.after), (there,)))
