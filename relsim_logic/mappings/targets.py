"""The constraints that every image of an invertible mapping obeys, said in the target's labels."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from relsim_logic.base.errors import Inexpressible, InputError
from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import (
    Head,
    Mapping,
    Rule,
    Schema,
    Signature,
    X,
    Y,
    closed,
    implication,
    without_negation,
)
from relsim_logic.language.syntax.validation import check_constraint
from relsim_logic.logic.claims import pairs_to_show
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.implication import without_implied
from relsim_logic.mappings.letters import where_written, with_letters
from relsim_logic.prover.prover import Prover

_SHARE_OF_A_PROOF = 0.02
Z = p.Var("z")


def with_target_constraints(mapping: Mapping, inverse: Mapping) -> Mapping:
    """The mapping, with the source's constraints and its own rules as constraints of its target, where proved."""
    theory, target = Theory(mapping.source, mapping), mapping.target
    prover = Prover(theory, Budget())

    def holds(rule: Rule) -> bool:
        goal = theory.lower_constraint(rule, theory.target)
        return goal is None or prover.within(Budget(_SHARE_OF_A_PROOF)).proves(goal)

    target = replace(target, signatures=_signatures(mapping, holds), disjoint=_disjoint_groups(theory, mapping, holds))
    rules = []
    for rule in dict.fromkeys([*_of_new_labels(mapping), *_carried_over(theory, mapping, inverse)]):
        if set(p.names_in(rule.literals())[1]) <= set(target.types) and _fits(rule, target) and holds(rule):
            rules.append(rule)
    rules.sort(key=lambda rule: len(str(rule)))
    return replace(mapping, target=without_implied(target, rules, Budget())[0])


def _fits(rule: Rule, schema: Schema) -> bool:
    """A named edge or a property of the source has no counterpart where its label is gone."""
    try:
        check_constraint(rule, schema)
    except InputError:
        return False
    return True


def _signatures(mapping: Mapping, holds: Callable[[Rule], bool]) -> tuple[Signature, ...]:
    old, found = {one.label: one for one in mapping.source.signatures}, []

    def type_at(label: str, end: p.Var) -> str | None:
        edge = p.Atom(label, (X, Y))
        return next((name for name in mapping.target.types if holds(implication([edge], p.Atom(name, (end,))))), None)

    for label in mapping.target.labels:
        if label in old and holds(old[label].rule()):
            found.append(old[label])
        elif label not in mapping.source.labels:
            source, target = type_at(label, X), type_at(label, Y)
            if source and target:
                found.append(Signature(label, (source,), (target,)))
    return tuple(found)


def _disjoint_groups(theory: Theory, mapping: Mapping, holds: Callable[[Rule], bool]) -> tuple[tuple[str, ...], ...]:
    if not mapping.source.types:
        return ()
    new = tuple(name for name in mapping.target.types if name not in mapping.source.types)
    groups = [group + new for group in mapping.source.disjoint]
    return tuple(group for group in groups if all(map(holds, pairs_to_show(theory, group))))


def _carried_over(theory: Theory, mapping: Mapping, inverse: Mapping) -> Iterator[Rule]:
    """The source's rules, and the mapping's in both directions, with each source label said by its inverse."""
    back = theory.inverse_rules(inverse)

    def meaning(letter: p.Label | p.TypeTest) -> p.Pattern:
        return (
            letter if isinstance(letter, p.TypeTest) else where_written(theory.source.predicate(letter.name, 2), back)
        )

    def said(literals: tuple[p.Literal, ...]) -> tuple[p.Literal, ...]:
        labels = mapping.source.labels
        return tuple(p.with_pattern(one, lambda pattern: with_letters(pattern, labels, meaning)) for one in literals)

    for rule in map(without_negation, mapping.source.rules):
        with suppress(Inexpressible):
            yield Rule(said(rule.body), tuple(Head(said(head.atoms), head.exists) for head in rule.heads), rule.name)
    for rule in mapping.rules:
        head = rule.heads[0]
        if not head.exists and rule.body != head.atoms:
            with suppress(Inexpressible):
                yield from (Rule(said(rule.body), rule.heads), closed(head.atoms, said(rule.body)))


def _of_new_labels(mapping: Mapping) -> Iterator[Rule]:
    """Guesses: keys of the new labels, the edges that they need, and one invented node for each binding."""
    new_labels = [label for label in mapping.target.labels if label not in mapping.source.labels]
    mentions = [p.names_in(rule.literals())[0] for rule in mapping.rules]
    for label in new_labels:
        edge = p.Atom(label, (X, Y))
        yield implication([edge, p.Atom(label, (X, Z))], p.equal(Y, Z))
        in_same_rule = {other for labels in mentions if label in labels for other in labels}
        for other in sorted(in_same_rule.intersection(mapping.target.labels) - {label}):
            yield from (closed([edge], [p.Atom(other, ends)]) for ends in ((X, Z), (Z, X), (Y, Z), (Z, Y)))
    for head in (rule.heads[0] for rule in mapping.rules if len(rule.heads[0].exists) == 1):
        node, edges = head.exists[0].variable, [atom for atom in head.atoms if len(atom.terms) == 2]
        yield implication([*edges, *(p.substitute(atom, {node: Z}) for atom in edges)], p.equal(node, Z))
        yield from (closed([atom], edges) for atom in head.atoms if len(atom.terms) == 1)
