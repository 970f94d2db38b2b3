"""One property's values, as conditions and weights read them.

A value is its text, whatever its type, so that a graph counts alike from every format. Each distinct text
is looked at once.
"""

from __future__ import annotations

import operator
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Iterator
from decimal import Decimal
from functools import cached_property

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.arrays import Array, TextList
from relsim_logic.data import values
from relsim_logic.data.store import EdgeRows, Store
from relsim_logic.language import patterns as p

NO_EDGES = np.empty(0, np.int32), np.empty(0, np.int32)
_NUMBER = r"^[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,9})?$"
_OPERATORS = {
    "=": operator.eq, "!=": operator.ne, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip


class Column:
    """`texts` are the distinct values in order. `codes` has each element's position there, or -1 if it has none."""

    def __init__(self, cells: pa.Array) -> None:
        self.codes = np.full(len(cells), -1, np.int32)
        present = np.flatnonzero(values.present(cells))
        cells = values.taken(cells, present)
        if pa.types.is_integer(cells.type) or cells.type in (pa.float32(), pa.float64()):
            numbers = pc.dictionary_encode(cells)  # spelling a number is slow, and most recur
            self.texts, (of_number,) = arrays.encode([values.as_text(numbers.dictionary)])
            self.codes[present] = of_number[arrays.to_numpy(numbers.indices)]
        else:
            self.texts, (of_cell,) = arrays.encode([values.as_text(cells)])
            self.codes[present] = of_cell

    def text(self, element: int) -> str | None:
        code = self.codes[element]
        return None if code < 0 else str(self.texts[code].as_py())

    def numbers(self) -> Array:
        """Each element's number; NaN where it has no value, or one that is no number."""
        return np.append(self._distinct_numbers, np.nan)[self.codes]

    def judged(self, condition: p.Condition) -> tuple[Array, Array]:
        """The masks of the elements that meet the condition, and of those that it cannot be asked of."""
        meets, unfit = np.ones(len(self.texts), bool), np.zeros(len(self.texts), bool)
        if condition.operator and len(self.texts):
            order = self._order_as_numbers(condition.value) if condition.is_number else self._order(condition.value)
            meets = _OPERATORS[condition.operator](order, 0)
            if condition.operator not in ("=", "!="):
                unfit = np.isnan(order)
        # The code -1 picks the value that is appended.
        return np.append(meets, False)[self.codes], np.append(unfit, False)[self.codes]

    def _order(self, text: str) -> Array:
        """-1, 0 or 1 for each distinct value, as it comes before the text, is it, or comes after."""
        texts, order = TextList(self.texts), np.zeros(len(self.texts))
        order[: bisect_left(texts, text)] = -1
        order[bisect_right(texts, text) :] = 1
        return order

    def _order_as_numbers(self, number: str) -> Array:
        """As `_order`, and NaN for a value that is no number."""
        numbers, nearest = self._distinct_numbers, float(number)
        order = np.full(len(numbers), np.nan)
        order[numbers < nearest] = -1
        order[numbers > nearest] = 1
        # Rounding to a float keeps the order, but may make two long numbers one.
        for at in np.flatnonzero(numbers == nearest).tolist():
            order[at] = float(Decimal(self.texts[at].as_py()).compare(Decimal(number)))
        return order

    @cached_property
    def _distinct_numbers(self) -> Array:
        numbers = np.full(len(self.texts), np.nan)
        if len(self.texts):
            spelled = np.flatnonzero(arrays.matching(self.texts, _NUMBER))
            numbers[spelled] = list(map(float, TextList(self.texts).pick(spelled.tolist())))
        return numbers


def edge_rows(store: Store, label: str) -> EdgeRows:
    return store.edge_rows.get(label) or EdgeRows(*store.edges.get(label, NO_EDGES))


def label_of(letter: p.PropertyLetter) -> str | None:
    """The label whose edges the letter reads; None if it reads nodes."""
    return letter.label if isinstance(letter, p.EdgeTest) else None


def column(store: Store, label: str | None, name: str) -> Column:
    """A property of a label's edges, or of the nodes if there is no label."""
    key = "column", label, name
    if key not in store.derived:
        store.derived[key] = Column(_cells(store, label, name))
    return store.derived[key]


def _cells(store: Store, label: str | None, name: str) -> pa.Array:
    if label is not None:
        rows = edge_rows(store, label)
        return arrays.whole(rows.columns.get(name, pa.nulls(len(rows.sources), arrays.TEXT)))
    if name == p.OWN_ID:
        return store.ids
    if name in store.typed_columns:
        return store.typed_columns[name]
    if name in store.annotations:
        return values.null_for_blank(store.annotations[name])
    return pa.nulls(store.size, arrays.TEXT)


def bytes_read(store: Store, patterns: Iterable[p.Pattern]) -> Iterator[bytes]:
    """All that the patterns read of the graph's properties, for a digest."""
    for letter in (letter for pattern in patterns for letter in p.property_letters(pattern)):
        label = label_of(letter)
        if label is not None:
            yield edge_rows(store, label).sources.tobytes()
            yield edge_rows(store, label).targets.tobytes()
        for name in p.properties_read(letter):
            cells = column(store, label, name)
            yield cells.codes.tobytes()
            yield arrays.lengths(cells.texts).tobytes()
            yield bytes(arrays.raw_bytes(cells.texts))
