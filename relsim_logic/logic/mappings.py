"""What a mapping's rule means beyond its text: which nodes and edges it makes, and which properties they keep.

Every invented node is the value of a Skolem function. So is the identity of every edge that a rule writes,
since no file keeps an identity. The engine runs these very rules, and the prover reasons about them.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from relsim_logic.base.errors import InputError
from relsim_logic.language import rules as written
from relsim_logic.language.patterns import names_in
from relsim_logic.logic.core import (
    NULL,
    AnyRule,
    Atom,
    Comparison,
    Constant,
    FreshVariables,
    Head,
    Invention,
    Kind,
    Literal,
    Predicate,
    Role,
    Side,
    Term,
    Variable,
    edges_by_identity,
    parts_of,
    property_of,
)
from relsim_logic.logic.lowering import Lowering, identified_in, named_labels

SHARED = Constant("as")


def carried_identity(side: Side) -> Predicate:
    """The identity that a tag and an origin give: `SHARED` and what stands after `as`, or a copy's and its edge."""
    return Predicate(side, Kind.IDENTITY, "carried", 3)


def new_identity(side: Side) -> Predicate:
    """The identity that a tag and two ends give."""
    return Predicate(side, Kind.IDENTITY, "new", 4)


def identified_labels(
    mapping: written.Mapping, inverse: written.Mapping | None = None, also: Iterable[str] = ()
) -> tuple[set[str], set[str]]:
    """The labels of the source and of the target whose edges have identities. `also` names more of the source's."""
    source, target = identified_in(mapping.source).union(also), identified_in(mapping.target)
    back = inverse.rules if inverse else ()
    for rules, reading, writing in ((mapping.rules, source, target), (back, target, source)):
        reading |= named_labels(literal for rule in rules for literal in rule.body)
        writing |= named_labels(atom for rule in rules for atom in rule.heads[0].atoms)
    # A copy is made of each parallel edge, so it matters whether the target has parallels there.
    target |= {new for old, new in _copies(mapping.rules) if old in source}
    target |= {old for old, new in _copies(back) if new in source}
    return source, target


def _copies(rules: Iterable[written.Rule]) -> list[tuple[str, str]]:
    """The label read and the label written, for each rule that only copies an edge."""
    return [labels for labels in map(written.copied_edge, rules) if labels]


def require_same_parallels(mapping: written.Mapping, inverse: written.Mapping) -> None:
    """Each of the two is run on its own, and must then have the parallel edges that a proof about both gives it."""
    if merged := merged_labels(mapping, inverse):
        label = merged[0]
        cause = f"{inverse.name} tells parallel edges of {label} apart, but {mapping.name} merges them"
        raise InputError(cause, f"to keep them, add 'properties {label}().' to {mapping.target.name}")
    if doubling := doubling_copies(mapping, inverse):
        old, new = _copies(doubling)[0]
        cause = f"{inverse.name} may copy parallel edges into {new}, which {mapping.source.name} takes for a set"
        raise InputError(cause, f"read skip({old}) to merge them, or add 'properties {new}().' to that schema")


def merged_labels(mapping: written.Mapping, inverse: written.Mapping) -> list[str]:
    """The labels in which the inverse would tell the edges of two rules apart, though the mapping writes a set.

    The mapping is run without its inverse, so a proof must not rest on identities that only the inverse asks for.
    """
    only_for_inverse = identified_labels(mapping, inverse)[1] - identified_labels(mapping)[1]
    copied = {new for _old, new in _copies(mapping.rules)}
    return sorted(label for label in only_for_inverse & copied if len(_writers(mapping, label)) > 1)


def doubling_copies(mapping: written.Mapping, inverse: written.Mapping) -> list[written.Rule]:
    """The inverse's copies that might write parallel edges into a label which a proof takes for a set.

    The inverse is run without the mapping, and a copy from a label with identities then keeps parallels.
    """
    in_source, in_target = identified_labels(mapping, inverse)
    found = []
    for rule in inverse.rules:
        labels = written.copied_edge(rule)
        if labels is None:
            continue
        old, new = labels
        if old not in in_target or new in in_source:
            continue
        if len(_writers(inverse, new)) > 1 or _may_write_parallels(mapping, old, in_source):
            found.append(rule)
    return found


def _writers(mapping: written.Mapping, label: str) -> list[written.Rule]:
    return [rule for rule in mapping.rules if label in names_in(rule.heads[0].atoms)[0]]


def _may_write_parallels(mapping: written.Mapping, label: str, identified: set[str]) -> bool:
    writers = _writers(mapping, label)
    if any(label in named_labels(rule.heads[0].atoms) for rule in writers):
        return True
    copied = [old for old, _new in _copies(writers)]
    return bool(copied) and (len(writers) > 1 or copied[0] in identified)


def lower_mapping(rules: Sequence[written.Rule], source: Lowering, target: Lowering) -> list[AnyRule]:
    return [one for group in lowered_groups(rules, source, target) for one in group]


def lowered_groups(rules: Sequence[written.Rule], source: Lowering, target: Lowering) -> list[list[AnyRule]]:
    """For each rule, its own core rule and then those for its properties. None at all if it can never apply.

    A plain `exists` gets the function `r2.1` if it is the first of rule 2.
    """
    taken = {one.function for rule in rules for one in rule.heads[0].exists if one.function and not one.spelled}
    stem = "r"
    while any(name.startswith(stem) and "." in name for name in taken):
        stem += "r"
    groups: list[list[AnyRule]] = []
    for number, rule in enumerate(rules, 1):
        lowered = source.rule(rule, target)
        if lowered is None:
            groups.append([])
            continue
        named = with_functions(_without_inner_identities(lowered), f"{stem}{number}", target.side)
        groups.append(_with_properties(with_identities(named, f"copy {number}", target.side), source, target))
    return groups


