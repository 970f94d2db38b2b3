"""The whole comparison of two stores: every node, type, edge, parallel, property, row and value's type.

Each of these is a row of some relation, which is compared as a multiset. A cell holds either a fixed
value or an id that may be renamed. Where the ids as they stand leave a difference, `pairing.py`
proposes a renaming, and the rows are compared exactly under it.
"""

from __future__ import annotations

import json
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import LimitError, listed
from relsim_logic.data import values
from relsim_logic.data.contents import Contents, contents_of
from relsim_logic.data.pairing import paired
from relsim_logic.data.repeats import combined_codes, ranks_among_equals, value_codes
from relsim_logic.data.store import EdgeRows, Edges, Store

ColumnGroups = Sequence[Collection[tuple[str, str]]]  # in each, the (table, column) that are renamed together
_NOUNS = {
    "node": ("node", "nodes"),
    "type": ("node of the type", "nodes of the type"),
    "property": ("value of the property", "values of the property"),
    "edge": ("edge of", "edges of"),
    "table": ("table", "tables"),
    "column": ("column of", "columns of"),
    "row": ("row of", "rows of"),
    "repeated row": ("repeated row of", "repeated rows of"),
}
_NO_NODES = np.empty(0, np.int32)


@dataclass(frozen=True)
class Change:
    """So many things of one kind, and of one type, property, label or table. An edge counts with its properties."""

    kind: str  # a key of `_NOUNS`
    name: str
    count: int
    examples: tuple[str, ...] = ()

    def counted(self) -> str:
        one, many = _NOUNS[self.kind]
        return f"{self.count:,} {one if self.count == 1 else many} {self.name}".rstrip()

    def __str__(self) -> str:
        return self.counted() + (f" (such as {self.examples[0]})" if self.examples else "")

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, "name": self.name, "count": self.count, "examples": list(self.examples)}


@dataclass(frozen=True)
class Changes:
    """What only the first store has, and what only the second has. It is true where there is any."""

    lost: list[Change] = field(default_factory=list)
    gained: list[Change] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.lost or self.gained)

    def __str__(self) -> str:
        sides = (("loses", self.lost), ("gains", self.gained))
        return "; ".join(f"{verb} {listed(side)}" for verb, side in sides if side)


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
        first, second = (
            side if isinstance(side, pa.ChunkedArray) else pa.chunked_array([side]) for side in self._sides
        )
        if first.type != second.type or pa.types.is_nested(first.type):
            return False
        if pa.types.is_floating(first.type):  # Arrow takes -0 for 0, and NaN for unlike itself
            bits = pa.binary(first.type.byte_width)
            first, second = (pa.chunked_array([c.view(bits) for c in side.chunks], bits) for side in (first, second))
        return bool(first.equals(second))

    def codes(self) -> Array:
        first, second = self._sides
        if first.type == second.type and not pa.types.is_union(first.type):
            chunks = [chunk for side in self._sides for chunk in getattr(side, "chunks", [side])]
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


def _in_group(group: str, texts: pa.Array) -> pa.Array | None:
    return arrays.joined(group + " ", texts) if texts.null_count < len(texts) else None


