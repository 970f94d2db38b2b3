"""The names and terms of a Nemo program, under its base, prefixes and parameters."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import count

from lark import Token

from relsim_logic.base.errors import InputError, did_you_mean, plural
from relsim_logic.language import patterns as p
from relsim_logic.language.functions import Undefined
from relsim_logic.language.syntax.nemo import builtins, values
from relsim_logic.language.syntax.source import Node, Source

_PIECE = re.compile(r"\{\{|\}\}|\{([^{}]+)\}|[^{}]+|[{}]")
_DOUBLED_BRACES = {"{{": "{", "}}": "}"}
_SAME_FOR_ONE_ARGUMENT = ("SUM", "PRODUCT", "MIN", "MAX", "LUKA", "BITAND", "BITOR", "BITXOR", "AND", "OR")
_LONGEST_BASED_NUMBER = 1000
# Nemo's own variables have no hyphen, so those that we add cannot clash with them.
EXISTENTIAL_MARK = "-new"


def call(name: str, arguments: Sequence[p.Term]) -> p.Term:
    """A built-in's result, which is worked out at once for constants."""
    if len(arguments) == 1 and name in _SAME_FOR_ONE_ARGUMENT:
        return arguments[0]
    function = builtins.function(name)
    texts = [one.value for one in arguments if isinstance(one, p.Const)]
    if len(texts) == len(arguments):
        with suppress(Undefined):  # the engine reports it, if the rule ever applies
            for (result,) in function.apply(*texts):
                return p.Const(result)
    return p.Call(function, tuple(arguments))


class Terms:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.base = ""
        self.prefixes: dict[str, str] = {}
        self.parameters: dict[str, p.Const] = {}
        self.aggregates: list[tuple[p.Var, Node]] = []  # those met so far, with the variable that stands for each
        self._numbers = count(1)

    def fresh(self) -> p.Var:
        return p.Var(f"v-{next(self._numbers)}")

    def blank(self) -> p.Var:
        return p.Var(str(next(self._numbers)), anonymous=True)

    def name(self, token: Token) -> str:
        if token.type == "IRI":
            return str(token[1:-1])
        if token.type == "NAME":
            return self.base + str(token)
        prefix, _, local = token.partition(":")
        if prefix not in self.prefixes:
            raise self.source.error(token, f"the prefix '{prefix}:' has no @prefix line")
        return self.prefixes[prefix] + local

    def builtin(self, node: Node) -> str | None:
        """The built-in that a call names, if any."""
        token, *arguments = node.children
        signature = builtins.BUILTINS.get(token.upper()) if token.type == "NAME" else None
        if signature and len(arguments) not in signature.arities:
            raise self.source.error(node, f"the built-in {token} does not take {plural(len(arguments), 'argument')}")
        return token.upper() if signature else None

    def term(self, node: Node) -> p.Term:
        if isinstance(node, Token):
            return self._token(node)
        match node.data, node.children:
            case "operation", (left, symbol, right):
                return call(str(symbol), [self.term(left), self.term(right)])
            case "call", (token, *arguments):
                if name := self.builtin(node):
                    return call(name, list(map(self.term, arguments)))
                hint = did_you_mean(token, filter(str.isalpha, builtins.BUILTINS))
                raise self.source.error(node, f"the function {token} is not supported", hint)
            case "aggregate", _:
                self.aggregates.append((self.fresh(), node))
                return self.aggregates[-1][0]
            case "tagged", (text, language):
                if "-" in language:
                    hint = 'Nemo reads the hyphen as a minus; write STRLANG("text", "en-us")'
                    raise self.source.error(language, "a language tag with a hyphen is not supported", hint)
                return p.Const(values.string(_content(text), language[1:]))
            case "typed", (text, datatype):
                return self._constant(node, values.typed(_content(text), self.name(datatype)))
        raise self.source.error(node, f"a {node.data} as a value is not supported")

    def _constant(self, node: Node, text: str | None) -> p.Const:
        if text is None:
            raise self.source.error(node, "this is not a value of its datatype")
        return p.Const(text)

    def _token(self, token: Token) -> p.Term:
        match token.type:
            case "VARIABLE":
                return p.Var(token[1:])
            case "EXISTENTIAL":
                return p.Var(token[1:] + EXISTENTIAL_MARK)
            case "ANONYMOUS":
                return self.blank()
            case "PARAMETER":
                if token not in self.parameters:
                    raise self.source.error(token, f"no @parameter line gives {token} a value")
                return self.parameters[token]
            case "NUMBER":
                return self._constant(token, _number(str(token)))
            case "BASED_NUMBER":
                return self._constant(token, _based_number(str(token)))
            case "STRING":
                return p.Const(values.string(_content(token)))
            case "FORMAT_STRING":
                return self._formatted(token)
            case "BLANK":  # in a program, Nemo takes it for a plain name
                return p.Const(values.iri(token[2:]))
            case "NAME" if token in ("true", "false"):
                return p.Const(values.boolean(token == "true"))
        return p.Const(values.iri(self.name(token)))

    def _formatted(self, token: Token) -> p.Term:
        parts: list[p.Term] = []
        for piece in _PIECE.finditer(_content(token[1:])):
            if piece[0] in ("{", "}"):
                raise self.source.error(token, f"this text has a single {piece[0]}", f"write {piece[0] * 2} for one")
            if piece[1] is None:
                text = _DOUBLED_BRACES.get(piece[0], piece[0])
                parts.append(p.Const(values.string(text)))
                continue
            try:
                (tree,) = Source(piece[1], self.source.name).parse("nemo", "expression").children
                parts.append(call("STR", [self.term(tree)]))
            except InputError as error:
                raise self.source.error(token, f"in {piece[0]}: {error.cause}", error.hint) from None
        return call("CONCAT", parts or [p.Const(values.string(""))])


def _content(quoted: str) -> str:
    """Nemo's strings have no escapes."""
    return str(quoted[3:-3] if quoted.startswith('"""') else quoted[1:-1])


def _number(written: str) -> str | None:
    digits = written.rstrip("fd")
    if whole := values.typed(digits, values.XSD + "long"):
        return whole
    return values.typed(digits, values.FLOAT if written.endswith("f") else values.DOUBLE)


def _based_number(written: str) -> str | None:
    if len(written) > _LONGEST_BASED_NUMBER:
        return None
    number = int(written, 0)
    # Nemo gives a large one this very datatype, with the prefix not spelled out.
    return str(number) if number <= values.GREATEST else values.typed(str(number), "xsd:integer")
