"""How the data fits what a schema declares."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from relsim_logic.base.errors import InputError, ViolationError, did_you_mean, listed
from relsim_logic.data import values
from relsim_logic.data.contents import node_column_names
from relsim_logic.data.repeats import value_codes
from relsim_logic.data.store import Store
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.logic.core import Side
from relsim_logic.logic.lowering import Lowering, identified_in

REPEATED_ROWS_HINT = "a table is a set of rows: give repeated ones a column that tells them apart"


class Names(NamedTuple):
    labels: list[str]
    types: list[str]
    tables: list[str]


def is_bare(store: Store) -> bool:
    """Has it only edges, types and columns of text on their nodes?"""
    return not (store.tables or store.edge_rows or store.typed_columns) and store.loose_nodes is None


def parallel_edges(store: Store) -> dict[str, int]:
    """For each label whose edges have rows, how many repeat the ends of another."""
    return {label: len(rows.sources) - len(store.edges[label][0]) for label, rows in store.edge_rows.items()}


def require_tables(schema: Schema, store: Store) -> None:
    """The data must have each declared table, with exactly the declared columns, in any order."""
    for declared in schema.tables:
        name = declared.owner
        if name not in store.tables:
            cause = f"the data has no table {name}, which the schema {schema.name} declares"
            raise InputError(cause, did_you_mean(name, store.tables))
        present = store.tables[name].column_names
        extra = [column for column in present if column not in declared.names]
        for column in declared.names:
            if column not in present:
                cause = f"the table {name} has no column '{column}', which the schema {schema.name} declares"
                raise InputError(cause, did_you_mean(column, extra or present))
        if extra:
            cause = f"the table {name} has the column '{extra[0]}', which the schema {schema.name} does not declare"
            raise InputError(cause, f"declare {listed(extra)}; `relsim schema DATA` prints all columns")


def others(schema: Schema, store: Store) -> Names:
    """The names in the data that the schema does not declare."""
    return Names(
        [label for label in store.edges if label not in schema.labels],
        [name for name in store.types if name not in schema.fact_types],
        [name for name in store.tables if not schema.table(name)],
    )


def sizes_of(names: Names, store: Store) -> dict[str, int]:
    counts = {label: len(store.edges[label][0]) for label in names.labels}
    counts |= {":" + name: len(store.types[name]) for name in names.types}
    return counts | {f"rows of {name}": len(store.tables[name]) for name in names.tables}


def strangers(schema: Schema, store: Store) -> Names:
    """The names that a closed schema does not allow. One without a `types` line allows any type."""
    found = others(schema, store)
    return found if schema.types else found._replace(types=[])


def undeclared(schema: Schema, store: Store) -> dict[str, int]:
    """The number of facts of each label, `:type` and table that the schema does not allow."""
    return {} if schema.open else sizes_of(strangers(schema, store), store)


def require_no_excluded(mapping: Mapping, store: Store) -> None:
    """An open schema excludes the names that only the other one declares."""
    _require_no_written_property(mapping, store)
    if not mapping.source.open:
        return
    found, target = others(mapping.source, store), mapping.target
    names = [f"the label {label}" for label in found.labels if label in target.labels]
    new_types = set(target.fact_types) - set(mapping.carried_types)
    names += [f"the type {name}" for name in found.types if name in new_types]
    names += [f"the table {name}" for name in found.tables if target.table(name)]
    if names:
        cause = f"the data already has {listed(names)}, which only the schema {target.name} declares"
        raise _applied_already(cause, mapping)


def _applied_already(cause: str, mapping: Mapping) -> ViolationError:
    hint = f"the mapping may have been applied already; if not, declare it in {mapping.source.name}"
    return ViolationError(cause, hint)


def _require_no_written_property(mapping: Mapping, store: Store) -> None:
    """An undeclared property follows its owner, and could not be told from the one that a rule sets."""
    for rule in mapping.rules:
        head = rule.heads[0].atoms
        for atom in (atom for atom in head if isinstance(atom, p.Property)):
            of_edges = atom.terms[0] in p.identities(head)
            if atom.name in mapping.source.property_names(of_edges):
                continue
            if atom.name in (store.edge_columns if of_edges else node_column_names(store)):
                cause = f"the data already has the property {atom.name}, which only {mapping.target.name} declares"
                raise _applied_already(cause, mapping)


def source_lowering(schema: Schema, store: Store, identified: set[str] | None = None) -> Lowering:
    """The labels and types that the schema allows without declaring them make nodes too."""
    found = others(schema, store)
    labels = (*schema.labels, *found.labels) if schema.open else schema.labels
    types = (*schema.fact_types, *found.types) if schema.open or not schema.types else schema.types
    return Lowering(Side.SOURCE, labels, types, schema, identified_in(schema) | (identified or set()))


def twice_typed(schema: Schema, store: Store) -> str:
    """A notice, if one is due. To rules, 1 and "1" are one value. Rows keep them apart, so joins multiply them."""
    found = []
    for table in schema.tables:
        for name in table.names:
            column = store.tables[table.owner][name]
            if pa.types.is_union(column.type) and _count_distinct(column) > _count_distinct(values.as_text(column)):
                found.append(f"{table.owner}.{name}")
    if not found:
        return ""
    return f'a value has two types, as 1 and "1" do, in {listed(found)}; --round-trip shows whether all comes back'


def _count_distinct(column: values.Column) -> int:
    return len(np.unique(value_codes(column)))
