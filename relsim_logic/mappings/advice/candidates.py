"""The constraints that rule out the evidence for a `no`, of the kinds that `rules/programs/advice.dl` proposes."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import replace

from relsim_logic.analysis.advice import Proposal, proposals
from relsim_logic.base.errors import Inexpressible, InputError, OutOfBudget
from relsim_logic.base.limits import Budget
from relsim_logic.language.declarations import Anonymous
from relsim_logic.language.rules import Requirement, is_plain
from relsim_logic.language.syntax import admission
from relsim_logic.logic.claims import Purpose
from relsim_logic.logic.core import (
    Atom,
    FreshVariables,
    Head,
    Kind,
    PlainRule,
    Predicate,
    Rule,
    X,
    Y,
    closed,
    numbered,
    substituted,
    variables,
)
from relsim_logic.logic.theory import Theory, explanation
from relsim_logic.mappings.advice.declarations import as_foreign_keys, declarations
from relsim_logic.mappings.advice.edits import is_admitted
from relsim_logic.mappings.advice.usage import is_unread
from relsim_logic.mappings.anonymity import has_anonymous_ids
from relsim_logic.mappings.attempts import Attempt
from relsim_logic.mappings.confusions import Confusion, leaves_no_trace, missing_end
from relsim_logic.mappings.decisions import Broken
from relsim_logic.mappings.phrasing import rephrased
from relsim_logic.mappings.restoration import Restoration
from relsim_logic.mappings.round_trips import as_constraint, converse, only_if_derived
from relsim_logic.mappings.settling import is_test
from relsim_logic.mappings.unfolding import Case, Unfolder
from relsim_logic.prover.databases import in_order
from relsim_logic.prover.matching import core
from relsim_logic.prover.semantics import Semantics

_LARGEST_UNFOLDED = 6
_LAST_RESORTS = ("empty_column", "empty")


class Candidates:
    """`advised` are the relations on which advice has been taken already."""

    def __init__(
        self, attempt: Attempt, evidence: Broken | Confusion, advised: Collection[Predicate], budget: Budget
    ) -> None:
        self.mapping, self.theory, self.inverse = attempt.mapping, attempt.theory, attempt.inverse
        self.evidence, self.budget, self.semantics = evidence, budget, Semantics(attempt.theory, budget)
        self.databases = [evidence.first, evidence.second] if isinstance(evidence, Confusion) else [evidence.database]
        self.proposals = proposals(self.theory, self._findings(advised))

    def _findings(self, advised: Collection[Predicate]) -> dict[str, list[Predicate]]:
        evidence, known = self.evidence, self.theory.source.facts
        present = [one for database in self.databases for one, _ in database if one in known]
        if isinstance(evidence, Confusion):
            advised = [one for one in advised if one in known]
            confused = [evidence.fact[0]]
            unseen = confused if leaves_no_trace(self.semantics, evidence) else []
            found = {"confused": confused, "advised": advised, "unseen": unseen}
        elif evidence.claim.restores:
            found = {"lost": [evidence.claim.restores]}
        elif evidence.claim.purpose is Purpose.CAN_BE_STORED:
            found = {"unstorable": present}
        else:
            found = {"gained": present}
        return found | {"present": present}

    def constraints(self) -> Iterator[tuple[int, Requirement]]:
        """Those that leave every relation its use, the most natural first, each with its proposal's place."""
        for place, proposal in enumerate(self.proposals):
            if proposal.kind not in _LAST_RESORTS:
                with suppress(OutOfBudget, Inexpressible):  # then this kind of advice is not to be had
                    yield from ((place, one) for one in self._requirements(proposal) if self._rules_out_evidence(one))

    def last_resorts(self) -> Iterator[Requirement]:
        """None is offered for a relation that no rule reads: that is a slip of the mapping."""
        for proposal in self.proposals:
            if proposal.kind in _LAST_RESORTS and proposal.predicate and not is_unread(self.theory, proposal.predicate):
                yield from self._requirements(proposal)

    def _requirements(self, proposal: Proposal) -> Iterator[Requirement]:
        yield from declarations(self.mapping, self.theory, proposal)
        for rule in filter(_can_be_written, self._written_out(proposal)):
            yield from as_foreign_keys(rule)
            yield rephrased(rule)

    def _rules_out_evidence(self, requirement: Requirement) -> bool:
        schema = self.mapping.source
        if isinstance(requirement, Anonymous):
            # It makes no database illegal. The advice for a plain graph consists of rules.
            return not is_plain(self.mapping) and self._may_rename(requirement)
        rule = schema.rule_of(requirement)
        try:
            admission.require_constraint(rule, schema)
        except InputError:
            return False
        lowered = self.theory.lower_constraint(rule)
        return lowered is not None and any(self.semantics.violates(one, [lowered]) for one in self.databases)

    def _may_rename(self, anonymous: Anonymous) -> bool:
        """Does the mapping still keep the anonymous column apart from all others?"""
        return is_admitted(replace(self.mapping, source=self.mapping.source.requiring([anonymous])))

    def _written_out(self, proposal: Proposal) -> Iterator[PlainRule]:
        match proposal:
            case "same_as_body", Predicate() as predicate, rules:
                for rule in rules:
                    fact = Atom(predicate, tuple(rule.frontier()))
                    yield from (closed(rule.body, [[fact]]), closed([fact], [rule.body]))
            case "rest_of_body", Predicate() as predicate, rules:
                yield from (one for rule in rules for one in _rest_of_body(predicate, rule))
            case "alike", Predicate() as predicate, rules:
                yield from (one for rule in rules for one in _alike(predicate, rule))
            case "only_if_derived", Predicate() as predicate, rules:
                yield only_if_derived(predicate, rules)
            case "nothing_gained", _, _:
                yield from self._nothing_gained()
            case "nothing_lost", Predicate() as predicate, _ if self.inverse:
                rules = self.theory.inverse_rules(self.inverse)
                writers = [rule for rule in rules if any(atom.predicate is predicate for atom in rule.head.atoms)]
                yield converse(predicate, [case for cases in self._unfolded(writers) for case in cases])
            case "empty", Predicate() as predicate, _:
                yield from _empty(self.theory, predicate)

    def _unfolded(self, rules: list[PlainRule]) -> list[list[Case]]:
        return Unfolder(self.theory, self.budget).cases(rules)

    def _nothing_gained(self) -> Iterator[PlainRule]:
        """The rule that the round trip applies, said of the source."""
        if isinstance(self.evidence, Broken):
            goal = self.evidence.claim.goal
            if len(goal.heads) > 1:
                return  # a claim with alternatives is no rule of the round trip
        else:
            image, fact = in_order(self.semantics.image(self.evidence.first)), self.evidence.fact
            if missing_end(image, fact) is not None or has_anonymous_ids(self.theory) or self.theory.has_order:
                return
            premise = core(image, fact[1], self.budget)
            if len(premise) > _LARGEST_UNFOLDED:
                return
            (group,) = self.theory.inverse_groups([Restoration([fact]).rule(premise)])
            goal = group[0]
        (cases,) = self._unfolded([goal if goal.heads else Rule(goal.body, (Head(()),))])
        for case in cases:
            yield as_constraint(case) if goal.heads else Rule(case.body, ())


