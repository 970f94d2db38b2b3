"""Saying a source pattern in the target's labels, by the rules that restore each source fact."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from relsim_logic.base.errors import Inexpressible
from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.logic.core import Atom, Kind, PlainRule, Predicate, Term, scratch
from relsim_logic.logic.lifting import lifted_literal, lifted_term, shown
from relsim_logic.mappings.phrasing import traversal
from relsim_logic.prover.databases import by_predicate
from relsim_logic.prover.matching import homomorphism


def writers_of(predicate: Predicate, rules: Iterable[PlainRule]) -> list[tuple[PlainRule, Atom]]:
    """Each atom of the predicate in a head, with its rule."""
    return [(rule, atom) for rule in rules for atom in rule.head.atoms if atom.predicate is predicate]


def where_written(predicate: Predicate, rules: Iterable[PlainRule]) -> p.Pattern:
    """A pattern with a path exactly where one of the rules writes a fact of the predicate."""
    ways, said, unsaid = [], [], []
    for rule, atom in writers_of(predicate, rules):
        ends = atom.terms[:2] if predicate.kind is Kind.EDGE else (atom.terms[0], atom.terms[-1])
        try:
            ways.append(_way(predicate.name or shown(predicate), rule, ends))
            said.append((rule, ends))
        except Inexpressible as error:
            unsaid.append((rule, ends, error))
    # A rule that only adds a property to an edge which another rule writes adds no path.
    for rule, ends, refusal in unsaid:
        if not any(body_implies(rule.body, ends, other.body, other_ends) for other, other_ends in said):
            raise refusal
    return p.choice(ways)


def body_implies(
    known: Sequence[Atom], known_ends: Sequence[Term], asked: Sequence[Atom], asked_ends: Sequence[Term]
) -> bool:
    """Does the asked body hold of its ends wherever the known one holds of its own?"""
    anchor = scratch("ends", len(asked_ends))
    facts = by_predicate([*known, (anchor, tuple(known_ends))])
    return homomorphism([(anchor, tuple(asked_ends)), *asked], facts, Budget.unlimited()) is not None


def _way(name: str, rule: PlainRule, ends: Sequence[Term]) -> p.Pattern:
    uses = Counter(term for atom in rule.body for term in atom.terms)
    steps = [_step(name, atom, uses, ends) for atom in rule.body]
    for end in ends:
        if end in rule.head.invented:
            raise Inexpressible(f"{name} ends at an invented node, which no pattern of the other layout can reach")
        if end not in uses:
            cause = f"{name} is written with the constant {lifted_term(end)}"
            raise Inexpressible(f"{cause}, which the other layout may lack, so no pattern there can reach it")
    return traversal(steps, *map(lifted_term, ends))


def _step(name: str, atom: Atom, uses: Counter[Term], ends: Sequence[Term]) -> p.Literal:
    """The atom as a pattern sees it: an edge, whichever of the parallel ones it is, or a type."""
    kind = atom.predicate.kind
    if kind in (Kind.STORED, Kind.OTHERS, Kind.NODE, Kind.PATTERN):
        return lifted_literal(atom)
    if kind is Kind.EDGE:
        if atom.terms[2] in ends or uses[atom.terms[2]] > 1:
            cause = f"{name} depends on which {atom.predicate.name} edge it is"
            hint = "a skip(…) that leads from one end of that edge to the other can be translated"
            raise Inexpressible(f"{cause}, and a pattern cannot tell parallel edges apart or stop on one", hint)
        return p.Atom(atom.predicate.name, tuple(map(lifted_term, atom.terms[:2])))
    if kind is Kind.TABLE:
        raise Inexpressible(f"{name} comes from the table {atom.predicate.name}, and a pattern cannot read a table")
    if atom.predicate.is_property:
        raise Inexpressible(f"{name} comes from the property {atom.predicate.name}, which a pattern cannot read")
    raise Inexpressible(f"{name} is written under a condition, which a pattern cannot test")


def with_letters(
    pattern: p.Pattern, labels: Sequence[str], letter: Callable[[p.Label | p.TypeTest], p.Pattern]
) -> p.Pattern:
    """The pattern with each label and type replaced."""
    if isinstance(pattern, p.Label | p.TypeTest):
        return letter(pattern)
    if isinstance(pattern, p.OtherLabel):
        return with_letters(p.other_labels(pattern, labels), labels, letter)
    return p.with_children(pattern, lambda part: with_letters(part, labels, letter))


def arity_of(letter: p.Label | p.TypeTest) -> int:
    return 2 if isinstance(letter, p.Label) else 1
