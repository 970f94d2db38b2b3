"""What `check` gives back."""

from __future__ import annotations

import json
from dataclasses import dataclass
from typing import Any

from relsim_logic.base.errors import plural

UNDECLARED_TABLE = "undeclared table "


@dataclass(frozen=True)
class ConstraintReport:
    """One constraint's violations. Each example gives a node id for each of the body's variables."""

    name: str
    rule: str
    violations: int
    examples: tuple[dict[str, str], ...] = ()


@dataclass(frozen=True)
class CheckReport:
    """The result of `check`. It is true where the graph obeys the schema."""

    constraints: tuple[ConstraintReport, ...]

    @property
    def violated(self) -> tuple[ConstraintReport, ...]:
        return tuple(report for report in self.constraints if report.violations)

    def __bool__(self) -> bool:
        return not self.violated

    def to_dict(self) -> dict[str, Any]:
        return {"constraints": [vars(report) | {"examples": list(report.examples)} for report in self.constraints]}

    def __str__(self) -> str:
        lines = []
        for report in self.violated:
            lines.append(f"{report.name}: {plural(report.violations, 'violation')}")
            for row in filter(None, report.examples):
                lines.append("  " + ", ".join(f"{name} = {_visible(value)}" for name, value in row.items()))
        if any(report.name.startswith(UNDECLARED_TABLE) for report in self.violated):
            lines.append("to allow the tables that it does not declare, add `open.` to the schema")
        held = len(self.constraints) - len(self.violated)
        return "\n".join([*lines, f"{held} of {len(self.constraints)} constraints hold"])


def _visible(value: str) -> str:
    """In quotes where the bare text would hide its fault, as with a space at its end."""
    if not value.isprintable():
        return json.dumps(value)
    if not value or value != value.strip():
        return json.dumps(value, ensure_ascii=False)
    return value
