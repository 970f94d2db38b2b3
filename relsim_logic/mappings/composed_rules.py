"""Writing unfolded cases as the rules of one mapping.

Written rules do more than they say: a copy keeps parallel edges, and nodes and edges keep their properties.
That shortens the rules where the cases do the same, and has to be avoided where they do not.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Collection, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace

from relsim_logic.analysis.unification import leaves
from relsim_logic.base.errors import Inexpressible
from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language import rules as written
from relsim_logic.logic.conditions import DIFFERENT
from relsim_logic.logic.core import (
    NULL,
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
    edges_by_identity,
    property_of,
    substituted,
    variables,
)
from relsim_logic.logic.lifting import lifted, lifted_literal
from relsim_logic.logic.lowering import Lowering
from relsim_logic.logic.mappings import carried_identity, new_identity
from relsim_logic.mappings.phrasing import tidied
from relsim_logic.mappings.settling import applied_to_facts, identities_in
from relsim_logic.mappings.shortening import merging_parallels
from relsim_logic.mappings.unfolding import Case, covers
from relsim_logic.prover.databases import Fact

_KEPT = Variable("kept value")


def composed_rules(cases: Sequence[Case], source: Lowering, final: Lowering) -> list[written.Rule]:
    """A case that sets a property has that first in its head, and then the edge if it is an edge's."""
    kept, passed = _kept_unsaid(cases, source, final)
    said = [case for case in cases if not _sets_a_property(case) or not _is_covered(_alone(case), kept)]
    merged = _merged(said)
    writer = _RuleWriter(merged, passed)
    writers = Counter(identity.function for case in merged for _, identity in _edges(case))
    rules = []
    for case in merged:
        copy = _as_copy(case, writers, passed)
        rules.append(copy or _with_parallels(_phrased(writer.rule(case), case), source, final))
    return list(dict.fromkeys(rules))


def _kept_unsaid(cases: Sequence[Case], source: Lowering, final: Lowering) -> tuple[list[Case], list[Predicate]]:
    """The properties that written rules keep without saying so, and the functions whose identities they pass on.

    A node cannot help keeping its properties. An edge can: it then gets a new identity.
    """
    wanted = [_alone(case) for case in cases if _sets_a_property(case)]
    passed = _passed_identities(cases)
    kept = []
    for case in cases:
        for implicit in _kept_by_nodes(case, source, final):
            if not _is_covered(implicit, wanted):
                name = implicit.head[0][0].name
                cause = f"the property {name} does not survive both mappings, yet one mapping would keep it"
                raise Inexpressible(cause, f"give it another name in {final.schema.name}")
            kept.append(implicit)
    for function in list(passed):
        of_edges = [one for case in cases for one in _kept_by_edges(case, function, source, final)]
        if all(_is_covered(implicit, wanted) for implicit in of_edges):
            kept += of_edges
        else:
            passed.remove(function)
    return kept, passed


def _phrased(rule: PlainRule, case: Case) -> written.Rule:
    """`lifted` leaves out an identity that stands in only one atom, but other rules may share it."""
    said = lifted(rule)
    atoms = list(said.heads[0].atoms)
    for at, (predicate, row) in enumerate(case.head):
        identity = row[-1]
        is_named = isinstance(identity, Skolem) and identity.function is not new_identity(Side.BEYOND)
        if predicate.kind is Kind.EDGE and is_named:
            atoms[at] = lifted_literal(rule.head.atoms[at])
    # Only a variable can stand in a spelled id, so a constant there gets one.
    exists, constants = [], dict[p.Term, p.Var]()
    for one in said.heads[0].exists:
        for term in one.arguments:
            if one.spelled and isinstance(term, p.Const):
                constants.setdefault(term, p.Var(f"constant {len(constants)}"))
        exists.append(replace(one, arguments=tuple(constants.get(term, term) for term in one.arguments)))
    body = (*said.body, *(p.equal(variable, constant) for constant, variable in constants.items()))
    return tidied(written.Rule(body, (written.Head(tuple(atoms), tuple(exists)),)))


def _as_copy(case: Case, writers: Counter[Predicate], passed: Collection[Predicate]) -> written.Rule | None:
    """The case as a copy, if it makes an edge of its own for each edge that it reads, with that one's properties."""
    edges = list(_edges(case))
    if len(case.head) != 1 or not edges:
        return None
    label, identity = edges[0]
    if writers[identity.function] > 1:
        return None
    _, row = case.head[0]
    ends = row[:2]
    if identity.function in passed:
        has_one_origin = identity.arguments[0] in identities_in(case.body)
    else:
        has_one_origin = not identities_in(case.body) and set(identity.arguments) == set(ends)
    terms = tuple(end for end in ends if isinstance(end, Variable | Constant))
    if not has_one_origin or len(terms) != 2:
        return None
    edge = Atom(label, (*terms, FreshVariables("copy").one()))
    rule = tidied(lifted(Rule(case.body, (Head((edge,)),))))
    return rule if written.copied_edge(rule) else None


