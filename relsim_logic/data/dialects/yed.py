"""GraphML as yEd writes it. The text that is drawn on a node is its name, and that on an edge its label."""

from __future__ import annotations

from collections.abc import Iterator

from relsim_logic.base.errors import notify, plural
from relsim_logic.base.names import unused_name
from relsim_logic.data.formats import graphml
from relsim_logic.data.formats.graphml_document import Document, Element, Tag, has_mark, parse
from relsim_logic.data.headers import NODES, Layout
from relsim_logic.data.sheets import Sheets
from relsim_logic.data.source import Source

_LABELS = ("NodeLabel", "EdgeLabel", "Label.Text")  # the last is yEd Live's


def is_file(source: Source) -> bool:
    return has_mark(source, r"""xmlns:\w+=["']http://www\.yworks\.com/xml/(graphml|yfiles-common)""")


def read_file(source: Source) -> Sheets:
    document = parse(source)
    _warn_of_other_arrows(document, source)
    name_title = _title_for("name", NODES, document.nodes) or "name"
    for node in document.nodes:
        _take_drawn_texts(node, name_title)
        if node.parent:
            _add(node, "group", node.parent)
    label_title = _title_for("label", source.layout, document.edges) or "label"
    for edge in document.edges:
        _take_drawn_texts(edge, label_title)
    labels = [edge.values.pop(label_title, "") for edge in document.edges]
    return graphml.sheets_of(document, source, labels=labels)


def _title_for(role: str, layout: Layout, elements: list[Element]) -> str | None:
    """The property that has this role, if the drawing's author has defined one."""
    titles = list(dict.fromkeys(title for element in elements for title in element.values))
    columns = layout.candidates(titles).get(role)
    return titles[columns[0]] if columns else None


def _take_drawn_texts(element: Element, title: str) -> None:
    """The first text gets the title, unless a property has it. Any other text is a caption."""
    for tag in _shown_tags(element):
        text = "".join(tag.text) if tag.name in _LABELS else ""
        if tag.name == "Label":
            text = tag.attributes.get("Text", "")
        text = text.strip()
        if text and not element.values.get(title):
            element.values[title] = text
        elif text and text != element.values[title]:
            _add(element, "caption", text)
    element.markup.clear()  # the rest is shapes, places and colours


def _add(element: Element, title: str, text: str) -> None:
    element.values[unused_name(title, element.values.keys())] = text


def _shown_tags(element: Element) -> Iterator[Tag]:
    """In the file's order. A group has one look for when it is open and one for when it is closed."""
    waiting = list(reversed(element.markup.values()))
    while waiting:
        tag = waiting.pop()
        yield tag
        children = tag.children
        if tag.name == "Realizers":
            active = tag.attributes.get("active", "0")
            children = [child for at, child in enumerate(children) if str(at) == active]
        waiting += reversed(children)


def _warn_of_other_arrows(document: Document, source: Source) -> None:
    odd = [edge for edge in document.edges if edge.is_directed and not _points_forwards(edge)]
    if odd:
        notify(
            f"{source.name}, line {odd[0].line}: read {plural(len(odd), 'edge')} from source to target, though drawn "
            "with no arrow or with one at the source; --undirected LABEL reads a label both ways"
        )


def _points_forwards(edge: Element) -> bool:
    arrows = [tag.attributes for tag in _shown_tags(edge) if tag.name == "Arrows"]
    return all(ends.get("source", "none") == "none" and ends.get("target") != "none" for ends in arrows)
