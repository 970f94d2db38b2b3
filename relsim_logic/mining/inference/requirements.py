"""The constraints that the old dump obeys, and that a proof of the mapping needs."""

from __future__ import annotations

import sys
from dataclasses import replace

from relsim_logic.base import limits
from relsim_logic.checker.proof import Proof
from relsim_logic.data.graph import Graph
from relsim_logic.language.declarations import Anonymous
from relsim_logic.language.rules import Mapping, Requirement, Rule
from relsim_logic.mappings.advice.missing import tried
from relsim_logic.mappings.verdicts import Verification
from relsim_logic.mappings.verification import verify
from relsim_logic.mining.discovery import discover
from relsim_logic.operations.violations import violations_in

_SHARE_OF_A_TRY = 0.1


def with_requirements(
    mapping: Mapping, old: Graph, definitions: list[Rule], gone: list[str]
) -> tuple[Mapping, Verification]:
    """The advice of `verify` comes first, and then what `discover` finds. They are added only for a `yes`.

    `definitions` are those of the dropped labels, and `gone` are the types whose nodes became edges.
    """
    defined = _requiring(mapping, list(definitions))
    result = verify(defined, violations=violations_in(defined.source, old))
    if result:
        return defined, result
    if result.missing and not any(result.missing_violations or ()):
        added: list[Requirement] | None = list(result.missing)
    else:
        added = _discovered(defined, old, gone)
    if added and (proved := verify(stricter := _requiring(defined, added))):
        return stricter, proved
    return defined, result


def _requiring(mapping: Mapping, added: list[Requirement]) -> Mapping:
    return replace(mapping, source=mapping.source.requiring(added))


def _discovered(mapping: Mapping, old: Graph, gone: list[str]) -> list[Requirement] | None:
    budget = limits.Budget(0.5)

    def is_enough(added: list[Requirement]) -> bool:
        attempt = tried(_requiring(mapping, added), None, budget.renewed(_SHARE_OF_A_TRY), plain=False)
        return isinstance(attempt.outcome, Proof)

    with limits.limited(timeout=limits.current().timeout / 4):
        found = discover(old, min_confidence=1, length=2, max_rules=sys.maxsize).schema
    apart = [rule for rule in replace(found, signatures=()).constraints if (rule.name or "").startswith("disjoint ")]
    added: list[Requirement] = [*map(Anonymous, gone), *(replace(rule, name=None) for rule in apart)]
    added += [one for one in found.shorthands if one not in mapping.source.shorthands]
    added += found.rules
    if not is_enough(added):
        return None
    # Most are not needed, so they go in ever smaller runs, the intricate ones first.
    size = len(added)
    while size > 1:
        size = (size + 1) // 2
        for stop in range(len(added), 0, -size):
            rest = added[: max(0, stop - size)] + added[stop:]
            if is_enough(rest):
                added = rest
    return added
