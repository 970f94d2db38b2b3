"""The rules and constraints of clingo as ours."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

from lark import Token

from relsim_logic.language import patterns as p
from relsim_logic.language.patterns import OPPOSITES
from relsim_logic.language.rules import Head, Rule
from relsim_logic.language.syntax import validation
from relsim_logic.language.syntax.clingo import functions
from relsim_logic.language.syntax.clingo.matching import negation, with_matching
from relsim_logic.language.syntax.clingo.terms import Terms, variable
from relsim_logic.language.syntax.source import Node, kind_of

_SPELLINGS = {"==": "=", "<>": "!="}
_NEVER = p.Comparison("!=", (p.Const("0"), p.Const("0")))


def signature(node: Node) -> tuple[str, int] | None:
    """The name and arity of a term that can be an atom. The name of a classical negation starts with `-`."""
    if kind_of(node) == "function":
        name, *rest = node.children
        arguments = rest[0].children if rest else []
        return str(name), len(arguments)
    if kind_of(node) == "unary":
        sign, inner = node.children
        if sign == "-" and kind_of(inner) == "function" and (found := signature(inner)):
            return "-" + found[0], found[1]
    return None


def _outer_variables(node: Node) -> Iterator[p.Var]:
    if isinstance(node, Token):
        if node.type == "VARIABLE":
            yield variable(node)
    elif node.data != "elements":
        for child in node.children:
            yield from _outer_variables(child)


class Clauses:
    def __init__(self, terms: Terms, relations: dict[tuple[str, int], str]) -> None:
        """`relations` has the name that we give to each signature."""
        self._terms, self._source, self._relations = terms, terms.source, relations
        self._outer: set[p.Var] = set()

    def rule(self, node: Node) -> Rule:
        literals = node.children[-1].children if kind_of(node.children[-1]) == "body" else []
        self._outer = set(_outer_variables(node)) if literals else set()
        body = self._body(literals)
        heads = (Head((self._atom(node.children[0], body),)),) if node.data == "rule" else ()
        body = with_matching(body, (), self._terms.fresh)
        rule = Rule(tuple(body), heads, place=self._source.place(node))
        if loose := set(p.variables(rule.literals())) - set(p.variables(body)):
            raise self._source.error(node, f"the rule is unsafe: {min(loose)} is in the head but not in the body")
        if body:
            validation.require_safe(rule)
        return rule

    def _atom(self, node: Node, body: list[p.Literal]) -> p.Atom:
        found = signature(node)
        if found is None:
            raise self._source.error(node, "this is a term, where an atom or a comparison is needed")
        unsigned = node.children[1] if node.data == "unary" else node
        _name, *rest = unsigned.children
        arguments = self._terms.terms(rest[0].children, body) if rest else ()
        if len(arguments) != found[1]:
            raise self._source.error(node, "an atom's arguments do not end with a comma")
        return p.Atom(self._relations[found], arguments)

    def _body(self, nodes: Sequence[Node]) -> list[p.Literal]:
        body: list[p.Literal] = []
        for node in nodes:
            parts = [part for part in node.children if kind_of(part) != "NOT"]
            negations = len(node.children) - len(parts)
            is_negated = negations % 2 == 1
            if kind_of(parts[0]) in ("TRUE", "FALSE"):
                if parts[0] == ("#true" if is_negated else "#false"):
                    body.append(_NEVER)
            elif len(parts) > 1:
                self._add_comparisons(node, parts, is_negated, body)
            elif negations > 1:
                raise self._source.error(node, "'not not' before an atom is not supported")
            elif kind_of(parts[0]) == "aggregate":
                raise self._source.error(node, "an aggregate without a comparison is not supported")
            else:
                atom = self._atom(parts[0], body)
                body.append(negation(atom, body, self._terms.fresh) if negations else atom)
        return body

    def _add_comparisons(self, node: Node, parts: list[Node], is_negated: bool, body: list[p.Literal]) -> None:
        if is_negated and len(parts) > 3:
            raise self._source.error(node, "'not' before a chain of comparisons is not supported")
        operands = [
            self._aggregate(part, body) if kind_of(part) == "aggregate" else self._terms.term(part, body)
            for part in parts[::2]
        ]
        for written, sides in zip(parts[1::2], pairwise(operands), strict=True):
            symbol = _SPELLINGS.get(written, str(written))
            symbol = OPPOSITES[symbol] if is_negated else symbol
            if symbol in functions.ORDERS:
                body.append(p.Computed(functions.ORDERS[symbol], sides))
            else:
                body.append(p.Comparison(symbol, sides))

    def _aggregate(self, node: Node, body: list[p.Literal]) -> p.Term:
        name, elements = str(node.children[0]), node.children[1].children
        if any(next(element.find_data("aggregate"), None) for element in elements):
            raise self._source.error(node, "an aggregate cannot stand inside another")
        results = []
        for element in elements:
            parts = {part.data: part.children for part in element.children}
            inner = self._body(parts.get("condition", []))
            over = self._terms.terms(parts.get("terms", []), inner)
            used = dict.fromkeys([*p.variables(inner), *p.variables_in(over)])
            keys = tuple(one for one in used if one in self._outer)
            is_alone = len(elements) == 1 and bool(over)
            fold = functions.fold(name) if is_alone else functions.collection(len(over))
            inner = with_matching(inner, keys, self._terms.fresh)
            results.append(self._terms.fresh())
            body.append(p.Aggregation(fold, keys, tuple(inner), over or (p.Const("0"),), results[-1]))
            if is_alone:
                return results[0]
        return p.Call(functions.fold_of_collections(name), tuple(results))
