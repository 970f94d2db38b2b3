"""`Similarity`: the nodes most like a given one.

This file holds only the public class. `arguments` turns what it is given into a recipe, the recipe
builds a ranker, `jobs.driver` runs that on many queries, and `naming` gives the answers their ids.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, listed, notify
from relsim_logic.base.files import FilePath
from relsim_logic.counting.compile import existence_plan
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.counting.values import with_values
from relsim_logic.data.frames import rows_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.language.normal import reverse
from relsim_logic.language.patterns import Pattern
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.similarity.answers import Ranking
from relsim_logic.similarity.arguments import (
    Names,
    Patterns,
    allowed_answers,
    answer_count,
    model_recipe,
    narrowed,
    node_numbers,
    require_one_way_to_score,
    several,
    unfiltered_recipe,
    written_patterns,
)
from relsim_logic.similarity.jobs.driver import Job
from relsim_logic.similarity.jobs.recipe import Recipe
from relsim_logic.similarity.layouts import Layout
from relsim_logic.similarity.measures.registry import Measure
from relsim_logic.similarity.models.model import PatternModel, predictor_for
from relsim_logic.similarity.models.placing import letters_of, require_fitting
from relsim_logic.similarity.naming import expect_many_rankings, ranking_of, rankings_of, table_of
from relsim_logic.similarity.ranking.ranker import Ranker
from relsim_logic.similarity.together import best_together

_QUERIES_WORTH_DECODING = 200


class Similarity:
    """Ranks nodes by a measure along a pattern. One object may serve many threads.

    Several patterns give the mean of their scores, by `weights` or by the values of a dict.
    Answers can be kept `to` a type or
    `among` some nodes, and `exclude` is a pattern for the nodes that a query already has. With `via`,
    patterns are written for that mapping's source, and the graph has the shape of its target. With
    `expand`, a simple pattern stands for all its rewritings by that schema's constraints.

    A learnt `model` takes the place of the pattern and the measure. `label` chooses one of its labels,
    and `^label` asks from that label's targets.
    """

    @deadline.timed()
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
        damping: float = 0.4,
        popularity: float = 0.0,
        walks: bool = False,
        allow_missing: bool = False,
        model: PatternModel | None = None,
        label: str | None = None,
    ) -> None:
        written, weights = written_patterns(pattern, weights)
        exclude = [parse_pattern(one) for one in several(exclude)]
        settings: dict[str, Any] = {"name": measure.lower(), "restart": restart, "decay": decay}
        settings |= {"damping": damping, "popularity": popularity, "walks": walks}
        require_one_way_to_score(model, label, written, settings, weight=weights is not None, expand=expand)
        scoring = Measure(**settings)
        if model:
            require_fitting(model, stored(graph), via, allow_missing)
        scoring_patterns = letters_of(model) if model else written
        self._layout_parts = stored(graph), via, allow_missing, (*scoring_patterns, *exclude)
        self._store = self._layout.store
        if model:
            recipe = model_recipe(self._layout, model, predictor_for(model, label))
        else:
            recipe = unfiltered_recipe(self._layout, scoring, written, weights, expand)
        barred = self._barred(exclude)
        self._recipe = narrowed(recipe, allowed_answers(self._layout, to, among), barred)
        self._ranker = self._recipe.ranker(self._store)
        self._single_queries = 0
        self._warn_of_idle(barred)

    @cached_property
    def _layout(self) -> Layout:
        return Layout(*self._layout_parts)

    def __getstate__(self) -> dict[str, Any]:
        """The ranker holds locks and kernels, and the layout a reasoner, so a copy builds its own."""
        return {name: value for name, value in vars(self).items() if name not in ("_ranker", "_layout")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._ranker = self._recipe.ranker(self._store)

    @property
    def error_bound(self) -> float:
        """How far a score may be from its exact value, with 99.9% confidence; 0 unless it is sampled."""
        return self._ranker.scorer.error_bound

    def top(
        self, node: str, k: int = 10, *, to: Names = None, among: Names = None, exclude: Patterns = None
    ) -> Ranking:
        """The best answers for one node, which is an id or else a unique name.

        `to`, `among` and `exclude` hold for this call, on top of the object's own.
        """
        _, ranker = self._filtered(to, among, exclude)
        self._single_queries += 1
        if self._single_queries == _QUERIES_WORTH_DECODING:
            expect_many_rankings(self._store)
        query = self._store.node(node)
        nodes, scores = ranker.top_one(query, answer_count(self._store, k))
        if self._recipe.model:
            self._warn_of_stranded(np.array([query]))
        ranking = ranking_of(self._store, nodes, scores)
        if not ranking:
            notify(f"no other node has a score above 0 for {node}; `relsim patterns GRAPH` lists what has paths")
        return ranking

    @deadline.timed()
    def top_many(
        self, nodes: Iterable[str], k: int = 10, *, client: Any = None,
        to: Names = None, among: Names = None, exclude: Patterns = None,
    ) -> dict[str, Ranking]:  # fmt: skip
        """The best answers for each of several nodes, by the node's id. A Dask `client` spreads the work."""
        distinct = dict.fromkeys(node_numbers(self._store, nodes).tolist())
        queries = np.array(list(distinct), np.int64)
        recipe, ranker = self._filtered(to, among, exclude)
        self._warn_of_stranded(queries)
        answers = Job(recipe, ranker, answer_count(self._store, k), client).answers(np.sort(queries))
        return dict(rankings_of(self._store, queries, answers))

    @deadline.timed()
    def top_together(
        self, nodes: Iterable[str], k: int = 10, *, to: Names = None, among: Names = None, exclude: Patterns = None
    ) -> Ranking:
        """One ranking for several nodes, by their mean score. It leaves out what any of them would."""
        queries = np.unique(node_numbers(self._store, nodes))
        _, ranker = self._filtered(to, among, exclude)
        self._warn_of_stranded(queries)
        ranked = best_together(ranker, queries, answer_count(self._store, k))
        return ranking_of(self._store, ranked.nodes.tolist(), ranked.scores.tolist())

    @deadline.timed()
    def top_all(self, k: int = 10, *, names: bool = False, client: Any = None) -> pa.Table:
        """The best answers for every node, as a table of `query, node, score`, and with `names`, their `name`."""
        job = self._job(k, client)
        return table_of(self._store, job.answers(job.all_queries()), names)

    @deadline.timed()
    def write_all(
        self, path: FilePath, k: int = 10, *, names: bool = False, resume: bool = False, client: Any = None
    ) -> None:
        """Write what `top_all` gives, a block at a time. `resume` goes on with a job that was stopped."""
        from relsim_logic.similarity.jobs.output import write_rankings

        write_rankings(self._job(k, client), path, names, resume)

    @deadline.timed()
    def scores(self, pairs: Iterable[tuple[str, str]]) -> list[float]:
        """The score of each `(query, node)` pair, whatever the filters leave out."""
        ends = node_numbers(self._store, (node for pair in rows_of(pairs, 2, "the pairs") for node in pair))
        queries, answers = ends[::2], ends[1::2]
        return list(self._ranker.pair_scores(queries, answers).tolist())

    def _job(self, k: int, client: Any) -> Job:
        return Job(self._recipe, self._ranker, answer_count(self._store, k), client)

    def _filtered(self, to: Names, among: Names, exclude: Patterns) -> tuple[Recipe, Ranker]:
        """With the filters of one call. The scorer, and all that it has worked out, is shared."""
        if to is None and among is None and exclude is None:
            return self._recipe, self._ranker
        with deadline.timed():
            barred = self._barred(exclude)
            self._warn_of_idle(barred)
            recipe = narrowed(self._recipe, allowed_answers(self._layout, to, among), barred)
        return recipe, recipe.ranker(self._store, self._ranker.scorer)

    def _barred(self, exclude: Patterns) -> list[Pattern]:
        barred = [self._layout.normal(parse_pattern(one)) for one in several(exclude)]
        if with_values(self._store, barred) is not self._store:
            hint = "give this exclude= to Similarity itself"
            raise InputError("the filter of one call cannot step to values that the scores do not read", hint)
        return barred

    def _warn_of_idle(self, barred: Sequence[Pattern]) -> None:
        for one in barred:
            starts = evaluator_of(self._store).starts(existence_plan(one))
            if not (starts & self._ranker.scorer.queries()).any():
                notify(f"no path of {one} leaves any query, so it excludes nothing; should it be {reverse(one)}?")

    def _warn_of_stranded(self, queries: Array) -> None:
        stranded = self._ranker.scorer.stranded(queries)
        if self._recipe.model and len(stranded):
            step = self._recipe.model.predictor.step
            other_way = f"; --label '{reverse(step)}' asks the other way" if step else ""
            notify(
                f"no pattern of the model leaves {listed(self._store.id_list.pick(stranded.tolist()))}, "
                f"so the answers are ranked only by their own numbers of edges{other_way}"
            )
