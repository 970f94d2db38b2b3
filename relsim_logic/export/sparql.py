"""SPARQL, over a graph in which types are `rdf:type` triples."""

from __future__ import annotations

import re
from itertools import count
from urllib.parse import quote

from relsim_logic.base.errors import Inexpressible
from relsim_logic.data.iris import RDF_TYPE, iri_text, term_text
from relsim_logic.export.conjunctions import Flattener, Selection, repeated
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import normalise
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.logic.core import (
    AnyRule,
    Atom,
    Constant,
    Head,
    Term,
    implication,
    scratch,
)

_NAMED_TERMS = "urn:relsim:"
_Values = dict[Term, str]
_ARGUMENT = '"/", ENCODE_FOR_URI(IF(isIRI({0}), STR({0}), CONCAT(LANG({0}), " ", STR(DATATYPE({0})), " ", STR({0}))))'


def _quoted(text: str) -> str:
    # Some engines replace \uXXXX before they parse, so a backslash never stands before a u.
    pieces = re.split(r"(?<=\\)(?=[uU])", text)
    escapes = str.maketrans({"\\": "\\\\", '"': '\\"', "\n": "\\n", "\r": "\\r"})
    quoted = [f'"{piece.translate(escapes)}"' for piece in pieces]
    return quoted[0] if len(quoted) == 1 else f"CONCAT({', '.join(quoted)})"


class _Writer:
    def __init__(self, schema: Schema, base: str | None) -> None:
        self.flattener, self.base = Flattener(schema), base
        self._numbers = count(1)

    def fresh(self) -> str:
        return f"?v{next(self._numbers)}"

    def value(self, term: Term, values: _Values) -> str:
        if isinstance(term, Constant):
            return term_text(term.value, self.base)
        if term not in values:
            values[term] = self.fresh()
        return values[term]

    def triple(self, atom: Atom, values: _Values) -> tuple[str, str, str]:
        ends = [self.value(term, values) for term in atom.terms]
        if repetition := self.flattener.repetition(atom):
            step = normalise(repeated(repetition), self.flattener.schema.labels)
            if _may_stay(step):
                cause = f"SPARQL cannot say {atom.predicate.pattern}, whose step may stay on a node that is a type"
                raise Inexpressible(cause)
            return ends[0], f"({self._path(step)})+", ends[1]
        name = iri_text(atom.predicate.name, self.base)
        return (ends[0], name, ends[1]) if len(ends) == 2 else (ends[0], f"<{RDF_TYPE}>", name)

    def group(self, head: Head, values: _Values) -> str:
        lines = [" ".join(self.triple(atom, values)) + " ." for atom in head.atoms]
        same = (", ".join(self.value(term, values) for term in one.terms) for one in head.equalities)
        return " ".join([*lines, *(f"FILTER(sameTerm({pair}))" for pair in same)])

    def selected(self, body: Selection, values: _Values) -> list[str]:
        if body.orders:
            cause = f"SPARQL cannot say {body.orders[0].operator}: no id of an RDF node is a bare number"
            raise Inexpressible(cause, "SQL can")
        lines = [self.group(Head(body.atoms), values)]
        lines += [f"FILTER NOT EXISTS {{ {self.group(head, dict(values))} }}" for head in body.excluded]
        for term, wanted in body.origins:
            node = self.value(term, values)
            test = f"isBlank({node}) || (isIRI({node}) && STRSTARTS(STR({node}), {_quoted(_NAMED_TERMS)}))"
            lines.append(f"FILTER({test})" if wanted else f"FILTER(!({test}))")
        return lines

    def _path(self, pattern: p.Pattern) -> str:
        match pattern:
            case p.Label(name):
                return iri_text(name, self.base)
            case p.Reverse(inner):
                return "^" + self._path(inner)
            case p.Skip(inner):
                return self._path(inner)
            case p.Repeat(inner):
                return f"({self._path(inner)})*"
            case p.Chain(parts) if parts:
                return "(" + "/".join(map(self._path, parts)) + ")"
            case p.Choice(parts) if parts:
                options = "|".join(self._path(part) for part in parts if part != p.EMPTY)
                return f"({options})?" if p.EMPTY in parts else f"({options})"
        raise Inexpressible(
            f"SPARQL cannot say {pattern} inside a repetition: its paths have no types, brackets or links"
        )

    def branch(self, rule: AnyRule, named: set[str], template: list[str]) -> str:
        """One solution for each binding of the head's variables, so that each gets blank nodes of its own."""
        head = rule.head
        values: _Values = {variable: self.fresh() for variable in head.free_variables()}
        lines = [self._bindings(rule, values)]
        for one in head.exists:
            if one.function and one.function.name in named:
                arguments = [self.value(term, values) for term in one.arguments]
                parts = [_ARGUMENT.format(argument) for argument in arguments]
                start = _quoted(_NAMED_TERMS + quote(one.function.name, safe=""))
                lines.append(f"BIND(IRI(CONCAT({', '.join([start, *parts])})) AS {self.value(one.variable, values)})")
            else:
                values[one.variable] = f"_:b{next(self._numbers)}"
        for atom in head.atoms:
            # Only this branch binds the predicate, so other branches' solutions leave the triple out.
            (source, predicate, target), variable = self.triple(atom, values), self.fresh()
            lines.append(f"BIND({predicate} AS {variable})")
            template.append(f"  {source} {variable} {target} .")
        return _block(lines)

    def _bindings(self, rule: AnyRule, values: _Values) -> str:
        """A subquery for the distinct values that the body gives these variables."""
        shown = Atom(scratch("shown", len(values)), tuple(values))
        groups = []
        for plain in self.flattener.with_plain_bodies(implication(rule.body, shown)):
            own: _Values = {}
            lines = self.selected(plain.body, own)
            for name, term in zip(values.values(), plain.head.atoms[0].terms, strict=True):
                lines.append(f"BIND({self.value(term, own)} AS {name})")
            groups.append("{ " + " ".join(lines) + " }")
        selected = " ".join(values.values()) or f"(1 AS {self.fresh()})"
        union = " UNION ".join(groups) or "FILTER(false)"
        return f"{{ SELECT DISTINCT {selected} WHERE {{ {union} }} }}"


