"""RDF literals. A literal's id is its N-Triples spelling, which pyoxigraph reads and writes."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from pyoxigraph import Literal

XSD = "http://www.w3.org/2001/XMLSchema#"


def parsed_literal(turtle: str) -> Literal:
    """The one literal that a text of Turtle spells. Raises `SyntaxError`."""
    import pyoxigraph

    triples = list(pyoxigraph.parse(f"<urn:s> <urn:p> {turtle} .", pyoxigraph.RdfFormat.TURTLE))
    literal = triples[0].object
    if len(triples) != 1 or not isinstance(literal, pyoxigraph.Literal):
        raise SyntaxError("this is not one literal")
    return literal


def literal_of(node: str) -> Literal | None:
    """The literal that has this id, if one has."""
    if not node.startswith('"'):
        return None
    try:
        literal = parsed_literal(node)
    except (SyntaxError, UnicodeError):
        return None
    return literal if str(literal) == node else None


def as_turtle(node: str) -> str | None:
    """How a rule says the literal that has this id: always with a language or a datatype."""
    literal = literal_of(node)
    if literal is None:
        return None
    datatype = literal.datatype.value
    if short := re.fullmatch(re.escape(XSD) + "([A-Za-z]+)", datatype):
        return f"{node.removesuffix(f'^^<{datatype}>')}^^xsd:{short[1]}"
    return node
