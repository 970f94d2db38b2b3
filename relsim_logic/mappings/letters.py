"""Saying a source pattern in the target's labels, by the rules that restore each source fact."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence

from relsim_logic.base.errors import Inexpressible
from relsim_logic.language import patterns as p
from relsim_logic.logic.core import PlainRule, Predicate
from relsim_logic.logic.lifting import lifted_literal, lifted_term, shown
from relsim_logic.mappings.phrasing import traversal


def premises(predicate: Predicate, rules: Iterable[PlainRule]) -> p.Pattern:
    """A pattern with a path exactly where one of the rules writes a fact of the predicate."""
    ways = []
    for rule in rules:
        read = {term for atom in rule.body for term in atom.terms}
        for atom in rule.head.atoms:
            if atom.predicate is not predicate:
                continue
            if absent := [term for term in atom.terms if term not in read]:
                cause = f"{predicate.name or shown(predicate)} is written with the constant {lifted_term(absent[0])}"
                raise Inexpressible(f"{cause}, which the other layout may lack, so no pattern there can reach it")
            ends = lifted_term(atom.terms[0]), lifted_term(atom.terms[-1])
            ways.append(traversal(list(map(lifted_literal, rule.body)), *ends))
    return p.choice(ways)


def substituted(
    pattern: p.Pattern, labels: Sequence[str], letter: Callable[[p.Label | p.TypeTest], p.Pattern]
) -> p.Pattern:
    """The pattern with each label and type replaced."""
    if isinstance(pattern, p.Label | p.TypeTest):
        return letter(pattern)
    if isinstance(pattern, p.OtherLabel):
        return substituted(p.other_labels(pattern, labels), labels, letter)
    return p.with_children(pattern, lambda part: substituted(part, labels, letter))


def arity_of(letter: p.Label | p.TypeTest) -> int:
    return 2 if isinstance(letter, p.Label) else 1