def flattened(term: Hashable) -> Hashable:
    """The term with one function for each way in which an identity comes about, of the values that it depends on."""
    if not isinstance(term, Skolem):
        return term
    if term.function.kind is Kind.SPELLED and not all(map(_is_spelled_out, term.arguments)):
        raise _unspellable(term)
    if term.function.kind is not Kind.IDENTITY:
        return Skolem(term.function, tuple(map(flattened, term.arguments)))
    tag, *arguments = term.arguments
    assert isinstance(tag, Constant)
    arguments = list(map(flattened, arguments))
    if term.function is new_identity(Side.BEYOND) and tag.value.startswith("new "):
        return Skolem(term.function, (tag, *arguments))  # what an edge without `as` gets
    name, origin = f"{term.function.side.name} {term.function.name} {tag.value}", arguments[0]
    is_carried = term.function is carried_identity(term.function.side)
    if is_carried and isinstance(origin, Skolem) and origin.function.kind is Kind.IDENTITY:
        name, arguments = f"{name} of {origin.function.name}", list(origin.arguments)
    return Skolem(Predicate(Side.BEYOND, Kind.IDENTITY, name, len(arguments) + 1), tuple(arguments))


def _unspellable(term: Skolem) -> Inexpressible:
    return Inexpressible(f'"{term.function.name}" would spell an id with the name of an invented node')


def _is_spelled_out(term: Hashable) -> bool:
    return not isinstance(term, Skolem) or term.function.kind is Kind.SPELLED


def _sets_a_property(case: Case) -> bool:
    predicate, _ = case.head[0]
    return predicate.is_property


def _alone(case: Case) -> Case:
    return Case(case.body, case.head[:1])


def _is_covered(case: Case, others: Iterable[Case]) -> bool:
    return any(covers(other, case, Budget()) for other in others)


def _edges(case: Case) -> Iterator[tuple[Predicate, Skolem]]:
    """The label and the identity of each edge that the case writes."""
    for predicate, row in case.head:
        if predicate.kind is Kind.EDGE:
            assert isinstance(row[2], Skolem)
            yield predicate, row[2]


def _passed_identities(cases: Sequence[Case]) -> list[Predicate]:
    """The functions whose identities can be written as their one argument. No two may claim the same origins."""
    origins: dict[Predicate, set[Predicate | None]] = defaultdict(set)
    barred = set()
    for case in cases:
        labels = edges_by_identity(case.body)
        nodes = {row[0] for predicate, row in case.head if predicate.kind is Kind.NODE_PROPERTY}
        for _, (function, arguments) in _edges(case):
            origin = arguments[0]
            if len(arguments) == 1 and isinstance(origin, Variable) and origin not in nodes:
                origins[function].add(labels.get(origin))
            else:
                barred.add(function)
    passed, taken = [], set[Predicate | None]()
    for function, own in origins.items():
        if function not in barred and not own & taken:
            passed.append(function)
            taken |= own
    return passed


def _kept(
    case: Case, owner: Predicate, origin: Hashable, element: Hashable, source: Lowering, final: Lowering
) -> list[Case]:
    """A case for each property of the owner that the element would take over from its origin."""
    assert isinstance(origin, Variable | Constant)
    found = []
    for name in final.schema.properties_of(owner.name):
        old = property_of(name, origin in identities_in(case.body), source.side)
        new = property_of(name, owner.kind is Kind.EDGE, final.side)
        if old in source.facts:
            found.append(Case((*case.body, Atom(old, (origin, _KEPT))), ((new, (element, _KEPT)),)))
    return found


def _kept_by_nodes(case: Case, source: Lowering, final: Lowering) -> Iterator[Case]:
    for predicate, row in case.head:
        if predicate.kind is Kind.STORED and predicate.arity == 1 and not isinstance(row[0], Skolem):
            yield from _kept(case, predicate, row[0], row[0], source, final)


def _kept_by_edges(case: Case, function: Predicate, source: Lowering, final: Lowering) -> Iterator[Case]:
    for label, identity in _edges(case):
        if identity.function is function:
            yield from _kept(case, label, identity.arguments[0], identity, source, final)


