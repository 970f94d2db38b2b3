"""Small changes to a mapping and its target schema. Whoever makes one tries the result."""

from __future__ import annotations

from collections import abc
from dataclasses import replace

from relsim_logic.base.errors import InputError
from relsim_logic.base.names import unused_name
from relsim_logic.language import patterns as p
from relsim_logic.language.declarations import Columns, Key
from relsim_logic.language.rules import Head, Mapping, Rule, copy_rule, table_copy
from relsim_logic.language.syntax import admission
from relsim_logic.logic.core import Kind, Predicate
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.advice.gaps import Gap
from relsim_logic.mappings.advice.usage import tables_in


def names_in(mapping: Mapping) -> list[str]:
    schemas = mapping.source, mapping.target
    return [name for one in schemas for name in (*one.labels, *one.fact_types, *(table.owner for table in one.tables))]


def no_parallels(label: str) -> Key:
    return Key(label, ("source", "target"))


def with_rules(mapping: Mapping, changed: abc.Mapping[Rule, Rule]) -> Mapping:
    return replace(mapping, rules=tuple(changed.get(rule, rule) for rule in mapping.rules))


def _writing(rule: Rule, atoms: abc.Iterable[p.Literal]) -> Rule:
    return replace(rule, heads=(Head(tuple(atoms), rule.heads[0].exists),))


def with_typed_inventions(mapping: Mapping, rules: list[Rule]) -> Mapping:
    """Each of the rules gives its first new node a type that no other does."""
    types, changed = list(dict.fromkeys([*mapping.target.fact_types, *mapping.carried_types])), {}
    for rule in rules:
        read = [*p.names_in(rule.body)[0], *tables_in(rule.body), "new"]
        types.append(unused_name(f"{read[0]}-node", [*names_in(mapping), *types]))
        head = rule.heads[0]
        changed[rule] = _writing(rule, [p.Atom(types[-1], (head.exists[0].variable,)), *head.atoms])
    return replace(with_rules(mapping, changed), target=replace(mapping.target, types=tuple(types)))


def with_own_relation(mapping: Mapping, rule: Rule) -> Mapping | None:
    """The rule's first edge or row goes to a new label or table."""
    first, *others = rule.heads[0].atoms
    target, labels = mapping.target, p.names_in([first])[0]
    new: p.Literal
    if isinstance(first, p.Row) and (table := target.table(first.table)):
        new = replace(first, table=unused_name(first.table, names_in(mapping)))
        target = replace(target, tables=(*target.tables, replace(table, owner=new.table)))
    elif labels:
        label = unused_name(labels[0], names_in(mapping))
        new = p.Edge(label, first.terms) if isinstance(first, p.Edge) else p.Atom(label, first.terms)
        declared = [replace(one, owner=label) for one in target.properties if one.owner == labels[0]]
        target = replace(target, labels=(*target.labels, label), properties=(*target.properties, *declared))
    else:
        return None
    return replace(with_rules(mapping, {rule: _writing(rule, [new, *others])}), target=target)


def with_alternatives_apart(mapping: Mapping, rule: Rule) -> Mapping | None:
    """A rule whose body is a choice becomes one rule for each alternative, and each writes its own relation."""
    match rule.body:
        case (p.PathAtom(p.Choice(parts), (source, target)),) if len(parts) > 1:
            first, *others = (Rule((p.path_atom(source, part, target),), rule.heads) for part in parts)
        case _:
            return None
    result: Mapping | None = with_rules(mapping, {rule: first})
    for other in others:
        if result is not None:
            result = with_own_relation(replace(result, rules=(*result.rules, other)), other)
    return result


def with_named_edge(rule: Rule, label: str) -> Rule | None:
    """The rule with the edge itself for its one new node."""
    head = rule.heads[0]
    edges = [one for one in rule.body if isinstance(one, p.Atom) and one.relation == label]
    if len(edges) != 1 or len(head.exists) != 1:
        return None
    named = p.Edge(label, (*edges[0].terms, head.exists[0].variable))
    return Rule(tuple(named if one == edges[0] else one for one in rule.body), (Head(head.atoms),))


def with_property_as_label(mapping: Mapping, name: str, label: str) -> Mapping:
    def as_edge(atom: p.Literal) -> p.Literal:
        return p.Atom(label, atom.terms) if isinstance(atom, p.Property) and atom.name == name else atom

    changed = {rule: _writing(rule, map(as_edge, rule.heads[0].atoms)) for rule in mapping.rules}
    declared = [
        Columns(one.owner, tuple(other for other in one.names if other != name), one.optional - {name})
        for one in mapping.target.properties
    ]
    target = replace(mapping.target, labels=(*mapping.target.labels, label), properties=tuple(declared))
    return replace(with_rules(mapping, changed), target=target)


def heirs(theory: Theory, element: Predicate) -> list[str]:
    """The target's labels and types that are written for the edges or nodes of a label or a type."""
    found = []
    for rule in theory.mapping_rules:
        for own in (atom.terms[-1] for atom in rule.body if atom.predicate is element):
            identities = [one for one in rule.head.exists if one.function and one.function.kind is Kind.IDENTITY]
            same = {own, *(one.variable for one in identities if own in one.arguments)}
            for predicate, terms in rule.head.atoms:
                is_type = predicate.kind is Kind.STORED and predicate.arity == 1
                if (is_type or predicate.kind is Kind.EDGE) and terms[-1] in same:
                    found.append(predicate.name)
    return found


