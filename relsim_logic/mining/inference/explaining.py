"""Explaining the new dump part by part: its types, its new nodes, its labels and its tables."""

from __future__ import annotations

from relsim_logic.base.limits import Budget
from relsim_logic.mining.inference.dumps import Dump, Value
from relsim_logic.mining.inference.elements import Elements
from relsim_logic.mining.inference.guesses import Explanation
from relsim_logic.mining.inference.pairs import Pairs
from relsim_logic.mining.inference.projections import Projections
from relsim_logic.mining.inference.reification import Reification
from relsim_logic.mining.inference.tables import Tables


class Explainer:
    """It does its work when it is made."""

    def __init__(self, old: Dump, new: Dump) -> None:
        self.old, self.new = old, new
        self.explanations: list[Explanation] = []
        self.new_nodes: set[Value] = set()  # those that the rules invent
        self.invented: list[str] = []  # the types of those nodes
        self.unmade: list[str] = []  # the labels with edges that no rule makes

        budget = Budget()
        projections = Projections(old, new, budget)
        pairs = Pairs(old, new, projections, budget)
        elements = Elements(old, new, pairs, projections)
        other_types = self._explain_types(elements)
        self._explain_new_nodes(Reification(old, new, pairs, projections), other_types)
        self._explain_labels(elements)
        tables = Tables(old, new, projections)
        self.explanations += tables.explain()
        self.surrogates = list(tables.surrogates.values())
        self.budget_was_spent = budget.seconds_left < 0

    def _explain_types(self, elements: Elements) -> list[str]:
        """Those that are made of old ids or values. The result has the others."""
        others = []
        for name in self.new.types:
            found = elements.of_type(name)
            self.explanations += found
            if not found:
                others.append(name)
        return others

    def _explain_new_nodes(self, reification: Reification, types: list[str]) -> None:
        for group in reification.groups(types):
            if found := reification.explain(group):
                self.explanations += found
                self.new_nodes.update(group.nodes)
                if group.kind:
                    self.invented.append(group.kind)

    def _explain_labels(self, elements: Elements) -> None:
        """The edges of a new node are explained with that node."""
        for label, edges in self.new.labels.items():
            if rest := [edge for edge in edges if self.new_nodes.isdisjoint(edge.ends)]:
                found = elements.of_label(label, rest)
                self.explanations += found
                if not found:
                    self.unmade.append(label)
