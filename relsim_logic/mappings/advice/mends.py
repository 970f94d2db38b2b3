"""How to mend a mapping whose fault is its own: each mend is said in a sentence, built where it can be, and tried."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import combinations

from relsim_logic.base.errors import InputError
from relsim_logic.base.limits import Budget
from relsim_logic.base.names import unused_name
from relsim_logic.checker.proof import Proof
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping, Rule
from relsim_logic.language.syntax import admission
from relsim_logic.logic.claims import Purpose
from relsim_logic.logic.core import Kind, Predicate
from relsim_logic.logic.theory import Theory
from relsim_logic.mappings.advice import edits
from relsim_logic.mappings.advice.declarations import dropped_columns, readers
from relsim_logic.mappings.advice.gaps import gaps
from relsim_logic.mappings.advice.missing import tried
from relsim_logic.mappings.attempts import Attempt
from relsim_logic.mappings.confusions import Confusion
from relsim_logic.mappings.decisions import Broken
from relsim_logic.prover.semantics import Semantics

_MOST_MENDS = 5
_SHARE_OF_A_TRY = 0.15
_PROPERTIES = (Kind.NODE_PROPERTY, Kind.EDGE_PROPERTY)


@dataclass(frozen=True)
class Mend:
    """`is_sure` says that the evidence itself shows this fault, so that it is worth saying even without a proof.

    One that `replaces_constraints` is of a fault which only false facts could make up for.
    """

    sentence: str
    mapping: Mapping | None
    is_sure: bool = False
    replaces_constraints: bool = False


def mends(attempt: Attempt, budget: Budget, plain: bool) -> tuple[list[Mend], Mapping | None]:
    """The mends, and the mapping that has them all if that is proved to have an inverse."""
    quick, made = budget.renewed(_SHARE_OF_A_TRY), list[Mend]()
    while len(made) < _MOST_MENDS and (mend := next(_for_evidence(attempt), None)):
        made.append(mend)
        if mend.mapping is None or not _is_admitted(mend.mapping):
            break
        attempt = tried(mend.mapping, None, quick, plain)
        if isinstance(attempt.outcome, Proof):
            return made, mend.mapping
    return [mend for mend in dict.fromkeys(made) if mend.is_sure], None


def _is_admitted(mapping: Mapping) -> bool:
    try:
        admission.require_mapping(mapping)
    except InputError:
        return False
    return True


def _for_evidence(attempt: Attempt) -> Iterator[Mend]:
    mapping, theory, evidence = attempt.mapping, attempt.theory, attempt.outcome
    if isinstance(evidence, Broken) and evidence.claim.purpose is Purpose.CAN_BE_STORED:
        body = evidence.claim.goal.body
        if len(body) == 2 and body[0].predicate is body[1].predicate and body[0].predicate.kind in _PROPERTIES:
            yield _two_values(mapping, body[0].predicate)
    elif isinstance(evidence, Confusion):
        lost = evidence.fact[0]
        rules = readers(theory, lost)
        yield from _gap(mapping, theory, evidence, rules)
        if lost.kind in _PROPERTIES and not rules:
            yield _dropped_property(mapping, theory, lost)
        if lost.kind is Kind.TABLE and rules:
            yield from _dropped_column(mapping, theory, evidence, rules)
        yield from _alike_rules(mapping, theory, rules)
        yield from _merged_alternatives(mapping, rules)
        if lost.kind is Kind.EDGE and not mapping.source.shorthands.count(edits.no_parallels(lost.name)):
            yield from _merged_parallels(mapping, lost.name, rules)


def _quoted(rule: Rule) -> str:
    return f"'{rule.title.removesuffix('.')}'"


def _two_values(mapping: Mapping, written: Predicate) -> Mend:
    name = written.name
    if written.kind is Kind.EDGE_PROPERTY:
        return Mend(f"An edge can get two values for {name}; write an edge of its own for each value.", None, True)
    label = unused_name(name, edits.names_in(mapping))
    sentence = f"A node can get two values for {name}; write each as an edge (x, {label}, y), and not as a property."
    return Mend(sentence, edits.with_property_as_label(mapping, name, label), is_sure=True)


def _gap(mapping: Mapping, theory: Theory, evidence: Confusion, rules: list[Rule]) -> Iterator[Mend]:
    semantics = Semantics(theory, Budget.unlimited())
    for gap in gaps(rule for rule in rules if rule in mapping.rules):
        lowered = theory.lower_constraint(gap.constraint())
        if lowered and len(gap.rules) > 1 and semantics.violates(evidence.first, [lowered]):
            opening = f"The rules' conditions leave a gap: none takes what {_quoted(gap.constraint())} would forbid"
            if widened := edits.widened(gap):
                old, new = widened
                sentence = f"{opening}; write {_quoted(replace(new, name=None))} to close it."
                yield Mend(sentence, edits.with_rules(mapping, {old: new}), is_sure=True)
            else:
                yield Mend(f"{opening}; add a rule for that, or widen a condition.", None, is_sure=True)


def _dropped_property(mapping: Mapping, theory: Theory, lost: Predicate) -> Mend:
    of_edges, holders = lost.kind is Kind.EDGE_PROPERTY, []
    for owner in mapping.source.owners_of(lost.name, of_edges):
        element = theory.source.predicate(owner, 2 if of_edges else 1)
        holders += edits.heirs(theory, element)[:1]
    opening = f"The mapping drops the property {lost.name}"
    if not holders:
        return Mend(f"{opening}; add a rule that moves it.", None, is_sure=True)
    sentence = f"{opening}; declare it for {', '.join(holders)} in {mapping.target.name}, and it is kept."
    return Mend(sentence, edits.with_property(mapping, holders, lost.name), is_sure=True)


def _dropped_column(mapping: Mapping, theory: Theory, evidence: Confusion, rules: list[Rule]) -> Iterator[Mend]:
    table, row = evidence.fact
    meaningless = {column for group in mapping.source.anonymous_columns for column in group}
    columns = [one for one in dropped_columns(theory, table) if (table.name, one) not in meaningless]
    if not columns:
        return
    is_sure = any(row[table.columns.index(one)] == evidence.missing_end for one in columns)
    opening = f"The mapping drops {', '.join(f'{table.name}.{one}' for one in columns)}"
    what = "that" if len(columns) == 1 else "those"
    if kept := edits.with_columns(mapping, rules, table.name, columns):
        holders, mended = kept
        yield Mend(f"{opening}; add {what} to the columns of {', '.join(holders)}, and fill it.", mended, is_sure)
    else:
        yield Mend(f"{opening}; keep {what} in a column or a property of the target.", None, is_sure)


def _alike_rules(mapping: Mapping, theory: Theory, suspects: list[Rule]) -> Iterator[Mend]:
    writes: dict[Rule, set[Predicate]] = {}
    for rule in theory.mapping_rules:
        if rule.origin and rule.origin in mapping.rules:
            writes.setdefault(rule.origin, {atom.predicate for atom in rule.head.atoms})
    for one, other in combinations(writes, 2):
        if writes[one] != writes[other] or (one not in suspects and other not in suspects):
            continue
        opening = f"The image cannot tell the rules {_quoted(one)} and {_quoted(other)} apart"
        alike = [rule for rule in writes if writes[rule] == writes[one]]
        if all(rule.heads[0].exists for rule in alike):
            sentence = f"{opening}; a type of its own on the new node of each would."
            yield Mend(sentence, edits.with_typed_inventions(mapping, alike), replaces_constraints=True)
        elif separated := edits.with_own_relation(mapping, other):
            yield Mend(f"{opening}; a label or table of its own for the second would.", separated)


def _merged_alternatives(mapping: Mapping, rules: list[Rule]) -> Iterator[Mend]:
    for rule in rules:
        if rule in mapping.rules and (separated := edits.with_alternatives_apart(mapping, rule)):
            opening = f"The image cannot tell the alternatives of {_quoted(rule)} apart"
            yield Mend(f"{opening}; a rule and a label for each would.", separated)


def _merged_parallels(mapping: Mapping, label: str, rules: list[Rule]) -> Iterator[Mend]:
    for rule in rules:
        if not p.identities(rule.body) and (named := edits.with_named_edge(rule, label)):
            sentence = f"The mapping merges parallel {label} edges; write {_quoted(named)} to keep each."
            yield Mend(sentence, edits.with_rules(mapping, {rule: named}))
