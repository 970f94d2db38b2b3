"""`compose`, and the constraints σ and σ* that a mapping and its inverse put on the source.

Both are the second mapping's rules, unfolded so that they read the first mapping's source.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable

from relsim_logic.analysis.unification import applied, leaves
from relsim_logic.base.errors import Inexpressible, InputError
from relsim_logic.base.limits import Budget
from relsim_logic.language import rules as written
from relsim_logic.language.rules import Mapping, copy_rule
from relsim_logic.language.syntax import admission
from relsim_logic.logic.core import (
    Atom,
    Constant,
    FreshVariables,
    Head,
    Invention,
    Kind,
    PlainRule,
    Predicate,
    Rule,
    Side,
    Skolem,
    Term,
    Variable,
    closed,
    substituted,
    variables,
)
from relsim_logic.logic.lowering import lowering_of, plain
from relsim_logic.logic.mappings import lower_mapping
from relsim_logic.logic.renaming import Decoder
from relsim_logic.logic.theory import Theory, explanation
from relsim_logic.mappings.phrasing import rephrased
from relsim_logic.mappings.settling import is_test
from relsim_logic.mappings.unfolding import Case, Unfolder, without_subsumed
from relsim_logic.prover.databases import Fact


def compose(first: Mapping, second: Mapping) -> Mapping:
    """One mapping that does `first` and then `second`, up to the names of invented nodes."""
    admission.require_mapping(first)
    admission.require_mapping(second)
    middle, start = first.target, second.source
    if (set(middle.labels), set(middle.types)) != (set(start.labels), set(start.types)):
        cause = f"{first.name} leads to {middle.name}, but {second.name} starts from {start.name}"
        raise InputError(cause, "name the mappings in the order in which they run")
    theory, budget = Theory(first.source, first), Budget()
    later = lower_mapping(second.all_rules, theory.target, lowering_of(second.target, Side.BEYOND))
    by_head = defaultdict(list)
    for cases in Unfolder(theory, budget).cases(list(map(plain, later))):
        for case in cases:
            by_head[tuple(predicate for predicate, _ in case.head)].append(case)
    merged = _merged(case for alike in by_head.values() for case in without_subsumed(alike, budget.renewed()))
    writer = _RuleWriter(merged)
    rules = dict.fromkeys(rephrased(writer.rule(case)) for case in merged)
    composed = Mapping(f"{first.name}-then-{second.name}", first.source, second.target, ())
    for name in composed.carried_types:
        if copy_rule(name, 1) not in rules:
            cause = f"the type {name} does not survive both mappings, yet one mapping would carry it over"
            raise Inexpressible(cause, f"give it another name in {second.target.name}")
        del rules[copy_rule(name, 1)]
    return Mapping(composed.name, first.source, second.target, tuple(rules))


def _merged(cases: Iterable[Case]) -> list[Case]:
    """Join the heads of inventing cases that have one body, so that they can share a plain `exists`."""
    heads: dict[tuple[tuple[Atom, ...], int | None], list[Fact]] = defaultdict(list)
    for number, case in enumerate(cases):
        names = FreshVariables().renaming(variables(case.body))
        body = tuple(substituted(atom, names) for atom in case.body)
        head = [(predicate, tuple(applied(term, names) for term in row)) for predicate, row in case.head]
        heads[body, None if case.inventions() else number] += head
    return [Case(body, tuple(dict.fromkeys(head))) for (body, _), head in heads.items()]


class _RuleWriter:
    """Turns the Skolem terms of cases into `exists`, and names a term only where a plain one would differ."""

    def __init__(self, cases: Iterable[Case]) -> None:
        self._uses = Counter(term.function for case in cases for term in case.inventions())
        self._functions: dict[Predicate, Predicate] = {}

    def rule(self, case: Case) -> PlainRule:
        shown = {term for term in case.head_terms() if isinstance(term, Variable)}
        # A plain `exists` invents a node for each binding of the shown variables, and shares it with no other.
        is_plain = all(self._uses[term.function] == 1 and _variables_in(term) == shown for term in case.inventions())
        fresh, inventions = FreshVariables("i"), dict[Skolem, Invention]()

        def term(value: Hashable) -> Term:
            if isinstance(value, Variable | Constant):
                return value
            assert isinstance(value, Skolem)
            if value not in inventions and is_plain:
                inventions[value] = Invention(fresh.one())
            elif value not in inventions:
                arguments = tuple(map(term, value.arguments))
                inventions[value] = Invention(fresh.one(), self._renamed(value.function), arguments)
            return inventions[value].variable

        atoms = tuple(Atom(predicate, tuple(map(term, row))) for predicate, row in case.head)
        return Rule(case.body, (Head(atoms, exists=tuple(inventions.values())),))

    def _renamed(self, function: Predicate) -> Predicate:
        new = Predicate(Side.BEYOND, Kind.FUNCTION, f"f{len(self._functions) + 1}", function.arity)
        return self._functions.setdefault(function, new)


def _variables_in(term: Skolem) -> set[Variable]:
    return {leaf for leaf in leaves([term]) if isinstance(leaf, Variable)}


def as_constraint(case: Case) -> PlainRule:
    """The constraint under which this case of an inverse's rule gains nothing."""
    return closed(case.body, [] if case.inventions() else [[Atom(*fact) for fact in case.head]])


def converse(predicate: Predicate, cases: Iterable[Case]) -> PlainRule:
    """The constraint that each fact of the predicate is written by one of the cases."""
    usable = [case for case in cases if not case.inventions()]
    return explanation(predicate, [(case.body, row) for case in usable for one, row in case.head if one is predicate])


def _is_trivial(rule: PlainRule) -> bool:
    return any(set(head.literals) <= set(rule.body) for head in rule.heads)


def round_trip_constraints(
    theory: Theory, inverse: Mapping, budget: Budget
) -> tuple[tuple[written.Rule, ...], tuple[written.Rule, ...]]:
    """σ and σ*, without their trivial members. Anonymous ids stand for those of the source that they rename."""
    by_predicate = defaultdict(list)
    decoder = Decoder(theory)
    rules = [rule for group in theory.inverse_groups(inverse.all_rules) for rule in decoder.decoded(group).rules]
    for cases in Unfolder(theory, budget).cases(rules):
        for case in cases:
            for predicate in dict.fromkeys(predicate for predicate, _ in case.head):
                by_predicate[predicate].append(case)
    sigma = [as_constraint(case) for cases in by_predicate.values() for case in cases]
    star = [converse(predicate, by_predicate[predicate]) for predicate, _ in theory.named_facts]
    return _said(sigma), _said(star)


def _said(rules: Iterable[PlainRule]) -> tuple[written.Rule, ...]:
    needed = [rule for rule in rules if not _is_trivial(rule)]
    if any(is_test(atom.predicate) for rule in needed for atom in rule.conclusions()):
        raise Inexpressible("σ* would conclude a condition, and a constraint cannot")
    return tuple(dict.fromkeys(map(rephrased, needed)))
