"""GraphML as TinkerPop writes it. Only `labelV` is a node's type, and only `labelE` an edge's label."""

from __future__ import annotations

from relsim_logic.data.formats import graphml
from relsim_logic.data.formats.graphml_document import has_mark, parse
from relsim_logic.data.sheets import Sheets
from relsim_logic.data.source import Source


def is_file(source: Source) -> bool:
    # In a file of our own, a property may have such a name.
    is_ours = has_mark(source, graphml.OWN_LABEL_KEY)
    return has_mark(source, r"""<key\s[^<>]*attr\.name=["']label[VE]["']""") and not is_ours


def read_file(source: Source) -> Sheets:
    document = parse(source)
    types = [node.values.pop("labelV", "").split("::") for node in document.nodes]
    labels = [edge.values.pop("labelE", "") for edge in document.edges]
    return graphml.sheets_of(document, source, types, labels)
