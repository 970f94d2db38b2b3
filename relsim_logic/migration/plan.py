"""Which tables and columns stay, go or come. This follows from the rules alone."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field

from relsim_logic.language.declarations import Columns, Foreign, Key
from relsim_logic.language.patterns import NULL, Row, Var, variables
from relsim_logic.language.rules import Mapping, Rule, Schema


@dataclass(frozen=True)
class Change:
    """What becomes of one table. One that comes has no `old`, and one that goes has no `new`."""

    old: Columns | None
    new: Columns | None
    kept: dict[str, str] = field(default_factory=dict)  # the new name of each column that stays
    is_projection: bool = False  # each row stays, and only loses columns

    @property
    def old_name(self) -> str:
        return self.old.owner if self.old else ""

    @property
    def new_name(self) -> str:
        return self.new.owner if self.new else ""

    @property
    def name(self) -> str:
        """The old name, or the new one of a table that comes."""
        return self.old_name or self.new_name

    @property
    def stays(self) -> bool:
        return bool(self.old and self.new)

    @property
    def dropped(self) -> list[str]:
        return [name for name in self.old.names if name not in self.kept] if self.old else []

    @property
    def added(self) -> list[str]:
        return [name for name in self.new.names if name not in self.kept.values()] if self.new else []

    @property
    def renamed(self) -> dict[str, str]:
        return {old: new for old, new in self.kept.items() if old != new}

    @property
    def is_renamed(self) -> bool:
        return self.stays and self.old_name != self.new_name

    @property
    def is_idle(self) -> bool:
        return self.is_projection and not (self.dropped or self.renamed or self.is_renamed)

    def before_renaming(self, column: str) -> str:
        return next((old for old, new in self.kept.items() if new == column), column)


def changes_of(mapping: Mapping) -> list[Change]:
    """One for each table of either schema, the idle ones included."""
    changes, unclaimed = [], {table.owner: table for table in mapping.source.tables}
    for new in mapping.target.tables:
        old = unclaimed.pop(new.owner, None)
        if old is None:
            candidates = (one for one in unclaimed.values() if _is_renaming(mapping, one, new))
            if old := next(candidates, None):
                del unclaimed[old.owner]
        changes.append(_alteration(mapping, old, new) if old else Change(None, new))
    return changes + [Change(old, None) for old in unclaimed.values()]


def keys_of(schema: Schema, table: str) -> list[tuple[str, ...]]:
    return [one.columns for one in schema.shorthands if isinstance(one, Key) and one.owner == table]


def foreign_keys_of(schema: Schema, table: str) -> list[Foreign]:
    return [one for one in schema.shorthands if isinstance(one, Foreign) and one.owner == table]


def is_only_copied(mapping: Mapping, table: str, column: str) -> bool:
    """Does the column get nothing but nulls and the values of other columns?"""
    for rule, head in _heads(mapping, table):
        term = head.terms[head.columns.index(column)]
        if term != NULL and not any(isinstance(atom, Row) and term in variables([atom]) for atom in rule.body):
            return False
    return True


def _heads(mapping: Mapping, table: str) -> Iterator[tuple[Rule, Row]]:
    for rule in mapping.rules:
        for atom in rule.heads[0].atoms:
            if isinstance(atom, Row) and atom.table == table:
                yield rule, atom


def _is_renaming(mapping: Mapping, old: Columns, new: Columns) -> bool:
    if mapping.target.table(old.owner):
        return False
    change = _alteration(mapping, old, new)
    return change.is_projection and not change.dropped


def _alteration(mapping: Mapping, old: Columns, new: Columns) -> Change:
    heads = list(_heads(mapping, new.owner))
    kept = _kept_columns(heads, old, new)
    is_projection = False
    if len(heads) == 1 and len(kept) == len(new.names) and _reads_every_row(heads[0][0], old):
        has_key = any(set(key) <= set(kept) for key in keys_of(mapping.source, old.owner))
        is_projection = has_key or len(kept) == len(old.names)
    return Change(old, new, {name: kept[name] for name in old.names if name in kept}, is_projection)


def _kept_columns(heads: list[tuple[Rule, Row]], old: Columns, new: Columns) -> dict[str, str]:
    """A column stays if a rule carries it to its own name, or to a name that replaces its own."""
    carried: list[tuple[str, str]] = []
    for rule, head in heads:
        for atom in rule.body:
            if isinstance(atom, Row) and atom.table == old.owner:
                carried += _carried(atom, head)
    kept = {before: after for before, after in carried if before == after}
    for before, after in carried:
        is_free = before not in kept and after not in kept.values()
        if is_free and before not in new.names and after not in old.names:
            kept[before] = after
    return kept


def _carried(atom: Row, head: Row) -> Iterator[tuple[str, str]]:
    for before, term in zip(atom.columns, atom.terms, strict=True):
        for after, other in zip(head.columns, head.terms, strict=True):
            if term == other:
                yield before, after


def _reads_every_row(rule: Rule, table: Columns) -> bool:
    if len(rule.body) != 1 or not isinstance(atom := rule.body[0], Row) or atom.table != table.owner:
        return False
    return all(isinstance(term, Var) for term in atom.terms) and len(set(atom.terms)) == len(atom.terms)
