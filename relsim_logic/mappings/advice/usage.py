"""What a mapping reads of the source, and which columns it takes along."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator

from relsim_logic.base.digraphs import reachable
from relsim_logic.language import patterns as p
from relsim_logic.language import rules as written
from relsim_logic.logic.core import Kind, PlainRule, Predicate, Variable
from relsim_logic.logic.theory import Theory


def readers(theory: Theory, predicate: Predicate) -> list[written.Rule]:
    """The mapping's rules that read a relation, as they were written."""
    found = []
    for rule in theory.mapping_rules:
        if rule.origin and predicate in reachable((one for one, _ in rule.body), theory.parts):
            found.append(rule.origin)
    return list(dict.fromkeys(found))


def tables_in(literals: Iterable[p.Literal]) -> list[str]:
    return [one.table for one in literals if isinstance(one, p.Row)]


def kept_columns(theory: Theory, table: Predicate) -> list[tuple[str, ...]]:
    """For each atom that a rule writes from the table, the columns that it takes along."""
    found = []
    for rule in theory.mapping_rules:
        for row in (atom.terms for atom in rule.body if atom.predicate is table):
            for atom in rule.head.atoms:
                terms = set(atom.terms)
                terms.update(term for one in rule.head.exists if one.variable in terms for term in one.arguments)
                found.append(tuple(name for name, term in zip(table.columns, row, strict=True) if term in terms))
    return list(dict.fromkeys(filter(None, found)))


def dropped_columns(theory: Theory, table: Predicate) -> list[str]:
    """The columns that no rule writes or tests."""
    used = {name for columns in kept_columns(theory, table) for name in columns}
    used.update(tested_columns(table, theory.mapping_rules))
    return [name for name in table.columns if name not in used]


def unwritten_columns(theory: Theory, table: Predicate) -> list[str]:
    """The dropped columns, and those that rules only join on."""
    used = {name for columns in kept_columns(theory, table) for name in columns}
    for row in (atom.terms for rule in theory.mapping_rules for atom in rule.body if atom.predicate is table):
        used.update(name for name, term in zip(table.columns, row, strict=True) if not isinstance(term, Variable))
    return [name for name in table.columns if name not in used]


def is_unread(theory: Theory, predicate: Predicate) -> bool:
    """Is it a table, a label or a type of which the mapping takes no notice?"""
    if predicate.kind not in (Kind.TABLE, Kind.EDGE, Kind.STORED) or readers(theory, predicate):
        return False
    literals = [p.unnegated(one) for rule in theory.mapping_rules if rule.origin for one in rule.origin.body]
    labels, types = p.names_in(literals)
    return predicate.name not in (*labels, *types, *tables_in(literals))


def tested_columns(table: Predicate, rules: list[PlainRule]) -> Iterator[str]:
    """The columns that a body joins or compares."""
    for rule in rules:
        uses = Counter(term for atom in rule.body for term in atom.terms)
        for row in (atom.terms for atom in rule.body if atom.predicate is table):
            for name, term in zip(table.columns, row, strict=True):
                if uses[term] > 1 or not isinstance(term, Variable):
                    yield name
