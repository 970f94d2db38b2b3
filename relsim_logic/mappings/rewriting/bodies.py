"""The body of an inverse's rule as a pattern, where it may read properties."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace

from relsim_logic.base.errors import Inexpressible
from relsim_logic.language import patterns as p
from relsim_logic.logic.core import Atom, Constant, Kind, Term, edges_by_identity
from relsim_logic.logic.lifting import lifted_literal, lifted_term
from relsim_logic.mappings.phrasing import traversal


def path_of(name: str, body: Sequence[Atom], start: Term, end: Term) -> p.Pattern:
    """A pattern with a path between the two terms exactly where the body holds. `name` is what the body restores."""
    if not body and start == end:
        return p.EMPTY
    uses = Counter(term for atom in body for term in atom.terms)
    for term in start, end:
        if term not in uses:
            raise Inexpressible(f"{name} is written with a constant or an invented node, which no pattern can reach")
        uses[term] += 1
    steps = [_step(name, atom, body, uses) for atom in body if atom.predicate.kind is not Kind.EDGE_PROPERTY]
    edges = edges_by_identity(body)
    if any(atom.terms[0] not in edges for atom in body if atom.predicate.kind is Kind.EDGE_PROPERTY):
        raise Inexpressible(f"{name} comes from a property of an edge that a pattern cannot name")
    path = traversal(steps, lifted_term(start), lifted_term(end))
    return replace(path, atoms=tuple(map(_with_two_ends, path.atoms))) if isinstance(path, p.Link) else path


def _with_two_ends(atom: p.Literal) -> p.Literal:
    return replace(atom, terms=atom.terms * 2) if isinstance(atom, p.PathAtom) and len(atom.terms) == 1 else atom


def _step(name: str, atom: Atom, body: Sequence[Atom], uses: Counter[Term]) -> p.Literal:
    kind, terms = atom.predicate.kind, tuple(map(lifted_term, atom.terms))
    if kind in (Kind.STORED, Kind.OTHERS, Kind.NODE, Kind.PATTERN):
        return lifted_literal(atom)
    if kind is Kind.NODE_PROPERTY:
        if condition := _as_condition(atom, uses):
            return p.PathAtom(p.NodeTest(None, (condition,)), terms[:1])
        return p.PathAtom(p.Value(atom.predicate.name), terms)
    if kind is Kind.EDGE:
        conditions = edge_conditions(name, atom, body, uses)
        label = atom.predicate.name
        return p.path_atom(terms[0], p.EdgeTest(label, conditions) if conditions else p.Label(label), terms[1])
    if kind is Kind.TABLE:
        raise Inexpressible(f"{name} comes from the table {atom.predicate.name}, and a pattern cannot read a table")
    raise Inexpressible(f"{name} is written under a condition, which a pattern cannot test")


def properties_of(edge: Atom, body: Sequence[Atom]) -> list[Atom]:
    return [atom for atom in body if atom.predicate.kind is Kind.EDGE_PROPERTY and atom.terms[0] == edge.terms[2]]


def edge_conditions(name: str, edge: Atom, body: Sequence[Atom], uses: Counter[Term]) -> tuple[p.Condition, ...]:
    """What the body asks of the edge's properties."""
    atoms = properties_of(edge, body)
    if uses[edge.terms[2]] > 1 + len(atoms):
        raise Inexpressible(f"{name} depends on which {edge.predicate.name} edge it is, and no pattern stops on one")
    conditions = []
    for atom in atoms:
        if not (condition := _as_condition(atom, uses)):
            raise Inexpressible(f"{name} needs the value of an edge's {atom.predicate.name}, and no step leads there")
        conditions.append(condition)
    return tuple(conditions)


def _as_condition(atom: Atom, uses: Counter[Term]) -> p.Condition | None:
    """A property's atom as a test of its owner, unless something else needs the value."""
    value = atom.terms[1]
    if isinstance(value, Constant):
        return None if value.is_null else p.Condition(atom.predicate.name, "=", value.value)
    return p.Condition(atom.predicate.name) if uses[value] == 1 else None


def around(body: Sequence[Atom], start: Term, barred: Collection[Term] = ()) -> list[Atom]:
    """The atoms that hang together with a term, other than through the barred ones."""
    reached, found = {start} - set(barred), list[Atom]()
    while more := [atom for atom in body if atom not in found and not reached.isdisjoint(atom.terms)]:
        found += more
        reached |= {term for atom in more for term in atom.terms} - set(barred)
    return found
