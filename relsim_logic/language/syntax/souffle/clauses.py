"""The parser of facts, rules and terms. A body with `;` becomes several bodies."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import replace

from relsim_logic.language.patterns import OPPOSITES
from relsim_logic.language.syntax.souffle.alternatives import multiplied_out
from relsim_logic.language.syntax.souffle.cursor import Cursor
from relsim_logic.language.syntax.souffle.tokens import Token, depth_change, string_of
from relsim_logic.language.syntax.souffle.tree import Body, Clause, Form, Literal, Term, arguments_of

# From the loosest to the tightest. The empty level is that of the signs before a term.
_LEVELS = ["lor", "lxor", "land", "bor", "bxor", "band", "bshl bshr bshru", "+ -", "* / %", "", "^"]
_PRECEDENCE = {sign: level for level, signs in enumerate(_LEVELS) for sign in signs.split()}
_OF_PREFIXES = _LEVELS.index("")
_FUNCTORS = {"cat", "ord", "range", "strlen", "substr", "to_float", "to_number", "to_string", "to_unsigned"}
_AGGREGATES = {"count", "sum", "min", "max", "mean"}
_INTERNAL = {"autoinc", "recursive_iteration_cnt"}
_STARTS_OF_TERMS = {*_FUNCTORS, *_AGGREGATES, *_INTERNAL, "as", "bnot", "lnot"}
_KINDS_OF_OPERANDS = ("name", "string", "integer", "float", "address")
_NUMBERS = (Form.INTEGER, Form.UNSIGNED, Form.FLOAT)
_FORMS_OF_KEYWORDS = {"_": Form.BLANK, "nil": Form.NIL}
_LONGEST_NUMBER = 400


class ClauseParser(Cursor):
    def clauses(self) -> list[Clause]:
        heads = self.separated(self._atom)
        dominating = self._atom() if len(heads) == 1 and self.skip("<=") else None
        bodies = self._disjunction() if self.skip(":-") else [()]
        self.expect(".")
        return [Clause(head, body, dominating) for head in heads for body in bodies]

    def _atom(self) -> Literal:
        start = self.token
        return Literal(self.qualified_name(), self._arguments(), start, is_atom=True)

    def _arguments(self) -> tuple[Term, ...]:
        return self.enclosed("(", self._term, ")")

    def _disjunction(self) -> list[Body]:
        return [body for bodies in self.separated(self._conjunction, ";") for body in bodies]

    def _conjunction(self) -> list[Body]:
        return multiplied_out(self.separated(self._literal), self.token.place)

    def _literal(self) -> list[Body]:
        start = self.token
        if self.skip("!"):
            with self.nested():
                bodies = self._literal()
            # De Morgan: each of the bodies has a literal that fails.
            failures: list[list[Body]] = [[(_opposite(one),) for one in body] for body in bodies]
            return multiplied_out(failures, self.token.place)
        if start.text == "(" and not self._is_operator(self.ahead(self.after_bracket())):
            self.take()
            with self.nested():
                bodies = self._disjunction()
            self.expect(")")
            return bodies
        if self.skip("true") or self.skip("false"):
            return [(Literal("true", (), start, is_negated=start.text == "false"),)]
        if self.skip("match") or self.skip("contains"):
            if len(arguments := self._arguments()) != 2:
                raise start.error(f"{start.text} takes 2 arguments")
            return [(Literal(start.text, arguments, start),)]
        if self._starts_atom():
            return [(self._atom(),)]
        left = self._term()
        if self.token.text not in OPPOSITES:
            raise self.unexpected("a comparison")
        return [(Literal(self.take().text, (left, self._term()), start),)]

    def _is_operator(self, token: Token) -> bool:
        return token.text in _PRECEDENCE or token.text in OPPOSITES

    def _starts_atom(self) -> bool:
        if self.token.kind != "name" or self.token.text in _STARTS_OF_TERMS:
            return False
        return self.ahead(1).text in ("(", ".")

    def _term(self, least: int = 0) -> Term:
        """A term whose operators bind at least so tightly."""
        with self.nested():
            term = self._operand()
            while (level := _PRECEDENCE.get(self.token.text, -1)) >= least:
                sign = self.take()
                right = self._term(level if sign.text == "^" else level + 1)
                term = Term(Form.FUNCTOR, sign.text, sign, (term, right))
                self.require_shallow(_height(term) // 2)
        return term

    def _operand(self) -> Term:
        start = self.token
        if start.text == "[":
            return Term(Form.RECORD, "", start, self.enclosed("[", self._term, "]"))
        if start.kind not in _KINDS_OF_OPERANDS and start.text not in ("(", "-", "$", "@"):
            raise self.unexpected("a term")
        self.take()
        if start.text == "(":
            term = self._term()
            self.expect(")")
            return term
        if start.text in ("-", "bnot", "lnot"):
            return _prefixed(start, self._term(_OF_PREFIXES))
        if start.text == "@":
            raise start.refusal(f"the user-defined functor @{self.token.text}")
        if start.text == "$" and self.token.kind == "name":
            name = self.qualified_name()
            return Term(Form.BRANCH, name, start, self._arguments() if self.token.text == "(" else ())
        if start.text in _INTERNAL or start.text == "$":
            name = "the counter $" if start.text == "$" else f"{start.text}()"
            raise start.refusal(name, "its values depend on the order in which Soufflé derives rows")
        return self._named(start) if start.kind == "name" else _constant(start)

    def _named(self, start: Token) -> Term:
        name, is_called = start.text, self.token.text == "("
        if name == "as" and self.skip("("):
            inner = self._term()
            self.expect(",")
            cast = Term(Form.CAST, self.qualified_name(), start, (inner,))
            self.expect(")")
            return cast
        if is_called and (name in _FUNCTORS or (name in ("min", "max") and self._has_several_arguments())):
            return Term(Form.FUNCTOR, name, start, self._arguments())
        if name in _AGGREGATES:
            return self._aggregate(start)
        if is_called:
            raise start.error(f"the functor {name} is not supported", "Soufflé has none of that name either")
        return Term(_FORMS_OF_KEYWORDS.get(name, Form.VARIABLE), name, start)

    def _has_several_arguments(self) -> bool:
        depth = 0
        for steps in range(self.after_bracket()):
            word = self.ahead(steps).text
            depth += depth_change(word, ("(", "[", "{"), (")", "]", "}"))
            if word == "," and depth == 1:
                return True
        return False

    def _aggregate(self, start: Token) -> Term:
        target = () if start.text == "count" else (self._term(),)
        self.expect(":")
        if not self.skip("{"):
            return Term(Form.AGGREGATE, start.text, start, target, (self._atom(),))
        with self.nested():
            body, *others = self._disjunction()
        self.expect("}")
        if others:
            raise start.refusal("';' in an aggregate")
        # Soufflé drops a repeated literal, and the number of atoms decides what an aggregate counts.
        distinct = {_shape(literal): literal for literal in body}
        return Term(Form.AGGREGATE, start.text, start, target, tuple(distinct.values()))


def _shape(node: Term | Literal) -> Hashable:
    """The same for two parts that are written alike."""
    own = (node.form, *map(_shape, node.body)) if isinstance(node, Term) else node.is_negated
    return node.name, own, *map(_shape, node.arguments)


def _height(term: Term) -> int:
    return 1 + max(map(_height, (*term.arguments, *arguments_of(term.body))), default=0)


def _opposite(literal: Literal) -> Literal:
    if not literal.is_atom and literal.name in OPPOSITES:
        return replace(literal, name=OPPOSITES[literal.name])
    return replace(literal, is_negated=not literal.is_negated)


def _prefixed(sign: Token, term: Term) -> Term:
    if sign.text == "-" and term.form in _NUMBERS and not term.name.startswith("-"):
        return Term(term.form, "-" + term.name, sign)
    return Term(Form.FUNCTOR, "neg" if sign.text == "-" else sign.text, sign, (term,))


def _constant(token: Token) -> Term:
    if token.kind == "string":
        return Term(Form.STRING, string_of(token), token)
    if len(token.text) > _LONGEST_NUMBER:
        raise token.error("this number is too long")
    if token.kind == "float":
        return Term(Form.FLOAT, token.text, token)
    if token.kind == "address":
        parts = [int(part) for part in token.text.split(".")]
        if max(parts) > 255:
            raise token.error("each part of an IP address is at most 255")
        return Term(Form.INTEGER, str(int.from_bytes(bytes(parts), "big")), token)
    digits = token.text.removesuffix("u")
    value = int(digits, 0 if digits[:2] in ("0x", "0b") else 10)
    return Term(Form.INTEGER if digits == token.text else Form.UNSIGNED, str(value), token)
