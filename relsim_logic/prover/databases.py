"""Small databases, as the prover holds them: sets of facts over numbered nodes, constants and Skolem terms."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from typing import Any

from relsim_logic.logic.core import Head, Kind, Predicate, Side, Skolem, Term, Variable

Row = tuple[Any, ...]
Fact = tuple[Predicate, Row]  # an atom is one too, with its variables for nodes
Database = frozenset[Fact]
Facts = Mapping[Predicate, Collection[Row]]


class Test(Collection[Row]):
    """The rows of a condition, which can be asked about but not listed."""

    def __init__(self, holds: Callable[[Row], bool]) -> None:
        self._holds = holds

    def __contains__(self, row: Any) -> bool:
        return self._holds(row)

    def __len__(self) -> int:
        return 1

    def __iter__(self) -> Iterator[Row]:
        raise TypeError("a condition is asked only once its variables have values")


def identity(edges: Predicate, number: Hashable) -> Skolem:
    """The identity of an edge of the source. Like an invented node, it means nothing and is no other value."""
    return Skolem(Predicate(Side.SOURCE, Kind.IDENTITY, f"of {edges.name}", 2), (number,))


def is_invented(node: Hashable) -> bool:
    """Would its id start with `_:`?"""
    return isinstance(node, Skolem) and node.function.kind is not Kind.SPELLED


def passes(condition: Predicate, row: Row) -> bool:
    """For the conditions that look only at values: `!=`, `is invented` and `is not invented`."""
    if condition.kind is Kind.DIFFERENT:
        return bool(row[0] != row[1])
    if condition.kind is Kind.INVENTED:
        return is_invented(row[0])
    return not is_invented(row[0])


def rows_of_function(function: Predicate, rows: Iterable[Row]) -> list[Row]:
    """The arguments and the value, for each value of the function that stands in the rows."""
    nodes = dict.fromkeys(node for row in rows for node in row)
    return [(*node.arguments, node) for node in nodes if isinstance(node, Skolem) and node.function is function]


def renamed(facts: Iterable[Fact], names: Mapping[Any, Hashable]) -> Database:
    return frozenset((predicate, tuple(names.get(node, node) for node in row)) for predicate, row in facts)


def unused_number(facts: Iterable[Fact]) -> int:
    nodes = [node.arguments[0] if isinstance(node, Skolem) else node for _, row in facts for node in row]
    return 1 + max((node for node in nodes if isinstance(node, int)), default=0)


def in_order(facts: Iterable[Fact]) -> list[Fact]:
    """An order that does not depend on hashing, so that every run gives the same answer."""
    return sorted(facts, key=lambda fact: (fact[0].order, repr(fact[1])))


def nodes_of(facts: Iterable[Fact]) -> list[Hashable]:
    return list(dict.fromkeys(node for _, row in in_order(facts) for node in row))


def by_predicate(facts: Iterable[Fact]) -> dict[Predicate, dict[Row, None]]:
    found: dict[Predicate, dict[Row, None]] = defaultdict(dict)
    for predicate, row in facts:
        found[predicate][row] = None
    return found


def instantiate(terms: Iterable[Term], binding: Mapping[Any, Hashable]) -> Row:
    return tuple(binding[term] if isinstance(term, Variable) else term for term in terms)


def conclusions(head: Head, binding: Mapping[Variable, Hashable]) -> Iterator[Fact]:
    """The facts that a mapping's head writes."""
    values = dict(binding)
    for variable, function, arguments in head.exists:
        assert function is not None, "a mapping's rules are Skolemised when they are lowered"
        values[variable] = Skolem(function, instantiate(arguments, values))
    return ((atom.predicate, instantiate(atom.terms, values)) for atom in head.atoms)


def shrunk(database: Database, still_shows: Callable[[Database], object]) -> Database:
    """The database without the nodes and the facts that the evidence can do without."""
    for node in reversed(nodes_of(database)):
        smaller = frozenset(fact for fact in database if node not in fact[1])
        if smaller != database and still_shows(smaller):
            database = smaller
    for fact in in_order(database):
        if still_shows(database - {fact}):
            database -= {fact}
    return database
