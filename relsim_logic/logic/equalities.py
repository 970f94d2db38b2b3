"""Solving the equalities of a rule, so that a body has none and a head only those that say something."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from relsim_logic.logic.core import (
    Aggregation,
    AnyRule,
    Atom,
    Binding,
    Comparison,
    Head,
    Invention,
    Literal,
    PlainRule,
    Role,
    Rule,
    Term,
    Variable,
    equal,
    substituted,
    substituted_terms,
    variables,
)


def unify(
    equalities: Iterable[Comparison], free: Collection[Variable]
) -> tuple[dict[Variable, Term], list[Comparison]]:
    """Bind `free` variables so as to make the equalities true. Also returns those that this cannot settle."""
    binding: dict[Variable, Term] = {}
    unsettled = []

    def value(term: Term) -> Term:
        while isinstance(term, Variable) and term in binding:
            term = binding[term]
        return term

    for equality in equalities:
        one, other = value(equality.left), value(equality.right)
        if _is_unnamed(other) and not _is_unnamed(one):
            one, other = other, one  # so that the user's names survive
        if one == other:
            continue
        if isinstance(one, Variable) and one in free:
            binding[one] = other
        elif isinstance(other, Variable) and other in free:
            binding[other] = one
        else:
            unsettled.append(equal(one, other))
    return {variable: value(variable) for variable in binding}, unsettled


def _is_unnamed(term: Term) -> bool:
    return isinstance(term, Variable) and term.role is not Role.NAMED


def is_equality(literal: Literal) -> bool:
    return isinstance(literal, Comparison) and literal.operator == "="


def _equalities_in(body: Iterable[Literal]) -> list[Comparison]:
    return [one for one in body if isinstance(one, Comparison) and one.operator == "="]


def solution(body: Sequence[Literal]) -> dict[Variable, Term] | None:
    """The most general binding that makes the body's equalities true. None if they equate two constants."""
    equalities = _equalities_in(body)
    if not equalities:
        return {}
    binding, clashes = unify(equalities, set(variables(body)))
    return None if clashes else binding


def solved(rule: AnyRule) -> AnyRule | None:
    """The same rule without equalities in its body. None if the body can never hold."""
    binding = solution(rule.body)
    if binding is None:
        return None
    body = dict.fromkeys(substituted(one, binding) for one in rule.body if not is_equality(one))
    aggregates = tuple(one._replace(over=substituted_terms(one.over, binding)) for one in rule.aggregates)
    return Rule(tuple(body), tuple(solved_head(head, binding) for head in rule.heads), aggregates, rule.origin)


def solved_inside(aggregation: Aggregation) -> Aggregation:
    """The same aggregation, with only such equalities in its body as compare keys and constants."""
    own = set(variables(aggregation.body)).difference(aggregation.keys)
    binding, tests = unify(_equalities_in(aggregation.body), own)
    body = [substituted(one, binding) for one in aggregation.body if not is_equality(one)]
    return aggregation._replace(body=(*body, *tests), over=substituted_terms(aggregation.over, binding))


def from_premise(premise: Head, heads: Iterable[Head]) -> PlainRule | None:
    """The rule whose body is the premise's atoms and equalities. None if those can never hold."""
    binding = solution(premise.literals)
    if binding is None:
        return None
    body: dict[Atom, None] = dict.fromkeys(substituted(atom, binding) for atom in premise.atoms)
    return Rule(tuple(body), tuple(solved_head(head, binding) for head in heads))


def with_solved_heads(rule: PlainRule) -> PlainRule:
    return replace(rule, heads=tuple(solved_head(head, {}) for head in rule.heads))


def solved_head(head: Head, outer: Binding) -> Head:
    """The head under the body's binding. `exists z: p(z), z = x` becomes `p(x)`, and `x = y` stays."""
    if not outer and not head.equalities:
        return Head(tuple(dict.fromkeys(head.atoms)), (), head.exists)
    # A variable with a function has its value already, so an equality cannot choose it.
    choosable = {one.variable for one in head.exists if one.function is None}
    binding, equalities = unify((substituted(one, outer) for one in head.equalities), choosable)
    atoms = (substituted(substituted(atom, outer), binding) for atom in head.atoms)
    exists = [
        Invention(one.variable, one.function, substituted_terms(one.arguments, outer))
        for one in head.exists
        if one.variable not in binding
    ]
    return Head(tuple(dict.fromkeys(atoms)), tuple(dict.fromkeys(equalities)), tuple(exists))
