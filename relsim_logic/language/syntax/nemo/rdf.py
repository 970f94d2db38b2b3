"""RDF files as Nemo's rows, and back. A quad has its graph first."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

from relsim_logic.base.errors import notify, plural
from relsim_logic.language.functions import Texts
from relsim_logic.language.syntax.nemo import values
from relsim_logic.language.syntax.nemo.transfers import RDF_EXTENSIONS, Transfer

_DEFAULT_GRAPH = "tag:nemo:defaultgraph"


def rows_of(transfer: Transfer, data: bytes, blanks: Iterator[int]) -> Iterator[Texts | None]:
    """None stands for a malformed statement."""
    import pyoxigraph as ox

    nulls: dict[str, str] = defaultdict(lambda: f"_:b{next(blanks)}")

    def value(term: Any) -> str | None:
        if isinstance(term, ox.BlankNode):
            return nulls[term.value]
        if isinstance(term, ox.NamedNode):
            return values.iri(term.value)
        if isinstance(term, ox.DefaultGraph):
            return _DEFAULT_GRAPH
        if not isinstance(term, ox.Literal) or term.direction:
            raise transfer.error(f"{transfer.file}: triple terms and text directions of RDF 1.2 are not supported")
        if term.language:
            return values.string(term.value, term.language)
        return values.typed(term.value, term.datatype.value)

    try:
        quads = ox.parse(data, ox.RdfFormat.from_extension(RDF_EXTENSIONS[transfer.kind]), base_iri=transfer.base)
    except ValueError as error:
        raise transfer.error(str(error)) from None
    while True:
        try:
            quad = next(quads)
        except StopIteration:
            return
        except SyntaxError as error:
            if transfer.kind == "rdfxml":  # its parser cannot go on
                raise transfer.error(f"{transfer.file}: {error.msg}") from None
            yield None
            continue
        terms = [quad.graph_name, quad.subject, quad.predicate, quad.object][-len(transfer.columns) :]
        row = [value(term) for term, column in zip(terms, transfer.columns, strict=True) if column != "skip"]
        yield None if None in row else tuple(filter(None, row))


def serialised(transfer: Transfer, rows: Sequence[Texts]) -> bytes:
    import pyoxigraph as ox

    def term(text: str) -> Any:
        if values.is_null(text):
            return ox.BlankNode(text[2:])
        literal = values.as_literal(text)
        if literal is None:
            return ox.NamedNode(values.shown(text))
        if literal.language is not None:
            return ox.Literal(literal.lexical, language=literal.language)
        return ox.Literal(literal.lexical, datatype=ox.NamedNode(literal.datatype))

    if "skip" in transfer.columns:
        raise transfer.error("skip in an export to RDF is not supported")
    quads = []
    for row in rows:
        try:
            graph = term(row[0]) if len(row) == 4 and row[0] != _DEFAULT_GRAPH else ox.DefaultGraph()
            quads.append(ox.Quad(term(row[-3]), term(row[-2]), term(row[-1]), graph))
        except (TypeError, ValueError):
            continue
    if len(quads) < len(rows):
        notify(f"{transfer.file}: {plural(len(rows) - len(quads), 'row')} left out, which RDF cannot hold")
    return ox.serialize(quads, format=ox.RdfFormat.from_extension(RDF_EXTENSIONS[transfer.kind])) or b""
