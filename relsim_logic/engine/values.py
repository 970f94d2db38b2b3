"""The values of a run: each text and each invented value has a number."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.arrays import Array, TextList
from relsim_logic.base.errors import InputError, LimitError, Place
from relsim_logic.engine.integer_codes import FEW, IntegerCodes
from relsim_logic.logic import ids

_NUMBER = r"^[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d{1,3})?$"
_SHORT_INTEGER = r"^-?\d{1,18}$"
_CANONICAL_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_WHOLE_CANONICAL_INTEGER = f"^({_CANONICAL_INTEGER.pattern})$"
INTEGER_BOUND = 10**18
_NO_INTEGER = np.iinfo(np.int64).min
_SEARCHES_PER_SCAN = 200  # a search for one text costs about as much as hashing this many


def unused_prefix(known: pa.ChunkedArray, starts: Iterable[str]) -> str:
    """`_:`, with as many underscores as keep these beginnings apart from every known text."""
    blanks = known.filter(pc.starts_with(known, ids.MARK))
    prefix, starts = ids.MARK, list(starts)
    while any(arrays.to_numpy(pc.starts_with(blanks, prefix + start)).any() for start in starts):
        prefix += "_"
    return prefix


class Values:
    """The input's texts come first, in order; constants, null and inventions follow as they arise.

    From the first arithmetic on, integers are also held as such, and a new one is not spelled out until it is shown.
    """

    def __init__(self, given: pa.Array) -> None:
        self.given, self._given_list = given, TextList(given)
        self.size = len(given)
        self._added: dict[str | None, int] = {}
        self._invented = np.zeros(self.size + 64, bool)
        self.inventions = 0
        self._texts: pa.Array | None = None
        self._text_of_added: dict[int, str] = {}
        self.added_characters = 0
        self._integer_codes: IntegerCodes | None = None
        self._integers = np.empty(0, np.int64)  # for each value

    @property
    def added_texts(self) -> int:
        return len(self._added)

    def find(self, text: str | None) -> int | None:
        """The number of a text, or of null, if it has one."""
        if text is None or text in self._added:
            return self._added.get(text)
        if self._integer_codes and _CANONICAL_INTEGER.fullmatch(text):
            return self._integer_codes.find(int(text))
        return self._given_list.find(text)

    def code(self, text: str | None) -> int:
        found = self.find(text)
        return self._add(text) if found is None else found

    def _add(self, text: str | None) -> int:
        code = self._allocate(1)
        if self._integer_codes and text is not None and _CANONICAL_INTEGER.fullmatch(text):
            self._integers[code] = int(text)
            self._integer_codes.add(int(text), code)
        else:
            self._added[text] = code
            self._text_of_added[code] = "null" if text is None else text
            self.added_characters += len(text or "")
        return code

    def codes(self, texts: Sequence[str], known: Mapping[str, int]) -> Array:
        """The number of each computed text. `known` has those of invented values, which no search would find."""
        self._index_integers()
        if len(texts) <= FEW:
            return np.array([known[text] if text in known else self.code(text) for text in texts], np.int32)
        column = arrays.texts(texts)
        codes = np.full(len(texts), -1, np.int32)
        is_integer = arrays.matching(column, _WHOLE_CANONICAL_INTEGER)
        integers = column.filter(arrays.to_arrow(is_integer)).cast(pa.int64())
        codes[is_integer] = self.integer_codes(arrays.to_numpy(integers))
        find: Callable[[str], int | None] = self.find
        if len(texts) * _SEARCHES_PER_SCAN > len(self.given) and not is_integer.all():
            places = pc.index_in(column, value_set=self.given)
            codes[arrays.to_numpy(pc.is_valid(places))] = arrays.to_numpy(places.drop_null())
            find = self._added.get
        for at in np.flatnonzero(codes < 0).tolist():
            found = known[texts[at]] if texts[at] in known else find(texts[at])
            codes[at] = self._add(texts[at]) if found is None else found
        return codes

    def integers(self, codes: Array) -> tuple[Array, Array]:
        """Each value as an integer, or 0; and whether it is one below `INTEGER_BOUND`, in its shortest spelling."""
        self._index_integers()
        integers = self._integers[codes]
        are_integers = integers != _NO_INTEGER
        return np.where(are_integers, integers, 0), are_integers

    def integer_codes(self, integers: Array) -> Array:
        """The number of each integer, which is below `INTEGER_BOUND`."""
        index = self._index_integers()
        distinct, positions = np.unique(integers, return_inverse=True)
        codes = index.find_all(distinct)
        if (new := codes < 0).any():
            first = self._allocate(int(new.sum()))
            codes[new] = np.arange(first, self.size)
            self._integers[first : self.size] = distinct[new]
            index.add_all(distinct[new], codes[new])
        return codes[positions]

    def _index_integers(self) -> IntegerCodes:
        if self._integer_codes is None:
            texts = self.texts()
            codes = np.flatnonzero(arrays.matching(texts, _WHOLE_CANONICAL_INTEGER)).astype(np.int32)
            self._integers = np.full(len(self._invented), _NO_INTEGER)
            self._integers[codes] = arrays.to_numpy(arrays.take(texts, codes).cast(pa.int64()))
            self._integer_codes = IntegerCodes()
            self._integer_codes.add_all(self._integers[codes], codes)
        return self._integer_codes

    def invent(self, count: int) -> Array:
        first = self._allocate(count)
        self._invented[first : first + count] = True
        self.inventions += count
        return np.arange(first, first + count, dtype=np.int32)

    def mark_invented(self, mask: Array) -> None:
        self._invented[: len(mask)] |= mask

    def is_invented(self, codes: Array) -> Array:
        return self._invented[codes]

    def is_null(self, codes: Array) -> Array:
        return np.equal(codes, self._added.get(None, -1))

    def looks_invented(self, codes: Array) -> Array:
        """What `is invented` asks: does the value's text start with `_:`?"""
        return arrays.to_numpy(pc.starts_with(arrays.take(self.texts(), codes), ids.MARK))

    def known_texts(self) -> pa.ChunkedArray:
        """The texts of the input and of the constants."""
        return arrays.chained([self.given, arrays.texts(text for text in self._added if text is not None)])

    def _allocate(self, count: int) -> int:
        first = self.size
        self.size += count
        self._texts = None
        if self.size >= 2**31:
            raise LimitError("the run has more than 2^31 distinct values")
        if self.size > len(self._invented):
            self._invented = np.concatenate([self._invented, np.zeros(self.size, bool)])
            if self._integer_codes:
                self._integers = np.concatenate([self._integers, np.full(self.size, _NO_INTEGER)])
        return first

    def texts(self) -> pa.Array:
        """The text of every value. Invented ones are numbered: `_:n1`, `_:n2` and so on."""
        if self._texts is None and self.size == len(self.given):
            self._texts = self.given
        elif self._texts is None:
            self._texts = arrays.whole(arrays.chained([self.given, self._later_texts()]))
        return self._texts

    def _later_texts(self) -> pa.Array:
        """Of the values after the given ones: added texts, invented values and computed integers, in their order."""
        start = len(self.given)
        is_invented = self._invented[start : self.size]
        added = np.array(list(self._text_of_added), np.int64) - start
        is_computed = ~is_invented
        is_computed[added] = False
        invented, computed = np.flatnonzero(is_invented), np.flatnonzero(is_computed)

        numbers = arrays.to_arrow(np.arange(1, len(invented) + 1)).cast(arrays.TEXT)
        names = arrays.joined(unused_prefix(self.known_texts(), ["n"]) + "n", numbers)
        spelled = arrays.to_arrow(self._integers[start + computed]).cast(arrays.TEXT)
        texts = arrays.whole(arrays.chained([arrays.texts(self._text_of_added.values()), names, spelled]))
        return arrays.take(texts, np.argsort(np.concatenate([added, invented, computed]), kind="stable"))

    def text(self, code: int) -> str:
        if code < len(self._given_list):
            return self._given_list[code]
        if code in self._text_of_added:
            return self._text_of_added[code]
        return str(self.texts()[code] if self._invented[code] else self._integers[code])

    def texts_of(self, codes: Array) -> list[str]:
        if len(codes) > FEW and codes.max() < len(self.given):
            return self._given_list.pick(codes.tolist())
        return list(map(self.text, codes.tolist()))

    def numbers(self, columns: Sequence[Array], place: Place | None) -> list[Array]:
        """Columns as exact numbers: int64 where all are short integers, and decimals otherwise."""
        if self._integer_codes:
            integers = [self._integers[column] for column in columns]
            if all((column != _NO_INTEGER).all() for column in integers):
                return integers
        codes, positions = np.unique(np.concatenate(columns), return_inverse=True)
        if not len(codes) or codes[-1] < len(self.given):
            texts = arrays.take(self.given, codes)
        elif len(codes) <= FEW:  # a recursion must not spell out all values in each round
            texts = arrays.texts(self.texts_of(codes))
        else:
            texts = arrays.take(self.texts(), codes)
        if arrays.matching(texts, _SHORT_INTEGER).all():
            numbers = arrays.to_numpy(texts.cast(pa.int64()))
        elif (is_number := arrays.matching(texts, _NUMBER)).all():
            from decimal import Decimal

            numbers = np.array([Decimal(text) for text in texts.to_pylist()], object)
        else:
            cause = f"'{texts[int(is_number.argmin())]}' is not a number"
            raise InputError(cause, "sum, min, max, < and > take numbers only", place)
        return np.split(numbers[positions], np.cumsum([len(column) for column in columns[:-1]], dtype=int))


def numbered_texts(columns: Sequence[pa.Array | pa.ChunkedArray]) -> tuple[Values, list[Array]]:
    """The values of these columns of text, and each column as their numbers."""
    texts, codes = arrays.encode([column.drop_null() if column.null_count else column for column in columns])
    values = Values(texts)
    for at, column in enumerate(columns):
        if column.null_count:
            with_nulls = np.full(len(column), values.code(None), np.int32)
            with_nulls[arrays.to_numpy(pc.is_valid(column))] = codes[at]
            codes[at] = with_nulls
    return values, codes
