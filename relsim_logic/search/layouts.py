"""How a user's patterns reach the graph at hand: as they are, or through a mapping."""

from __future__ import annotations

from relsim_logic.counting import plan as m
from relsim_logic.counting.compile import existence_plan, normal_on
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.errors import InputError, listed
from relsim_logic.graph.arrays import Array
from relsim_logic.graph.store import Store
from relsim_logic.model import patterns as p
from relsim_logic.model.normal import normalise
from relsim_logic.model.rules import Mapping


class Layout:
    def __init__(self, store: Store, via: Mapping | None, allow_missing: bool) -> None:
        self.store, self.via, self.allow_missing = store, via, allow_missing
        if via:
            from relsim_logic.reasoning.translation import Translator

            if strangers := [label for label in store.edges if label not in via.target.labels]:
                cause = f"the graph has {listed(strangers)}, which the schema {via.target.name} does not declare"
                raise InputError(cause, f"--via takes a graph in the shape that {via.name} gives: apply it first")
            self._translator = Translator(via)

    def normal(self, pattern: p.Pattern) -> p.Pattern:
        """The pattern in the graph's own labels, in normal form."""
        if self.via is None:
            return normal_on(self.store, pattern, self.allow_missing)
        if not self.via.source.types and not self.allow_missing:
            for name in p.mentioned(pattern)[1]:
                self.store.require("type", name)
        return normalise(self._translator.translate(pattern), self.via.target.labels)

    def typed(self, name: str) -> Array:
        """The mask of the nodes that have a type."""
        plan: m.Plan = existence_plan(self.normal(p.TypeTest(name)))
        return evaluator_of(self.store).starts(plan)
