"""How large a plan's matrices will be, and the order of products that costs least.

A `Sketch` stands for a matrix by the number of entries in each row and column. Estimates choose only
the order of the work and the place where a pattern is halved, so a poor one never changes a count.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from math import expm1
from typing import Any, NamedTuple

import numpy as np

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.counting import labels, properties
from relsim_logic.counting import plan as m
from relsim_logic.data.store import Edges, Store

_LONGEST_ORDERED = 24
_CLOSURE_GROWTH = 10
_COST_OF_A_HELD_ENTRY = 4  # in multiplications
_SHARE_OF_LAST_PRODUCT = 1 / 16


@dataclass(frozen=True)
class Sketch:
    """The expected entries in each row and in each column."""

    rows: Array
    columns: Array

    @property
    def entries(self) -> float:
        return float(self.rows.sum(dtype=float))

    @property
    def transposed(self) -> Sketch:
        return Sketch(self.columns, self.rows)


def sketch(store: Store, plan: m.Plan) -> Sketch:
    match plan:
        case m.Edge():
            return _of_ends(store, labels.ends(store, [plan]))
        case m.Sum() if plan.is_bundle:
            return _of_ends(store, labels.ends(store, plan.edges))
        case m.Mask(name):
            return _diagonal(np.bincount(store.typed(name), minlength=store.size))
        case m.RowSums(inner):
            return _diagonal(sketch(store, inner).rows)
        case m.Reading(letter, backward):
            forward = _of_ends(store, properties.likely_ends(store, letter))
            return forward.transposed if backward else forward
        case m.Support(inner) | m.Total(inner):
            return sketch(store, inner)
        case m.Product(factors) if 0 < len(factors) <= _LONGEST_ORDERED:
            chain = Ordering(store, factors)
            size = chain.entries(0, len(factors))
            return Sketch(_scaled(chain.first.rows, size), _scaled(chain.last.columns, size))
        case m.Product() | m.Join():
            return _diagonal(np.ones(store.size))
        case m.Sum():
            return _of_sum(store, plan.bundled)
    once = _of_sum(store, plan.inputs)  # what is left is a repetition, which may also stay where it is
    return Sketch(once.rows * _CLOSURE_GROWTH + 1, once.columns * _CLOSURE_GROWTH + 1)


def _of_sum(store: Store, terms: Sequence[m.Plan]) -> Sketch:
    rows, columns = np.zeros(store.size, np.float32), np.zeros(store.size, np.float32)
    for term in terms:
        deadline.check("counting")
        one = sketch(store, term)
        rows += one.rows
        columns += one.columns
    return Sketch(rows, columns)


def _of_ends(store: Store, ends: Edges) -> Sketch:
    rows, columns = (np.bincount(end, minlength=store.size).astype(np.float32) for end in ends)
    return Sketch(rows, columns)


def _diagonal(weights: Array) -> Sketch:
    present = (weights > 0).astype(np.float32)
    return Sketch(present, present)


def _scaled(degrees: Array, total: float) -> Array:
    return degrees * np.float32(total / max(float(degrees.sum(dtype=float)), 1))


class _Shape(NamedTuple):
    """A factor's rows and columns that are not empty, and its entries."""

    rows: Any
    columns: Any
    entries: float


class _Span(NamedTuple):
    """The product of a stretch of factors: its entries, its least cost, and where its last multiplication is."""

    entries: float
    cost: float
    cut: int


class Ordering:
    """The matrix-chain programme, over sizes estimated from the degrees where factors meet."""

    def __init__(self, store: Store, factors: Sequence[m.Plan]) -> None:
        self.length = len(factors)
        self.ordered = self.length <= _LONGEST_ORDERED
        self._meetings: list[float] = []
        self._shapes: list[_Shape] = []
        self._spans: dict[tuple[int, int], _Span] = {}
        if not self.ordered:
            return
        known: dict[m.Plan, Sketch] = {}
        for at, factor in enumerate(factors):
            if factor not in known:
                known[factor] = sketch(store, factor)
                known.setdefault(m.transposed(factor), known[factor].transposed)
            current = known[factor]
            if at:
                self._meetings.append(float((self.last.columns * current.rows).sum(dtype=float)))
            else:
                self.first = current
            self.last: Sketch = current
            rows, columns = np.count_nonzero(current.rows > 0), np.count_nonzero(current.columns > 0)
            self._shapes.append(_Shape(rows, columns, current.entries))

    def entries(self, start: int, stop: int) -> float:
        return self._span(start, stop).entries

    def cost(self, start: int, stop: int) -> float:
        return self._span(start, stop).cost

    def cut(self, start: int, stop: int) -> int:
        """Where the last multiplication of this stretch is."""
        return self._span(start, stop).cut if self.ordered else (start + stop) // 2

    def work(self, start: int, cut: int, stop: int) -> float:
        """The multiplications of the one product at `cut`."""
        left = self.entries(start, cut) / max(self._shapes[cut - 1].entries, 1)
        right = self.entries(cut, stop) / max(self._shapes[cut].entries, 1)
        return self._meetings[cut - 1] * left * right

    def narrowest(self) -> int:
        """The cut at which the two halves, and the rows of their product, cost least."""
        end = self.length
        if not self.ordered:
            return end // 2

        def burden(cut: int) -> float:
            held = self.entries(0, cut) + self.entries(cut, end)
            total = _COST_OF_A_HELD_ENTRY * held + self.cost(0, cut) + self.cost(cut, end)
            total += _SHARE_OF_LAST_PRODUCT * self.work(0, cut, end)
            if 2 * cut == end:  # the halves may mirror each other, and then only one is built
                return total / 2
            return total

        return min(range(1, end), key=burden)

    def _span(self, start: int, stop: int) -> _Span:
        if stop - start == 1:
            return _Span(self._shapes[start].entries, 0.0, stop)
        if (start, stop) not in self._spans:
            cost, cut = min(
                (self.cost(start, at) + self.cost(at, stop) + self.work(start, at, stop), at)
                for at in range(start + 1, stop)
            )
            cells = max(self._shapes[start].rows * self._shapes[stop - 1].columns, 1)
            # The cells that are hit, if each multiplication lands on one at random.
            entries = -cells * expm1(-self.work(start, cut, stop) / cells)
            self._spans[start, stop] = _Span(entries, cost, cut)
        return self._spans[start, stop]
