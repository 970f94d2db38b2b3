"""The types, keys and foreign keys of the tables and columns that come."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from relsim_logic.base.errors import InputError, listed, notify
from relsim_logic.data.databases.constraints import leave_out_reference
from relsim_logic.data.store import Reference
from relsim_logic.export.table_sql import origins
from relsim_logic.language.rules import Mapping
from relsim_logic.migration.backend import Backend, ColumnType, Work
from relsim_logic.migration.dependents import Dependent
from relsim_logic.migration.plan import Change, changes_of, foreign_keys_of, keys_of

_TEXT_TYPES = re.compile(r"(text|n?varchar|character varying)\s*(\(\s*\d+\s*\))?", re.IGNORECASE)


def works_of(mapping: Mapping, changes: Sequence[Change], backend: Backend, kept: Sequence[Dependent]) -> list[Work]:
    """An idle table is among them, as it may get a foreign key."""
    going = {(change.old_name, name) for change in changes for name in change.dropped}
    works = [Work(change, types=_types(mapping, change, backend, going)) for change in changes]
    by_name = {work.change.new_name: work for work in works if work.change.new}
    for work in by_name.values():
        _add_keys(mapping, work, backend, kept)
    for work in by_name.values():
        _add_references(mapping, work, by_name, backend)
    return works


def require_types_to_return(back: Mapping, works: Sequence[Work], backend: Backend) -> None:
    """A column that goes must get its type again on the way back."""
    types = {(work.change.new_name, name): kind for work in works for name, kind in work.types.items()}
    for change in (work.change for work in works if work.change.dropped):
        sources = origins(back, change.old_name)
        for name in change.dropped:
            place, old = backend.database.place(change.old_name, name), backend.column_type(change.old_name, name)
            is_anonymous = any((change.old_name, name) in group for group in back.target.anonymous_columns)
            # Ids that a migration has invented are text, and do come back; the confirmation tells.
            if is_anonymous and not sources[name] and not _TEXT_TYPES.fullmatch(old.name):
                cause = "its anonymous ids would not come back as they are, which a migration has to confirm"
                raise InputError(f"{place}: {cause}", "keep the column, or use `relsim apply`")
            new = _common([types[source] for source in sources[name]], backend)
            if new.name.lower() == old.name.lower():
                continue
            cause = f"{place}: its type {old.name} would come back as {new.name or 'none'}"
            # SQLite's values have their own types, which the confirmation compares.
            if backend.dialect != "sqlite" and not (
                _TEXT_TYPES.fullmatch(old.name) and _TEXT_TYPES.fullmatch(new.name)
            ):
                raise InputError(cause, "let a column of the same type hold its values")
            notify(cause)


def notify_of_other_clauses(back: Mapping, works: Sequence[Work], backend: Backend) -> None:
    """The way back makes a column from the rules and from those that fill it, as nothing remembers its definition."""
    types = {(work.change.new_name, name): kind for work in works for name, kind in work.types.items()}
    going = {(change.old_name, name) for change in changes_of(back) for name in change.dropped}
    for change in (work.change for work in works if work.change.dropped):
        assert change.old
        if options := backend.options_left_behind(change):
            notify(f"{backend.database.place(change.old_name)}: it would come back without {listed(options)}")
        sources = origins(back, change.old_name)
        required = backend.catalogue.tables[change.old_name].declared.required
        for name in change.dropped:
            old = backend.column_type(change.old_name, name)
            new = _common([types[source] for source in sources[name]], backend)
            default = new.default if going.issuperset(sources[name]) else ""
            clauses = [
                (old.collation, new.collation),
                (old.default, default),
                ("NOT NULL" if name in required else "", "NOT NULL" if name in change.old.required else ""),
            ]
            changed = [f"with {now}" if now else f"without {was}" for was, now in clauses if was != now]
            if changed:
                notify(f"{backend.database.place(change.old_name, name)}: it would come back {' and '.join(changed)}")


def _types(mapping: Mapping, change: Change, backend: Backend, going: set[tuple[str, str]]) -> dict[str, ColumnType]:
    if not change.new:
        return {}
    types, sources = {}, origins(mapping, change.new_name)
    for name in change.new.names:
        if name in change.added:
            kind = _common([backend.column_type(*source) for source in sources[name]], backend)
            types[name] = kind if going.issuperset(sources[name]) else replace(kind, default="")
        else:
            types[name] = backend.column_type(change.old_name, change.before_renaming(name))
    return types


def _common(types: Sequence[ColumnType], backend: Backend) -> ColumnType:
    if len(set(types)) == 1:
        return types[0]
    if len({kind.name for kind in types}) == 1:
        return ColumnType(types[0].name)
    return ColumnType("" if types and backend.dialect == "sqlite" else backend.text_type)


def _add_keys(mapping: Mapping, work: Work, backend: Backend, kept: Sequence[Dependent]) -> None:
    change = work.change
    work.keys = [key for key in keys_of(mapping.target, change.new_name) if set(key) & set(change.added)]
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
        elif not backend.can_refer(work, reference, parent):
            reason = "it needs the same types on both sides, another table, and no new names"
            leave_out_reference(table, reference, f"in {backend.database.kind}, {reason}")
        else:
            work.references.append(reference)


def _keys_after(work: Work, backend: Backend) -> list[tuple[str, ...]]:
    change = work.change
    old = backend.catalogue.tables[change.old_name].declared.keys if change.old else ()
    return work.keys + [tuple(change.kept[name] for name in key) for key in old if set(key) <= set(change.kept)]
