"""How much is searched and sampled. The same rules hold for every graph, and were chosen on validation sets."""

from __future__ import annotations

from dataclasses import dataclass, replace
from math import ceil, log, sqrt

from relsim_logic.mining.learning.tasks import Task

LONGEST = 5
PENALTY = 10.0
PENALTIES = (100.0, 30.0, 10.0, 3.0, 1.0)  # those that validation pairs choose from
FEWEST_VALIDATION_PAIRS = 30

_MANY_LABELS = 4  # between two nodes, on average
_WORK_FOR_ALL_LABELS = 1e10
_MOST_WORK_FOR_ONE = 8e7


@dataclass(frozen=True)
class Effort:
    """`work` counts the nodes that the training queries reach. It is no time, so a model is the same anywhere."""

    length: int
    searched_pairs: int
    patterns: int
    fitted_pairs: int
    work: float

    def hasty(self) -> Effort:
        """For a first model, in case time runs out."""
        return replace(self, searched_pairs=32, patterns=12, fitted_pairs=96, work=self.work / 30)


def effort_for(task: Task) -> Effort:
    network = task.network
    mean_degree = len(network.links.ends) / (network.degrees > 0).sum()
    # Once the walks of some length outnumber the nodes, longer ones reach nearly all, and tell little.
    length = _clamped(ceil(log(network.size) / log(max(mean_degree, 2))), 2, LONGEST)
    # Where any two nodes are joined by many labels, those labels tell more than any longer pattern.
    if mean_degree > _MANY_LABELS * network.size:
        length = 1
    # A label's part of the work grows with its edges, but more slowly.
    if task.label is None:
        share = 1 / len(network.steps)
    else:
        share = sqrt(len(task.pairs)) / sum(sqrt(len(sources)) for sources, _ in network.edges)
    return Effort(
        length=length,
        searched_pairs=_clamped(60_000 * share, 200, 2_000),
        patterns=_clamped(20_000 * share, 50, 200),
        fitted_pairs=8_000,
        work=min(_WORK_FOR_ALL_LABELS * share, _MOST_WORK_FOR_ONE),
    )


def _clamped(value: float, least: int, most: int) -> int:
    return int(min(max(value, least), most))
