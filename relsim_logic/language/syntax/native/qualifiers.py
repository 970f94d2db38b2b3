"""The conditions in braces, and the weight after `@`, that may follow a label or a type."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from lark import Token

from relsim_logic.language import patterns as p
from relsim_logic.language.printing import number_text
from relsim_logic.language.syntax.source import Node, Source

_LONGEST_EXPONENT = 3


class Qualifiers:
    def __init__(self, source: Source, name: Callable[[Token], str]) -> None:
        self._source, self._name = source, name

    def added(self, pattern: p.Pattern, qualifier: Node) -> p.Pattern:
        match pattern:
            case p.Reverse(inner):
                return p.Reverse(self.added(inner, qualifier))
            case p.Label(name):
                return self._added(p.EdgeTest(name), qualifier)
            case p.TypeTest(name):
                return self._added(p.NodeTest(name), qualifier)
            case p.EdgeTest() | p.NodeTest():
                return self._added(pattern, qualifier)
        what = "a weight" if qualifier.data == "weight" else "conditions"
        cause = f"{what} can follow only a label or a type, and not {pattern}"
        raise self._source.error(qualifier, cause, "write it like rated{rating >= 4}@rating")

    def _added(self, letter: p.EdgeTest | p.NodeTest, qualifier: Node) -> p.Pattern:
        of_node = isinstance(letter, p.NodeTest)
        if qualifier.data == "conditions":
            conditions = (self._condition(one, of_node) for one in qualifier.children)
            return replace(letter, conditions=(*letter.conditions, *conditions))
        if letter.weight is not None:
            raise self._source.error(qualifier, f"{letter} has a weight already")
        return replace(letter, weight=self.property_name(qualifier.children[0], of_node))

    def property_name(self, token: Token, of_node: bool) -> str:
        if token == "_":
            if not of_node:
                raise self._source.error(token, "_ is a node's own id, so it stands only after ':' or a type")
            return p.OWN_ID
        if not (name := self._name(token)):
            raise self._source.error(token, "a property's name cannot be empty")
        return name

    def _condition(self, node: Node, of_node: bool) -> p.Condition:
        name = self.property_name(node.children[0], of_node)
        if len(node.children) == 1:
            return p.Condition(name)
        operator, token = str(node.children[1].children[0]), node.children[2]
        if token.type == "NUMBER":
            exponent = token.lower().partition("e")[2]
            if len(exponent.lstrip("+-0")) > _LONGEST_EXPONENT:
                raise self._source.error(token, f"a number's exponent has at most {_LONGEST_EXPONENT} digits")
            return p.Condition(name, operator, number_text(token), is_number=True)
        if token.type == "STRING":
            text = self._source.string(token)
            # As in rules, `>= "4"` is `>= 4`.
            return p.Condition(name, operator, text, is_number=operator in p.ORDER_OPERATORS and p.is_number(text))
        if token in ("true", "false"):
            return p.Condition(name, operator, str(token))
        if token == "null":
            hint = f"{{{node.children[0]}}} asks that it is there"
            raise self._source.error(token, "a property is never null", hint)
        raise self._source.error(token, "a condition compares with a number or a text", f'write "{token}"')
