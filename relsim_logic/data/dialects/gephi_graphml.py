"""GraphML as Gephi writes it. An edge's label is `Edge Label`, and its attribute `type` may give its direction."""

from __future__ import annotations

from relsim_logic.data.formats import graphml
from relsim_logic.data.formats.graphml_document import has_mark, parse
from relsim_logic.data.sheets import Sheets
from relsim_logic.data.source import Source


def is_file(source: Source) -> bool:
    return has_mark(source, r"""<key\s[^<>]*\bid=["']edgelabel["']""")


def read_file(source: Source) -> Sheets:
    document = parse(source)
    for edge in document.edges:
        if edge.attributes.get("type") in ("directed", "undirected"):
            edge.is_directed = edge.attributes["type"] == "directed"
    labels = [edge.values.pop("Edge Label", "") for edge in document.edges]
    return graphml.sheets_of(document, source, labels=labels)
