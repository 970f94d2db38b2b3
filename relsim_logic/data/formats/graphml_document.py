"""The nodes and edges of a GraphML file, before any tool's conventions give their attributes a meaning."""

from __future__ import annotations

import json
import re
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NoReturn
from xml.parsers import expat

from relsim_logic.base.errors import InputError
from relsim_logic.data.source import Source
from relsim_logic.data.spelled import Float, Integer, Spelled

Record = dict[str, str]

_MARKED_BYTES = 1 << 20
_WHOLE = ("int", "long", "integer")  # the last is Gephi's


@dataclass
class Tag:
    """An element of XML. `text` is only that which stands directly in it."""

    name: str
    attributes: Record
    text: list[str] = field(default_factory=list)
    children: list[Tag] = field(default_factory=list)  # kept only inside <data>


@dataclass
class Element:
    """A node or an edge. Its data stand by their keys' names: in `values`, or in `markup` if they hold XML."""

    line: int
    attributes: Record
    values: Record
    markup: dict[str, Tag] = field(default_factory=dict)
    is_directed: bool = True
    parent: str = ""  # the id of the node in whose nested graph it stands


@dataclass
class Document:
    nodes: list[Element] = field(default_factory=list)
    edges: list[Element] = field(default_factory=list)


def has_mark(source: Source, pattern: str) -> bool:
    """Does the start of the file match? A file may declare so many keys that `source.start` is too short."""
    return bool(re.search(pattern, source.start) or re.search(pattern.encode(), source.data[:_MARKED_BYTES]))


def parse(source: Source) -> Document:
    reader = _Reader(source.name)
    try:
        reader.parser.Parse(source.data, True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise InputError(f"{source.name}: the XML is not well-formed: {error}") from None
    return reader.document


class _Reader:
    def __init__(self, name: str) -> None:
        self.name, self.document = name, Document()
        self.keys: dict[tuple[str, str], Record] = {}  # by kind and id, since APOC uses one id for nodes and for edges
        self.defaults: dict[str, Record] = {"node": {}, "edge": {}}
        self.open_tags: list[Tag] = []
        self.open_elements: list[Element] = []
        self.depth_in_value = 0
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.CharacterDataHandler = self._text
        self.parser.EntityDeclHandler = lambda *_: self._refuse("entity declarations are not supported")

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self.name}, line {self.parser.CurrentLineNumber}: {cause}")

    def _text(self, text: str) -> None:
        if self.depth_in_value:
            self.open_tags[-1].text.append(text)

    def _start(self, name: str, attributes: Record) -> None:
        tag = Tag(name.rpartition(" ")[2], attributes)
        if not self.open_tags and tag.name != "graphml":
            self._refuse(f"<{tag.name}> is not the start of GraphML")
        if self.depth_in_value:
            self.open_tags[-1].children.append(tag)
            self.depth_in_value += 1
        elif tag.name in ("data", "default"):
            self.depth_in_value = 1
        elif tag.name == "hyperedge":
            self._refuse("hyperedges are not supported")
        elif tag.name == "key":
            for kind in (attributes.get("for", "all"), "all"):
                self.keys[kind, attributes.get("id", "")] = attributes
        elif tag.name in self.defaults:
            self.open_elements.append(self._element(tag))
        self.open_tags.append(tag)

    def _element(self, tag: Tag) -> Element:
        is_undirected = self.open_tags[-1].attributes.get("edgedefault") == "undirected"
        directed = tag.attributes.get("directed", "false" if is_undirected else "true")
        element = Element(self.parser.CurrentLineNumber, tag.attributes, dict(self.defaults[tag.name]))
        element.is_directed = directed not in ("false", "0")
        if self.open_elements:
            element.parent = self.open_elements[-1].attributes.get("id", "")
        return element

    def _end(self, _: str) -> None:
        tag = self.open_tags.pop()
        if self.depth_in_value:
            self.depth_in_value -= 1
            if not self.depth_in_value:
                self._take_value(tag, self.open_tags[-1])
        elif tag.name == "node":
            self.document.nodes.append(self.open_elements.pop())
        elif tag.name == "edge":
            self.document.edges.append(self.open_elements.pop())

    def _take_value(self, tag: Tag, owner: Tag) -> None:
        text = "".join(tag.text)
        if tag.name == "default" and "attr.name" in owner.attributes and not tag.children:
            for kind, defaults in self.defaults.items():
                if owner.attributes.get("for", "all") in (kind, "all"):
                    defaults[owner.attributes["attr.name"]] = _spelled(text, owner.attributes)
        elif tag.name == "data" and owner.name in self.defaults:
            key_id, element = tag.attributes.get("key", ""), self.open_elements[-1]
            key = self.keys.get((owner.name, key_id)) or self.keys.get(("all", key_id), {})
            title = key.get("attr.name", key_id)
            if tag.children:
                element.markup[title] = tag
            elif text.strip() or (text and "attr.name" in key):
                element.values[title] = _spelled(text, key)


def _spelled(text: str, key: Record) -> str:
    value_type = key.get("attr.type")
    if "attr.list" in key:  # APOC's, which writes the items as JSON
        with suppress(ValueError, RecursionError):
            if isinstance(items := json.loads(text), list):
                return Spelled.of(text, items)
    if value_type in _WHOLE:
        return Integer(text)
    if value_type in ("float", "double"):
        return Float(text)
    if value_type == "boolean" and text.strip().lower() in ("true", "false", "1", "0"):
        return Spelled.of(text, text.strip().lower() in ("true", "1"))
    return text
