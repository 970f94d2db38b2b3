"""The mean PathSim score of many patterns `p/^p`, with the work for common beginnings done once.

Counts are floats here: exact below 2^53, and good to the digits that a mean keeps above it.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.blocks import StepTooLarge, in_blocks, require_room
from relsim_logic.similarity.measures.pathsim import PathSim
from relsim_logic.similarity.measures.scorer import Mixture, floats
from relsim_logic.similarity.measures.spreading import Spread


class MirroredMean(Mixture):
    def __init__(self, members: Sequence[PathSim], weights: Sequence[float], sampling_error: float) -> None:
        super().__init__(members, weights, sampling_error)
        self.evaluator = members[0].evaluator
        self.halves = [_first_half(member.plan) for member in members]
        first_letters = {half[0] for half in self.halves}
        self.starts = np.flatnonzero(np.any([self.evaluator.starts(letter) for letter in first_letters], axis=0))
        self._returns = np.zeros((len(self.starts), len(members)))
        self._known = np.zeros(len(self.starts), bool)

    def queries(self) -> Array:
        return exact.mask_of(self.starts, self.evaluator.size)

    def scores(self, nodes: Array) -> csr_array:
        if not self._letters_fit:
            return super().scores(nodes)
        found, held = [], 0
        for half, counts in zip(self.halves, self._middles(nodes), strict=True):
            for letter in reversed(half):
                counts = counts.through(floats(self.evaluator, m.transposed(letter)), letter)
            reached, queries, values = exact.entries(csr_array(counts.block))
            found.append((queries, counts.nodes[reached], values))
            held += len(values)
            require_room(held, "of adding up the patterns' scores")
        all_answers = [answers for _, answers, _ in found]
        self._learn_returns(np.concatenate([nodes[np.isin(nodes, self.starts)], *all_answers]))
        total = csr_array((len(nodes), self.evaluator.size))
        for member, (rows, answers, values) in enumerate(found):
            own, theirs = (self._returns[self.starts.searchsorted(ends), member] for ends in (nodes[rows], answers))
            scores = 2 * values / (own + theirs) * self.weights[member]
            total = total + exact.from_entries(rows, answers, scores, total.shape)
        return total

    @cached_property
    def _letters_fit(self) -> bool:
        """Is each letter's whole matrix small enough to hold?"""
        try:
            for letter in set().union(*self.halves):
                floats(self.evaluator, letter)
        except StepTooLarge:
            return False
        return True

    def _learn_returns(self, nodes: Array) -> None:
        """Work out each member's `M(v,v)` for these nodes, unless it is known."""

        def learn(places: Array) -> None:
            for member, middle in enumerate(self._middles(self.starts[places])):
                self._returns[places, member] = middle.squares()
            self._known[places] = True

        asked = exact.mask_of(self.starts.searchsorted(nodes), len(self.starts))
        places = np.flatnonzero(asked & ~self._known)
        for _ in in_blocks(places, learn):
            pass

    def _middles(self, nodes: Array) -> Iterator[Spread]:
        """For each member in turn, the counts of its first half."""
        trail = [Spread.starting_at(nodes)]
        previous: tuple[m.Plan, ...] = ()
        for half in self.halves:
            common = _common_length(half, previous)
            del trail[1 + common :]
            for letter in half[common:]:
                trail.append(trail[-1].through(floats(self.evaluator, letter), letter))
            previous = half
            yield trail[-1]


def _first_half(plan: m.Plan) -> tuple[m.Plan, ...]:
    factors = m.factors(plan)
    return factors[: len(factors) // 2]


def _common_length(one: Sequence[m.Plan], other: Sequence[m.Plan]) -> int:
    """The number of letters that both begin with."""
    shorter = min(len(one), len(other))
    for at in range(shorter):
        if one[at] != other[at]:
            return at
    return shorter
