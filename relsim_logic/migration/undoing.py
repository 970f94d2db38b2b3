"""What the way back will make of the tables, so that a migration which could not be undone is never begun."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from relsim_logic.base.errors import InputError, listed, notify
from relsim_logic.export.table_sql import origins
from relsim_logic.language.rules import Mapping
from relsim_logic.migration.backend import Backend, ColumnType, Work
from relsim_logic.migration.clashes import key_checks
from relsim_logic.migration.plan import changes_of, keys_of
from relsim_logic.migration.shaping import common_type, types_after
from relsim_logic.migration.steps import Check

_TEXT_TYPES = re.compile(r"(text|n?varchar|character varying)\s*(\(\s*\d+\s*\))?", re.IGNORECASE)
_SAME_TYPE = "let a column of the same type hold its values"


class WayBack:
    def __init__(self, mapping: Mapping, back: Mapping, works: Sequence[Work], backend: Backend) -> None:
        self._mapping, self._back, self._backend = mapping, back, backend
        self._changes, self._back_changes = [work.change for work in works], changes_of(back)
        self._new = {(work.change.new_name, name): kind for work in works for name, kind in work.types.items()}
        self._restored = types_after(back, self._back_changes, self._new, backend)

    def require_types(self) -> None:
        """Each column must have its type again. Even one that stays may be made anew on the way back."""
        for change in self._changes:
            if change.old:
                for name in change.old.names:
                    self._require_type(change.old_name, name)

    def _require_type(self, table: str, name: str) -> None:
        place, old = self._backend.database.place(table, name), self._backend.column_type(table, name)
        is_anonymous = any((table, name) in group for group in self._back.target.anonymous_columns)
        # Ids that a migration has invented are text, and do come back; the confirmation tells.
        if is_anonymous and not origins(self._back, table)[name] and not _TEXT_TYPES.fullmatch(old.name):
            cause = "its anonymous ids would not come back as they are, which a migration has to confirm"
            raise InputError(f"{place}: {cause}", "keep the column, or use `relsim apply`")
        new = self._restored[table, name]
        cause = f"{place}: its type {old.name} would come back as {new.name or 'none'}"
        if not self._can_return_as(old, new):
            raise InputError(cause, _SAME_TYPE)
        if new.name.lower() != old.name.lower():
            notify(cause)

    def require_types_of_undo(self) -> None:
        """`--undo` asks the same of the columns that it takes away."""
        for change in self._back_changes:
            for name in change.dropped:
                sources, old = origins(self._mapping, change.old_name)[name], self._new[change.old_name, name]
                new = common_type([self._restored[source] for source in sources], self._backend)
                if not self._can_return_as(old, new):
                    place = self._backend.database.place(change.old_name, name)
                    cause = f"--undo would drop it, and its type {old.name} would come back as {new.name}"
                    raise InputError(f"{place}: {cause}", _SAME_TYPE)

    def _can_return_as(self, old: ColumnType, new: ColumnType) -> bool:
        """SQLite's values have their own types, which the confirmation compares."""
        are_texts = all(_TEXT_TYPES.fullmatch(kind.name) for kind in (old, new))
        return new.name.lower() == old.name.lower() or are_texts or self._backend.dialect == "sqlite"

    def key_checks(self) -> Iterator[Check]:
        """The way back makes the declared keys of the columns that it brings, which the database may not have now."""
        for change in self._back_changes:
            table = change.new_name
            for key in keys_of(self._back.target, table):
                types = {name: self._restored[table, name] for name in key}
                if set(key) & set(change.added) and all(map(self._backend.can_be_key, types.values())):
                    yield from key_checks(table, types, self._backend.table(table), self._backend, "--undo's key")

    def notify_of_other_clauses(self) -> None:
        """The way back makes a column from the rules and from those that fill it. Nothing remembers its clauses."""
        backend = self._backend
        for change in self._changes:
            if not change.old or not change.dropped:
                continue
            if options := backend.options_left_behind(change):
                notify(f"{backend.database.place(change.old_name)}: it would come back without {listed(options)}")
            required = backend.catalogue.tables[change.old_name].declared.required
            for name in change.dropped:
                old, new = backend.column_type(change.old_name, name), self._restored[change.old_name, name]
                clauses = [
                    (old.collation, new.collation),
                    (old.default, new.default),
                    ("NOT NULL" if name in required else "", "NOT NULL" if name in change.old.required else ""),
                ]
                if changed := [f"with {now}" if now else f"without {was}" for was, now in clauses if was != now]:
                    place = backend.database.place(change.old_name, name)
                    notify(f"{place}: it would come back {' and '.join(changed)}")
