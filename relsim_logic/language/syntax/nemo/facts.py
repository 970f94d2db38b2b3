"""Single facts, as `why` takes and shows them."""

from __future__ import annotations

import re
from collections.abc import Mapping

from relsim_logic.language import patterns as p
from relsim_logic.language.syntax.nemo import values
from relsim_logic.language.syntax.nemo.terms import Terms
from relsim_logic.language.syntax.source import Source, kind_of

_BARE = re.compile(r"(?!true$|false$)[A-Za-z][A-Za-z0-9_]*")


def parse_fact(text: str, base: str, prefixes: Mapping[str, str]) -> p.Atom:
    source = Source(text.strip().removesuffix("."), "fact")
    terms = Terms(source)
    terms.base, terms.prefixes = base, dict(prefixes)
    (node,) = source.parse("nemo", "expression").children
    if kind_of(node) != "call":
        raise source.error(node, "this is not one fact", "write it like path(a, b)")
    name, *nodes = node.children
    # Here, unlike in a program, `_:n1` is the invented value that was shown so.
    arguments = [p.Const(str(one)) if kind_of(one) == "BLANK" else terms.term(one) for one in nodes]
    if not all(isinstance(one, p.Const) for one in arguments):
        raise source.error(node, "a fact has a value in each place, and no variable")
    return p.Atom(terms.name(name), tuple(arguments))


def atom_text(atom: p.Atom, base: str) -> str:
    terms = [_value_text(one.value, base) if isinstance(one, p.Const) else str(one) for one in atom.terms]
    return f"{_name_text(atom.relation, base)}({', '.join(terms)})"


def _name_text(name: str, base: str) -> str:
    local = name.removeprefix(base)
    return local if name.startswith(base) and _BARE.fullmatch(local) else f"<{name}>"


def _value_text(text: str, base: str) -> str:
    if (name := values.as_iri(text)) is not None:
        return _name_text(name, base)
    literal = values.as_literal(text)
    if literal is None or values.as_integer(text) is not None:
        return text
    if literal.datatype == values.BOOLEAN:
        return literal.lexical
    if literal.datatype in (values.DOUBLE, values.FLOAT):
        digits = literal.lexical if "." in literal.lexical else f"{literal.lexical}.0"
        return f"{digits}f" if literal.datatype == values.FLOAT else digits
    quote = '"""' if '"' in literal.lexical or "\n" in literal.lexical else '"'
    quoted = quote + literal.lexical + quote
    if literal.language is not None:
        return f"{quoted}@{literal.language}"
    return quoted if literal.datatype == values.STRING else f"{quoted}^^<{literal.datatype}>"
