"""A graph as the other layers see it: numbered nodes, and sorted edges for each label.

A node is its position in `ids`. A label is two arrays, of sources and of targets, and a type is one
array of nodes; each is sorted and has no repeats. `annotations` are the nodes' other columns, such as
their names. `assemble` puts loose facts into this shape. Only `derived`, a cache, changes afterwards.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays, deadline
from relsim_logic.base import compute as pc
from relsim_logic.base.arrays import Array, TextList
from relsim_logic.base.errors import InputError, did_you_mean, listed

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Edges = tuple[Array, Array]
_MOST_SUGGESTED = 2000
_MOST_PIECES = 12
_BATCH_ROWS = 1 << 20


@dataclass(frozen=True, eq=False)
class EdgeRows:
    """Every edge of one label, parallels included, in any order. In a column, null means absent."""

    sources: Array
    targets: Array
    columns: dict[str, pa.Array] = field(default_factory=dict)


def edge_column_names(edge_rows: Mapping[str, EdgeRows]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for rows in edge_rows.values() for name in rows.columns))


@dataclass(frozen=True)
class Reference:
    """A foreign key: these columns hold values of those of another table."""

    columns: tuple[str, ...]
    table: str
    to_columns: tuple[str, ...]


@dataclass(frozen=True)
class Declared:
    """What a database says of one of its tables. The primary key, if there is one, is the first key."""

    required: tuple[str, ...] = ()
    keys: tuple[tuple[str, ...], ...] = ()
    references: tuple[Reference, ...] = ()

    def allows_null_in(self, columns: Sequence[str]) -> bool:
        return not set(columns) <= set(self.required)


def declared_from(entry: dict[str, Any]) -> Declared:
    """The inverse of `asdict`, after a trip through JSON."""
    references = [
        Reference(tuple(one["columns"]), one["table"], tuple(one["to_columns"])) for one in entry["references"]
    ]
    return Declared(tuple(entry["required"]), tuple(map(tuple, entry["keys"])), tuple(references))


@dataclass(frozen=True, eq=False)
class Store:
    """Nodes are numbered in the code-point order of their ids, which is the order of ties.

    A plain graph leaves the fields after `edge_columns` empty.
    """

    ids: pa.Array
    edges: dict[str, Edges]
    types: dict[str, Array]
    annotations: dict[str, pa.Array] = field(default_factory=dict)
    edge_columns: tuple[str, ...] = ()
    typed_columns: dict[str, pa.Array] = field(default_factory=dict)  # those annotations that are not text, as typed
    edge_rows: dict[str, EdgeRows] = field(default_factory=dict)  # for the labels with properties or parallel edges
    loose_nodes: pa.Table | None = None  # the nodes that have only properties: `id`, and their columns
    tables: dict[str, pa.Table] = field(default_factory=dict)  # each without repeated rows
    repeated_rows: dict[str, int] = field(default_factory=dict)  # how many rows of a table were read twice or more
    declared: dict[str, Declared] = field(default_factory=dict)
    derived: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle leaves out the caches, which are large and hold locks."""
        return Store, tuple(getattr(self, one.name) for one in fields(self) if one.init)

    @property
    def size(self) -> int:
        return len(self.ids)

    @cached_property
    def edge_count(self) -> int:
        return sum(len(sources) for sources, _ in self.edges.values())

    @property
    def parallel_count(self) -> int:
        """The edges that `edge_count` leaves out, since another has their label and ends."""
        return sum(len(rows.sources) - len(self.edges[label][0]) for label, rows in self.edge_rows.items())

    @cached_property
    def id_list(self) -> TextList:
        return TextList(self.ids)

    @cached_property
    def name_list(self) -> TextList | None:
        return TextList(self.annotations["name"]) if "name" in self.annotations else None

    def name_of(self, node: int) -> str | None:
        if not self.name_list:
            return None
        return self.name_list[node] or None

    def matrix(self, label: str, backward: bool = False) -> csr_array:
        """The 0/1 matrix of a label, which is empty where the graph lacks it."""
        from scipy.sparse import csr_array

        if (label, backward) not in self.derived:
            nothing = np.empty(0, np.int32)
            sources, targets = self.edges.get(label, (nothing, nothing))
            if backward:
                sources, targets = arrays.unpack(np.sort(arrays.pack(targets, sources)))
            starts = np.zeros(self.size + 1, np.int32)
            np.cumsum(np.bincount(sources, minlength=self.size), out=starts[1:])
            entries = np.ones(len(targets), np.int64), targets, starts
            self.derived[label, backward] = csr_array(entries, shape=(self.size, self.size))
        return self.derived[label, backward]

    @property
    def describes_nodes(self) -> bool:
        """Has it types or columns of nodes, which its edges alone would not tell?"""
        return bool(self.types or self.annotations or self.loose_nodes is not None)

    def typed(self, name: str) -> Array:
        return self.types.get(name, np.empty(0, np.int32))

    def require(self, kind: str, name: str) -> None:
        known = self.edges if kind == "label" else self.types
        if name not in known:
            raise InputError(f"the graph has no {kind} '{name}'", did_you_mean(name, known))

    def node(self, wanted: str) -> int:
        """The node with this id, or else the only one with this name."""
        if not isinstance(wanted, str):
            raise InputError(f"node ids are text, and {wanted!r} is not", "give one id or name, as a str")
        found = self.id_list.find(wanted)
        if found is not None:
            return found
        named = self._nodes_called(wanted)
        if len(named) > 1:
            hint = f"give one of their ids: {listed(self.id_list.pick(named))}"
            raise InputError(f"{len(named)} nodes are called '{wanted}'", hint)
        if not len(named):
            raise InputError(f"the graph has no node '{wanted}'", self._near_matches(wanted))
        return int(named[0])

    def _nodes_called(self, name: str) -> Array:
        if not name or "name" not in self.annotations:
            return np.empty(0, np.int64)
        return np.flatnonzero(arrays.to_numpy(pc.equal(self.annotations["name"], arrays.text(name))))

    def _near_matches(self, wanted: str) -> str:
        """difflib is slow, so it sees only the texts that share the most three-letter pieces with the wanted one."""
        import difflib

        folded = wanted.casefold()[:100]
        pieces = list(dict.fromkeys(folded[at : at + 3] for at in range(max(1, len(folded) - 2))))
        tried = pieces[:: 1 + len(pieces) // _MOST_PIECES]
        candidates: dict[str, str] = {}
        for column in filter(None, (self.ids, self.annotations.get("name"))):
            lower = pc.utf8_lower(column)
            shared = np.zeros(self.size)
            for piece in tried:
                shared += arrays.to_numpy(pc.match_substring(lower, piece))
            distance = np.abs(arrays.lengths(column) - len(folded)) / 10 - shared  # the length breaks ties
            closest = np.argsort(distance)[:_MOST_SUGGESTED]
            candidates |= {value.casefold(): value for value in arrays.take(column, closest).to_pylist()}
        close = difflib.get_close_matches(folded, candidates)
        if not close:
            close = [candidate for candidate in candidates if folded in candidate][:3]
        if not close:
            return ""
        return "did you mean " + " or ".join(f"'{candidates[match]}'" for match in close) + "?"

    def edge_batches(self) -> Iterator[pa.Table]:
        """The edges as text, in order of label, source and target."""
        for label, (sources, targets) in self.edges.items():
            for at in range(0, len(sources), _BATCH_ROWS):
                deadline.check("writing")
                ends = [arrays.take(self.ids, nodes[at : at + _BATCH_ROWS]) for nodes in (sources, targets)]
                yield pa.table({"source": ends[0], "label": arrays.repeated(label, len(ends[0])), "target": ends[1]})

    def edge_table(self) -> pa.Table:
        nothing = pa.table(dict.fromkeys(("source", "label", "target"), arrays.texts([])))
        return pa.concat_tables([nothing, *self.edge_batches()])

    def type_groups(self) -> tuple[list[tuple[str, ...]], Array]:
        """The distinct sets of types, and the number of each node's set."""
        groups: list[tuple[str, ...]] = [()]
        codes = np.zeros(self.size, np.int64)
        for name, nodes in self.types.items():
            before, position = np.unique(codes[nodes], return_inverse=True)
            codes[nodes] = len(groups) + position
            groups += [(*groups[group], name) for group in before]
        return groups, codes


def assemble(
    ids: pa.Array,
    edges: Mapping[str, Sequence[Array]],
    types: Mapping[str, Array],
    annotations: Mapping[str, pa.Array],
    edge_columns: tuple[str, ...] = (),
) -> Store:
    """A store over sorted ids, without repeated facts, empty relations, or nodes in no fact."""
    pairs = {}
    for label in sorted(edges):
        deadline.check("reading")
        if len(edges[label][0]):
            pairs[label] = arrays.unpack(arrays.sorted_distinct(arrays.pack(*edges[label])))
    typed = {name: arrays.sorted_distinct(types[name]).astype(np.int32) for name in sorted(types) if len(types[name])}
    used = np.zeros(len(ids), bool)
    for sources, targets in pairs.values():
        used[sources] = True
        used[targets] = True
    for nodes in typed.values():
        used[nodes] = True
    if not used.all():
        number, kept = np.cumsum(used, dtype=np.int32) - 1, np.flatnonzero(used)
        pairs = {label: (number[sources], number[targets]) for label, (sources, targets) in pairs.items()}
        typed = {name: number[nodes] for name, nodes in typed.items()}
        ids = arrays.take(ids, kept)
        annotations = {name: arrays.take(column, kept) for name, column in annotations.items()}
    filled = {name: column for name, column in annotations.items() if arrays.raw_bytes(column).nbytes}
    return Store(ids, pairs, typed, filled, edge_columns)


def carried_annotations(store: Store, numbers: Array, size: int) -> dict[str, pa.Array]:
    """The annotations for a graph of `size` nodes, in which this store's nodes have these numbers."""
    origin = np.full(size, store.size)
    origin[numbers] = np.arange(store.size)
    blank = arrays.texts([""])
    return {name: arrays.take(pa.concat_arrays([column, blank]), origin) for name, column in store.annotations.items()}


def grouped(names: pa.Array | pa.ChunkedArray) -> dict[str, Array]:
    """The rows that hold each distinct text."""
    distinct, (codes,) = arrays.encode([names])
    return rows_by_text(distinct, codes)


def rows_by_text(distinct: pa.Array, codes: Array) -> dict[str, Array]:
    """As `grouped`, for a column that is given as positions among its distinct texts."""
    keys = codes.astype(np.uint16) if len(distinct) < 1 << 16 else codes  # NumPy sorts 16 bits by radix
    order = np.argsort(keys, kind="stable").astype(np.int32 if len(keys) < 2**31 else np.int64)
    ends = np.cumsum(np.bincount(codes, minlength=len(distinct)))
    return dict(zip(distinct.to_pylist(), np.split(order, ends[:-1]), strict=False))
