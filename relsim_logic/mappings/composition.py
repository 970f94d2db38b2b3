"""`compose`: the second mapping's rules, unfolded so that they read the first mapping's source."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from relsim_logic.base.errors import Inexpressible, InputError
from relsim_logic.base.limits import Budget
from relsim_logic.language import rules as written
from relsim_logic.language.declarations import Columns
from relsim_logic.language.rules import Mapping, copy_rule, is_plain
from relsim_logic.language.syntax import admission, parse_rules
from relsim_logic.logic.core import (
    AnyRule,
    Kind,
    Side,
)
from relsim_logic.logic.lowering import Lowering, lowering_of
from relsim_logic.logic.mappings import identified_labels, lowered_groups
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.composed_rules import composed_rules, flattened
from relsim_logic.mappings.shortening import with_rest
from relsim_logic.mappings.unfolding import Case, Unfolder, without_subsumed


def compose(first: Mapping, second: Mapping) -> Mapping:
    """One mapping that does `first` and then `second`, up to the names of invented nodes."""
    admission.require_mapping(first)
    admission.require_mapping(second)
    if _names(first.target) != _names(second.source):
        cause = f"{first.name} leads to {first.target.name}, but {second.name} starts from {second.source.name}"
        raise InputError(cause, "name the mappings in the order in which they run")
    composed = Mapping(f"{first.name}-then-{second.name}", first.source, second.target, ())
    if composed.passes_others and not first.target.open:
        cause = f"{first.target.name} is not open, yet one mapping between two open schemas passes all else through"
        raise Inexpressible(cause, f"declare {first.target.name} open, or {second.target.name} not")
    of_source, of_middle, of_final = _identified(first, second)
    widened = replace(first, source=_listing(first.source, of_source), target=_listing(first.target, of_middle))
    theory, final = Theory(widened.source, widened), lowering_of(second.target, Side.BEYOND, identified=of_final)
    rules = composed_rules(_cases(theory, second, final), theory.source, final)
    for name in composed.carried_types:
        if copy_rule(name, 1) not in rules:
            cause = f"the type {name} does not survive both mappings, yet one mapping would carry it over"
            raise Inexpressible(cause, f"give it another name in {second.target.name}")
        rules.remove(copy_rule(name, 1))
    if is_plain(first) and is_plain(second):
        return replace(composed, rules=tuple(rules))
    return _as_read(replace(composed, rules=tuple(map(with_rest, rules))))


def _names(schema: written.Schema) -> tuple[object, ...]:
    properties = {(one.owner, frozenset(one.names)) for one in schema.properties}
    return set(schema.labels), set(schema.types), set(schema.tables), properties, schema.open


def _identified(first: Mapping, second: Mapping) -> tuple[set[str], set[str], set[str]]:
    """The labels with identities in each of the three layouts. Where a copy's parallels count, so do its original's."""
    copies = list(filter(None, map(written.copied_edge, first.rules)))
    of_middle = identified_labels(first)[1] | identified_labels(second)[0]
    while True:
        of_source, more = identified_labels(first, also=[old for old, new in copies if new in of_middle])
        if more <= of_middle:
            return of_source, of_middle, identified_labels(second, also=of_middle)[1]
        of_middle |= more


def _listing(schema: written.Schema, labels: set[str]) -> written.Schema:
    """The schema with identities for these labels."""
    unlisted = sorted(labels - {one.owner for one in schema.properties})
    return replace(schema, properties=(*schema.properties, *(Columns(label, ()) for label in unlisted)))


def _cases(theory: Theory, second: Mapping, final: Lowering) -> list[Case]:
    groups = lowered_groups(second.all_rules, theory.target, final)
    rules = [theory.conditions.plain(rule) for group in groups for rule in _properties_apart(group)]
    budget, by_head = Budget(), defaultdict(list)
    for cases in Unfolder(theory, budget, is_original=False).cases(rules):
        for case in cases:
            if theory.schema.open and any(atom.predicate.kind is Kind.OTHERS for atom in case.body):
                raise Inexpressible(f"{second.name} reads what passes through an open schema, which has no name")
            head = tuple((predicate, tuple(map(flattened, row))) for predicate, row in case.head)
            by_head[tuple(predicate for predicate, _ in head)].append(Case(case.body, head))
    return [case for alike in by_head.values() for case in without_subsumed(alike, budget.renewed())]


def _properties_apart(group: Sequence[AnyRule]) -> Iterator[AnyRule]:
    """The rules with one of its own for each property. An edge's comes with the edge, as a head must have it."""
    edges = [atom for rule in group[:1] for atom in rule.head.atoms if atom.predicate.kind is Kind.EDGE]
    for rule in group:
        heads = []
        for atom in rule.head.atoms:
            if atom.predicate.is_property:
                heads.append((atom, *(edge for edge in edges if edge.terms[2] == atom.terms[0])))
        others = tuple(atom for atom in rule.head.atoms if all(atom != head[0] for head in heads))
        for atoms in filter(None, [others, *heads]):
            yield replace(rule, heads=(rule.head._replace(atoms=atoms),))


def _as_read(mapping: Mapping) -> Mapping:
    """The mapping as its own text gives it, since the language has limits that the core form lacks."""
    try:
        return replace(mapping, rules=parse_rules(mapping.file_text()).mapping().rules)
    except InputError as error:
        raise Inexpressible(f"the rules of {mapping.name} cannot be written: {error.cause}") from None
