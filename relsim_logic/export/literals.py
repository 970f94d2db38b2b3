"""Which literals an export knows. A rule built by hand has met no parser, so each is looked at here."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from relsim_logic.errors import InputError
from relsim_logic.model import patterns as p
from relsim_logic.model.rules import Mapping, Rule, Schema
from relsim_logic.syntax.validation import require_safe

_OPERATORS = ("=", "!=", "<", "<=", ">", ">=")


def require_known(subject: Mapping | Schema) -> None:
    """Refuse a rule that holds anything but the literals, patterns and terms of the language."""
    for owner in (subject.source, subject.target, subject) if isinstance(subject, Mapping) else (subject,):
        _check_each_rule(owner, _require_known_rule)


def require_exportable(subject: Mapping | Schema) -> None:
    """Refuse a rule that a query would have to leave a part of out."""
    _check_each_rule(subject, _require_known_rule)
    _check_each_rule(subject, _require_mapping_rule if isinstance(subject, Mapping) else _require_constraint)


def literals_within(literal: p.Literal) -> Iterator[p.Literal]:
    """The literal, and those inside the links of its pattern."""
    yield literal
    pattern = p.as_pattern(literal)
    for part in p.descendants(pattern) if pattern else ():
        if isinstance(part, p.Link):
            yield from part.atoms


def _check_each_rule(owner: Mapping | Schema, check: Callable[[Rule], None]) -> None:
    for number, rule in enumerate(owner.rules, 1):
        try:
            check(rule)
        except InputError as error:
            kind = "mapping" if isinstance(owner, Mapping) else "schema"
            name = f"'{rule.name}'" if rule.name else number
            cause = f"cannot export rule {name} of {kind} {owner.name}: {error.cause}"
            raise InputError(cause, error.hint, rule.place) from None


def _require_known_rule(rule: Rule) -> None:
    for literal in rule.literals():
        _require_known_literal(literal)
    for head in rule.heads:
        for invention in head.exists:
            _require_known_terms(invention.arguments)


def _require_known_literal(literal: object) -> None:
    match literal:
        case p.Atom(_, terms):
            _require_known_terms(terms)
        case p.PathAtom(pattern, terms) if len(terms) == 2:
            _require_known_pattern(pattern)
            _require_known_terms(terms)
        case p.Comparison(operator, terms) if operator in _OPERATORS and len(terms) == 2:
            _require_known_terms(terms)
        case p.Not(p.Atom() | p.PathAtom() as atom):
            _require_known_literal(atom)
        case _:
            raise InputError(f"{literal!r} is no literal of the language")


def _require_known_terms(terms: tuple[object, ...]) -> None:
    for term in terms:
        if not isinstance(term, p.Var | p.Const):
            raise InputError(f"{term!r} is neither a variable nor a constant")


def _require_known_pattern(pattern: object) -> None:
    match pattern:
        case p.Label() | p.TypeTest() | p.OtherLabel():
            pass
        case p.Chain() | p.Choice() | p.Reverse() | p.Repeat() | p.Bracket() | p.Skip():
            for part in p.children(pattern):
                _require_known_pattern(part)
        case p.Link():
            for literal in pattern.atoms:
                _require_known_literal(literal)
        case _:
            raise InputError(f"{pattern!r} is no pattern of the language")


def _require_constraint(rule: Rule) -> None:
    for literal in rule.body:
        match literal:
            case p.Not(atom):
                _require_positive(atom)
            case p.Comparison("!="):
                pass
            case _:
                _require_positive(literal)
    for head in rule.heads:
        if any(invention.function is not None for invention in head.exists):
            raise InputError("a constraint cannot name the node that exists")
        for literal in head.atoms:
            _require_positive(literal)
    require_safe(rule)


def _require_mapping_rule(rule: Rule) -> None:
    if len(rule.heads) != 1:
        raise InputError("a mapping's head cannot be 'false' or have 'or'")
    for literal in rule.literals():
        _require_positive(literal)
    for literal in rule.heads[0].atoms:
        if not _writes_facts(literal):
            raise InputError(f"a mapping cannot write '{literal}'", "a head has types and label sequences")
    require_safe(rule)


def _require_positive(literal: p.Literal) -> None:
    for part in literals_within(literal):
        match part:
            case p.Atom(_, (_,) | (_, _)) | p.PathAtom() | p.Comparison("="):
                pass
            case _:
                hint = "a query has edges, types and '=', and in a constraint's body also 'not' and '!='"
                raise InputError(f"'{part}' cannot stand there", hint)


def _writes_facts(literal: p.Literal) -> bool:
    if not isinstance(literal, p.PathAtom):
        return isinstance(literal, p.Atom)
    parts = list(p.descendants(literal.pattern))
    is_sequence = all(isinstance(part, p.Label | p.Reverse | p.Chain | p.TypeTest) for part in parts)
    return is_sequence and p.EMPTY not in parts and any(isinstance(part, p.Label) for part in parts)
