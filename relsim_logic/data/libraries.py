"""Graphs from and to NetworkX and SciPy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError, notify, optional_module
from relsim_logic.data import flat
from relsim_logic.data.building import build_store
from relsim_logic.data.headers import NODES, edge_layout
from relsim_logic.data.selection import selected
from relsim_logic.data.sheets import sheet_of_attributed_edges, sheet_of_records
from relsim_logic.data.spelled import Spelled
from relsim_logic.data.store import Store, assemble

_TYPED = (int, float, Decimal, bytes, date, time, timedelta)


def _record(attributes: Mapping[Any, Any]) -> dict[str, str]:
    return {str(key): _text(value) for key, value in attributes.items() if value is not None}


def _text(value: Any) -> str:
    if isinstance(value, list | tuple | set | frozenset):
        text = "|".join(sorted(map(str, value)))
        return Spelled.of(text, list(value)) if isinstance(value, Sequence) else text
    if isinstance(value, np.bool_ | np.number):
        return Spelled.of(str(value), value.item())
    return Spelled.of(str(value), value) if isinstance(value, _TYPED) else str(value)


def from_networkx(graph: Any, label: str | None) -> Store:
    if len({str(node) for node in graph}) < len(graph):
        raise InputError("two nodes of the NetworkX graph have the same text, as 1 and '1' do", "relabel them")
    directed = graph if graph.is_directed() else graph.to_directed()
    edges = [_record(data) | {"_start": str(s), "_end": str(t)} for s, t, data in directed.edges(data=True)]
    nodes = [_record(data) | {"_id": str(node)} for node, data in graph.nodes(data=True)]
    layout = edge_layout(("_start", label, "_end") if label else None)
    sheet = sheet_of_attributed_edges("the NetworkX graph", edges, layout, lambda row: f"edge {row + 1}")
    node_sheet = sheet_of_records(sheet.name, nodes, NODES, lambda row: f"node {row + 1}")
    return build_store(selected([sheet], {}), [node_sheet])


def to_networkx(store: Store, properties: bool) -> Any:
    graph = optional_module("networkx", "frames").MultiDiGraph()
    for row in node_table(store, properties).to_pylist():
        node = row.pop("id")
        graph.add_nodes_from([(node, _present(row))])
    if properties:
        for row in edge_table(store).to_pylist():
            ends = row.pop("source"), row.pop("target")
            graph.add_edges_from([(*ends, _present(row))])
        return graph
    for label, ends in store.edges.items():
        sources, targets = (store.id_list.pick(end.tolist()) for end in ends)
        graph.add_edges_from((s, t, label, {"label": label}) for s, t in zip(sources, targets, strict=True))
    return graph


def _present(row: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in row.items() if value is not None and value != ""}


def node_table(store: Store, properties: bool) -> pa.Table:
    """With `properties`, typed and with the nodes that have only those; else as patterns see the nodes."""
    if properties:
        return flat.node_table(store, flat.ValueTypes.ALL)
    return flat.node_table(replace(store, loose_nodes=None), flat.ValueTypes.TEXT)


def edge_table(store: Store) -> pa.Table:
    return flat.edge_table(store, flat.ValueTypes.ALL)


def from_scipy(matrices: Mapping[str, Any], ids: Sequence[str] | None, column_ids: Sequence[str] | None) -> Store:
    from scipy.sparse import coo_array

    if not isinstance(matrices, Mapping) or not all(isinstance(label, str) and label for label in matrices):
        raise InputError("give each matrix under its label, as in {'knows': matrix}")
    entries = {label: coo_array(matrix, copy=True) for label, matrix in matrices.items()}
    if ids is None:
        height = max((matrix.shape[0] for matrix in entries.values()), default=0)
        ids = [str(number) for number in range(height)]
    rows = [str(node) for node in ids]
    columns = rows if column_ids is None else [str(node) for node in column_ids]
    sides, shape = (rows, columns), (len(rows), len(columns))
    if any(len(set(side)) < len(side) or "" in side for side in sides):
        raise InputError("the ids must be different from one another, and not empty")
    distinct, (sources, targets) = arrays.encode([arrays.texts(side) for side in sides])
    edges = {}
    for label, matrix in entries.items():
        if matrix.shape != shape:
            cause = f"the matrix {label} has the shape {matrix.shape}, and the ids give {shape}"
            raise InputError(cause, "a matrix that is not square needs column_ids")
        matrix.sum_duplicates()
        if not np.isin(matrix.data, (0, 1)).all():
            notify(f"the matrix {label} has weights; each entry that is not 0 was read as one edge")
        filled = matrix.nonzero()
        edges[label] = sources[filled[0]], targets[filled[1]]
    return assemble(distinct, edges, {}, {})
