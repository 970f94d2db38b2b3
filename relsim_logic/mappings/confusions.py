"""Evidence that a mapping has no inverse: two legal databases that its image does not tell apart.

Rules without negation keep their matches under a homomorphism. So if the first database's image maps into
the second's, then any rules that restore a fact of the first also write that fact's image for the second.
Where the second lacks it, no such rules are an inverse. Twins, whose images are the same, rule out any inverse.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from relsim_logic.base import limits
from relsim_logic.base.errors import OutOfBudget
from relsim_logic.logic.conditions import LESS, NUMBER
from relsim_logic.logic.core import Constant, Predicate, Skolem
from relsim_logic.mappings.anonymity import are_alike, has_anonymous_ids, lacking
from relsim_logic.prover.databases import (
    Database,
    Fact,
    by_predicate,
    in_order,
    is_invented,
    nodes_of,
    renamed,
    shrunk,
    unused_number,
)
from relsim_logic.prover.matching import Map, homomorphism, matches
from relsim_logic.prover.semantics import Semantics


@dataclass(frozen=True)
class Confusion:
    """`moves` takes the first's image into the second's, and `fact` is left behind.

    Where the image lacks an end of the fact altogether, that is the `missing_end`.
    """

    first: Database
    second: Database
    fact: Fact
    moves: Map
    missing_end: Hashable | None = None
    are_twins: bool = False


def without_order(image: Iterable[Fact]) -> list[Fact]:
    """What the mapping wrote. An image also says which of the source's values are numbers, and in what order."""
    return [fact for fact in image if fact[0] not in (LESS, NUMBER)]


def leaves_no_trace(semantics: Semantics, found: Confusion) -> bool:
    """Does the first database have the same image without the fact?"""
    image = semantics.within(limits.Budget.unlimited()).image
    return image(found.first) == image(found.first - {found.fact})


def missing_end(image: Iterable[Fact], fact: Fact) -> Hashable | None:
    present = {node for _, row in without_order(image) for node in row}
    return next((end for end in fact[1] if end not in present and not isinstance(end, Constant)), None)


def misfires(
    semantics: Semantics,
    premise: Sequence[Fact],
    facts: Sequence[Fact],
    other: Database,
    shown: Sequence[Hashable] = (),
) -> Iterator[Map]:
    """The matches of the premise in the image of `other` for which `other` lacks the facts.

    A node of the facts that the premise lacks may be any. Matches count as one if they agree on those and on `shown`.
    """
    known = semantics.completed(semantics.image(other), (predicate for predicate, _ in premise))
    source = by_predicate(other)
    output = [*shown, *(node for _, row in facts for node in row)]
    for moves in matches(premise, known, semantics.budget, output=output):
        if not renamed(facts, moves) <= other and homomorphism(facts, source, semantics.budget, moves) is None:
            yield moves


def moved_fact(fact: Fact, moves: Map) -> Fact:
    return fact[0], tuple(moves.get(node, node) for node in fact[1])


def confusion(semantics: Semantics, first: Database, fact: Fact, second: Database) -> Confusion | None:
    """The evidence that two legal databases give, if they give any."""
    image = in_order(semantics.image(first))
    if (end := missing_end(image, fact)) is not None:
        if (NUMBER, (end,)) in first:
            return as_twins(semantics, Confusion(first, first - {fact}, fact, {}))  # another number might be seen
        return Confusion(first, renamed(first, {end: another(end, first)}), fact, {}, end)
    moves = next(misfires(semantics, image, [fact], second), None)
    return None if moves is None else Confusion(first, second, fact, moves)


def doublings(database: Database) -> Iterator[Database]:
    """The database together with a copy of itself in which one node, or all but one, is new."""
    new = new_nodes(database)
    for node in new:
        yield database | renamed(database, {node: new[node]})
        yield database | renamed(database, {old: new[old] for old in new if old != node})


def new_nodes(database: Database) -> Map:
    """For each node that is no constant, another of its kind that the database lacks."""
    nodes = [node for node in nodes_of(database) if not isinstance(node, Constant)]
    first = unused_number(database)
    return {node: numbered_like(node, number) for number, node in enumerate(nodes, first)}


def numbered_like(model: Hashable, number: int) -> Hashable:
    """The node with this number that is of the model's kind: an ordinary one, or an edge's identity."""
    return model._replace(arguments=(number,)) if isinstance(model, Skolem) else number


def another(node: Hashable, database: Database) -> Hashable:
    """A node of the same kind that the database lacks."""
    return numbered_like(node, unused_number(database))


def searched(semantics: Semantics, lost: Predicate, size: int, twins: bool) -> Confusion | None:
    """Evidence among the databases of that many nodes, from the SAT solver."""
    from relsim_logic.prover.models import confusable_pair

    pair = confusable_pair(semantics.theory, lost, size, twins, semantics.budget)
    if pair is None or not all(map(semantics.legal, pair)):
        return None
    first, second = pair
    facts = [fact for fact in in_order(first) if fact[0] is lost]
    if twins:
        differing = [*lacking(semantics.theory, first, second), *(fact for fact in facts if fact not in second)]
        return as_twins(semantics, Confusion(first, second, differing[0], {})) if differing else None
    return next(filter(None, (confusion(semantics, first, fact, second) for fact in facts)), None)


def as_twins(semantics: Semantics, found: Confusion) -> Confusion | None:
    """The pair with the map between its images, if it is a legal pair of twins."""
    differs = found.fact in found.first and found.fact not in found.second
    if not differs or not semantics.legal(found.first) or not semantics.legal(found.second):
        return None
    one, other = semantics.image(found.first), semantics.image(found.second)
    fixed: Map = {node: node for node in nodes_of(one) if not is_invented(node)}
    if len(one) != len(other) or fixed.keys() != {node for node in nodes_of(other) if not is_invented(node)}:
        return None
    theory, budget = semantics.theory, semantics.budget
    moves: Map | None = {node: node for node in nodes_of(one)}
    if one != other:
        moves = homomorphism(in_order(one), by_predicate(in_order(other)), budget, fixed, one_to_one=True)
    if moves is None or (has_anonymous_ids(theory) and are_alike(theory, found.first, found.second, budget)):
        return None
    return replace(found, moves=moves, are_twins=True)


def smallest(semantics: Semantics, found: Confusion) -> Confusion:
    """The pair with every fact left out that it can do without, as far as the budget allows."""
    best = found

    def shows(first: Database, second: Database) -> bool:
        nonlocal best
        smaller = None
        if found.are_twins:
            smaller = as_twins(semantics, replace(best, first=first, second=second))
        elif best.fact in first and semantics.legal(first) and semantics.legal(second):
            smaller = confusion(semantics, first, best.fact, second)
        best = smaller or best
        return smaller is not None

    with suppress(OutOfBudget):
        shrunk(found.first | found.second, lambda kept: shows(best.first & kept, best.second & kept))
        shrunk(best.first, lambda kept: shows(kept, best.second))
        shrunk(best.second, lambda kept: shows(best.first, kept))
    return best
