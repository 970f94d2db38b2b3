"""`learn`: from a graph's edges, or from example pairs, to a model."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from relsim_logic.base import deadline, limits, progress
from relsim_logic.base.errors import InputError, LimitError, notify
from relsim_logic.base.options import whole_number
from relsim_logic.data.graph import Graph, stored
from relsim_logic.language.rules import Mapping, Schema
from relsim_logic.language.syntax import admission
from relsim_logic.mining.learning import notices, requests
from relsim_logic.mining.learning.network import DAMPING, Network
from relsim_logic.mining.learning.settings import Effort, effort_for
from relsim_logic.mining.learning.tasks import Task
from relsim_logic.mining.learning.training import trained, untrained
from relsim_logic.similarity.models.model import PatternModel
from relsim_logic.similarity.models.predictors import Predictor
from relsim_logic.similarity.threads import in_threads
from relsim_logic.studies.views import own_layout


@deadline.timed()
def learn(
    graph: Graph,
    labels: str | Iterable[str] | None = None,
    *,
    examples: Any = None,
    valid: Any = None,
    schema: Schema | None = None,
    via: Mapping | None = None,
    seed: int = 0,
    reading: dict[str, Any] | None = None,
) -> PatternModel:
    """Learn weighted patterns that rank a query's answers: for each label both ways, or for the `examples`.

    Without labels and examples, every label is learnt; `"^label"` learns only the way back. `examples` are
    pairs that should rank high. `valid` has further triples, or with examples further pairs, which only choose
    how closely the weights are fitted; `reading` has the options of `Graph.read` for that file. The constraints
    of `schema` suggest patterns with brackets and skips. With `via`, the graph is that mapping's image, and the
    model is for its source. Within `limited(timeout=…)`, the result is the best model that there was time for.
    """
    seed = whole_number("the seed", seed, least=0)
    if schema is None and via is not None:
        schema = via.source
    if schema is not None:
        admission.require_schema(schema)
    store = stored(own_layout(graph, via))
    if not store.edge_count:
        raise InputError("the graph has no edges, so there are no patterns to learn")
    network = Network(store)
    tasks = requests.tasks_of(network, labels, examples, valid, reading or {})
    if schema is not None:
        notices.tell_of_idle_schema(network, schema)
    if valid is not None:
        notices.tell_of_idle_validation(tasks)
    if examples is not None:
        notices.tell_of_examples_that_are_edges(tasks[0])
    predictors = _predictors(tasks, lambda task, effort: trained(task, effort, seed, schema))
    return PatternModel(network.labels, tuple(predictors), DAMPING, network.undirected)


def _predictors(tasks: Sequence[Task], train: Callable[[Task, Effort], Predictor]) -> list[Predictor]:
    """Where time is limited, each task first gets a hasty predictor, which the full one then replaces."""
    best = [untrained(task) for task in tasks]
    # The largest go first: they matter most if time runs out, and no thread is left with one at the end.
    order = sorted(range(len(tasks)), key=lambda number: -len(tasks[number].pairs))
    rounds = (True, False) if deadline.is_running() else (False,)
    jobs = [(number, is_hasty) for is_hasty in rounds for number in order]

    def work(job: tuple[int, bool]) -> Predictor | None:
        number, is_hasty = job
        try:
            deadline.check("learning")
            effort = effort_for(tasks[number])
            return train(tasks[number], effort.hasty() if is_hasty else effort)
        except LimitError:
            if _has_time():
                raise
            return None

    begun: set[int] = set()
    finished = 0
    progress.report("learning", 0, len(jobs))
    for done, predictor in enumerate(in_threads(work, jobs)):
        number, is_hasty = jobs[done]
        if predictor is not None:
            best[number] = predictor
            begun.add(number)
            if not is_hasty:
                finished += 1
        progress.report("learning", done + 1, len(jobs))
    if finished < len(tasks):
        _tell_of_timeout(len(tasks), len(begun), finished)
    else:
        notices.tell_of_nothing_found(best)
    return best


def _has_time() -> bool:
    try:
        deadline.check("learning")
    except LimitError:
        return False
    return True


def _tell_of_timeout(count: int, begun: int, finished: int) -> None:
    notify(
        f"the limit of {limits.current().timeout:g} s ran out, so this is the best model so far: of its {count:,} "
        f"predictors, it has learnt {finished:,} in full, {begun - finished:,} from a small sample, and "
        f"{count - begun:,} not at all; --timeout allows more"
    )
