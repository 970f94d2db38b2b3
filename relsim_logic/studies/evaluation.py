"""`evaluate`: how well a ranking finds known answers.

`trials` reads what is tested, and this file settles on which graph. `questions` groups the trial by label and
direction, `contests` gives each group its scorer and its candidates, `ranks` finds where each answer stands, and
`figures` sums the ranks up.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays, deadline, progress
from relsim_logic.base.errors import InputError, notify
from relsim_logic.base.files import FilePath
from relsim_logic.base.options import whole_number
from relsim_logic.data.frames import rows_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.selection import Where
from relsim_logic.data.store import Store, grouped
from relsim_logic.similarity.arguments import Patterns
from relsim_logic.similarity.models.model import PatternModel, require_model
from relsim_logic.similarity.models.placing import require_fitting
from relsim_logic.similarity.query import Similarity
from relsim_logic.studies import contests, hiding, notices, predicting, questions
from relsim_logic.studies.figures import Evaluation as Evaluation
from relsim_logic.studies.figures import summed_up
from relsim_logic.studies.numbering import unseen
from relsim_logic.studies.ranks import Contest, Questions, Standing, standings
from relsim_logic.studies.trials import Trial, TrialReader
from relsim_logic.studies.views import Views, own_layout

Triples = FilePath | Graph | Iterable[tuple[str, str, str]]


@deadline.timed()
def evaluate(
    graph: Graph, pattern: Patterns = None, measure: str = "pathsim", *,
    answers: FilePath | Iterable[tuple[str, str]] | None = None, hold_out: str | None = None,
    share: float = 0.2, seed: int = 0, k: int = 10, test: Triples | None = None,
    known: Triples | Iterable[Triples] | None = None, label: str | None = None, answers_where: Where | None = None,
    remove_tested: bool = False, reading: Mapping[str, Any] | None = None,
    model: PatternModel | None = None, **options: Any,
) -> Evaluation:  # fmt: skip
    """Score rankings against `test` triples, `(query, answer)` pairs, or a `share` of the label `hold_out`.

    `test` may be a benchmark's folder. `known` triples are true but not tested. `label` tests only that
    label, and `^label`, there or in `hold_out`, asks from its targets. Held-out edges are removed first, and
    with `remove_tested` so are the others. `answers_where` keeps some rows of the tested file. `reading` has
    the options of `Graph.read` for files of triples, and the `options` are those of `Similarity`.
    A `model` takes the place of the pattern. Without `label`, it is asked each test triple from both ends.
    """
    if isinstance(k, str) and k.strip().isdecimal():  # programs written for release 0.1 may give it as text
        k = int(k)
    k = whole_number("k", k, least=1)
    _require_one_trial(answers, hold_out, test, share)
    if label is not None and test is None:
        chooses_predictor = model is not None and answers is not None
        if not chooses_predictor:
            raise InputError("--label chooses among the triples of --test, and there are none")
    if model is not None:
        require_model(model)
        require_fitting(model, stored(graph), options.get("via"), bool(options.get("allow_missing")))
    if isinstance(pattern, Iterable) and not isinstance(pattern, str | Mapping):
        pattern = list(pattern)  # it is read more than once
    if options.get("among") is not None:
        options["among"] = _listed_nodes(options["among"])
    views = Views(graph, own_layout(graph, options.get("via")), options.get("via"))

    reader = TrialReader(views, pattern, known, answers_where or {}, reading or {})
    if hold_out is not None:
        trial = reader.held_out(hold_out, share, seed)
        options = _to_the_held_out_type(options, views, trial)
    elif answers is not None:
        trial = reader.of_pairs(answers)
    else:
        trial = reader.of_triples(test, label, is_one_pattern=model is None)

    if model:
        predictors = _predictors(model, trial, label, is_one_way=bool(label or hold_out))
        walked = predicting.walked(predictors)
    else:
        predictors = {}
        walked = hiding.walked(stored(views.own), pattern)
    removes = hold_out is not None or remove_tested
    if removes:
        if model:
            notify("if the model was learnt with the edges that are now taken out, the figures are too good")
        views = _without_tested(views, trial, walked)

    similarity = Similarity(views.scored, pattern, measure, **_scoring(options, views, trial, model, predictors))
    universe = questions.Universe(similarity._store, trial.named)
    contest = contests.of_similarity(similarity, universe, options)
    notices.warn_of_leaks(stored(views.own), trial, walked, by_model=bool(model), was_removed=removes)

    asked = _questions(universe, views, trial, predictors)
    if model:
        found = _standings(asked, contests.of_model(model, predictors, similarity._layout, contest))
    else:
        found = _standings(asked, lambda _: contest)
    notices.warn_of_misses(found, asked, hold_out)
    return summed_up(found, k)


def _require_one_trial(answers: object, hold_out: object, test: object, share: float) -> None:
    given = [one for one in (answers, hold_out, test) if one is not None]
    if len(given) != 1:
        raise InputError("give either --test, --answers or --hold-out")
    if not 0 < share <= 1:
        raise InputError(f"--share is a part of 1, and cannot be {share}")


def _listed_nodes(among: Any) -> list[str]:
    rows = rows_of([among] if isinstance(among, str) else among, 1, "among")
    return [str(node) for (node,) in rows]


def _to_the_held_out_type(options: dict[str, Any], views: Views, trial: Trial) -> dict[str, Any]:
    """Unless `to` is given, the candidates have the type of the held-out label's answers."""
    label, own = trial.tested["label"][0].as_py(), stored(views.own)
    if options.get("to") or views.holder_of([label]) is not own:
        return options
    sources, targets = own.edges[label]
    return options | {"to": _type_of(own, sources if trial.backward else targets)}


