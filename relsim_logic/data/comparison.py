"""The one comparison of two graphs, which `==`, `diff`, `apply --round-trip` and `repair` all use.

The ids of both graphs are numbered together, so that a fact is a pair of numbers in either. Nodes are
the same where their ids are. `up_to_invented` lets those whose ids start with `_:` stand for one
another: `pairing.py` proposes partners, and the facts are then compared exactly under that pairing,
so an empty difference never rests on a hash. `whole` also compares properties, parallel edges and
tables, by way of `changes.py`.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import LimitError
from relsim_logic.data import values
from relsim_logic.data.pairing import paired
from relsim_logic.data.repeats import repeated_rows, without_rows
from relsim_logic.data.store import Edges, Store, carried_annotations
from relsim_logic.language.printing import quoted

if TYPE_CHECKING:
    from relsim_logic.data.changes import Changes
    from relsim_logic.data.side_by_side import ColumnGroups


class Relation(NamedTuple):
    """A label or a type. A label may be spelled like a type, so a name alone would not do."""

    name: str
    is_type: bool

    def __str__(self) -> str:
        return ":" + self.name if self.is_type else self.name

    def unambiguous(self) -> str:
        """As `str`, but a label that could pass for a type, or for a quoted label, is quoted."""
        if not self.is_type and self.name[0] in ':"':
            return quoted(self.name)
        return str(self)


Facts = dict[Relation, Edges]  # a node's type is a loop on that node


@dataclass(frozen=True)
class Unshared:
    """The facts that only the first graph has, and those that only the second has. No relation is empty."""

    lost: Facts
    gained: Facts

    def __len__(self) -> int:
        return counts(self.lost).total() + counts(self.gained).total()


def counts(facts: Facts) -> Counter[str]:
    """How many facts each label and `:type` has."""
    sizes: Counter[str] = Counter()
    for relation, (sources, _) in facts.items():
        sizes[str(relation)] += len(sources)
    return sizes


class Comparison:
    """What changes on the way from the first store to the second. Each part is computed only on request."""

    def __init__(self, first: Store, second: Store) -> None:
        self._first, self._second = first, second
        self._same_ids = bool(first.ids.equals(second.ids))

    @cached_property
    def _numbering(self) -> tuple[pa.Array, list[Array]]:
        """The ids of both stores, and for each store, its nodes' positions among them."""
        if self._same_ids:
            unchanged = np.arange(self._first.size, dtype=np.int32)
            return self._first.ids, [unchanged, unchanged]
        return arrays.encode([self._first.ids, self._second.ids])

    @property
    def ids(self) -> pa.Array:
        """The id for each number in a fact."""
        return self._numbering[0]

    @cached_property
    def _facts(self) -> tuple[Facts, Facts]:
        first, second = _facts_of(self._first), _facts_of(self._second)
        if self._same_ids:
            return first, second
        _, (first_numbers, second_numbers) = self._numbering
        return _renumbered(first, first_numbers), _renumbered(second, second_numbers)

    def is_equal(self) -> bool:
        """Are nodes, facts and rows the same? A store's facts are sorted, so equal relations are equal arrays."""
        if not self._same_ids:
            return False
        first, second = self._facts
        if first.keys() != second.keys() or not all(_same(first[relation], second[relation]) for relation in first):
            return False
        tables_differ = self.has_tables and bool(self.of_tables().whole())
        return not tables_differ

    @property
    def has_tables(self) -> bool:
        return bool(self._first.tables or self._second.tables)

    def of_tables(self) -> Comparison:
        """The comparison of the tables alone, as sets of rows whose values are texts, as rules see them."""
        return Comparison(_tables_as_text(self._first), _tables_as_text(self._second))

    def by_id(self) -> Unshared:
        """The facts that differ, where a node stands only for itself."""
        return _unshared(*self._facts)

    def up_to_invented(self) -> Unshared:
        """The facts that differ under the better of two pairings: by id, and by surroundings."""
        by_id = self.by_id()
        ids, numbers = self._numbering
        invented = arrays.matching(ids, "^_:")
        if not by_id or not all(invented[side].any() for side in numbers):
            return by_id
        first, second = self._facts
        relations = sorted({*first, *second}, key=Relation.unambiguous)
        kinds = {relation: number for number, relation in enumerate(relations)}
        partners, looked_alike = paired(
            {kinds[relation]: ends for relation, ends in first.items()},
            {kinds[relation]: ends for relation, ends in second.items()},
            invented,
        )
        fewest = min(by_id, _unshared(first, second, partners), key=len)
        # A difference is certain if colours show it, or a fact without invented nodes. Else a better pairing may exist.
        if fewest and looked_alike and _all_touch(by_id, invented):
            raise LimitError("the invented nodes are so much alike that no pairing of them was found or ruled out")
        return fewest

    def whole(
        self, anonymous_types: Collection[str] = (), anonymous_columns: ColumnGroups = (), *, invented: bool = False,
        examples: int = 3,
    ) -> Changes:  # fmt: skip
        """Compare every node, type, edge, parallel, property, row and value's type.

        The nodes of the anonymous types may be renamed one to one, and so may the values in each group of
        `(table, column)`, whatever their type. With `invented`, so may each id or text that starts with `_:`.
        """
        from relsim_logic.data.changes import changes

        return changes(self._first, self._second, anonymous_types, anonymous_columns, invented, examples)

    def lost_nodes(self) -> list[str]:
        ids = self._first.ids
        return list(ids.filter(pc.invert(pc.is_in(ids, value_set=self._second.ids))).to_pylist())

    def lost_values(self) -> dict[str, list[str]]:
        """For each node column, the nodes whose value is gone or different."""
        if not self._first.annotations:
            return {}
        ids, (first_numbers, second_numbers) = self._numbering
        later = carried_annotations(self._second, second_numbers, len(ids))
        lost = {}
        for name, texts in self._first.annotations.items():
            is_lost = arrays.lengths(texts) > 0
            if name in later:
                is_lost &= arrays.to_numpy(pc.not_equal(texts, arrays.take(later[name], first_numbers)))
            if is_lost.any():
                lost[name] = self._first.id_list.pick(np.flatnonzero(is_lost))
        return lost


