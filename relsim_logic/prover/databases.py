"""Small databases, as the prover holds them: sets of facts over numbered nodes, constants and Skolem terms."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Iterator, Mapping
from typing import Any

from relsim_logic.base.names import unused_name
from relsim_logic.logic import ids
from relsim_logic.logic.core import Constant, Head, Predicate, Skolem, Term, Variable

Row = tuple[Any, ...]
Fact = tuple[Predicate, Row]  # an atom is one too, with its variables for nodes
Database = frozenset[Fact]
Facts = Mapping[Predicate, Collection[Row]]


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


class Naming:
    """Ids for the nodes of a counterexample: n1, n2 and so on, apart from every constant."""

    def __init__(self, constants: Iterable[Constant], *databases: Iterable[Fact]) -> None:
        self._taken = {constant.value for constant in constants}
        self._names: dict[Hashable, str] = {}
        for database in databases:
            for node in nodes_of(database):
                self.node(node)

    def node(self, node: Hashable) -> str:
        if isinstance(node, Constant):
            return node.value
        if isinstance(node, Skolem):
            return ids.spelled(node.function.name, map(self.node, node.arguments))
        if node not in self._names:
            self._names[node] = unused_name(f"n{len(self._names) + 1}", self._taken)
        return self._names[node]

    def row(self, fact: Fact) -> tuple[str, ...]:
        """An edge as it is, a type as `(n, ":t", n)`, and another arity as the name and then the values."""
        predicate, nodes = fact[0], [self.node(node) for node in fact[1]]
        if predicate.arity == 1:
            return nodes[0], f":{predicate.name}", nodes[0]
        if predicate.arity == 2:
            return nodes[0], predicate.name, nodes[1]
        return f"{predicate.name}/{predicate.arity}", *nodes

    def rows(self, facts: Iterable[Fact]) -> tuple[tuple[str, ...], ...]:
        return tuple(sorted(map(self.row, facts), key=lambda row: (row[1:2], row)))

    def text(self, fact: Fact) -> str:
        if fact[0].arity == 2:
            return f"({', '.join(self.row(fact))})"
        return f"{fact[0].name}({', '.join(map(self.node, fact[1]))})"