def _merged(cases: Iterable[Case]) -> list[Case]:
    """Join the heads of cases that have one body, if they invent and so can share a plain `exists`, or write rows."""
    heads: dict[tuple[tuple[Atom, ...], int | None], list[Fact]] = defaultdict(list)
    for number, case in enumerate(cases):
        case = _without_idle_test(case)
        names = FreshVariables().renaming(variables(case.body))
        body = tuple(substituted(atom, names) for atom in case.body)
        head = applied_to_facts(case.head, names)
        is_tabular = any(atom.predicate.kind is Kind.TABLE for atom in body)
        invents = any(term.function.kind is not Kind.IDENTITY for term in case.inventions())
        stands_alone = not is_tabular and not invents
        heads[body, number if stands_alone else None] += head
    merged = []
    for (body, _), head in heads.items():
        properties_last = sorted(head, key=lambda fact: fact[0].is_property)
        merged.append(Case(body, tuple(dict.fromkeys(properties_last))))
    return merged


def _without_idle_test(case: Case) -> Case:
    """To set a property to null is to set nothing. The edge that goes with it is written by another case anyway."""
    if not _sets_a_property(case):
        return case
    _, (_owner, value) = case.head[0]
    idle = DIFFERENT, (value, NULL)
    return Case(tuple(atom for atom in case.body if atom != idle), case.head)


class _RuleWriter:
    """Turns the Skolem terms of cases into `exists`, and names a term only where a plain one would differ."""

    def __init__(self, cases: Iterable[Case], passed: Collection[Predicate]) -> None:
        self._uses = Counter(term.function for case in cases for term in _all_inventions(case.head_terms()))
        self._passed, self._functions = passed, dict[Predicate, Predicate]()

    def rule(self, case: Case) -> PlainRule:
        fresh, values, exists = FreshVariables("i"), dict[Skolem, Term](), list[Invention]()
        is_unnamed = self._needs_no_names(case)

        def term(value: Hashable) -> Term:
            if isinstance(value, Variable | Constant):
                return value
            assert isinstance(value, Skolem)
            if value.function in self._passed:
                return term(value.arguments[0])
            if value.function is new_identity(Side.BEYOND):
                return fresh.one()  # it stands only here, and so is not written
            if value not in values:
                made = Invention(fresh.one())
                if not is_unnamed:
                    arguments = tuple(map(term, value.arguments))
                    made = Invention(made.variable, self._renamed(value.function), arguments)
                values[value] = made.variable
                exists.append(made)
            return values[value]

        _require_no_spelled_identity(case)
        atoms = tuple(Atom(predicate, tuple(map(term, row))) for predicate, row in case.head)
        return Rule(case.body, (Head(atoms, exists=tuple(exists)),))

    def _needs_no_names(self, case: Case) -> bool:
        """A plain `exists` invents a node for each binding of the shown variables, and shares it with no other."""
        shown = {term for term in case.head_terms() if isinstance(term, Variable)}
        shown.update(leaf for one in case.inventions() if one.function in self._passed for leaf in _variables_in(one))
        for term in case.inventions():
            if term.function in self._passed or term.function is new_identity(Side.BEYOND):
                continue
            if term.function.kind is not Kind.FUNCTION or self._uses[term.function] > 1:
                return False
            if _variables_in(term) != shown:
                return False
        return True

    def _renamed(self, function: Predicate) -> Predicate:
        if function.kind is Kind.SPELLED:
            return function
        new = Predicate(Side.BEYOND, Kind.FUNCTION, f"f{len(self._functions) + 1}", function.arity)
        return self._functions.setdefault(function, new)


def _all_inventions(terms: Iterable[Hashable]) -> set[Skolem]:
    outer = {term for term in terms if isinstance(term, Skolem)}
    return outer.union(*(_all_inventions(term.arguments) for term in outer))


def _require_no_spelled_identity(case: Case) -> None:
    edges = identities_in(case.body)
    for term in _all_inventions(case.head_terms()):
        if term.function.kind is Kind.SPELLED and edges.intersection(term.arguments):
            raise _unspellable(term)


def _variables_in(term: Skolem) -> set[Variable]:
    return {leaf for leaf in leaves([term]) if isinstance(leaf, Variable)}


def _with_parallels(rule: written.Rule, source: Lowering, final: Lowering) -> written.Rule:
    """A rule that only happens to look like a copy must see parallel edges once, as `skip` does."""
    labels = written.copied_edge(rule)
    if labels is None or (labels[0] not in source.identified and labels[1] not in final.identified):
        return rule
    return merging_parallels(rule)
