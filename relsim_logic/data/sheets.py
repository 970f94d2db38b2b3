"""Tables of text as every reader gives them, and the graph that they describe.

A `Sheet` has its columns named after their roles, and knows each row's place in its file, so that an
error can point there. `build_store` numbers the nodes of all sheets together, and gives a notice for
what it merges or leaves out.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays, deadline, limits
from relsim_logic.base import compute as pc
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, notify, plural
from relsim_logic.data import coded, values
from relsim_logic.data.contents import Contents, store_of
from relsim_logic.data.headers import NODES, PARALLEL_MARK, PROPERTY_MARK, Layout, edge_layout
from relsim_logic.data.spelled import Spelled, column_of, left_as_text
from relsim_logic.data.store import EdgeRows, Edges, Store, assemble, grouped, rows_by_text

EDGE_ROLES = ("source", "label", "target")
DEFAULT_LABEL = "edge"
_NODE_ROLES = ("id", "type")


def _row_number(row: int) -> str:
    return f"row {row + 1}"


@dataclass(frozen=True)
class Sheet:
    """Columns of text without nulls. `locate` gives a row's place in its file, and `header` the file's titles.

    `typed` has some of the columns again, as the values of a format that has types. For a large file of
    edges, `table` is a `CodedTable`.
    """

    table: pa.Table
    name: str
    locate: Callable[[int], str] = field(default=_row_number)
    header: tuple[str, ...] = ()
    typed: dict[str, pa.Array] = field(default_factory=dict)

    def error(self, row: int, cause: str, hint: str = "") -> InputError:
        return InputError(f"{self.name}, {self.locate(int(row))}: {cause}", hint)

    def rows(self, keep: Array) -> Sheet:
        if keep.all():
            return self
        table = self.table.filter(arrays.to_arrow(keep))
        typed = {name: column.filter(arrays.to_arrow(keep)) for name, column in self.typed.items()}
        return replace(self, table=table, typed=typed, locate=lambda row: self.locate(int(np.flatnonzero(keep)[row])))

    def renamed(self, names: Sequence[str]) -> Sheet:
        pairs = zip(self.table.column_names, names, strict=True)
        typed = {new: self.typed[old] for old, new in pairs if old in self.typed}
        return replace(self, table=self.table.rename_columns(names), typed=typed)

    def with_role_as_property(self, role: str) -> Sheet:
        """A column that is called like this role, if there is one, no longer has it."""
        return self.renamed([name + PROPERTY_MARK if name == role else name for name in self.table.column_names])

    def first_row(self) -> list[str]:
        return [str(column[0]) for column in self.table.slice(0, 1).columns]

    def properties(self, layout: Layout, roles: Sequence[str]) -> dict[str, str]:
        """For each column beside the roles, the name of its property."""
        columns = [name for name in self.table.column_names if name not in roles]
        return dict(zip(columns, layout.property_names(columns), strict=True))

    def values_of(self, column: str) -> pa.Array:
        """A column as typed, with null where a value is absent."""
        return self.typed[column] if column in self.typed else values.null_for_blank(self.table[column])

    def title_of(self, column: str) -> str:
        """What the file calls a column."""
        return dict(zip(self.table.column_names, self.header, strict=False)).get(column, "")

    def laid_out(self, layout: Layout) -> Sheet:
        """The sheet with its columns named after their roles, and without its empty rows."""
        header = tuple(self.table.column_names)
        return replace(self.renamed(layout.column_names(header, self.name)), header=header).without_empty_rows()

    def without_empty_rows(self) -> Sheet:
        columns = coded.stored(self.table).columns
        if not columns or not coded.is_empty(columns[0]).any():
            return self
        return self.rows(~np.all([coded.is_empty(column) for column in columns], axis=0))

    def with_column(self, name: str, values: pa.Array) -> Sheet:
        columns = dict(zip(self.table.column_names, coded.stored(self.table).columns, strict=True))
        table = pa.table(columns | {name: values})
        return replace(self, table=coded.CodedTable(table) if isinstance(self.table, coded.CodedTable) else table)

    def require_filled(self, column: str) -> None:
        empty = coded.is_empty(coded.stored(self.table)[column])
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
    header = tuple(arrays.texts(titles).to_pylist())
    names, typed = layout.column_names(header, name), {}
    for title, column in zip(titles, names, strict=True):
        if not layout.is_role(column) and any(isinstance(record.get(title), Spelled) for record in records):
            typed[column] = typed_column([record.get(title, "") for record in records], title, name, locate)
    return Sheet(pa.table(columns, names), name, locate, header, typed).without_empty_rows()


def typed_column(cells: list[str], title: str, name: str, locate: Callable[[int], str]) -> pa.Array:
    """The values of cells that remember their types."""
    column = column_of(cells)
    if rows := left_as_text(cells, column):
        which = f"{plural(len(rows), 'value')} of {title}"
        notify(f"{name}, {locate(rows[0])}: read {which} as text, since no other type holds it unchanged")
    return column


def sheet_of_attributed_edges(
    name: str, records: Sequence[dict[str, str]], layout: Layout, locate: Callable[[int], str]
) -> Sheet:
    """Edges with `_start`, `_end` and attributes, of which none need be a label."""
    titles = list({title for record in records for title in record})
    if records and not layout.chosen and "label" not in layout.candidates(titles):
        if not layout.edge_label:
            notify(f"the edges of {name} have no label or type, so each got the label '{DEFAULT_LABEL}'")
        records = [record | {"label": layout.edge_label or DEFAULT_LABEL} for record in records]
    return sheet_of_records(name, records, layout, locate)


def sheet_of(name: str, columns: Sequence[str], rows: Sequence[Sequence[str]]) -> Sheet:
    table = pa.table({column: arrays.texts(row[at] for row in rows) for at, column in enumerate(columns)})
    return Sheet(table, name)


def repeated_ids(nodes: Sequence[Sheet]) -> pa.Array:
    """Those that stand in several rows."""
    counts = pc.value_counts(arrays.chained(sheet.table["id"] for sheet in nodes))
    is_repeated = arrays.to_numpy(counts.field("counts")) > 1
    return counts.field("values").filter(arrays.to_arrow(is_repeated))


def build_store(edges: Sequence[Sheet], nodes: Sequence[Sheet] = (), may_be_empty: bool = False) -> Store:
    """Edge sheets have `source, label, target`; node sheets have `id`, and may have `type`."""
    for sheet in edges:
        for role in EDGE_ROLES:
            sheet.require_filled(role)
    for sheet in nodes:
        sheet.require_filled("id")
    by_label = _rows_by_label(edges)
    ids, pairs, described = _numbered(edges, nodes, by_label)
    _warn_of_repeated_headers(edges, ids)
    listed_edges = sum(len(sheet.table) for sheet in edges)
    types = _types(nodes, described)
    annotations: dict[str, pa.Array] = {}
    typed_names = set()
    for sheet, numbers in zip(nodes, described, strict=True):
        for column, name in sheet.properties(NODES, _NODE_ROLES).items():
            deadline.check("reading")
            known = annotations.get(name) or arrays.repeated("", len(ids))
            annotations[name] = _annotated(known, sheet, column, numbers)
            if column in sheet.typed:
                typed_names.add(name)
    properties = _edge_properties(edges)
    store = None if properties or typed_names else assemble(ids, pairs, types, annotations)
    if (
        store is None
        or (store.edge_count < listed_edges and any(map(_has_parallels, edges)))
        or (store.size < len(ids) and annotations)
    ):
        columns = {
            name: _typed_node_column(name, nodes, described, len(ids))
            if name in typed_names
            else values.null_for_blank(texts)
            for name, texts in annotations.items()
        }
        store = store_of(Contents(ids, types, _edge_rows(edges, by_label, pairs, properties), columns))
    _warn_of_what_is_left_out(store, len(ids), listed_edges)
    if not store.size and store.loose_nodes is None and not may_be_empty:
        notify(f"{edges[0].name if edges else 'the input'} holds no edge, so the graph is empty")
    _warn_of_lookalikes("labels", store.edges)
    _warn_of_lookalikes("types", store.types)
    return store


def _held(edges: Sequence[Sheet], role: str) -> list[pa.ChunkedArray]:
    return [coded.stored(sheet.table)[role] for sheet in edges]


def _rows_by_label(edges: Sequence[Sheet]) -> dict[str, Array]:
    deadline.check("reading")
    labels, (codes,) = coded.encode([_held(edges, "label")])
    return rows_by_text(labels, codes)


def _numbered(
    edges: Sequence[Sheet], nodes: Sequence[Sheet], by_label: dict[str, Array]
) -> tuple[pa.Array, dict[str, Edges], list[Array]]:
    """The ids in order; and as positions among them, each label's edges and each sheet's nodes."""
    columns = [_held(edges, "source"), _held(edges, "target"), *([sheet.table["id"]] for sheet in nodes)]
    ids, (sources, targets, *described) = coded.encode(columns)
    deadline.check("reading")
    return ids, {label: (sources[rows], targets[rows]) for label, rows in by_label.items()}, described


def _filled_properties(sheet: Sheet) -> dict[str, str]:
    return {
        name: column
        for column, name in sheet.properties(edge_layout(), EDGE_ROLES).items()
        if (values.present(sheet.typed[column]) if column in sheet.typed else arrays.lengths(sheet.table[column])).any()
    }


def _has_parallels(sheet: Sheet) -> bool:
    """Is each row an edge of its own? It is in a property-graph format, and wherever edges have properties."""
    is_property_graph = re.search(r"(?i)^_start$|:START_ID", sheet.title_of("source"))
    return bool(is_property_graph or PARALLEL_MARK in sheet.table.column_names or _filled_properties(sheet))


def _edge_properties(edges: Sequence[Sheet]) -> dict[str, pa.Array]:
    """Each property, for the rows of all sheets."""
    found = [{name: sheet.values_of(column) for name, column in _filled_properties(sheet).items()} for sheet in edges]
    kinds = {name: column.type for columns in found for name, column in columns.items()}
    return {
        name: values.concatenated(
            [columns.get(name, pa.nulls(len(sheet.table), kind)) for sheet, columns in zip(edges, found, strict=True)]
        )
        for name, kind in kinds.items()
    }


def _edge_rows(
    edges: Sequence[Sheet], by_label: dict[str, Array], pairs: dict[str, Edges], properties: dict[str, pa.Array]
) -> dict[str, EdgeRows]:
    is_own = np.repeat(np.array([_has_parallels(sheet) for sheet in edges], bool), [len(one.table) for one in edges])
    result = {}
    for label, rows in by_label.items():
        (sources, targets), is_kept = pairs[label], is_own[rows]
        plain = np.flatnonzero(~is_kept)
        is_kept[plain[np.unique(arrays.pack(sources[plain], targets[plain]), return_index=True)[1]]] = True
        deadline.check("reading")
        columns = {name: arrays.take(column, rows[is_kept]) for name, column in properties.items()}
        result[label] = EdgeRows(sources[is_kept], targets[is_kept], columns)
    return result


def _typed_node_column(name: str, nodes: Sequence[Sheet], described: Sequence[Array], size: int) -> pa.Array:
    """Each node's first value. `_annotated` has made sure that its others have the same text, or a blank one."""
    parts, owners, is_blank = [], [], []
    for sheet, numbers in zip(nodes, described, strict=True):
        for column, own_name in sheet.properties(NODES, _NODE_ROLES).items():
            if own_name == name:
                parts.append(sheet.values_of(column))
                owners.append(numbers)
                is_blank.append(arrays.lengths(sheet.table[column]) == 0)
    cells = values.concatenated(parts)
    filled = np.flatnonzero(values.present(cells))
    best_last = filled[np.argsort(np.concatenate(is_blank)[filled], kind="stable")][::-1]
    chosen = np.full(size, -1)
    chosen[np.concatenate(owners)[best_last]] = best_last
    return values.taken(cells, chosen)


