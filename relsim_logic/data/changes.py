"""The whole comparison of two stores: every node, type, edge, parallel, property, row and value's type.

Each of these is a row of some relation, as `side_by_side.py` lays them out. Where the ids as they stand
leave a difference, `pairing.py` proposes a renaming, and the rows are compared exactly under it.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import LimitError, listed
from relsim_logic.data import values
from relsim_logic.data.contents import contents_of
from relsim_logic.data.pairing import paired
from relsim_logic.data.repeats import combined_codes
from relsim_logic.data.side_by_side import ColumnGroups, Rows, StorePair
from relsim_logic.data.store import Edges, Store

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


def changes(
    first: Store, second: Store, anonymous_types: Collection[str], groups: ColumnGroups, invented: bool, examples: int
) -> Changes:
    pair = StorePair([contents_of(first), contents_of(second)], anonymous_types, groups, invented)
    relations = list(pair.relations())
    id_count = _number_ids(relations)
    unshared = [relation.unshared(None) for relation in relations]
    result = Changes(_of_structure(first, second, examples), _of_structure(second, first, examples))
    if id_count and _size(unshared):
        partners, looked_alike = _renaming(relations, id_count)
        unshared = min(unshared, [relation.unshared(partners) for relation in relations], key=_size)
        is_certain = bool(result) or not looked_alike or _fixed_rows_differ(relations, unshared)
        if _size(unshared) and not is_certain:
            raise LimitError("the anonymous ids are so much alike that no pairing of them was found or ruled out")
    for relation, (lost, gained) in zip(relations, unshared, strict=True):
        if len(lost):
            result.lost.append(_change(relation, 0, lost, examples))
        if len(gained):
            result.gained.append(_change(relation, 1, gained, examples))
    return result


def _change(relation: Rows, side: int, rows: Array, examples: int) -> Change:
    shown = tuple(relation.shown(side, int(row)) for row in rows[:examples])
    return Change(relation.kind, relation.name, len(rows), shown)


def _size(unshared: Sequence[tuple[Array, Array]]) -> int:
    return sum(len(lost) + len(gained) for lost, gained in unshared)


def _fixed_rows_differ(relations: Sequence[Rows], unshared: Sequence[tuple[Array, Array]]) -> bool:
    """Is there a difference that no renaming could mend?"""
    for relation, (lost, gained) in zip(relations, unshared, strict=True):
        in_first, in_second = relation.by_side(relation.has_id())
        if not (in_first[lost].all() and in_second[gained].all()):
            return True
    return False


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


def _number_ids(relations: Sequence[Rows]) -> int:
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


def _renaming(relations: Sequence[Rows], id_count: int) -> tuple[Array, bool]:
    """Ask `paired` about graphs in which each row with an id is a node, linked to its ids and to the rest of it.

    The nodes are the ids, and then for each relation its rows and their rests. Only a rest cannot be renamed.
    """
    graphs: tuple[dict[int, Edges], dict[int, Edges]] = {}, {}
    is_free = [np.ones(id_count, bool)]
    for relation in relations:
        if not relation.slots:
            continue
        rows, times = _distinct_rows_with_ids(relation)
        rests = combined_codes([relation.fixed[np.concatenate(rows)], np.concatenate(times)])
        first_row = sum(map(len, is_free))
        is_free.append(np.ones(max(map(len, rows)), bool))
        first_rest = sum(map(len, is_free))
        is_free.append(np.zeros(rests.max() + 1, bool))
        for graph, own, rest in zip(graphs, rows, np.split(rests, [len(rows[0])]), strict=True):
            nodes = first_row + np.arange(len(own))
            graph[len(graph)] = nodes, first_rest + rest  # each kind of link gets the next number
            for slot in relation.slots:
                is_filled = slot[own] >= 0
                graph[len(graph)] = nodes[is_filled], slot[own][is_filled]
    return paired(*graphs, np.concatenate(is_free))


def _distinct_rows_with_ids(relation: Rows) -> tuple[list[Array], list[Array]]:
    """For each store: the first of each set of equal rows, and the size of that set."""
    keys, has_id = relation.keys(None), relation.has_id()
    rows, times = [], []
    for positions in relation.by_side(np.arange(len(keys))):
        with_id = positions[has_id[positions]]
        _, firsts, counts = np.unique(keys[with_id], return_index=True, return_counts=True)
        rows.append(with_id[firsts])
        times.append(counts)
    return rows, times
