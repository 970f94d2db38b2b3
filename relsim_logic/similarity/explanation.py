"""What `explain` gives for a pattern, and how it prints."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

from relsim_logic.base.errors import plural
from relsim_logic.base.markup import html_text
from relsim_logic.similarity.reasons import Meeting

TITLES = {"pathsim": "PathSim", "hetesim": "HeteSim", "count": "Count", "dwpc": "DWPC", "walk": "Walk"}


class PlanStep(NamedTuple):
    """Estimates, from the degrees of the nodes."""

    step: str
    entries: int
    multiplications: int


class Member(NamedTuple):
    """One of several patterns: its weight in the mean, its own score, and its share of the mean."""

    pattern: str
    weight: float
    score: float | None = None
    share: float | None = None


@dataclass(frozen=True)
class Explanation:
    """A plan; for two nodes, also the `score`, the `counts` in it, and the `paths` that add most.

    Several patterns are listed as `members`. The plan and the counts are then those of the first.
    """

    pattern: str
    formula: str
    latex: str
    halves: tuple[str, str]
    steps: tuple[PlanStep, ...]
    score: float | None = None
    counts: dict[str, float] | None = None
    paths: tuple[Meeting, ...] = ()
    measure: str = "pathsim"
    members: tuple[Member, ...] = ()
    error_bound: float = 0.0
    p_value: float | None = None
    permutations: int = 0

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "halves": list(self.halves),
            "steps": [step._asdict() for step in self.steps],
            "paths": [meeting._asdict() for meeting in self.paths],
            "members": [member._asdict() for member in self.members],
        }

    def __str__(self) -> str:
        width = max((len(step.step) for step in self.steps), default=4)
        lines = [f"pattern  {self.pattern}", f"formula  {self.formula}", f"split    {'  ·  '.join(self.halves)}", ""]
        lines.append(f"{'step':{width}}  {'~entries':>15}  {'~multiplications':>18}")
        lines += [f"{step:{width}}  {entries:15,}  {work:18,}" for step, entries, work in self.steps]
        if self.members:
            lines += ["", *self._member_lines()]
        if self.counts is not None:
            lines += ["", self._score_line(self.counts)]
            lines += [f"{one.share:6.1%}  {_number(one.paths)} like {one.text}" for one in self.paths]
        if self.p_value is not None:
            lines.append(f"p = {self.p_value:.3g}, against {plural(self.permutations, 'graph')} of swapped edges")
        return "\n".join(lines)

    def _member_lines(self) -> Iterator[str]:
        if self.score is None:
            yield "weight  pattern"
            yield from (f"{one.weight:6.3f}  {one.pattern}" for one in self.members)
        else:
            yield " share  weight      score  pattern"
            yield from (f"{one.share:6.1%}  {one.weight:6.3f}  {one.score:9.4g}  {one.pattern}" for one in self.members)

    def _score_line(self, counts: dict[str, float]) -> str:
        line = f"{TITLES[self.measure]} {self.score:.4g}"
        if self.error_bound:
            line += f" ± {self.error_bound:.3g}"
        if self.members:
            return f"{line}, the mean of {len(self.members):,} patterns"
        return f"{line}, with " + ", ".join(f"{name} = {_number(value)}" for name, value in counts.items())

    def _repr_html_(self) -> str:
        return html_text(str(self))


def _number(count: float) -> str:
    return f"{count:,.6g}" if isinstance(count, float) else f"{count:,}"