def _warn_of_what_is_left_out(store: Store, listed_nodes: int, listed_edges: int) -> None:
    if merged := listed_edges - store.edge_count - store.parallel_count:
        notify(f"{merged:,} repeated or parallel edges were merged: an edge counts once")
    loose = 0 if store.loose_nodes is None else len(store.loose_nodes)
    if loose:
        notify(f"patterns do not see {plural(loose, 'listed node')} with no edge and no type; the columns are kept")
    if absent := listed_nodes - store.size - loose:
        notify(f"the graph leaves out {plural(absent, 'listed node')} with no edge and no type")


def _warn_of_repeated_headers(edges: Sequence[Sheet], ids: pa.Array) -> None:
    """Files that were joined end to end have them. An id may stand behind its space's name by now."""
    titles = {sheet.title_of("source") for sheet in edges} - {""}
    suspects = {title for title in titles if pc.any(pc.ends_with(ids, title)).as_py()}
    for sheet in edges:
        if sheet.title_of("source") in suspects:
            is_header = _repeats_title(sheet, "source") & _repeats_title(sheet, "target")
            if is_header.any():
                place = sheet.locate(int(is_header.argmax()))
                notify(f"{sheet.name}, {place}: this row repeats the header, and was read as an edge")


def _repeats_title(sheet: Sheet, role: str) -> Array:
    cells, title = sheet.table[role], sheet.title_of(role)
    return arrays.to_numpy(pc.or_(pc.equal(cells, arrays.text(title)), pc.ends_with(cells, f":{title}")))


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
    texts = arrays.whole(arrays.chained([known, sheet.table[name]]))
    filled = np.flatnonzero(arrays.lengths(texts))
    owners = np.concatenate([np.arange(len(known)), numbers])[filled]
    chosen = np.arange(len(known))
    chosen[owners[::-1]] = filled[::-1]  # the last assignment wins, so each node gets its first value
    rivals = np.flatnonzero(chosen[owners] != filled)
    first, second = chosen[owners[rivals]], filled[rivals]
    differ = arrays.to_numpy(pc.not_equal(arrays.take(texts, first), arrays.take(texts, second)))
    if differ.any():
        one, other = int(first[differ.argmax()]), int(second[differ.argmax()])
        node = sheet.table["id"][other - len(known)]
        cause = f"node '{node}' has the {name} '{texts[other]}' here, and '{texts[one]}' earlier"
        raise sheet.error(other - len(known), cause)
    return arrays.take(texts, chosen)
