"""`robustness`: how much each measure's rankings differ between a graph and its image.

This is the paper's experiment. The same queries are asked of a graph and of its image under a mapping,
and each pair of rankings is compared. A measure that does not depend on the layout scores 0.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from relsim_logic.base import files
from relsim_logic.base.errors import InputError, did_you_mean
from relsim_logic.base.markup import html_table
from relsim_logic.base.options import whole_number
from relsim_logic.counting.compile import existence_plan, normal_on
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.mappings.rewriting.closest import closest_simple
from relsim_logic.mappings.rewriting.translation import translate
from relsim_logic.operations.application import apply
from relsim_logic.similarity.answers import Ranking
from relsim_logic.similarity.query import Similarity
from relsim_logic.studies.sampling import by_degree, without_some_edges

METHODS = ("relsim", "pathsim", "rwr", "simrank")
_CUTS = (5, 10)


@dataclass(frozen=True)
class Robustness:
    """For each method, the mean ranking difference at 5 and at 10: 0 for identical lists, 1 for disjoint ones.

    `measure` is what the methods `relsim` and `pathsim` scored by, each along its entry in `patterns`.
    """

    methods: dict[str, dict[str, float]]
    measure: str
    patterns: dict[str, str]
    queries: int

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def _rows(self) -> list[tuple[str, float, float, str]]:
        rows = []
        for name, one in self.methods.items():
            shown = self.measure if name == "pathsim" else name
            rows.append((shown, one["top5"], one["top10"], self.patterns.get(name, "any edge")))
        return rows

    def __str__(self) -> str:
        lines = [f"mean ranking difference over {self.queries} queries", "method    top 5  top 10  on the target"]
        for name, five, ten, pattern in self._rows():
            lines.append(f"{name:8}  {five:.3f}   {ten:.3f}  {pattern}")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return html_table(("method", "top 5", "top 10", "on the target"), self._rows(), "mean ranking difference")

    def plot(self, path: files.FilePath) -> None:
        """Draw the differences as bars, in a .png, .svg or .pdf file."""
        from relsim_logic.studies.plots import figure_in

        names, five, ten, _ = zip(*self._rows(), strict=True)
        with figure_in(path) as figure:
            axes, places = figure.subplots(), np.arange(len(names))
            for shift, values, title in ((-0.2, five, "top 5"), (0.2, ten, "top 10")):
                axes.bar_label(axes.bar(places + shift, values, 0.4, label=title), fmt="%.2f")
            axes.set(xticks=places, xticklabels=names, ylim=(0, 1.05), ylabel="mean ranking difference")
            axes.legend()


def ranking_difference(one: Sequence[object], other: Sequence[object]) -> float:
    """Kendall's tau for top-k lists (Fagin et al. 2003, p = 0), scaled to lie between 0 and 1."""
    k = max(len(one), len(other))
    if k == 0:
        return 0.0
    first, second = _ranks(one, k), _ranks(other, k)
    opposed = 0
    for a, b in combinations(first | second, 2):
        # What a list lacks comes after all that it has.
        in_first = first.get(a, k) - first.get(b, k)
        in_second = second.get(a, k) - second.get(b, k)
        if in_first * in_second < 0:
            opposed += 1
    return opposed / k**2


def _ranks(items: Sequence[object], k: int) -> dict[object, int]:
    """Each item's rank, once the list is filled up to `k` with items that no other list has."""
    fillers = [object() for _ in range(k - len(items))]
    return {item: rank for rank, item in enumerate([*items, *fillers])}


def _mean_difference(asked: Sequence[str], before: dict[str, Ranking], after: dict[str, Ranking], k: int) -> float:
    differences = []
    for query in asked:
        one = [answer.node for answer in before[query][:k]]
        other = [answer.node for answer in after.get(query, Ranking())[:k]]
        differences.append(ranking_difference(one, other))
    return float(np.mean(differences))


def robustness(
    mapping: Mapping, graph: Graph, pattern: str | p.Pattern, *, measure: str | None = None,
    target_pattern: str | p.Pattern | None = None, expand: bool = False, methods: Sequence[str] = METHODS,
    queries: int = 100, drop: float = 0.0, seed: int = 0, client: Any = None,
) -> Robustness:  # fmt: skip
    """Restructure the graph, rank on both layouts, and compare. `drop` removes that share of the image's edges."""
    for name in methods:
        if name not in METHODS:
            raise InputError(f"there is no method called '{name}'", did_you_mean(name, METHODS))
    queries = whole_number("--queries", queries, least=1)
    if not 0 <= drop < 1:
        raise InputError(f"--drop must be at least 0 and below 1, not {drop}")
    store, parsed = stored(graph), parse_pattern(pattern)
    patterns = {"relsim": str(translate(mapping, parsed))}
    plan, evaluator = existence_plan(normal_on(store, parsed)), evaluator_of(store)
    starts, ends = evaluator.starts(plan), evaluator.reached(plan)
    if not starts.any():
        raise InputError(f"{parsed} has no path in this graph")
    measure = measure or ("pathsim" if (starts & ends).any() else "hetesim")
    if "pathsim" in methods:
        patterns["pathsim"] = str(target_pattern or closest_simple(mapping, parsed))
    after = without_some_edges(apply(mapping, graph, drop_columns=True), drop, seed)
    asked = by_degree(store, starts, queries, seed)
    answers = store.id_list.pick(np.flatnonzero(ends))
    present = set(after.nodes())

    def searches(method: str) -> tuple[Similarity, Similarity]:
        """On the graph, and on its image."""
        if method == "relsim":
            schema = mapping.source if expand else None
            there = Similarity(after, parsed, measure, via=mapping, expand=schema)
            return Similarity(graph, parsed, measure, expand=schema), there
        if method == "pathsim":
            there = Similarity(after, patterns[method], measure, allow_missing=not target_pattern)
            return Similarity(graph, parsed, measure), there
        there = Similarity(after, measure=method, among=[node for node in answers if node in present])
        return Similarity(graph, measure=method, among=answers), there

    results = {}
    for method in METHODS:
        if method not in methods:
            continue
        here, there = searches(method)
        on_source = here.top_many(asked, client=client)
        on_target = there.top_many([query for query in asked if query in present], client=client)
        results[method] = {f"top{k}": _mean_difference(asked, on_source, on_target, k) for k in _CUTS}
    return Robustness(results, measure, patterns, len(asked))
