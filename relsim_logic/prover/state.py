"""The frozen facts of one branch of a chase, each with the steps that it rests on."""

from __future__ import annotations

from collections import Counter
from copy import copy
from dataclasses import dataclass
from functools import cached_property

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule

Node = int | p.Const
Row = tuple[Node, ...]
Binding = dict[p.Var, Node]
Basis = int  # a set of steps, one bit for each


@dataclass(eq=False)
class Law:
    """A rule of the theory, ready for the chase."""

    rule: Rule
    derives: bool = False  # an introduction: what it adds needs no explaining

    @cached_property
    def variables(self) -> list[p.Var]:
        return p.variables(self.rule.body)

    @cached_property
    def frontier(self) -> list[p.Var]:
        return self.rule.frontier()

    @cached_property
    def reads(self) -> list[str]:
        return [atom.relation for atom in self.rule.body if isinstance(atom, p.Atom)]

    @cached_property
    def immediate(self) -> bool:
        """Can it be applied at once, without a choice and without the risk of going on for ever?"""
        heads = self.rule.heads
        return not heads or (len(heads) == 1 and (self.derives or not heads[0].exists))


class State:
    def __init__(self) -> None:
        self.facts: dict[str, dict[Row, tuple[Basis, int]]] = {}  # the basis, and when it was added
        self.clock = 0
        self.changed: dict[str, None] = {}
        self.last_run: dict[Law, int] = {}
        self.merged: dict[Node, tuple[Node, Basis]] = {}
        self.clash: Basis | None = None
        self.ancestry: dict[Node, Counter[Law]] = {}
        self.promises: list[tuple[str, Row]] = []
        self.triggers: dict[tuple[Law, Row], Binding] = {}
        self.fired = 0
        self.cut = False

    def copy(self) -> State:
        other = copy(self)
        vars(other).update({name: copy(value) for name, value in vars(self).items()})
        other.facts = {name: dict(rows) for name, rows in self.facts.items()}
        return other

    def find(self, node: Node) -> tuple[Node, Basis]:
        basis = 0
        while node in self.merged:
            node, more = self.merged[node]
            basis |= more
        return node, basis

    def current(self, binding: Binding) -> Binding:
        return {variable: self.find(node)[0] for variable, node in binding.items()} if self.merged else binding

    def row(self, terms: tuple[p.Term, ...], binding: Binding) -> tuple[Row, Basis]:
        nodes = tuple(binding[term] if isinstance(term, p.Var) else term for term in terms)
        basis = 0
        if self.merged:
            found = [self.find(node) for node in nodes]  # type: ignore[arg-type]
            nodes = tuple(node for node, _ in found)
            for _, more in found:
                basis |= more
        return nodes, basis  # type: ignore[return-value]

    def basis(self, atoms: tuple[p.Literal, ...], binding: Binding) -> Basis | None:
        """What the atoms rest on, or None if one of them does not hold."""
        total = 0
        for atom in atoms:
            row, basis = self.row(atom.terms, binding)
            if isinstance(atom, p.Atom):
                known = self.facts.get(atom.relation, {}).get(row)
                if known is None:
                    return None
                basis |= known[0]
            elif row[0] != row[1]:
                return None
            total |= basis
        return total

    def add(self, name: str, row: Row, basis: Basis) -> bool:
        rows = self.facts.setdefault(name, {})
        if row in rows:
            return False
        self.clock += 1
        rows[row] = basis, self.clock
        self.changed[name] = None
        return True

    def merge(self, one: Node, other: Node, basis: Basis) -> None:
        if one == other:
            return
        if isinstance(one, p.Const) and isinstance(other, p.Const):
            self.clash = basis if self.clash is None else self.clash
            return
        kept, gone = sorted((one, other), key=lambda node: node if isinstance(node, int) else -1)
        self.merged[gone] = kept, basis
        for name, rows in self.facts.items():
            for row in [row for row in rows if gone in row]:
                self.add(name, tuple(kept if node == gone else node for node in row), rows.pop(row)[0] | basis)