def with_property(mapping: Mapping, owners: list[str], name: str) -> Mapping:
    declared = {one.owner: one for one in mapping.target.properties}
    for owner in dict.fromkeys(owners):
        old = declared.get(owner, Columns(owner, ()))
        declared[owner] = Columns(owner, (*old.names, name), old.optional | {name})
    return replace(mapping, target=replace(mapping.target, properties=tuple(declared.values())))


def with_columns(
    mapping: Mapping, rules: list[Rule], table: str, columns: list[str]
) -> tuple[list[str], Mapping] | None:
    """The first row that each rule writes takes the table's columns along. Also gives the tables that grew."""
    firsts = {rule: next((one for one in rule.heads[0].atoms if isinstance(one, p.Row)), None) for rule in rules}
    grown = list(dict.fromkeys(row.table for row in firsts.values() if row))
    old = [one for one in mapping.target.tables if one.owner in grown]
    if None in firsts.values() or any(name in one.names for one in old for name in columns):
        return None
    changed = {}
    for rule in mapping.rules:
        reading, values = _reading_columns(rule, table, columns)
        changed[rule] = _with_cells(reading, grown, columns, values)
    tables = [
        Columns(one.owner, (*one.names, *columns), one.optional.union(columns)) if one in old else one
        for one in mapping.target.tables
    ]
    return grown, replace(with_rules(mapping, changed), target=replace(mapping.target, tables=tuple(tables)))


def _reading_columns(rule: Rule, table: str, columns: list[str]) -> tuple[Rule, list[p.Term]]:
    """The rule with no `_` in these columns of the table, and their terms. Those are null if it does not read it."""
    body = list(rule.body)
    read = next((one for one in body if isinstance(one, p.Row) and one.table == table), None)
    if read is None:
        return rule, [p.NULL for _ in columns]
    taken = [variable.name for variable in p.variables(rule.literals())]
    terms = dict(zip(read.columns, read.terms, strict=True))
    for at, name in enumerate(columns, 1):
        if isinstance(term := terms[name], p.Var) and term.anonymous:
            terms[name] = p.Var(unused_name(f"kept{at}", taken))
    body[body.index(read)] = replace(read, terms=tuple(terms.values()))
    return replace(rule, body=tuple(body)), [terms[name] for name in columns]


def _with_cells(rule: Rule, tables: list[str], columns: list[str], values: list[p.Term]) -> Rule:
    """The rule with more cells in each row that it writes to one of the tables."""
    atoms = list(rule.heads[0].atoms)
    for at, one in enumerate(atoms):
        if isinstance(one, p.Row) and one.table in tables:
            atoms[at] = p.Row(one.table, (*one.columns, *columns), (*one.terms, *values))
    return _writing(rule, atoms)


def with_new_column(mapping: Mapping, table: Columns, name: str, values: abc.Mapping[Rule, p.Term]) -> Mapping:
    """A target table gets a column, which these rules fill and any others leave null."""
    changed, optional = {}, table.optional
    for rule in mapping.rules:
        changed[rule] = _with_cells(rule, [table.owner], [name], [values.get(rule, p.NULL)])
        if rule not in values and table.owner in tables_in(rule.heads[0].atoms):
            optional |= {name}
    return with_table(with_rules(mapping, changed), Columns(table.owner, (*table.names, name), optional))


def with_table(mapping: Mapping, table: Columns) -> Mapping:
    """The target declares the table so, whether it had one of that name or not."""
    tables = {one.owner: one for one in (*mapping.target.tables, table)}
    return replace(mapping, target=replace(mapping.target, tables=tuple(tables.values())))


def with_copy(mapping: Mapping, name: str) -> Mapping | None:
    """The mapping copies a table or a label, which the target declares too. None where the name is otherwise used."""
    source, target = mapping.source, mapping.target
    heads = [one for rule in mapping.rules for one in rule.heads[0].atoms]
    if name in (*p.names_in(heads)[0], *tables_in(heads), *target.fact_types):
        return None
    if table := source.table(name):
        other = target.table(name) or table
        if name in target.labels or not set(other.required) <= set(table.names):
            return None
        return with_table(replace(mapping, rules=(*mapping.rules, table_copy(table, other))), other)
    if target.table(name):
        return None
    if name not in target.labels:
        declared = [one for one in source.properties if one.owner == name]
        target = replace(target, labels=(*target.labels, name), properties=(*target.properties, *declared))
    return replace(mapping, target=target, rules=(*mapping.rules, copy_rule(name)))


def with_type(mapping: Mapping, name: str) -> Mapping:
    """The target declares a type of the source, with its properties, so that it carries over."""
    target, declared = mapping.target, [one for one in mapping.source.properties if one.owner == name]
    types = tuple(dict.fromkeys([*target.fact_types, *mapping.carried_types, name]))
    return replace(mapping, target=replace(target, types=types, properties=(*target.properties, *declared)))


def widened(gap: Gap) -> tuple[Rule, Rule] | None:
    """The rule that ends just below a gap between numbers, and the same rule reaching across it."""
    bounds = {one.operator: one.terms[1] for one in gap.conditions}
    start = next((bounds[operator] for operator in ("=", ">=", ">") if operator in bounds), None)
    end = next((operator for operator in ("=", "<=", "<") if operator in bounds), None)
    for rule in gap.rules:
        for one in rule.body:
            if end and isinstance(one, p.Comparison) and one.operator[0] == "<" and one.terms[1] == start:
                wider = p.Comparison("<" if end == "<" else "<=", (one.terms[0], bounds[end]))
                return rule, replace(rule, body=tuple(wider if other == one else other for other in rule.body))
    return None


def is_admitted(mapping: Mapping) -> bool:
    try:
        admission.require_mapping(mapping)
    except InputError:
        return False
    return True
