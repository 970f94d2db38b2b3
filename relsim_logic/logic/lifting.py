"""The one way back from the core form: a rule or a literal as users would write it. No proof rests on this."""

from __future__ import annotations

from typing import assert_never

from relsim_logic.language import patterns as p
from relsim_logic.language import rules as written
from relsim_logic.logic.core import (
    AnyRule,
    Atom,
    Comparison,
    Constant,
    Kind,
    Literal,
    Negation,
    Predicate,
    Role,
    Term,
    Variable,
)


def lifted(rule: AnyRule) -> written.Rule:
    assert not rule.aggregates, "a rule with aggregates is shown by its origin"
    heads = []
    for head in rule.heads:
        exists = []
        for variable, function, arguments in head.exists:
            name = function.name if function else None
            exists.append(written.Invention(lifted_variable(variable), name, tuple(map(lifted_term, arguments))))
        heads.append(written.Head(tuple(map(lifted_literal, head.literals)), tuple(exists)))
    return written.Rule(tuple(map(lifted_literal, rule.body)), tuple(heads))


def lifted_literal(literal: Literal) -> p.Literal:
    match literal:
        case Atom():
            return _atom(literal)
        case Negation():
            return p.Not(_atom(literal.atom))
        case Comparison():
            return p.Comparison(literal.operator, tuple(map(lifted_term, literal.terms)))
        case _:
            assert_never(literal)


def _atom(atom: Atom) -> p.Atom | p.PathAtom:
    terms = tuple(map(lifted_term, atom.terms))
    if atom.predicate.kind is Kind.STORED:
        return p.Atom(atom.predicate.name, terms)
    # All that can be said of a node with an unnamed type is that it is a node.
    return p.path_atom(terms[0], atom.predicate.pattern or p.EMPTY, terms[-1])


def lifted_variable(variable: Variable) -> p.Var:
    if variable.role is Role.BLANK:
        return p.Var(variable.name, anonymous=True)
    return p.Var(str(variable))


def lifted_term(term: Term) -> p.Term:
    return p.Const(term.value) if isinstance(term, Constant) else lifted_variable(term)


def shown(predicate: Predicate) -> str:
    """A predicate as users know it: a label, `:type`, or the text of a pattern."""
    if predicate.kind is Kind.PATTERN:
        return str(predicate.pattern)
    if predicate.kind is Kind.NODE:
        return str(p.EMPTY)
    return f":{predicate.name}" if predicate.arity == 1 else predicate.name
