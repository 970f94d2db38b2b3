"""GraphML. An edge's label is its `label`, `type` or `relation`; an undirected edge is read both ways."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain
from typing import IO
from xml.parsers import expat

import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError
from relsim_logic.data import flat, values
from relsim_logic.data.headers import NODES, PROPERTY_MARK
from relsim_logic.data.sheets import Sheets, sheet_of_attributed_edges, sheet_of_records
from relsim_logic.data.source import Source
from relsim_logic.data.spelled import Float, Integer, Spelled
from relsim_logic.data.store import Store

_ESCAPES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\t": "&#9;", "\n": "&#10;", "\r": "&#13;"}
_VALUE_TYPES = {pa.int64(): "long", pa.float64(): "double", pa.bool_(): "boolean"}
_Record = dict[str, str]


class _Reader:
    def __init__(self, name: str) -> None:
        self.name, self.parser = name, expat.ParserCreate(namespace_separator=" ")
        self.found: dict[str, list[tuple[int, _Record]]] = {"node": [], "edge": []}
        self.titles: dict[str, str] = {}
        self.value_types: dict[str, str] = {}
        self.defaults: dict[str, _Record] = {"node": {}, "edge": {}}
        self.open: list[tuple[str, _Record, _Record]] = []  # each element's tag, attributes and record
        self.text: list[str] = []
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self.text.append
        self.parser.EntityDeclHandler = lambda *_: self._refuse("entity declarations are not supported")

    def _refuse(self, cause: str) -> None:
        raise InputError(f"{self.name}, line {self.parser.CurrentLineNumber}: {cause}")

    def _start(self, tag: str, attributes: _Record) -> None:
        tag, record = tag.rpartition(" ")[2], {}
        if not self.open and tag != "graphml":
            self._refuse(f"<{tag}> is not the start of GraphML")
        if tag == "hyperedge":
            self._refuse("hyperedges are not supported")
        if tag == "key" and "attr.name" in attributes:
            self.titles[attributes.get("id", "")] = attributes["attr.name"]
            self.value_types[attributes.get("id", "")] = attributes.get("attr.type", "")
        elif tag in self.found:
            ends = {"_id": "id"} if tag == "node" else {"_start": "source", "_end": "target"}
            record = self.defaults[tag] | {column: attributes.get(key, "") for column, key in ends.items()}
            record |= {key: attributes[key] for key in ("label", "labels") if key in attributes}
        self.open.append((tag, attributes, record))
        self.text.clear()

    def _end(self, _: str) -> None:
        tag, attributes, record = self.open.pop()
        _, outer, outer_record = self.open[-1] if self.open else ("", {}, {})
        text = "".join(self.text)
        if tag == "data" and text and (attributes.get("key") in self.titles or text.strip()):
            key = attributes.get("key", "")
            outer_record[self.titles.get(key, key)] = _spelled(text, self.value_types.get(key, ""))
        elif tag == "default" and "attr.name" in outer:
            for kind, defaults in self.defaults.items():
                if outer.get("for", "all") in (kind, "all"):
                    defaults[outer["attr.name"]] = _spelled(text, outer.get("attr.type", ""))
        elif tag in self.found:
            line = self.parser.CurrentLineNumber
            self.found[tag].append((line, record))
            directed = attributes.get("directed", "false" if outer.get("edgedefault") == "undirected" else "true")
            if tag == "edge" and directed in ("false", "0") and record["_start"] != record["_end"]:
                self.found[tag].append((line, record | {"_start": record["_end"], "_end": record["_start"]}))
        self.text.clear()


def _spelled(text: str, value_type: str) -> str:
    if value_type in ("int", "long"):
        return Integer(text)
    if value_type in ("float", "double"):
        return Float(text)
    if value_type == "boolean" and text.strip().lower() in ("true", "false", "1", "0"):
        return Spelled.of(text, text.strip().lower() in ("true", "1"))
    return text


def read(source: Source) -> Sheets:
    data, name, layout = source.data, source.name, source.layout
    reader = _Reader(name)
    try:
        reader.parser.Parse(data, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{name}: the XML is not well-formed: {error}") from None
    edges, nodes = reader.found["edge"], reader.found["node"]
    return (
        [sheet_of_attributed_edges(name, [row for _, row in edges], layout, lambda row: f"line {edges[row][0]}")],
        [sheet_of_records(name, [row for _, row in nodes], NODES, lambda row: f"line {nodes[row][0]}")],
    )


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
    others = [title + PROPERTY_MARK if blank & NODES.candidates([title]).keys() else title for title in titles[3:]]
    return nodes.rename_columns([*titles[:3], *others])


def write(file: IO[bytes], store: Store, base: str | None) -> None:
    nodes = _with_stand_ins_marked(flat.node_table(store, flat.ValueTypes.PLAIN))
    batches = flat.edge_batches(store, flat.ValueTypes.PLAIN, flat.edge_titles(store, marks_parallels=False))
    first = next(batches, None) or store.edge_table()
    keys = _keys("edge", list(first.schema)[3:]) + _keys("node", list(nodes.schema)[1:])
    file.write(
        '<?xml version="1.0" encoding="UTF-8"?>\n<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
        f'<key id="label" for="edge" attr.name="label" attr.type="string"/>\n{keys}'
        '<graph edgedefault="directed">\n'.encode()
    )
    data = _data("node", nodes.columns[1:])
    file.write(arrays.raw_bytes(arrays.joined('<node id="', _escaped(nodes.column(0)), '">', *data, "</node>\n")))
    for table in chain([first], batches):
        source, label, target = map(_escaped, table.columns[:3])
        parts = '<edge source="', source, '" target="', target, '"><data key="label">', label, "</data>"
        file.write(arrays.raw_bytes(arrays.joined(*parts, *_data("edge", table.columns[3:]), "</edge>\n")))
    file.write(b"</graph>\n</graphml>\n")
