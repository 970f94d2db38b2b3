"""Two stores as the same relations, each with the rows of both, to be compared as multisets.

A cell holds either a fixed value or an id that may be renamed. Side 0 is the first store, and side 1 the second.
"""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.data import values
from relsim_logic.data.contents import Contents
from relsim_logic.data.repeats import combined_codes, ranks_among_equals, value_codes
from relsim_logic.data.store import EdgeRows

ColumnGroups = Sequence[Collection[tuple[str, str]]]  # in each, the (table, column) that are renamed together
_NOTHING = np.empty(0, np.int32)


class _Cells(ABC):
    """One column of a relation, in both stores.

    `ids` has each id that may be renamed, behind the name of its group, and null in the other rows.
    """

    ids: pa.Array | None = None

    @abstractmethod
    def is_same(self) -> bool:
        """Is it plain to see that both stores have the same values, in the same order?"""

    @abstractmethod
    def codes(self) -> Array:
        """For the rows of both stores, a number that equal values share."""

    @abstractmethod
    def shown(self, side: int, row: int) -> str:
        """A cell, for an example."""


class _Nodes(_Cells):
    def __init__(self, names: pa.Array, sides: Sequence[Array], is_free: Sequence[Array]) -> None:
        self._names, self._sides = names, sides
        if any(free.any() for free in is_free):
            chosen = [np.where(free[nodes], nodes, -1) for nodes, free in zip(sides, is_free, strict=True)]
            self.ids = _in_group("", values.taken(names, np.concatenate(chosen)))

    def is_same(self) -> bool:
        return np.array_equal(self._sides[0], self._sides[1])

    def codes(self) -> Array:
        return np.concatenate(self._sides)

    def shown(self, side: int, row: int) -> str:
        return str(self._names[int(self._sides[side][row])])


class _Values(_Cells):
    def __init__(self, title: str, sides: Sequence[values.Column], group: int | None, invented: bool) -> None:
        self._title, self._sides = title, sides
        if group is not None:
            self.ids = _in_group(str(group), self._texts())
        elif invented and any(values.is_text(side.type) or pa.types.is_union(side.type) for side in sides):
            texts = self._texts()
            is_invented = arrays.to_numpy(pc.starts_with(values.blank_for_null(texts), "_:"))
            if is_invented.any():
                self.ids = _in_group("", values.nulled(texts, ~is_invented))

    def _texts(self) -> pa.Array:
        return pa.concat_arrays([values.as_text(side) for side in self._sides])

    def is_same(self) -> bool:
        first, second = map(_chunked, self._sides)
        if first.type != second.type or pa.types.is_nested(first.type):
            return False
        if pa.types.is_floating(first.type):  # Arrow takes -0 for 0, and NaN for unlike itself
            first, second = _as_bits(first), _as_bits(second)
        return bool(first.equals(second))

    def codes(self) -> Array:
        first, second = self._sides
        if first.type == second.type and not pa.types.is_union(first.type):
            chunks = [*_chunked(first).chunks, *_chunked(second).chunks]
            return value_codes(pa.chunked_array(chunks, first.type))
        kinds = pa.concat_arrays([values.type_names(side) for side in self._sides])
        return value_codes(arrays.joined(kinds, self._texts(), separator="\0"))

    def shown(self, side: int, row: int) -> str:
        cell = self._sides[side].slice(row, 1)
        text, kind = values.as_text(cell)[0].as_py(), values.type_names(cell)[0].as_py()
        if text is None:
            return f"{self._title} = null"
        if kind == "text":
            return f"{self._title} = {json.dumps(text, ensure_ascii=False)}"
        return f"{self._title} = {text} as {kind}"


def _chunked(column: values.Column) -> pa.ChunkedArray:
    return column if isinstance(column, pa.ChunkedArray) else pa.chunked_array([column])


def _as_bits(floats: pa.ChunkedArray) -> pa.ChunkedArray:
    bits = pa.binary(floats.type.byte_width)
    return pa.chunked_array([chunk.view(bits) for chunk in floats.chunks], bits)


def _in_group(group: str, texts: pa.Array) -> pa.Array | None:
    """Each id behind the name of its group. None if there is no id."""
    return arrays.joined(group + " ", texts) if texts.null_count < len(texts) else None


