"""The terms of a clingo program."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import count

from lark import Token

from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import MAX_NESTING
from relsim_logic.language import patterns as p
from relsim_logic.language.functions import Function
from relsim_logic.language.syntax.clingo import functions, symbols
from relsim_logic.language.syntax.source import Node, Source, kind_of

_LONGEST_INTEGER = 40  # in binary, with its prefix
_DEEPEST_CONSTANTS = MAX_NESTING // 8


def call(function: Function, *arguments: p.Term) -> p.Term:
    """A function's result, which is worked out at once for constants."""
    texts = [one.value for one in arguments if isinstance(one, p.Const)]
    if len(texts) == len(arguments):
        for (result,) in function.apply(*texts):
            return p.Const(result)
    return p.Call(function, arguments)


def variable(token: str) -> p.Var:
    """Ours have no primes, and clingo's no hyphens."""
    return p.Var(token.replace("'", "_-") if "'" in token else str(token))


def integer(source: Source, token: Token) -> int:
    if len(token) > _LONGEST_INTEGER or int(token, 0) > symbols.GREATEST:
        raise source.error(token, "an integer of more than 32 bits is not supported")
    return int(token, 0)


class Terms:
    """A term is read into a `body`, which gets an equation for each of its intervals."""

    def __init__(self, source: Source, definitions: dict[str, Node]) -> None:
        self.source, self._definitions = source, definitions
        self._constants: dict[str, p.Term] = {}
        self._open: list[str] = []
        self._numbers = count(1)

    def fresh(self) -> p.Var:
        return p.Var(f"v-{next(self._numbers)}")

    def term(self, node: Node, body: list[p.Literal]) -> p.Term:
        if isinstance(node, Token):
            return self._token(node)
        match node.data, node.children:
            case "operation", (left, symbol, right):
                return call(functions.OPERATORS[symbol], self.term(left, body), self.term(right, body))
            case "unary", (symbol, inner):
                return call(functions.NEGATED if symbol == "-" else functions.COMPLEMENT, self.term(inner, body))
            case "absolute", (inner,):
                return call(functions.ABSOLUTE, self.term(inner, body))
            case "interval", ends:
                member = self.fresh()
                body.append(p.Computed(functions.INTERVAL, self.terms(ends, body), (member,)))
                return member
            case "brackets", (arguments,):
                parts = self.terms(arguments.children, body)
                is_tuple = len(parts) != 1 or len(arguments.children) != 1  # `(a,)` is one, and `(a)` is not
                return call(functions.packing(""), *parts) if is_tuple else parts[0]
            case "function", (name, *rest):
                parts = self.terms(rest[0].children, body) if rest else ()
                if not parts and name in self._definitions:
                    return self._constant(name)
                return call(functions.packing(str(name)), *parts)
        raise self.source.error(node, "an aggregate stands in a rule's body, beside a comparison with a term")

    def terms(self, nodes: Sequence[Node], body: list[p.Literal]) -> tuple[p.Term, ...]:
        return tuple(self.term(node, body) for node in nodes if kind_of(node) != "COMMA_AT_END")

    def _constant(self, name: Token) -> p.Term:
        if name in self._open:
            raise self.source.error(name, f"the constant {name} is defined by itself")
        if len(self._open) > _DEEPEST_CONSTANTS:
            cause = f"#const lines refer to each other over {_DEEPEST_CONSTANTS} deep"
            raise LimitError(cause, "", self.source.place(name))
        if name not in self._constants:
            self._open.append(name)
            self._constants[name] = self.term(self._definitions[name], [])
            self._open.pop()
        if not isinstance(self._constants[name], p.Const):
            raise self.source.error(self._definitions[name], f"this gives {name} no single value")
        return self._constants[name]

    def _token(self, token: Token) -> p.Term:
        match token.type:
            case "VARIABLE":
                return variable(token)
            case "ANONYMOUS":
                return p.Var(str(next(self._numbers)), anonymous=True)
            case "EXTREME":
                return p.Const(symbols.INFIMUM if token.startswith("#inf") else symbols.SUPREMUM)
            case "NUMBER":
                return p.Const(str(integer(self.source, token)))
        return p.Const(str(token))
