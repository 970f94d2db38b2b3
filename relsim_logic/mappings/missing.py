"""The constraints that would turn a `no` into a `yes`."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain

from relsim_logic.base.errors import InputError, LimitError
from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Rule
from relsim_logic.logic.lowering import without_equalities
from relsim_logic.logic.theory import Theory, closed
from relsim_logic.mappings.attempts import Attempt, Proved, Refuted
from relsim_logic.mappings.composition import as_constraint, converse
from relsim_logic.mappings.inversion import Confusion, missing_end
from relsim_logic.mappings.phrasing import rephrased
from relsim_logic.mappings.unfolding import Case, Unfolder
from relsim_logic.prover.databases import Database, in_order
from relsim_logic.prover.homomorphisms import as_facts, core

_TRIES_PER_RELATION = 4
_SHARE_OF_A_TRY = 0.15
_LARGEST_UNFOLDED = 6
_MOST_MINIMISED = 8


def missing_constraints(attempt: Attempt, budget: Budget) -> list[Rule]:
    """Propose one constraint after another until the verdict is `yes`. Empty if the budget ends first."""
    mapping, inverse = attempt.mapping, attempt.given
    added: list[Rule] = []
    tries: dict[str, int] = {}
    quick = budget.with_fewer_steps(_SHARE_OF_A_TRY)
    while not isinstance(outcome := attempt.outcome, Proved):
        attempt.prover.budget = budget.with_fewer_steps(_SHARE_OF_A_TRY)
        for proposal in (rule for rule in _proposals(attempt, outcome, tries) if rule not in added):
            # A proposal that is hard to decide, or whose inverse cannot be written, gives way to the next.
            with suppress(LimitError, InputError):
                following = Attempt(_constrained(mapping, [*added, proposal]), inverse, quick)
                if following.outcome:
                    break
        else:
            return []
        attempt, added = following, [*added, proposal]
    with suppress(LimitError, InputError):
        for rule in added[:-1] if len(added) <= _MOST_MINIMISED else ():
            rest = [other for other in added if other != rule]
            if isinstance(Attempt(_constrained(mapping, rest), inverse, quick).outcome, Proved):
                added = rest
    return added


def _constrained(mapping: Mapping, rules: list[Rule]) -> Mapping:
    return replace(mapping, source=replace(mapping.source, rules=(*mapping.source.rules, *rules)))


def _proposals(attempt: Attempt, outcome: Refuted | Confusion, tries: dict[str, int]) -> Iterator[Rule]:
    """Constraints that rule out the evidence, the most natural first."""
    theory = attempt.theory
    if isinstance(outcome, Confusion):
        fact, evidence = outcome.fact, (outcome.first, outcome.second)
        kind = p.Atom(fact[0], tuple(p.Var(f"k.{at}") for at in range(len(fact[1]))))
        candidates = _for_confusion(attempt, outcome, kind)
        if kind.relation in tries:  # the plain proposal did not do
            candidates = chain(_equal_to_bodies(theory, kind), candidates)
    else:
        evidence = (outcome.database, outcome.database)
        lost = outcome.goal.name == "nothing is lost"
        kind = outcome.goal.body[0] if lost else p.Atom("", ())  # type: ignore[assignment]
        candidates = _for_lost(attempt, outcome, kind) if lost else _unfolded(attempt, outcome.goal)
    tries[kind.relation] = tries.get(kind.relation, 0) + 1
    if isinstance(outcome, Refuted) or tries[kind.relation] <= _TRIES_PER_RELATION:
        with suppress(LimitError):
            yield from (rephrased(theory, rule) for rule in candidates if _rules_out(attempt, rule, evidence))
    # The last resort is to allow no such facts at all.
    for name, row in [(kind.relation, kind.terms)] if kind.relation else in_order(evidence[0]):
        yield rephrased(theory, Rule((p.Atom(name, tuple(p.Var(f"k.{at}") for at in range(len(row)))),), ()))


def _rules_out(attempt: Attempt, rule: Rule, evidence: tuple[Database, Database]) -> bool:
    return any(any(attempt.prover.semantics.violations(database, [rule])) for database in evidence)


def _for_confusion(attempt: Attempt, confusion: Confusion, kind: p.Atom) -> Iterator[Rule]:
    theory, semantics = attempt.theory, attempt.prover.semantics
    if semantics.image(confusion.first) == semantics.image(confusion.first - {confusion.fact}):
        yield from _rest_of_bodies(theory, kind)
        defining = [
            Case(tuple(as_facts(rule.body)), tuple(as_facts(rule.heads[0].atoms)))
            for rule in theory.constraints
            if len(rule.heads) == 1 and not rule.heads[0].exists and kind.relation not in dict(as_facts(rule.body))
        ]
        if (reasons := converse(kind, defining)).heads:
            yield reasons
    image = in_order(semantics.image(confusion.first))
    if missing_end(image, confusion.fact) is None:
        image = core(image, confusion.fact[1], attempt.prover.budget)
        if len(image) <= _LARGEST_UNFOLDED:
            yield from _unfolded(attempt, attempt.inverter.as_rule(image, confusion.fact))
    yield from _rest_of_bodies(theory, kind)


def _for_lost(attempt: Attempt, refuted: Refuted, kind: p.Atom) -> Iterator[Rule]:
    theory = attempt.theory
    yield from _rest_of_bodies(theory, kind)
    lowered = [rule for rule in map(theory.lower_inverse, refuted.inverse.all_rules) if rule]
    writing = [rule for rule in lowered if kind.relation in dict(as_facts(rule.heads[0].atoms))]
    unfolder = Unfolder(theory, writing, attempt.prover.budget)
    yield converse(kind, [case for rule in writing for case in unfolder.cases(rule)])


def _rest_of_bodies(theory: Theory, kind: p.Atom) -> Iterator[Rule]:
    """A fact implies the rest of a mapping body that reads it."""
    for rule in theory.mapping_rules:
        for atom in rule.body:
            if isinstance(atom, p.Atom) and atom.relation == kind.relation:
                rest = [*(other for other in rule.body if other != atom), *map(p.equal, atom.terms, kind.terms)]
                if (proposal := without_equalities(closed([kind], [rest]))) and proposal.heads[0].atoms:
                    yield proposal


def _equal_to_bodies(theory: Theory, kind: p.Atom) -> Iterator[Rule]:
    """A fact holds exactly where a mapping body that reads it does."""
    for rule in theory.mapping_rules:
        if kind.relation in dict(as_facts(rule.body)) and len(rule.frontier()) == len(kind.terms):
            fact = p.Atom(kind.relation, tuple(rule.frontier()))
            yield from (closed(rule.body, [[fact]]), closed([fact], [rule.body]))


def _unfolded(attempt: Attempt, goal: Rule) -> Iterator[Rule]:
    """The rule, said of the source."""
    rule = goal if goal.heads else closed(goal.body, [[]])
    for case in Unfolder(attempt.theory, [rule], attempt.prover.budget).cases(rule):
        yield as_constraint(case) if goal.heads else Rule(as_constraint(case).body, ())
