"""Nemo's built-in functions and aggregates, by name."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import NamedTuple, get_args

from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import MAX_LINE_BYTES
from relsim_logic.language.functions import Fold, Function, Integer, Operation, Texts, Undefined
from relsim_logic.language.machine_numbers import quotient, remainder, single
from relsim_logic.language.syntax.nemo import numbers, strings, values
from relsim_logic.language.syntax.nemo.numbers import Builtin, numeric
from relsim_logic.language.syntax.nemo.values import DOUBLE, FALSE, FLOAT, INTEGER, TRUE

_ONE, _TWO, _MANY = range(1, 2), range(2, 3), range(1, 1 << 20)
_OPERATIONS: dict[str, Operation] = {name: name for name in get_args(Operation)} | {"REM": "%"}


class Signature(NamedTuple):
    arities: range
    apply: Builtin


def _no_null(text: str) -> str:
    if values.is_null(text):
        raise Undefined("the text or datatype of an invented value is not supported")
    return text


def _lexical(text: str) -> str:
    literal = values.as_literal(_no_null(text))
    return values.string(literal.lexical if literal else values.shown(text))


def _full_text(text: str) -> str:
    literal = values.as_literal(_no_null(text))
    if literal is None:
        return values.string(f"<{values.shown(text)}>")
    return values.string(text if text.startswith('"') else f'"{text}"^^<{literal.datatype}>')


def _datatype(text: str) -> str:
    literal = values.as_literal(_no_null(text))
    return values.iri(literal.datatype if literal else values.XSD + "anyURI")


def _to_iri(text: str) -> str | None:
    literal = values.as_literal(text)
    if literal is None:
        return None if values.is_null(text) else text
    return values.iri(literal.lexical) if literal.datatype == values.STRING else None


def _check(holds: Callable[[str], bool]) -> Signature:
    return Signature(_ONE, lambda text: values.boolean(holds(text)))


def _is_number(*datatypes: str) -> Signature:
    def holds(text: str) -> bool:
        found = numbers.as_number(text)
        return found is not None and found[1] in datatypes

    return _check(holds)


def _is_string(text: str) -> bool:
    literal = values.as_literal(text)
    return literal is not None and literal.datatype == values.STRING


def _logical(combine: Callable[[list[bool]], bool]) -> Builtin:
    def apply(*texts: str) -> str | None:
        if not set(texts) <= {TRUE, FALSE}:
            return None
        return values.boolean(combine([text == TRUE for text in texts]))

    return apply


_SUM, _PRODUCT = Signature(_MANY, numbers.repeated(operator.add)), Signature(_MANY, numbers.repeated(operator.mul))
BUILTINS = {
    "+": _SUM,
    "-": Signature(_TWO, numeric(operator.sub, operator.sub)),
    "*": _PRODUCT,
    "/": Signature(_TWO, numeric(quotient, operator.truediv)),
    "<": Signature(_TWO, numbers.ordered(operator.lt)),
    "<=": Signature(_TWO, numbers.ordered(operator.le)),
    ">": Signature(_TWO, numbers.ordered(operator.gt)),
    ">=": Signature(_TWO, numbers.ordered(operator.ge)),
    "EQUALITY": Signature(_TWO, lambda left, right: values.boolean(left == right)),
    "UNEQUALITY": Signature(_TWO, lambda left, right: values.boolean(left != right)),
    "SUM": _SUM,
    "PRODUCT": _PRODUCT,
    "MIN": Signature(_MANY, numbers.repeated(min)),
    "MAX": Signature(_MANY, numbers.repeated(max)),
    "LUKA": Signature(_MANY, numbers.lukasiewicz),
    "REM": Signature(_TWO, numeric(remainder, math.fmod)),
    "POW": Signature(_TWO, numeric(numbers.power, math.pow)),
    "LOG": Signature(_TWO, numbers.logarithm),
    "ABS": Signature(_ONE, numeric(lambda number: number if number == values.LEAST else abs(number), abs)),
    "INVERTSIGN": Signature(_ONE, numeric(operator.neg, operator.neg)),
    "SQRT": Signature(_ONE, numeric(math.isqrt, math.sqrt)),
    "SIN": Signature(_ONE, numeric(None, math.sin)),
    "COS": Signature(_ONE, numeric(None, math.cos)),
    "TAN": Signature(_ONE, numeric(None, math.tan)),
    "ROUND": Signature(_ONE, numeric(int, numbers.half_up)),
    "CEIL": Signature(_ONE, numeric(int, lambda number: float(math.ceil(number)))),
    "FLOOR": Signature(_ONE, numeric(int, lambda number: float(math.floor(number)))),
    "BITAND": Signature(_MANY, numbers.bitwise(operator.and_, values.GREATEST)),  # Nemo clears the sign
    "BITOR": Signature(_MANY, numbers.bitwise(operator.or_)),
    "BITXOR": Signature(_MANY, numbers.bitwise(operator.xor)),
    "BITSHL": Signature(_TWO, numbers.shift(operator.lshift)),
    "BITSHR": Signature(_TWO, numbers.shift(operator.rshift)),
    "BITSHRU": Signature(_TWO, numbers.shift(operator.rshift, signed=False)),
    "AND": Signature(_MANY, _logical(all)),
    "OR": Signature(_MANY, _logical(any)),
    "NOT": Signature(_ONE, _logical(lambda truths: not truths[0])),
    "INT": Signature(_ONE, numbers.to_integer),
    "FLOAT": Signature(_ONE, numbers.to_floating(FLOAT)),
    "DOUBLE": Signature(_ONE, numbers.to_floating(DOUBLE)),
    "IRI": Signature(_ONE, _to_iri),
    "STR": Signature(_ONE, _lexical),
    "FULLSTR": Signature(_ONE, _full_text),
    "DATATYPE": Signature(_ONE, _datatype),
    "ISINTEGER": _is_number(INTEGER),
    "ISFLOAT": _is_number(FLOAT),
    "ISDOUBLE": _is_number(DOUBLE),
    "ISNUMERIC": _is_number(INTEGER, FLOAT, DOUBLE),
    "ISIRI": _check(lambda text: values.as_iri(text) is not None),
    "ISNULL": _check(values.is_null),
    "ISSTRING": _check(_is_string),
    "LANG": Signature(_ONE, strings.of_one(lambda literal: values.string(literal.language or ""))),
    "STRLANG": Signature(_TWO, strings.with_language),
    "STRLEN": Signature(_ONE, strings.of_one(lambda literal: str(len(strings.letters(literal.lexical))))),
    "STRREV": Signature(_ONE, strings.changed(lambda content: strings.letters(content)[::-1])),
    "UCASE": Signature(_ONE, strings.changed(str.upper)),
    "LCASE": Signature(_ONE, strings.changed(str.lower)),
    "URIENCODE": Signature(_ONE, strings.of_one(strings.encoded)),
    "URIDECODE": Signature(_ONE, strings.of_one(strings.decoded)),
    "CONCAT": Signature(_MANY, strings.concatenation),
    "SUBSTR": Signature(range(2, 4), strings.substring),
    "COMPARE": Signature(_TWO, strings.of_two(strings.compare)),
    "CONTAINS": Signature(_TWO, strings.test(operator.contains)),
    "STRSTARTS": Signature(_TWO, strings.test(str.startswith)),
    "STRENDS": Signature(_TWO, strings.test(str.endswith)),
    "STRBEFORE": Signature(_TWO, strings.of_two(strings.before)),
    "STRAFTER": Signature(_TWO, strings.of_two(strings.after)),
    "REGEX": Signature(_TWO, strings.of_two(strings.matches)),
    "LEVENSHTEIN": Signature(_TWO, strings.of_two(strings.levenshtein)),
}
BUILTINS |= {
    "SUBTRACTION": BUILTINS["-"],
    "DIVISION": BUILTINS["/"],
    "NUMLESS": BUILTINS["<"],
    "NUMLESSEQ": BUILTINS["<="],
    "NUMGREATER": BUILTINS[">"],
    "NUMGREATEREQ": BUILTINS[">="],
}


def _on_integers(name: str) -> Integer | None:
    return Integer(_OPERATIONS[name], 64) if name in _OPERATIONS else None


def function(name: str) -> Function:
    """The built-in as a term."""

    def apply(*texts: str) -> list[Texts]:
        result = BUILTINS[name].apply(*texts)
        if result is not None and len(result) > MAX_LINE_BYTES:
            raise LimitError(f"a computed value is longer than the limit of {MAX_LINE_BYTES:,} characters")
        return [] if result is None else [(result,)]

    return Function(f"nemo {name}", apply, _on_integers(name), name)


def condition(name: str) -> Function:
    """The built-in as a literal, which holds where it gives `true`."""

    def apply(*texts: str) -> list[Texts]:
        return [()] if BUILTINS[name].apply(*texts) == TRUE else []

    return Function(f"nemo test {name}", apply, None if name.isalpha() else _on_integers(name), name)


def _sum(rows: Sequence[Texts]) -> str | None:
    """Nemo passes over what is no number, and adds up each type by itself, in rising order."""
    totals: dict[str, float] = {}
    for number, datatype in sorted(filter(None, (numbers.as_number(row[0]) for row in rows))):
        total = totals.get(datatype, 0) + number
        totals[datatype] = single(total) if datatype == FLOAT else total
    if not totals:
        raise Undefined("#sum has no number to add")
    if not values.LEAST <= totals.get(INTEGER, 0) <= values.GREATEST:
        raise Undefined("#sum overflows 64 bits")
    if list(totals) == [INTEGER]:
        return str(totals[INTEGER])
    total = totals.get(DOUBLE, 0.0) + totals.get(FLOAT, 0.0) + totals.get(INTEGER, 0)
    if text := values.floating(total, FLOAT if list(totals) == [FLOAT] else DOUBLE):
        return text
    raise Undefined("#sum overflows")


def _extreme(choose: Callable[[list[tuple[float, str]]], tuple[float, str]]) -> Callable[[Sequence[Texts]], str]:
    def apply(rows: Sequence[Texts]) -> str:
        texts = {row[0] for row in rows}
        if len(texts) == 1:
            return texts.pop()
        found = {text: number for text in texts if (number := numbers.as_number(text))}
        # Nemo orders other values by how it happens to store them.
        if len(found) < len(texts) or len({datatype for _, datatype in found.values()}) > 1:
            raise Undefined("#min and #max are not supported on values other than numbers of one type")
        return choose([(number, text) for text, (number, _) in found.items()])[1]

    return apply


FOLDS = {
    "#count": Fold("nemo #count", lambda rows: str(len(rows)), "#count"),
    "#sum": Fold("nemo #sum", _sum, "#sum"),
    "#min": Fold("nemo #min", _extreme(min), "#min", picks_one_row=True),
    "#max": Fold("nemo #max", _extreme(max), "#max", picks_one_row=True),
}
