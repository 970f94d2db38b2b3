"""The kind of each term of a clause. It decides what `1`, `+` and `<` mean there."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from relsim_logic.base.errors import did_you_mean
from relsim_logic.language.patterns import ORDER_OPERATORS
from relsim_logic.language.syntax.souffle.kinds import (
    FLOAT,
    INTEGERS,
    NUMBER,
    NUMERIC,
    PRIMITIVES,
    SYMBOL,
    UNSIGNED,
    Kinds,
)
from relsim_logic.language.syntax.souffle.numbers import BOUNDS
from relsim_logic.language.syntax.souffle.tokens import Token
from relsim_logic.language.syntax.souffle.tree import CONSTANTS, Body, Form, Literal, Term

_ANY_RECORD = "record"
# These take and give values of one kind, which is one of those listed.
_UNIFORM = {
    **dict.fromkeys(["-", "*", "/", "^", "neg", "range"], NUMERIC),
    **dict.fromkeys(["%", "band", "bor", "bxor", "bnot", "bshl", "bshr", "bshru"], INTEGERS),
    **dict.fromkeys(["land", "lor", "lxor", "lnot"], INTEGERS),
    **dict.fromkeys(["+", "min", "max"], PRIMITIVES),
    "cat": (SYMBOL,),
}
# The kind of the result, and those that each argument may have.
_SIGNATURES: dict[str, tuple[str, list[tuple[str, ...] | None]]] = {
    "strlen": (NUMBER, [(SYMBOL,)]),
    "substr": (SYMBOL, [(SYMBOL,), (NUMBER,), (NUMBER,)]),
    "ord": (NUMBER, [None]),
    "to_number": (NUMBER, [PRIMITIVES]),
    "to_unsigned": (UNSIGNED, [PRIMITIVES]),
    "to_float": (FLOAT, [PRIMITIVES]),
    "to_string": (SYMBOL, [PRIMITIVES]),
}


@dataclass(eq=False)
class _Slot:
    """Terms that must have one kind. `allowed` is None while nothing is known."""

    allowed: frozenset[str] | None = None
    fields: list[_Slot] | None = None
    merged_into: _Slot | None = None

    @property
    def root(self) -> _Slot:
        slot = self
        while slot.merged_into:
            slot = slot.merged_into
        return slot


class Inference:
    """Variables of different scopes must have different names."""

    def __init__(self, kinds: Kinds, literals: Body) -> None:
        self._kinds = kinds
        self._slots: dict[Term | str, _Slot] = {}
        for literal in literals:
            self._literal(literal)

    def kind(self, term: Term) -> str:
        """Where several would do, Soufflé takes the first of number, unsigned and float."""
        allowed = self._slot(term).allowed or PRIMITIVES
        return next((kind for kind in PRIMITIVES if kind in allowed), min(allowed))

    def is_settled(self, term: Term) -> bool:
        return len(self._slot(term).allowed or ()) == 1

    def _slot(self, term: Term) -> _Slot:
        key = term.name if term.form is Form.VARIABLE else term  # all uses of a variable share one slot
        return self._slots.setdefault(key, _Slot()).root

    def _literal(self, literal: Literal) -> None:
        if literal.is_atom:
            self._fill(literal.name, literal.at, literal.arguments, self._kinds.of_relation(literal.name, literal.at))
        elif literal.arguments:
            left, right = map(self._term, literal.arguments)
            self._merge(left, right, literal.at)
            if literal.name not in ("=", "!="):
                self._restrict(left, PRIMITIVES if literal.name in ORDER_OPERATORS else [SYMBOL], literal.at)

    def _fill(self, name: str, at: Token, terms: tuple[Term, ...], kinds: tuple[str, ...]) -> None:
        if len(terms) != len(kinds):
            raise at.error(f"{name} has {len(terms)} arguments here, and {len(kinds)} in its declaration")
        for term, kind in zip(terms, kinds, strict=True):
            self._restrict(self._term(term), [kind], term.at)

    def _term(self, term: Term) -> _Slot:
        slot = self._slot(term)
        allowed = self._allowed(term, slot)
        if allowed is not None:
            self._restrict(slot, allowed, term.at)
        return slot

    def _allowed(self, term: Term, slot: _Slot) -> Iterable[str] | None:
        match term.form:
            case Form.VARIABLE | Form.BLANK:
                return None
            case Form.INTEGER:
                value = int(term.name)
                return [FLOAT, *(kind for kind in INTEGERS if value in BOUNDS[kind])]
            case Form.UNSIGNED:
                if int(term.name) not in BOUNDS[UNSIGNED]:
                    raise term.at.error(f"{term.name} does not fit an unsigned of 32 bits")
                return [UNSIGNED]
            case Form.FLOAT:
                return [FLOAT]
            case Form.STRING:
                return [SYMBOL]
            case Form.NIL:
                return [_ANY_RECORD, *self._kinds.records]
            case Form.RECORD:
                self._merge(slot, _Slot(fields=[self._term(one) for one in term.arguments]), term.at)
                fitting = [name for name, own in self._kinds.records.items() if len(own) == len(term.arguments)]
                return [_ANY_RECORD, *fitting]
            case Form.BRANCH:
                if term.name not in self._kinds.branches:
                    hint = did_you_mean(term.name, self._kinds.branches)
                    raise term.at.error(f"there is no branch ${term.name}", hint)
                owner, fields = self._kinds.branches[term.name]
                self._fill(f"${term.name}", term.at, term.arguments, fields)
                return [owner]
            case Form.CAST:
                kind, inner = self._kinds.of_type(term.name, term.at), self._term(term.arguments[0])
                if term.arguments[0].form in (*CONSTANTS, Form.RECORD):
                    self._restrict(inner, [kind], term.at)
                return [kind]
            case Form.FUNCTOR:
                return self._functor(term, slot)
            case Form.AGGREGATE:
                for literal in term.body:
                    self._literal(literal)
                for target in term.arguments:
                    self._merge(slot, self._term(target), term.at)
                return {"count": [NUMBER], "mean": [FLOAT]}.get(term.name, NUMERIC)

    def _functor(self, term: Term, slot: _Slot) -> Iterable[str]:
        arguments = [self._term(one) for one in term.arguments]
        if term.name in _UNIFORM:
            if not arguments or (term.name == "range" and len(arguments) not in (2, 3)):
                raise term.at.error(f"{term.name} cannot take {len(arguments)} arguments")
            for argument in arguments:
                self._merge(slot, argument, term.at)
            return _UNIFORM[term.name]
        result, wanted = _SIGNATURES[term.name]
        if len(arguments) != len(wanted):
            raise term.at.error(f"{term.name} cannot take {len(arguments)} arguments")
        for argument, allowed in zip(arguments, wanted, strict=True):
            if allowed:
                self._restrict(argument, allowed, term.at)
        return [result]

    def _restrict(self, slot: _Slot, kinds: Iterable[str], at: Token) -> None:
        slot, wanted = slot.root, frozenset(kinds)
        allowed = wanted if slot.allowed is None else slot.allowed & wanted
        if not allowed:
            cause = f"the types do not fit: found {_described(slot.allowed or ())} where {_described(wanted)} is needed"
            raise at.error(cause, "to_number, to_unsigned, to_float and to_string convert values; numbers have 32 bits")
        if allowed != slot.allowed:
            slot.allowed = allowed
            self._type_fields(slot, at)

    def _type_fields(self, slot: _Slot, at: Token) -> None:
        if slot.fields is not None and slot.allowed and len(slot.allowed) == 1:
            for field, kind in zip(slot.fields, self._kinds.records.get(min(slot.allowed), ()), strict=False):
                self._restrict(field, [kind], at)

    def _merge(self, kept: _Slot, other: _Slot, at: Token) -> None:
        kept, other = kept.root, other.root
        if kept is other:
            return
        other.merged_into = kept
        if kept.fields is None:
            kept.fields = other.fields
            self._type_fields(kept, at)
        elif other.fields is not None:
            if len(kept.fields) != len(other.fields):
                raise at.error("these records have different numbers of fields")
            for one, its_match in zip(kept.fields, other.fields, strict=True):
                self._merge(one, its_match, at)
        if other.allowed is not None:
            self._restrict(kept, other.allowed, at)


def _described(kinds: Iterable[str]) -> str:
    return "a record" if _ANY_RECORD in kinds else " or ".join(sorted(kinds))
