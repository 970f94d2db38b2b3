"""Whether a chase ends, as `rules/programs/termination.dl` decides it."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from relsim_logic.analysis.acyclicity import is_plainly_acyclic, recursions
from relsim_logic.analysis.facts import add_rule
from relsim_logic.analysis.programs import TextFacts, derived
from relsim_logic.base.digraphs import shortest_path
from relsim_logic.language.printing import program_text
from relsim_logic.logic.core import AnyRule
from relsim_logic.logic.lifting import lifted


@dataclass(frozen=True)
class Termination:
    """`ends` is `yes` or `unknown`: a cycle shows only that these tests cannot tell."""

    ends: str
    weakly_acyclic: bool
    jointly_acyclic: bool
    cycle: tuple[str, ...]

    def __str__(self) -> str:
        if self.ends == "yes":
            return f"the chase ends ({'weakly' if self.weakly_acyclic else 'jointly'} acyclic)"
        if not self.cycle:
            return "the chase may not end: a head with | or * leaves it a choice of paths"
        kind = "computed" if self.weakly_acyclic else "invented"
        return f"the chase may not end, since {kind} values can breed in a cycle:\n    " + "\n    ".join(self.cycle)


def termination_of(block: str, model: TextFacts) -> Termination:
    cyclic = {test for test, name in model["cyclic"] if name == block}
    weakly, jointly = "weak" not in cyclic, "joint" not in cyclic
    if (block,) in model["ends"] or not any(name == block for name, _ in model["member"]):
        return Termination("yes", weakly, jointly, ())
    texts = {row[0]: row[1] for row in model["rule_text"]}
    steps = [f"a computed value from {texts[rule]}" for name, rule in sorted(model["computes"]) if name == block]
    for rule, new in _shortest_cycle(model, "weak" if jointly else "joint", block):
        is_written = re.search(rf"(?<![\w-]){re.escape(new)}(?![\w-])", texts[rule])
        steps.append(f"{new if is_written else 'a node'} from {texts[rule]}")
    return Termination("unknown", weakly, jointly, tuple(steps))


def _shortest_cycle(model: TextFacts, test: str, block: str) -> list[tuple[str, ...]]:
    """Kinds of invented value, each a rule and its variable, that breed each other in turn. Empty if none do."""
    on_cycles = [row[2:] for row in model["on_cycle"] if row[:2] == (test, block)]
    if not on_cycles:
        return []
    breeds: dict[tuple[str, ...], list[tuple[str, ...]]] = defaultdict(list)
    for of_test, of_block, rule, new, other, following in sorted(model["breeds"]):
        if (of_test, of_block) == (test, block):
            breeds[rule, new].append((other, following))
    start = min(on_cycles)
    ways_back = [shortest_path(breeds, step, start) for step in breeds[start]]
    shortest = min(filter(None, ways_back), key=len)
    return [start, *shortest[:-1]]


def doubt_of_ending(rules: Sequence[AnyRule]) -> Termination | None:
    """For lowered rules that are about to run: why they may not end, if they may not."""
    if not _invent(rules):
        return None
    # Only recursion through an inventing rule can go on for ever, and most programs have little of it.
    suspects = [rule for group in recursions(rules) if _invent(group) for rule in group]
    if is_plainly_acyclic(suspects):
        return None
    equating = [rule for rule in rules if any(head.equalities for head in rule.heads)]
    facts: TextFacts = defaultdict(set)
    for number, rule in enumerate([*suspects, *equating[:1]]):
        facts["member"].add(("run", str(number)))
        facts["rule_text"].add((str(number), program_text(rule.origin or lifted(rule))))
        add_rule(facts, str(number), rule)
    result = termination_of("run", derived("termination", facts, "vectorised"))
    return None if result.ends == "yes" else result


def _invent(rules: Sequence[AnyRule]) -> bool:
    return any(head.exists for rule in rules for head in rule.heads)
