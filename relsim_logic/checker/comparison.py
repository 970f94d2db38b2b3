"""`recheck --rules`: does a rules file still say all that a proof rests on?"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeVar

from relsim_logic.checker.meaning import Meanings
from relsim_logic.checker.proof import Rejected, require
from relsim_logic.language.rules import Mapping, Rule, RuleFile, Schema
from relsim_logic.logic import claims
from relsim_logic.logic.claims import Question
from relsim_logic.logic.core import PlainRule
from relsim_logic.logic.lowering import Lowering
from relsim_logic.logic.mappings import with_identities
from relsim_logic.logic.theory import Theory

_Block = TypeVar("_Block", Schema, Mapping)


def require_same_inverse(
    rules: RuleFile, proved: Mapping, inverse: Mapping, theory: Theory, used: list[PlainRule]
) -> None:
    """`theory` is the one that the proof was replayed in, and `used` holds the constraints that it needed."""
    meanings = Meanings()

    def compare(mapping: Mapping) -> None:
        for theirs, ours in ((mapping.source, proved.source), (mapping.target, proved.target)):
            same = claims.same_names(theirs, ours)
            require(same, f"the schema {theirs.name} of {rules.name} has other labels or types than the proof's")
        same = _forward(meanings, mapping) == _forward(meanings, proved)
        require(same, f"{mapping.name} in {rules.name} is not the mapping proved")
        if written := rules.mappings.get(inverse.name):
            fault = f"{inverse.name} in {rules.name} does not lead from the mapping's target to its source"
            require(claims.goes_back(mapping, written), fault)
            same = _backward(meanings, mapping, written) == _backward(meanings, proved, inverse)
            require(same, f"{inverse.name} in {rules.name} is not the inverse proved")
        own = Theory(mapping.source, mapping, inverse=inverse)
        _require_constraints(meanings, theory, used, own, f"{mapping.source.name} in {rules.name}")

    _compare_with_one(rules.mappings, proved.name, compare, f"{rules.name} has no mapping called {proved.name}")


def require_same_implication(
    rules: RuleFile, schema: str | None, claimed: Sequence[Rule], proved: Question, used: list[PlainRule]
) -> None:
    """`schema` is None where the premises are a program."""
    meanings = Meanings()

    def goals(question: Question) -> set[int]:
        return {meanings.of_constraint(question.theory, claim.goal) for claim in question.claims}

    def compare(premises: Schema) -> None:
        own, where = claims.of_implication(premises, claimed), f"{premises.name} in {rules.name}"
        require(goals(own) == goals(proved), f"the rule means something else under the labels and types of {where}")
        _require_constraints(meanings, proved.theory, used, own.theory, where)

    if schema is None:
        # No proof rests on a rule that the reasoner cannot read, so the file may have such rules besides.
        readable = [rule for rule in rules.program.rules if not claims.beyond_reasoning(rule)]
        compare(claims.program_as_schema(readable, claimed))
    else:
        _compare_with_one(rules.schemas, schema, compare, f"{rules.name} has no schema called {schema}")


def _compare_with_one(blocks: dict[str, _Block], name: str, compare: Callable[[_Block], None], absent: str) -> None:
    """The block of that name must pass. Where there is none, it may have been renamed, and any other may."""
    if name in blocks:
        return compare(blocks[name])
    for block in blocks.values():
        try:
            return compare(block)
        except Rejected:
            continue
    raise Rejected(f"{absent}, and no other says the same")


def _require_constraints(meanings: Meanings, theory: Theory, used: list[PlainRule], own: Theory, where: str) -> None:
    present = {meanings.of_constraint(own, rule) for rule in own.constraints}
    for rule in used:
        if not own.disjointness.states(rule) and meanings.of_constraint(theory, rule) not in present:
            raise Rejected(f"the proof rests on '{rule.origin or 'a declaration'}', which {where} lacks")


def _forward(meanings: Meanings, mapping: Mapping) -> Counter[int]:
    theory = Theory(mapping.source, mapping)
    return _of_rules(meanings, theory, mapping.all_rules, theory.source, theory.target)


def _backward(meanings: Meanings, mapping: Mapping, inverse: Mapping) -> Counter[int]:
    theory = Theory(mapping.source, mapping, inverse=inverse)
    return _of_rules(meanings, theory, inverse.all_rules, theory.target, theory.source)


def _of_rules(
    meanings: Meanings, theory: Theory, rules: Sequence[Rule], reads: Lowering, writes: Lowering
) -> Counter[int]:
    """The rules for properties follow from these and from the schemas. A copy's tag is left without its number."""
    lowered = filter(None, (reads.rule(rule, writes) for rule in rules))
    plain = [theory.conditions.plain(with_identities(rule, "copy", writes.side)) for rule in lowered]
    return meanings.of_mapping(theory, plain)