def _can_be_written(constraint: PlainRule) -> bool:
    """A constraint concludes only facts, and cannot ask what is invented."""
    if any(is_test(atom.predicate) for atom in constraint.conclusions()):
        return False
    return not any(atom.predicate.kind in (Kind.INVENTED, Kind.ORIGINAL) for atom in constraint.body)


def _rest_of_body(predicate: Predicate, rule: PlainRule) -> Iterator[PlainRule]:
    for atom in rule.body:
        if atom.predicate is predicate:
            constraint = explanation(predicate, [([other for other in rule.body if other != atom], atom.terms)])
            if constraint.head.literals:
                yield constraint


def _alike(predicate: Predicate, rule: PlainRule) -> Iterator[PlainRule]:
    """Where the body holds, the fact holds for every other way through the rest of the body."""
    hidden = [one for one in variables(rule.body) if one not in rule.frontier()]
    renaming = FreshVariables("alike").renaming(hidden)
    for atom in rule.body:
        rest = [other for other in rule.body if other != atom]
        own_hidden = set(hidden).intersection(atom.terms)
        if atom.predicate is predicate and own_hidden and own_hidden <= set(variables(rest)):
            body = dict.fromkeys([*rest, *(substituted(one, renaming) for one in rule.body)])
            yield closed(list(body), [[atom]])


def _empty(theory: Theory, predicate: Predicate) -> Iterator[PlainRule]:
    if predicate.kind is Kind.EDGE_PROPERTY:
        # Only the edge beside it shows that the property is an edge's.
        for label in theory.schema.owners_of(predicate.name, of_edges=True):
            edge = Atom(theory.source.predicate(label, 2), (*numbered("end", 2), X))
            yield Rule((edge, Atom(predicate, (X, Y))), ())
    else:
        yield Rule((Atom(predicate, numbered("c", predicate.arity)),), ())
