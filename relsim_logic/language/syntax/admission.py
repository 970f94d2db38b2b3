"""The parser's checks, for schemas, mappings and rules that were built in Python and have met no parser."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from relsim_logic.base.errors import InputError
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Rule, Schema
from relsim_logic.language.syntax import validation

_VARIABLE = re.compile(r"\w[\w-]*")
_PATTERNS = (p.Label, p.TypeTest, p.Reverse, p.Chain, p.Choice, p.Repeat, p.OtherLabel, p.Bracket, p.Skip, p.Link)


def require_schema(schema: Schema) -> None:
    for rule in schema.rules:
        require_rule(rule)
    for rule in schema.narrow_constraints:
        require_constraint(rule, schema)
    for group in schema.wide_groups:
        require_constraint(Rule(tuple(p.Atom(name, (p.Var("x"),)) for name in group), (), "disjoint"), schema)


def require_constraint(rule: Rule, schema: Schema) -> None:
    require_rule(rule)
    with naming(rule):
        validation.check_constraint(rule, schema)


def require_mapping(mapping: Mapping) -> None:
    require_schema(mapping.source)
    require_schema(mapping.target)
    for rule in mapping.rules:
        require_rule(rule)
        with naming(rule):
            validation.check_mapping(Mapping(mapping.name, mapping.source, mapping.target, (rule,)))
    validation.check_mapping(mapping)


def require_rule(rule: Rule) -> None:
    """For any rule but one of a program that is to be run."""
    require_known_parts(rule)
    with naming(rule):
        validation.require_safe(rule)


def require_program_rule(rule: Rule) -> None:
    _require_parts_of_programs(rule)
    with naming(rule):
        validation.require_safe(rule)


def require_known_parts(rule: Rule) -> None:
    """Refuse a rule that holds anything but the literals, patterns and terms of mappings and constraints."""
    _require_parts_of_programs(rule)
    with naming(rule):
        validation.refuse_computing(rule)


def _require_parts_of_programs(rule: Rule) -> None:
    arguments = [term for head in rule.heads for one in head.exists for term in one.arguments]
    if unknown := [*_unknown_parts(rule.literals()), *_unknown_terms(arguments)]:
        # Such a rule may have no text, so it is named by its name or its parts.
        raise InputError(f"the rule {rule.name or repr(rule)} holds {unknown[0]!r}, which the language does not know")


@contextmanager
def naming(rule: Rule) -> Iterator[None]:
    """Within this, an error that has no place in a file names the rule."""
    try:
        yield
    except InputError as error:
        if error.place:
            raise
        raise InputError(f"in the rule '{rule.title}': {error.cause}", error.hint) from None


def _unknown_parts(literals: Iterable[object]) -> Iterator[object]:
    for literal in literals:
        match literal:
            case p.Not(atom) if isinstance(atom, p.Positive):
                yield from _unknown_parts([atom])
            case p.Atom(_, terms) | p.Row(_, _, terms) | p.Invented((_,) as terms):
                yield from _unknown_terms(terms)
            case p.Edge(_, (_, _, _) as terms) | p.Property(_, (_, _) as terms):
                yield from _unknown_terms(terms)
            case p.Comparison(operator, (_, _) as terms) if operator in p.OPPOSITES:
                yield from _unknown_terms(terms)
            case p.PathAtom(pattern, (_, _) as terms):
                yield from _unknown_terms(terms)
                yield from _unknown_in_pattern(pattern)
            case p.Computed():
                yield from _unknown_terms(literal.terms)
            case p.Aggregation() if all(isinstance(key, p.Var | p.Const) for key in literal.keys):
                yield from _unknown_terms([*literal.terms, *literal.over])
                yield from _unknown_parts(literal.body)
            case _:
                yield literal


def _unknown_terms(terms: Iterable[p.Term]) -> Iterator[object]:
    for term in p.subterms(terms):
        if isinstance(term, p.Aggregate) and term.fold:
            is_known = True
        elif isinstance(term, p.Aggregate):
            is_known = term.function == "count" or (term.function in p.AGGREGATES and len(term.over) == 1)
        elif isinstance(term, p.Var):
            # The laws have variables of their own, with names that no user can write.
            is_known = bool(_VARIABLE.fullmatch(term.group or term.name))
        else:
            is_known = isinstance(term, p.Const | p.Call)
        if not is_known:
            yield term


def _unknown_in_pattern(pattern: p.Pattern) -> Iterator[object]:
    for part in p.descendants(pattern):
        if not isinstance(part, _PATTERNS):
            yield part
        elif isinstance(part, p.Link):
            yield from _unknown_parts(part.atoms)
            yield from filter(p.computes, part.atoms)
            yield from (one for one in part.atoms if not (isinstance(one, p.Atom | p.PathAtom) or p.is_equality(one)))
