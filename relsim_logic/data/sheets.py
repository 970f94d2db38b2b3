"""Tables of text as every reader gives them, and the graph that they describe.

A `Sheet` has its columns named after their roles, and knows each row's place in its file, so that an
error can point there. `build_store` numbers the nodes of all sheets together, and gives a notice for
what it merges or leaves out.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays, limits
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, notify
from relsim_logic.data.headers import Layout
from relsim_logic.data.store import Store, assemble, grouped

EDGE_ROLES = ("source", "label", "target")


def _row_number(row: int) -> str:
    return f"row {row + 1}"


@dataclass(frozen=True)
class Sheet:
    """Columns of text without nulls. `locate` gives a row's place in its file, and `header` the file's titles."""

    table: pa.Table
    name: str
    locate: Callable[[int], str] = field(default=_row_number)
    header: tuple[str, ...] = ()

    def error(self, row: int, cause: str, hint: str = "") -> InputError:
        return InputError(f"{self.name}, {self.locate(int(row))}: {cause}", hint)

    def rows(self, keep: Array) -> Sheet:
        if keep.all():
            return self
        table = self.table.filter(arrays.to_arrow(keep))
        return replace(self, table=table, locate=lambda row: self.locate(int(np.flatnonzero(keep)[row])))

    def title_of(self, column: str) -> str:
        """What the file calls a column."""
        return dict(zip(self.table.column_names, self.header, strict=False)).get(column, "")

    def laid_out(self, layout: Layout) -> Sheet:
        """The sheet with its columns named after their roles, and without its empty rows."""
        header = tuple(self.table.column_names)
        table = self.table.rename_columns(layout.column_names(header, self.name))
        return replace(self, table=table, header=header).without_empty_rows()

    def without_empty_rows(self) -> Sheet:
        if not self.table.num_columns or (arrays.lengths(self.table.column(0)) > 0).all():
            return self
        return self.rows(np.any([arrays.lengths(column) > 0 for column in self.table.columns], axis=0))

    def with_column(self, name: str, values: pa.Array) -> Sheet:
        columns = dict(zip(self.table.column_names, self.table.columns, strict=True))
        return replace(self, table=pa.table(columns | {name: values}))

    def require_filled(self, column: str) -> None:
        empty = arrays.lengths(self.table[column]) == 0
        if empty.any():
            raise self.error(int(empty.argmax()), f"the {column} is empty")


Sheets = tuple[list[Sheet], list[Sheet]]  # of edges, and of nodes


def sheet_of_records(
    name: str, records: Sequence[dict[str, str]], layout: Layout, locate: Callable[[int], str]
) -> Sheet:
    if not records:
        return sheet_of(name, layout.required, [])
    titles = dict.fromkeys(title for record in records for title in record)
    limits.require_memory(8 * len(titles) * len(records), f"reading the {len(titles):,} columns of {name}")
    columns = [arrays.texts(record.get(title, "") for record in records) for title in titles]
    return Sheet(pa.table(columns, arrays.texts(titles).to_pylist()), name, locate).laid_out(layout)


def sheet_of_attributed_edges(
    name: str, records: Sequence[dict[str, str]], layout: Layout, locate: Callable[[int], str]
) -> Sheet:
    """Edges with `_start`, `_end` and attributes, of which none need be a label."""
    titles = list({title for record in records for title in record})
    if records and not layout.chosen and "label" not in layout.candidates(titles):
        notify(f"the edges of {name} have no label or type, so each got the label 'edge'")
        records = [record | {"label": "edge"} for record in records]
    return sheet_of_records(name, records, layout, locate)


def sheet_of(name: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> Sheet:
    table = pa.table({column: arrays.texts(row[at] for row in rows) for at, column in enumerate(columns)})
    return Sheet(table, name)


def build_store(edges: Sequence[Sheet], nodes: Sequence[Sheet] = ()) -> Store:
    """Edge sheets have `source, label, target`; node sheets have `id`, and may have `type`."""
    for sheet in edges:
        for role in EDGE_ROLES:
            sheet.require_filled(role)
    for sheet in nodes:
        sheet.require_filled("id")
    ends = [arrays.chained(sheet.table[role] for sheet in edges) for role in ("source", "target")]
    ids, (sources, targets, *described) = arrays.encode([*ends, *(sheet.table["id"] for sheet in nodes)])
    by_label = grouped(arrays.chained(sheet.table["label"] for sheet in edges))
    pairs = {label: (sources[rows], targets[rows]) for label, rows in by_label.items()}
    others = dict.fromkeys(
        name
        for sheet in edges
        for name in sheet.table.column_names
        if name not in EDGE_ROLES and arrays.lengths(sheet.table[name]).any()
    )
    annotations: dict[str, pa.Array] = {}
    for sheet, numbers in zip(nodes, described, strict=True):
        for name in sheet.table.column_names:
            if name not in ("id", "type"):
                known = annotations.get(name) or arrays.repeated("", len(ids))
                annotations[name] = _annotated(known, sheet, name, numbers)
    store = assemble(ids, pairs, _types(nodes, described), annotations, tuple(others))
    if merged := len(sources) - store.edge_count:
        notify(f"{merged:,} repeated or parallel edges were merged: an edge counts once")
    if absent := len(ids) - store.size:
        notify(f"{absent:,} listed nodes have no edge and no type, so they are not in the graph")
    if not store.size:
        notify(f"{edges[0].name if edges else 'the input'} holds no edge, so the graph is empty")
    _warn_of_lookalikes("labels", store.edges)
    _warn_of_lookalikes("types", store.types)
    return store


def _warn_of_lookalikes(kind: str, names: Iterable[str]) -> None:
    first: dict[str, str] = {}
    for name in names:
        folded = unicodedata.normalize("NFKC", name).casefold().strip(" .")
        if folded in first:
            notify(f"the {kind} {first[folded]!r} and {name!r} look alike, and were read as two")
            return
        first[folded] = name


def _types(nodes: Sequence[Sheet], described: Sequence[Array]) -> dict[str, Array]:
    parts: dict[str, list[Array]] = {}
    for sheet, numbers in zip(nodes, described, strict=True):
        if "type" in sheet.table.column_names:
            for cell, rows in grouped(sheet.table["type"]).items():
                for name in filter(None, map(str.strip, cell.split("|"))):
                    parts.setdefault(name, []).append(numbers[rows])
    return {name: np.concatenate(found) for name, found in parts.items()}


def _annotated(known: pa.Array, sheet: Sheet, name: str, numbers: Array) -> pa.Array:
    """The column for all nodes, with this sheet's values put in. Two values for a node clash."""
    values = arrays.whole(arrays.chained([known, sheet.table[name]]))
    filled = np.flatnonzero(arrays.lengths(values))
    owners = np.concatenate([np.arange(len(known)), numbers])[filled]
    chosen = np.arange(len(known))
    chosen[owners[::-1]] = filled[::-1]  # the last assignment wins, so each node gets its first value
    rivals = np.flatnonzero(chosen[owners] != filled)
    first, second = chosen[owners[rivals]], filled[rivals]
    differ = arrays.to_numpy(pc.not_equal(arrays.take(values, first), arrays.take(values, second)))
    if differ.any():
        one, other = int(first[differ.argmax()]), int(second[differ.argmax()])
        node = sheet.table["id"][other - len(known)]
        cause = f"node '{node}' has the {name} '{values[other]}' here, and '{values[one]}' earlier"
        raise sheet.error(other - len(known), cause)
    return arrays.take(values, chosen)
