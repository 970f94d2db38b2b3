"""Merging values that an equality makes the same."""

from __future__ import annotations

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import ViolationError
from relsim_logic.engine.values import Values
from relsim_logic.language.printing import quoted
from relsim_logic.logic.core import AnyRule


class ClashError(ViolationError):
    """An equality between two values that may not merge."""


def called(rule: AnyRule) -> str:
    """What an error that shows the rule's place calls it."""
    return f"the rule {rule.origin.name}" if rule.origin and rule.origin.name else "this rule"


def representatives(values: Values, left: Array, right: Array, rule: AnyRule, pinned: list[int] | None) -> Array:
    """For every value, the one that stands for it: a constant if there is one, else the oldest.

    Two constants clash. Where `pinned` is given, only two of those do, and the others may merge.
    """
    touched, positions = np.unique(np.concatenate([left, right]), return_inverse=True)
    invented = values.is_invented(touched)
    fixed = ~invented if pinned is None else np.isin(touched, pinned)
    preferred = np.lexsort((invented, ~fixed))
    rank = np.argsort(preferred)
    # Values go by their rank here, so that the least of a class is the one preferred.
    left_ranks, right_ranks = np.split(rank[positions], 2)
    least = _union_find(len(touched), left_ranks, right_ranks)
    roots = touched[preferred][least[rank]]
    clashing = fixed & (roots != touched)
    if clashing.any():
        one, other = (quoted(values.text(int(side[clashing.argmax()]))) for side in (roots, touched))
        raise ClashError(f"{called(rule)} makes the constants {one} and {other} equal", place=rule.place)
    mapping = np.arange(values.size, dtype=np.int32)
    mapping[touched] = roots
    return mapping


def _union_find(size: int, left: Array, right: Array) -> Array:
    """The least member of each one's class. All unions of a round happen at once."""
    parent = np.arange(size)
    while (apart := parent[left] != parent[right]).any():
        left, right = parent[left[apart]], parent[right[apart]]
        np.minimum.at(parent, np.maximum(left, right), np.minimum(left, right))
        while (parent[parent] != parent).any():
            parent = parent[parent]
    return parent
