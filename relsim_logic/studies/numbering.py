"""From the ids in a table of pairs to the numbers of a graph's nodes."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.arrays import Array

ENDS = ("source", "target")


def positions(column: pa.Array | pa.ChunkedArray, ids: pa.Array) -> Array:
    """The position of each text among the ids, or -1."""
    found = pc.index_in(column, ids)
    return arrays.to_numpy(pc.fill_null(found, -1)).astype(np.int64)


def numbered(pairs: pa.Table, ids: pa.Array) -> tuple[Array, Array]:
    """The positions of the sources and of the targets."""
    return positions(pairs["source"], ids), positions(pairs["target"], ids)


def unseen(named: pa.Array, ids: pa.Array) -> list[str]:
    """The texts that are not among the ids."""
    lacking: list[str] = arrays.take(named, np.flatnonzero(positions(named, ids) < 0)).to_pylist()
    return lacking


def go_both_ways(sources: Array, targets: Array) -> bool:
    """Is the reverse of each of these edges among them?"""
    return np.array_equal(np.sort(arrays.pack(sources, targets)), np.sort(arrays.pack(targets, sources)))
