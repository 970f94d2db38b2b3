"""A rule that data bears out, and the bar that it has to pass."""

from __future__ import annotations

from dataclasses import dataclass, field

from relsim_logic.language.rules import Rule

EXAMPLES = 3


@dataclass(frozen=True)
class Finding:
    """`support` cases bear the rule out, which is the share `confidence` of those that it speaks of.

    Each example is a violation, as a node for some of the rule's variables.
    """

    rule: Rule
    support: int
    confidence: float
    examples: tuple[dict[str, str], ...] = field(default=(), hash=False)


@dataclass(frozen=True)
class Bar:
    support: int
    confidence: float

    def passes(self, held: float, cases: float) -> bool:
        return held >= self.support and held >= self.confidence * cases - 1e-9
