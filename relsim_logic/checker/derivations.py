"""Checking one derivation: a tree of rule applications in which every branch reaches the goal.

Take any database that obeys the laws, and any match of the goal's body in it. Each step keeps this true:
the nodes of some branch can be mapped into that database so that all the branch's facts hold. So if every
branch ends in the goal's head or in a contradiction, the head holds for that match.

A variable that a head has and its body lacks is read as existential. Nothing is searched for.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping

from relsim_logic.checker.proof import Derivation, Node, Step, require
from relsim_logic.logic.core import Constant, Head, PlainRule, Predicate, Term, Variable, variables

_Nodes = Mapping[Variable, Node]


class _Branch:
    """The facts that are known on one branch, with equal nodes merged."""

    def __init__(self) -> None:
        self.facts: set[tuple[Predicate, tuple[Node, ...]]] = set()
        self.merged: dict[Node, Node] = {}
        self.nodes: set[Node] = set()  # all that were ever met
        self.contradictory = False

    def copy(self) -> _Branch:
        other = _Branch()
        other.facts, other.merged, other.nodes = set(self.facts), dict(self.merged), set(self.nodes)
        other.contradictory = self.contradictory
        return other

    def row(self, terms: Iterable[Term], nodes: _Nodes) -> tuple[Node, ...]:
        row = []
        for term in terms:
            require(isinstance(term, Constant) or term in nodes, f"a step gives {term} no node")
            node = term if isinstance(term, Constant) else nodes[term]
            while node in self.merged:
                node = self.merged[node]
            row.append(node)
        return tuple(row)

    def holds(self, head: Head, nodes: _Nodes) -> bool:
        has_facts = all((atom.predicate, self.row(atom.terms, nodes)) in self.facts for atom in head.atoms)
        return has_facts and all(len(set(self.row(one.terms, nodes))) == 1 for one in head.equalities)

    def assume(self, head: Head, nodes: _Nodes) -> None:
        for literal in head.literals:
            self.nodes.update(self.row(literal.terms, nodes))
        for atom in head.atoms:
            self.facts.add((atom.predicate, self.row(atom.terms, nodes)))
        for equality in head.equalities:
            self._merge(*self.row(equality.terms, nodes))

    def _merge(self, gone: Node, kept: Node) -> None:
        if gone == kept:
            return
        if isinstance(gone, Constant):
            gone, kept = kept, gone
        if isinstance(gone, Constant):
            self.contradictory = True
        self.merged[gone] = kept
        self.facts = {(name, tuple(kept if node == gone else node for node in row)) for name, row in self.facts}


def check_derivation(goal: PlainRule, derivation: Derivation, require_law: Callable[[PlainRule], None]) -> None:
    """Raise `Rejected` unless the derivation shows that the goal follows from the laws."""
    frozen: dict[Variable, Node] = {variable: number for number, variable in enumerate(variables(goal.body))}
    start = _Branch()
    start.assume(Head(goal.body), frozen)
    waiting = [(start, derivation)]
    while waiting:
        branch, derivation = waiting.pop()
        for step in derivation.steps:
            require_law(step.law)
            _require_applicable(branch, step)
            require(len(step.law.heads) == 1, "a step picks one of several alternatives")
            branch.assume(step.law.heads[0], step.nodes)
        if split := derivation.split:
            require_law(split.law)
            _require_applicable(branch, split)
            require(len(split.law.heads) == len(derivation.cases), "a split does not cover every case")
            for head, case in zip(split.law.heads, derivation.cases, strict=True):
                fork = branch.copy()
                fork.assume(head, split.nodes)
                waiting.append((fork, case))
        elif not branch.contradictory:
            require(_arrives(branch, goal, derivation, frozen), "a branch ends without the goal")


def _arrives(branch: _Branch, goal: PlainRule, derivation: Derivation, frozen: _Nodes) -> bool:
    if derivation.arrival is None:
        return False
    alternative, chosen = derivation.arrival
    # The frozen nodes come last: the proof may choose only the existential ones.
    return alternative in range(len(goal.heads)) and branch.holds(goal.heads[alternative], {**chosen, **frozen})


def _require_applicable(branch: _Branch, step: Step) -> None:
    require(branch.holds(Head(step.law.body), step.nodes), "a step uses a fact that is not known")
    known = variables(step.law.body)
    for head in step.law.heads:
        # The law promises only that some value exists, so nothing else may be known of the node for it.
        invented = [step.nodes.get(variable) for variable in variables(head.literals) if variable not in known]
        are_new = all(isinstance(node, int) and node not in branch.nodes for node in invented)
        require(are_new and len(set(invented)) == len(invented), "a step invents a node that is not new")
