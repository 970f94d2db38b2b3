"""From tested and known triples to the questions of each label and direction, over numbered nodes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa
from scipy.sparse import csr_array

from relsim_logic.base import arrays
from relsim_logic.base.arrays import Array
from relsim_logic.data.store import Edges, Store, grouped
from relsim_logic.studies.numbering import numbered, positions, unseen
from relsim_logic.studies.ranks import Questions

_NO_EDGES = (np.empty(0, np.int64), np.empty(0, np.int64))


class Universe:
    """The nodes that can be ranked: those of the patterns' own layout, and those of the tested and known triples.

    A node of the scored graph keeps its number, and the others follow. The nodes that a mapping has
    invented have numbers too, but are no `members`, so that every layout has the same candidates.
    """

    def __init__(self, scored: Store, named: pa.Array) -> None:
        self.ids = pa.concat_arrays([scored.ids, arrays.texts(sorted(unseen(named, scored.ids)))])
        self.size = len(self.ids)
        self.members = positions(self.ids, named) >= 0

    def pairs(self, table: pa.Table) -> Edges:
        return numbered(table, self.ids)

    def pairs_by_label(self, triples: pa.Table) -> dict[str, Edges]:
        sources, targets = self.pairs(triples)
        return {label: (sources[rows], targets[rows]) for label, rows in grouped(triples["label"]).items()}

    def matrix(self, parts: Sequence[Edges], backward: bool = False) -> csr_array:
        sources, targets = (np.concatenate(ends) for ends in zip(*parts, strict=True))
        keys = arrays.pack(targets, sources) if backward else arrays.pack(sources, targets)
        rows, columns = arrays.unpack(arrays.sorted_distinct(keys))
        return csr_array((np.ones(len(rows), bool), (rows, columns)), shape=(self.size, self.size))


def of_triples(
    universe: Universe, graph: Store, tested: pa.Table, known: pa.Table, directions: Sequence[bool]
) -> Iterator[Questions]:
    """`graph` has the tested labels. Each of the `directions` says whether to ask from the targets."""
    numbers = positions(graph.ids, universe.ids)
    known_pairs = universe.pairs_by_label(known)
    for label, pairs in universe.pairs_by_label(tested).items():
        sources, targets = (numbers[ends] for ends in graph.edges.get(label, _NO_EDGES))
        true = [pairs, (sources, targets), known_pairs.get(label, _NO_EDGES)]
        for backward in directions:
            frequency: Array = np.bincount(sources if backward else targets, minlength=universe.size)
            asked = universe.matrix([pairs], backward)
            yield Questions(label, backward, asked, universe.matrix(true, backward), frequency)


def of_pairs(universe: Universe, tested: pa.Table, known: pa.Table) -> Questions:
    """Pairs have no label whose edges could be counted, so the baseline counts the other queries' answers."""
    pairs = universe.pairs(tested)
    asked = universe.matrix([pairs])
    frequency = np.bincount(asked.indices, minlength=universe.size)
    true = universe.matrix([pairs, universe.pairs(known)])
    return Questions(None, False, asked, true, frequency, frequency_counts_tested=True)
