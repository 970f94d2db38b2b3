"""Saying a source pattern in the target's labels, by the rules that restore each source fact."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

from relsim_logic.base.errors import LimitError
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import other_labels
from relsim_logic.language.rules import Rule
from relsim_logic.logic.lowering import relation_of
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.phrasing import lifted, traversal


def premises(theory: Theory, name: str, rules: Iterable[Rule]) -> p.Pattern:
    """The union of the traversals of the lowered rules that write the predicate `name`."""
    ways = []
    for rule in rules:
        for atom in rule.heads[0].atoms:
            if isinstance(atom, p.Atom) and atom.relation == name:
                read = {term for one in rule.body for term in one.terms}
                if absent := [term for term in atom.terms if term not in read]:
                    cause = f"{relation_of(name) or name} is written with the constant {absent[0]}"
                    raise LimitError(f"{cause}, which the other layout may lack, so no pattern there can reach it")
                ways.append(traversal([lifted(theory, one) for one in rule.body], atom.terms[0], atom.terms[-1]))
    return p.choice(ways)


def substituted(
    pattern: p.Pattern, labels: Iterable[str], letter: Callable[[p.Label | p.TypeTest], p.Pattern]
) -> p.Pattern:
    """The pattern with each label and type replaced."""
    labels = list(labels)

    def inside(part: p.Pattern) -> p.Pattern:
        match part:
            case p.Label() | p.TypeTest():
                return letter(part)
            case p.OtherLabel():
                return inside(other_labels(part, labels))
            case p.Chain(parts) | p.Choice(parts):
                return replace(part, parts=tuple(map(inside, parts)))
            case p.Reverse(inner) | p.Repeat(inner) | p.Bracket(inner) | p.Skip(inner):
                return replace(part, inner=inside(inner))
            case p.Link(_, _, atoms):
                return replace(part, atoms=tuple(map(atom, atoms)))
        return part

    def atom(literal: p.Literal) -> p.Literal:
        asked = p.as_pattern(literal)
        return p.path_atom(literal.terms[0], inside(asked), literal.terms[-1]) if asked else literal

    return inside(pattern)
