"""The degree-weighted path count of Himmelstein and Baranzini, over paths on which no node stands twice.

The product of the damped steps sums over walks. `corrections` takes the repeats out of it, and `paths`
walks the paths one by one where that cannot be done, or would lose digits.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import notify
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import StepTooLarge, require_room
from relsim_logic.counting.compile import counting_plan
from relsim_logic.language import patterns as p
from relsim_logic.similarity.measures.corrections import Corrections, corrections_for
from relsim_logic.similarity.measures.paths import path_sums, useful_places
from relsim_logic.similarity.measures.pathsim import EXACT_IN_FLOAT
from relsim_logic.similarity.measures.scorer import Product, in_order
from relsim_logic.similarity.measures.steps import DampedWalks, stays

# A difference below this share of its terms has lost too many of a float's digits.
_DOUBTFUL = 1e-4


class DampedPaths(DampedWalks):
    @cached_property
    def groups(self) -> list[list[int]]:
        """The numbers of the steps in each move. A step that stays on its node is part of a neighbouring move."""
        groups: list[list[int]] = [[]]
        has_moved = False
        for number, step in enumerate(self.steps):
            if has_moved and not stays(step):
                groups.append([])
            groups[-1].append(number)
            has_moved = has_moved or not stays(step)
        return groups

    @cached_property
    def moves(self) -> list[csr_array]:
        """The matrix of each move, without the loops, which repeat a node at once."""
        moves = []
        for first, *others in self.groups:
            move = self.factors[first]
            for number in others:
                move = in_order(exact.multiply(move, self.factors[number], self.steps[number]))
            moves.append(_without(move, exact.row_numbers(move) == move.indices))
        return moves

    @cached_property
    def _places(self) -> list[Array]:
        return useful_places(self.moves)

    @cached_property
    def _corrections(self) -> Corrections | None:
        return corrections_for(self._places)

    @cached_property
    def _links(self) -> list[csr_array]:
        return [exact.with_values(move, np.ones(move.nnz)) for move in self.moves]

    @property
    def only_stays(self) -> bool:
        return stays(m.product(self.steps))

    def product(self) -> Product | None:
        if self.only_stays:
            return super().product()
        places_of_node = np.sum(self._places, axis=0)
        if places_of_node.max(initial=0) > 1:
            return None  # a walk may repeat that node
        return Product(tuple(self.moves))

    def scores(self, nodes: Array) -> csr_array:
        if self.only_stays:
            return super().scores(nodes)
        if self._corrections:
            try:
                return self._corrected(self._corrections, nodes)
            except StepTooLarge:
                if len(nodes) > 1:
                    raise
        rows, entries = [], 0
        for node in nodes:
            rows.append(csr_array(path_sums(self.moves, self._places, node)[None]))
            entries += rows[-1].nnz
            require_room(entries, "of holding the scores")
        return exact.stack(rows)

    def _corrected(self, corrections: Corrections, nodes: Array) -> csr_array:
        """By the signed sum. Where that has lost too many digits, the paths are walked."""
        added, taken = corrections.sums(self.moves, nodes)
        rows, columns, gross = exact.entries(added)
        values = gross - _at(taken, rows, columns)
        is_own = columns == nodes[rows]
        values[is_own] = 0
        doubtful = np.flatnonzero((values < _DOUBTFUL * gross) & ~is_own)
        values[doubtful] = 0
        if len(doubtful):
            doubtful = doubtful[self._may_have_path(corrections, nodes, rows[doubtful], columns[doubtful])]
        for row in np.unique(rows[doubtful]).tolist():
            cells = doubtful[rows[doubtful] == row]
            ends = exact.mask_of(columns[cells], added.shape[1])
            values[cells] = path_sums(self.moves, useful_places(self.moves, ends), nodes[row])[columns[cells]]
        return _without(exact.with_values(added, values), values == 0)

    def _may_have_path(self, corrections: Corrections, nodes: Array, rows: Array, columns: Array) -> Array:
        """Most doubtful scores are 0. The same sums over whole numbers tell which, since they lose nothing."""
        asked, rows = np.unique(rows, return_inverse=True)
        added, taken = (_at(part, rows, columns) for part in corrections.sums(self._links, nodes[asked]))
        return (added != taken) | (added >= EXACT_IN_FLOAT)


def notify_of_empty_steps(pattern: p.Pattern) -> None:
    for step in dict.fromkeys(p.steps(pattern)):
        if _may_be_empty(step) and not stays(counting_plan(step)):
            notify(f"where the step {step} is empty, a node stands twice, so dwpc leaves out that path")


def _may_be_empty(pattern: p.Pattern) -> bool:
    if isinstance(pattern, p.Choice):
        return any(map(_may_be_empty, pattern.parts))
    if isinstance(pattern, p.Chain | p.Skip | p.Total):
        return all(map(_may_be_empty, p.children(pattern)))
    return isinstance(pattern, p.Repeat)


def _at(matrix: csr_array, rows: Array, columns: Array) -> Array:
    if not matrix.nnz or not len(rows):
        return np.zeros(len(rows))
    matrix.sort_indices()
    return matrix[rows, columns]


def _without(matrix: csr_array, dropped: Array) -> csr_array:
    if not dropped.any():
        return matrix
    rest = exact.with_values(matrix, np.where(dropped, 0.0, matrix.data))
    rest.eliminate_zeros()
    return rest
