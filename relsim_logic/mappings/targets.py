"""The constraints that every image of an invertible mapping obeys, said in the target's labels."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from relsim_logic.base.errors import LimitError
from relsim_logic.base.limits import Budget
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Mapping, Rule, Schema, Signature, X, Y, implication
from relsim_logic.logic.lowering import without_negation
from relsim_logic.logic.theory import Theory, closed
from relsim_logic.mappings.implication import without_implied
from relsim_logic.mappings.letters import premises, substituted
from relsim_logic.prover.prover import Prover

_SHARE_OF_A_PROOF = 0.02
Z = p.Var("z")


def with_target_constraints(mapping: Mapping, inverse: Mapping) -> Mapping:
    """The mapping, with the source's constraints and its own rules as constraints of its target, where proved."""
    theory, source, target = Theory(mapping.source, mapping), mapping.source, mapping.target

    def holds(rule: Rule) -> bool:
        goal = theory.lower_constraint(rule, theory.target)
        with suppress(LimitError):
            return goal is None or Prover(theory, Budget(_SHARE_OF_A_PROOF)).proves(goal)
        return False

    signatures = {one.label: one for one in source.signatures if one.label in target.labels and holds(one.rule())}
    for label in (label for label in target.labels if label not in source.labels):
        ends = [
            tuple(t for t in target.types if holds(implication([p.Atom(label, (X, Y))], p.Atom(t, (end,)))))[:1]
            for end in (X, Y)
        ]
        signatures |= {label: Signature(label, *ends)} if all(ends) else {}
    fresh = tuple(name for name in target.types if name not in source.types)
    groups = [group + fresh for group in source.disjoint] if source.types else []
    disjoint = tuple(group for group in groups if all(map(holds, Schema("", disjoint=(group,)).constraints)))
    target = replace(
        target, signatures=tuple(signatures[a] for a in target.labels if a in signatures), disjoint=disjoint
    )
    candidates = dict.fromkeys([*_of_new_labels(mapping), *_carried_over(theory, mapping, inverse)])
    rules = sorted(
        (rule for rule in candidates if set(p.names_in(rule.literals())[1]) <= set(target.types) and holds(rule)),
        key=lambda r: len(str(r)),
    )
    return replace(mapping, target=without_implied(target, rules, Budget())[0])


def _carried_over(theory: Theory, mapping: Mapping, inverse: Mapping) -> Iterator[Rule]:
    """The source's rules, and the mapping's in both directions, with each source label said by its inverse."""
    back = [rule for rule in map(theory.lower_inverse, inverse.all_rules) if rule]

    def meaning(letter: p.Label | p.TypeTest) -> p.Pattern:
        if isinstance(letter, p.TypeTest):
            return letter
        return premises(theory, theory.source.atom(p.Atom(letter.name, (X, Y))).relation, back)

    def said(literals: tuple[p.Literal, ...]) -> tuple[p.Literal, ...]:
        return tuple(
            p.path_atom(one.terms[0], substituted(pattern, mapping.source.labels, meaning), one.terms[1])
            if len(one.terms) == 2 and not isinstance(one, p.Not) and (pattern := p.as_pattern(one))
            else one
            for one in literals
        )

    for rule in map(without_negation, mapping.source.rules):
        with suppress(LimitError):
            yield Rule(said(rule.body), tuple(Head(said(head.atoms), head.exists) for head in rule.heads), rule.name)
    for rule in (rule for rule in mapping.rules if not rule.heads[0].exists and rule.body != rule.heads[0].atoms):
        with suppress(LimitError):
            yield from (Rule(said(rule.body), rule.heads), closed(rule.heads[0].atoms, [said(rule.body)]))


def _of_new_labels(mapping: Mapping) -> Iterator[Rule]:
    """Guesses: keys of the new labels, the edges that they need, and one invented node for each binding."""
    for label in (label for label in mapping.target.labels if label not in mapping.source.labels):
        edge = p.Atom(label, (X, Y))
        yield implication([edge, p.Atom(label, (X, Z))], p.equal(Y, Z))
        mentions = [p.names_in(rule.literals())[0] for rule in mapping.rules]
        near = {a for labels in mentions if label in labels for a in labels if a in mapping.target.labels}
        for other in sorted(near - {label}):
            yield from (closed([edge], [[p.Atom(other, ends)]]) for ends in ((X, Z), (Z, X), (Y, Z), (Z, Y)))
    for head in (rule.heads[0] for rule in mapping.rules if len(rule.heads[0].exists) == 1):
        node, edges = head.exists[0].variable, [atom for atom in head.atoms if len(atom.terms) == 2]
        yield implication([*edges, *(p.substitute(atom, {node: Z}) for atom in edges)], p.equal(node, Z))
        yield from (closed([atom], [edges]) for atom in head.atoms if len(atom.terms) == 1)
