"""`infer`: explain each part of the new dump, run the rules to confirm that, and seek a proof."""

from __future__ import annotations

from dataclasses import replace

from relsim_logic.base.errors import InputError, notify, without_notices
from relsim_logic.base.limits import Budget
from relsim_logic.data.graph import Graph, stored
from relsim_logic.language import patterns as p
from relsim_logic.language.declarations import Columns
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.language.syntax import parse_rules
from relsim_logic.mining.description import schema_of
from relsim_logic.mining.inference.confirming import confirmed
from relsim_logic.mining.inference.dumps import Dump
from relsim_logic.mining.inference.explaining import Explainer
from relsim_logic.mining.inference.guesses import Explanation
from relsim_logic.mining.inference.redundancy import definitions
from relsim_logic.mining.inference.report import Inference
from relsim_logic.mining.inference.requirements import with_requirements

_SHARE_FOR_DEFINITIONS = 0.25


def infer(old: Graph, new: Graph) -> Inference:
    """Find the mapping from one dump to another whose ids agree, and the constraints of `old` that its proof needs.

    The limit `timeout` ends the search for paths and joins, and bounds each search for a proof.
    """
    before, after = schema_of(old, name="before"), schema_of(new, name="after")
    for schema, which in ((before, "old"), (after, "new")):
        if not (schema.labels or schema.types or schema.tables):
            raise InputError(f"the {which} dump has no edge, type or table")
    explainer = Explainer(Dump(stored(old), before), Dump(stored(new), after))
    notes = ["Some paths and joins were not searched (--timeout)."] if explainer.budget_was_spent else []
    explanations = explainer.explanations
    try:
        mapping = _mapping(before, after, explanations)
    except InputError:
        explanations = [one for one in explanations if _can_be_said(before, after, one)]
        mapping = _mapping(before, after, explanations)
    unexplained = _unexplained(after, explanations, explainer.unmade)
    with without_notices():  # they would speak of commands that the user has not run
        excused = [*unexplained, *(name for one in explanations if one.confidence < 1 for name in one.names)]
        differing, remarks = confirmed(mapping, old, new, explainer, excused)
        defining = list(definitions(mapping, explainer.old, Budget(_SHARE_FOR_DEFINITIONS)))
        mapping, verification = with_requirements(mapping, old, defining, _types_turned_edges(mapping, explainer))
    notes += remarks
    notes += [f"The proof takes it that these ids mean nothing: {one}" for one in mapping.source.anonymous]
    if explainer.budget_was_spent:
        notify("some paths and joins were not searched (--timeout)")
    return Inference(mapping, tuple(explanations), (*unexplained, *differing), verification, tuple(notes))


def _mapping(before: Schema, after: Schema, explanations: list[Explanation]) -> Mapping:
    """As its text is read, which also refuses what the language does not allow."""
    explained = {name for one in explanations for name in one.names}

    def loosened(columns: Columns) -> Columns:
        unfilled = {name for name in columns.names if f"{columns.owner}.{name}" not in explained}
        return replace(columns, optional=columns.optional | unfilled) if columns.owner in explained else columns

    after = replace(after, tables=tuple(map(loosened, after.tables)), properties=tuple(map(loosened, after.properties)))
    rules = dict.fromkeys(rule for one in explanations for rule in one.rules)
    return parse_rules(Mapping("forward", before, after, tuple(rules)).file_text()).mapping()


def _can_be_said(before: Schema, after: Schema, explanation: Explanation) -> bool:
    try:
        _mapping(before, after, [explanation])
    except InputError:
        return False
    return True


def _unexplained(after: Schema, explanations: list[Explanation], unmade: list[str]) -> list[str]:
    """A column or a property is named only where its owner is explained."""
    explained = {name for one in explanations for name in one.names} - set(unmade)
    names = [*after.types, *after.labels, *(table.owner for table in after.tables)]
    for columns in (*after.properties, *after.tables):
        if columns.owner in explained:
            names += [f"{columns.owner}.{name}" for name in columns.names]
    return [name for name in dict.fromkeys(names) if name not in explained]


def _types_turned_edges(mapping: Mapping, explainer: Explainer) -> list[str]:
    if not any(isinstance(atom, p.Edge) for rule in mapping.rules for atom in rule.heads[0].atoms):
        return []
    return [name for name, nodes in explainer.old.types.items() if nodes.isdisjoint(explainer.new.nodes)]
