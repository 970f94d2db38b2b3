"""The constraints that would turn a `no` into a `yes`.

One that rules the evidence out is added, and the mapping is tried again, until it is proved.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace

from relsim_logic.base.limits import Budget
from relsim_logic.checker.proof import Proof
from relsim_logic.language.rules import Mapping, Requirement, is_plain
from relsim_logic.logic.core import Predicate
from relsim_logic.mappings.advice.candidates import Candidates
from relsim_logic.mappings.advice.ordinary import empties_a_relation, stays_ordinary
from relsim_logic.mappings.attempts import Attempt, attempt_inverse
from relsim_logic.mappings.confusions import Confusion
from relsim_logic.mappings.decisions import Broken

# How often the user's data breaks a constraint.
Violations = Callable[[Requirement], int]

_TRIES_PER_RELATION = 6
_SHARE_OF_A_TRY = 0.15


def tried(mapping: Mapping, given: Mapping | None, budget: Budget, plain: bool) -> Attempt:
    """An attempt whose evidence is not of the kind that an inverse with conditions would answer."""
    if not (plain or given or is_plain(mapping)):
        attempt = attempt_inverse(mapping, None, budget.renewed(), with_conditions=True)
        if isinstance(attempt.outcome, Proof | Broken | Confusion):
            return attempt
    return attempt_inverse(mapping, given, budget.renewed())


def missing_constraints(
    attempt: Attempt, budget: Budget, plain: bool, violations: Violations | None, may_empty: bool
) -> list[Requirement]:
    """Constraints under which the verdict is a replayed `yes`. Empty if none are found within the budget.

    With `may_empty`, the last resort is to allow a relation no facts, or a column no values.
    """
    quick = budget.renewed(_SHARE_OF_A_TRY)
    if not is_plain(attempt.mapping):
        attempt = tried(attempt.mapping, attempt.given, quick, plain)
    searches = [_Search(attempt, quick, plain, None, may_empty)]
    if violations:
        # What the data happens to obey may lead nowhere, and then the advice without data stands.
        searches.insert(0, _Search(attempt, quick, plain, violations, may_empty=False))
    for search in searches:
        if added := search.enough(attempt):
            return search.without_spare(added)
    return []


class _Search:
    def __init__(
        self, attempt: Attempt, budget: Budget, plain: bool, violations: Violations | None, may_empty: bool
    ) -> None:
        self.mapping, self.given = attempt.mapping, attempt.given
        self.budget, self.plain, self.violations, self.may_empty = budget, plain, violations, may_empty
        self.tries: Counter[Predicate] = Counter()

    def attempt_with(self, added: list[Requirement]) -> Attempt:
        stricter = replace(self.mapping, source=self.mapping.source.requiring(added))
        # A constraint may name a type that the source did not, and the inverse must lead back to that too.
        given = self.given and replace(self.given, target=stricter.source)
        return tried(stricter, given, self.budget, self.plain)

    def enough(self, attempt: Attempt) -> list[Requirement]:
        added: list[Requirement] = []
        while isinstance(attempt.outcome, Broken | Confusion):
            for candidate in self._best_first(attempt, attempt.outcome):
                if self.budget.seconds_left < 0:
                    return []
                if candidate in added:
                    continue
                following = self.attempt_with([*added, candidate])
                # A candidate that is hard to decide, or whose inverse cannot be written, gives way to the next.
                if isinstance(following.outcome, Proof | Broken | Confusion):
                    attempt, added = following, [*added, candidate]
                    break
            else:
                return []
        return added

    def without_spare(self, added: list[Requirement]) -> list[Requirement]:
        """The last one is needed, since all the others were not enough. Those that the data breaks go first."""
        for one in sorted(added[:-1], key=self._violations, reverse=True):
            rest = [other for other in added if other != one]
            if self.budget.seconds_left > 0 and isinstance(self.attempt_with(rest).outcome, Proof):
                added = rest
        return added

    def _violations(self, requirement: Requirement) -> int:
        return self.violations(requirement) if self.violations else 0

    def _best_first(self, attempt: Attempt, evidence: Broken | Confusion) -> Iterator[Requirement]:
        """Ordinary constraints that the data obeys; those that it breaks; and then any other."""
        candidates = Candidates(attempt, evidence, list(self.tries), self.budget.renewed())
        constraints = candidates.constraints()
        if isinstance(evidence, Confusion):
            lost, _ = evidence.fact
            self.tries[lost] += 1
            if self.tries[lost] > _TRIES_PER_RELATION:
                constraints = iter(())  # only the last resorts are left for this relation
        broken, odd = [], []
        for place, candidate in constraints:
            if self.budget.seconds_left < 0:
                return
            if not stays_ordinary(attempt.mapping.source, candidate, self.budget.renewed()):
                odd.append(candidate)
            elif not self._violations(candidate):
                yield candidate
            else:
                broken.append((place, candidate))
        broken.sort(key=lambda pair: (pair[0], self._violations(pair[1])))
        yield from (candidate for _, candidate in broken)
        yield from (one for one in odd if not empties_a_relation(attempt.mapping.source, one, self.budget.renewed()))
        if self.may_empty:
            yield from candidates.last_resorts()
