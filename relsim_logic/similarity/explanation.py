"""`explain`: how a pattern is counted, and the paths behind one score."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError
from relsim_logic.base.markup import html_text
from relsim_logic.counting import exact
from relsim_logic.counting import plan as m
from relsim_logic.counting.compile import counting_plan
from relsim_logic.counting.estimates import Ordering, sketch
from relsim_logic.counting.evaluator import Evaluator, evaluator_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.store import Store
from relsim_logic.language.patterns import Pattern
from relsim_logic.language.rules import Mapping
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.similarity.layouts import Layout
from relsim_logic.similarity.measures.hetesim import HeteSim
from relsim_logic.similarity.measures.pathsim import PathSim


class PlanStep(NamedTuple):
    """Estimates, from the degrees of the nodes."""

    step: str
    entries: int
    multiplications: int


class Meeting(NamedTuple):
    """The paths through one node in the pattern's middle: their number, their share of the score, and one of them."""

    node: str
    paths: int
    share: float
    nodes: list[str]
    text: str


@dataclass(frozen=True)
class Explanation:
    """A plan; for two nodes, also the `score`, the `counts` in it, and the `paths` that add most."""

    pattern: str
    formula: str
    latex: str
    halves: tuple[str, str]
    steps: tuple[PlanStep, ...]
    score: float | None = None
    counts: dict[str, int] | None = None
    paths: tuple[Meeting, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        rows = {name: [row._asdict() for row in getattr(self, name)] for name in ("steps", "paths")}
        return vars(self) | rows | {"halves": list(self.halves)}

    def __str__(self) -> str:
        width = max((len(step.step) for step in self.steps), default=4)
        lines = [f"pattern  {self.pattern}", f"formula  {self.formula}", f"split    {'  ·  '.join(self.halves)}", ""]
        lines.append(f"{'step':{width}}  {'~entries':>15}  {'~multiplications':>18}")
        lines += [f"{step:{width}}  {entries:15,}  {work:18,}" for step, entries, work in self.steps]
        if self.counts is not None:
            numbers = ", ".join(f"{name} = {value:,}" for name, value in self.counts.items())
            lines += ["", f"{'PathSim' if len(self.counts) > 1 else 'HeteSim'} {self.score:.4g}, with {numbers}"]
            lines += [f"{one.share:6.1%}  {one.paths:,} like {one.text}" for one in self.paths]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return html_text(str(self))


@deadline.timed()
def explain(
    graph: Graph, pattern: str | Pattern, node: str | None = None, other: str | None = None, *,
    measure: str = "pathsim", paths: int = 5, via: Mapping | None = None, allow_missing: bool = False,
) -> Explanation:  # fmt: skip
    """The plan of a pattern, with sizes, costs and its formula; with two nodes, the reasons for their score."""
    from relsim_logic.counting.formula import Formula

    if (node is None) != (other is None):
        raise InputError("--node and --other go together")
    if measure not in ("pathsim", "hetesim"):
        raise InputError(
            f"explain takes pathsim or hetesim, not {measure}", "a walk's score has no few paths behind it"
        )
    store = stored(graph)
    normal = Layout(store, via, allow_missing).normal(parse_pattern(pattern))
    evaluator, plan = evaluator_of(store), counting_plan(normal)
    formula, (left, right) = Formula(plan), evaluator.halves(plan)
    steps = dict.fromkeys(_steps(store, plan, len(m.factors(left)), right == m.transposed(left)))
    described = str(normal), formula.text(), formula.latex(), (str(left), str(right)), tuple(steps)
    if node is None or other is None:
        return Explanation(*described)
    scorer = PathSim(evaluator, normal) if measure == "pathsim" else HeteSim(evaluator, normal)
    if isinstance(scorer, PathSim):
        scorer.judge_shape(pattern)
    ends = np.array([store.node(node), store.node(other)])
    meetings = _meetings(evaluator, scorer, plan, ends)
    counts = {"M(u,v)": _paths_between(evaluator, plan, ends)}
    if isinstance(scorer, PathSim):
        counts["M(u,u)"], counts["M(v,v)"] = scorer.returns[ends].tolist()
    score = float(scorer.scores(ends[:1])[0, ends[1]])
    return Explanation(*described, score, counts, tuple(one for _, one in zip(range(paths), meetings, strict=False)))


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


def _paths_between(evaluator: Evaluator, plan: m.Plan, ends: Array) -> int:
    start = exact.selector(ends[:1], evaluator.size)
    wanted = np.arange(evaluator.size) == ends[1]
    _, _, counts = exact.entries(evaluator.push(plan, start, wanted))
    return int(sum(counts.tolist()))


def _meetings(evaluator: Evaluator, scorer: PathSim | HeteSim, plan: m.Plan, ends: Array) -> Iterator[Meeting]:
    factors = scorer.steps if isinstance(scorer, HeteSim) else m.factors(plan)
    cut = len(factors) // 2
    halves = factors[:cut], [m.transposed(factor) for factor in reversed(factors[cut:])]
    trails = [_trail(evaluator, half, end) for half, end in zip(halves, ends, strict=True)]
    middle = trails[0][-1] & trails[1][-1]
    counts = np.ones(int(middle.sum()), object)
    for half, end in zip(halves, ends, strict=True):
        start = exact.selector(end[None], evaluator.size)
        _, nodes, values = exact.entries(evaluator.push(m.product(half), start, middle))
        counts *= values[np.argsort(nodes)].astype(object)
    nodes = np.flatnonzero(middle)
    weights = scorer.meetings(ends)[nodes] if isinstance(scorer, HeteSim) else counts
    store, total = evaluator.store, weights.sum()
    for at in np.argsort(-weights, kind="stable"):
        there, back = (_way_back(evaluator, half, trail, nodes[at]) for half, trail in zip(halves, trails, strict=True))
        stops = [*there[::-1], *back[1:]]
        called = [store.name_of(stop) or store.id_list[stop] for stop in stops]
        text = called[0] + "".join(f" -{step}-> {name}" for step, name in zip(factors, called[1:], strict=True))
        yield Meeting(store.id_list[nodes[at]], counts[at], float(weights[at] / total), store.id_list.pick(stops), text)


def _trail(evaluator: Evaluator, factors: Sequence[m.Plan], start: int) -> list[Array]:
    """The mask of the nodes that are reached after each factor."""
    masks = [np.arange(evaluator.size) == start]
    for factor in factors:
        masks.append(evaluator.reached(factor, masks[-1]))
    return masks


def _way_back(evaluator: Evaluator, factors: Sequence[m.Plan], trail: list[Array], node: int) -> list[int]:
    stops = [int(node)]
    for factor, reached in zip(factors[::-1], trail[-2::-1], strict=True):
        before = evaluator.reached(m.transposed(factor), np.arange(evaluator.size) == stops[-1])
        stops.append(int((before & reached).argmax()))
    return stops
