"""The constraints that would turn a `no` into a `yes`.

`rules/programs/advice.dl` proposes kinds of constraint for the evidence at hand, and this file writes them
out. One that rules the evidence out is added, and the mapping is tried again, until it is proved.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from relsim_logic.analysis.advice import Proposal, proposals
from relsim_logic.base.errors import Inexpressible, OutOfBudget
from relsim_logic.base.limits import Budget
from relsim_logic.checker.proof import Proof
from relsim_logic.language import rules as written
from relsim_logic.logic.core import Atom, Head, Kind, PlainRule, Predicate, Rule, closed, numbered
from relsim_logic.logic.theory import explanation
from relsim_logic.mappings.anonymity import has_anonymous_ids
from relsim_logic.mappings.attempts import Attempt, attempt_inverse
from relsim_logic.mappings.composition import as_constraint, converse
from relsim_logic.mappings.confusions import Confusion, missing_end
from relsim_logic.mappings.decisions import Broken
from relsim_logic.mappings.phrasing import rephrased
from relsim_logic.mappings.restoration import Restoration
from relsim_logic.mappings.unfolding import Case, Unfolder
from relsim_logic.prover.databases import in_order
from relsim_logic.prover.matching import core
from relsim_logic.prover.semantics import Semantics

_TRIES_PER_RELATION = 4
_SHARE_OF_A_TRY = 0.15
_LARGEST_UNFOLDED = 6
_MOST_MINIMISED = 8


def missing_constraints(attempt: Attempt, budget: Budget) -> list[written.Rule]:
    """Constraints under which the verdict is a replayed `yes`. Empty if none are found within the budget."""
    mapping, quick = attempt.mapping, budget.renewed(_SHARE_OF_A_TRY)

    def attempt_with(rules: list[written.Rule]) -> Attempt:
        source = replace(mapping.source, rules=(*mapping.source.rules, *rules))
        return attempt_inverse(replace(mapping, source=source), attempt.given, quick)

    added: list[written.Rule] = []
    tries: Counter[Predicate] = Counter()
    while isinstance(attempt.outcome, Broken | Confusion):
        for proposal in _Adviser(attempt, attempt.outcome, quick.renewed()).constraints(tries):
            if proposal in added:
                continue
            following = attempt_with([*added, proposal])
            # A proposal that is hard to decide, or whose inverse cannot be written, gives way to the next.
            if isinstance(following.outcome, Proof | Broken | Confusion):
                attempt, added = following, [*added, proposal]
                break
        else:
            return []
    if len(added) <= _MOST_MINIMISED:
        for rule in added[:-1]:
            rest = [other for other in added if other != rule]
            if isinstance(attempt_with(rest).outcome, Proof):
                added = rest
    return added


class _Adviser:
    def __init__(self, attempt: Attempt, evidence: Broken | Confusion, budget: Budget) -> None:
        self.theory, self.inverse, self.evidence = attempt.theory, attempt.inverse, evidence
        self.budget, self.semantics = budget, Semantics(attempt.theory, budget)

    def constraints(self, tries: Counter[Predicate]) -> Iterator[written.Rule]:
        """Constraints that rule out the evidence, the most natural first."""
        evidence = self.evidence
        if isinstance(evidence, Confusion):
            troubled, databases = evidence.fact[0], [evidence.first, evidence.second]
            findings = {"confused": [troubled], "advised": list(tries), "unseen": self._unseen(evidence)}
            tries[troubled] += 1
            is_stubborn = tries[troubled] > _TRIES_PER_RELATION
        else:
            lost, databases, is_stubborn = evidence.claim.restores, [evidence.database], False
            findings = (
                {"lost": [lost]}
                if lost
                else {"gained": [one for one, _ in evidence.database if one in self.theory.source.facts]}
            )
        for proposal in proposals(self.theory, findings):
            if proposal.kind == "empty":
                yield from map(rephrased, self._written_out(proposal))
            elif not is_stubborn:
                with suppress(OutOfBudget, Inexpressible):  # then this kind of advice is not to be had
                    for rule in self._written_out(proposal):
                        if _can_be_written(rule) and any(self.semantics.violates(one, [rule]) for one in databases):
                            yield rephrased(rule)

    def _unseen(self, found: Confusion) -> list[Predicate]:
        image = self.semantics.within(Budget.unlimited()).image
        return [found.fact[0]] if image(found.first) == image(found.first - {found.fact}) else []

    def _written_out(self, proposal: Proposal) -> Iterator[PlainRule]:
        match proposal:
            case "same_as_body", Predicate() as predicate, rules:
                for rule in rules:
                    fact = Atom(predicate, tuple(rule.frontier()))
                    yield from (closed(rule.body, [[fact]]), closed([fact], [rule.body]))
            case "rest_of_body", Predicate() as predicate, rules:
                yield from (one for rule in rules for one in _rest_of_body(predicate, rule))
            case "only_if_derived", Predicate() as predicate, rules:
                yield converse(predicate, [Case(rule.body, rule.head.atoms) for rule in rules])
            case "nothing_gained", _, _:
                yield from self._nothing_gained()
            case "nothing_lost", Predicate() as predicate, _ if self.inverse:
                rules = self.theory.inverse_rules(self.inverse)
                writers = [rule for rule in rules if any(atom.predicate is predicate for atom in rule.head.atoms)]
                yield converse(predicate, [case for cases in self._unfolded(writers) for case in cases])
            case "empty", Predicate() as predicate, _:
                yield Rule((Atom(predicate, numbered("c", predicate.arity)),), ())

    def _unfolded(self, rules: list[PlainRule]) -> list[list[Case]]:
        return Unfolder(self.theory, self.budget).cases(rules)

    def _nothing_gained(self) -> Iterator[PlainRule]:
        """The rule that the round trip applies, said of the source."""
        if isinstance(self.evidence, Broken):
            goal = self.evidence.claim.goal
        else:
            image, fact = in_order(self.semantics.image(self.evidence.first)), self.evidence.fact
            if missing_end(image, fact) is not None or has_anonymous_ids(self.theory) or self.theory.has_order:
                return
            premise = core(image, fact[1], self.budget)
            if len(premise) > _LARGEST_UNFOLDED:
                return
            goal = self.theory.inverse_groups([Restoration([fact]).rule(premise)])[0][0]
        (cases,) = self._unfolded([goal if goal.heads else Rule(goal.body, (Head(()),))])
        for case in cases:
            yield as_constraint(case) if goal.heads else Rule(case.body, ())


def _can_be_written(constraint: PlainRule) -> bool:
    """A constraint concludes only facts, and cannot ask what is invented."""
    unfit = (Kind.LESS, Kind.AT_MOST, Kind.NUMBER)
    if any(atom.predicate.is_condition or atom.predicate.kind in unfit for atom in constraint.conclusions()):
        return False
    return not any(atom.predicate.kind in (Kind.INVENTED, Kind.ORIGINAL) for atom in constraint.body)


def _rest_of_body(predicate: Predicate, rule: PlainRule) -> Iterator[PlainRule]:
    for atom in rule.body:
        if atom.predicate is predicate:
            constraint = explanation(predicate, [([other for other in rule.body if other != atom], atom.terms)])
            if constraint.head.literals:
                yield constraint
