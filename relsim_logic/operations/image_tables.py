"""The tables of an image, from what the rules conclude, with the keys that the target schema declares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from relsim_logic.base.errors import listed, notify, plural
from relsim_logic.data import values
from relsim_logic.data.store import Declared, Reference
from relsim_logic.language.declarations import Columns, Foreign, Key
from relsim_logic.language.rules import Schema
from relsim_logic.operations.columns import distinct_rows, firsts, one_column, row_groups
from relsim_logic.operations.conclusions import Part
from relsim_logic.operations.naming import unstorable


def image_table(declared: Columns, parts: Sequence[Part], like: pa.Table | None) -> pa.Table:
    """Ids and constants take the types that `like` has for their columns, where nothing else gives them one."""
    fields, columns = [], []
    for at, name in enumerate(declared.names):
        model = like.field(name) if like is not None and name in like.column_names else None
        field, column = one_column(name, [part.pieces[at] for part in parts], model)
        fields.append(field)
        columns.append(column)
    if len(parts) > 1 and any(pa.types.is_union(column.type) for column in columns):
        columns = _without_echoes(columns, [len(part.pieces[0].values) for part in parts])
    if (rows := distinct_rows(columns)) is not None:
        columns = [values.taken(column, rows) for column in columns]
    table = pa.table(columns, schema=pa.schema(fields))
    for name in declared.required:
        if nulls := len(table) - int(values.present(table[name]).sum()):
            cause = f"{plural(nulls, 'row')} of {declared.owner} would have a null in the column {name}"
            raise unstorable(cause, f"declare it as {name}?, or let the rule ask for a value that is != null")
    return table


def _without_echoes(columns: Sequence[values.Column], sizes: Sequence[int]) -> list[values.Column]:
    """To rules, 42 and "42" are one value. So a row goes if an earlier rule has given it, in whatever types."""
    groups = row_groups([values.as_text(column) for column in columns])
    if groups is None:
        return list(columns)
    part_of = np.repeat(np.arange(len(sizes)), sizes)
    rows = np.flatnonzero(part_of == part_of[firsts(groups)][groups])
    return [values.taken(column, rows) for column in columns]


def declarations(schema: Schema, passed: Mapping[str, Declared]) -> dict[str, Declared]:
    """What the schema says of its tables, and what a database said of those that pass through."""
    found = {table.owner: _declared(schema, table) for table in schema.tables} | dict(passed)

    def can_stand(reference: Reference) -> bool:
        """A database takes a foreign key only to a key."""
        keys = found[reference.table].keys if reference.table in found else ()
        return any(set(key) == set(reference.to_columns) for key in keys)

    lost = [f"{name} -> {one.table}" for name in passed for one in passed[name].references if not can_stand(one)]
    if lost:
        notify(f"the schema {schema.name} has no key for these foreign keys, so the image lacks them: {listed(lost)}")
    return {name: replace(one, references=tuple(filter(can_stand, one.references))) for name, one in found.items()}


def _declared(schema: Schema, table: Columns) -> Declared:
    own = [one for one in schema.shorthands if one.owner == table.owner]
    keys = [one.columns for one in own if isinstance(one, Key)]
    keys.sort(key=lambda key: not table.optional.isdisjoint(key))  # a primary key has no nulls
    references = [Reference(one.columns, one.table, one.to_columns) for one in own if isinstance(one, Foreign)]
    return Declared(tuple(table.required), tuple(keys), tuple(references))
