"""`verify --program`: each claim about an inverse as a Datalog program, which derives `holds` if it is true.

The claim's premise is frozen into invented values and chased with the constraints. Where that ends, its result
maps into every legal database that has the premise, and rules without negation keep their matches under such a
map. So the conclusion holds in all those databases exactly if it holds in this one.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from pathlib import Path

from relsim_logic.analysis.relevance import Relevance
from relsim_logic.base import files
from relsim_logic.base.errors import Inexpressible, listed, notify
from relsim_logic.base.limits import Budget
from relsim_logic.language.rules import Mapping
from relsim_logic.language.syntax import admission
from relsim_logic.logic import claims
from relsim_logic.logic.alternatives import Alternatives
from relsim_logic.logic.core import (
    NULL,
    Atom,
    Kind,
    PlainRule,
    closed,
    implication,
)
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.attempts import require_way_back
from relsim_logic.mappings.claim_texts import SAME, ClaimWriter, FrozenClaim
from relsim_logic.mappings.round_trips import as_constraint
from relsim_logic.mappings.settling import is_test
from relsim_logic.mappings.unfolding import Unfolder
from relsim_logic.mappings.verification import inverse_of


def write_claims(mapping: Mapping, folder: files.FilePath, inverse: Mapping | None = None) -> list[str]:
    """Write a rules file for each claim that `inverse`, or the derived one, undoes the mapping. Returns their names."""
    admission.require_mapping(mapping)
    inverse = inverse or inverse_of(mapping)
    admission.require_mapping(inverse)
    require_way_back(mapping, inverse)
    theory = Theory(mapping.source, mapping, inverse=inverse)
    found = list(_claims(theory, mapping, inverse))
    relevance = Relevance(theory)
    width = len(str(len(found)))
    texts = {}
    for number, claim in enumerate(found, 1):
        texts[f"claim-{number:0{width}}.rules"] = ClaimWriter(theory).text(claim, relevance)
    with files.atomic_folder(folder) as temporary:
        for name, text in texts.items():
            (temporary / name).write_text(text, encoding="utf-8")
    if older := sorted(file.name for file in Path(folder).glob("claim-*.rules") if file.name not in texts):
        notify(f"{folder} also has {listed(older)}, which are not of this mapping and inverse")
    return list(texts)


def _claims(theory: Theory, mapping: Mapping, inverse: Mapping) -> Iterator[FrozenClaim]:
    rules = theory.inverse_rules(inverse)
    _require_frozen_facts_suffice(theory, rules)
    alternatives, unfolder = Alternatives(theory.source.definitions), Unfolder(theory, Budget())
    for claim in claims.storage_claims(theory):
        yield from _of_storage(claim, unfolder, alternatives)
    for claim in claims.round_trip_claims(theory, mapping, inverse):
        if claim.restores:
            writers = [rule for rule in rules if any(atom.predicate is claim.restores for atom in rule.head.atoms)]
            fact = (theory.source.facts[claim.restores],)
            yield FrozenClaim(claim.title, fact, [rule for rule in writers if not claims.invents(rule)], fact)
    # A fact of the target cannot be frozen, so there is a claim for each way in which the mapping can write it.
    for rule, cases in zip(rules, unfolder.cases(rules), strict=True):
        goals = [one for case in cases for one in alternatives.rules(as_constraint(case))]
        for number, goal in enumerate(goals, 1):
            title = f"'{rule.origin}' gains nothing, in case {number} of {len(goals)}"
            yield FrozenClaim(title, goal.body, [rule], goal.head.atoms if goal.heads else None)


def _require_frozen_facts_suffice(theory: Theory, inverse: Sequence[PlainRule]) -> None:
    rules = [*theory.constraints, *theory.mapping_rules, *inverse]
    hint = "`verify --proof` writes a proof that `recheck` replays"
    if any(is_test(atom.predicate) for rule in rules for atom in rule.body):
        cause = "a condition that holds of frozen values need not hold of real ones"
        raise Inexpressible(f"{cause}, so no program shows a claim with one, or with a property that may be null", hint)
    has_identities = any(one.kind is Kind.EDGE for one in (*theory.source.facts, *theory.target.facts))
    if has_identities or theory.schema.anonymous:
        raise Inexpressible("no program shows that anonymous ids or edges' identities come back renamed", hint)


def _of_storage(claim: claims.Claim, unfolder: Unfolder, alternatives: Alternatives) -> Iterator[FrozenClaim]:
    """Each way to get a stray null is impossible, and each way to get two values for a property gives equal ones."""
    values = tuple(term for head in claim.goal.heads for one in head.equalities for term in one.terms)
    (cases,) = unfolder.cases([implication(claim.goal.body, Atom(SAME, values or (NULL, NULL)))])
    for case in cases:
        one, other = case.head_terms()
        if values and one == other:
            continue
        if values and case.inventions():
            raise Inexpressible(f"no program shows that {claim.title}, since it may be an invented one")
        conclusions = [[Atom(*case.head[0])]] if values else []
        for goal in alternatives.rules(closed(case.body, conclusions)):
            yield FrozenClaim(claim.title, goal.body, [], goal.head.atoms if goal.heads else None)
