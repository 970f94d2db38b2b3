"""`explain`: how a pattern is counted, and the paths behind one score."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, listed
from relsim_logic.base.options import whole_number
from relsim_logic.counting import plan as m
from relsim_logic.counting.compile import counting_plan
from relsim_logic.counting.estimates import Ordering, sketch
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store
from relsim_logic.language.patterns import Pattern
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.similarity.arguments import Patterns, require_one_way_to_score, unfiltered_recipe, written_patterns
from relsim_logic.similarity.explanation import TITLES, Explanation, Member, PlanStep
from relsim_logic.similarity.jobs.recipe import Recipe
from relsim_logic.similarity.layouts import Layout
from relsim_logic.similarity.measures.registry import Measure
from relsim_logic.similarity.measures.scorer import Scorer
from relsim_logic.similarity.models.model import PatternModel, predictor_for
from relsim_logic.similarity.models.placing import letters_of, notify_of_other_labels, placed_on, require_fitting
from relsim_logic.similarity.reasons import Meeting, counts_of, meetings_of, pair_score

if TYPE_CHECKING:
    from relsim_logic.similarity.models.explaining import ModelExplanation


@overload
def explain(
    graph: Graph, pattern: None = None, node: str | None = None, other: str | None = None, *,
    model: PatternModel, **options: Any,
) -> ModelExplanation: ...  # fmt: skip
@overload
def explain(
    graph: Graph, pattern: Patterns, node: str | None = None, other: str | None = None, **options: Any
) -> Explanation: ...
@deadline.timed()  # type: ignore[misc]  # the overloads abbreviate the options
def explain(
    graph: Graph, pattern: Patterns = None, node: str | None = None, other: str | None = None, *,
    measure: str = "pathsim", paths: int = 5, via: Mapping | None = None, allow_missing: bool = False,
    weights: Sequence[float] | None = None, expand: Schema | None = None, damping: float = 0.4,
    popularity: float = 0.0, walks: bool = False, permutations: int = 0, seed: int = 0,
    model: PatternModel | None = None, label: str | None = None,
) -> Explanation | ModelExplanation:  # fmt: skip
    """The plan of a pattern, with sizes, costs and its formula; with two nodes, the reasons for their score.

    Patterns and measures are given as to `Similarity`. `permutations` gives the score a p-value, against
    that many graphs in which each step's edges are swapped with their degrees kept. With a `model`, the
    reasons are its patterns that join the two nodes, each with its share and one path.
    """
    paths = whole_number("--paths", paths, least=0)
    permutations = whole_number("--permutations", permutations, least=0)
    seed = whole_number("--seed", seed, least=0)
    _require_usable(node, other, permutations)
    settings: dict[str, Any] = {"name": measure.lower(), "damping": damping, "popularity": popularity, "walks": walks}
    written, weights = written_patterns(pattern, weights)
    for_patterns = {"weight": weights is not None, "expand": expand, "permutations": permutations}
    require_one_way_to_score(model, label, written, settings, **for_patterns)
    scoring = Measure(**settings)
    if scoring.name not in TITLES:
        hint = "a walk of any length has no few paths behind it"
        raise InputError(f"explain takes {listed(TITLES)}, not {measure}", hint)
    if model:
        if node is None or other is None:
            raise InputError("explaining a model's score needs two nodes", "print the model to see its patterns")
        require_fitting(model, stored(graph), via, allow_missing)
        layout = Layout(stored(graph), via, allow_missing, letters_of(model))
        return _of_model(layout, model, label, node, other, paths)
    if not written:
        raise InputError("explain needs a pattern", "`relsim patterns GRAPH` lists some")
    layout = Layout(stored(graph), via, allow_missing, written)
    recipe = unfiltered_recipe(layout, scoring, written, weights, expand, is_judged=node is not None)
    if node is None or other is None:
        return _of_patterns(layout.store, recipe)
    ends = np.array([layout.store.node(node), layout.store.node(other)])
    found = _of_pair(layout.store, recipe, ends, paths)
    if not permutations:
        return found
    from relsim_logic.similarity.permutations import p_value

    chance = p_value(evaluator_of(layout.store), scoring, *_weighted_patterns(recipe), ends, permutations, seed)
    return replace(found, p_value=chance, permutations=permutations)


def _require_usable(node: str | None, other: str | None, permutations: int) -> None:
    if (node is None) != (other is None):
        raise InputError("--node and --other go together")
    if permutations and node is None:
        raise InputError("--permutations needs --node and --other")


def _of_model(
    layout: Layout, model: PatternModel, label: str | None, node: str, other: str, paths: int
) -> ModelExplanation:
    from relsim_logic.similarity.models.explaining import explained

    notify_of_other_labels(model, layout)
    (placed,) = placed_on(layout, model, [predictor_for(model, label)])
    return explained(layout.store, placed, node, other, paths)


def _weighted_patterns(recipe: Recipe) -> tuple[list[Pattern], list[float]]:
    """The patterns, and their weights scaled to a sum of 1."""
    total = sum(recipe.weights)
    return [one for one in recipe.patterns if one is not None], [weight / total for weight in recipe.weights]


def _of_patterns(store: Store, recipe: Recipe) -> Explanation:
    patterns, weights = _weighted_patterns(recipe)
    found = replace(_plan_of(store, patterns[0]), measure=recipe.measure.name)
    if len(patterns) == 1:
        return found
    members = (Member(str(pattern), weight) for pattern, weight in zip(patterns, weights, strict=True))
    return replace(found, members=tuple(members))


def _of_pair(store: Store, recipe: Recipe, ends: Array, paths: int) -> Explanation:
    evaluator = evaluator_of(store)
    patterns, weights = _weighted_patterns(recipe)
    scorers = [recipe.measure.scorer(evaluator, pattern) for pattern in patterns]
    scores = np.array([pair_score(scorer, ends) for scorer in scorers])
    parts = scores * weights
    shares = parts / (parts.sum() or 1) if len(patterns) > 1 else np.ones(1)
    order = np.argsort(-shares, kind="stable").tolist()
    first = order[0]
    meetings = _leading_meetings([(scorers[at], float(shares[at])) for at in order], ends, paths)
    found = replace(
        _plan_of(store, patterns[first]),
        measure=recipe.measure.name,
        score=float(parts.sum()),
        counts=counts_of(evaluator, scorers[first], counting_plan(patterns[first]), ends),
        paths=tuple(meetings),
        error_bound=recipe.sampling_error,
    )
    if len(patterns) == 1:
        return found
    members = (Member(str(patterns[at]), weights[at], float(scores[at]), float(shares[at])) for at in order)
    return replace(found, members=tuple(members))


def _leading_meetings(members: Sequence[tuple[Scorer, float]], ends: Array, most: int) -> list[Meeting]:
    """Those that add most to the mean. Each member comes with its share of that, the largest first."""
    meetings: list[Meeting] = []
    for scorer, share in members:
        is_full = bool(meetings) and len(meetings) == most
        if share <= (meetings[-1].share if is_full else 0):
            break  # no meeting adds more than its whole pattern does
        for one in islice(meetings_of(scorer, ends), most):
            meetings.append(one._replace(share=one.share * share))
        meetings = sorted(meetings, key=lambda one: -one.share)[:most]
    return meetings


def _plan_of(store: Store, pattern: Pattern) -> Explanation:
    from relsim_logic.counting.formula import Formula

    plan = counting_plan(pattern)
    formula = Formula(plan)
    left, right = evaluator_of(store).halves(plan)
    steps = dict.fromkeys(_steps(store, plan, cut=len(m.factors(left)), mirrored=right == m.transposed(left)))
    return Explanation(str(pattern), formula.text(), formula.latex(), (str(left), str(right)), tuple(steps))


def _steps(store: Store, plan: m.Plan, cut: int, mirrored: bool) -> Iterator[PlanStep]:
    """Each product after its two parts. The second half of a `mirrored` plan is not built, and so not listed."""
    factors = m.factors(plan)
    order = Ordering(store, factors)

    def within(start: int, stop: int, at: int) -> Iterator[PlanStep]:
        work = 0.0
        if stop - start > 1:
            work = order.work(start, at, stop)
            yield from within(start, at, order.cut(start, at))
            if not (mirrored and stop - start == len(factors)):
                yield from within(at, stop, order.cut(at, stop))
        yield PlanStep(str(m.product(factors[start:stop])), round(order.entries(start, stop)), round(work))

    if factors and order.ordered:
        return within(0, len(factors), cut)
    return (PlanStep(str(factor), round(sketch(store, factor).entries), 0) for factor in dict.fromkeys(factors))
