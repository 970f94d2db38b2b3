"""What `apoc.export.json` writes, in each of its four values of `jsonFormat`."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError
from relsim_logic.data.dialects.records import Placed, sheet_of_objects
from relsim_logic.data.formats import jsonl
from relsim_logic.data.property_graphs.columns import Column, columns_of, edge_sheet, node_sheet
from relsim_logic.data.sheets import Sheet, Sheets
from relsim_logic.data.source import Source

_ONLY_GRAPHS = "apoc.export.json.all, .data and .graph write such files, and .query does not"


def read(source: Source) -> Sheets:
    name = source.name
    nodes: list[Placed] = []
    edges: list[Placed] = []
    for place, item in _items(source):
        kind = item.get("type") if isinstance(item, dict) else None
        if kind == "node" and _has_id(item):
            nodes.append((place, item))
        elif kind == "relationship" and _has_id(item.get("start")) and _has_id(item.get("end")):
            edges.append((place, item))
        else:
            cause = f"{name}, {place}: expected a node with an id, or a relationship with a start and an end"
            raise InputError(cause, _ONLY_GRAPHS)
    nodes += _ends_not_listed(edges, nodes)
    return [_edges(name, edges)], [_nodes(name, nodes)]


def _items(source: Source) -> Iterator[Placed]:
    for place, value in jsonl.values_in(source):
        if isinstance(value, dict) and "type" not in value and value.keys() & {"nodes", "rels"}:
            for key, items in value.items():
                listed = items.values() if isinstance(items, dict) else items
                if key not in ("nodes", "rels") or not isinstance(items, dict | list):
                    raise InputError(f"{source.name}: '{key}' is no list of nodes or rels", _ONLY_GRAPHS)
                yield from ((f"item {number} of {key}", item) for number, item in enumerate(listed, 1))
        else:
            yield place, value


def _has_id(node: Any) -> bool:
    return isinstance(node, dict) and isinstance(node.get("id"), str)


def _ends_not_listed(edges: list[Placed], nodes: list[Placed]) -> Iterator[Placed]:
    """A relationship repeats the labels of its ends, which is all that an export of relationships says of them."""
    listed = {node["id"] for _, node in nodes}
    for place, edge in edges:
        for end in (edge["start"], edge["end"]):
            if end["id"] not in listed:
                listed.add(end["id"])
                yield place, end


def _properties(name: str, items: list[Placed]) -> Sheet:
    return sheet_of_objects(name, [(place, item.get("properties") or {}) for place, item in items])


def _edges(name: str, edges: list[Placed]) -> Sheet:
    sheet = _properties(name, edges)
    source = Column("source", "_start", arrays.texts(edge["start"]["id"] for _, edge in edges))
    label = Column("label", "label", arrays.texts(jsonl.cell_of(edge.get("label")) for _, edge in edges))
    target = Column("target", "_end", arrays.texts(edge["end"]["id"] for _, edge in edges))
    return edge_sheet(sheet, source, label, target, columns_of(sheet))


def _nodes(name: str, nodes: list[Placed]) -> Sheet:
    sheet = _properties(name, nodes)
    ids = Column("id", "id", arrays.texts(node["id"] for _, node in nodes))
    types = Column("type", "labels", arrays.texts(jsonl.cell_of(node.get("labels")) for _, node in nodes))
    return node_sheet(sheet, ids, types, columns_of(sheet))
