"""The constraints within one table, type or label: required values, keys and functional dependencies."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.limits import Budget
from relsim_logic.language.declarations import Columns, Dependency, Key, Shorthand
from relsim_logic.language.patterns import NULL
from relsim_logic.language.rules import Rule, Schema, row_of
from relsim_logic.mining.findings import EXAMPLES, Bar, Finding
from relsim_logic.mining.records import Records


def declaring(schema: Schema, records: Records, optional: Iterable[str]) -> Schema:
    """The schema with these records' table or properties."""
    columns = Columns(records.owner, records.names, frozenset(optional))
    if records.is_table:
        return replace(schema, tables=(*schema.tables, columns))
    return replace(schema, properties=(*schema.properties, columns))


def rule_of(shorthand: Shorthand, schema: Schema) -> Rule:
    """What the short form stands for."""
    owners = {shorthand.owner, getattr(shorthand, "table", None)}
    tables = tuple(table for table in schema.tables if table.owner in owners)
    properties = tuple(one for one in schema.properties if one.owner in owners)
    alone = Schema("", schema.labels, tables=tables, properties=properties, shorthands=(shorthand,))
    return replace(alone.constraints[-1], name=None)


def required_values(records: Records, labels: tuple[str, ...], bar: Bar) -> dict[str, Finding]:
    """The columns that are never or seldom null, or the properties that are never or seldom absent."""
    found = {}
    for name in records.names:
        lacking = np.flatnonzero(~records.present(name))
        held = records.size - len(lacking)
        if bar.passes(held, records.size):
            shown = list(records.identity or dict.fromkeys([records.names[0], name]))
            examples = tuple(records.shown(row, shown) for row in lacking[:EXAMPLES])
            found[name] = Finding(_requirement(records, labels, name), held, held / records.size, examples)
    return found


def _requirement(records: Records, labels: tuple[str, ...], name: str) -> Rule:
    if records.is_table:
        return Rule((row_of(Columns(records.owner, records.names), {name: NULL}),), ())
    alone = declaring(Schema("", labels), records, set(records.names) - {name})
    return replace(alone.constraints[0], name=None)


class ColumnRules:
    """A search by the number of columns on the left, so that whatever it finds is minimal."""

    def __init__(self, records: Records, schema: Schema, bar: Bar) -> None:
        self.records, self._schema, self._bar = records, schema, bar
        self._exact: dict[Key | Dependency, int] = {}  # with its support
        self._keys: list[set[str]] = []
        self._determiners: dict[str, list[set[str]]] = {name: [] for name in records.key_candidates}
        self.misses: list[Finding] = []

    def search(self, width: int, budget: Budget) -> bool:
        """Try each set of that many columns. False if the time ran out first."""
        for left in combinations(self.records.key_candidates, width):
            if budget.seconds_left < 0:
                return False
            if self._is_needless(set(left)):
                continue
            is_key = self.try_key(left)
            if not is_key and self.records.is_table:
                self._try_dependencies(left)
        return True

    def _is_needless(self, left: set[str]) -> bool:
        """Do fewer of these columns tell as much?"""
        return any(key <= left for key in self._keys) or any(self._determines(left - {one}, one) for one in left)

    def _determines(self, left: set[str], right: str) -> bool:
        return any(known <= left for known in self._determiners[right])

    def try_key(self, columns: tuple[str, ...]) -> bool:
        """Is it a key? Its support is the number of different values."""
        key, repeats = Key(self.records.owner, columns), self.records.repeats(columns)
        cases = len(self.records.subjects(columns))
        held = cases - len(repeats)
        if not len(repeats):
            self._keys.append(set(columns))
            if self._bar.passes(held, cases):
                self._exact[key] = held
        elif len(columns) == 1 and self._bar.passes(held, cases):
            self._miss(key, held, cases, repeats, columns)
        return not len(repeats)

    def _try_dependencies(self, left: tuple[str, ...]) -> None:
        """Only a row whose left values an earlier one has can bear a dependency out, or break it."""
        rows = self.records.subjects(left)
        _, first, groups = np.unique(self.records.groups(left)[rows], return_index=True, return_inverse=True)
        cases = len(rows) - len(first)
        leaders = rows[first][groups]  # for each row, the first with the same left values
        if cases < self._bar.support:
            return
        for right in self.records.names:
            codes = self.records.codes(right)
            if right in left or self._determines(set(left), right) or not codes.any():
                continue
            dependency = Dependency(self.records.owner, left, (right,))
            if (codes[rows] == codes[leaders]).all():
                self._exact[dependency] = cases
                self._determiners[right].append(set(left))
            # Any column nearly determines one that nearly always has the same value.
            elif len(left) == 1 and not self._bar.passes(np.bincount(codes).max(), len(codes)):
                odd = rows[_in_minority(groups, codes[rows])]
                if self._bar.passes(cases - len(odd), cases):
                    self._miss(dependency, cases - len(odd), cases, odd, (*left, right))

    def _miss(self, shorthand: Shorthand, held: int, cases: int, faults: Array, shown: Sequence[str]) -> None:
        examples = tuple(self.records.shown(row, shown) for row in faults[:EXAMPLES])
        self.misses.append(Finding(rule_of(shorthand, self._schema), held, held / cases, examples, shorthand))

    def found_keys(self) -> list[tuple[str, ...]]:
        return [one.columns for one in self._exact if isinstance(one, Key)]

    def findings(self, budget: Budget) -> Iterator[Finding]:
        """The exact ones, without those that follow from others. Of two, the one found later goes."""
        kept = self._independent(budget) if self.records.is_table else list(self._exact)
        keys_first = sorted(kept, key=lambda one: isinstance(one, Dependency))
        for one in keys_first:
            yield Finding(rule_of(one, self._schema), self._exact[one], 1.0, (), one)

    def _independent(self, budget: Budget) -> list[Key | Dependency]:
        kept = list(self._exact)
        for one in reversed(self._exact):
            if budget.seconds_left < 0:
                break
            others = [other for other in kept if other is not one]
            left, right = self._sides(one)
            if right <= _closure(left, [self._sides(other) for other in others]):
                kept = others
        return kept

    def _sides(self, one: Key | Dependency) -> tuple[set[str], set[str]]:
        if isinstance(one, Key):
            return set(one.columns), set(self.records.names)
        return set(one.left), set(one.right)


def _closure(columns: set[str], dependencies: Sequence[tuple[set[str], set[str]]]) -> set[str]:
    known = set(columns)
    while more := {name for left, right in dependencies if left <= known for name in right} - known:
        known |= more
    return known


def _in_minority(groups: Array, codes: Array) -> Array:
    """For each row, whether its code is not the commonest of its group."""
    pairs, sizes = np.unique(arrays.pack(groups, codes), return_counts=True)
    group_of, code_of = arrays.unpack(pairs)
    order = np.lexsort((-sizes, group_of))
    _, first_of_group = np.unique(group_of[order], return_index=True)
    commonest = code_of[order][first_of_group]
    return np.asarray(codes != commonest[groups])
