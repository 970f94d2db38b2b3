"""Telling of input that learning cannot use, and of a result that is worth less than it looks."""

from __future__ import annotations

import shlex
from collections.abc import Sequence

import numpy as np

from relsim_logic.base import arrays
from relsim_logic.base.errors import listed, notify
from relsim_logic.language.rules import Schema
from relsim_logic.mining.learning.network import Network
from relsim_logic.mining.learning.settings import FEWEST_VALIDATION_PAIRS
from relsim_logic.mining.learning.tasks import Task
from relsim_logic.similarity.models.predictors import Predictor


def tell_of_idle_schema(network: Network, schema: Schema) -> None:
    if set(schema.labels).isdisjoint(network.labels):
        notify(f"the schema {schema.name} declares none of the graph's labels, so it suggests no patterns")


def tell_of_idle_validation(tasks: Sequence[Task]) -> None:
    if all(len(task.valid) < FEWEST_VALIDATION_PAIRS for task in tasks):
        notify(f"--valid changes nothing, since it needs {FEWEST_VALIDATION_PAIRS} new pairs for one predictor")


def tell_of_examples_that_are_edges(task: Task) -> None:
    """Examples are not hidden, so a model would learn to follow the edges that they repeat."""
    examples = arrays.pack(*task.pairs.T)
    network = task.network
    for label in network.labels:
        directions = [False] if label in network.undirected else [False, True]
        for backward in directions:
            edges = network.edges[network.step_of(label, backward)]
            if np.isin(examples, arrays.pack(*edges)).all():
                title = f"^{label}" if backward else label
                notify(
                    f"every example is an edge of {title}, so the model favours the edges that are there already; "
                    f"to predict new ones, learn with --label {shlex.quote(title)}"
                )


def tell_of_nothing_found(predictors: Sequence[Predictor]) -> None:
    if titles := [one.title for one in predictors if not any(pattern.share for pattern in one.patterns)]:
        notify(f"no pattern was found that speaks for the pairs of {listed(titles)}, so those rankings tell little")
