"""An inverse may give anonymous ids back under other names. This file says when that is still the same database.

Where a rule of the inverse writes a new value in the place of an anonymous id, its body is extended so as to
find the id that the value stands for. That is the *decoded* rule, and it writes the source's own ids. So the
usual claims say that the decoded rules give exactly the source. The claims made here add that decoding is one
to one, and touches only anonymous ids. Then the real rules give the source with those ids renamed.

How a value is decoded is only a guess. A wrong guess fails a claim, and so cannot give a wrong `yes`.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations_with_replacement
from typing import NamedTuple

from relsim_logic.logic import ids
from relsim_logic.logic.core import (
    NULL,
    Atom,
    Comparison,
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
    constants,
    edges_by_identity,
    equal,
    scratch,
    substituted,
    substituted_terms,
    variables,
)
from relsim_logic.logic.equalities import from_premise
from relsim_logic.logic.mappings import carried_identity
from relsim_logic.logic.theory import Theory

NODES, EDGES = "nodes", "edges"
# Marks a target's identity that has become a node or a value. It is new, and so equal to no other kind of value.
_OF_EDGE = scratch("identity", 2)


def sort_of(theory: Theory, predicate: Predicate, position: int) -> Hashable | None:
    """What a position of the source is renamed together with. None if it is never renamed."""
    if position == predicate.identity_position:
        return EDGES
    if position in predicate.node_positions:
        return NODES if theory.schema.anonymous_types else None
    if predicate.kind is Kind.TABLE:
        column = predicate.name, predicate.columns[position]
        return next((at for at, group in enumerate(theory.schema.anonymous_columns) if column in group), None)
    return None


class _Written(NamedTuple):
    """Where `body` holds, a rule writes the value `real`, which stands for the source's `original`."""

    body: tuple[Atom, ...]
    original: Term
    real: Hashable

    @property
    def is_new(self) -> bool:
        return isinstance(self.real, Skolem)


_BySort = dict[Hashable, list[tuple[int, _Written]]]  # each value with the number of the rule that writes it
_Titled = Iterator[tuple[str, PlainRule]]


@dataclass
class Decoded:
    """The decoded rules of one written rule. `finders` are the atoms that were added to their bodies."""

    rules: list[PlainRule]
    finders: list[Atom] = field(default_factory=list)
    written: dict[Hashable, list[_Written]] = field(default_factory=lambda: defaultdict(list))


