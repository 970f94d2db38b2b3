"""Parse trees of patterns, terms and atoms, turned into the model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from itertools import count

from lark import Token

from relsim_logic.base.errors import did_you_mean, plural
from relsim_logic.language import patterns as p
from relsim_logic.language.arithmetic import FUNCTIONS, NEGATIVE, OPERATORS
from relsim_logic.language.rdf_literals import XSD, parsed_literal
from relsim_logic.language.syntax.native.qualifiers import Qualifiers
from relsim_logic.language.syntax.source import Node, Source, kind_of
from relsim_logic.language.syntax.validation import bound_variables

_REPEATS = {"*": (0, None), "+": (1, None), "?": (0, 1)}


class Expressions:
    def __init__(self, source: Source, prefixes: Mapping[str, str] | None = None) -> None:
        self.source = source
        self.prefixes = dict(prefixes or {})
        self._anonymous = count()

    def name(self, token: Token) -> str:
        if token.type == "STRING":
            return self.source.string(token)
        if token.type == "IRI":
            return str(token[1:-1])
        prefix, colon, local = token.partition(":")
        return self.prefixes[prefix] + local if colon and prefix in self.prefixes else str(token)

    def variable(self, token: Token) -> p.Var:
        return self.blank() if token == "_" else p.Var(token.removeprefix("?"))

    def blank(self) -> p.Var:
        return p.Var(str(next(self._anonymous)), anonymous=True)

    def term(self, node: Node) -> p.Term:
        if not isinstance(node, Token):
            return self.compound(node, self.term)
        if node.type == "ACCESS":
            raise self.source.error(node, f"{node} cannot stand here", f"write {node} = v beside it, and use v")
        if node.type == "RDF_LITERAL":
            return self._rdf_literal(node)
        if node == "null" and node.type == "NAME" and self.source.has_columns:
            return p.NULL
        if node.type in ("VARIABLE", "WORD") or (node.type == "NAME" and ":" not in node):
            return self.variable(node)
        return p.Const(self.name(node))

    def _rdf_literal(self, token: Token) -> p.Const:
        """The constant is the id that the literal has in data which was read from RDF."""
        text, quote, suffix = token.rpartition('"')
        if suffix.startswith("^^") and not suffix.startswith("^^<"):
            prefix, colon, local = suffix.removeprefix("^^").partition(":")
            prefixes = {"xsd": XSD} | self.prefixes
            if not colon or prefix not in prefixes:
                hint = "write it like xsd:date or <IRI>, or declare its prefix"
                raise self.source.error(token, f"the datatype {suffix.removeprefix('^^')} is no IRI", hint)
            suffix = f"^^<{prefixes[prefix]}{local}>"
        try:
            return p.Const(str(parsed_literal(text + quote + suffix)))
        except SyntaxError as error:
            cause = error.msg.partition(": ")[2] or error.msg  # the parser's own place is not the user's
            raise self.source.error(token, f"this is no RDF literal: {cause}") from None

    def compound(self, node: Node, term: Callable[[Node], p.Term]) -> p.Term:
        """An operation, a function or an aggregate. `term` reads its arguments."""
        match node.data, node.children:
            case "operation", (left, operator, right):
                return p.Call(OPERATORS[operator], (term(left), term(right)))
            case "negative", (_, inner):
                return p.Call(NEGATIVE, (term(inner),))
        name, *arguments = node.children
        if any(map(is_by_name, arguments)):
            raise self.source.error(node, f"{name}(…) takes its arguments by position")
        if name in p.AGGREGATES:
            return self._aggregate(node)
        if name not in FUNCTIONS:
            hint = f"name an invented node as in 'exists i = {name}(x):'; as for functions and aggregates, "
            cause = f"function terms such as {name}(…) are not supported"
            raise self.source.error(node, cause, hint + did_you_mean(name, [*FUNCTIONS, *p.AGGREGATES]))
        function, least, most = FUNCTIONS[name]
        if len(arguments) < least:
            raise self.source.error(node, f"{name} needs {plural(least, 'argument')}, and has {len(arguments)}")
        if most is not None and len(arguments) > most:
            raise self.source.error(node, f"{name} takes at most {plural(most, 'argument')}, and has {len(arguments)}")
        return p.Call(function, tuple(map(term, arguments)))

    def _aggregate(self, node: Node) -> p.Aggregate:
        function, *arguments = node.children
        over = tuple(term for term in map(self.term, arguments) if isinstance(term, p.Var))
        if len(over) != len(arguments) or (function != "count" and len(over) != 1):
            hint = "compute in the body, as in 'y = x * 2'; least(x, y) and greatest(x, y) compare values"
            raise self.source.error(node, "count takes variables, and sum, min and max take exactly one", hint)
        return p.Aggregate(str(function), over)

    def literal(self, node: Node) -> p.Literal:
        match node.data, node.children:
            case "named_edge" | "invented", _:
                raise self.source.error(node, "this cannot stand inside a link")
            case "call", (_, *terms) if any(map(is_by_name, terms)):
                raise self.source.error(node, "only a table's columns can be named, and not inside a link")
            case "call", (name, *terms):
                return p.Atom(self.name(name), tuple(map(self.term, terms)))
            case "path", (source, pattern, target):
                return p.path_atom(self.term(source), self.pattern(pattern), self.term(target))
            case "negation", (atom,):
                inner = self.literal(atom)
                if not isinstance(inner, p.Positive):
                    hint = "write its opposite, such as !="
                    raise self.source.error(node, "'not' cannot stand before a comparison", hint)
                return p.Not(inner)
        left, operator, right = node.children
        return p.Comparison(str(operator.children[0]), (self.term(left), self.term(right)))

    def pattern(self, node: Node) -> p.Pattern:
        match node.data, node.children:
            case "edge", (name,):
                return p.EMPTY if name == "ε" else p.Label(self.name(name))
            case "type_test", (name,):
                return p.TypeTest(self.name(name))
            case "pattern", parts:
                return p.Choice(tuple(map(self.pattern, parts)))
            case (("chain" | "empty"), parts):
                return p.Chain(tuple(map(self.pattern, parts)))
            case "reverse", (inner,):
                return p.Reverse(self.pattern(inner))
            case "bracket", (inner,):
                return p.Bracket(self.pattern(inner))
            case "skip", (inner,):
                return p.Skip(self.pattern(inner))
            case (("qualified" | "any_node" | "value" | "total"), _):
                return self.property_letter(node)
            case "repeat", (inner, *bounds):
                return p.Repeat(self.pattern(inner), *self._bounds(bounds))
            case "other_label", members:
                forwards = (self.name(one.children[0]) for one in members if kind_of(one.children[0]) != "CARET")
                backwards = (self.name(one.children[1]) for one in members if kind_of(one.children[0]) == "CARET")
                return p.OtherLabel(tuple(forwards), tuple(backwards))
        return self._link(node)

    def property_letter(self, node: Node) -> p.Pattern:
        qualifiers = Qualifiers(self.source, self.name)
        match node.data, node.children:
            case "qualified", (inner, qualifier):
                return qualifiers.added(self.pattern(inner), qualifier)
            case "any_node", (qualifier,):
                return qualifiers.added(p.NodeTest(None), qualifier)
            case "value", (name,):
                return p.Value(qualifiers.property_name(name, of_node=False))
        return p.Total(self.pattern(node.children[0]))

    def _bounds(self, tokens: list[Token]) -> tuple[int, int | None]:
        if tokens[0] in _REPEATS:
            return _REPEATS[tokens[0]]
        least = int(tokens[0])
        most = None if tokens[-1] == "," else int(tokens[-1])
        if most is not None and most < least:
            raise self.source.error(tokens[0], f"the lower bound {least} is above the upper bound {most}")
        return least, most

    def _link(self, node: Node) -> p.Link:
        ends = [self.variable(token) for token in node.children[:2]]
        atoms = [self.literal(child) for child in node.children[2:]]
        for atom, child in zip(atoms, node.children[2:], strict=True):
            is_path = isinstance(atom, p.Atom | p.PathAtom) and p.as_pattern(atom) is not None
            computes = any(isinstance(term, p.Aggregate | p.Call) for term in atom.terms)
            if computes or not (is_path or p.is_equality(atom)):
                raise self.source.error(child, "a link holds only paths, edges, types and equalities")
        bound = bound_variables(atoms)
        for variable in (*ends, *p.variables(atoms)):
            if variable not in bound:
                raise self.source.error(node, f"no atom of this link gives {variable} a value")
        names = anonymous_numbering(atoms)
        return p.Link(ends[0], ends[1], tuple(p.substitute(atom, names) for atom in atoms))


def is_by_name(argument: Node) -> bool:
    """Is it `column = value` or `..rest`?"""
    return kind_of(argument) in ("assignment", "REST")


def anonymous_numbering(literals: Iterable[p.Literal]) -> dict[p.Var, p.Var]:
    """Number each `_` by its position, so that equal texts give equal values."""
    anonymous = [variable for variable in p.variables(literals) if variable.anonymous]
    return {variable: p.Var(str(number), anonymous=True) for number, variable in enumerate(anonymous)}
