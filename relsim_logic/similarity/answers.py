"""One query's ranking."""

from __future__ import annotations

from typing import NamedTuple

from relsim_logic.base.markup import html_table


class Answer(NamedTuple):
    """A node, its score, and its name if it has one."""

    node: str
    score: float
    name: str | None


class Ranking(list[Answer]):
    """A list of answers, best first, that shows as a table in a notebook."""

    def _repr_html_(self) -> str:
        rows = ((rank, one.node, one.name, one.score) for rank, one in enumerate(self, 1))
        return html_table(("", "node", "name", "score"), rows)
