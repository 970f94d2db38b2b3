"""Values in SQL, and the language's tests of them: equality is of texts, and null is equal to itself."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import reduce

from sqlglot import exp

from relsim_logic.base.errors import Inexpressible
from relsim_logic.export.table_texts import SQLITE_IS_WHOLE, SQLITE_PRINTS_FLOAT, binary, filled, operand, text_of
from relsim_logic.export.table_types import TEXT, ColumnType, Family
from relsim_logic.logic import ids
from relsim_logic.logic.core import Constant

_SHORTEST = r"^(0|-?([1-9][0-9]*|([1-9][0-9]*|0)[.][0-9]*[1-9]))$"
_IS_NUMBER = {
    "duckdb": f"REGEXP_MATCHES(x, '{_SHORTEST}')",
    "postgres": f"x ~ '{_SHORTEST}'",
    "sqlite": """(x GLOB '[0-9]*' OR x GLOB '-[0-9]*') AND SUBSTRING(x, 2) NOT GLOB '*[^0-9.]*' AND x <> '-0'
        AND LTRIM(x, '-') NOT GLOB '0[0-9]*' AND x NOT GLOB '*.*.*' AND x NOT GLOB '*.' AND x NOT GLOB '*.*0'""",
}
# Of two numbers without a sign, the one with more digits before its point is greater. Otherwise their texts tell.
_MAGNITUDE = "PRINTF('%09d', INSTR(LTRIM(x, '-') || '.', '.')) || LTRIM(x, '-')"
_ORDERS: dict[str, type[exp.Binary]] = {"<": exp.LT, "<=": exp.LTE, ">": exp.GT, ">=": exp.GTE}


@dataclass(frozen=True)
class Value:
    sql: exp.Expr
    type: ColumnType
    may_be_null: bool
    origin: tuple[str, str] | None = None  # a table and its column
    constant: Constant | None = None
    # Has the text computed once for each row of the table, where a join can index it.
    stored_text: Callable[[], exp.Expr] | None = field(default=None, compare=False)

    def __str__(self) -> str:
        return f"{'.'.join(self.origin or ('a value',))}, of the type {self.type.name}"


def constant(term: Constant) -> Value:
    if "\0" in term.value:
        raise Inexpressible(f"SQL cannot say the constant {term.value!r}")
    return Value(exp.Null() if term.is_null else exp.Literal.string(term.value), TEXT, term.is_null, constant=term)


def is_null(tree: exp.Expr) -> exp.Expr:
    return exp.Is(this=operand(tree.copy()), expression=exp.Null())


def negated(test: exp.Expr) -> exp.Expr:
    return exp.Not(this=test if isinstance(test, exp.Exists) else exp.Paren(this=test))


def all_of(tests: Sequence[exp.Expr]) -> exp.Expr:
    return exp.and_(*tests) if tests else exp.true()


def is_integer(text: str) -> bool:
    return bool(re.fullmatch(r"0|-?[1-9][0-9]*", text))


def is_short_integer(text: str) -> bool:
    return is_integer(text) and len(text) <= 20 and -(2**63) < int(text) < 2**63


class Tests:
    """Where the language's test is false, SQL's may be null, unless it is asked for as `definite`."""

    def __init__(self, dialect: str) -> None:
        self.dialect = dialect

    def text(self, value: Value) -> exp.Expr:
        if value.type.family is Family.OPAQUE:
            hint = "a rule may copy such a value, and join it to one of its own type"
            raise Inexpressible(f"SQL cannot give the text by which rules see {value}", hint)
        return self._own_text(value)

    def _own_text(self, value: Value) -> exp.Expr:
        """Within one type, these are equal exactly where the values are."""
        if value.stored_text and value.type.family is not Family.TEXT:
            return binary(value.stored_text(), self.dialect)
        return text_of(value.sql, value.type.family, self.dialect)

    def key(self, value: Value) -> exp.Expr:
        """Two rows agree on a column where SQL groups them together by this."""
        if value.type.compares_exactly and value.type.family is not Family.TEXT:
            return value.sql.copy()
        return self._own_text(value)

    def equal(self, one: Value, other: Value, definite: bool = False) -> exp.Expr:
        if one.constant and not other.constant:
            one, other = other, one
        if other.constant and other.constant.is_null:
            return is_null(one.sql)
        left, right = self._comparable(one, other)
        # SQL's = gives null if either is. That is wrong where both can be null, and will not do for a definite answer.
        either, both = one.may_be_null or other.may_be_null, one.may_be_null and other.may_be_null
        needs_care = both or (either and definite)
        if not needs_care:
            return exp.EQ(this=left, expression=right)
        if self.dialect == "sqlite":
            return exp.Is(this=left, expression=right)
        if self.dialect == "duckdb" or definite:
            return exp.NullSafeEQ(this=left, expression=right)
        # PostgreSQL cannot hash IS NOT DISTINCT FROM, and would compare each row with each.
        return filled("ARRAY[x] = ARRAY[y]", self.dialect, x=self._widened(left, one), y=self._widened(right, other))

    def _widened(self, key: exp.Expr, value: Value) -> exp.Expr:
        """Arrays are compared only if they have the very same type."""
        if isinstance(key, exp.Collate):
            return binary(exp.cast(key.this, "text"), self.dialect)
        is_number = value.type.family is Family.INTEGER
        return exp.cast(key, "bigint") if is_number else binary(exp.cast(key, "text"), self.dialect)

    def _comparable(self, one: Value, other: Value) -> tuple[exp.Expr, exp.Expr]:
        if other.constant and one.type.family is Family.INTEGER and is_short_integer(other.constant.value):
            return one.sql.copy(), exp.Literal.number(other.constant.value)
        if one.type.is_like(other.type):
            return self.key(one), self.key(other)
        return self.text(one), self.text(other)

    def different(self, one: Value, other: Value) -> exp.Expr:
        return negated(self.equal(one, other, definite=True))

    def is_invented(self, value: Value) -> exp.Expr:
        test = f"COALESCE(SUBSTRING(x, 1, {len(ids.MARK)}), '') = '{ids.MARK}'"
        return filled(test, self.dialect, x=self.text(value))

    def is_number(self, value: Value) -> exp.Expr:
        return filled(_IS_NUMBER[self.dialect], self.dialect, x=self.text(value))

    def ordered(self, operator: str, one: Value, other: Value) -> exp.Expr:
        """Exact for numbers of any length. It is not true of null, nor of what is no number."""
        compare = _ORDERS[operator]
        if (left := _as_integer(one)) and (right := _as_integer(other)):
            return compare(this=left, expression=right)
        if self.dialect == "postgres":
            return compare(this=self._as_decimal(one), expression=self._as_decimal(other))
        texts = self.text(one), self.text(other)
        x, y = (binary(filled(_MAGNITUDE, self.dialect, x=text), self.dialect) for text in texts)
        if_less, if_greater = ("TRUE", "FALSE") if operator[0] == "<" else ("FALSE", "TRUE")
        signs = f"""CASE WHEN a LIKE '-%' AND b LIKE '-%' THEN y {operator} x WHEN a LIKE '-%' THEN {if_less}
            WHEN b LIKE '-%' THEN {if_greater} ELSE x {operator} y END"""
        numbers = [self.is_number(value) for value in (one, other) if not value.constant or value.may_be_null]
        return all_of([*numbers, filled(signs, self.dialect, a=texts[0], b=texts[1], x=x, y=y)])

    def _as_decimal(self, value: Value) -> exp.Expr:
        number = "CAST(CASE WHEN test THEN x END AS DECIMAL)"
        return _as_integer(value) or filled(number, self.dialect, test=self.is_number(value), x=self.text(value))

    def invented(self, function: str, arguments: Sequence[Value], is_spelled: bool) -> Value:
        """The id of a term, as `logic/ids.py` spells it."""
        if is_spelled:
            pieces = ids.pieces(function)
        else:
            inside = ids.pieces(ids.SEPARATOR.join("{}" for _ in arguments))
            pieces = [ids.opening(function) + inside[0], *inside[1:]]
            pieces[-1] += ids.CLOSING
        parts = [constant(Constant(pieces[0])).sql]
        for argument, piece in zip(arguments, pieces[1:], strict=True):
            parts.append(self._argument(argument, is_spelled))
            if piece:
                parts.append(constant(Constant(piece)).sql)
        return Value(reduce(lambda left, right: exp.DPipe(this=left, expression=right), parts), TEXT, False)

    def _argument(self, value: Value, is_spelled: bool) -> exp.Expr:
        text = self.text(value)
        if not is_spelled and value.type.family is not Family.INTEGER:
            for mark, escape in ids.ESCAPES.items():
                text = filled(f"REPLACE(x, '{mark}', '{escape}')", self.dialect, x=text)
        return filled(f"COALESCE(x, '{ids.NULL}')", self.dialect, x=text) if value.may_be_null else text

    def has_no_text(self, value: Value) -> exp.Expr | None:
        """True of the values for which `text` is not the text that rules see. None if there can be no such value."""
        family = value.type.family
        if self.dialect == "sqlite" and family in (Family.FLOAT, Family.UNKNOWN):
            test = f"TYPEOF(x) = 'real' AND NOT ({SQLITE_IS_WHOLE}) AND NOT {SQLITE_PRINTS_FLOAT}"
            return filled(test, self.dialect, x=value.sql)
        if self.dialect == "duckdb" and family is Family.UNKNOWN:
            test = f"x IS NOT NULL AND REGEXP_MATCHES(LOWER(TYPEOF(x)), '^({Family.OPAQUE.value})$')"
            return filled(test, self.dialect, x=value.sql)
        return None


def _as_integer(value: Value) -> exp.Expr | None:
    if value.constant:
        return exp.Literal.number(value.constant.value) if is_short_integer(value.constant.value) else None
    return value.sql.copy() if value.type.family is Family.INTEGER else None
