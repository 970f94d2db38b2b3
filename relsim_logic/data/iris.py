"""How ids and labels are spelled in RDF and SPARQL."""

import re
from urllib.parse import quote

from relsim_logic.base.errors import InputError

RDF_TYPE = "http://www.w3.org/1999/02/22-rdf-syntax-ns#type"
_IRI = r'[A-Za-z][A-Za-z0-9+.-]*:[^\x00-\x20<>"{}|^`\\]*'
_ESCAPE = r'\\[tbnrf"\\]|\\u(?:00[01]\w|007F|FFF[EF])'
_LANGUAGE = r"@[A-Za-z]+(?:-[A-Za-z0-9]+)*(?:--ltr|--rtl)?"
_LITERAL = re.compile(rf'"(?:[^"\\\n\r]|{_ESCAPE})*"(?:{_LANGUAGE}|\^\^<{_IRI}>)?', re.A)


def iri_text(name: str, base: str | None) -> str:
    """`<name>`, or for a name that is no IRI, the name percent-encoded after the base."""
    if re.fullmatch(_IRI, name):
        return f"<{name}>"
    if not base or not re.fullmatch(_IRI, base):
        cause = f"--base must be an IRI, and '{base}' is not" if base else f"'{name}' is not an IRI, as RDF needs"
        raise InputError(cause, "give --base with an IRI for plain names to follow, such as http://example.org/")
    return f"<{base}{quote(name, safe='')}>"


def term_text(node: str, base: str | None) -> str:
    return node if _LITERAL.fullmatch(node) else iri_text(node, base)
