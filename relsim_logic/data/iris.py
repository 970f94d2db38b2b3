"""How ids and labels are spelled in RDF and SPARQL."""

from urllib.parse import quote

from relsim_logic.base.errors import InputError
from relsim_logic.language.rdf_literals import literal_of

RDF_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"


def _is_iri(text: str) -> bool:
    from pyoxigraph import NamedNode

    try:
        NamedNode(text)
    except ValueError:
        return False
    return True


def iri_text(name: str, base: str | None) -> str:
    """`<name>`, or for a name that is no IRI, the name percent-encoded after the base."""
    if _is_iri(name):
        return f"<{name}>"
    if not base or not _is_iri(base):
        cause = f"--base must be an IRI, and '{base}' is not" if base else f"'{name}' is not an IRI, as RDF needs"
        raise InputError(cause, "give --base with an IRI for plain names to follow, such as http://example.org/")
    return f"<{base}{quote(name, safe='')}>"


def term_text(node: str, base: str | None) -> str:
    return iri_text(node, base) if literal_of(node) is None else node
