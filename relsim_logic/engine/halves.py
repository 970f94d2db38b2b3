"""The body of a key, cut in two, so that the pairs at a hub are never listed.

In `(y, in, k), (z, in, k) -> y = z`, one half binds `y` and the other `z`, and they meet in `k`. The body's
matches are all pairs of a row of each half that meet, so 20,000 edges into one node give 400 million.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import Place
from relsim_logic.engine.bodies import joined_atoms, may_fault
from relsim_logic.engine.database import Database
from relsim_logic.engine.joins.table import Table
from relsim_logic.logic.core import Comparison, Literal, Term, Variable, readings, variables


class Half(NamedTuple):
    """`literals` are by their positions in the body. `ends` are this half's sides of the equalities."""

    literals: dict[int, Literal]
    ends: tuple[Variable, ...]


class Halves(NamedTuple):
    left: Half
    right: Half
    meeting: tuple[Variable, ...]

    def rows(
        self, database: Database, place: Place | None, instead: Mapping[int, Sequence[Table]]
    ) -> tuple[Table, Table]:
        """For each half, its rows of `meeting` and `ends` that meet one of the other's.

        `instead` may give one atom other rows, as in `Database.match`.
        """
        starts_left = self.right.literals.keys().isdisjoint(instead)
        first, second = (self.left, self.right) if starts_left else (self.right, self.left)
        given = {new: instead[old] for new, old in enumerate(first.literals) if old in instead}
        some = database.match(list(first.literals.values()), (*self.meeting, *first.ends), place, given)
        width = len(self.meeting)
        meetings = Table.of(some.columns[:width], some.size)
        body, output = list(second.literals.values()), (*self.meeting, *second.ends)
        others = database.match_from(self.meeting, meetings, body, output, place)
        met = Table.of(others.columns[:width], others.size)
        some = some.where(met.holds(some.columns[:width], some.size))
        return (some, others) if starts_left else (others, some)

    def spanning_pairs(
        self, database: Database, output: Sequence[Term], place: Place | None, instead: Mapping[int, Sequence[Table]]
    ) -> Table:
        """Enough matches that to make their ends equal makes those of all matches equal.

        At each meeting, every row is paired with one row of the other half. `output` holds ends only.
        """
        left, right = self.rows(database, place, instead)
        if not left.size:
            return Table.from_rows([], len(output))
        width = len(self.meeting)
        of_left, of_right = np.split(row_numbers(_stacked(left, right, width)), [left.size])
        first_left, first_right = (np.unique(numbers, return_index=True)[1] for numbers in (of_left, of_right))
        left_rows = np.concatenate([np.arange(left.size), first_left[of_right]])
        right_rows = np.concatenate([first_right[of_left], np.arange(right.size)])
        values: dict[Term, Array] = {}
        for half, table, rows in ((self.left, left, left_rows), (self.right, right, right_rows)):
            values.update(zip(half.ends, (column[rows] for column in table.columns[width:]), strict=True))
        differs = np.any([values[y] != values[z] for y, z in zip(self.left.ends, self.right.ends, strict=True)], axis=0)
        return Table.of([values[term][differs] for term in output])


def _stacked(one: Table, other: Table, width: int) -> list[Array]:
    return [np.concatenate([one.columns[at], other.columns[at]]) for at in range(width)]


def row_numbers(columns: Sequence[Array]) -> Array:
    """For each row, its place among the distinct rows in their order."""
    numbers = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        numbers = np.unique(numbers << 32 | column, return_inverse=True)[1]
    return numbers.astype(np.int32)


def halves_of(body: Sequence[Literal], equalities: Sequence[Comparison]) -> Halves | None:
    """The body as two halves that each bind one side of every equality, if it can be cut so."""
    sides = [term for one in equalities for term in one.terms if isinstance(term, Variable)]
    if not equalities or len(set(sides)) < 2 * len(equalities):
        return None
    if may_fault(body):
        return None  # a value that is no number is a fault only where the whole body holds
    atoms = joined_atoms(body)
    from_left, from_right = (_distances(end, list(atoms.values())) for end in sides[:2])

    def is_left(terms: Iterable[Term]) -> bool:
        lead = sum(from_right.get(term, 0) - from_left.get(term, 0) for term in terms)
        return lead >= 0

    left: dict[int, Literal] = {at: atom for at, atom in atoms.items() if is_left(atom.terms)}
    right: dict[int, Literal] = {at: atom for at, atom in atoms.items() if at not in left}
    in_left, in_right = set(variables(left.values())), set(variables(right.values()))
    for at, test in enumerate(body):
        if at not in atoms:
            needed = (in_left | in_right).intersection(test.terms)
            if needed <= in_left:
                left[at] = test
            elif needed <= in_right:
                right[at] = test
            else:
                return None
    left_ends = [one for one in sides if one in in_left - in_right]
    right_ends = [one for one in sides if one in in_right - in_left]
    meeting = tuple(one for one in variables(body) if one in in_left & in_right)

    def is_across(equality: Comparison) -> bool:
        one, other = equality.terms
        return (one in left_ends and other in right_ends) or (one in right_ends and other in left_ends)

    if not meeting or not all(map(is_across, equalities)):
        return None
    if not (_is_connected(list(left.values())) and _is_connected(list(right.values()))):
        return None  # such a half would itself be a list of pairs
    return Halves(Half(left, tuple(left_ends)), Half(right, tuple(right_ends)), meeting)


def _distances(start: Variable, literals: Sequence[Literal]) -> dict[Term, int]:
    """Through how few literals each variable is reached."""
    distances: dict[Term, int] = {start: 0}
    for distance in range(1, len(literals) + 1):
        touching = [one for one in literals if not distances.keys().isdisjoint(one.terms)]
        for variable in variables(touching):
            distances.setdefault(variable, distance)
    return distances


def _is_connected(literals: Sequence[Literal]) -> bool:
    atoms = list(readings(literals).values())
    every = variables(atoms)
    return len(_distances(every[0], atoms)) == len(every)
