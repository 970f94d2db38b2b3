"""Which literals an export knows. A rule built by hand has met no parser, so each is looked at here."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from relsim_logic.base.errors import Inexpressible, InputError
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Rule, Schema
from relsim_logic.language.syntax.admission import require_known_parts
from relsim_logic.language.syntax.validation import require_safe, writes_facts

_INSTEAD = "`relsim apply` and `relsim check` take it, on a file or a database"


def require_known(subject: Mapping | Schema) -> None:
    """Refuse a rule that holds anything but the literals, patterns and terms of the language."""
    for schema in schemas_of(subject):
        _check_each_rule(schema, require_known_parts)
    if isinstance(subject, Mapping):
        _check_each_rule(subject, require_known_parts)


def schemas_of(subject: Mapping | Schema) -> list[Schema]:
    return [subject.source, subject.target] if isinstance(subject, Mapping) else [subject]


def require_exportable(subject: Mapping | Schema) -> None:
    """Refuse a rule that a query would have to leave a part of out."""
    _check_each_rule(subject, require_known_parts)
    if part := next(_beyond_bare_edges(subject), None):
        cause = f"cannot export {part}: the queries take only bare edges and types, or in SQL only tables"
        raise Inexpressible(cause, _INSTEAD)
    _check_each_rule(subject, _require_mapping_rule if isinstance(subject, Mapping) else _require_constraint)


def require_changeable(mapping: Mapping) -> None:
    """The same for a script that changes a graph in place, which also takes properties and named edges."""
    require_known(mapping)
    if part := next(_beyond_property_graphs(mapping), None):
        raise Inexpressible(f"cannot export {part} as Cypher that works in place", _INSTEAD)
    _check_each_rule(mapping, _require_mapping_rule)
    _check_each_rule(mapping.source, _require_constraint)


def _beyond_property_graphs(mapping: Mapping) -> Iterator[str]:
    for schema in (mapping.source, mapping.target):
        yield from _tables(schema)
    if mapping.source.open and not mapping.target.open:
        yield f"a mapping from the open schema {mapping.source.name} to a closed one"
    for rule in (*mapping.rules, *mapping.source.rules):
        yield from _nulls_and_spelled_ids(rule)


def _beyond_bare_edges(subject: Mapping | Schema) -> Iterator[str]:
    for schema in schemas_of(subject):
        yield from _tables(schema)
        yield from (f"the properties {declared} of schema {schema.name}" for declared in schema.properties)
        yield from (f"'{shorthand}' of schema {schema.name}" for shorthand in schema.shorthands)
        if schema.open and isinstance(subject, Mapping):
            yield f"a mapping with the open schema {schema.name}"
    for rule in subject.rules:
        if any(isinstance(p.unnegated(literal), p.Edge) for literal in rule.literals()):
            yield f"the named edge in '{rule.title}'"
        yield from _nulls_and_spelled_ids(rule)


def _tables(schema: Schema) -> list[str]:
    return [f"the table {table.owner} of schema {schema.name}" for table in schema.tables]


def _nulls_and_spelled_ids(rule: Rule) -> Iterator[str]:
    if any(p.NULL in literal.terms for literal in rule.literals()):
        yield f"the null in '{rule.title}'"
    if any(one.spelled for head in rule.heads for one in head.exists):
        yield f"the spelled id in '{rule.title}'"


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


def _require_body(rule: Rule, is_mapping: bool) -> None:
    for literal in rule.body:
        match literal:
            case p.Not(atom):
                _require_positive(atom)
            case p.Comparison(operator, terms) if operator in p.ORDER_OPERATORS:
                for term in terms:
                    if isinstance(term, p.Const) and not p.is_number(term.value):
                        raise InputError(f"{term} is no number in its shortest spelling, so {operator} cannot take it")
            case p.Comparison("!="):
                pass
            case p.Invented() if is_mapping:
                pass
            case _:
                _require_positive(literal)


def _require_constraint(rule: Rule) -> None:
    _require_body(rule, is_mapping=False)
    for head in rule.heads:
        if any(invention.function is not None for invention in head.exists):
            raise InputError("a constraint cannot name the node that exists")
        for literal in head.atoms:
            _require_positive(literal)
    require_safe(rule)


def _require_mapping_rule(rule: Rule) -> None:
    if len(rule.heads) != 1:
        raise InputError("a mapping's head cannot be 'false' or have 'or'")
    _require_body(rule, is_mapping=True)
    for literal in rule.heads[0].atoms:
        _require_positive(literal)
        if not writes_facts(literal):
            raise InputError(f"a mapping cannot write '{literal}'", "a head has types and label sequences")
    require_safe(rule)


def _require_positive(literal: p.Literal) -> None:
    for part in literals_within(literal):
        if any(isinstance(term, p.Aggregate) for term in part.terms):
            raise InputError(f"'{part}' cannot stand there", "aggregates are for programs")
        match part:
            case p.Atom(_, (_,) | (_, _)) | p.PathAtom() | p.Comparison("=") | p.Edge() | p.Property():
                pass
            case _:
                hint = "a query has edges, types and '=', and in a rule's body also conditions"
                raise InputError(f"'{part}' cannot stand there", hint)
