"""Labels that were dropped because the others say the same."""

from __future__ import annotations

from collections.abc import Iterator
from copy import copy

from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Rule, closed
from relsim_logic.mining.inference.dumps import Dump
from relsim_logic.mining.inference.pairs import Pairs
from relsim_logic.mining.inference.projections import Projections


def definitions(mapping: Mapping, old: Dump, budget: Budget) -> Iterator[Rule]:
    """For each label that no rule reads, constraints that define it by the others, if the dump obeys any exactly."""
    read, _ = p.names_in(literal for rule in mapping.rules for literal in rule.body)
    dropped = [label for label in old.labels if label not in read]
    if not dropped:
        return
    rest = copy(old)
    rest.labels = {label: edges for label, edges in old.labels.items() if label in read}
    rest.tables = {}
    pairs = Pairs(rest, old, Projections(rest, old, budget), budget)
    for label in dropped:
        wanted = {edge.ends for edge in old.labels[label]}
        match pairs.explain(label, wanted):
            case [guess] if guess.facts == wanted and not any(map(p.is_condition, guess.body)):
                edge = p.Atom(label, guess.terms)
                yield closed(guess.body, [edge])
                yield closed([edge], guess.body)
