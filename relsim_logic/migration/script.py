"""The steps of one migration: check the rows, stage them, change the tables, and confirm with the way back."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence

from sqlglot import exp

from relsim_logic.base.errors import InputError, did_you_mean, listed
from relsim_logic.export.table_matches import named
from relsim_logic.export.table_types import Family, Types, column_types, type_named
from relsim_logic.language.rules import Mapping
from relsim_logic.migration.backend import Backend, Work
from relsim_logic.migration.clashes import broken_key, key_checks, require_free_names
from relsim_logic.migration.comparing import differences, differences_from_set, screen_by_key
from relsim_logic.migration.dependents import TRIGGER, Dependent, given_up
from relsim_logic.migration.plan import Change, changes_of, is_only_copied
from relsim_logic.migration.queries import Queries
from relsim_logic.migration.sampling import Sample, sample_of
from relsim_logic.migration.shaping import works_of
from relsim_logic.migration.steps import Check, Step
from relsim_logic.migration.trees import column
from relsim_logic.migration.undoing import WayBack

_NOT_BACK = "a table is a set of rows, so one that repeats is lost; so is a value that changes its type or spelling"
_NO_OLD_PLACE = "the old tables may have no place for a row added or changed since the migration: mend or delete it"


def steps_of(
    mapping: Mapping,
    back: Mapping,
    backend: Backend,
    drop: Collection[str],
    checks_target: bool,
    must_be_undoable: bool,
) -> list[Step]:
    """Reads the catalogue and changes nothing. Whatever cannot be done is refused here."""
    _require_fit(mapping, backend)
    changes = changes_of(mapping)
    busy = [change for change in changes if not change.is_idle]
    dependents = backend.dependents(busy)
    dropped = given_up(dependents, busy, mapping.source, drop, backend.database.name)
    kept = [one for one in dependents if one not in dropped]
    require_free_names(busy, backend, dropped)
    works = works_of(mapping, changes, backend, kept)

    way_back = WayBack(mapping, back, works, backend)
    way_back.require_types()
    if must_be_undoable:
        way_back.require_types_of_undo()
    way_back.notify_of_other_clauses()

    types = column_types(backend.database, [table.owner for table in mapping.source.tables])
    forth = Queries(mapping, backend, types)
    returning = Queries(back, backend, forth.types_after(works))
    works = [work for work in works if not work.change.is_idle or work.references]
    samples = _samples(works, backend.remade(works, kept, dropped), mapping, back, backend, types)
    sampled = forth.reading({table: sample.old_rows for table, sample in samples.items()})

    steps = backend.preparing()
    for sample in samples.values():
        steps += sample.taking(backend)
    steps += forth.constraints("these rows break", backend.catalogue, list(samples.values()))
    steps += forth.obstacles()
    if must_be_undoable:
        steps += way_back.key_checks()
    for work in works:
        if work.change.old_name not in samples:
            steps += _staging(sampled, work, backend, checks_target)
            steps += _keeping_rows(work, backend, kept)
    steps += backend.changing(works, kept, dropped)

    if checks_target:
        steps += returning.constraints("these new rows would break")
    if must_be_undoable:
        steps += returning.obstacles("--undo would need")
    hint = _NOT_BACK if must_be_undoable else f"{_NO_OLD_PLACE}. Also, {_NOT_BACK}"
    for work in works:
        if work.change.old_name in samples:
            sample = samples[work.change.old_name]
            steps += sample.taking_again(backend)
            from_sample = returning.reading({work.change.new_name: sample.new_rows})
            steps.append(_confirmation(from_sample, work.change, sample.old_rows, backend, forth, hint))
        elif work.change.old:
            steps.append(_confirmation(returning, work.change, work.old_rows, backend, forth, hint))
    return steps + backend.advancing_counters(works) + backend.cleaning_up()


def _samples(
    works: Sequence[Work], remade: set[str], mapping: Mapping, back: Mapping, backend: Backend, types: Types
) -> dict[str, Sample]:
    """By the table's old name. One that is made anew needs all its rows."""
    samples = {}
    for work in works:
        table = work.change.old_name
        if table not in remade and (sample := sample_of(work.change, mapping, back, backend, types)):
            samples[table] = sample
    return samples


