"""What scores the questions of an evaluation, and which nodes it may rank."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from relsim_logic.base import arrays
from relsim_logic.counting.compile import existence_plan
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.similarity.layouts import Layout
from relsim_logic.similarity.models.model import PatternModel
from relsim_logic.similarity.models.placing import placed_on
from relsim_logic.similarity.query import Similarity
from relsim_logic.studies import predicting, questions
from relsim_logic.studies.numbering import positions
from relsim_logic.studies.ranks import Contest, Questions


def of_similarity(similarity: Similarity, universe: questions.Universe, options: Mapping[str, Any]) -> Contest:
    store, recipe = similarity._store, similarity._recipe
    allowed = universe.members.copy()
    if recipe.allowed is not None:
        allowed[: store.size] &= recipe.allowed
    # A node that the graph lacks has no type, but `among` may list it.
    if options.get("to") is not None:
        allowed[store.size :] = False
    if options.get("among") is not None:
        allowed[store.size :] &= positions(universe.ids[store.size :], arrays.texts(options["among"])) >= 0
    exclude = existence_plan(recipe.exclude) if recipe.exclude else None
    return Contest(evaluator_of(store), similarity._ranker.scorer, allowed, exclude)


def of_model(
    model: PatternModel, predictors: predicting.Assigned, layout: Layout, filters: Contest
) -> Callable[[Questions], Contest]:
    """A scorer is made when its questions come up, since each holds a copy of its steps."""
    from relsim_logic.similarity.models.scorer import ModelScorer

    placed = dict(zip(predictors, placed_on(layout, model, list(predictors.values())), strict=True))

    def contest_of(asked: Questions) -> Contest:
        scorer = ModelScorer(filters.evaluator, placed[asked.label, asked.backward])
        return replace(filters, scorer=scorer)

    return contest_of
