"""`diff`, and its result as users see it. The comparing itself is in `comparison.py`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from relsim_logic.base.arrays import TextList
from relsim_logic.data.changes import Changes
from relsim_logic.data.comparison import Comparison, Facts
from relsim_logic.data.graph import Graph, stored

_Pairs = dict[str, list[tuple[str, str]]]
_FACTS = ("edges", "types")
_EVERYTHING = (*_FACTS, "nodes", "properties", "parallel edges", "rows", "value types")
_MOST_EXAMPLES = 100


@dataclass(frozen=True)
class Difference:
    """By label or `:type`, the `(source, target)` pairs that one graph alone has. It is true where there are any.

    `compared` says what was looked at. `changes` counts the rows that differ, or with `properties`, all that does.
    """

    only_first: dict[str, list[tuple[str, str]]]
    only_second: dict[str, list[tuple[str, str]]]
    compared: tuple[str, ...] = _FACTS
    changes: Changes = field(default_factory=Changes)

    def __bool__(self) -> bool:
        return bool(self.only_first or self.only_second or self.changes)

    def to_dict(self) -> dict[str, Any]:
        first, second = _as_lists(self.only_first), _as_lists(self.only_second)
        facts = {"equal": not self, "only_first": first, "only_second": second}
        if self.compared == _FACTS:
            return facts
        return facts | {
            "compared": list(self.compared),
            "lost": [change.to_dict() for change in self.changes.lost],
            "gained": [change.to_dict() for change in self.changes.gained],
        }

    def text(self, examples: int | None = 10) -> str:
        lines = [] if self.compared == _EVERYTHING else self._lines_of_facts(examples)
        for sign, side, changes in (("-", "first", self.changes.lost), ("+", "second", self.changes.gained)):
            for change in changes:
                lines.append(f"only in the {side}: {change.counted()}")
                lines += [f"{sign} {example}" for example in change.examples[:examples]]
        if lines:
            return "\n".join(lines)
        if self.compared == _EVERYTHING:
            return "the graphs have the same nodes, types, edges, properties and rows, with values of the same types"
        if "rows" in self.compared:
            return "the graphs have the same edges, types and rows; --properties compares properties and value types"
        return "the graphs have the same edges and types; names and other columns are not compared"

    def _lines_of_facts(self, examples: int | None) -> list[str]:
        lines = []
        for label in sorted({*self.only_first, *self.only_second}):
            first, second = self.only_first.get(label, []), self.only_second.get(label, [])
            lines.append(f"{label}: {len(first):,} only in the first, {len(second):,} only in the second")
            for sign, pairs in (("-", first), ("+", second)):
                lines += [f"{sign} {source}\t{label}\t{target}" for source, target in pairs[:examples]]
        return lines

    def __str__(self) -> str:
        return self.text()


def diff(first: Graph, second: Graph, *, properties: bool = False) -> Difference:
    """Compare edges, types, and the rows of tables as text. Ids that start with `_:` may stand for one another.

    With `properties`, also compare every node, property and parallel edge, and the type of each value.
    """
    comparison = Comparison(stored(first), stored(second))
    if properties:
        changes = comparison.whole(invented=True, examples=_MOST_EXAMPLES)
        if not changes:
            return Difference({}, {}, _EVERYTHING, changes)
        return Difference(*_unshared_facts(comparison), _EVERYTHING, changes)
    if comparison.has_tables:
        changes = comparison.of_tables().whole(invented=True, examples=_MOST_EXAMPLES)
        return Difference(*_unshared_facts(comparison), (*_FACTS, "rows"), changes)
    return Difference(*_unshared_facts(comparison))


def _unshared_facts(comparison: Comparison) -> tuple[_Pairs, _Pairs]:
    unshared, ids = comparison.up_to_invented(), TextList(comparison.ids)
    return _spelled(unshared.lost, ids), _spelled(unshared.gained, ids)


def _spelled(facts: Facts, ids: TextList) -> dict[str, list[tuple[str, str]]]:
    return {
        relation.unambiguous(): list(zip(ids.pick(sources.tolist()), ids.pick(targets.tolist()), strict=True))
        for relation, (sources, targets) in facts.items()
    }


def _as_lists(side: dict[str, list[tuple[str, str]]]) -> dict[str, list[list[str]]]:
    return {label: [list(pair) for pair in pairs] for label, pairs in side.items()}
