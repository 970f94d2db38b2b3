"""Confirming what proofs assume of `<` and its kin: a compared value is null, or a number in its shortest spelling."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relsim_logic.base import arrays
from relsim_logic.engine.database import Database
from relsim_logic.logic.conditions import guard_of
from relsim_logic.logic.core import AnyRule, Atom, Literal, Variable, parts_of, variables
from relsim_logic.operations.loading import Loader

_SHORTEST = r"^(0|-?([1-9][0-9]*|([1-9][0-9]*|0)\.[0-9]*[1-9]))$"


class Compared(NamedTuple):
    """A variable that a rule compares, the atoms that give it values, and where those stand in the data."""

    rule: AnyRule
    variable: Variable
    guard: tuple[Literal, ...]
    origin: str

    def strays(self, database: Database) -> list[str]:
        """The values that are no such numbers."""
        (codes,) = database.match(self.guard, [self.variable], self.rule.place).columns
        texts = arrays.take(database.values.texts(), np.sort(codes[~database.values.is_null(codes)]))
        return list(texts.filter(arrays.to_arrow(~arrays.matching(texts, _SHORTEST))).to_pylist())


def compared_in(rule: AnyRule, loader: Loader) -> list[Compared]:
    found, guard = [], guard_of(rule)
    for variable in variables(one for one in parts_of(rule.body).comparisons if one.is_numeric):
        body, _ = loader.body(guard, [variable], {})
        found.append(Compared(rule, variable, body, _origin(variable, guard, loader)))
    return found


def _origin(variable: Variable, guard: Sequence[Atom], loader: Loader) -> str:
    """The column or the property in which the variable first stands, or else its name."""
    first = next((atom for atom in guard if variable in atom.terms), None)
    cells = None if first is None else loader.cells_at(first, first.terms.index(variable))
    return variable.name if cells is None else str(cells)
