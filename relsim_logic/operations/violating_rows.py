"""`check --violations`: all the rows behind each violation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.names import unused_name
from relsim_logic.data import values
from relsim_logic.data.repeats import combined_codes, value_codes
from relsim_logic.data.store import Store
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.language import patterns as p
from relsim_logic.language.declarations import Dependency, Foreign, Key
from relsim_logic.language.rules import Rule, Schema
from relsim_logic.logic.core import Literal, Term


class Rows(NamedTuple):
    """Rows of one table, or without one, values of variables. Those of one violation share a number, from 0."""

    constraint: str
    table: str | None
    violations: Array
    columns: Mapping[str, pa.Array]


def of_examples(constraint: str, examples: Sequence[Mapping[str, str]]) -> Rows:
    columns = {name: arrays.texts(one[name] for one in examples) for name in examples[0]}
    return Rows(constraint, None, np.arange(len(examples)), columns)


def of_whole_table(constraint: str, name: str, table: pa.Table) -> Rows:
    if not len(table):
        return Rows(constraint, name, np.zeros(1, np.int64), {})
    return _of_positions(constraint, name, table, np.arange(len(table)), np.arange(len(table)))


def of_declaration(schema: Schema, rule: Rule, store: Store) -> Rows:
    """For a table's required column, key, dependency or foreign key."""
    shorthand = next((one for one in schema.shorthands if schema.rule_of(one) == rule), None)
    atom = rule.body[0]
    assert isinstance(atom, p.Row)
    table = store.tables[atom.table]
    match shorthand:
        case None:
            groups = np.arange(len(table))
            is_faulty = ~values.present(table[atom.columns[atom.terms.index(p.NULL)]])
        case Key(_, columns):
            groups, is_faulty = _split_groups(table, columns, table.column_names)
        case Dependency(_, left, right):
            groups, is_faulty = _split_groups(table, left, right)
        case Foreign():
            groups, is_faulty = _orphans(table, store.tables[shorthand.table], shorthand)
    return _of_positions(rule.title, atom.table, table, np.flatnonzero(is_faulty), groups[is_faulty])


def _groups(columns: Sequence[values.Column], size: int) -> Array:
    return combined_codes([np.zeros(size, np.int32), *(value_codes(values.as_text(one)) for one in columns)])


def _split_groups(table: pa.Table, left: Sequence[str], right: Sequence[str]) -> tuple[Array, Array]:
    groups = _groups([table[name] for name in left], len(table))
    variants = combined_codes([groups, _groups([table[name] for name in right], len(table))])
    firsts = np.unique(variants, return_index=True)[1]
    return groups, np.bincount(groups[firsts])[groups] > 1


def _orphans(table: pa.Table, parent: pa.Table, foreign: Foreign) -> tuple[Array, Array]:
    pairs = zip(foreign.columns, foreign.to_columns, strict=True)
    both = [pa.concat_arrays([values.as_text(table[own]), values.as_text(parent[theirs])]) for own, theirs in pairs]
    groups, known = np.split(_groups(both, len(table) + len(parent)), [len(table)])
    is_filled = np.all([values.present(table[name]) for name in foreign.columns], axis=0)
    return groups, is_filled & ~np.isin(groups, known)


def _of_positions(constraint: str, name: str, table: pa.Table, rows: Array, groups: Array) -> Rows:
    columns = {title: values.as_text(values.taken(table[title], rows)) for title in table.column_names}
    return Rows(constraint, name, np.unique(groups, return_inverse=True)[1], columns)


def of_rule(
    database: Database,
    rule: Rule,
    body: Sequence[Literal],
    terms: Mapping[p.Var, Term],
    key: Sequence[Term],
    failing: Table,
) -> list[Rows]:
    """The rows that each table's atom matches where the rule fails, and the variables' values if it has other atoms."""

    def matched(table: str | None, shown: Mapping[str, p.Term]) -> Rows:
        wanted = list(dict.fromkeys([*key, *(terms[one] for one in shown.values() if isinstance(one, p.Var))]))
        found = database.match_from(key, failing, body, wanted, rule.place)
        codes = dict(zip(wanted, found.columns, strict=True))
        columns = {}
        for title, term in shown.items():
            if isinstance(term, p.Const):
                texts, is_null = arrays.repeated(term.value, found.size), np.full(found.size, term.is_null)
            else:
                assert isinstance(term, p.Var)
                texts = arrays.take(database.values.texts(), codes[terms[term]])
                is_null = database.values.is_null(codes[terms[term]])
            columns[title] = values.nulled(texts, is_null)
        keys = np.column_stack([np.zeros(found.size, np.int32), *(codes[term] for term in key)])
        return Rows(rule.title, table, np.unique(keys, axis=0, return_inverse=True)[1].ravel(), columns)

    atoms = [one for one in rule.body if isinstance(one, p.Positive)]
    rows = [one for one in atoms if isinstance(one, p.Row)]
    found = [matched(row.table, dict(zip(row.columns, row.terms, strict=True))) for row in rows]
    if len(rows) < len(atoms) or not rows:
        found.append(matched(None, _titled(rule, [one for one in atoms if not isinstance(one, p.Row)])))
    return _without_repeats(found)


def _titled(rule: Rule, atoms: Sequence[p.Positive]) -> dict[str, p.Term]:
    """The named variables, and the blanks of these atoms. One that holds a property is called after it."""
    bound = p.variables(one for one in rule.body if not isinstance(one, p.Not))
    titles: dict[str, p.Term] = {one.name: one for one in bound if not one.anonymous}
    holders = {one.terms[1]: f"{one.terms[0]}.{one.name}" for one in atoms if isinstance(one, p.Property)}
    for blank in p.variables(atoms):
        if blank.anonymous:
            titles[unused_name(holders.get(blank, "_"), titles)] = blank
    return titles


def _without_repeats(found: Sequence[Rows]) -> list[Rows]:
    """Where a rule joins a table to itself, both atoms may match one row."""
    merged = []
    for table in dict.fromkeys(one.table for one in found):
        parts = [one for one in found if one.table == table]
        numbers = np.concatenate([one.violations for one in parts])
        columns = {title: pa.concat_arrays([one.columns[title] for one in parts]) for title in parts[0].columns}
        groups = combined_codes([numbers, _groups(list(columns.values()), len(numbers))])
        kept = np.sort(np.unique(groups, return_index=True)[1])
        columns = {title: values.taken(column, kept) for title, column in columns.items()}
        merged.append(Rows(parts[0].constraint, table, numbers[kept], columns))
    return merged
