"""`apply --patch`: the source again, from its image and its exceptions."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.errors import ViolationError, listed, without_notices
from relsim_logic.data import values
from relsim_logic.data.patches import Patch
from relsim_logic.data.relations import (
    Relations,
    differing,
    digests,
    edge_properties,
    in_order,
    relations_of,
    rows_at,
    store_of_relations,
    surplus,
)
from relsim_logic.data.store import EdgeRows, Store
from relsim_logic.language.rules import Mapping
from relsim_logic.operations.images import whole_image

_ONLY_ITS_IMAGE = "a patch fits only the image that was written with it, unchanged"


def patched(inverse: Mapping, image: Store, patch: Patch, file: str, engine: str) -> Store:
    """The source for which the patch was written. Anything else is refused."""
    relations = as_written(image, patch)
    if changed := differing(digests(relations), patch.image_digests):
        cause = f"{file} does not fit this data, which differs from the image of {patch.mapping} in {listed(changed)}"
        raise ViolationError(cause, _ONLY_ITS_IMAGE)
    if image.repeated_rows:
        cause = f"{file} does not fit this data, which has repeated rows in {listed(image.repeated_rows)}"
        raise ViolationError(cause, _ONLY_ITS_IMAGE)
    source = mended(way_back(inverse, relations, patch.lost, engine), patch)
    if changed := differing(digests(relations_of(source)), patch.source_digests):
        cause = f"{file} does not fit the mapping {inverse.name}: together they do not restore {listed(changed)}"
        raise ViolationError(cause, f"use the inverse of {patch.mapping} that `relsim verify --write-inverse` writes")
    return source


def as_written(image: Store, patch: Patch) -> Relations:
    """The image with the types that its tables had, since CSV keeps none and a database has its own."""
    relations = relations_of(image)
    for name, model in patch.image_tables.items():
        if name in relations and set(relations[name].column_names) == set(model.column_names):
            columns = [_in_type(relations[name][field.name], field.type) for field in model.schema]
            relations[name] = _table_like(model, columns)
    return relations


def _in_type(column: values.Column, kind: pa.DataType) -> values.Column:
    """The values of this type that have the same texts, or the column as it is where there are none."""
    if column.type == kind or pa.types.is_union(kind):
        return column
    typed = values.inverse(values.as_text(column), kind)
    return column if typed is None else typed


def _table_like(model: pa.Table, columns: list[values.Column]) -> pa.Table:
    fields = [field.with_type(column.type) for field, column in zip(model.schema, columns, strict=True)]
    return pa.table(columns, schema=pa.schema(fields))


def way_back(inverse: Mapping, image: Relations, source_types: Relations, engine: str) -> Relations:
    """What the inverse makes of an image, whatever order a file has given to its edges."""
    # An edge that becomes a node is named after its place among its parallels.
    ordered = {name: in_order(table) if name.kind == "label" else table for name, table in image.items()}
    # The source may have had nulls where its schema forbids them.
    lenient = tuple(replace(table, optional=frozenset(table.names)) for table in inverse.target.tables)
    inverse = replace(inverse, target=replace(inverse.target, tables=lenient))
    with without_notices():
        back, _ = whole_image(inverse, store_of_relations(ordered), engine, like=_model(source_types))
    return relations_of(back)


def _model(relations: Relations) -> Store:
    """A store without data, from which ids and constants take the types that the source had for them."""
    model, nowhere = Store(arrays.texts([]), {}, {}), np.empty(0, np.int32)
    for name, table in relations.items():
        empty = rows_at(table, nowhere)
        if name.kind == "table":
            model.tables[name.name] = empty
        elif name.kind == "property":
            model.typed_columns[name.name] = arrays.whole(empty["value"])
        elif name.kind == "label":
            model.edge_rows[name.name] = EdgeRows(nowhere, nowhere, edge_properties(empty))
    return model


def mended(back: Relations, patch: Patch) -> Store:
    """Without what was gained, and with what was lost."""
    relations = {}
    for name in dict.fromkeys([*patch.lost, *back]):
        kept = back.get(name, pa.table({}))
        kept = rows_at(kept, np.flatnonzero(surplus(kept, patch.gained.get(name))))
        if name in patch.lost:
            relations[name] = _with_rows(kept, patch.lost[name])
        elif len(kept):
            relations[name] = kept
    return replace(store_of_relations(relations), declared=dict(patch.declared))


def _with_rows(kept: pa.Table, lost: pa.Table) -> pa.Table:
    """The rows of both, under the columns of `lost`, which are the source's."""
    if not len(kept):
        return lost
    columns = []
    for field in lost.schema:
        first = kept[field.name] if field.name in kept.column_names else pa.nulls(len(kept))
        if not values.present(first).any():
            first = pa.nulls(len(kept), field.type)
        both = values.concatenated([first, lost[field.name]] if len(lost) else [first])
        columns.append(both if both.type == field.type else _in_type(values.unmixed(both), field.type))
    return _table_like(lost, columns)