def _tables_as_text(store: Store) -> Store:
    tables = {}
    for name, table in store.tables.items():
        texts = pa.table([values.as_text(column) for column in table.columns], table.column_names)
        is_mixed = any(pa.types.is_union(column.type) for column in table.columns)  # 1 and "1" are now one
        tables[name] = without_rows(texts, repeated_rows(texts)) if is_mixed else texts
    return Store(arrays.texts([]), {}, {}, tables=tables)


def _facts_of(store: Store) -> Facts:
    edges = {Relation(label, is_type=False): ends for label, ends in store.edges.items()}
    types = {Relation(name, is_type=True): (nodes, nodes) for name, nodes in store.types.items()}
    return edges | types


def _renumbered(facts: Facts, numbers: Array) -> Facts:
    return {relation: (numbers[sources], numbers[targets]) for relation, (sources, targets) in facts.items()}


def _same(one: Edges, other: Edges) -> bool:
    return np.array_equal(one[0], other[0]) and np.array_equal(one[1], other[1])


def _unshared(first: Facts, second: Facts, partners: Array | None = None) -> Unshared:
    """`partners` renames the second's nodes for the comparison. The result has each side's own numbers."""
    renamed = second if partners is None else _renumbered(second, partners)
    lost, gained = {}, {}
    for relation, (sources, targets) in first.items():
        absent = _absent(first[relation], renamed.get(relation))
        if absent.any():
            lost[relation] = sources[absent], targets[absent]
    for relation, (sources, targets) in second.items():
        absent = _absent(renamed[relation], first.get(relation))
        if absent.any():
            gained[relation] = sources[absent], targets[absent]
    return Unshared(lost, gained)


def _absent(pairs: Edges, others: Edges | None) -> Array:
    """For each pair, whether the others lack it."""
    if others is None:
        return np.ones(len(pairs[0]), bool)
    if _same(pairs, others):
        return np.zeros(len(pairs[0]), bool)
    return ~np.isin(arrays.pack(*pairs), arrays.pack(*others), assume_unique=True)


def _all_touch(unshared: Unshared, invented: Array) -> bool:
    """Does each of these facts have an invented node?"""
    every = [*unshared.lost.values(), *unshared.gained.values()]
    return all((invented[sources] | invented[targets]).all() for sources, targets in every)
