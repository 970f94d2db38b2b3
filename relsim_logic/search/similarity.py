"""`Similarity`: the nodes most like a given one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from math import isfinite

import numpy as np
import pyarrow as pa

from relsim_logic.counting.compile import existence_plan
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.errors import InputError
from relsim_logic.files import FilePath
from relsim_logic.graph import arrays
from relsim_logic.graph.arrays import Array
from relsim_logic.graph.graph import Graph, stored
from relsim_logic.graph.writing import write_table
from relsim_logic.model.patterns import Pattern
from relsim_logic.model.rules import Mapping
from relsim_logic.search.answers import Answer, Ranking
from relsim_logic.search.layouts import Layout
from relsim_logic.similarity.measures import Measure
from relsim_logic.similarity.pathsim import PathSim
from relsim_logic.similarity.ranker import Ranker
from relsim_logic.similarity.ranking import Ranked, joined
from relsim_logic.similarity.scorer import Mixture, Scorer
from relsim_logic.syntax import parse_pattern

Patterns = str | Pattern | Sequence[str | Pattern] | None


class Similarity:
    """Ranks nodes by a measure along a pattern. One object may serve many threads.

    Several patterns give the mean of their scores, by `weights`. Answers can be kept `to` a type or
    `among` some nodes, and `exclude` is a pattern for the nodes that a query already has. With `via`,
    patterns are written for that mapping's source, and the graph has the shape of its target.
    """

    def __init__(
        self,
        graph: Graph,
        pattern: Patterns = None,
        measure: str = "pathsim",
        *,
        weights: Sequence[float] | None = None,
        to: str | None = None,
        among: Iterable[str] | None = None,
        exclude: str | Pattern | None = None,
        via: Mapping | None = None,
        restart: float = 0.8,
        decay: float = 0.8,
        allow_missing: bool = False,
    ) -> None:
        self._store = stored(graph)
        self._evaluator = evaluator_of(self._store)
        self._measure = Measure(measure.lower(), restart, decay)
        self._layout = Layout(self._store, via, allow_missing)
        given = [pattern] if isinstance(pattern, str | Pattern) else list(pattern or ())
        written: list[Pattern | None] = [parse_pattern(one) for one in given] or [None]
        shares = _shares(weights, len(written))
        members = [self._member(one) for one in written]
        scorer = members[0] if len(members) == 1 else Mixture(members, shares)
        excluded = None if exclude is None else existence_plan(self._layout.normal(parse_pattern(exclude)))
        self._ranker = Ranker(self._evaluator, scorer, self._allowed(to, among), excluded)

    def _member(self, pattern: Pattern | None) -> Scorer:
        if pattern is None and self._layout.via:
            raise InputError("--via translates a pattern, and there is none", "a walk over all edges differs by layout")
        scorer = self._measure.scorer(self._evaluator, pattern and self._layout.normal(pattern))
        if isinstance(scorer, PathSim):
            scorer.judge_shape(pattern)
        return scorer

    def _allowed(self, to: str | None, among: Iterable[str] | None) -> Array | None:
        allowed = None if to is None else self._layout.typed(to)
        if among is not None:
            listed = np.zeros(self._store.size, bool)
            listed[self._numbers(among)] = True
            allowed = listed if allowed is None else allowed & listed
        return allowed

    def _numbers(self, nodes: Iterable[str]) -> Array:
        return np.array([self._store.node(node) for node in ([nodes] if isinstance(nodes, str) else nodes)], np.int64)

    @property
    def error_bound(self) -> float:
        """How far a score may be from its exact value, with 99.9% confidence; 0 unless it is sampled."""
        return self._ranker.scorer.error_bound

    def top(self, node: str, k: int = 10) -> Ranking:
        """The best answers for one node, which is an id or else a unique name."""
        return self._ranking(*self._ranker.top_one(self._store.node(node), self._cut(k)))

    def top_many(self, nodes: Iterable[str], k: int = 10) -> dict[str, Ranking]:
        """The best answers for each of several nodes, by the node's id."""
        queries = np.array(list(dict.fromkeys(self._numbers(nodes).tolist())), np.int64)
        ranked = self._ranker.top(np.sort(queries), self._cut(k))
        spans = zip(ranked.queries.searchsorted(queries), ranked.queries.searchsorted(queries, "right"), strict=True)
        rankings = (self._ranking(ranked.nodes[a:b].tolist(), ranked.scores[a:b].tolist()) for a, b in spans)
        return dict(zip(self._store.id_list.pick(queries), rankings, strict=True))

    def top_all(self, k: int = 10) -> pa.Table:
        """The best answers for every node, as a table of `query, node, score`."""
        return self._table(joined(self._ranked_all(k)))

    def write_all(self, path: FilePath, k: int = 10) -> None:
        """Write what `top_all` gives to a file, a block at a time."""
        write_table(path, ("query", "node", "score"), map(self._table, self._ranked_all(k)))

    def scores(self, pairs: Iterable[tuple[str, str]]) -> list[float]:
        """The score of each `(query, node)` pair, whatever the filters leave out."""
        ends = self._numbers(node for query, other in pairs for node in (query, other))
        return list(self._ranker.pair_scores(ends[::2], ends[1::2]).tolist())

    def _ranked_all(self, k: int) -> Iterator[Ranked]:
        ranker, k = self._ranker, self._cut(k)
        return ranker.ranked(ranker.blocks(ranker.all_queries(), k), k)

    def _cut(self, k: int) -> int:
        if k < 1:
            raise InputError(f"k must be at least 1, not {k}")
        return min(k, self._store.size + 1)

    def _ranking(self, nodes: list[int], scores: list[float]) -> Ranking:
        names = self._store.name_list
        called = [name or None for name in names.pick(nodes)] if names else [None] * len(nodes)
        return Ranking(map(Answer._make, zip(self._store.id_list.pick(nodes), scores, called, strict=True)))

    def _table(self, ranked: Ranked) -> pa.Table:
        queries, nodes = (arrays.take(self._store.ids, column) for column in ranked[:2])
        return pa.table({"query": queries, "node": nodes, "score": arrays.to_arrow(ranked.scores)})


def _shares(weights: Sequence[float] | None, patterns: int) -> list[float]:
    shares = [1.0] * patterns if weights is None else [float(weight) for weight in weights]
    if len(shares) != patterns:
        raise InputError(f"there are {len(shares)} weights for {patterns} patterns")
    if not all(isfinite(share) and share >= 0 for share in shares) or not any(shares):
        raise InputError("weights must not be negative, and one must be above 0")
    return shares
