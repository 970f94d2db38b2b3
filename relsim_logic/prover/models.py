"""Searching, by SAT, for small databases that refute a rule or that no inverse can tell apart."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable
from itertools import combinations, product

from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule
from relsim_logic.logic.lowering import relation_of
from relsim_logic.logic.theory import Theory, constants_of
from relsim_logic.prover.circuits import TRUE, Circuit, World
from relsim_logic.prover.databases import Call, Database, Fact


def _needed(theory: Theory, atoms: Iterable[p.Literal]) -> tuple[dict[str, int], list[Rule]]:
    """The stored predicates that these atoms may force to have facts, and the rules on the way."""
    readers = defaultdict(list)
    for rule in theory.constraints:
        stored = [a.relation for a in rule.body if isinstance(a, p.Atom) and relation_of(a.relation) is not None]
        for name in stored or [""]:
            readers[name].append((set(stored), rule))
    arities: dict[str, int] = {}
    rules, seen = [rule for _, rule in readers[""]], set()
    waiting = [*atoms, *(atom for rule in rules for head in rule.heads for atom in head.atoms)]
    while waiting:
        atom = waiting.pop()
        if not isinstance(atom, p.Atom) or atom.relation in seen or atom.relation[0] == "f":
            continue
        seen.add(atom.relation)
        reasons = theory.elimination(atom.relation)
        fired = [reasons] if reasons else [rule for stored, rule in readers[atom.relation] if stored <= seen]
        if not reasons:
            arities[atom.relation] = len(atom.terms)
        rules += fired
        waiting += [one for rule in fired for head in rule.heads for one in head.atoms]
    return dict(sorted(arities.items())), rules


def counter_model(theory: Theory, goal: Rule, size: int, budget: Budget) -> Database | None:
    arities, rules = _needed(theory, goal.body)
    circuit = Circuit(budget)
    world = World(circuit, theory, [*range(size), *constants_of([goal, *rules])], arities)
    circuit.require(*world.violations(goal))
    model = circuit.least_model(world.variables())
    return None if model is None else world.database(model)


def confusable_pair(
    theory: Theory, fact: p.Atom, size: int, twins: bool, budget: Budget
) -> tuple[Database, Database] | None:
    """Two databases whose images are the same (twins), or of which one maps into the other.

    The first has a fact of the given kind that the second lacks, or that the map does not bring into it.
    """
    arities, rules = _needed(theory, [fact])
    reading = [rule for rule in theory.mapping_rules if _may_apply(rule, arities)]
    arities, rules = _needed(theory, [fact, *(atom for rule in reading for atom in rule.heads[0].atoms)])
    reading = [rule for rule in theory.mapping_rules if _may_apply(rule, arities)]
    written = sorted({a.relation for rule in reading for a in rule.heads[0].atoms if isinstance(a, p.Atom)})
    circuit, domain = Circuit(budget), [*range(size), *constants_of([*rules, *reading])]
    worlds = [World(circuit, theory, domain, arities) for _ in range(2)]
    images = [{(n, row): literal for n in written for row, literal in w.possible(n).items()} for w in worlds]
    moves = _moves(circuit, images[0], domain, twins)
    _require_mapped(circuit, images[0], images[1], moves)
    if twins:
        back = {node: {old: to[node] for old, to in moves.items() if node in to} for node in moves}
        _require_mapped(circuit, images[1], images[0], back)
    first, second = (world.stored[fact.relation] for world in worlds)
    circuit.require(*(
        circuit.all_of([first[row], -_arrives(circuit, second, row, moves)]) for row in first
    ))  # fmt: skip
    model = circuit.least_model([*worlds[0].variables(), *worlds[1].variables()])
    return None if model is None else (worlds[0].database(model), worlds[1].database(model))


def _may_apply(rule: Rule, arities: dict[str, int]) -> bool:
    return all(a.relation in arities or relation_of(a.relation) is None for a in rule.body if isinstance(a, p.Atom))


Moves = dict[Hashable, dict[Hashable, int]]


def _moves(circuit: Circuit, image: dict[Fact, int], domain: list[Hashable], twins: bool) -> Moves:
    """For each node, when it goes to each other one. Between twins, only invented nodes move."""
    places = defaultdict(set)
    for name, row in image:
        for at, node in enumerate(row):
            places[node].add((name, at))
    nodes, moves = list(dict.fromkeys([*domain, *places])), {}
    for node in nodes:
        if isinstance(node, p.Const) or (twins and not isinstance(node, Call)):
            moves[node] = {node: TRUE}
            continue
        alike = [to for to in nodes if to == node or places[to] & places[node]]
        moves[node] = {to: circuit.variable() for to in alike if isinstance(to, Call) or not twins}
        _exactly_one(circuit, list(moves[node].values()))
    for node in nodes if twins else ():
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
