"""Checking one derivation: a tree of rule applications in which every branch reaches the goal.

This file works on the proof's own JSON. An atom is `[predicate, term…]`, a term is `?variable` or
`'constant`, and a node is a number or a constant. Nothing is searched for: every step names the
node of every variable.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

Json = Any
Node = int | str


class Rejected(Exception):
    """The proof does not show what it claims."""


def require(condition: object, fault: str) -> None:
    if not condition:
        raise Rejected(fault)


class _Branch:
    """The facts that are known on one branch, with equal nodes merged."""

    def __init__(self) -> None:
        self.facts: set[tuple[Node, ...]] = set()
        self.merged: dict[Node, Node] = {}
        self.nodes: set[Node] = set()
        self.contradictory = False

    def copy(self) -> _Branch:
        other = _Branch()
        other.facts, other.merged, other.nodes = set(self.facts), dict(self.merged), set(self.nodes)
        other.contradictory = self.contradictory
        return other

    def ground(self, atom: Json, binding: dict[str, Node]) -> tuple[Node, ...]:
        nodes = []
        for term in atom[1:]:
            node = binding[term] if term[0] == "?" else term
            require(type(node) is int or (type(node) is str and node[:1] == "'"), f"{node!r} is not a node")
            while node in self.merged:
                node = self.merged[node]
            nodes.append(node)
        return (atom[0], *nodes)

    def holds(self, atoms: Json, binding: dict[str, Node]) -> bool:
        facts = (self.ground(atom, binding) for atom in atoms)
        return all(fact[1] == fact[2] if fact[0] == "=" else fact in self.facts for fact in facts)

    def assume(self, atoms: Json, binding: dict[str, Node]) -> None:
        for atom in atoms:
            fact = self.ground(atom, binding)
            self.nodes.update(fact[1:])
            if fact[0] != "=":
                self.facts.add(fact)
            elif fact[1] != fact[2]:
                gone, kept = sorted(fact[1:], key=lambda node: isinstance(node, str))
                self.contradictory |= isinstance(gone, str)
                self.merged[gone] = kept
                self.facts = {(old[0], *(kept if n == gone else n for n in old[1:])) for old in self.facts}


def _variables(atoms: Json) -> list[str]:
    return list(dict.fromkeys(term for atom in atoms for term in atom[1:] if term[0] == "?"))


def check_derivation(goal: Json, tree: Json, rule_at: Callable[[int], Json]) -> None:
    """Raise `Rejected` unless the tree shows that the goal's conclusion follows from its premise."""
    frozen: dict[str, Node] = {variable: number for number, variable in enumerate(_variables(goal["if"]))}
    start = _Branch()
    start.assume(goal["if"], frozen)
    waiting = [(start, tree)]
    while waiting:
        branch, tree = waiting.pop()
        for number, binding in tree["steps"]:
            alternatives = _alternatives(branch, rule_at(number), binding)
            require(len(alternatives) == 1, "a step picks one of several alternatives")
            branch.assume(alternatives[0], binding)
        if "split" in tree:
            number, binding = tree["split"]
            alternatives = _alternatives(branch, rule_at(number), binding)
            require(len(alternatives) == len(tree["cases"]), "a split does not cover every case")
            for conclusion, case in zip(alternatives, tree["cases"], strict=True):
                waiting.append((branch.copy(), case))
                waiting[-1][0].assume(conclusion, binding)
        elif not branch.contradictory:
            choice, binding = tree["goal"]
            require(branch.holds(goal["then"][choice], binding | frozen), "a branch ends without the goal")


def _alternatives(branch: _Branch, rule: Json, binding: dict[str, Node]) -> Json:
    require(branch.holds(rule["if"], binding), "a step uses a fact that is not known")
    known = _variables(rule["if"])
    for conclusion in rule["then"]:
        invented = [binding[variable] for variable in _variables(conclusion) if variable not in known]
        are_new = all(type(node) is int and node not in branch.nodes for node in invented)
        require(are_new and len(set(invented)) == len(invented), "a step invents a node that is not new")
    return rule["then"]