def _require_fit(mapping: Mapping, backend: Backend) -> None:
    tables, place = backend.catalogue.tables, backend.database.place
    for table in mapping.source.tables:
        if table.owner not in tables:
            raise InputError(f"{place()} has no table {table.owner}", did_you_mean(table.owner, tables))
        columns = backend.columns(table.owner)
        if missing := [name for name in table.names if name not in columns]:
            cause = f"{place(table.owner)} lacks {listed(missing)}, which the schema {mapping.source.name} declares"
            raise InputError(cause, "if it has been migrated, --undo is the way back")
        if others := [name for name in columns if name not in table.names]:
            raise InputError(
                f"{place(table.owner)}: the schema {mapping.source.name} does not declare {listed(others)}"
            )
    for table in mapping.target.tables:
        if table.owner in tables and not mapping.source.table(table.owner):
            raise InputError(f"{place()} already has a table {table.owner}, which {mapping.name} would make")


def _staging(forth: Queries, work: Work, backend: Backend, checks_target: bool) -> Iterator[Step]:
    change = work.change
    if change.old:
        yield from backend.staging_old_rows(work)
    if change.new and not change.is_projection:
        work.new_rows = backend.temporary("new")
        values = [named(backend.stored(column(name), kind), name) for name, kind in work.types.items()]
        rows = forth.rows(change.new_name)
        for name in work.types:
            if forth.may_be_cut(change.new_name, name):
                yield _uncut(rows, work, name, backend)
        yield from backend.staging(work.new_rows, values, rows)
        for key in work.keys:
            types = {name: work.types[name] for name in key}
            if checks_target:  # before the database's own key can fail
                yield broken_key(change.new_name, types, work.new_rows, backend)
            yield from key_checks(change.new_name, types, work.new_rows, backend, "the new key")


def _uncut(rows: exp.Query, work: Work, name: str, backend: Backend) -> Check:
    kind = work.types[name]
    template = "SELECT _name FROM _rows AS image WHERE length(_stored) <> length(_name)"
    query = backend.tree(template, name=name, rows=rows, stored=backend.stored(column(name), kind))
    failure = f"these values are too long for {work.change.new_name}.{name}, of the type {kind.name}"
    return Check(query, failure, "give the column that fills it a wider type first")


def _keeping_rows(work: Work, backend: Backend, kept: Sequence[Dependent]) -> Iterator[Step]:
    """No row may go that a child could refer to, and none may go or come behind a trigger's back."""
    change, table = work.change, work.change.old_name
    if not change.stays or change.is_projection:
        return
    triggers = [one for one in kept if one.kind == TRIGGER and one.table == table]
    watchers = triggers or [one for one in kept if one.parent == table]
    if not watchers:
        return
    failure = f"rows of {table} would go or come, unseen by {listed(watchers)}"
    if not change.kept:
        raise InputError(f"{backend.database.name}: {failure}")
    renamed = [named(column(old), new) for old, new in change.kept.items()]
    old_rows = backend.tree("SELECT _renamed FROM _old", renamed=renamed, old=work.old_rows)
    types = {name: work.types[name] for name in change.kept.values()}
    query = differences(backend, types, old_rows, work.new_rows, only_lost=not triggers)
    yield Check(query, failure, "drop those first, and make them again afterwards", InputError)


def _confirmation(back: Queries, change: Change, old_rows: str, backend: Backend, forth: Queries, hint: str) -> Check:
    table = change.old_name
    types = {name: backend.column_type(table, name) for name in backend.columns(table)}
    rows: exp.Expr = back.repeating_rows(table)
    key = forth.integer_key(table)
    # A decimal column would hold the constant 1 as 1.00.
    decimals = [name for name in types if type_named(types[name].name, backend.dialect).family is Family.DECIMAL]
    if constants := [name for name in decimals if not is_only_copied(back.mapping, table, name)]:
        values = [backend.stored(column(name), types[name]) if name in constants else column(name) for name in types]
        rows = backend.tree("SELECT _values FROM _rows AS image", values=list(map(named, values, types)), rows=rows)
    query = differences_from_set(backend, types, old_rows, rows)
    screen = screen_by_key(backend, types, key, old_rows, rows) if key else None
    return Check(query, f"the way back would not give the rows of {table} again", hint, screen=screen)
