"""RDF, by pyoxigraph. An IRI's id is its text, and a literal's is its N-Triples spelling."""

from __future__ import annotations

import re
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyoxigraph as oxigraph

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, notify
from relsim_logic.data.iris import RDF_TYPE, iri_text, term_text
from relsim_logic.data.sheets import EDGE_ROLES, Sheets, sheet_of
from relsim_logic.data.source import Source
from relsim_logic.data.store import Store
from relsim_logic.data.streams import as_utf8

_RANDOM_LABEL = re.compile(r"[0-9a-f]{20,32}")
_OPENING_BYTES = 4000
_BYTE_ORDER_MARKS = b"\xef\xbb\xbf\xff\xfe"
# Turtle may start with `<` too, but an IRI holds no space.
_XML = re.compile(rb"\s*<([?!]|[\w:.-]+\s)")
# OWL/XML, the functional syntax and the Manchester syntax.
_OTHER_OWL = re.compile(rb"\A\s*(<[?!][^>]*>\s*)*<Ontology\s[^>]*ontologyIRI|\A\s*(Prefix|Ontology)(\s*\(|:\s)")
_BLANK = re.compile(r"_:[A-Za-z0-9_][A-Za-z0-9_-]*")


def read_turtle(source: Source) -> Sheets:
    return _read(source, "TURTLE")


def read_triples(source: Source) -> Sheets:
    return _read(source, "N_TRIPLES")


def read_quads(source: Source) -> Sheets:
    return _read(source, "N_QUADS")


def read_trig(source: Source) -> Sheets:
    return _read(source, "TRIG")


def read_xml(source: Source) -> Sheets:
    """`.owl` and `.rdf` name no syntax, and ontologies are published under them in Turtle too."""
    start = source.data[:_OPENING_BYTES].replace(b"\0", b"").lstrip(_BYTE_ORDER_MARKS)
    if _OTHER_OWL.search(start):
        raise InputError(f"{source.name} is in one of OWL's own syntaxes, not RDF", "save it as RDF/XML or Turtle")
    return _read(source, "RDF_XML" if _XML.match(start) else "TURTLE")


def _read(source: Source, syntax: str) -> Sheets:
    data, name = source.data, source.name
    data = data if syntax == "RDF_XML" else as_utf8(data, name)
    written_labels = set(_RANDOM_LABEL.findall(data.decode("latin-1")))
    blanks: dict[str, str] = {}
    stem = "_:anon"
    while stem.removeprefix("_:").encode() in data:  # so that no label in the file starts as ours do
        stem += "x"

    def node(term: Any) -> str:
        if isinstance(term, oxigraph.NamedNode):
            return str(term.value)
        if isinstance(term, oxigraph.Triple):
            raise InputError(f"{name}: triples about triples (RDF-star) are not supported: {term}")
        # The parser labels a blank node that has no label at random.
        is_blank = isinstance(term, oxigraph.BlankNode)
        if is_blank and _RANDOM_LABEL.fullmatch(term.value) and term.value not in written_labels:
            return blanks.setdefault(term.value, f"{stem}{len(blanks) + 1}")
        return str(term)

    edges, types, graphs = [], [], set()
    try:
        for quad in oxigraph.parse(data, getattr(oxigraph.RdfFormat, syntax), base_iri=Path(name).resolve().as_uri()):
            graphs.add(quad.graph_name)
            subject, predicate, target = node(quad.subject), quad.predicate.value, node(quad.object)
            if source.rdf_types and predicate == RDF_TYPE:
                types.append((subject, target))
            else:
                edges.append((subject, predicate, target))
    except (SyntaxError, ValueError, OSError) as error:
        line = f", line {error.lineno}" if isinstance(error, SyntaxError) and error.lineno else ""
        raise InputError(f"{name}{line}: {getattr(error, 'msg', error)}") from None
    if len(graphs) > 1:
        notify(f"{name} holds {len(graphs):,} graphs, which were read as one")
    return [sheet_of(name, EDGE_ROLES, edges)], [sheet_of(name, ("id", "type"), types)]


def write(file: IO[bytes], store: Store, base: str | None) -> None:
    """N-Triples, which is Turtle too."""
    if store.types and RDF_TYPE in store.edges:
        raise InputError("the graph has both types and rdf:type edges, which RDF cannot tell apart", "write CSV")
    ids = store.ids.to_pylist()
    terms = [_blank(node) if node.startswith("_:") else term_text(node, base) for node in ids]
    labels = {name: iri_text(name, base) for name in store.edges}
    types = {name: iri_text(name, base) for name in store.types}
    for texts in (terms, list(labels.values()), list(types.values())):
        _require_kept(texts)
    if any(node != term for node, term in zip(ids, terms, strict=True) if node.startswith("_:")):
        notify("invented nodes were written as blank nodes, under labels that RDF allows")
    if store.describes_nodes:
        notify("types were written as rdf:type, which --rdf-types reads back; names and other columns were left out")
    column = arrays.texts(terms)
    is_literal = np.array([term.startswith('"') for term in terms], bool)

    def write_triples(subjects: Array, predicate: str, objects: str | pa.Array) -> None:
        literals = subjects[is_literal[subjects]]
        if len(literals):
            raise InputError(f"the literal {ids[literals[0]]} cannot be a subject in RDF")
        lines = arrays.joined(arrays.take(column, subjects), predicate, objects, ".\n", separator=" ")
        file.write(arrays.raw_bytes(lines))

    for label, (sources, targets) in store.edges.items():
        write_triples(sources, labels[label], arrays.take(column, targets))
    for name, nodes in store.types.items():
        write_triples(nodes, f"<{RDF_TYPE}>", types[name])


def _blank(node: str) -> str:
    return node if _BLANK.fullmatch(node) else "_:x" + node[2:].encode().hex()


def _require_kept(terms: list[str]) -> None:
    """Each term must be read back as it is written, and as no other."""
    lines = "".join(f"<urn:s> <urn:p> {term} .\n" for term in terms)
    parsed, seen = iter(oxigraph.parse(lines, oxigraph.RdfFormat.N_TRIPLES)), set()
    for term in terms:
        try:
            is_kept = str(next(parsed).object) == term and term not in seen
        except SyntaxError:
            is_kept = False
        if not is_kept:
            raise InputError(f"{term} cannot stand in RDF as it is", "write CSV or Parquet")
        seen.add(term)
