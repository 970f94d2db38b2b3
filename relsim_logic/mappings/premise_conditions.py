"""The conditions that the premise of an inverse's rule might need: `not`, `!=`, `<` and `is invented`."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from itertools import combinations, product

from relsim_logic.language import rules as written
from relsim_logic.logic.conditions import DIFFERENT, LESS, ORIGINAL, absence_of
from relsim_logic.logic.core import INVENTED, NULL, Constant, Kind, Predicate
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.restoration import Restoration
from relsim_logic.mappings.settling import identities_in
from relsim_logic.prover.databases import Fact, is_invented

_MOST_NODES_IN_CONDITIONS = 16


def likely_conditions(theory: Theory, facts: list[Fact], image: Sequence[Fact], wanted: Restoration) -> Iterator[Fact]:
    """Conditions that are true of the image's nearest nodes, the likeliest first."""
    identities = identities_in(facts)
    by_distance = list(dict.fromkeys([*wanted.needs, *(node for _, row in facts for node in row)]))
    near = by_distance[:_MOST_NODES_IN_CONDITIONS]
    edges = [node for node in near if node in identities]
    nodes = [node for node in near if node not in identities and not isinstance(node, Constant)]
    invents_nodes = any(function.kind is not Kind.IDENTITY for function in theory.functions)
    if invents_nodes or any(map(is_invented, nodes)):
        yield from ((INVENTED if is_invented(node) else ORIGINAL, (node,)) for node in nodes)
    yield from (fact for fact in image if fact[0] is LESS and any(node in nodes for node in fact[1]))
    present = {predicate for predicate, _ in facts}
    for predicate in _written_from(theory, wanted):
        if predicate not in present:
            yield from _absences(predicate, facts, nodes, edges)
    yield from ((DIFFERENT, pair) for pair in product(nodes, _known_constants(theory)))
    for predicate in theory.producers:
        if predicate.kind is not Kind.OTHERS:
            yield from _absences(predicate, facts, nodes, edges)
    yield from ((DIFFERENT, pair) for pair in combinations(nodes, 2))


def _written_from(theory: Theory, wanted: Restoration) -> list[Predicate]:
    """What the mapping writes where it reads one of the wanted facts."""
    restored = {predicate for predicate, _ in wanted.facts}
    readers = [rule for rule in theory.mapping_rules if any(atom.predicate in restored for atom in rule.body)]
    return list(dict.fromkeys(atom.predicate for rule in readers for atom in rule.head.atoms))


def _known_constants(theory: Theory) -> list[Constant]:
    """Those that the constraints and the mapping name, and null if the target can hold one."""
    rules = [*theory.schema.narrow_constraints, *(theory.mapping.rules if theory.mapping else ())]
    known = [Constant(one.value, one.is_null) for rule in rules for one in written.constants_in(rule)]
    if any(table.optional for table in theory.target.schema.tables):
        known.append(NULL)
    return list(dict.fromkeys(known))


def _absences(predicate: Predicate, facts: list[Fact], nodes: list[Hashable], edges: list[Hashable]) -> Iterator[Fact]:
    """Each `not` of the predicate, over these nodes and edges, that is true of the facts."""
    rows = [row for one, row in facts if one is predicate]
    for given in _position_sets(predicate):
        choices = [edges if at == predicate.identity_position else nodes for at in given]
        present = {tuple(row[at] for at in given) for row in rows}
        for values in product(*choices):
            if values not in present:
                yield absence_of(predicate, given), values


def _position_sets(predicate: Predicate) -> list[tuple[int, ...]]:
    """The columns that a `not` may fix, the most first. In a wide table, that is only one."""
    if predicate.kind is Kind.EDGE_PROPERTY:
        return [(0, 1), (0,)]  # the edge has to be named
    if predicate.kind is Kind.EDGE or predicate.arity == 2:
        return [(0, 1), (0,), (1,)]
    return [(at,) for at in range(predicate.arity)]
