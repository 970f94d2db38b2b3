"""The one way back from the core form: a rule or a literal as users would write it. No proof rests on this."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import assert_never

from relsim_logic.language import patterns as p
from relsim_logic.language import rules as written
from relsim_logic.logic.conditions import absent_from
from relsim_logic.logic.core import (
    INVENTED,
    Aggregation,
    AnyRule,
    Atom,
    Comparison,
    Computed,
    Constant,
    Invention,
    Kind,
    Literal,
    Negation,
    Predicate,
    Role,
    Term,
    Variable,
    equal,
)

_ANY = p.Var("any", anonymous=True)
# `x <= x` says that x is a number.
_OPERATORS = {Kind.DIFFERENT: "!=", Kind.LESS: "<", Kind.AT_MOST: "<=", Kind.NUMBER: "<="}


def lifted(rule: AnyRule) -> written.Rule:
    assert not rule.aggregates, "a rule with aggregates is shown by its origin"
    rule = _with_variable_owners(rule)
    uses = Counter(term for literal in rule.body for term in literal.terms)
    uses.update(term for head in rule.heads for term in head.terms())
    heads = []
    for head in rule.heads:
        atoms = [_without_idle_identity(lifted_literal(one), one, uses) for one in head.literals]
        used = p.variables(atoms)
        exists = [_invention(one) for one in head.exists if one.function or lifted_variable(one.variable) in used]
        heads.append(written.Head(tuple(atoms), tuple(exists)))
    body = [_without_idle_identity(lifted_literal(one), one, uses) for one in rule.body]
    blanks = (p.Var(f"-{number}", anonymous=True) for number in count())
    return written.Rule(tuple(_with_own_blanks(literal, blanks) for literal in body), tuple(heads))


def _invention(one: Invention) -> written.Invention:
    variable, arguments = lifted_variable(one.variable), tuple(map(lifted_term, one.arguments))
    if one.function is None:
        return written.Invention(variable, None, arguments)
    return written.Invention(variable, one.function.name, arguments, spelled=one.function.kind is Kind.SPELLED)


def _with_variable_owners(rule: AnyRule) -> AnyRule:
    """Only a variable can stand before `.p`, so a constant there gets one that is equal to it."""
    owners: dict[Constant, Variable] = {}

    def said(atom: Atom) -> Atom:
        if _starts_with_an_owner(atom.predicate) and isinstance(atom.terms[0], Constant):
            owner = owners.setdefault(atom.terms[0], Variable(f"owner{len(owners)}", Role.INNER))
            return Atom(atom.predicate, (owner, *atom.terms[1:]))
        return atom

    body = [said(literal) if isinstance(literal, Atom) else literal for literal in rule.body]
    heads = tuple(head._replace(atoms=tuple(map(said, head.atoms))) for head in rule.heads)
    return replace(rule, body=(*body, *(equal(owner, constant) for constant, owner in owners.items())), heads=heads)


def _starts_with_an_owner(predicate: Predicate) -> bool:
    if predicate.kind is not Kind.ABSENT:
        return predicate.kind is Kind.NODE_PROPERTY
    absent, positions = absent_from(predicate)
    return absent.kind is Kind.NODE_PROPERTY and 0 in positions


def _without_idle_identity(said: p.Literal, literal: Literal, uses: Counter[Term]) -> p.Literal:
    if isinstance(said, p.Edge) and uses[literal.terms[2]] == 1:
        return p.Atom(said.label, said.terms[:2])
    return said


def _with_own_blanks(literal: p.Literal, blanks: Iterator[p.Var]) -> p.Literal:
    if not isinstance(literal, p.Not):
        return literal
    return p.Not(replace(literal.atom, terms=tuple(next(blanks) if one == _ANY else one for one in literal.terms)))


def lifted_literal(literal: Literal) -> p.Literal:
    match literal:
        case Atom():
            return _condition(literal) or _fact(literal.predicate, tuple(map(lifted_term, literal.terms)))
        case Negation(atom) if atom.predicate is INVENTED:
            return p.Invented(tuple(map(lifted_term, atom.terms)), wanted=False)
        case Negation():
            return p.Not(_fact(literal.atom.predicate, tuple(map(lifted_term, literal.terms))))
        case Comparison():
            return p.Comparison(literal.operator, tuple(map(lifted_term, literal.terms)))
        case Computed(function, arguments, results):
            return p.Computed(function, tuple(map(lifted_term, arguments)), tuple(map(lifted_term, results)))
        case Aggregation(fold, keys, body, over, result):
            inner, rows = tuple(map(lifted_literal, body)), tuple(map(lifted_term, over))
            return p.Aggregation(fold, tuple(map(lifted_term, keys)), inner, rows, lifted_term(result))
        case _:
            assert_never(literal)


def _condition(atom: Atom) -> p.Literal | None:
    kind, terms = atom.predicate.kind, tuple(map(lifted_term, atom.terms))
    if kind in (Kind.LESS, Kind.AT_MOST) and isinstance(terms[0], p.Const):
        return p.Comparison(">" if kind is Kind.LESS else ">=", terms[::-1])
    if kind in _OPERATORS:
        return p.Comparison(_OPERATORS[kind], (terms[0], terms[-1]))
    if kind in (Kind.INVENTED, Kind.ORIGINAL):
        return p.Invented(terms, wanted=kind is Kind.INVENTED)
    if kind is Kind.ABSENT:
        predicate, given = absent_from(atom.predicate)
        values = dict(zip(given, terms, strict=True))
        said = _fact(predicate, tuple(values.get(at, _ANY) for at in range(predicate.arity)))
        if isinstance(said, p.Edge) and predicate.identity_position not in given:
            said = p.Atom(said.label, said.terms[:2])
        return p.Not(said)
    return None


def _fact(predicate: Predicate, terms: tuple[p.Term, ...]) -> p.Positive:
    match predicate.kind:
        case Kind.STORED:
            return p.Atom(predicate.name, terms)
        case Kind.EDGE:
            return p.Edge(predicate.name, terms)
        case Kind.TABLE:
            return p.Row(predicate.name, predicate.columns, terms)
        case Kind.NODE_PROPERTY | Kind.EDGE_PROPERTY:
            return p.Property(predicate.name, terms)
    # All that can be said of a node with an unnamed type is that it is a node.
    return p.path_atom(terms[0], predicate.pattern or p.EMPTY, terms[-1])


def lifted_variable(variable: Variable) -> p.Var:
    if variable.role is Role.BLANK:
        return p.Var(variable.name, anonymous=True)
    return p.Var(str(variable))


def lifted_term(term: Term) -> p.Term:
    return p.Const(term.value, term.is_null) if isinstance(term, Constant) else lifted_variable(term)


def shown(predicate: Predicate) -> str:
    """A predicate as users know it: a label, a table, `:type`, `.property`, or the text of a pattern."""
    if predicate.kind is Kind.PATTERN:
        return str(predicate.pattern)
    if predicate.kind is Kind.NODE:
        return str(p.EMPTY)
    if predicate.is_property:
        return f".{predicate.name}"
    if predicate is INVENTED:
        return "is invented"
    return f":{predicate.name}" if predicate.arity == 1 and predicate.kind is not Kind.TABLE else predicate.name