@dataclass
class Rows:
    """One relation's rows: the first store's, and then the second's.

    There is a slot for each column with ids that may be renamed. It has each row's id as a number, or -1.
    """

    kind: str
    name: str
    sizes: tuple[int, int]
    columns: list[_Cells]
    slots: list[Array] = field(default_factory=list)

    @cached_property
    def is_same(self) -> bool:
        if not all(column.is_same() for column in self.columns):
            return False
        return all(np.array_equal(*self.by_side(slot)) for slot in self.slots)

    def by_side(self, of_rows: Array) -> tuple[Array, Array]:
        return of_rows[: self.sizes[0]], of_rows[self.sizes[0] :]

    @cached_property
    def fixed(self) -> Array:
        """A number that rows share if they are equal but for ids that may be renamed."""
        parts = []
        for column in self.columns:
            codes = column.codes()
            parts.append(codes if column.ids is None else np.where(values.present(column.ids), 0, codes + 1))
        return combined_codes(parts)

    def keys(self, partners: Array | None) -> Array:
        """A number that equal rows share, once the second store's ids are renamed."""
        parts = [self.fixed]
        for slot in self.slots:
            first, second = self.by_side(slot)
            if partners is not None:
                second = np.where(second < 0, -1, partners[second])
            parts.append(np.concatenate([first, second]) + 1)
        return combined_codes(parts)

    def unshared(self, partners: Array | None) -> tuple[Array, Array]:
        """For each store, the rows that it has more often than the other."""
        is_renamed = partners is not None and bool(self.slots)
        if not any(self.sizes) or (self.is_same and not is_renamed):
            return _NOTHING, _NOTHING
        keys = self.keys(partners)
        first, second = self.by_side(keys)
        surplus = np.bincount(first, minlength=keys.max() + 1) - np.bincount(second, minlength=keys.max() + 1)
        return _beyond(first, surplus), _beyond(second, -surplus)

    def has_id(self) -> Array:
        """For each row, whether it has an id that may be renamed."""
        found = np.zeros(sum(self.sizes), bool)
        for slot in self.slots:
            found |= slot >= 0
        return found

    def shown(self, side: int, row: int) -> str:
        return ", ".join(column.shown(side, row) for column in self.columns)


def _beyond(keys: Array, surplus: Array) -> Array:
    """As many rows of each key as its surplus says."""
    rows = np.flatnonzero(surplus[keys] > 0)
    return rows[ranks_among_equals(keys[rows]) < surplus[keys[rows]]]


class StorePair:
    """Two stores as relations."""

    def __init__(
        self, sides: Sequence[Contents], anonymous_types: Collection[str], groups: ColumnGroups, invented: bool
    ) -> None:
        self._sides, self._invented = sides, invented
        self._groups = {column: number for number, group in enumerate(groups) for column in group}
        self._ids, self._numbers = arrays.encode([side.ids for side in sides])
        self._is_free = []
        for side, numbers in zip(sides, self._numbers, strict=True):
            is_free = arrays.matching(self._ids, "^_:").copy() if invented else np.zeros(len(self._ids), bool)
            for name in anonymous_types:
                is_free[numbers[side.types.get(name, _NOTHING)]] = True
            self._is_free.append(is_free)

    def _nodes(self, sides: Sequence[Array]) -> _Nodes:
        shared = [numbers[nodes] for numbers, nodes in zip(self._numbers, sides, strict=True)]
        return _Nodes(self._ids, shared, self._is_free)

    def _of_nodes(self, kind: str, name: str, sides: Sequence[Array], *others: _Cells) -> Rows:
        return Rows(kind, name, (len(sides[0]), len(sides[1])), [self._nodes(sides), *others])

    def relations(self) -> Iterator[Rows]:
        first, second = self._sides
        yield self._of_nodes("node", "", [np.arange(len(side.ids)) for side in self._sides])
        for name in sorted({*first.types, *second.types}):
            yield self._of_nodes("type", name, [side.types.get(name, _NOTHING) for side in self._sides])
        for name in sorted({*first.node_columns, *second.node_columns}):
            columns = [side.node_columns.get(name, pa.nulls(0)) for side in self._sides]
            owners = [np.flatnonzero(values.present(column)) for column in columns]
            cells = [values.taken(column, nodes) for column, nodes in zip(columns, owners, strict=True)]
            yield self._of_nodes("property", name, owners, _Values(name, cells, None, self._invented))
        for label in sorted({*first.edges, *second.edges}):
            yield self._of_label(label)
        for name in sorted({*first.tables, *second.tables}):
            yield self._of_table(name)

    def _of_label(self, label: str) -> Rows:
        sides = [side.edges.get(label, EdgeRows(_NOTHING, _NOTHING)) for side in self._sides]
        cells: list[_Cells] = [self._nodes([rows.targets for rows in sides])]
        for name in sides[0].columns | sides[1].columns:
            columns = [rows.columns.get(name, pa.nulls(len(rows.sources))) for rows in sides]
            cells.append(_Values(name, columns, None, self._invented))
        return self._of_nodes("edge", label, [rows.sources for rows in sides], *cells)

    def _of_table(self, name: str) -> Rows:
        first, second = tables = [side.tables.get(name, pa.table({})) for side in self._sides]
        cells: list[_Cells] = []
        for title in dict.fromkeys([*first.column_names, *second.column_names]):
            columns = [table[title] if title in table.column_names else pa.nulls(len(table)) for table in tables]
            cells.append(_Values(title, columns, self._groups.get((name, title)), self._invented))
        return Rows("row", name, (len(first), len(second)), cells)
