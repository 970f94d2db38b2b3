"""GraphML as Neo4j's APOC writes it: types in the attribute `labels`, as `:A:B`, and an edge's label in `label`."""

from __future__ import annotations

from relsim_logic.base.errors import InputError
from relsim_logic.data.formats import graphml
from relsim_logic.data.formats.graphml_document import Document, Element, has_mark, parse
from relsim_logic.data.sheets import Sheets
from relsim_logic.data.source import Source


def is_file(source: Source) -> bool:
    return has_mark(source, r"""<node\s[^<>]*\blabels=["']:|<data key=["']labels["']>:""")


def read_file(source: Source) -> Sheets:
    document = parse(source)
    _require_ends_by_id(document, source)
    types = [[name for name in _taken(node, "labels").split(":") if name] for node in document.nodes]
    labels = [_taken(edge, "label") for edge in document.edges]
    return graphml.sheets_of(document, source, types, labels)


def _taken(element: Element, title: str) -> str:
    """APOC says it as an attribute, again as data, and for Gephi as `TYPE`. Data that differ are a property."""
    text = element.attributes.pop(title, "") or element.values.get(title, "")
    for repeat in (title, "TYPE"):
        if element.values.get(repeat) == text:
            del element.values[repeat]
    return text


def _require_ends_by_id(document: Document, source: Source) -> None:
    """With the options `source` and `target`, an end is the value of a property that the file does not name."""
    if not document.nodes:
        return
    for edge in document.edges:
        if "sourceType" in edge.attributes or "targetType" in edge.attributes:
            cause = "this edge names its ends by a property, and the file does not say by which"
            raise InputError(f"{source.name}, line {edge.line}: {cause}", "export it without `source` and `target`")
