"""A rule that data bears out, and the bar that it has to pass."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from relsim_logic.language.declarations import Shorthand
from relsim_logic.language.rules import Rule

EXAMPLES = 3


@dataclass(frozen=True)
class Finding:
    """`support` cases bear the rule out, which is the share `confidence` of those that it speaks of.

    Each example is a violation, as a value for some of the rule's variables or columns.
    `shorthand` is the `key`, `fd` or `foreign` that stands for the rule, if one does.
    `coverage` is the share of all cases of its conclusion that the rule accounts for.
    """

    rule: Rule
    support: int
    confidence: float
    examples: tuple[Mapping[str, str | None], ...] = field(default=(), hash=False)
    shorthand: Shorthand | None = None
    coverage: float = field(default=1.0, compare=False)

    @property
    def is_exact(self) -> bool:
        return self.confidence == 1

    @property
    def text(self) -> str:
        return str(self.shorthand or self.rule)

    def to_dict(self) -> dict[str, Any]:
        return {"rule": self.text, "support": self.support, "confidence": self.confidence, "examples": [*self.examples]}


@dataclass(frozen=True)
class Bar:
    support: int
    confidence: float

    def passes(self, held: float, cases: float) -> bool:
        return held >= self.support and held >= self.confidence * cases - 1e-9


def confidence_text(confidence: float) -> str:
    """For a near miss, which must not be rounded up to 1."""
    return f"{min(confidence, 0.9999):.4f}"