def _block(lines: list[str]) -> str:
    return "  {\n    " + "\n    ".join(lines) + "\n  }"


def _may_stay(pattern: p.Pattern) -> bool:
    if isinstance(pattern, p.Chain | p.Skip):
        return all(map(_may_stay, p.children(pattern)))
    return isinstance(pattern, p.Repeat) or (isinstance(pattern, p.Choice) and any(map(_may_stay, pattern.parts)))


def image_query(mapping: Mapping, base: str | None) -> str:
    writer, template = _Writer(mapping.source, base), list[str]()
    named = {one.function for rule in mapping.rules for one in rule.heads[0].exists if one.function is not None}
    branches = [writer.branch(rule, named, template) for rule in writer.flattener.lowered(mapping)]
    return "\n".join(["CONSTRUCT {", *template, "} WHERE {", "\n  UNION\n".join(branches), "}\n"])


def violations_query(schema: Schema, base: str | None) -> str:
    writer, branches = _Writer(schema, base), []
    for check in writer.flattener.checks():
        values: _Values = {}
        lines = writer.selected(check.body, values)
        parts: list[str] = []
        for name, term in check.shown.items():
            opening = f", {name} = " if parts else f"{name} = "
            parts += [_quoted(opening), f'COALESCE(STR({writer.value(term, values)}), "_:")']
        lines += [f"BIND({_quoted(check.title)} AS ?name)", f"BIND(CONCAT({', '.join(parts)}) AS ?violation)"]
        branches.append(_block(lines))
    return "SELECT DISTINCT ?name ?violation WHERE {\n" + ("\n  UNION\n".join(branches) or "  FILTER(false)") + "\n}\n"
