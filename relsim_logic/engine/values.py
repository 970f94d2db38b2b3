"""The values of a run: each text and each invented value has a number."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array, TextList
from relsim_logic.base.errors import InputError, LimitError, Place
from relsim_logic.logic import ids

_NUMBER = r"^[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d{1,3})?$"
_SHORT_INTEGER = r"^-?\d{1,18}$"


def unused_prefix(known: pa.ChunkedArray, starts: Iterable[str]) -> str:
    """`_:`, with as many underscores as keep these beginnings apart from every known text."""
    blanks = known.filter(pc.starts_with(known, ids.MARK))
    prefix, starts = ids.MARK, list(starts)
    while any(arrays.to_numpy(pc.starts_with(blanks, prefix + start)).any() for start in starts):
        prefix += "_"
    return prefix


class Values:
    """The input's texts come first, in order; constants, null and inventions follow as they arise."""

    def __init__(self, given: pa.Array) -> None:
        self.given, self._given_list = given, TextList(given)
        self.size = len(given)
        self._added: dict[str | None, int] = {}
        self._invented = np.zeros(self.size + 64, bool)
        self.inventions = 0
        self._texts: pa.Array | None = None

    def find(self, text: str | None) -> int | None:
        """The number of a text, or of null, if it has one."""
        if text is None or text in self._added:
            return self._added.get(text)
        return self._given_list.find(text)

    def code(self, text: str | None) -> int:
        found = self.find(text)
        if found is None:
            found = self._added[text] = self._allocate(1)
        return found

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

    def _added_texts(self) -> pa.Array:
        return arrays.texts("null" if text is None else text for text in self._added)

    def known_texts(self) -> pa.ChunkedArray:
        """The texts of the input and of the constants."""
        return arrays.chained([self.given, arrays.texts(text for text in self._added if text is not None)])

    def _allocate(self, count: int) -> int:
        first, self.size, self._texts = self.size, self.size + count, None
        if self.size >= 2**31:
            raise LimitError("the run has more than 2^31 distinct values")
        if self.size > len(self._invented):
            self._invented = np.concatenate([self._invented, np.zeros(self.size, bool)])
        return first

    def texts(self) -> pa.Array:
        """The text of every value. Invented ones are numbered: `_:n1`, `_:n2` and so on."""
        if self._texts is None and self.size == len(self.given):
            self._texts = self.given
        elif self._texts is None:
            invented = self._invented[len(self.given) : self.size]
            numbers = arrays.to_arrow(np.arange(1, invented.sum() + 1)).cast(arrays.TEXT)
            names = arrays.joined(unused_prefix(self.known_texts(), "n") + "n", numbers)
            later = arrays.whole(arrays.chained([self._added_texts(), names]))
            order = np.where(invented, len(self._added) + np.cumsum(invented), np.cumsum(~invented)) - 1
            self._texts = arrays.whole(arrays.chained([self.given, arrays.take(later, order)]))
        return self._texts

    def text(self, code: int) -> str:
        return self._given_list[code] if code < len(self.given) else str(self.texts()[code])

    def numbers(self, columns: Sequence[Array], place: Place | None) -> list[Array]:
        """Columns as exact numbers: int64 where all are short integers, and decimals otherwise."""
        codes, positions = np.unique(np.concatenate(columns), return_inverse=True)
        source = self.given if not len(codes) or codes[-1] < len(self.given) else self.texts()
        texts = arrays.take(source, codes)
        if arrays.matching(texts, _SHORT_INTEGER).all():
            numbers = arrays.to_numpy(texts.cast(pa.int64()))
        elif (fine := arrays.matching(texts, _NUMBER)).all():
            from decimal import Decimal

            numbers = np.array([Decimal(text) for text in texts.to_pylist()], object)
        else:
            cause = f"'{texts[int(fine.argmin())]}' is not a number"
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