class Decoder:
    def __init__(self, theory: Theory) -> None:
        self.theory = theory
        self._carried = carried_identity(Side.TARGET)
        self._keys: dict[Predicate, tuple[Invention, list[Atom]]] = {}

    def decoded(self, group: Sequence[PlainRule]) -> Decoded:
        """`group` is a rule followed by those for its properties, which have its variables."""
        if not group:
            return Decoded([])
        main = group[0]
        edges = edges_by_identity(main.body)
        inventions: dict[Term, Invention] = {one.variable: one for one in main.head.exists}
        sorts = self._sorts(group)
        new = [term for term in sorts if isinstance(term, Variable) and (term in inventions or term in edges)]
        if any(None in sorts[term] for term in new):
            return _undecoded(group, edges, sorts, new)
        found = self._originals(main, new, inventions, edges)
        if found is None:
            return _undecoded(group, edges, sorts, new)
        originals, finders = found
        rules = []
        for rule in group:
            head = Head(tuple(substituted(atom, originals) for atom in rule.head.atoms))
            rules.append(Rule((*rule.body, *finders), (head,), origin=rule.origin))
        result = Decoded(rules, finders)
        for term in sorts:
            (original,) = substituted_terms([term], originals)
            # A property's rule applies only where the main rule does, so this covers what they write too.
            for sort in _in_order(sorts[term]):
                result.written[sort].append(_Written(rules[0].body, original, _real(term, inventions, edges)))
        return result

    def _sorts(self, group: Sequence[PlainRule]) -> dict[Term, set[Hashable | None]]:
        """For each term that the rules write, the sorts of the positions in which it stands."""
        sorts: dict[Term, set[Hashable | None]] = defaultdict(set)
        for rule in group:
            for predicate, terms in rule.head.atoms:
                for at, term in enumerate(terms):
                    sorts[term].add(sort_of(self.theory, predicate, at))
        return sorts

    def _originals(
        self, rule: PlainRule, new: Sequence[Variable], inventions: dict[Term, Invention], edges: dict[Term, Predicate]
    ) -> tuple[dict[Variable, Term], list[Atom]] | None:
        """The id that each new value stands for, and atoms that find those ids. None if one cannot be found."""
        fresh = FreshVariables("original")
        originals: dict[Variable, Term] = {}
        finders, keyed = [], []
        for variable in new:
            made = inventions.get(variable)
            origin: Term = variable
            if made and made.function is carried_identity(Side.SOURCE):
                origin = made.arguments[1]
            originals[variable] = fresh.one()
            if origin in edges and self._carries(edges[origin]):
                finders.append(Atom(self._carried, (fresh.one(), originals[variable], origin)))
            elif origin not in edges and origin not in inventions and self._turns_edges_into_nodes():
                originals[variable] = origin
            else:
                keyed.append(variable)
        for variable in keyed:
            finders += self._by_key(rule, variable, originals, fresh)
        # An id that nothing finds would be some id in one claim, and every id in another.
        if not {originals[variable] for variable in keyed} <= set(variables(finders)):
            return None
        return originals, finders

    def _carries(self, label: Predicate) -> bool:
        """Does the mapping give edges of this label identities that come from something in the source?"""
        for rule in self.theory.writers(label):
            origins = [one.arguments[1] for one in rule.head.exists if one.function is self._carried]
            if any(origin not in rule.head.invented for origin in origins):
                return True
        return False

    def _turns_edges_into_nodes(self) -> bool:
        for rule in self.theory.mapping_rules:
            edges = edges_by_identity(rule.body)
            if any(term in edges for atom in rule.head.atoms for term in atom.terms):
                return True
        return False

    def _by_key(
        self, rule: PlainRule, variable: Variable, originals: dict[Variable, Term], fresh: FreshVariables
    ) -> list[Atom]:
        """The id is the one of which the source has what the rule, or the first with its function, writes."""
        atoms = [atom for atom in rule.head.atoms if variable in atom.terms]
        made = next((one for one in rule.head.exists if one.variable == variable), None)
        if made is None or made.function is None or made.function.kind is Kind.IDENTITY:
            return [substituted(atom, originals) for atom in atoms]
        first, facts = self._keys.setdefault(made.function, (made, atoms))
        if facts is atoms:
            return [substituted(atom, originals) for atom in atoms]
        names = fresh.renaming(variables(facts))
        arguments = zip(first.arguments, substituted_terms(made.arguments, originals), strict=True)
        names |= {old: term for old, term in arguments if isinstance(old, Variable)}
        names[first.variable] = originals[variable]
        return [substituted(atom, names) for atom in facts]

    def claims(self, groups: Sequence[Sequence[PlainRule]], decoded: Sequence[Decoded]) -> _Titled:
        """What makes the decoding a renaming, each with a title."""
        by_sort: _BySort = defaultdict(list)
        for number, (group, rule) in enumerate(zip(groups, decoded, strict=True), 1):
            if rule.finders:
                yield f"each id of rule {number} stands for one of the source", closed(group[0].body, [rule.finders])
            for sort, values in rule.written.items():
                by_sort[sort] += [(number, value) for value in values]
        yield from _no_constant_is_spelled(groups)
        yield from self._only_anonymous_ids_change(by_sort)
        yield from _ids_change_one_to_one(by_sort, decoded)

    def _only_anonymous_ids_change(self, by_sort: _BySort) -> _Titled:
        schema = self.theory.schema
        types = [self.theory.source.predicate(name, 1) for name in schema.anonymous_types]
        for number, value in by_sort.get(NODES, ()):
            if value.is_new:
                heads = tuple(Head((Atom(one, (value.original,)),)) for one in types)
                yield f"rule {number} renames only anonymous nodes", Rule(value.body, heads)
        optional = {(table.owner, name) for table in schema.tables for name in table.optional}
        for sort, columns in enumerate(schema.anonymous_columns):
            if columns & optional:
                for number, value in by_sort.get(sort, ()):
                    is_null = Head(value.body, (equal(value.original, NULL),))
                    if value.is_new and (goal := from_premise(is_null, [])):
                        yield f"rule {number} renames no null", goal


def _no_constant_is_spelled(groups: Sequence[Sequence[PlainRule]]) -> _Titled:
    """`apply` keeps a spelled id apart from the values of its input, but not from the constants of the rules."""
    named = [one.value for one in constants(rule for group in groups for rule in group) if not one.is_null]
    for number, group in enumerate(groups, 1):
        if group and any(ids.may_spell(spelling, text) for spelling in _spellings(group[0]) for text in named):
            yield f"rule {number} spells no constant", Rule(group[0].body, ())