def _type_of(store: Store, nodes: arrays.Array) -> str | None:
    """The smallest type that all these nodes have."""
    kinds = [name for name, members in store.types.items() if np.isin(nodes, members).all()]
    return min(kinds, key=lambda name: len(store.types[name]), default=None)


def _predictors(model: PatternModel, trial: Trial, label: str | None, is_one_way: bool) -> predicting.Assigned:
    if not trial.has_labels:
        return predicting.for_pairs(model, label)
    return predicting.for_triples(model, trial.tested, trial.backward if is_one_way else None)


def _without_tested(views: Views, trial: Trial, walked: list[str]) -> Views:
    """A pair has no label of its own, so it leaves every label that is walked."""
    if not trial.has_labels:
        return views.without(dict.fromkeys(walked, trial.tested))
    by_label = grouped(trial.tested["label"])
    return views.without({label: trial.tested.take(arrays.to_arrow(rows)) for label, rows in by_label.items()})


def _scoring(
    options: dict[str, Any], views: Views, trial: Trial, model: PatternModel | None, predictors: predicting.Assigned
) -> dict[str, Any]:
    """The options of `Similarity`, for the graph that is scored."""
    among = _without_unseen(options.get("among"), stored(views.scored), trial.named)
    scoring = options | {"via": views.via, "among": among}
    if model:  # this gives the filters, and each question then gets a scorer of its own
        first = next(iter(predictors.values()))
        scoring |= {"model": model, "label": first.title if first.label else None}
    return scoring


def _questions(
    universe: questions.Universe, views: Views, trial: Trial, predictors: predicting.Assigned
) -> list[Questions]:
    """A model is asked whatever it has one of the `predictors` for. A pattern has none, and is asked one way."""
    if not trial.has_labels:
        return [questions.of_pairs(universe, trial.tested, trial.true)]
    holder = views.holder_of(grouped(trial.tested["label"]))
    if not predictors:
        return list(questions.of_triples(universe, holder, trial.tested, trial.true, [trial.backward]))
    both_ways = questions.of_triples(universe, holder, trial.tested, trial.true, [False, True])
    return [one for one in both_ways if (one.label, one.backward) in predictors]


def _without_unseen(among: list[str] | None, store: Store, named: pa.Array) -> list[str] | None:
    if among is None:
        return None
    lacking = set(unseen(named, store.ids))
    return [node for node in among if node not in lacking]


def _standings(asked: list[Questions], contest_of: Callable[[Questions], Contest]) -> list[Standing]:
    """Each label and direction may have a scorer of its own."""
    found: list[Standing] = []
    total = sum(len(one.queries) for one in asked)
    progress.report("ranking", 0, total)
    for one in asked:
        for block in standings(one, contest_of(one)):
            found += block
            progress.report("ranking", len(found), total)
    return found
