"""What `infer` found, as a rules file and as JSON."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

from relsim_logic.base.errors import plural
from relsim_logic.language.rules import Mapping
from relsim_logic.mappings.verdicts import Verification
from relsim_logic.mining.findings import confidence_text
from relsim_logic.mining.inference.guesses import Explanation

_CAVEAT = "These rules and constraints hold in one pair of dumps, which is no proof that they always will."
_MOST_FACTS_SHOWN = 50


@dataclass(frozen=True)
class Inference:
    """`str` gives a rules file with `before`, `after` and `forward`, and all else as comments."""

    mapping: Mapping
    explanations: tuple[Explanation, ...]
    unexplained: tuple[str, ...]
    verification: Verification
    notes: tuple[str, ...] = ()

    @property
    def verdict(self) -> str:
        """Whether `mapping` can be undone. It does not say that all of the new dump is explained."""
        return self.verification.verdict

    @property
    def near_misses(self) -> list[Explanation]:
        return [one for one in self.explanations if one.confidence < 1]

    def to_dict(self) -> dict[str, Any]:
        rules = [{"rule": str(rule), "confidence": one.confidence} for one in self.explanations for rule in one.rules]
        misses = [
            {
                "name": one.names[0],
                "confidence": one.confidence,
                "columns": list(one.columns),
                "missing": list(map(list, one.missing)),
                "extra": list(map(list, one.extra)),
            }
            for one in self.near_misses
        ]
        return {
            "rules": rules,
            "unexplained": list(self.unexplained),
            "verdict": self.verdict,
            "near_misses": misses,
            "notes": [_CAVEAT, *self.notes],
        }

    def summary(self) -> list[str]:
        lines = [f"{self.verdict}: {self.verification.reason}"]
        counts = self.verification.missing_violations or ()
        for one, count in zip(self.verification.missing, counts, strict=False):
            lines.append(f"A yes would need {one} The old dump has {plural(count, 'violation')} of it.")
        for miss in self.near_misses:
            off = plural(len(miss.missing) + len(miss.extra), "fact")
            lines.append(f"Near miss: {miss.names[0]} is off by {off}, confidence {confidence_text(miss.confidence)}.")
        if self.unexplained:
            lines.append(f"Unexplained: {', '.join(self.unexplained)}.")
        return [*lines, *self.notes]

    def __str__(self) -> str:
        parts = [_comment([_CAVEAT, *self.summary()]), self.mapping.file_text().rstrip("\n")]
        for miss in self.near_misses:
            lines = [f"{miss.names[0]}({', '.join(miss.columns)}) is off by:"]
            for side, facts in (("only in the new dump", miss.missing), ("only made by the rules", miss.extra)):
                lines += [f"  {side}: {json.dumps(fact, ensure_ascii=False)}" for fact in facts[:_MOST_FACTS_SHOWN]]
                if len(facts) > _MOST_FACTS_SHOWN:
                    lines.append(f"  and {len(facts) - _MOST_FACTS_SHOWN:,} more, which --json lists")
            parts.append(_comment(lines))
        return "\n\n".join(parts)


def _comment(lines: list[str]) -> str:
    """A name may hold a line break, after which the comment has to go on."""
    return "\n".join(f"# {part}" for line in lines for part in line.splitlines())
