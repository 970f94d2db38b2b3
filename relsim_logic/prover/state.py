"""The frozen facts of one branch of a chase, each with the steps that it rests on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from copy import copy
from typing import NamedTuple

from relsim_logic.checker.proof import Node
from relsim_logic.logic.core import Constant, Head, Kind, Predicate, Side, Term, Variable
from relsim_logic.prover.databases import Database, Fact, Row, identity, renamed
from relsim_logic.prover.laws import Law

Binding = Mapping[Variable, Node]


class Basis(NamedTuple):
    """A set of steps, which are numbered along their branch."""

    bits: int = 0

    def depends_on(self, step: int) -> bool:
        return bool(self.bits >> step & 1)

    def with_step(self, step: int) -> Basis:
        return Basis(self.bits | 1 << step)

    def __or__(self, other: Basis) -> Basis:
        return Basis(self.bits | other.bits)


NO_STEPS = Basis()


class State:
    def __init__(self) -> None:
        self.facts: dict[Predicate, dict[Row, Basis]] = {}
        self.merged: dict[Node, tuple[Node, Basis]] = {}
        self.clash: Basis | None = None  # why two constants are equal, if they are
        self.ancestry: dict[Node, Counter[Law]] = {}  # how often each law took part in inventing a node
        self.unexplained: list[Fact] = []  # facts of the target or of a pattern, whose reason is still open
        self.triggers: dict[tuple[Law, Row], Binding] = {}  # where the laws that are not immediate apply
        self.laws_started = self.steps = self.firings = self.splits = 0

    def copy(self) -> State:
        other = copy(self)
        other.facts = {predicate: dict(rows) for predicate, rows in self.facts.items()}
        other.merged, other.ancestry = dict(self.merged), dict(self.ancestry)
        other.unexplained, other.triggers = list(self.unexplained), dict(self.triggers)
        return other

    def next_step(self) -> int:
        self.steps += 1
        return self.steps

    def identities(self) -> dict[Node, Hashable]:
        """What each node that is the identity of an edge of the source becomes in a database."""
        edges = [one for one in self.facts if one.kind is Kind.EDGE and one.side is Side.SOURCE]
        return {row[2]: identity(predicate, row[2]) for predicate in edges for row in self.facts[predicate]}

    def source_facts(self) -> Database:
        predicates = [one for one in self.facts if one.side is Side.SOURCE and one.is_stored]
        return renamed(((one, row) for one in predicates for row in self.facts[one]), self.identities())

    def find(self, node: Node) -> tuple[Node, Basis]:
        """The node that this one has been merged into, and why."""
        basis = NO_STEPS
        while node in self.merged:
            node, more = self.merged[node]
            basis |= more
        return node, basis

    def current(self, binding: Binding) -> dict[Variable, Node]:
        return {variable: self.find(node)[0] for variable, node in binding.items()} if self.merged else dict(binding)

    def row(self, terms: Iterable[Term], binding: Binding) -> tuple[Row, Basis]:
        row, basis = [], NO_STEPS
        for term in terms:
            node: Node = binding[term] if isinstance(term, Variable) else term
            if node in self.merged:
                node, more = self.find(node)
                basis |= more
            row.append(node)
        return tuple(row), basis

    def basis(self, head: Head, binding: Binding) -> Basis | None:
        """What the atoms and equalities rest on, or None if one of them does not hold."""
        total = NO_STEPS
        for atom in head.atoms:
            row, of_merges = self.row(atom.terms, binding)
            of_fact = self.facts.get(atom.predicate, {}).get(row)
            if of_fact is None:
                return None
            total |= of_fact | of_merges
        for equality in head.equalities:
            (one, other), of_merges = self.row(equality.terms, binding)
            if one != other:
                return None
            total |= of_merges
        return total

    def add(self, predicate: Predicate, row: Row, basis: Basis) -> bool:
        """Add a fact, and say whether it is new."""
        rows = self.facts.setdefault(predicate, {})
        if row in rows:
            return False
        rows[row] = basis
        return True

    def merge(self, one: Node, other: Node, basis: Basis) -> list[Fact]:
        """Make two nodes one, and return the facts that are new for it."""
        if one == other:
            return []
        if isinstance(one, Constant) and isinstance(other, Constant):
            self.clash = self.clash or basis
            return []
        # A constant stays, or else the older node.
        kept, gone = sorted((one, other), key=lambda node: node if isinstance(node, int) else -1)
        self.merged[gone] = kept, basis
        news = []
        for predicate, rows in self.facts.items():
            for old in [row for row in rows if gone in row]:
                row = tuple(kept if node == gone else node for node in old)
                if self.add(predicate, row, rows.pop(old) | basis):
                    news.append((predicate, row))
        return news
