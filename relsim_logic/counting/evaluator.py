"""Running plans on a graph, either by pushing some rows through or as whole matrices.

`push` multiplies some rows by a plan's matrix, one factor at a time, and never builds that matrix; it
serves a few queries. `reach` does the same where only the existence of a path matters. `matrix` builds
the whole, in the cheapest order, and keeps it in the graph's cache.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from contextlib import suppress
from functools import partial

import numpy as np

from relsim_logic.base import deadline, limits
from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact, labels, links, properties, reaching, walks
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import StepTooLarge, in_blocks, outside_blocks, require_room
from relsim_logic.counting.cache import MatrixCache
from relsim_logic.counting.estimates import Ordering
from relsim_logic.counting.exact import Matrix
from relsim_logic.data.store import Store

_Compound = m.Support | m.Join | m.Total
_USES_BEFORE_KEEPING = 4
_MOST_REMEMBERED = 10_000
_LARGEST_KEPT_LETTER = 256 << 20


def evaluator_of(store: Store) -> Evaluator:
    """The one evaluator of a graph, so that all its queries share one cache."""
    if Evaluator not in store.derived:
        store.derived[Evaluator] = Evaluator(store)
    return store.derived[Evaluator]


class Evaluator:
    def __init__(self, store: Store) -> None:
        self.store, self.size = store, store.size
        self.cache = MatrixCache()
        self._uses: Counter[m.Plan] = Counter()

    def rows(self, plan: m.Plan, nodes: Array) -> Matrix:
        """The counts from these nodes, without the rest of the matrix."""
        return self.push(plan, exact.selector(nodes, self.size))

    def push(self, plan: m.Plan, rows: Matrix, wanted: Array | None = None) -> Matrix:
        """`rows @ M(plan)`, in the `wanted` columns: only there is an infinite count an error."""
        deadline.check("counting")
        match plan:
            case m.Product(factors):
                for factor, ends in zip(factors, self._useful_ends(plan, wanted), strict=True):
                    rows = self.push(factor, rows, ends)
            case m.Sum() if not plan.is_bundle:
                rows = exact.total((self.push(term, rows, wanted) for term in plan.bundled), rows.shape)
            case m.Walk():
                rows = walks.count_runs(self, plan, rows, wanted)
            case m.RowSums() if not plan.finite:
                needed = exact.columns_used(exact.only_columns(rows, wanted))
                rows = exact.multiply(rows, self._row_sums(plan, needed), plan)
            case m.Total(inner) if not plan.finite:
                rows = self.push(inner, rows, wanted)
            case m.Support() | m.Join() | m.Total():
                rows = self._through_letter(plan, rows)
            case _:
                rows = self._times(rows, plan)
        return exact.only_columns(rows, wanted)

    def reach(self, plan: m.Plan, rows: Matrix) -> Matrix:
        """The 0/1 pattern of `rows @ M(plan)`, which is finite for every plan."""
        deadline.check("counting")
        match plan:
            case m.Product(factors):
                for factor in factors:
                    rows = self.reach(factor, rows)
                return rows
            case m.Sum() if not plan.is_bundle:
                return exact.support(exact.total((self.reach(term, rows) for term in plan.bundled), rows.shape))
            case m.Support(inner) | m.Total(inner):
                return self.reach(inner, rows)
            case m.Closure():
                return reaching.closure(self, plan, rows)
            case m.Walk():
                return reaching.reach_finals(self, plan, rows)
            case m.RowSums(inner):
                return exact.only_columns(rows, self.starts(inner))
            case m.Join():
                return exact.support(self._through_letter(plan, rows))
        return exact.support(self._times(rows, plan))

    def _times(self, rows: Matrix, plan: m.Plan) -> Matrix:
        if isinstance(plan, m.Edge) and labels.is_rare(self.store, plan):
            return labels.crossed(self.store, plan, rows)
        return exact.multiply(rows, self.matrix(plan), plan)

    def reached(self, plan: m.Plan, nodes: Array | None = None) -> Array:
        """The mask of the nodes that paths from the masked nodes, or from any, end at."""
        begin = np.arange(self.size) if nodes is None else np.flatnonzero(nodes)
        return exact.columns_used(self.reach(plan, exact.indicator(begin, self.size)))

    def starts(self, plan: m.Plan) -> Array:
        """The mask of the nodes that a path leaves."""
        row = self.shared(("starts", plan), lambda: self.reach(m.transposed(plan), self._row_of_ones()))
        return exact.columns_used(row)

    def _row_of_ones(self) -> Matrix:
        return exact.indicator(np.arange(self.size), self.size)

    def matrix(self, plan: m.Plan) -> Matrix:
        if isinstance(plan, m.Edge) and not labels.is_rare(self.store, plan):
            return self.store.matrix(plan.label, plan.backward)
        return self.shared(plan, partial(self._built, plan))

    def shared(self, key: Hashable, build: Callable[[], Matrix]) -> Matrix:
        """The matrix that the cache has under this key, built if it has none. Nobody may change it."""
        known = self.cache.get(key)
        if known is None:
            with outside_blocks():
                known = build()
            self.cache.put(key, known)
        return known

    def halves(self, plan: m.Plan) -> tuple[m.Plan, m.Plan]:
        """Two plans whose product this is, cut where it is narrowest."""
        factors = m.factors(plan)
        if len(factors) < 2:
            return plan, m.IDENTITY
        cut = Ordering(self.store, factors).narrowest() if len(factors) > 2 else 1
        return m.product(factors[:cut]), m.product(factors[cut:])

    def diagonal(self, left: m.Plan, right: m.Plan, nodes: Array) -> Array:
        """`M(v,v)` for these nodes, where `M` is the product of the two halves."""
        back = m.transposed(right)
        finite = left.finite and right.finite
        middle = None if finite else self.reached(left) & self.starts(right)

        def dots(block: Array) -> Array:
            begin = exact.selector(block, self.size)
            there = self.push(left, begin, middle)
            return exact.row_dots(there, there if back == left else self.push(back, begin, middle))

        return np.concatenate([np.zeros(0, np.int64), *in_blocks(nodes, dots)])

    def _useful_ends(self, plan: m.Product, wanted: Array | None) -> Sequence[Array | None]:
        """For each factor, the nodes from which the rest of the product can reach a wanted one."""
        if plan.finite:
            return [None] * len(plan.factors)
        ends = [wanted]
        for factor in reversed(plan.factors[1:]):
            ends.append(self.reached(m.transposed(factor), ends[-1]))
        return ends[::-1]

    def _row_sums(self, plan: m.RowSums, needed: Array | None) -> Matrix:
        _, nodes, sums = exact.entries(self.push(m.transposed(plan.inner), self._row_of_ones(), needed))
        return exact.diagonal(nodes, self.size, sums)

    def _through_letter(self, plan: _Compound, rows: Matrix) -> Matrix:
        """Multiply by a `skip`, a `link` or a `sum`, building only the rows of it that are met."""
        nodes = np.flatnonzero(exact.columns_used(rows))
        whole = self._kept(plan)
        if whole is not None:
            return exact.multiply(rows, whole, plan)
        if not len(nodes):
            return rows

        def part(block: Array) -> Matrix:
            begin = exact.selector(block, self.size)
            columns_of_block = exact.multiply(rows, exact.transpose(begin))
            return exact.multiply(columns_of_block, self._letter_rows(plan, block), plan)

        total = exact.zeros(rows.shape[0], self.size)
        for piece in in_blocks(nodes, part):
            total = exact.add([total, piece])
            require_room(exact.entry_count(total), plan)
        return total

    def _letter_rows(self, plan: _Compound, nodes: Array) -> Matrix:
        if isinstance(plan, m.Total):
            return self.rows(plan.inner, nodes)
        if isinstance(plan, m.Join):
            return links.link_rows(self.store, self.matrix, plan.link, nodes)
        return self.reach(plan.inner, exact.selector(nodes, self.size))

    def _kept(self, plan: m.Plan) -> Matrix | None:
        """The whole matrix of a letter that is asked for again and again, if it is small."""
        if len(self._uses) > _MOST_REMEMBERED:
            self._uses.clear()
        self._uses[plan] += 1
        if self._uses[plan] == _USES_BEFORE_KEEPING:
            room = min(self.cache.capacity, _LARGEST_KEPT_LETTER, limits.memory_budget())
            with suppress(StepTooLarge), outside_blocks(), limits.limited(memory=room + 1):
                self.matrix(plan)
                self._uses[plan] = 0
        return self.cache.get(plan)

    def _built(self, plan: m.Plan) -> Matrix:
        everyone = np.arange(self.size)
        match plan:
            case m.Edge():
                return labels.sum_of(self.store, [plan])
            case m.Sum() if plan.is_bundle:
                return labels.sum_of(self.store, plan.edges)
            case m.Mask(name):
                return exact.diagonal(self.store.typed(name), self.size)
            case m.Reading(letter, backward=False):
                among = np.ones(self.size, bool)
                for arrival in plan.arrivals:
                    among &= self.reached(arrival)
                return properties.letter_matrix(self.store, letter, among)
            case m.Reading():
                return exact.transpose(self.matrix(m.transposed(plan)))
            case m.Total(inner):
                return self.matrix(inner)
            case m.RowSums():
                return self._row_sums(plan, None)
            case m.Support() | m.Join():
                return self._letter_rows(plan, everyone)
            case m.Product(factors) if len(factors) > 1 and plan.finite:
                with suppress(StepTooLarge):  # an inner factor may be too large where the product is not
                    order = Ordering(self.store, factors) if len(factors) > 2 else None
                    return self._product(factors, order, 0)
        return self.rows(plan, everyone)

    def _product(self, factors: Sequence[m.Plan], order: Ordering | None, start: int) -> Matrix:
        """The factors stand from `start` on in the chain that `order` is for. Two factors need no order."""

        def build() -> Matrix:
            cut = 1 if order is None else order.cut(start, start + len(factors)) - start
            left = self._product(factors[:cut], order, start)
            right = self._product(factors[cut:], order, start + cut)
            return exact.multiply(left, right, m.product(factors))

        return self.matrix(factors[0]) if len(factors) == 1 else self.shared(m.product(factors), build)
