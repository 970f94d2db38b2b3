"""Confirming what proofs assume of `<` and its kin: a compared value is null, or a number in its shortest spelling."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from relsim_logic.base import arrays
from relsim_logic.engine.database import Database
from relsim_logic.logic.conditions import guard_of
from relsim_logic.logic.core import AnyRule, Literal, Predicate, Variable, parts_of, variables
from relsim_logic.operations.loading import WITH_VALUES, Cells, Loader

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
        origin = next(
            (_origin(loader, atom.predicate, atom.terms.index(variable)) for atom in guard if variable in atom.terms),
            "",
        )
        found.append(Compared(rule, variable, loader.body(guard, [variable], {})[0], origin or variable.name))
    return found


def _origin(loader: Loader, predicate: Predicate, position: int) -> str:
    origin = loader.origins(predicate)[position] if predicate.kind in WITH_VALUES else None
    return str(origin) if isinstance(origin, Cells) else ""
