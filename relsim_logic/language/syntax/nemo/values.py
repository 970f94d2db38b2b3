"""Nemo's values, each spelled as one text.

An integer is `42`, a string `"a"` or `"a"@en`, and any other literal `"1.5"^^<DATATYPE>`. A null starts with `_:`.
An IRI is bare, and has its `<` and `>` only where it would otherwise look like one of those.
"""

from __future__ import annotations

import math
import re
from typing import NamedTuple

from relsim_logic.language.machine_numbers import single
from relsim_logic.language.rdf_literals import XSD as XSD

STRING, BOOLEAN, INTEGER, DECIMAL, FLOAT, DOUBLE = (
    XSD + name for name in ("string", "boolean", "integer", "decimal", "float", "double")
)
TAGGED = "http://www.w3.org/1999/02/22-rdf-syntax-ns#langString"
TRUE, FALSE = f'"true"^^<{BOOLEAN}>', f'"false"^^<{BOOLEAN}>'
LEAST, GREATEST = -(2**63), 2**63 - 1

_CANONICAL_INTEGER = re.compile(r"0|-?[1-9][0-9]*")
_INTEGER = re.compile(r"[-+]?[0-9]+")
_DECIMAL = re.compile(r"([-+]?)(?=\.?[0-9])([0-9]*)(?:\.([0-9]*))?")
_FLOATING = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_LITERAL = re.compile(r'"((?:[^"\\]++|\\["\\nr])*+)"(?:@(.*)|\^\^<(.*)>)?', re.DOTALL)
_NOT_BARE = re.compile(r"[\s>]")
_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"})
_UNESCAPED = {"\\": "\\", '"': '"', "n": "\n", "r": "\r"}
_LONGEST_INTEGER = len(str(LEAST))
_RANGES = {
    XSD + "long": (-(2**63), 2**63 - 1),
    XSD + "int": (-(2**31), 2**31 - 1),
    XSD + "short": (-(2**15), 2**15 - 1),
    XSD + "byte": (-(2**7), 2**7 - 1),
    XSD + "unsignedLong": (0, 2**64 - 1),
    XSD + "unsignedInt": (0, 2**32 - 1),
    XSD + "unsignedShort": (0, 2**16 - 1),
    XSD + "unsignedByte": (0, 2**8 - 1),
    XSD + "positiveInteger": (1, math.inf),
    XSD + "nonNegativeInteger": (0, math.inf),
    XSD + "negativeInteger": (-math.inf, -1),
    XSD + "nonPositiveInteger": (-math.inf, 0),
    INTEGER: (-math.inf, math.inf),
}


class Literal(NamedTuple):
    lexical: str
    datatype: str
    language: str | None = None


def iri(name: str) -> str:
    is_ambiguous = not name or name.startswith(('"', "<", "_:")) or _DECIMAL.fullmatch(name) or _NOT_BARE.search(name)
    return f"<{name}>" if is_ambiguous else name


def string(content: str, language: str | None = None) -> str:
    quoted = f'"{content.translate(_ESCAPES)}"'
    return quoted if language is None else f"{quoted}@{language.lower()}"


def boolean(holds: bool) -> str:
    return TRUE if holds else FALSE


def floating(number: float, datatype: str = DOUBLE) -> str | None:
    """Nemo has neither infinity nor NaN, and its -0.0 equals 0.0."""
    import numpy as np

    if datatype == FLOAT:
        number = single(number)
    if number == 0:
        number = 0.0
    if not math.isfinite(number):
        return None
    digits = np.format_float_positional(np.float32(number) if datatype == FLOAT else number, trim="-")
    return f'"{digits}"^^<{datatype}>'


def typed(lexical: str, datatype: str) -> str | None:
    """None where the datatype has no such value."""
    if datatype == STRING:
        return string(lexical)
    if datatype == BOOLEAN:
        return {"true": TRUE, "1": TRUE, "false": FALSE, "0": FALSE}.get(lexical)
    if datatype in (FLOAT, DOUBLE):
        return floating(float(lexical), datatype) if _FLOATING.fullmatch(lexical) else None
    if datatype == DECIMAL:
        return _decimal(lexical)
    if datatype not in _RANGES:
        return f"{string(lexical)}^^<{datatype}>"
    text = _decimal(lexical) if _INTEGER.fullmatch(lexical) else None
    if text is None:
        return None
    least, greatest = _RANGES[datatype]
    size = int(text) if len(text) <= _LONGEST_INTEGER else float(text)
    return text if least <= size <= greatest else None


def _decimal(lexical: str) -> str | None:
    parts = _DECIMAL.fullmatch(lexical)
    if parts is None:
        return None
    sign = parts[1].strip("+")
    whole = parts[2].lstrip("0") or "0"
    fraction = (parts[3] or "").rstrip("0")
    if fraction:
        return f'"{sign}{whole}.{fraction}"^^<{DECIMAL}>'
    return whole if whole == "0" else sign + whole


def guessed(cell: str) -> str:
    """The value that Nemo takes a cell of a CSV file for, in the format `any`."""
    cell = cell.strip()
    if not cell:
        return string("")
    if cell[0] == "<" and cell[-1] == ">":
        return iri(cell[1:-1])
    if cell[0] in "0123456789+-" and (number := _decimal(cell)):
        return number
    if cell[0] == '"' and (end := cell.rfind('"')) > 0:
        content, rest = cell[1:end], cell[end + 1 :]
        if not rest or rest[0] == "@":
            return string(content, rest[1:] if rest else None)
        if rest.startswith("^^<") and rest.endswith(">"):
            return typed(content, rest[3:-1]) or string(cell)
    return string(cell) if " " in cell or "\n" in cell or ">" in cell else iri(cell)


def from_user(text: str) -> str:
    """The opposite of `shown`, where that can be told."""
    if is_null(text):
        return text
    literal = as_literal(text)
    if literal is None:
        return guessed(text)
    if literal.language is not None:
        return string(literal.lexical, literal.language)
    return typed(literal.lexical, literal.datatype) or text


def shown(text: str) -> str:
    """As Nemo exports it."""
    return text[1:-1] if text.startswith("<") else text


def is_null(text: str) -> bool:
    return text.startswith("_:")


def as_iri(text: str) -> str | None:
    if text.startswith(('"', "_:")) or _CANONICAL_INTEGER.fullmatch(text):
        return None
    return shown(text)


def as_integer(text: str) -> int | None:
    """Only integers of 64 bits count as numbers."""
    if len(text) <= _LONGEST_INTEGER and _CANONICAL_INTEGER.fullmatch(text) and LEAST <= int(text) <= GREATEST:
        return int(text)
    return None


def as_literal(text: str) -> Literal | None:
    if _CANONICAL_INTEGER.fullmatch(text):
        number = as_integer(text)
        if number is None:
            return Literal(text, INTEGER)
        return Literal(text, XSD + ("int" if -(2**31) <= number < 2**31 else "long"))
    parts = _LITERAL.fullmatch(text)
    if parts is None:
        return None
    lexical = re.sub(r"\\(.)", lambda escape: _UNESCAPED[escape[1]], parts[1])
    if parts[2] is not None:
        return Literal(lexical, TAGGED, parts[2])
    return Literal(lexical, STRING if parts[3] is None else parts[3])
