"""`explain`: how a pattern is counted, and the paths behind one score."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple, overload

import numpy as np

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, listed, plural
from relsim_logic.base.markup import html_text
from relsim_logic.counting import plan as m
from relsim_logic.counting.compile import counting_plan
from relsim_logic.counting.estimates import Ordering, sketch
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store
from relsim_logic.language.patterns import Pattern
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.similarity.arguments import Patterns, require_one_way_to_score, unfiltered_recipe, written_patterns
from relsim_logic.similarity.layouts import Layout
from relsim_logic.similarity.measures.registry import Measure
from relsim_logic.similarity.models.model import PatternModel, predictor_for
from relsim_logic.similarity.models.placing import letters_of, notify_of_other_labels, placed_on, require_fitting
from relsim_logic.similarity.reasons import Meeting, counts_of, meetings_of, pair_score

if TYPE_CHECKING:
    from relsim_logic.similarity.models.explaining import ModelExplanation

_TITLES = {"pathsim": "PathSim", "hetesim": "HeteSim", "count": "Count", "dwpc": "DWPC", "walk": "Walk"}


class PlanStep(NamedTuple):
    """Estimates, from the degrees of the nodes."""

    step: str
    entries: int
    multiplications: int


class Member(NamedTuple):
    """One of several patterns: its weight in the mean, its own score, and its share of the mean."""

    pattern: str
    weight: float
    score: float | None = None
    share: float | None = None


@dataclass(frozen=True)
class Explanation:
    """A plan; for two nodes, also the `score`, the `counts` in it, and the `paths` that add most.

    Several patterns are listed as `members`. The plan and the counts are then those of the first.
    """

    pattern: str
    formula: str
    latex: str
    halves: tuple[str, str]
    steps: tuple[PlanStep, ...]
    score: float | None = None
    counts: dict[str, float] | None = None
    paths: tuple[Meeting, ...] = ()
    measure: str = "pathsim"
    members: tuple[Member, ...] = ()
    error_bound: float = 0.0
    p_value: float | None = None
    permutations: int = 0

    def to_dict(self) -> dict[str, Any]:
        rows = {name: [row._asdict() for row in getattr(self, name)] for name in ("steps", "paths", "members")}
        return vars(self) | rows | {"halves": list(self.halves)}

    def __str__(self) -> str:
        width = max((len(step.step) for step in self.steps), default=4)
        lines = [f"pattern  {self.pattern}", f"formula  {self.formula}", f"split    {'  ·  '.join(self.halves)}", ""]
        lines.append(f"{'step':{width}}  {'~entries':>15}  {'~multiplications':>18}")
        lines += [f"{step:{width}}  {entries:15,}  {work:18,}" for step, entries, work in self.steps]
        if self.members:
            lines += ["", *self._member_lines()]
        if self.counts is not None:
            lines += ["", self._score_line(self.counts)]
            lines += [f"{one.share:6.1%}  {_number(one.paths)} like {one.text}" for one in self.paths]
        if self.p_value is not None:
            lines.append(f"p = {self.p_value:.3g}, against {plural(self.permutations, 'graph')} of swapped edges")
        return "\n".join(lines)

    def _member_lines(self) -> Iterator[str]:
        if self.score is None:
            yield "weight  pattern"
            yield from (f"{one.weight:6.3f}  {one.pattern}" for one in self.members)
        else:
            yield " share  weight      score  pattern"
            yield from (f"{one.share:6.1%}  {one.weight:6.3f}  {one.score:9.4g}  {one.pattern}" for one in self.members)

    def _score_line(self, counts: dict[str, float]) -> str:
        line = f"{_TITLES[self.measure]} {self.score:.4g}"
        if self.error_bound:
            line += f" ± {self.error_bound:.3g}"
        if self.members:
            return f"{line}, the mean of {len(self.members):,} patterns"
        return f"{line}, with " + ", ".join(f"{name} = {_number(value)}" for name, value in counts.items())

    def _repr_html_(self) -> str:
        return html_text(str(self))


def _number(count: float) -> str:
    return f"{count:,.6g}" if isinstance(count, float) else f"{count:,}"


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
    if (node is None) != (other is None):
        raise InputError("--node and --other go together")
    for flag, number in (("--paths", paths), ("--permutations", permutations), ("--seed", seed)):
        if not isinstance(number, int | np.integer) or number < 0:
            raise InputError(f"{flag} must be a whole number of at least 0, not {number!r}")
    if permutations and node is None:
        raise InputError("--permutations needs --node and --other")
    settings: dict[str, Any] = {"name": measure.lower(), "damping": damping, "popularity": popularity, "walks": walks}
    written, weights = written_patterns(pattern, weights)
    for_patterns = {"weight": weights is not None, "expand": expand, "permutations": permutations}
    require_one_way_to_score(model, label, written, settings, **for_patterns)
    scoring = Measure(**settings)
    if scoring.name not in _TITLES:
        hint = "a walk of any length has no few paths behind it"
        raise InputError(f"explain takes {listed(_TITLES)}, not {measure}", hint)
    if model:
        from relsim_logic.similarity.models.explaining import explained

        if node is None or other is None:
            raise InputError("explaining a model's score needs two nodes", "print the model to see its patterns")
        require_fitting(model, stored(graph), via, allow_missing)
        layout = Layout(stored(graph), via, allow_missing, letters_of(model))
        notify_of_other_labels(model, layout)
        (placed,) = placed_on(layout, model, [predictor_for(model, label)])
        return explained(layout.store, placed, node, other, paths)
    if not written:
        raise InputError("explain needs a pattern", "`relsim patterns GRAPH` lists some")
    layout = Layout(stored(graph), via, allow_missing, written)
    recipe = unfiltered_recipe(layout, scoring, written, weights, expand, is_judged=node is not None)
    patterns = [one for one in recipe.patterns if one is not None]
    store, shares = layout.store, [weight / sum(recipe.weights) for weight in recipe.weights]
    if node is None or other is None:
        members = tuple(map(Member, map(str, patterns), shares)) if len(patterns) > 1 else ()
        return replace(_plan_of(store, patterns[0]), measure=scoring.name, members=members)
    ends = np.array([store.node(node), store.node(other)])
    found = _pair(store, scoring, patterns, shares, ends, paths)
    found = replace(found, error_bound=recipe.sampling_error)
    if not permutations:
        return found
    from relsim_logic.similarity.permutations import p_value

    chance = p_value(evaluator_of(store), scoring, patterns, shares, ends, permutations, seed)
    return replace(found, p_value=chance, permutations=int(permutations))


def _plan_of(store: Store, pattern: Pattern) -> Explanation:
    from relsim_logic.counting.formula import Formula

    plan = counting_plan(pattern)
    formula, (left, right) = Formula(plan), evaluator_of(store).halves(plan)
    steps = dict.fromkeys(_steps(store, plan, len(m.factors(left)), right == m.transposed(left)))
    return Explanation(str(pattern), formula.text(), formula.latex(), (str(left), str(right)), tuple(steps))


def _pair(
    store: Store, measure: Measure, patterns: Sequence[Pattern], weights: Sequence[float], ends: Array, paths: int
) -> Explanation:
    evaluator = evaluator_of(store)
    scorers = [measure.scorer(evaluator, pattern) for pattern in patterns]
    scores = np.array([pair_score(scorer, ends) for scorer in scorers])
    parts = scores * weights
    shares = parts / (parts.sum() or 1) if len(patterns) > 1 else np.ones(1)
    order = np.argsort(-shares, kind="stable").tolist()
    meetings: list[Meeting] = []
    for at in order:
        least_shown = meetings[-1].share if meetings and len(meetings) == paths else 0
        if shares[at] <= least_shown:
            break
        for one in islice(meetings_of(scorers[at], ends), paths):
            meetings.append(one._replace(share=one.share * float(shares[at])))
        meetings = sorted(meetings, key=lambda one: -one.share)[:paths]
    first = order[0]
    found = replace(_plan_of(store, patterns[first]), measure=measure.name, paths=tuple(meetings))
    found = replace(found, counts=counts_of(evaluator, scorers[first], counting_plan(patterns[first]), ends))
    if len(patterns) == 1:
        return replace(found, score=float(scores[0]))
    members = tuple(Member(str(patterns[at]), weights[at], float(scores[at]), float(shares[at])) for at in order)
    return replace(found, score=float(parts.sum()), members=members)


def _steps(store: Store, plan: m.Plan, cut: int, mirrored: bool) -> Iterator[PlanStep]:
    factors = m.factors(plan)
    order = Ordering(store, factors)

    def within(start: int, stop: int, at: int) -> Iterator[PlanStep]:
        if stop - start > 1:
            yield from within(start, at, order.cut(start, at))
            if not (mirrored and stop - start == len(factors)):
                yield from within(at, stop, order.cut(at, stop))
        work = order.work(start, at, stop) if stop - start > 1 else 0
        yield PlanStep(str(m.product(factors[start:stop])), round(order.entries(start, stop)), round(work))

    if factors and order.ordered:
        return within(0, len(factors), cut)
    return (PlanStep(str(factor), round(sketch(store, factor).entries), 0) for factor in dict.fromkeys(factors))
