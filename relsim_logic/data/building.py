"""The store that sheets describe.

`build_store` numbers the nodes of all sheets together, and gives a notice for what it merges or leaves out.
In this file, `described` has the numbers of each sheet's nodes, row by row.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays, deadline
from relsim_logic.base import compute as pc
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import notify, plural
from relsim_logic.data import coded, values
from relsim_logic.data.contents import Contents, store_of
from relsim_logic.data.headers import NODES, PARALLEL_MARK, edge_layout
from relsim_logic.data.sheets import EDGE_ROLES, Sheet
from relsim_logic.data.store import EdgeRows, Edges, Store, assemble, grouped, rows_by_text

_NODE_ROLES = ("id", "type")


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
    annotations, typed_names = _annotations(nodes, described, len(ids))
    properties = _edge_properties(edges)
    # Most graphs are plain, and `assemble` is the quick way to those.
    store = None if properties or typed_names else assemble(ids, pairs, types, annotations)
    if store is not None:
        loses_parallels = store.edge_count < listed_edges and any(map(_has_parallels, edges))
        loses_described_nodes = store.size < len(ids) and bool(annotations)
        if loses_parallels or loses_described_nodes:
            store = None
    if store is None:
        columns = {}
        for name, texts in annotations.items():
            if name in typed_names:
                columns[name] = _typed_node_column(name, nodes, described, len(ids))
            else:
                columns[name] = values.null_for_blank(texts)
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


def _annotations(nodes: Sequence[Sheet], described: Sequence[Array], size: int) -> tuple[dict[str, pa.Array], set[str]]:
    """Each column of the nodes as text, and the names of those that some sheet has typed."""
    annotations: dict[str, pa.Array] = {}
    typed_names = set()
    for sheet, numbers in zip(nodes, described, strict=True):
        for column, name in sheet.properties(NODES, _NODE_ROLES).items():
            deadline.check("reading")
            known = annotations.get(name) or arrays.repeated("", size)
            annotations[name] = _annotated(known, sheet, column, numbers)
            if column in sheet.typed:
                typed_names.add(name)
    return annotations, typed_names


def _filled_properties(sheet: Sheet) -> dict[str, str]:
    """For each property of edges that has a value, its column."""
    properties = sheet.properties(edge_layout(), EDGE_ROLES)
    return {name: column for column, name in properties.items() if _has_a_value(sheet, column)}


def _has_a_value(sheet: Sheet, column: str) -> bool:
    if column in sheet.typed:
        return bool(values.present(sheet.typed[column]).any())
    return bool(arrays.lengths(sheet.table[column]).any())


def _has_parallels(sheet: Sheet) -> bool:
    """Is each row an edge of its own? It is in a property-graph format, and wherever edges have properties."""
    is_property_graph = re.search(r"(?i)^_start$|:START_ID", sheet.title_of("source"))
    return bool(is_property_graph or PARALLEL_MARK in sheet.table.column_names or _filled_properties(sheet))


def _edge_properties(edges: Sequence[Sheet]) -> dict[str, pa.Array]:
    """Each property, for the rows of all sheets."""
    found = [{name: sheet.values_of(column) for name, column in _filled_properties(sheet).items()} for sheet in edges]
    kinds = {name: column.type for columns in found for name, column in columns.items()}
    properties = {}
    for name, kind in kinds.items():
        parts = [own.get(name, pa.nulls(len(sheet.table), kind)) for sheet, own in zip(edges, found, strict=True)]
        properties[name] = values.concatenated(parts)
    return properties


def _edge_rows(
    edges: Sequence[Sheet], by_label: dict[str, Array], pairs: dict[str, Edges], properties: dict[str, pa.Array]
) -> dict[str, EdgeRows]:
    """Every row of the sheets that have parallel edges, and of the other sheets' equal rows the first."""
    has_parallels = np.array([_has_parallels(sheet) for sheet in edges], bool)
    is_own_edge = np.repeat(has_parallels, [len(sheet.table) for sheet in edges])
    result = {}
    for label, rows in by_label.items():
        sources, targets = pairs[label]
        is_kept = is_own_edge[rows]
        plain = np.flatnonzero(~is_kept)
        _, firsts = np.unique(arrays.pack(sources[plain], targets[plain]), return_index=True)
        is_kept[plain[firsts]] = True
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
    blank_last = np.argsort(np.concatenate(is_blank)[filled], kind="stable")
    best_last = filled[blank_last][::-1]  # the last assignment wins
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
