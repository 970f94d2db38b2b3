"""From a rule that restores a full row, the rules for the same row with nulls.

Where a null leaves no trace in the image, only `not` can find it. A rule writes a whole row, so the inverse needs
one for each pattern of such nulls. A chase would come upon them one at a time, and start again after each.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from relsim_logic.base.errors import OutOfBudget
from relsim_logic.logic.conditions import absence_of
from relsim_logic.logic.core import NULL, Constant, Kind
from relsim_logic.mappings.confusions import without_order
from relsim_logic.mappings.restoration import Restoration
from relsim_logic.prover.databases import Database, Fact, in_order, nodes_of, renamed
from relsim_logic.prover.semantics import Semantics

MOST_VANISHING_COLUMNS = 5


class TooManyNullPatterns(OutOfBudget):
    """The proof would take too long, since it grows with the square of the number of rules."""

    def __init__(self, columns: int) -> None:
        super().__init__(
            f"{columns} columns leave nothing in the image where they are null, so an inverse needs {2**columns:,} "
            f"rules, one for each pattern of nulls, and the limit is {MOST_VANISHING_COLUMNS} such columns",
            "drop the ? of columns that are never null, or keep some of them in a table",
        )


class NullPatterns:
    """`premise` soundly restores `wanted`, whose first fact is in `source`.

    `vanishing` has each value of that fact that may be null, with the one atom that the premise then loses.
    """

    def __init__(self, semantics: Semantics, source: Database, wanted: Restoration, premise: Sequence[Fact]) -> None:
        self.semantics, self.source, self.wanted, self.premise = semantics, source, wanted, premise
        lost: dict[Hashable, Fact] = {}
        predicate, row = wanted.facts[0]
        for at, value in enumerate(row):
            holders = [atom for atom in premise if value in atom[1]]
            may_be_null = semantics.theory.source.allows_null(predicate, at) and not isinstance(value, Constant)
            if may_be_null and len(holders) == 1 and holders[0][0].is_stored:
                image = self._image_without([value])
                if holders[0] not in image and image.isdisjoint(renamed(holders, {value: NULL})):
                    lost[value] = holders[0]
        # Values that share an atom vanish together, and its absence does not say which of them is null.
        uses = Counter(lost.values())
        self.vanishing = {value: atom for value, atom in lost.items() if uses[atom] == 1}

    def variants(self) -> Iterator[tuple[Restoration, list[Fact]]]:
        """What to write, and from which premise, for each pattern with a null. They are guesses, to be proved."""
        for size in range(1, len(self.vanishing) + 1):
            for nulls in combinations(self.vanishing, size):
                wanted = replace(self.wanted, facts=[_with_nulls(fact, nulls) for fact in self.wanted.facts])
                if premise := self._premise_without(nulls, wanted):
                    yield wanted, premise

    def _image_without(self, nulls: Sequence[Hashable]) -> Database:
        fact = self.wanted.facts[0]
        return self.semantics.image(self.source - {fact} | {_with_nulls(fact, nulls)})

    def _premise_without(self, nulls: Sequence[Hashable], wanted: Restoration) -> list[Fact] | None:
        lost = [self.vanishing[value] for value in nulls]
        kept = [atom for atom in self.premise if atom not in lost]
        # The lost atoms may have been all that said which row it is.
        for node in wanted.needs:
            if node not in nodes_of(atom for atom in kept if atom[0].is_stored):
                image = in_order(without_order(self._image_without(nulls)))
                holders = [atom for atom in image if node in atom[1]]
                if not holders:
                    return None
                kept.append(holders[0])
        bound, absences = nodes_of(kept), []
        for predicate, row in lost:
            if predicate.kind is Kind.EDGE_PROPERTY and row[0] not in bound:
                continue  # its edge is lost too, and the absence of that says all
            given = tuple(at for at, node in enumerate(row) if node in bound or isinstance(node, Constant))
            absences.append((absence_of(predicate, given), tuple(row[at] for at in given)))
        return kept + absences


def _with_nulls(fact: Fact, nulls: Sequence[Hashable]) -> Fact:
    return fact[0], tuple(NULL if node in nulls else node for node in fact[1])
