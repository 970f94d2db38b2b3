"""What a database has beside its tables and columns, and which of it a change would lose or break."""

from __future__ import annotations

import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from relsim_logic.base.errors import InputError, did_you_mean, listed, notify
from relsim_logic.language.rules import Schema
from relsim_logic.migration.definitions import Clause
from relsim_logic.migration.plan import Change, foreign_keys_of, keys_of

KEY, FOREIGN_KEY, TRIGGER = "key", "foreign key", "trigger"
FOREIGN_KEY_WITH_ACTION = "foreign key (with options that rules cannot declare)"
_EVERY_COLUMN = re.compile(r"(?:\b(?:select|distinct|all|returning)|[,.])\s*\*|\bnatural\b|\bcolumns\s*\(|%rowtype")
_STAR_AFTER_COMMENT = re.compile(r"(?:\*/|--[^\n]*\n)\s*\*")


@dataclass(frozen=True, eq=False)
class Dependent:
    """An index, a constraint, a view, a trigger or the like."""

    kind: str
    name: str
    table: str = ""  # the one that it belongs to
    columns: tuple[str, ...] = ()  # those of that table which it needs
    parent: str = ""  # another table that it needs, such as the one that a foreign key refers to
    parent_columns: tuple[str, ...] = ()
    view: str = ""  # a view that it needs
    code: str = ""  # text that names tables and columns, and that the database does not keep track of
    column_names: tuple[str, ...] = ()  # the names in that text that are known to be columns', with their repeats
    read_whole: tuple[str, ...] = ()  # tables whose columns that text may use without a name or a `*`
    drop: str = ""  # the statement that drops it, unless it goes with its table, its column or its `clause`
    create: str = ""  # the statement that makes it again
    clause: Clause | None = None
    is_primary: bool = False
    follows_renaming: bool = True
    can_be_dropped: bool = True

    def __str__(self) -> str:
        return f"the {self.kind} {self.name}"


def given_up(
    dependents: Sequence[Dependent], changes: Sequence[Change], source: Schema, wanted: Collection[str], place: str
) -> list[Dependent]:
    """Those that have to go, each before what it needs. All must be `wanted` so, or be declared by the rules."""
    reasons = _in_the_way(dependents, changes)
    undeclared = [one for one in reasons if not _is_declared(one, source, changes)]
    names = {one.name for one in reasons}
    for name in wanted:
        if name not in names:
            raise InputError(f"{place}: nothing called {name} is in the migration's way", did_you_mean(name, names))
    if refused := [one for one in undeclared if one.name not in wanted or not one.can_be_dropped]:
        lines = dict.fromkeys(f"\n  {one} {reasons[one]}" for one in refused)
        flags = dict.fromkeys(f"--drop-object {shlex.quote(one.name)}" for one in refused if one.can_be_dropped)
        hint = "change them first" + (f", or give them up with {' '.join(flags)}" if flags else "")
        raise InputError(f"{place}: the migration cannot keep these, so nothing was changed:{''.join(lines)}", hint)
    if undeclared:
        notify(f"given up, as asked: {listed(dict.fromkeys(map(str, undeclared)))}")
    last_found_first = list(reasons)[::-1]
    return sorted(last_found_first, key=lambda one: one.kind == KEY)  # keys go last, as foreign keys need them


def _in_the_way(dependents: Sequence[Dependent], changes: Sequence[Change]) -> dict[Dependent, str]:
    """Each with its reason. What needs a view comes after that view."""
    reasons = {one: reason for one in dependents for change in changes if (reason := _conflict(one, change))}
    waiting = [one for one in reasons if one.kind.endswith("view")]
    while waiting:
        view = waiting.pop()
        for one in dependents:
            if one is not view and (view.name in (one.table, one.view) or _mentions(one.code, view.name)):
                if one not in reasons and one.kind.endswith("view"):
                    waiting.append(one)
                reasons[one] = reasons.pop(one, f"needs the view {view.name}")  # this moves it to the end
    return reasons


def _conflict(one: Dependent, change: Change) -> str:
    """Why the change would lose or break it, or nothing."""
    table = change.old_name
    if not table:
        return ""
    for needed, columns in ((one.table, one.columns), (one.parent, one.parent_columns)):
        if needed != table:
            continue
        if not change.stays:
            return f"needs the table {table}, which goes"
        if lost := [name for name in columns if name in change.dropped]:
            return f"needs the column {table}.{lost[0]}, which goes"
        if not one.follows_renaming and (change.is_renamed or set(columns) & set(change.renamed)):
            return f"cannot follow a new name in {table}"
    return _conflict_in_code(one, change)


def _conflict_in_code(one: Dependent, change: Change) -> str:
    table = change.old_name
    is_named = _may_name_table(one, table)
    if is_named and table != change.new_name:
        return f"may use the table {table}, which " + ("is renamed" if change.stays else "goes")
    # A new name counts too: in a subquery, it would hide an outer table's column of that name.
    changed = [*change.dropped, *change.renamed, *change.renamed.values(), *change.added]
    if changed and one.code and (is_named or one.table == table):
        if touched := [name for name in changed if _mentions(one.code, name)]:
            return f"may use the column {table}.{touched[0]}, which changes"
        if _uses_every_column(one, table):
            return f"may use all columns of {table}, which change"
    return ""


def _may_name_table(one: Dependent, table: str) -> bool:
    """A table is often called after a column, as City is after city. Only a name that is always a column's is safe."""
    if not re.fullmatch(r"\w+", table):
        return _mentions(one.code, table)
    in_text = re.findall(r"\w+", one.code.casefold()).count(table.casefold())
    as_column = [name.casefold() for name in one.column_names].count(table.casefold())
    return _mentions(one.code, table) and (not as_column or in_text != as_column)


def _uses_every_column(one: Dependent, table: str) -> bool:
    has_star = _EVERY_COLUMN.search(one.code.casefold()) or _STAR_AFTER_COMMENT.search(one.code)
    return bool(has_star) or table in one.read_whole or _mentions(one.code, table, r"\binto\s*(?:\S+\.)?\W?")


def _mentions(code: str, name: str, before: str = r"(?<!\w)") -> bool:
    """Errs towards yes: a name within a text counts, as it may be run as SQL."""
    spellings = {name, *(name.replace(quote, quote * 2) for quote in "\"'`")}
    return any(re.search(rf"{before}{re.escape(one.casefold())}(?!\w)", code.casefold()) for one in spellings)


def _is_declared(one: Dependent, source: Schema, changes: Sequence[Change]) -> bool:
    """The way back makes a key that the rules declare, if it goes with its table or column."""
    if one.kind == KEY:
        is_declared = set(one.columns) in map(set, keys_of(source, one.table))
    elif one.kind == FOREIGN_KEY:
        pairs = set(zip(one.columns, one.parent_columns, strict=False))
        is_declared = any(
            foreign.table == one.parent and set(zip(foreign.columns, foreign.to_columns, strict=True)) == pairs
            for foreign in foreign_keys_of(source, one.table)
        )
    else:
        return False
    needed = {(one.table, name) for name in one.columns} | {(one.parent, name) for name in one.parent_columns}
    return is_declared and any((change.old_name, name) in needed for change in changes for name in change.dropped)
