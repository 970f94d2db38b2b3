"""A path through a node that the target has as an edge, such as `^BY/:Rating@rating/OF`, as a step along that edge."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Schema, declared_properties
from relsim_logic.logic.core import Atom, Kind, PlainRule, Variable, property_of, stored
from relsim_logic.mappings.letters import writers_of


class _End(NamedTuple):
    """One end of the target's edges of a label."""

    label: str
    is_source: bool


def through_edge(path: p.Pattern, source: Schema, inverse: Sequence[PlainRule]) -> p.Pattern | None:
    """The step, if the path, which is in normal form, leads from one end of such a node to the other.

    With a weight, the step has the path's counts. Without, it joins the same pairs.
    """
    if len(p.steps(path)) < 3:
        return None
    first, *tests, last = p.steps(path)
    entry, leaving = _end(first, inverse, towards_node=True), _end(last, inverse, towards_node=False)
    if entry is None or leaving is None or entry.label != leaving.label or entry == leaving:
        return None
    label = entry.label
    conditions: list[p.Condition] = []
    weights = []
    declared = declared_properties(source)
    for test in tests:
        if isinstance(test, p.TypeTest):
            test = p.NodeTest(test.name)
        if not isinstance(test, p.NodeTest) or (test.type is not None and not _is_each(test.type, label, inverse)):
            return None
        names = {name: _moved(name, label, inverse) if name in declared else name for name in p.properties_read(test)}
        if not all(names.values()):
            return None
        conditions += [replace(one, name=names[one.name]) for one in test.conditions]
        if test.weight is not None:
            weights.append(names[test.weight])
    if len(weights) > 1 or not (conditions or weights):
        return None
    step = p.EdgeTest(label, tuple(conditions), weights[0] if weights else None)
    return step if entry.is_source else p.Reverse(step)


def _any_edge(body: Sequence[Atom]) -> Atom | None:
    """The body's only atom, if it matches each edge of a label."""
    if len(body) != 1 or body[0].predicate.kind is not Kind.EDGE:
        return None
    return body[0] if len({term for term in body[0].terms if isinstance(term, Variable)}) == 3 else None


def _end(step: p.Pattern, inverse: Sequence[PlainRule], towards_node: bool) -> _End | None:
    """The end of the target's edges to which the step joins the node that each of them stands for."""
    label = step.inner if isinstance(step, p.Reverse) else step
    writers = writers_of(stored(label.name, 2), inverse) if isinstance(label, p.Label) else []
    if len(writers) != 1:
        return None
    rule, atom = writers[0]
    if (edge := _any_edge(rule.body)) is None:
        return None
    node, end = atom.terms
    if isinstance(step, p.Reverse) != towards_node:  # the label leads from the end to the node
        node, end = end, node
    if node != edge.terms[2] or end not in edge.terms[:2]:
        return None
    return _End(edge.predicate.name, is_source=end == edge.terms[0])


def _is_each(type_name: str, label: str, inverse: Sequence[PlainRule]) -> bool:
    """Does the node of each edge of the label have the type?"""
    for rule, atom in writers_of(stored(type_name, 1), inverse):
        if (edge := _any_edge(rule.body)) and edge.predicate.name == label and atom.terms[0] == edge.terms[2]:
            return True
    return False


def _moved(name: str, label: str, inverse: Sequence[PlainRule]) -> str:
    """The property of the label's edges that their nodes have under this name; empty if there is none."""
    found = set()
    for rule, atom in writers_of(property_of(name, of_edges=False), inverse):
        edges = [one for one in rule.body if one.predicate.kind is Kind.EDGE and one.terms[2] == atom.terms[0]]
        if not any(one.predicate.name == label for one in edges):
            continue
        read = [one for one in rule.body if one.predicate.kind is Kind.EDGE_PROPERTY and one.terms == atom.terms]
        rest = [one for one in rule.body if one not in read]
        if len(read) != 1 or not isinstance(atom.terms[1], Variable) or _any_edge(rest) is None:
            return ""
        found.add(read[0].predicate.name)
    return found.pop() if len(found) == 1 else ""
