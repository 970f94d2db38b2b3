"""A predictor on the graph at hand: its steps and its layout's labels, said in that graph's labels."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

from relsim_logic.base.errors import InputError, listed, notify
from relsim_logic.counting.compile import counting_plan
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.data.store import Store
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Mapping
from relsim_logic.similarity.layouts import Layout
from relsim_logic.similarity.measures.scorer import floats
from relsim_logic.similarity.models.model import PatternModel
from relsim_logic.similarity.models.predictors import Predictor


@dataclass(frozen=True)
class Placed:
    """Nothing in it is left to translate. `words` has each of the predictor's patterns, as numbers of `steps`."""

    predictor: Predictor
    damping: float
    steps: tuple[p.Pattern, ...]
    words: tuple[tuple[int, ...], ...]
    labels: tuple[p.Pattern, ...]
    answers: p.Pattern | None  # the step to a query's known answers


def letters_of(model: PatternModel) -> list[p.Pattern]:
    """All that is read to score by it."""
    letters: list[p.Pattern] = list(map(p.Label, model.labels))
    for predictor in model.predictors:
        for one in predictor.patterns:
            letters += p.steps(one.pattern)
    return list(dict.fromkeys(letters))


def placed_on(layout: Layout, model: PatternModel, predictors: Sequence[Predictor]) -> list[Placed]:
    """Each step is translated by itself, so that its degrees stay its own."""
    normal = cache(layout.normal)
    labels = tuple(normal(p.Label(label)) for label in model.labels)
    placed = []
    for predictor in predictors:
        numbers: dict[p.Pattern, int] = {}
        words = []
        for one in predictor.patterns:
            words.append(tuple(numbers.setdefault(step, len(numbers)) for step in p.steps(one.pattern)))
        answers = None if predictor.step is None else normal(predictor.step)
        placed.append(Placed(predictor, model.damping, tuple(map(normal, numbers)), tuple(words), labels, answers))
    return placed


def require_fitting(model: PatternModel, store: Store, via: Mapping | None, allow_missing: bool) -> None:
    """The graph, or the source of the mapping, must have the model's labels."""
    present = via.source.labels if via else store.edges
    absent = [label for label in model.labels if label not in present]
    if absent and via:
        cause = f"the model was learnt with {listed(absent)}, which the schema {via.source.name} does not declare"
        if set(model.labels) <= set(via.target.labels):
            raise InputError(cause, f"it fits {via.target.name} as it is, so leave out --via")
        raise InputError(cause, "--via takes a mapping from the model's layout to the graph's")
    if absent and not allow_missing:
        hint = (
            "if the graph was restructured, give that mapping with --rules FILE --via MAPPING "
            "(--allow-missing reads them as empty)"
        )
        raise InputError(f"the graph lacks labels that the model was learnt with: {listed(absent)}", hint)


def notify_of_other_labels(model: PatternModel, layout: Layout) -> None:
    """Tell of labels that the model has not seen, or that it has seen only with every edge both ways."""
    if not layout.via and (unknown := [label for label in layout.store.edges if label not in model.labels]):
        notify(f"the model was learnt without {listed(unknown)}, so it takes no account of those edges")
    for label in model.undirected:
        edges = floats(evaluator_of(layout.store), counting_plan(layout.normal(p.Label(label))))
        if (edges != edges.T).nnz:
            notify(
                f"the model was learnt with every edge of {label} both ways, and here some go one way, "
                f"so its patterns miss paths; give --undirected {label}"
            )
