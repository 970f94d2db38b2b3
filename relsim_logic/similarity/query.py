"""`Similarity`: the nodes most like a given one."""

from __future__ import annotations

from collections import abc
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from math import isfinite
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays, progress
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, RelsimError, notify
from relsim_logic.base.files import FilePath, is_stream
from relsim_logic.counting.compile import existence_plan
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.data.frames import rows_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.language.normal import reverse
from relsim_logic.language.patterns import Pattern, choice
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.similarity.answers import Answer, Ranking
from relsim_logic.similarity.jobs.recipe import Recipe
from relsim_logic.similarity.layouts import Layout
from relsim_logic.similarity.measures.pathsim import PathSim
from relsim_logic.similarity.measures.registry import MEASURES, Measure
from relsim_logic.similarity.ranking.rankings import Ranked, joined
from relsim_logic.similarity.threads import in_threads

Patterns = str | Pattern | Iterable[str | Pattern] | None
_BLOCKS_PER_WORKER = 8
_WORTH_THREADS = 100_000
_ANSWERS_PER_BLOCK = 1 << 20
_EXTREME_WEIGHT = 1e100


class Similarity:
    """Ranks nodes by a measure along a pattern. One object may serve many threads.

    Several patterns give the mean of their scores, by `weights` or by the values of a dict.
    Answers can be kept `to` a type or
    `among` some nodes, and `exclude` is a pattern for the nodes that a query already has. With `via`,
    patterns are written for that mapping's source, and the graph has the shape of its target. With
    `expand`, a simple pattern stands for all its rewritings by that schema's constraints.
    """

    def __init__(
        self,
        graph: Graph,
        pattern: Patterns = None,
        measure: str = "pathsim",
        *,
        weights: Sequence[float] | None = None,
        to: str | Iterable[str] | None = None,
        among: Iterable[str] | None = None,
        exclude: Patterns = None,
        via: Mapping | None = None,
        expand: Schema | None = None,
        restart: float = 0.8,
        decay: float = 0.8,
        allow_missing: bool = False,
    ) -> None:
        self._store = stored(graph)
        scoring, self._layout = Measure(measure.lower(), restart, decay), Layout(self._store, via, allow_missing)
        if isinstance(pattern, abc.Mapping) and weights is None:
            weights = list(pattern.values())
        written = [parse_pattern(one) for one in _several(pattern)]
        for name in map(str, written):
            if name in MEASURES and name not in self._store.edges and not via and not allow_missing:
                raise InputError(f"{name} is a measure, and not a pattern", f"give --measure {name}, or measure=")
        if not written and (via or expand):
            hint = "`relsim patterns GRAPH` lists some"
            raise InputError("--via and --expand rewrite a pattern, and there is none", hint)
        shares, normal = _shares(weights, len(written) or 1), [self._layout.normal(one) for one in written]
        for one, form in zip(written, normal, strict=True) if scoring.name == "pathsim" and not expand else ():
            PathSim(evaluator_of(self._store), form).judge_shape(one)
        error, mirrored = 0.0, expand is not None and scoring.name == "pathsim"
        if expand:
            normal, shares, error = self._layout.expanded(expand, written, shares, mirrored)
        barred = [self._layout.normal(parse_pattern(one)) for one in _several(exclude)]
        excluded = choice(barred) if barred else None
        allowed = self._allowed(to, among)
        self._recipe = Recipe(scoring, tuple(normal) or (None,), tuple(shares), allowed, excluded, mirrored, error)
        self._ranker = self._recipe.ranker(self._store)
        for one in barred:
            if not (evaluator_of(self._store).starts(existence_plan(one)) & self._ranker.scorer.queries()).any():
                notify(f"no path of {one} leaves any query, so it excludes nothing; should it be {reverse(one)}?")

    def _allowed(self, to: str | Iterable[str] | None, among: Iterable[str] | None) -> Array | None:
        allowed = None if to is None else np.any([self._layout.typed(name) for name in _several(to)], axis=0)
        if among is not None:
            listed = np.zeros(self._store.size, bool)
            listed[self._numbers(among)] = True
            allowed = listed if allowed is None else allowed & listed
        return allowed

    def _numbers(self, nodes: Iterable[str]) -> Array:
        if hasattr(nodes, "columns"):
            raise InputError("expected nodes, and not a whole table", "give one of its columns")
        return np.array([self._store.node(node) for node in _several(nodes)], np.int64)

    @property
    def error_bound(self) -> float:
        """How far a score may be from its exact value, with 99.9% confidence; 0 unless it is sampled."""
        return self._ranker.scorer.error_bound

    def top(self, node: str, k: int = 10) -> Ranking:
        """The best answers for one node, which is an id or else a unique name."""
        ranking = self._ranking(*self._ranker.top_one(self._store.node(node), self._cut(k)))
        if not ranking:
            notify(f"no other node has a score above 0 for {node}; `relsim patterns GRAPH` lists what has paths")
        return ranking

    def top_many(self, nodes: Iterable[str], k: int = 10, *, client: Any = None) -> dict[str, Ranking]:
        """The best answers for each of several nodes, by the node's id. A Dask `client` spreads the work."""
        queries = np.array(list(dict.fromkeys(self._numbers(nodes).tolist())), np.int64)
        ranked = joined(block for _, block in self._ranked(np.sort(queries), k, client))
        spans = zip(ranked.queries.searchsorted(queries), ranked.queries.searchsorted(queries, "right"), strict=True)
        rankings = (self._ranking(ranked.nodes[a:b].tolist(), ranked.scores[a:b].tolist()) for a, b in spans)
        return dict(zip(self._store.id_list.pick(queries), rankings, strict=True))

    def top_all(self, k: int = 10, *, names: bool = False, client: Any = None) -> pa.Table:
        """The best answers for every node, as a table of `query, node, score`, and with `names`, their `name`."""
        return self._table(joined(block for _, block in self._ranked(self._everyone(client), k, client)), names)

    def write_all(
        self, path: FilePath, k: int = 10, *, names: bool = False, resume: bool = False, client: Any = None
    ) -> None:
        """Write what `top_all` gives, a block at a time. `resume` goes on with a job that was stopped."""
        from relsim_logic.data.writing import require_table_format, write_table
        from relsim_logic.similarity.jobs.journal import Journal

        require_table_format(path)
        header, queries = ("query", "node", "score", *["name"] * names), self._everyone(client)
        if is_stream(path):
            if resume:
                raise InputError("only a job that writes a file can be resumed", "give -o FILE")
            return write_table(
                path, header, (self._table(block, names) for _, block in self._ranked(queries, k, client))
            )
        journal = Journal(path, self._recipe.fingerprint(self._store, self._cut(k)), resume)
        try:
            for last, block in self._ranked(queries[queries >= journal.next_node], k, client):
                journal.add(last + 1, block)
            write_table(path, header, (self._table(block, names) for block in chain([joined([])], journal.blocks())))
            journal.remove()
        except RelsimError:
            if journal.is_empty:
                journal.remove()
            raise
        finally:
            journal.close()

    def scores(self, pairs: Iterable[tuple[str, str]]) -> list[float]:
        """The score of each `(query, node)` pair, whatever the filters leave out."""
        ends = self._numbers(node for pair in rows_of(pairs, 2, "the pairs") for node in pair)
        return list(self._ranker.pair_scores(ends[::2], ends[1::2]).tolist())

    def _everyone(self, client: Any) -> Array:
        return np.flatnonzero(self._ranker.scorer.queries()) if client else self._ranker.all_queries()

    def _ranked(self, queries: Array, k: int, client: Any) -> Iterator[tuple[int, Ranked]]:
        """Each block's last query, and its answers."""
        ranker, k = self._ranker, self._cut(k)
        if client:
            from relsim_logic.similarity.jobs.cluster import on_workers, thread_total

            parts = max(_BLOCKS_PER_WORKER * thread_total(client), len(queries) * k // _ANSWERS_PER_BLOCK)
            blocks = [block for block in np.array_split(queries, parts) if len(block)]
            results = on_workers(client, self._store, self._recipe, blocks, k)
        else:
            ranker.expect(len(queries))
            results = ranker.ranked(blocks := ranker.blocks(queries, k), k)
        progress.report("ranking", done := 0, len(queries))
        for block, result in zip(blocks, results, strict=True):
            progress.report("ranking", done := done + len(block), len(queries))
            yield int(block[-1]), result

    def _cut(self, k: int) -> int:
        if not isinstance(k, int | np.integer) or k < 1:
            raise InputError(f"k must be a whole number of at least 1, not {k!r}")
        return min(int(k), self._store.size + 1)

    def _ranking(self, nodes: list[int], scores: list[float]) -> Ranking:
        names = self._store.name_list
        called = [name or None for name in names.pick(nodes)] if names else [None] * len(nodes)
        return Ranking(map(Answer._make, zip(self._store.id_list.pick(nodes), scores, called, strict=True)))

    def _table(self, ranked: Ranked, names: bool) -> pa.Table:
        take = partial(arrays.take, self._store.ids)
        queries, nodes = in_threads(take, ranked[:2]) if len(ranked.nodes) > _WORTH_THREADS else map(take, ranked[:2])
        columns = {"query": queries, "node": nodes, "score": arrays.to_arrow(ranked.scores)}
        if names:
            called = self._store.annotations.get("name")
            columns["name"] = arrays.take(called, ranked.nodes) if called else arrays.repeated("", len(nodes))
        return pa.table(columns)


def _several(given: Any) -> list[Any]:
    return (
        [] if given is None else list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    )


def _shares(weights: Sequence[float] | None, patterns: int) -> list[float]:
    shares = [1.0] * patterns if weights is None else [float(weight) for weight in weights]
    if len(shares) != patterns:
        raise InputError(f"there are {len(shares)} weights for {patterns} patterns")
    if not all(isfinite(share) and share >= 0 for share in shares) or not any(shares):
        raise InputError("weights must not be negative, and one must be above 0")
    largest = max(shares)
    if not 1 / _EXTREME_WEIGHT < largest < _EXTREME_WEIGHT:  # their sum could overflow, or a part of one vanish
        return [share / largest for share in shares]
    return shares
