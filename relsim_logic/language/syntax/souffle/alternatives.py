"""A conjunction of disjunctions, multiplied out."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from math import prod
from typing import TypeVar

from relsim_logic.base.errors import LimitError, Place
from relsim_logic.base.limits import MAX_DATALOG_BODIES

_Literal = TypeVar("_Literal")


def multiplied_out(
    parts: Sequence[Sequence[tuple[_Literal, ...]]], place: Place, subject: str = "this rule"
) -> list[tuple[_Literal, ...]]:
    """One body for each way to choose an alternative of every part."""
    if prod(map(len, parts)) > MAX_DATALOG_BODIES:
        raise LimitError(f"{subject} has over {MAX_DATALOG_BODIES} alternatives", "", place)
    return [tuple(literal for body in chosen for literal in body) for chosen in product(*parts)]
