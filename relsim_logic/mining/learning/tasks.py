"""What is to be learnt: the training pairs of a label in one direction, or some example pairs."""

from __future__ import annotations

import zlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.mining.learning.network import NO_STEP, Network

NO_PAIRS = np.empty((0, 2), np.int64)


@dataclass(frozen=True)
class Task:
    """Pairs are rows of a query and an answer. Those in `valid` only choose the penalty, and are no edges."""

    network: Network
    label: str | None
    backward: bool
    pairs: Array
    valid: Array

    @classmethod
    def of_label(cls, network: Network, label: str, backward: bool, valid: Array) -> Task:
        """`valid` has sources and targets, in whichever direction the label is asked."""
        pairs = np.column_stack(network.edges[network.step_of(label, backward)])
        return cls(network, label, backward, pairs, valid[:, ::-1] if backward else valid)

    @property
    def hidden(self) -> int:
        """The step whose edges the pairs are. While a pair is the question, its edge is out of the graph."""
        return NO_STEP if self.label is None else self.network.step_of(self.label, self.backward)

    @property
    def is_symmetric(self) -> bool:
        return self.label is not None and self.network.links.reverse[self.hidden] == self.hidden

    @cached_property
    def loops(self) -> bool:
        return bool((self.pairs[:, 0] == self.pairs[:, 1]).any())

    def frequencies(self) -> Array:
        """For each node, the queries that have it as an answer in the graph. Examples are not in the graph."""
        answers = NO_PAIRS[:, 1] if self.label is None else self.pairs[:, 1]
        return np.bincount(answers, minlength=self.network.size).astype(float)

    def ends_hidden(self, pairs: Array) -> Array:
        """How many ends of edges each node of a training pair loses while the pair is hidden."""
        if self.label is None:
            return np.zeros(len(pairs))
        return np.where(self.is_symmetric | (pairs[:, 0] == pairs[:, 1]), 2.0, 1.0)

    def random(self, seed: int) -> np.random.Generator:
        """Each task draws from a stream of its own, so that neither threads nor other tasks change its model."""
        return np.random.default_rng([seed, self.backward, zlib.crc32((self.label or "").encode())])

    def shuffled(self, random: np.random.Generator) -> Array:
        """The training pairs, but for those whose answer has no other edge, and so would be no candidate."""
        is_candidate = self.network.degrees[self.pairs[:, 1]] > self.ends_hidden(self.pairs)
        return random.permutation(self.pairs[is_candidate])
