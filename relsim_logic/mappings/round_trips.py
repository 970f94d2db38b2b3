"""The constraints σ and σ* that a mapping and its inverse put on the source.

Both come from the inverse's rules, unfolded so that they read the mapping's source.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

from relsim_logic.base.errors import Inexpressible
from relsim_logic.base.limits import Budget
from relsim_logic.language import rules as written
from relsim_logic.language.rules import Mapping, is_plain
from relsim_logic.logic.core import (
    Atom,
    Kind,
    PlainRule,
    Predicate,
    closed,
    numbered,
    variables,
)
from relsim_logic.logic.lowering import Lowering
from relsim_logic.logic.renaming import Decoder
from relsim_logic.logic.theory import Theory, explanation
from relsim_logic.mappings.phrasing import rephrased
from relsim_logic.mappings.settling import is_test
from relsim_logic.mappings.unfolding import Case, Unfolder
from relsim_logic.prover.databases import by_predicate
from relsim_logic.prover.matching import homomorphism


def as_constraint(case: Case) -> PlainRule:
    """The constraint under which this case of an inverse's rule gains nothing."""
    return closed(case.body, [] if case.inventions() else [[Atom(*fact) for fact in case.head]])


def converse(predicate: Predicate, cases: Iterable[Case]) -> PlainRule:
    """The constraint that each fact of the predicate is written by one of the cases."""
    usable = [case for case in cases if not case.inventions()]
    return explanation(predicate, [(case.body, row) for case in usable for one, row in case.head if one is predicate])


def only_if_derived(predicate: Predicate, rules: Iterable[PlainRule]) -> PlainRule:
    """The same, for rules that need no unfolding."""
    return converse(predicate, [Case(rule.body, rule.head.atoms) for rule in rules])


def _is_trivial(rule: PlainRule) -> bool:
    return any(set(head.literals) <= set(rule.body) for head in rule.heads)


def round_trip_constraints(
    theory: Theory, inverse: Mapping, budget: Budget
) -> tuple[tuple[written.Rule, ...], tuple[written.Rule, ...]]:
    """σ and σ*, without their trivial members. Anonymous ids stand for those of the source that they rename."""
    writers = defaultdict(list)
    decoder = Decoder(theory)
    rules = [rule for group in theory.inverse_groups(inverse.all_rules) for rule in decoder.decoded(group).rules]
    for cases in Unfolder(theory, budget).cases(rules):
        for case in cases:
            for predicate in dict.fromkeys(predicate for predicate, _ in case.head):
                writers[predicate].append(case)
    sigma = [as_constraint(case) for cases in writers.values() for case in cases]
    star = [converse(predicate, writers[predicate]) for predicate, _ in theory.named_facts]
    if not is_plain(inverse):
        star = [one for rule in star for one in _with_owners(rule, theory.source) if not _is_tautology(one, budget)]
    return _said(sigma), _said(star)


def _with_owners(rule: PlainRule, source: Lowering) -> list[PlainRule]:
    """A written body takes `r.p` for a node's property unless it names the edge. So each owner gets a rule."""
    ((predicate, terms),) = rule.body
    if not predicate.is_property:
        return [rule]
    of_edges = predicate.kind is Kind.EDGE_PROPERTY
    arity, ends = (2, numbered("owner.", 2)) if of_edges else (1, ())
    owners = [source.predicate(name, arity) for name in source.schema.owners_of(predicate.name, of_edges)]
    return [replace(rule, body=(Atom(owner, (*ends, terms[0])), *rule.body)) for owner in owners]


def _is_tautology(rule: PlainRule, budget: Budget) -> bool:
    facts, fixed = by_predicate(rule.body), {one: one for one in variables(rule.body)}
    heads = (head for head in rule.heads if not head.equalities)
    return any(homomorphism(head.atoms, facts, budget, fixed) is not None for head in heads)


def _said(rules: Iterable[PlainRule]) -> tuple[written.Rule, ...]:
    needed = [rule for rule in rules if not _is_trivial(rule)]
    if any(is_test(atom.predicate) for rule in needed for atom in rule.conclusions()):
        raise Inexpressible("σ* would conclude a condition, and a constraint cannot")
    return tuple(dict.fromkeys(map(rephrased, needed)))
