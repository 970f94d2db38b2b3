"""The kinds of constraint that might mend a mapping, as `rules/programs/advice.dl` derives them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from relsim_logic.analysis.programs import TextFacts, derived
from relsim_logic.logic.core import NULL, Kind, PlainRule, Predicate
from relsim_logic.logic.theory import Theory


class Proposal(NamedTuple):
    """`kind` is one of the program's; `rules` are those that it is drawn from."""

    kind: str
    predicate: Predicate | None
    rules: list[PlainRule]


def proposals(theory: Theory, findings: Mapping[str, Iterable[Predicate]]) -> list[Proposal]:
    """`findings` gives the predicates of the program's relations `lost`, `confused` and so on."""
    rules = [*theory.constraints, *theory.mapping_rules]
    predicates = {f"p{number}": predicate for number, predicate in enumerate(theory.source.facts)}
    names = {predicate: name for name, predicate in predicates.items()}
    facts = _facts(theory, findings, names)
    found: dict[tuple[int, str, str], list[int]] = {}
    for rank, kind, name, rule_number in derived("advice", facts)["proposal"]:
        numbers = found.setdefault((int(rank), kind, name), [])
        if rule_number.isdigit():
            numbers.append(int(rule_number))
    return [
        Proposal(kind, predicates.get(name), [rules[number] for number in sorted(numbers)])
        for (_, kind, name), numbers in sorted(found.items())
    ]


def _facts(theory: Theory, findings: Mapping[str, Iterable[Predicate]], names: Mapping[Predicate, str]) -> TextFacts:
    """A rule is known by its number among the constraints and then the mapping's rules."""
    facts: TextFacts = defaultdict(set)
    concerned: set[Predicate] = set()  # the program asks only about the relations of its findings
    for finding, predicates in findings.items():
        for predicate in predicates:
            facts[finding].add((names[predicate],))
            concerned.add(predicate)
    facts["width"] = {(names[predicate], str(predicate.arity)) for predicate in concerned}
    facts["sort"] = {(names[predicate], _sort(predicate)) for predicate in concerned}
    if theory.schema.anonymous:
        facts["renames"].add(("ids",))
    if any(NULL in atom.terms for rule in theory.mapping_rules for atom in rule.conclusions()):
        facts["writes_null"].add(("mapping",))
    for number, rule in enumerate([*theory.constraints, *theory.mapping_rules]):
        reads = concerned.intersection(atom.predicate for atom in rule.body)
        writes = concerned.intersection(atom.predicate for atom in rule.conclusions())
        if not reads and not writes:
            continue
        facts["reads"].update((str(number), names[predicate]) for predicate in reads)
        facts["writes"].update((str(number), names[predicate]) for predicate in writes)
        facts["width"].add((str(number), str(len(rule.frontier()))))
        if any(NULL in atom.terms for atom in rule.body):
            facts["tests_null"].add((str(number),))
        if number >= len(theory.constraints):
            facts["mapping_rule"].add((str(number),))
        elif len(rule.heads) == 1 and not rule.head.exists:
            facts["defining"].add((str(number),))
    return facts


def _sort(predicate: Predicate) -> str:
    if predicate.kind is Kind.STORED:
        return "type" if predicate.arity == 1 else "label"
    sorts = {Kind.TABLE: "table", Kind.EDGE: "parallel", Kind.NODE_PROPERTY: "property", Kind.EDGE_PROPERTY: "property"}
    return sorts.get(predicate.kind, "other")
