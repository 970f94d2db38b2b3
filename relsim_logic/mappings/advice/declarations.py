"""Advice of the kinds that a schema usually declares: keys, dependencies, required values and anonymous ids."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import permutations

from relsim_logic.analysis.advice import Proposal
from relsim_logic.language import patterns as p
from relsim_logic.language import rules as written
from relsim_logic.language.declarations import Anonymous, Columns, Dependency, Foreign, Key
from relsim_logic.language.rules import Mapping, Requirement, Schema, X, Y
from relsim_logic.logic.core import Kind, PlainRule, Predicate, Variable
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.advice.edits import no_parallels
from relsim_logic.mappings.advice.gaps import gaps
from relsim_logic.mappings.advice.usage import dropped_columns, kept_columns, readers, tested_columns, unwritten_columns

_Z = p.Var("z")


def declarations(mapping: Mapping, theory: Theory, proposal: Proposal) -> Iterator[Requirement]:
    schema, predicate = mapping.source, proposal.predicate
    if predicate is None:
        return
    name = predicate.name
    table = schema.table(name) if predicate.kind is Kind.TABLE else None
    match proposal.kind:
        case "anonymous":
            yield from (one for one in _anonymous(mapping, theory, predicate) if one not in schema.anonymous)
        case "disjoint" if name in schema.anonymous_types:
            for other in schema.fact_types:
                if other != name:
                    yield written.Rule((p.Atom(name, (X,)), p.Atom(other, (X,))), ())
        case "not_null" if table:
            yield from (
                not_null(table, one) for one in tested_columns(predicate, proposal.rules) if one in table.optional
            )
        case "no_nulls" if table:
            yield from (not_null(table, one) for one in table.names if one in table.optional)
        case "required_property":
            yield from _required_properties(schema, proposal.rules)
        case "dependency" if table:
            yield from _dependencies(schema, table, kept_columns(theory, predicate))
        case "key":
            yield from _keys(theory, predicate)
        case "one_edge":
            yield written.implication([p.Atom(name, (X, Y)), p.Atom(name, (X, _Z))], p.equal(Y, _Z))
            yield written.implication([p.Atom(name, (X, _Z)), p.Atom(name, (Y, _Z))], p.equal(X, Y))
        case "required_edge":
            yield from _required_edges(schema, name)
        case "copied_column":
            yield from _copied_columns(schema, name, dropped_columns(theory, predicate))
        case "no_gap":
            yield from (gap.constraint() for gap in gaps(readers(theory, predicate)))
        case "empty_column" if table:
            for column in dropped_columns(theory, predicate):
                if column in table.optional:
                    yield written.implication([written.row_of(table, {column: X})], p.equal(X, p.NULL))


def not_null(table: Columns, column: str) -> written.Rule:
    return written.Rule((written.row_of(table, {column: p.NULL}),), ())


def _declared_keys(schema: Schema, owner: str) -> list[tuple[str, ...]]:
    return [one.columns for one in schema.shorthands if isinstance(one, Key) and one.owner == owner]


def _anonymous(mapping: Mapping, theory: Theory, predicate: Predicate) -> Iterator[Anonymous]:
    """Only what looks like a surrogate: a dropped key, a dropped first column where there is no key, a dropped type."""
    if predicate.kind is Kind.TABLE:
        keys = _declared_keys(mapping.source, predicate.name) or [predicate.columns[:1]]
        if kept_columns(theory, predicate):
            unwritten = unwritten_columns(theory, predicate)
            yield from (Anonymous(predicate.name, one) for one in unwritten if (one,) in keys)
    elif predicate.name not in mapping.carried_types:
        yield Anonymous(predicate.name)


def _required_properties(schema: Schema, rules: list[PlainRule]) -> Iterator[written.Rule]:
    read = {atom.predicate.name for rule in rules for atom in rule.body if atom.predicate.kind is not Kind.TABLE}
    edge = p.Var("r")
    for declared in schema.properties:
        is_label = declared.owner in schema.labels
        blanks = p.Var("0", anonymous=True), p.Var("1", anonymous=True)
        element = p.Edge(declared.owner, (*blanks, edge)) if is_label else p.Atom(declared.owner, (X,))
        for name in declared.names:
            if name in declared.optional and name in read:
                yield written.closed([element], [p.Property(name, (edge if is_label else X, p.Var("v")))])


def _required_edges(schema: Schema, name: str) -> Iterator[written.Rule]:
    for signature in schema.signatures:
        if name in signature.sources:
            yield written.closed([p.Atom(name, (X,))], [p.Atom(signature.label, (X, Y))])
        if name in signature.targets:
            yield written.closed([p.Atom(name, (X,))], [p.Atom(signature.label, (Y, X))])


def _dependencies(schema: Schema, table: Columns, parts: list[tuple[str, ...]]) -> Iterator[Key | Dependency]:
    """Heath's theorem: two parts of a table join to it again if what they share determines one of them."""
    found = []
    for part, other in permutations(parts, 2):
        left = tuple(name for name in part if name in other)
        right = tuple(name for name in part if name not in other)
        if left and right and not set(other) <= set(part):
            found.append(Dependency(table.owner, left, right))
    keys = _declared_keys(schema, table.owner) or [table.names[:1]]

    def oddness(one: Dependency) -> tuple[bool, int]:
        """One that determines a key would leave a single row for each value."""
        return any(set(key) <= {*one.left, *one.right} for key in keys), len(one.right)

    yield from sorted(found, key=oddness)


def _keys(theory: Theory, predicate: Predicate) -> Iterator[Key]:
    name = predicate.name
    if predicate.kind is Kind.EDGE:
        if properties := written.key_properties(theory.schema, name):
            yield Key(name, ("source", "target", *properties))
        yield no_parallels(name)
    elif predicate.kind is Kind.TABLE:
        singles = [(column,) for column in predicate.columns]
        for columns in (*singles[:1], *kept_columns(theory, predicate), *singles[1:]):
            if len(columns) < predicate.arity:
                yield Key(name, columns)
    else:
        yield from (Key(name, (one,)) for one in theory.schema.properties_of(name))


def _copied_columns(schema: Schema, owner: str, dropped: list[str]) -> Iterator[Foreign]:
    """A dropped column may repeat the one of that name in the row which a foreign key refers to."""
    for foreign in schema.shorthands:
        if isinstance(foreign, Foreign) and foreign.owner == owner and (parent := schema.table(foreign.table)):
            taken = {*foreign.columns, *foreign.to_columns}
            if copied := [name for name in dropped if name in parent.names and name not in taken]:
                yield Foreign(owner, (*foreign.columns, *copied), foreign.table, (*foreign.to_columns, *copied))


def as_foreign_keys(rule: PlainRule) -> Iterator[Foreign]:
    """The foreign keys that a rule from one row to other rows comes to, nulls aside."""
    if len(rule.body) != 1 or len(rule.heads) != 1 or rule.body[0].predicate.kind is not Kind.TABLE:
        return
    table, row = rule.body[0]
    for parent, wanted in rule.head.atoms:
        shared = [term for term in dict.fromkeys(row) if isinstance(term, Variable) and term in wanted]
        if parent.kind is Kind.TABLE and shared:
            columns = tuple(table.columns[row.index(term)] for term in shared)
            yield Foreign(table.name, columns, parent.name, tuple(parent.columns[wanted.index(one)] for one in shared))