@dataclass
class _Relation:
    """The rows of both stores, the first's and then the second's. A slot has each row's id as a number, or -1."""

    kind: str
    name: str
    sizes: tuple[int, int]
    columns: list[_Cells]
    slots: list[Array] = field(default_factory=list)

    @cached_property
    def is_same(self) -> bool:
        return all(column.is_same() for column in self.columns) and all(
            np.array_equal(slot[: self.sizes[0]], slot[self.sizes[0] :]) for slot in self.slots
        )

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
            first, second = np.split(slot, self.sizes[:1])
            if partners is not None:
                second = np.where(second < 0, -1, partners[second])
            parts.append(np.concatenate([first, second]) + 1)
        return combined_codes(parts)

    def unshared(self, partners: Array | None) -> tuple[Array, Array]:
        """For each store, the rows that it has more often than the other."""
        if not any(self.sizes) or (self.is_same and (partners is None or not self.slots)):
            return _NO_NODES, _NO_NODES
        keys = self.keys(partners)
        first, second = np.split(keys, self.sizes[:1])
        surplus = np.bincount(first, minlength=keys.max() + 1) - np.bincount(second, minlength=keys.max() + 1)
        return _beyond(first, surplus), _beyond(second, -surplus)

    def has_id(self) -> Array:
        return np.any([np.zeros(sum(self.sizes), bool), *(slot >= 0 for slot in self.slots)], axis=0)

    def change(self, side: int, rows: Array, examples: int) -> Change:
        shown = [", ".join(column.shown(side, int(row)) for column in self.columns) for row in rows[:examples]]
        return Change(self.kind, self.name, len(rows), tuple(shown))


def _beyond(keys: Array, surplus: Array) -> Array:
    """As many rows of each key as its surplus says."""
    rows = np.flatnonzero(surplus[keys] > 0)
    return rows[ranks_among_equals(keys[rows]) < surplus[keys[rows]]]


class _Pair:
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
                is_free[numbers[side.types.get(name, _NO_NODES)]] = True
            self._is_free.append(is_free)

    def _nodes(self, sides: Sequence[Array]) -> _Nodes:
        shared = [numbers[nodes] for numbers, nodes in zip(self._numbers, sides, strict=True)]
        return _Nodes(self._ids, shared, self._is_free)

    def _of_nodes(self, kind: str, name: str, sides: Sequence[Array], *others: _Cells) -> _Relation:
        return _Relation(kind, name, (len(sides[0]), len(sides[1])), [self._nodes(sides), *others])

    def relations(self) -> Iterator[_Relation]:
        first, second = self._sides
        yield self._of_nodes("node", "", [np.arange(len(side.ids)) for side in self._sides])
        for name in sorted({*first.types, *second.types}):
            yield self._of_nodes("type", name, [side.types.get(name, _NO_NODES) for side in self._sides])
        for name in sorted({*first.node_columns, *second.node_columns}):
            columns = [side.node_columns.get(name, pa.nulls(0)) for side in self._sides]
            owners = [np.flatnonzero(values.present(column)) for column in columns]
            cells = [values.taken(column, nodes) for column, nodes in zip(columns, owners, strict=True)]
            yield self._of_nodes("property", name, owners, _Values(name, cells, None, self._invented))
        for label in sorted({*first.edges, *second.edges}):
            yield self._of_label(label)
        for name in sorted({*first.tables, *second.tables}):
            yield self._of_table(name)

    def _of_label(self, label: str) -> _Relation:
        sides = [side.edges.get(label, EdgeRows(_NO_NODES, _NO_NODES)) for side in self._sides]
        cells: list[_Cells] = [self._nodes([rows.targets for rows in sides])]
        for name in sides[0].columns | sides[1].columns:
            columns = [rows.columns.get(name, pa.nulls(len(rows.sources))) for rows in sides]
            cells.append(_Values(name, columns, None, self._invented))
        return self._of_nodes("edge", label, [rows.sources for rows in sides], *cells)

    def _of_table(self, name: str) -> _Relation:
        first, second = tables = [side.tables.get(name, pa.table({})) for side in self._sides]
        cells: list[_Cells] = []
        for title in dict.fromkeys([*first.column_names, *second.column_names]):
            columns = [table[title] if title in table.column_names else pa.nulls(len(table)) for table in tables]
            cells.append(_Values(title, columns, self._groups.get((name, title)), self._invented))
        return _Relation("row", name, (len(first), len(second)), cells)


