"""`infer`: explain each part of the new dump, run the rules to confirm that, and seek a proof."""

from __future__ import annotations

import warnings
from dataclasses import replace

from relsim_logic.base.errors import InputError, LimitError, Notice, ViolationError, listed, notify
from relsim_logic.base.limits import Budget
from relsim_logic.data.comparison import Comparison
from relsim_logic.data.graph import Graph, stored
from relsim_logic.language import patterns as p
from relsim_logic.language.declarations import Columns
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.language.syntax import parse_rules
from relsim_logic.mining.description import schema_of
from relsim_logic.mining.inference.dumps import Dump, Value, as_text
from relsim_logic.mining.inference.elements import Elements
from relsim_logic.mining.inference.guesses import Explanation
from relsim_logic.mining.inference.pairs import Pairs
from relsim_logic.mining.inference.projections import Projections
from relsim_logic.mining.inference.redundancy import definitions
from relsim_logic.mining.inference.reification import Reification
from relsim_logic.mining.inference.report import Inference
from relsim_logic.mining.inference.requirements import with_requirements
from relsim_logic.mining.inference.tables import Tables
from relsim_logic.operations.application import apply

_SHARE_FOR_DEFINITIONS = 0.25


def infer(old: Graph, new: Graph) -> Inference:
    """Find the mapping from one dump to another whose ids agree, and the constraints of `old` that its proof needs.

    The limit `timeout` ends the search for paths and joins, and bounds each search for a proof.
    """
    before, after = schema_of(old, name="before"), schema_of(new, name="after")
    for schema, which in ((before, "old"), (after, "new")):
        if not (schema.labels or schema.types or schema.tables):
            raise InputError(f"the {which} dump has no edge, type or table")
    search = _Search(Dump(stored(old), before), Dump(stored(new), after))
    notes = ["Some paths and joins were not searched (--timeout)."] if search.budget_was_spent else []
    explanations = search.explanations
    try:
        mapping = _mapping(before, after, explanations)
    except InputError:
        explanations = [one for one in explanations if _can_be_said(before, after, one)]
        mapping = _mapping(before, after, explanations)
    unexplained = _unexplained(after, explanations, search.unmade)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", Notice)  # they would speak of commands that the user has not run
        excused = [*unexplained, *(name for one in explanations if one.confidence < 1 for name in one.names)]
        differing, remarks = _confirmed(mapping, old, new, search, excused)
        defining = list(definitions(mapping, search.old, Budget(_SHARE_FOR_DEFINITIONS)))
        mapping, verification = with_requirements(mapping, old, defining, _types_turned_edges(mapping, search))
    notes += remarks
    notes += [f"The proof takes it that these ids mean nothing: {one}" for one in mapping.source.anonymous]
    if search.budget_was_spent:
        notify("some paths and joins were not searched (--timeout)")
    return Inference(mapping, tuple(explanations), (*unexplained, *differing), verification, tuple(notes))


class _Search:
    """`invented` are the types whose nodes are new. `unmade` are the labels with edges that no rule makes."""

    def __init__(self, old: Dump, new: Dump) -> None:
        self.old, self.new, self.budget = old, new, Budget()
        projections = Projections(old, new, self.budget)
        pairs = Pairs(old, new, projections, self.budget)
        elements, reification = Elements(old, new, pairs, projections), Reification(old, new, pairs, projections)
        types = {name: elements.of_type(name) for name in new.types}
        self.explanations = [one for found in types.values() for one in found]
        self.invented: list[str] = []
        made: set[Value] = set()
        for group in reification.groups([name for name, found in types.items() if not found]):
            if found := reification.explain(group):
                self.explanations += found
                self.invented += [group.kind] if group.kind else []
                made.update(group.nodes)
        self.new_nodes = made
        self.unmade: list[str] = []
        for label, edges in new.labels.items():
            if rest := [edge for edge in edges if made.isdisjoint(edge.ends)]:
                found = elements.of_label(label, rest)
                self.explanations += found
                self.unmade += [] if found else [label]
        tables = Tables(old, new, projections)
        self.explanations += tables.explain()
        self.surrogates = list(tables.surrogates.values())
        self.budget_was_spent = self.budget.seconds_left < 0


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


def _confirmed(
    mapping: Mapping, old: Graph, new: Graph, search: _Search, excused: list[str]
) -> tuple[list[str], list[str]]:
    """The names that the search took for exact and `apply` does not make so, and a sentence on them."""
    try:
        image = as_text(stored(apply(mapping, old, force=True)))
        wanted = as_text(stored(new))
        changes = Comparison(image, wanted).whole(search.invented, search.surrogates, invented=True)
    except (ViolationError, InputError, LimitError) as error:
        return [], [f"The rules could not be confirmed by running them: {error.cause}."]
    parts = {part for name in excused for part in (name, *name.split(".", 1))}
    # New ids cannot be paired where their surroundings differ, and those without a type not at all.
    unpaired = [one for one in search.explanations if any(rule.heads[0].exists for rule in one.rules)]
    typed = set().union(*(search.new.types[kind] for kind in search.invented))
    if excused or search.new_nodes - typed:
        unpaired += [one for one in search.explanations if one.names[0].split(".")[0] in search.invented]
        parts.update(part for one in unpaired for name in one.names for part in (name, *name.split(".", 1)))
        parts.update(table for group in search.surrogates for table, _ in group)
    for columns in mapping.target.properties:
        parts.update(columns.names if columns.owner in excused else ())
    found = [one for one in (*changes.lost, *changes.gained) if one.name and one.name not in parts]
    if not found:
        return [], []
    sentence = f"The image of the old dump and the new dump differ in {listed(one.counted() for one in found)}."
    return list(dict.fromkeys(one.name for one in found)), [sentence]


def _types_turned_edges(mapping: Mapping, search: _Search) -> list[str]:
    if not any(isinstance(atom, p.Edge) for rule in mapping.rules for atom in rule.heads[0].atoms):
        return []
    return [name for name, nodes in search.old.types.items() if nodes.isdisjoint(search.new.nodes)]