def _ids_change_one_to_one(by_sort: _BySort, decoded: Sequence[Decoded]) -> _Titled:
    for sort, numbered in by_sort.items():
        for (first, one), (second, other) in combinations_with_replacement(numbered, 2):
            may_meet = sort != EDGES or _edges_may_meet(decoded[first - 1], decoded[second - 1])
            if may_meet and (one.is_new or other.is_new):
                for goal in _one_to_one(one, other):
                    yield f"rules {first} and {second} rename ids one to one", goal


def _in_order(sorts: set[Hashable]) -> list[Hashable]:
    """Claims are numbered in their order, which must be the same in the process that checks their proof."""
    return sorted(sorts - {None}, key=str)


def _spellings(rule: PlainRule) -> list[str]:
    return [one.function.name for one in rule.head.exists if one.function and one.function.kind is Kind.SPELLED]


def _undecoded(
    group: Sequence[PlainRule], edges: dict[Term, Predicate], sorts: dict[Term, set[Hashable]], new: Sequence[Term]
) -> Decoded:
    """The rules that write a new value must then never apply, and the others write the rest."""
    result = Decoded([_with_edges_invented(rule, edges) for rule in group])
    for term in sorts:
        if term not in new:
            for sort in _in_order(sorts[term]):
                result.written[sort].append(_Written(group[0].body, term, term))
    return result


def _edges_may_meet(one: Decoded, other: Decoded) -> bool:
    """Can they write the same identity, or the same value for two? Not if neither label nor tag is shared."""
    return bool(_edge_labels(one) & _edge_labels(other) or _edge_tags(one) & _edge_tags(other))


def _edge_labels(decoded: Decoded) -> set[Predicate]:
    return {atom.predicate for atom in decoded.rules[0].head.atoms if atom.predicate.kind is Kind.EDGE}


def _edge_tags(decoded: Decoded) -> set[Hashable]:
    return {value.real.arguments[0] for value in decoded.written[EDGES] if isinstance(value.real, Skolem)}


def _with_edges_invented(rule: PlainRule, edges: dict[Term, Predicate]) -> PlainRule:
    """An identity of the target that is written as a value is a new value, like an invented one."""
    fresh = FreshVariables("new")
    names = fresh.renaming(variable for variable in variables(rule.head.atoms) if variable in edges)
    exists = [Invention(new, _OF_EDGE, (old,)) for old, new in names.items() if isinstance(new, Variable)]
    head = Head(tuple(substituted(atom, names) for atom in rule.head.atoms), exists=(*rule.head.exists, *exists))
    return Rule(rule.body, (head,), origin=rule.origin)


def _real(term: Term, inventions: dict[Term, Invention], edges: dict[Term, Predicate]) -> Hashable:
    if term in edges:
        return Skolem(_OF_EDGE, (term,))
    if term not in inventions:
        return term
    _, function, arguments = inventions[term]
    assert function
    return Skolem(function, tuple(_real(argument, inventions, edges) for argument in arguments))


def _one_to_one(one: _Written, other: _Written) -> Iterator[PlainRule]:
    """Two written values are the same exactly where the ids that they stand for are."""
    names = {variable: Variable(f"other.{variable}") for variable in variables(other.body)}
    body = (*one.body, *(substituted(atom, names) for atom in other.body))
    same_id = (equal(one.original, *substituted_terms([other.original], names)),)
    same_value = _equalities(one.real, other.real, names)
    if same_value is None:
        rules = [from_premise(Head(body, same_id), [])]
    else:
        rules = [
            from_premise(Head(body, same_id), [Head((), tuple(same_value))]),
            from_premise(Head(body, tuple(same_value)), [Head((), same_id)]),
        ]
    # A rule whose head has come out empty holds anyway.
    yield from (rule for rule in rules if rule and all(head.literals for head in rule.heads))


def _equalities(one: Hashable, other: Hashable, names: dict[Variable, Variable]) -> list[Comparison] | None:
    """When two values are the same, or None if never: what the inverse invents is nothing that the image has."""
    if isinstance(one, Variable | Constant) and isinstance(other, Variable | Constant):
        return [equal(one, *substituted_terms([other], names))]
    if not isinstance(one, Skolem) or not isinstance(other, Skolem) or one.function is not other.function:
        return None
    found = []
    for mine, theirs in zip(one.arguments, other.arguments, strict=True):
        if (inner := _equalities(mine, theirs, names)) is None:
            return None
        found += inner
    return found
