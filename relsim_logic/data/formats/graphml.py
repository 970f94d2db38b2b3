"""GraphML. An edge's label is its `label`, `type` or `relation`; an undirected edge is read both ways."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import IO

import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.errors import listed, notify, plural
from relsim_logic.data import flat, values
from relsim_logic.data.edge_lists import allows_ways_back
from relsim_logic.data.formats.graphml_document import Document, Element, Record, parse
from relsim_logic.data.headers import NODES, PROPERTY_MARK, Layout
from relsim_logic.data.sheets import (
    DEFAULT_LABEL,
    EDGE_ROLES,
    Sheet,
    Sheets,
    sheet_of_attributed_edges,
    sheet_of_records,
)
from relsim_logic.data.source import Source
from relsim_logic.data.store import Store

_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_VALUE_TYPES = {pa.int64(): "long", pa.float64(): "double", pa.bool_(): "boolean"}
OWN_LABEL_KEY = '<key id="label" for="edge" attr.name="label" attr.type="string"/>'
# Where a dialect has said what the labels are, no property is taken for a role.
_KNOWN_ROLES = Layout({"source": ("_start",), "label": ("_type",), "target": ("_end",)}, EDGE_ROLES)


def read(source: Source) -> Sheets:
    return sheets_of(parse(source), source)


def sheets_of(
    document: Document, source: Source, types: Sequence[Sequence[str]] | None = None, labels: Sequence[str] = ()
) -> Sheets:
    """A dialect may know the types of each node, and the label of each edge. Failing that, the usual titles tell."""
    elements = (*document.nodes, *document.edges)
    if titles := sorted({title for element in elements for title in element.markup}):
        notify(f"{source.name}: left out the values of {listed(titles)} that hold XML of their own")
    return [_edge_sheet(document.edges, source, labels)], [_node_sheet(document.nodes, source, types)]


def _record(element: Element, roles: Record) -> Record:
    record = roles | {key: element.attributes[key] for key in ("label", "labels") if key in element.attributes}
    for title, value in element.values.items():
        record[title + PROPERTY_MARK if title in roles else title] = value
    return record


def _node_sheet(nodes: list[Element], source: Source, types: Sequence[Sequence[str]] | None) -> Sheet:
    records = []
    for at, node in enumerate(nodes):
        roles = {"_id": node.attributes.get("id", "")}
        if types is not None:
            roles["_labels"] = "|".join(types[at])
        records.append(_record(node, roles))
    layout = NODES if source.nodes else source.node_layout  # --node-columns is for the file of nodes, if there is one
    return sheet_of_records(source.name, records, layout, lambda row: f"line {nodes[row].line}")


def _edge_sheet(edges: list[Element], source: Source, labels: Sequence[str]) -> Sheet:
    has_labels = any(labels)
    default = source.layout.edge_label or DEFAULT_LABEL
    if has_labels and not all(labels) and not source.layout.edge_label:
        notify(f"{source.name} has {plural(labels.count(''), 'edge')} with no label, which got the label '{default}'")
    adds_ways_back = not all(edge.is_directed for edge in edges) and allows_ways_back(source.layout, source.name)
    records, lines = [], []
    for at, edge in enumerate(edges):
        start, end = edge.attributes.get("source", ""), edge.attributes.get("target", "")
        roles = {"_start": start, "_end": end}
        if has_labels:
            roles["_type"] = labels[at] or default
        records.append(_record(edge, roles))
        lines.append(edge.line)
        if adds_ways_back and not edge.is_directed and start != end:
            records.append(records[-1] | {"_start": end, "_end": start})
            lines.append(edge.line)

    def locate(row: int) -> str:
        return f"line {lines[row]}"

    if has_labels:
        return sheet_of_records(source.name, records, _KNOWN_ROLES, locate)
    return sheet_of_attributed_edges(source.name, records, source.layout, locate)


def _escaped(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    arrays.refuse_matching(column, r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]", "XML")
    for mark, escape in _ESCAPES.items():
        column = pc.replace_substring(column, mark, escape)
    return arrays.whole(column)


def _keys(kind: str, fields: Sequence[pa.Field]) -> str:
    titles = _escaped(arrays.texts(field.name for field in fields)).to_pylist()
    value_types = [_VALUE_TYPES.get(field.type, "string") for field in fields]
    return "".join(
        f'<key id="{kind[0]}{at}" for="{kind}" attr.name="{title}" attr.type="{value_types[at]}"/>\n'
        for at, title in enumerate(titles)
    )


def _data(kind: str, columns: Sequence[pa.ChunkedArray]) -> list[pa.Array]:
    """An element for each value that is not null."""
    elements = []
    for at, column in enumerate(columns):
        texts = _escaped(values.blank_for_null(values.as_text(column)))
        element = arrays.joined(f'<data key="{kind[0]}{at}">', texts, "</data>")
        elements.append(pc.if_else(arrays.to_arrow(values.present(column)), element, arrays.text("")))
    return elements


def _with_stand_ins_marked(nodes: pa.Table) -> pa.Table:
    """A reader never sees a blank type or name, and would take a property such as `category` for it."""
    blank = {role for role in ("type", "name") if not arrays.raw_bytes(values.as_text(nodes[role])).nbytes}
    titles = nodes.column_names
    for at, title in enumerate(titles[3:], 3):  # after the id, the type and the name
        if not blank.isdisjoint(NODES.candidates([title])):
            titles[at] = title + PROPERTY_MARK
    return nodes.rename_columns(titles)


def write(file: IO[bytes], store: Store, base: str | None) -> None:
    nodes = _with_stand_ins_marked(flat.node_table(store, flat.ValueTypes.PLAIN))
    batches = flat.edge_batches(store, flat.ValueTypes.PLAIN, flat.edge_titles(store, marks_parallels=False))
    first = next(batches, None) or store.edge_table()
    keys = _keys("edge", list(first.schema)[3:]) + _keys("node", list(nodes.schema)[1:])
    file.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
        f"{OWN_LABEL_KEY}\n{keys}"
        '<graph edgedefault="directed">\n'.encode()
    )
    data = _data("node", nodes.columns[1:])
    file.write(arrays.raw_bytes(arrays.joined('<node id="', _escaped(nodes.column(0)), '">', *data, "</node>\n")))
    for table in chain([first], batches):
        source, label, target = map(_escaped, table.columns[:3])
        parts = '<edge source="', source, '" target="', target, '"><data key="label">', label, "</data>"
        file.write(arrays.raw_bytes(arrays.joined(*parts, *_data("edge", table.columns[3:]), "</edge>\n")))
    file.write(b"</graph>\n</graphml>\n")
