"""Typed values among the texts of records, as JSON, GraphML and NetworkX have them one by one."""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.data import values


class Spelled(str):
    """A text that stands for a typed value. As an id it is the text, and as a property the value."""

    given: Any = None

    @classmethod
    def of(cls, text: str, value: Any) -> Spelled:
        spelled = cls(text)
        spelled.given = value
        return spelled

    def value(self) -> Any:
        return self.given


class Integer(Spelled):
    def value(self) -> int | str:
        """The text itself, where a 64-bit integer would change it."""
        try:
            number = int(self)
        except ValueError:
            return str(self)
        is_kept = str(number) == self.strip() and -(2**63) <= number < 2**63
        return number if is_kept else str(self)


class Float(Spelled):
    def value(self) -> float | str:
        """The text itself, where it has more digits than a float does."""
        try:
            number, exact = float(self), Decimal(self)
        except (ValueError, InvalidOperation):
            return str(self)
        is_kept = exact.is_nan() or exact in (Decimal(repr(number)), Decimal(f"{number:.17g}"))
        return number if is_kept else str(self)


class Nested(Spelled):
    """An object, or a list that no column holds, as its JSON."""

    def value(self) -> str:
        return str(self)


def value_of(cell: Any) -> Any:
    return cell.value() if isinstance(cell, Spelled) else cell


def column_of(cells: Sequence[str]) -> pa.Array:
    """The values, with null for a blank text. Several types make a union, and a value that has none stays text."""
    found = [value_of(cell) for cell in cells]
    groups: dict[Any, list[int]] = {}
    for row, value in enumerate(found):
        if not isinstance(value, str) or value:
            groups.setdefault(_kind(value), []).append(row)
    parts = []
    for kind, rows in groups.items():
        part = None if kind is str else _typed([found[row] for row in rows])
        parts.append(arrays.texts(cells[row] for row in rows) if part is None else part)
    places = np.full(len(cells), -1)
    order = [row for rows in groups.values() for row in rows]
    places[order] = np.arange(len(order))
    return values.taken(values.concatenated(parts or [arrays.texts([])]), places)


def left_as_text(cells: Sequence[str], column: pa.Array) -> list[int]:
    """The rows whose cell stood for a value that is no text, and that `column_of` could give no other type."""
    is_text = pc.equal(values.type_names(column), arrays.text("text"))
    rows = np.flatnonzero(arrays.to_numpy(pc.and_(is_text, arrays.to_arrow(values.present(column)))))
    return [row for row in rows.tolist() if isinstance(cells[row], Spelled)]


def _kind(value: Any) -> Any:
    """Values of one kind can share an Arrow array without a change to any."""
    if isinstance(value, str):
        return str
    if not isinstance(value, list):
        return type(value), getattr(value, "tzinfo", None)
    kinds = {type(item) for item in value} or {str}
    if len(kinds) == 1 and kinds <= {str, int, float, bool}:
        return list, *kinds
    return str


def _typed(found: list[Any]) -> pa.Array | None:
    try:
        column = pa.array(found)
    except (pa.ArrowException, OverflowError, UnicodeError):
        return None
    return column.cast(pa.list_(pa.string())) if column.type == pa.list_(pa.null()) else column
