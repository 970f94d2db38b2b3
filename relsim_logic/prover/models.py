"""Searching, by SAT, for small databases that refute a rule or that no inverse can tell apart."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from itertools import combinations, product

from relsim_logic.base.limits import Budget
from relsim_logic.logic.conditions import LESS, NUMBER
from relsim_logic.logic.core import NULL, Constant, Kind, PlainRule, Predicate, Side, Term
from relsim_logic.logic.renaming import NODES, sort_of
from relsim_logic.logic.theory import Theory
from relsim_logic.prover.circuits import TRUE, Circuit, Domain, World
from relsim_logic.prover.databases import Database, Fact, is_invented

_MOST_POSSIBLE_ROWS = 700
# For each node, the literal that says that it goes to each other one.
Moves = dict[Hashable, dict[Hashable, int]]


def _needed(theory: Theory, starts: Iterable[Predicate]) -> tuple[list[Predicate], list[PlainRule]]:
    """The stored predicates that facts of these may force to have facts, and the laws on the way."""
    readers, rules = defaultdict(list), []
    for rule in theory.constraints:
        stored = {atom.predicate for atom in rule.body if atom.predicate.is_stored}
        for predicate in stored:
            readers[predicate].append((stored, rule))
        if not stored:
            rules.append(rule)
    always_forced = [atom.predicate for rule in rules for atom in rule.conclusions()]
    waiting, seen = [*starts, *theory.conditions.negated, *always_forced], set()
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


def _domain(theory: Theory, size: int, rules: Iterable[PlainRule], stored: Sequence[Predicate]) -> Domain | None:
    """None where tables are so wide that their possible rows are too many to list."""
    terms: list[Term] = []
    for rule in rules:
        atoms = [atom for atom in (*rule.body, *rule.conclusions()) if not atom.predicate.is_function]
        terms += [term for atom in atoms for term in atom.terms]
        terms += [term for head in rule.heads for one in head.equalities for term in one.terms]
        for head in rule.heads:
            for _, function, arguments in head.exists:
                if function and function.kind is not Kind.IDENTITY:
                    terms += arguments
    if any(theory.source.allows_null(one, at) for one in stored for at in range(one.arity)):
        terms.append(NULL)
    domain = Domain(theory, size, dict.fromkeys(term for term in terms if isinstance(term, Constant)), stored)
    has_many_columns = any(predicate.arity > 2 for predicate in stored)
    return None if has_many_columns and domain.size > _MOST_POSSIBLE_ROWS else domain


def can_search(theory: Theory, goal: PlainRule, size: int) -> bool:
    """Does `counter_model` look at databases of this size at all?"""
    stored, rules = _needed(theory, (atom.predicate for atom in goal.body))
    return _domain(theory, size, [goal, *rules], stored) is not None


def counter_model(theory: Theory, goal: PlainRule, size: int, budget: Budget) -> Database | None:
    stored, rules = _needed(theory, (atom.predicate for atom in goal.body))
    domain = _domain(theory, size, [goal, *rules], stored)
    if domain is None:
        return None
    circuit = Circuit(budget)
    world = World(circuit, theory, domain, stored)
    circuit.require(*world.violations(goal))
    model = circuit.least_model(world.variables())
    return None if model is None else world.database(model)


def _for_pairs(theory: Theory, lost: Predicate, size: int) -> tuple[list[Predicate], list[PlainRule], Domain | None]:
    stored, _ = _needed(theory, [lost])
    stored, rules = _needed(theory, [lost, *_written(_applicable(theory, stored))])
    reading = _applicable(theory, stored)
    return stored, reading, _domain(theory, size, [*rules, *reading], stored)


def can_search_pairs(theory: Theory, lost: Predicate, size: int) -> bool:
    """Does `confusable_pair` look at databases of this size at all?"""
    return _for_pairs(theory, lost, size)[2] is not None


def confusable_pair(
    theory: Theory, lost: Predicate, size: int, twins: bool, budget: Budget
) -> tuple[Database, Database] | None:
    """Two databases whose images are the same (twins), or of which one maps into the other.

    The first has a fact of the predicate that the second lacks, or that the map does not bring into it.
    """
    stored, reading, domain = _for_pairs(theory, lost, size)
    if domain is None:
        return None
    circuit = Circuit(budget)
    visible = [*_written(reading), *(order for order in (NUMBER, LESS) if order in stored)]
    one, other = World(circuit, theory, domain, stored), World(circuit, theory, domain, stored)
    image, other_image = _facts(one, visible), _facts(other, visible)
    sources = [node for row in one.stored[lost] for node in row]
    moves = _moves(circuit, image, [*domain.values, *sources], twins)
    _require_mapped(circuit, image, other_image, moves)
    if twins:
        back = {node: {old: to[node] for old, to in moves.items() if node in to} for node in moves}
        _require_mapped(circuit, other_image, image, back)
    _require_loss(one, other, lost, moves)
    model = circuit.least_model([*one.variables(), *other.variables()])
    return None if model is None else (one.database(model), other.database(model))


def _facts(world: World, predicates: Iterable[Predicate]) -> dict[Fact, int]:
    return {(one, row): literal for one in predicates for row, literal in world.possible(one).items()}


def _require_loss(one: World, other: World, lost: Predicate, moves: Moves) -> None:
    """The first world has a fact of the predicate for which the second has no counterpart."""
    circuit, first, second = one.circuit, one.stored[lost], other.stored[lost]
    meaningful = [at for at in range(lost.arity) if sort_of(one.theory, lost, at) in (None, NODES)]
    if len(meaningful) == lost.arity:
        circuit.require(*[circuit.all_of([first[row], -_arrives(circuit, second, row, moves)]) for row in first])
        return
    # Anonymous ids may be renamed, so the two must differ in the number of facts that agree on the rest.
    groups = defaultdict(list)
    for row in first:
        groups[tuple(row[at] for at in meaningful)].append(row)
    differences = []
    for rows in groups.values():
        differences.append(_has_more(circuit, [first[row] for row in rows], [second[row] for row in rows]))
    circuit.require(*differences)


def _has_more(circuit: Circuit, some: list[int], others: list[int]) -> int:
    """Are more of `some` true, as far as counting to two shows?"""

    def at_least(count: int, literals: list[int]) -> int:
        return circuit.any_of(map(circuit.all_of, combinations(literals, count)))

    return circuit.any_of(circuit.all_of([at_least(count, some), -at_least(count, others)]) for count in (1, 2))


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


def _moves(circuit: Circuit, image: dict[Fact, int], domain: list[Hashable], twins: bool) -> Moves:
    """Each node goes to exactly one. Between twins, only invented nodes move."""
    places = defaultdict(set)
    for name, row in image:
        for at, node in enumerate(row):
            places[node].add((name, at))
    nodes, moves = list(dict.fromkeys([*domain, *places])), {}
    for node in nodes:
        if isinstance(node, Constant) or (twins and not is_invented(node)):
            moves[node] = {node: TRUE}
            continue
        alike = [to for to in nodes if to == node or places[to] & places[node]]
        moves[node] = {to: circuit.variable() for to in alike if is_invented(to) or not twins}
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
