"""Checking what a user gives to `Similarity`, and turning it into node numbers, masks and a `Recipe`."""

from __future__ import annotations

from collections import abc
from collections.abc import Iterable, Sequence
from dataclasses import replace
from math import isfinite
from typing import Any

import numpy as np

from relsim_logic.base import limits
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError
from relsim_logic.base.options import whole_number
from relsim_logic.counting import exact
from relsim_logic.counting.compile import counting_plan
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.data.store import Store
from relsim_logic.language.normal import normalise
from relsim_logic.language.patterns import NOTHING, Bracket, Pattern, chain, choice, steps
from relsim_logic.language.rules import Schema
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.similarity.jobs.recipe import Recipe
from relsim_logic.similarity.layouts import Layout
from relsim_logic.similarity.measures.dwpc import notify_of_empty_steps
from relsim_logic.similarity.measures.pathsim import PathSim
from relsim_logic.similarity.measures.registry import MEASURES, Measure
from relsim_logic.similarity.measures.steps import stays
from relsim_logic.similarity.models.model import PatternModel, require_model
from relsim_logic.similarity.models.placing import notify_of_other_labels, placed_on
from relsim_logic.similarity.models.predictors import Predictor

Patterns = str | Pattern | Iterable[str | Pattern] | None
Names = str | Iterable[str] | None
_EXTREME_WEIGHT = 1e100


def written_patterns(
    patterns: Patterns, weights: Sequence[float] | None
) -> tuple[list[Pattern], Sequence[float] | None]:
    """The patterns and their weights, which may be the values of a dict."""
    if isinstance(patterns, abc.Mapping) and weights is None:
        weights = list(patterns.values())
    return [parse_pattern(one) for one in several(patterns)], weights


def unfiltered_recipe(
    layout: Layout, measure: Measure, written: Sequence[Pattern], weights: Sequence[float] | None,
    expand: Schema | None, is_judged: bool = True,
) -> Recipe:  # fmt: skip
    """The recipe for these scores, with every node allowed as an answer. `is_judged` refuses unfit shapes."""
    if not layout.via and not layout.allow_missing:
        for name in map(str, written):
            if name in MEASURES and name not in layout.store.edges:
                raise InputError(f"{name} is a measure, and not a pattern", f"give --measure {name}, or measure=")
    if not written and (layout.via or expand):
        hint = "`relsim patterns GRAPH` lists some"
        raise InputError("--via and --expand rewrite a pattern, and there is none", hint)
    shares = _shares(weights, len(written) or 1)
    normal = [layout.scored(one) for one in written]
    if expand:
        return _expanded_recipe(layout, measure, written, shares, expand)
    if measure.name == "dwpc" and not measure.walks:
        if layout.via:
            normal = [_with_its_stays(layout, normalise(one, layout.via.source.labels)) for one in written]
        for form in normal:
            notify_of_empty_steps(form)
    if measure.name == "pathsim" and is_judged:
        for one, form in zip(written, normal, strict=True):
            PathSim(evaluator_of(layout.store), form).judge_shape(one)
    return Recipe(measure, tuple(normal) or (None,), tuple(shares))


def _expanded_recipe(
    layout: Layout, measure: Measure, written: Sequence[Pattern], shares: Sequence[float], schema: Schema
) -> Recipe:
    mirrored = measure.name == "pathsim"
    members, weights, error = layout.expanded(schema, written, shares, mirrored)
    if error and measure.name in ("count", "dwpc"):  # Hoeffding's bound is for scores between 0 and 1
        what = f"{measure.name} has no bound, so a sample cannot stand for its mean; the expansion's members"
        raise limits.exceeded("max_members", what)
    return Recipe(measure, tuple(members), tuple(weights), mirrored=mirrored, sampling_error=error)


def require_one_way_to_score(
    model: PatternModel | None, label: str | None, written: Sequence[Pattern], measure: dict[str, Any], **others: object
) -> None:
    """A model has its own patterns, weights and measure, so it takes neither the fields of `Measure` nor `others`."""
    if model is None:
        if label is not None:
            raise InputError("--label chooses among the labels of --model, and there is none")
        return
    require_model(model)
    if written:
        raise InputError("give either a pattern or --model", "a model has its own patterns; --label chooses its label")
    defaults = vars(Measure("pathsim"))
    changed = [field for field, value in measure.items() if value != defaults[field]]
    flags = ["measure" if field == "name" else field for field in changed]
    flags += [name for name, value in others.items() if value]
    if flags:
        raise InputError(f"--{flags[0]} is for a pattern, and not for --model", "a model has its own way to score")


def model_recipe(layout: Layout, model: PatternModel, predictor: Predictor) -> Recipe:
    """The recipe for a model's scores, with every candidate allowed as an answer."""
    notify_of_other_labels(model, layout)
    measure = Measure("dwpc", damping=model.damping, walks=True)
    return Recipe(measure, (), (), model=placed_on(layout, model, [predictor])[0])


def _with_its_stays(layout: Layout, pattern: Pattern) -> Pattern:
    """The translation, in which each step stays or moves as it did, even if a type has become a loop or the reverse."""
    translated = []
    for step in steps(pattern):
        normal = layout.normal(step)
        stayed = stays(counting_plan(step))
        if stayed == stays(counting_plan(normal)):
            translated.append(normal)
        elif stayed:
            translated.append(Bracket(normal))
        else:
            translated.append(NOTHING)  # the step was a loop, and dwpc takes none
    return chain(translated)


def allowed_answers(layout: Layout, to: Names, among: Names) -> Array | None:
    """The mask of the nodes that may be answers; None for all."""
    allowed = None
    if to is not None:
        allowed = np.any([layout.typed(name) for name in several(to)], axis=0)
    if among is not None:
        listed = exact.mask_of(node_numbers(layout.store, among), layout.store.size)
        allowed = listed if allowed is None else allowed & listed
    return allowed


def narrowed(recipe: Recipe, allowed: Array | None, barred: Sequence[Pattern]) -> Recipe:
    """The recipe with these filters on top of its own."""
    if recipe.allowed is not None:
        allowed = recipe.allowed if allowed is None else allowed & recipe.allowed
    if recipe.exclude is not None:
        barred = [recipe.exclude, *barred]
    return replace(recipe, allowed=allowed, exclude=choice(barred) if barred else None)


def node_numbers(store: Store, nodes: Iterable[str]) -> Array:
    if hasattr(nodes, "columns"):
        raise InputError("expected nodes, and not a whole table", "give one of its columns")
    return np.array([store.node(node) for node in several(nodes)], np.int64)


def answer_count(store: Store, k: int) -> int:
    """`k`, cut down to a number that arrays can hold."""
    return min(whole_number("k", k, least=1), store.size + 1)


def several(given: Any) -> list[Any]:
    """A list, from None, one thing or many."""
    if given is None:
        return []
    if isinstance(given, Iterable) and not isinstance(given, str):
        return list(given)
    return [given]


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
