"""`diff`, and its result as users see it. The comparing itself is in `comparison.py`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from relsim_logic.base.arrays import TextList
from relsim_logic.data.comparison import Comparison, Facts
from relsim_logic.data.graph import Graph, stored


@dataclass(frozen=True)
class Difference:
    """By label or `:type`, the `(source, target)` pairs that one graph alone has. It is true where there are any."""

    only_first: dict[str, list[tuple[str, str]]]
    only_second: dict[str, list[tuple[str, str]]]

    def __bool__(self) -> bool:
        return bool(self.only_first or self.only_second)

    def to_dict(self) -> dict[str, Any]:
        return {"equal": not self, "only_first": _as_lists(self.only_first), "only_second": _as_lists(self.only_second)}

    def text(self, examples: int | None = 10) -> str:
        lines = []
        for label in sorted({*self.only_first, *self.only_second}):
            first, second = self.only_first.get(label, []), self.only_second.get(label, [])
            lines.append(f"{label}: {len(first):,} only in the first, {len(second):,} only in the second")
            for sign, pairs in (("-", first), ("+", second)):
                lines += [f"{sign} {source}\t{label}\t{target}" for source, target in pairs[:examples]]
        return "\n".join(lines) or "the graphs have the same edges and types; names and other columns are not compared"

    def __str__(self) -> str:
        return self.text()


def diff(first: Graph, second: Graph) -> Difference:
    """Compare edges and types. Nodes whose ids start with `_:` may stand for one another."""
    comparison = Comparison(stored(first), stored(second))
    unshared, ids = comparison.up_to_invented(), TextList(comparison.ids)
    return Difference(_spelled(unshared.lost, ids), _spelled(unshared.gained, ids))


def _spelled(facts: Facts, ids: TextList) -> dict[str, list[tuple[str, str]]]:
    return {
        relation.unambiguous(): list(zip(ids.pick(sources.tolist()), ids.pick(targets.tolist()), strict=True))
        for relation, (sources, targets) in facts.items()
    }


def _as_lists(side: dict[str, list[tuple[str, str]]]) -> dict[str, list[list[str]]]:
    return {label: [list(pair) for pair in pairs] for label, pairs in side.items()}
