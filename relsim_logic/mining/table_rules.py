"""What `discover` finds in tables and properties: each one's own constraints, and the foreign keys between them."""

from __future__ import annotations

import re
from collections.abc import Iterator

from relsim_logic.base.limits import Budget
from relsim_logic.data.store import Store
from relsim_logic.language.declarations import Foreign, Key
from relsim_logic.language.printing import name_text
from relsim_logic.language.rules import Schema
from relsim_logic.mining.column_rules import ColumnRules, declaring, required_values, rule_of
from relsim_logic.mining.findings import EXAMPLES, Bar, Finding
from relsim_logic.mining.records import Records, can_state, declared_by, records_of

_FEWEST_UNNAMED_VALUES = 10
_SHARE_OF_UNNAMED_KEY = 0.9


class TableRules:
    """`schema` declares the tables and properties, with `?` wherever a value is not found to be required."""

    def __init__(self, store: Store, bar: Bar, with_properties: bool) -> None:
        everything = records_of(store)[0] if with_properties or store.tables else []
        self._records = [records for records in everything if records.is_table or with_properties]
        self._tables = {records.owner: records for records in everything if records.is_table}
        self._declared = [one for one in declared_by(store) if can_state(one, self._tables)]
        self._bar = bar
        self._required: list[Finding] = []
        self.unsearched: list[str] = []
        self.schema = Schema("", tuple(store.edges))
        for records in self._records:
            found = required_values(records, self.schema.labels, bar)
            optional = (name for name in records.names if name not in found or not found[name].is_exact)
            self.schema = declaring(self.schema, records, optional)
            self._required += found.values()

    def search(self, width: int, budget: Budget) -> list[Finding]:
        """Single columns and foreign keys come first, since wider sets may take all the time that is left."""
        searches = [ColumnRules(records, self.schema, self._bar) for records in self._records]
        self._search_each(searches, 1, budget)
        for search in searches:
            self._try_declared_keys(search)
        declared = [one for one in self._declared if isinstance(one, Foreign)]
        references = self._foreign_keys([*declared, *self._candidates(searches)], budget)
        widest = max((len(records.key_candidates) for records in self._records), default=0)
        for size in range(2, min(width, widest) + 1):
            self._search_each(searches, size, budget)
        wide = [one for one in self._candidates(searches) if len(one.columns) > 1 and one not in references]
        references |= self._foreign_keys(wide, budget)
        exact = [finding for search in searches for finding in search.findings(budget)]
        misses = [finding for search in searches for finding in search.misses]
        return [*self._required, *exact, *misses, *_without_detours(references)]

    def _try_declared_keys(self, search: ColumnRules) -> None:
        """A key that the database declares is tried however wide it is, unless a part of it is a key."""
        for key in self._declared:
            is_wide = isinstance(key, Key) and key.owner == search.records.owner and len(key.columns) > 1
            if is_wide and not any(set(known) <= set(key.columns) for known in search.found_keys()):
                search.try_key(key.columns)

    def _search_each(self, searches: list[ColumnRules], width: int, budget: Budget) -> None:
        for search in searches:
            if not search.search(width, budget):
                owner = name_text(search.records.owner)
                self.unsearched.append(f"keys and dependencies of width {width} in {owner} (--timeout)")

    def _candidates(self, searches: list[ColumnRules]) -> Iterator[Foreign]:
        """A key of one column may be meant by any column, and a wider one by columns of the same names."""
        keys = [(one.records, key) for one in searches if one.records.is_table for key in one.found_keys()]
        for table in self._tables.values():
            for parent, key in keys:
                options = [(name,) for name in table.names] if len(key) == 1 else [key]
                for columns in options:
                    if set(columns) <= set(table.names) and (table, columns) != (parent, key):
                        yield Foreign(table.owner, columns, parent.owner, key)

    def _foreign_keys(self, candidates: list[Foreign], budget: Budget) -> dict[Foreign, Finding]:
        found = {}
        for foreign in dict.fromkeys(candidates):
            if budget.seconds_left < 0:
                self.unsearched = list(dict.fromkeys([*self.unsearched, "some foreign keys (--timeout)"]))
                break
            table, parent = self._tables[foreign.owner], self._tables[foreign.table]
            cases, faults = len(table.filled(foreign.columns)), table.dangling(foreign, parent)
            held = cases - len(faults)
            if self._bar.passes(held, cases) and (foreign in self._declared or _is_no_accident(foreign, table, parent)):
                examples = tuple(table.shown(row, foreign.columns) for row in faults[:EXAMPLES])
                found[foreign] = Finding(rule_of(foreign, self.schema), held, held / cases, examples, foreign)
        return found


def _is_no_accident(foreign: Foreign, table: Records, parent: Records) -> bool:
    """Small integers stand in every counter, so they need a telling name, or to use nearly all of the key."""
    if len(foreign.columns) > 1 or not table.holds_integers(foreign.columns[0]):
        return True
    column, key, parent_name = map(_bare, (foreign.columns[0], foreign.to_columns[0], parent.owner))
    singular = parent_name.removesuffix("s")
    has_name_of_key = column == key and column != "id"
    has_name_of_parent = table is not parent and column.endswith((singular, singular + key, parent_name + key))
    if has_name_of_key or has_name_of_parent:
        return True
    repeats = len(table.repeats(foreign.columns))
    used = table.size - repeats
    is_nearly_all = _SHARE_OF_UNNAMED_KEY * parent.size <= used <= parent.size + 1
    return repeats > 0 and used >= _FEWEST_UNNAMED_VALUES and is_nearly_all


def _bare(name: str) -> str:
    return re.sub(r"[\W_]", "", name).casefold()


def _without_detours(found: dict[Foreign, Finding]) -> list[Finding]:
    """Leave out each exact foreign key that two others make up. Of two, the one found later goes."""
    kept = [foreign for foreign, finding in found.items() if finding.is_exact]
    for foreign in kept[::-1]:
        start, end = (foreign.owner, foreign.columns), (foreign.table, foreign.to_columns)
        onward = {(one.table, one.to_columns) for one in kept if (one.owner, one.columns) == start}
        if any((one.owner, one.columns) in onward and (one.table, one.to_columns) == end for one in kept):
            kept.remove(foreign)
    return [finding for foreign, finding in found.items() if foreign in kept or not finding.is_exact]
