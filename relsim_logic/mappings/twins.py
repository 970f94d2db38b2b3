"""Making the evidence for a `no` as telling and as small as it can be."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from relsim_logic.base import limits
from relsim_logic.base.errors import LimitError
from relsim_logic.language import patterns as p
from relsim_logic.mappings.inversion import Confusion, Inverter
from relsim_logic.prover.databases import Call, Database, by_predicate, in_order, nodes_of, shrunk
from relsim_logic.prover.homomorphisms import Map, homomorphism

LARGEST_TWINS = 4


def same_image(inverter: Inverter, first: Database, second: Database) -> Map | None:
    """How the images are the same, up to the names of invented nodes, if they are."""
    one, other = inverter.semantics.image(first), inverter.semantics.image(second)
    nodes = nodes_of(one)
    fixed: Map = {node: node for node in nodes if not isinstance(node, Call)}
    if len(one) != len(other) or fixed.keys() != {node for node in nodes_of(other) if not isinstance(node, Call)}:
        return None
    if one == other:
        return {node: node for node in nodes}
    budget = inverter.prover.budget
    return homomorphism(in_order(one), by_predicate(other), fixed, budget, lambda m: len(set(m.values())) == len(m))


def as_twins(inverter: Inverter, found: Confusion) -> Confusion | None:
    """The pair with the map between its images, if it is a legal pair of twins."""
    legal = inverter.semantics.legal
    if found.fact in found.first and found.fact not in found.second and legal(found.first) and legal(found.second):
        moves = same_image(inverter, found.first, found.second)
        return None if moves is None else replace(found, moves=moves)
    return None


def plain_twins(inverter: Inverter, found: Confusion) -> Confusion | None:
    """Twins that are a small change away from the pair at hand. Those that differ only in an id come last."""
    return next(filter(None, (as_twins(inverter, pair) for pair in _nearby(found))), None)


def _nearby(found: Confusion) -> Iterator[Confusion]:
    first, second, fact = found.first, found.second, found.fact
    yield Confusion(first, first - {fact}, fact, {})
    for end in fact[1]:
        yield Confusion(first, frozenset(other for other in first if end not in other[1]), fact, {})
    yield Confusion(first, frozenset(), fact, {})
    moved = fact[0], tuple(found.moves.get(node, node) for node in fact[1])
    if not any(isinstance(node, Call) for node in moved[1]):
        yield Confusion(second | {moved}, second, moved, {})
    yield found


def searched_twins(inverter: Inverter, kinds: list[p.Atom]) -> Confusion | None:
    with suppress(LimitError):
        for size in range(2, min(LARGEST_TWINS, limits.current().max_nodes) + 1):
            for kind in kinds:
                found = inverter.searched(kind, size, twins=True)
                if found and (twins := as_twins(inverter, found)):
                    return twins
    return None


def smallest(inverter: Inverter, found: Confusion, twins: bool) -> Confusion:
    """The pair with every fact left out that it can do without."""
    best = found

    def shows(first: Database, second: Database) -> bool:
        nonlocal best
        if twins:
            smaller = as_twins(inverter, replace(best, first=first, second=second))
        else:
            legal = best.fact in first and inverter.semantics.legal(first) and inverter.semantics.legal(second)
            smaller = inverter.confusion(first, best.fact, second) if legal else None
        best = smaller or best
        return smaller is not None

    with suppress(LimitError):
        shrunk(found.first | found.second, lambda kept: shows(best.first & kept, best.second & kept))
        shrunk(best.first, lambda kept: shows(kept, best.second))
        shrunk(best.second, lambda kept: shows(best.first, kept))
    return best
