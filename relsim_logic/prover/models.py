"""Searching, by SAT, for small databases that refute a rule or that no inverse can tell apart."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import combinations, product

from relsim_logic.base.limits import Budget
from relsim_logic.logic.core import Constant, PlainRule, Predicate, Side, Skolem, constants
from relsim_logic.logic.theory import Theory
from relsim_logic.prover.circuits import TRUE, Circuit, World
from relsim_logic.prover.databases import Database, Fact


def _needed(theory: Theory, starts: Iterable[Predicate]) -> tuple[list[Predicate], list[PlainRule]]:
    """The stored predicates that facts of these may force to have facts, and the laws on the way."""
    readers, rules = defaultdict(list), []
    for rule in theory.constraints:
        stored = {atom.predicate for atom in rule.body if atom.predicate.is_stored}
        for predicate in stored:
            readers[predicate].append((stored, rule))
        if not stored:
            rules.append(rule)
    waiting, seen = [*starts, *(atom.predicate for rule in rules for atom in rule.conclusions())], set()
    while waiting:
        predicate = waiting.pop()
        if predicate not in seen:
            seen.add(predicate)
            reasons = theory.elimination(predicate)
            fired = [reasons] if reasons else [rule for stored, rule in readers[predicate] if stored <= seen]
            rules += fired
            waiting += [atom.predicate for rule in fired for atom in rule.conclusions()]
    of_source = [one for one in seen if one.is_stored and one.side is Side.SOURCE]
    return sorted(of_source, key=lambda predicate: predicate.order), rules


def counter_model(theory: Theory, goal: PlainRule, size: int, budget: Budget) -> Database | None:
    stored, rules = _needed(theory, (atom.predicate for atom in goal.body))
    circuit = Circuit(budget)
    world = World(circuit, theory, [*range(size), *constants([goal, *rules])], stored)
    circuit.require(*world.violations(goal))
    model = circuit.least_model(world.variables())
    return None if model is None else world.database(model)


def confusable_pair(
    theory: Theory, lost: Predicate, size: int, twins: bool, budget: Budget
) -> tuple[Database, Database] | None:
    """Two databases whose images are the same (twins), or of which one maps into the other.

    The first has a fact of the predicate that the second lacks, or that the map does not bring into it.
    """
    stored, _ = _needed(theory, [lost])
    stored, rules = _needed(theory, [lost, *_written(_applicable(theory, stored))])
    reading = _applicable(theory, stored)
    circuit, domain = Circuit(budget), [*range(size), *constants([*rules, *reading])]
    worlds = [World(circuit, theory, domain, stored) for _ in range(2)]
    images = [
        {(one, row): literal for one in _written(reading) for row, literal in world.possible(one).items()}
        for world in worlds
    ]
    moves = _moves(circuit, images[0], domain, twins)
    _require_mapped(circuit, images[0], images[1], moves)
    if twins:
        back = {node: {old: to[node] for old, to in moves.items() if node in to} for node in moves}
        _require_mapped(circuit, images[1], images[0], back)
    first, second = (world.stored[lost] for world in worlds)
    left_behind = [circuit.all_of([first[row], -_arrives(circuit, second, row, moves)]) for row in first]
    circuit.require(*left_behind)
    model = circuit.least_model([*worlds[0].variables(), *worlds[1].variables()])
    return None if model is None else (worlds[0].database(model), worlds[1].database(model))


def _applicable(theory: Theory, stored: Iterable[Predicate]) -> list[PlainRule]:
    """The mapping's rules that read no other stored predicates."""
    present = set(stored)
    return [
        rule
        for rule in theory.mapping_rules
        if all(atom.predicate in present or not atom.predicate.is_stored for atom in rule.body)
    ]


def _written(rules: Iterable[PlainRule]) -> list[Predicate]:
    return sorted({atom.predicate for rule in rules for atom in rule.head.atoms}, key=lambda one: one.order)


Moves = dict[Hashable, dict[Hashable, int]]


def _moves(circuit: Circuit, image: dict[Fact, int], domain: list[Hashable], twins: bool) -> Moves:
    """For each node, when it goes to each other one. Between twins, only invented nodes move."""
    places = defaultdict(set)
    for name, row in image:
        for at, node in enumerate(row):
            places[node].add((name, at))
    nodes, moves = list(dict.fromkeys([*domain, *places])), {}
    for node in nodes:
        if isinstance(node, Constant) or (twins and not isinstance(node, Skolem)):
            moves[node] = {node: TRUE}
            continue
        alike = [to for to in nodes if to == node or places[to] & places[node]]
        moves[node] = {to: circuit.variable() for to in alike if isinstance(to, Skolem) or not twins}
        _exactly_one(circuit, list(moves[node].values()))
    if twins:
        for node in nodes:
            _exactly_one(circuit, [to[node] for to in moves.values() if node in to])
    return moves


def _exactly_one(circuit: Circuit, literals: list[int]) -> None:
    circuit.require(*literals)
    for one, other in combinations(literals, 2):
        circuit.require(-one, -other)


def _arrives(circuit: Circuit, rows: dict[tuple[Hashable, ...], int], row: tuple[Hashable, ...], moves: Moves) -> int:
    options = (to for to in product(*(moves[node] for node in row)) if to in rows)
    return circuit.any_of(
        circuit.all_of([rows[to], *(moves[node][new] for node, new in zip(row, to, strict=True))]) for to in options
    )


def _require_mapped(circuit: Circuit, image: dict[Fact, int], into: dict[Fact, int], moves: Moves) -> None:
    for (name, row), literal in image.items():
        for to in product(*(moves[node] for node in row)):
            moved = (-moves[node][new] for node, new in zip(row, to, strict=True))
            circuit.require(-literal, *moved, into.get((name, to), -TRUE))
