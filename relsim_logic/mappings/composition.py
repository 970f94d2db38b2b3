"""`compose`, and the constraints σ and σ* that a mapping and its inverse put on the source."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable, Sequence

from relsim_logic.base.errors import InputError, LimitError
from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Invention, Mapping, Rule, copy_rule
from relsim_logic.language.syntax import admission
from relsim_logic.logic.lowering import without_equalities
from relsim_logic.logic.theory import Theory, closed, lower_mapping, side_of
from relsim_logic.mappings.phrasing import rephrased
from relsim_logic.mappings.unfolding import Case, Unfolder, leaves, resolved, without_subsumed
from relsim_logic.prover.databases import Call, Fact


def compose(first: Mapping, second: Mapping) -> Mapping:
    """One mapping that does `first` and then `second`, up to the names of invented nodes."""
    admission.require_mapping(first)
    admission.require_mapping(second)
    middle, start = first.target, second.source
    if (set(middle.labels), set(middle.types)) != (set(start.labels), set(start.types)):
        cause = f"{first.name} leads to {middle.name}, but {second.name} starts from {start.name}"
        raise InputError(cause, "name the mappings in the order in which they run")
    theory, budget = Theory(first.source, first), Budget()
    later = lower_mapping(second, theory.target, side_of(second.target, "u"))
    unfolder, by_head = Unfolder(theory, later, budget), defaultdict(list)
    for rule in later:
        budget.next_question()
        for case in unfolder.cases(rule, "second"):
            by_head[tuple(name for name, _ in case.head)].append(case)
    cases = _merged([case for alike in by_head.values() for case in without_subsumed(alike, budget)])
    uses = Counter(call.function for case in cases for call in _calls(case))
    functions: dict[str, str] = {}
    rules = [rephrased(theory, _rule(case, uses, functions)) for case in cases]
    composed = Mapping(f"{first.name}-then-{second.name}", first.source, second.target, ())
    carried = [copy_rule(name, 1) for name in composed.carried_types]
    for rule in carried:
        if rule not in rules:
            name = rule.body[0].relation  # type: ignore[union-attr]
            cause = f"the type {name} does not survive both mappings, yet one mapping would carry it over"
            raise LimitError(cause, f"give it another name in {second.target.name}")
    return Mapping(
        composed.name, first.source, second.target, tuple(r for r in dict.fromkeys(rules) if r not in carried)
    )


def _calls(case: Case) -> list[Call]:
    return list(dict.fromkeys(term for _, row in case.head for term in row if isinstance(term, Call)))


def _merged(cases: Iterable[Case]) -> list[Case]:
    """Join the heads of inventing cases that have one body, so that they can share a plain `exists`."""
    heads: dict[tuple[tuple[Fact, ...], int], list[Fact]] = defaultdict(list)
    for number, case in enumerate(cases):
        variables = dict.fromkeys(term for _, row in case.body for term in row if isinstance(term, p.Var))
        names: dict[Hashable, Hashable] = {variable: p.Var(f"m.{at}") for at, variable in enumerate(variables)}
        body, head = (
            [(n, tuple(resolved(t, names) for t in row)) for n, row in facts] for facts in (case.body, case.head)
        )
        heads[tuple(body), -1 if case.invents() else number] += head
    return [Case(body, tuple(dict.fromkeys(head))) for (body, _), head in heads.items()]


def _rule(case: Case, uses: Counter[str], functions: dict[str, str]) -> Rule:
    shown = {term for _, row in case.head for term in row if isinstance(term, p.Var)}
    # A plain `exists` invents a node for each binding of the shown variables, and shares it with no other.
    plain = all(uses[call.function] == 1 and set(leaves(call)) == shown for call in _calls(case))
    inventions: dict[Call, Invention] = {}

    def term(value: Hashable) -> p.Term:
        if not isinstance(value, Call):
            return value  # type: ignore[return-value]
        if value not in inventions:
            arguments = () if plain else tuple(map(term, value.arguments))
            function = None if plain else functions.setdefault(value.function, f"f{len(functions) + 1}")
            inventions[value] = Invention(p.Var(f"i.{len(inventions)}"), function, arguments)
        return inventions[value].variable

    atoms = tuple(p.Atom(name, tuple(map(term, row))) for name, row in case.head)
    return Rule(_atoms(case.body), (Head(atoms, tuple(inventions.values())),))


def _atoms(facts: Iterable[Fact]) -> tuple[p.Atom, ...]:
    return tuple(p.Atom(name, row) for name, row in facts)


def as_constraint(case: Case) -> Rule:
    """The lowered constraint under which this case of an inverse rule gains nothing."""
    return closed(_atoms(case.body), [] if case.invents() else [_atoms(case.head)])


def converse(fact: p.Atom, cases: Sequence[Case]) -> Rule:
    """The lowered constraint that each fact of this kind is written by one of the cases."""
    reasons: list[list[p.Literal]] = [
        [*_atoms(case.body), *map(p.equal, row, ends)]
        for ends in [tuple(p.Var(f"c.{at}") for at in range(len(fact.terms)))]
        for case in cases
        for name, row in case.head
        if name == fact.relation and not case.invents()
    ]
    rule = without_equalities(
        closed([p.Atom(fact.relation, tuple(p.Var(f"c.{at}") for at in range(len(fact.terms))))], reasons)
    )
    assert rule is not None
    return rule


def is_trivial(rule: Rule) -> bool:
    return any(set(head.atoms) <= set(rule.body) for head in rule.heads)


def round_trip_constraints(theory: Theory, inverse: Mapping, budget: Budget) -> tuple[list[Rule], list[Rule]]:
    """σ and σ*, without their trivial members."""
    lowered = [rule for rule in map(theory.lower_inverse, inverse.all_rules) if rule]
    unfolder, cases = Unfolder(theory, lowered, budget), defaultdict(list)
    for rule in lowered:
        budget.next_question()
        for case in unfolder.cases(rule):
            for name in dict.fromkeys(name for name, _ in case.head):
                cases[name].append(case)
    sigma = [as_constraint(case) for alike in cases.values() for case in alike]
    facts = map(theory.source.atom, theory.schema.generic_facts())
    star = [converse(fact, cases[fact.relation]) for fact in facts]
    return tuple(  # type: ignore[return-value]
        list(dict.fromkeys(rephrased(theory, rule) for rule in rules if not is_trivial(rule)))
        for rules in (sigma, star)
    )