def with_functions(rule: AnyRule, name: str, side: Side) -> AnyRule:
    """Skolemise: give each plain `exists` a function of the variables that the body and the head share."""
    frontier = tuple(rule.frontier())
    heads = []
    for head in rule.heads:
        exists = list(head.exists)
        for at, one in enumerate(exists):
            if one.function is None:
                function = Predicate(side, Kind.FUNCTION, f"{name}.{at + 1}", len(frontier) + 1)
                exists[at] = Invention(one.variable, function, frontier)
        heads.append(head._replace(exists=tuple(exists)))
    return replace(rule, heads=tuple(heads))


def _is_unnamed(identity: Term) -> bool:
    return isinstance(identity, Variable) and identity.role is Role.INNER


def _without_inner_identities(rule: AnyRule) -> AnyRule:
    """So that the nodes of a rule get the same ids whether or not its edges have identities."""
    unnamed = set(filter(_is_unnamed, edges_by_identity(rule.head.atoms)))
    exists = tuple(one for one in rule.head.exists if one.variable not in unnamed)
    return replace(rule, heads=(rule.head._replace(exists=exists),))


def with_identities(rule: AnyRule, copy_tag: str, side: Side) -> AnyRule:
    """Give each edge of the head a new identity, which is the same exactly where it is the same edge."""
    fresh = FreshVariables("edge")
    made: dict[Term, Invention] = {}
    for predicate, terms in rule.head.atoms:
        if predicate.kind is not Kind.EDGE or terms[2] in made:
            continue
        if not _is_unnamed(terms[2]):
            function, arguments = carried_identity(side), [SHARED, terms[2]]
        elif not (rule.origin and written.copied_edge(rule.origin)):
            function, arguments = new_identity(side), [Constant(f"new {predicate.name}"), *terms[:2]]
        elif originals := list(edges_by_identity(parts_of(rule.body).atoms)):
            function, arguments = carried_identity(side), [Constant(copy_tag), originals[0]]
        else:
            function, arguments = new_identity(side), [Constant(copy_tag), *terms[:2]]
        made[terms[2]] = Invention(fresh.one(), function, tuple(arguments))
    atoms = []
    for predicate, terms in rule.head.atoms:
        if (at := predicate.identity_position) is not None:
            terms = (*terms[:at], made[terms[at]].variable, *terms[at + 1 :])
        atoms.append(Atom(predicate, terms))
    return replace(rule, heads=(Head(tuple(atoms), exists=(*rule.head.exists, *made.values())),))


def may_be_null(term: Term, rule: AnyRule, source: Lowering) -> bool:
    """Can a term of the head be null, in a database that has nulls only where its schema allows them?"""
    if isinstance(term, Constant):
        return term.is_null
    atoms, _negated, comparisons = parts_of(rule.body)
    if any(one.operator == "!=" and set(one.terms) == {term, NULL} for one in comparisons):
        return False
    places = [(atom.predicate, at) for atom in atoms for at, one in enumerate(atom.terms) if one == term]
    places = [(predicate, at) for predicate, at in places if not predicate.is_condition]
    return bool(places) and all(source.allows_null(predicate, at) for predicate, at in places)


def _with_properties(rule: AnyRule, source: Lowering, target: Lowering) -> list[AnyRule]:
    def setting(atom: Atom, *tests: Literal) -> AnyRule:
        return replace(rule, body=(*rule.body, *tests), heads=(rule.head._replace(atoms=(atom,)),))

    always, others = [], []
    for atom in rule.head.atoms:
        if not atom.predicate.is_property or not may_be_null(atom.terms[1], rule, source):
            always.append(atom)
        elif atom.terms[1] != NULL:
            others.append(setting(atom, Comparison("!=", atom.terms[1], NULL)))  # null sets nothing
    others += [setting(new, old) for old, new in _kept_properties(rule, source, target)]
    return [replace(rule, heads=(rule.head._replace(atoms=tuple(always)),)), *others]


def _kept_properties(rule: AnyRule, source: Lowering, target: Lowering) -> Iterator[tuple[Atom, Atom]]:
    """A node or an edge keeps each property that the target declares for a type or label that it has there."""
    value = Variable("kept", Role.INNER)
    inventions: dict[Term, Invention] = {one.variable: one for one in rule.head.exists}
    edges = edges_by_identity(parts_of(rule.body).atoms)
    for predicate, terms in rule.head.atoms:
        is_edge = predicate.kind is Kind.EDGE
        if is_edge and inventions[terms[2]].function is carried_identity(target.side):
            origin = inventions[terms[2]].arguments[1]
        elif predicate.kind is Kind.STORED and predicate.arity == 1 and predicate.name not in target.labels:
            origin = terms[0]
        else:
            continue
        if origin in inventions:
            continue
        element = terms[-1]
        for name in target.schema.properties_of(predicate.name):
            old = property_of(name, origin in edges, source.side)
            if old in source.facts:
                yield Atom(old, (origin, value)), Atom(property_of(name, is_edge, target.side), (element, value))
