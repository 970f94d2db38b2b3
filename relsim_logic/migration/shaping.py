"""The types, keys and foreign keys of the tables and columns that come."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from relsim_logic.base.errors import listed, notify
from relsim_logic.data.databases.constraints import leave_out_reference
from relsim_logic.data.store import Reference
from relsim_logic.export.table_sql import origins
from relsim_logic.language.rules import Mapping
from relsim_logic.migration.backend import Backend, ColumnType, Work
from relsim_logic.migration.dependents import Dependent
from relsim_logic.migration.plan import Change, foreign_keys_of, keys_of

Place = tuple[str, str]  # a table and its column
_INTEGERS = ("tinyint", "smallint", "integer", "bigint", "hugeint")  # each holds all the values of those before it


def works_of(mapping: Mapping, changes: Sequence[Change], backend: Backend, kept: Sequence[Dependent]) -> list[Work]:
    """An idle table is among them, as it may get a foreign key."""
    places = [(table.owner, name) for table in mapping.source.tables for name in table.names]
    types = types_after(mapping, changes, {place: backend.column_type(*place) for place in places}, backend)
    works = [Work(change) for change in changes]
    for work in works:
        work.types = {name: kind for (table, name), kind in types.items() if table == work.change.new_name}
    by_name = {work.change.new_name: work for work in works if work.change.new}
    for work in by_name.values():
        _add_keys(mapping, work, backend, kept)
    for work in by_name.values():
        _add_references(mapping, work, by_name, backend)
    return works


def types_after(
    mapping: Mapping, changes: Sequence[Change], before: dict[Place, ColumnType], backend: Backend
) -> dict[Place, ColumnType]:
    going = {(change.old_name, name) for change in changes for name in change.dropped}
    types = {}
    for change in changes:
        if not change.new:
            continue
        for name, sources in origins(mapping, change.new_name).items():
            if name in change.added:
                kind = common_type([before[source] for source in sources], backend)
                types[change.new_name, name] = kind if going.issuperset(sources) else replace(kind, default="")
            else:
                types[change.new_name, name] = before[change.old_name, change.before_renaming(name)]
    return types


def common_type(types: Sequence[ColumnType], backend: Backend) -> ColumnType:
    """For a column that columns of these types fill. With none, it gets only constants or invented ids."""
    names = {kind.name for kind in types}
    if not types:
        return ColumnType(backend.text_type)
    if len(set(types)) == 1:
        return types[0]
    if len(names) == 1:
        return ColumnType(types[0].name)
    if backend.dialect == "sqlite":
        return ColumnType("")  # without a type, a column converts no value
    if all(name.lower() in _INTEGERS for name in names):
        return ColumnType(max((kind.name for kind in types), key=lambda name: _INTEGERS.index(name.lower())))
    return ColumnType(backend.text_type)


def _add_keys(mapping: Mapping, work: Work, backend: Backend, kept: Sequence[Dependent]) -> None:
    change = work.change
    for key in keys_of(mapping.target, change.new_name):
        if set(key).isdisjoint(change.added):
            continue
        if unfit := [work.types[name].name for name in key if not backend.can_be_key(work.types[name])]:
            reason = f"{backend.database.kind} has no key on the type {unfit[0]}"
            notify(f"the key {change.new_name}({listed(key)}) is left out, as {reason}")
        else:
            work.keys.append(key)
    if not any(one.is_primary and one.table == change.old_name for one in kept):
        work.primary_key = next((key for key in work.keys if all(map(work.is_required, key))), ())
    for key in work.keys:
        if backend.lets_nulls_repeat and not all(map(work.is_required, key)):
            notify(
                f"{backend.database.kind} lets rows with a null repeat under the key {change.new_name}({listed(key)})"
            )


def _add_references(mapping: Mapping, work: Work, works: dict[str, Work], backend: Backend) -> None:
    table = work.change.new_name
    for foreign in foreign_keys_of(mapping.target, table):
        parent = works[foreign.table]
        if not set(foreign.columns) & set(work.change.added) and not set(foreign.to_columns) & set(parent.change.added):
            continue
        own = dict(zip(foreign.to_columns, foreign.columns, strict=True))
        key = next((key for key in _keys_after(parent, backend) if set(key) == set(own)), None)
        reference = Reference(tuple(own[name] for name in key or own), foreign.table, key or foreign.to_columns)
        if key is None:
            leave_out_reference(table, reference, "the columns that it refers to are not a key")
        elif need := backend.unmet_by_reference(work, reference, parent):
            leave_out_reference(table, reference, f"in {backend.database.kind}, it needs {need}")
        else:
            work.references.append(reference)


def _keys_after(work: Work, backend: Backend) -> list[tuple[str, ...]]:
    change = work.change
    old = backend.catalogue.tables[change.old_name].declared.keys if change.old else ()
    return work.keys + [tuple(change.kept[name] for name in key) for key in old if set(key) <= set(change.kept)]