def changes(
    first: Store, second: Store, anonymous_types: Collection[str], groups: ColumnGroups, invented: bool, examples: int
) -> Changes:
    pair = _Pair([contents_of(first), contents_of(second)], anonymous_types, groups, invented)
    relations = list(pair.relations())
    id_count = _number_ids(relations)
    unshared = [relation.unshared(None) for relation in relations]
    result = Changes(_of_structure(first, second, examples), _of_structure(second, first, examples))
    if id_count and _size(unshared):
        partners, looked_alike = _renaming(relations, id_count)
        unshared = min(unshared, [relation.unshared(partners) for relation in relations], key=_size)
        if _size(unshared) and looked_alike and not (result or _fixed_rows_differ(relations, unshared)):
            raise LimitError("the anonymous ids are so much alike that no pairing of them was found or ruled out")
    for relation, sides in zip(relations, unshared, strict=True):
        for side, found in enumerate((result.lost, result.gained)):
            if len(sides[side]):
                found.append(relation.change(side, sides[side], examples))
    return result


def _size(unshared: Sequence[tuple[Array, Array]]) -> int:
    return sum(len(lost) + len(gained) for lost, gained in unshared)


def _fixed_rows_differ(relations: Sequence[_Relation], unshared: Sequence[tuple[Array, Array]]) -> bool:
    """Is there a difference that no renaming could mend?"""
    return any(
        not relation.has_id()[np.concatenate([lost, gained + relation.sizes[0]])].all()
        for relation, (lost, gained) in zip(relations, unshared, strict=True)
    )


def _of_structure(store: Store, other: Store, examples: int) -> list[Change]:
    """The tables, columns and repeated rows that the other store lacks."""
    found = []
    for name, table in store.tables.items():
        if name not in other.tables:
            found.append(Change("table", name, 1))
        elif titles := [title for title in table.column_names if title not in other.tables[name].column_names]:
            found.append(Change("column", name, len(titles), tuple(titles[:examples])))
        if (more := store.repeated_rows.get(name, 0) - other.repeated_rows.get(name, 0)) > 0:
            found.append(Change("repeated row", name, more))
    return found


def _number_ids(relations: Sequence[_Relation]) -> int:
    """Fill in the slots, and say how many ids they number."""
    owned = [(one, column.ids) for one in relations for column in one.columns if column.ids is not None]
    if not owned:
        return 0
    distinct, numbers = arrays.encode([ids.drop_null() for _, ids in owned])
    for (relation, ids), found in zip(owned, numbers, strict=True):
        slot = np.full(len(ids), -1, np.int32)
        slot[values.present(ids)] = found
        relation.slots.append(slot)
    return len(distinct)


def _renaming(relations: Sequence[_Relation], id_count: int) -> tuple[Array, bool]:
    """Ask `paired` about graphs in which each row with an id is a node, linked to its ids and to the rest of it."""
    graphs: tuple[dict[int, Edges], dict[int, Edges]] = {}, {}
    is_free = [np.ones(id_count, bool)]
    for relation in filter(lambda one: one.slots, relations):
        keys, has_id = relation.keys(None), relation.has_id()
        rows, times = [], []
        for positions in np.split(np.arange(len(keys)), relation.sizes[:1]):
            with_id = positions[has_id[positions]]
            _, firsts, counts = np.unique(keys[with_id], return_index=True, return_counts=True)
            rows.append(with_id[firsts])
            times.append(counts)
        rests = combined_codes([relation.fixed[np.concatenate(rows)], np.concatenate(times)])
        first_row = sum(map(len, is_free))
        is_free.append(np.ones(max(map(len, rows)), bool))
        first_rest = sum(map(len, is_free))
        is_free.append(np.zeros(rests.max() + 1, bool))
        for graph, own, rest in zip(graphs, rows, np.split(rests, [len(rows[0])]), strict=True):
            nodes = first_row + np.arange(len(own))
            graph[len(graph)] = nodes, first_rest + rest
            for slot in relation.slots:
                is_filled = slot[own] >= 0
                graph[len(graph)] = nodes[is_filled], slot[own][is_filled]
    return paired(*graphs, np.concatenate(is_free))
