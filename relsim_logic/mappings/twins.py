"""The search for twins: two legal databases with the same image, which rule out any inverse.

Most are guessed, as small changes to the evidence at hand. `confusions.as_twins` tests each guess.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Sequence
from itertools import chain

from relsim_logic.base import limits
from relsim_logic.logic.conditions import LESS, NUMBER
from relsim_logic.logic.core import NULL, Constant, Kind, Predicate, Skolem
from relsim_logic.mappings.anonymity import lacking
from relsim_logic.mappings.confusions import (
    Confusion,
    another,
    as_twins,
    moved_fact,
    new_nodes,
    numbered_like,
    searched,
)
from relsim_logic.prover.databases import (
    Database,
    Fact,
    in_order,
    is_invented,
    nodes_of,
    renamed,
    unused_number,
)
from relsim_logic.prover.matching import Map
from relsim_logic.prover.semantics import Semantics

_LARGEST_TWINS = 4


def nearby_twins(semantics: Semantics, found: Confusion) -> Confusion | None:
    """Twins that are a small change away from the pair at hand. Those that differ only in an id come late."""
    pairs = chain(_nearby(found), _swaps(semantics, found))
    return next(filter(None, (as_twins(semantics, pair) for pair in pairs)), None)


def _nearby(found: Confusion) -> Iterator[Confusion]:
    first, second, fact = found.first, found.second, found.fact
    yield Confusion(first, first - {fact}, fact, {})
    for end in fact[1]:
        yield Confusion(first, frozenset(other for other in first if end not in other[1]), fact, {})
    yield Confusion(first, frozenset(), fact, {})
    moved = moved_fact(fact, found.moves)
    if _fits_the_source(moved):
        yield Confusion(second | {moved}, second, moved, {})
    yield found
    if any(predicate.kind not in (Kind.STORED, Kind.OTHERS) for predicate, _ in first):
        yield from _changed_values(first, fact)


def _fits_the_source(fact: Fact) -> bool:
    """In the source, each identity of an edge is a Skolem term, and nothing else is."""
    predicate, row = fact
    return all(isinstance(node, Skolem) == (at == predicate.identity_position) for at, node in enumerate(row))


def _with_value(fact: Fact, at: int, value: Hashable) -> Fact:
    predicate, row = fact
    return predicate, (*row[:at], value, *row[at + 1 :])


def _changed_values(database: Database, fact: Fact) -> Iterator[Confusion]:
    """The database with a second thing like one of the fact's, or with one of its values changed."""
    for at, node in enumerate(fact[1]):
        new = another(node, database)
        if not isinstance(node, Skolem):
            for value in (new, NULL):
                yield Confusion(database, database - {fact} | {_with_value(fact, at, value)}, fact, {})
        if not isinstance(node, Constant):
            yield Confusion(database, renamed(database, {node: new}), fact, {}, node)
            yield Confusion(database | renamed(database, {node: new}), database, moved_fact(fact, {node: new}), {})


def restored_twins(semantics: Semantics, database: Database, restored: Database) -> Confusion | None:
    """What a wrong inverse makes of a database may be its twin, once the nodes that it invents are ordinary ones."""
    named = {atom.predicate for atom in semantics.theory.named_facts}
    facts = [fact for fact in in_order(restored) if fact[0] in named]
    identities = {row[-1] for predicate, row in facts if predicate.kind is Kind.EDGE}
    models = [row[-1] for predicate, row in in_order(database) if predicate.kind is Kind.EDGE]
    new: Map = {}
    for number, node in enumerate(filter(is_invented, nodes_of(frozenset(facts))), unused_number(database)):
        new[node] = numbered_like(models[0], number) if models and node in identities else number
    other = renamed(facts, new) | {fact for fact in database if fact[0] in (LESS, NUMBER)}
    lost = [fact for fact in (*lacking(semantics.theory, database, other), *in_order(database)) if fact not in other]
    return as_twins(semantics, Confusion(database, other, lost[0], {})) if lost else None


def _swaps(semantics: Semantics, found: Confusion) -> Iterator[Confusion]:
    """For a row that is split in parts: two rows that agree where a part joins the rest, and swap that part.

    These twins need more values than the SAT solver can try, if the table is wide.
    """
    predicate, row = found.fact
    if predicate.kind is not Kind.TABLE:
        return
    seen = [(database, fact) for database in (found.first, found.second) for fact in in_order(database)]
    starts = [(database, fact) for database, fact in seen if fact[0] is predicate]
    # A null cannot be swapped for another, so each in turn gets a value. All at once might break a foreign key.
    for at, value in enumerate(row):
        if value == NULL:
            filled = _with_value(found.fact, at, unused_number(found.first))
            starts.append((found.first - {found.fact} | {filled}, filled))
    for database, fact in starts:
        image, new = in_order(semantics.image(database)), new_nodes(database)
        for part in image:
            elsewhere = nodes_of(other for other in image if other != part)
            own = [node for node in part[1] if node in new and node in fact[1] and node not in elsewhere]
            if own:
                copied = {node: new[node] for node in new if node in own or node not in part[1]}
                both = database | renamed(database, copied)
                swap = {node: new[node] for node in own} | {new[node]: node for node in own}
                yield Confusion(both, renamed(both, swap), fact, {})


def searched_twins(semantics: Semantics, predicates: Sequence[Predicate]) -> Confusion | None:
    largest = min(_LARGEST_TWINS, limits.current().max_nodes or _LARGEST_TWINS)
    for size in range(2, largest + 1):
        for predicate in predicates:
            if twins := searched(semantics, predicate, size, twins=True):
                return twins
    return None
