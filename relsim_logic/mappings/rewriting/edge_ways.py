"""The ways in which an inverse restores an edge: from a node of the target, or from one of its edges."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from relsim_logic.language import patterns as p
from relsim_logic.logic.core import Atom, Kind, PlainRule, Side, Term
from relsim_logic.logic.mappings import carried_identity
from relsim_logic.mappings.letters import body_implies
from relsim_logic.mappings.rewriting.bodies import around, path_of


class EdgeWay(NamedTuple):
    """Where the body holds, the source has an edge between the ends: one for each `tag` and `origin`."""

    body: Sequence[Atom]
    start: Term
    end: Term
    tag: Term
    origin: Term

    @property
    def carrier(self) -> Atom | None:
        """The target's edge that the origin is, if it is no node."""
        return edge_named(self.body, self.origin)


def edge_named(body: Sequence[Atom], identity: Term) -> Atom | None:
    return next((atom for atom in body if atom.predicate.kind is Kind.EDGE and atom.terms[2] == identity), None)


def identity_of(rule: PlainRule, variable: Term) -> tuple[Term, Term] | None:
    """The tag and the origin of an edge of the head, if a node or an edge of the body gives it its identity."""
    for one in rule.head.exists:
        if one.variable == variable and one.function in [carried_identity(side) for side in Side]:
            tag, origin = one.arguments
            return (tag, origin) if any(origin in atom.terms for atom in rule.body) else None
    return None


def covers(wide: EdgeWay, narrow: EdgeWay) -> bool:
    return wide.tag == narrow.tag and body_implies(narrow.body, [narrow.origin], wide.body, [wide.origin])


def around_node(letter: p.EdgeTest, way: EdgeWay) -> tuple[p.Pattern, p.Pattern]:
    """The paths from an edge's start to the node that it has become, and from there to its end."""
    after = around(way.body, way.end, [way.origin])
    before = [atom for atom in way.body if atom not in after]
    is_cut = any(way.origin in atom.terms for atom in after) and any(way.origin in atom.terms for atom in before)
    if not is_cut or any(way.start in atom.terms for atom in after):
        before = after = list(way.body)
    return path_of(letter.label, before, way.start, way.origin), path_of(letter.label, after, way.origin, way.end)
