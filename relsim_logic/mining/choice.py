"""Which of the rules that a graph bears out are shown. A small dense graph obeys thousands by chance."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Schema
from relsim_logic.mappings.implication import without_implied
from relsim_logic.mining.findings import Finding

_RULES_SHOWN = 100
_RULES_FOR_A_NAME = 2  # for each label and type, where that makes more
_LOOKED_AT_FOR_A_RULE = 3  # candidates for each rule that may be shown
_RULES_FOR_A_MISS = 2  # so near misses get half as many places
_SHARE_OF_A_LOOK = 0.25  # of the time, for `is_crowded`


class Choice:
    """`left_out` says what was not looked at or is not shown, each with the flag that changes it."""

    def __init__(self, schema: Schema, most: int | None, budget: Budget) -> None:
        self._schema, self._budget = schema, budget
        self.most = most or max(_RULES_SHOWN, _RULES_FOR_A_NAME * (len(schema.labels) + len(schema.types)))
        self.left_out: list[str] = []

    def is_crowded(self, found: Iterable[Finding]) -> bool:
        """Are there too many exact rules among the plainest alone, even without those that follow from others?"""
        plainest = sorted(_exact(found), key=_intricacy)[: _LOOKED_AT_FOR_A_RULE * self.most]
        if len(plainest) <= self.most:
            return False
        budget = self._budget.shortened(_SHARE_OF_A_LOOK)
        schema, unexamined = without_implied(self._schema, [one.rule for one in plainest], budget, self.most)
        return len(schema.rules) - unexamined > self.most

    def exact(self, found: Iterable[Finding], is_crowded: bool) -> list[Finding]:
        """The plainest first, unless some have to go. Then the best are kept, and the best supported come first."""
        candidates = every = _exact(found)
        if is_crowded:
            candidates = sorted(every, key=_rank)[: _LOOKED_AT_FOR_A_RULE * self.most]
        kept, unexamined = self._independent(sorted(candidates, key=_intricacy))
        if unexamined:
            self.left_out.append(f"whether {unexamined:,} rules follow from the others (--timeout)")
        not_looked_at, too_many = len(every) - len(candidates), max(len(kept) - self.most, 0)
        if weaker := not_looked_at + too_many:
            self.left_out.append(f"what {weaker:,} weaker exact rules would add (--max-rules)")
            return _best(kept, self.most)
        return kept

    def near_misses(self, found: Iterable[Finding]) -> list[Finding]:
        misses = [one for one in found if not one.is_exact]
        most = self.most // _RULES_FOR_A_MISS
        if len(misses) <= most:
            return misses
        self.left_out.append(f"what {len(misses) - most:,} weaker near misses would add (--max-rules)")
        return _best(misses, most)

    def _independent(self, findings: Sequence[Finding]) -> tuple[list[Finding], int]:
        by_rule = {one.rule: one for one in findings}
        schema, unexamined = without_implied(self._schema, list(by_rule), self._budget)
        return [by_rule[rule] for rule in schema.rules], unexamined


def _exact(found: Iterable[Finding]) -> list[Finding]:
    return [one for one in found if one.is_exact]


def _best(findings: Iterable[Finding], most: int) -> list[Finding]:
    best = sorted(findings, key=_rank)[:most]
    return sorted(best, key=lambda one: -one.support)


def _rank(finding: Finding) -> float:
    """A rule counts for more with its support, and for less if it is long or its conclusion holds nearly anywhere."""
    steps, _ = _intricacy(finding)
    return -finding.support * finding.coverage / max(steps, 1)


def _intricacy(finding: Finding) -> tuple[int, bool]:
    """Of two rules that say the same, the plainer one is kept."""
    rule = finding.rule
    steps = sum(len(p.steps(pattern)) for literal in rule.literals() if (pattern := p.as_pattern(literal)))
    return steps, any(head.exists for head in rule.heads)
