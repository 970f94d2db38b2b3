"""`evaluate`: how well a ranking finds known answers.

This file settles what is tested, and on which graph. `questions` groups that by label and direction,
`ranks` finds where each answer stands under a scorer, and `figures` sums the ranks up.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays, deadline, progress
from relsim_logic.base import compute as pc
from relsim_logic.base.errors import InputError, did_you_mean, listed, notify, plural
from relsim_logic.base.files import FilePath
from relsim_logic.counting.compile import existence_plan
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.counting.values import with_end_values
from relsim_logic.data.frames import rows_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.selection import Where
from relsim_logic.data.sheets import EDGE_ROLES
from relsim_logic.data.store import Store, grouped
from relsim_logic.language import patterns as p
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.similarity.arguments import Patterns, several
from relsim_logic.similarity.layouts import Layout
from relsim_logic.similarity.models.model import PatternModel, require_model
from relsim_logic.similarity.models.placing import placed_on, require_fitting
from relsim_logic.similarity.query import Similarity
from relsim_logic.studies import hiding, pairs, predicting, questions
from relsim_logic.studies.figures import Evaluation as Evaluation
from relsim_logic.studies.figures import summed_up
from relsim_logic.studies.ranks import Contest, Questions, Standing, standings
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
    k = _checked(answers, hold_out, test, None if model and answers is not None else label, share, k)
    if model is not None:
        require_model(model)
        require_fitting(model, stored(graph), options.get("via"), bool(options.get("allow_missing")))
    if isinstance(pattern, Iterable) and not isinstance(pattern, str | Mapping):
        pattern = list(pattern)  # it is read more than once
    if options.get("among") is not None:
        options["among"] = _listed_nodes(options["among"])
    views = Views(graph, own_layout(graph, options.get("via")), options.get("via"))
    valued = with_end_values(stored(views.own), map(parse_pattern, several(pattern)))
    nameable = stored(graph) if valued is stored(views.own) else valued
    own_ids, reading = valued.ids, dict(reading or {})
    undirected, known_sets = several(reading.pop("undirected", None)), _sets_of_triples(known)
    backward = False
    if hold_out is not None:
        if answers_where and not known_sets:
            raise InputError("--answers-where is for the file of --answers, --test or --known, and there is none")
        name, backward = _step(hold_out, stored(views.own).edges, "--hold-out")
        holder = views.holder_of([name])
        tested = hiding.held_out(holder, name, share, seed)
        if not options.get("to") and holder is stored(views.own):
            options["to"] = _type_of(holder, holder.edges[name][0 if backward else 1])
    else:
        if answers is not None:
            tested, file = pairs.read_answers(nameable, answers, answers_where or {})
        else:
            if splits := pairs.splits_in(test):
                test, known_sets = splits[0], [*splits[1], *known_sets]
            tested, file = pairs.read_triples(test, "the test triples", answers_where or {}, reading)
            tested, backward = _of_label(tested, label, file, views, model is None)
        pairs.judge_unknown_nodes(nameable, tested, file)
    if not len(tested):
        raise InputError("there is no known answer to look for")
    true = _known_triples(nameable, known_sets, answers_where or {}, reading)
    if answers is None:
        true = pa.concat_tables([true, pairs.turned(true, undirected), pairs.turned(tested, undirected)])

    predictors: predicting.Assigned = {}
    if model and answers is not None:
        predictors = predicting.for_pairs(model, label)
    elif model:
        predictors = predicting.for_triples(model, tested, backward if label or hold_out else None)
    walked = predicting.walked(predictors) if model else hiding.walked(stored(views.own), pattern)
    if model and (hold_out is not None or remove_tested):
        notify("if the model was learnt with the edges that are now taken out, the figures are too good")

    if answers is not None and remove_tested:
        views = views.without(dict.fromkeys(walked, tested))
    elif hold_out is not None or remove_tested:
        by_label = grouped(tested["label"])
        views = views.without({name: tested.take(arrays.to_arrow(rows)) for name, rows in by_label.items()})
    named = pc.unique(arrays.chained([own_ids, *(table[end] for table in (tested, true) for end in pairs.ENDS)]))
    among = _without_unseen(options.get("among"), stored(views.scored), named)
    scoring: dict[str, Any] = options | {"via": views.via, "among": among}
    if model:  # this gives the filters, and each question then gets a scorer of its own
        first = next(iter(predictors.values()))
        scoring |= {"model": model, "label": first.title if first.label else None}
    similarity = Similarity(views.scored, pattern, measure, **scoring)
    universe = questions.Universe(similarity._store, named)
    contest = _contest(similarity, universe, options)
    remedy = "" if hold_out is not None or remove_tested else "; --remove-tested takes the tested edges out first"
    if model and answers is None:
        predicting.warn_of_seen(stored(views.own), tested, remedy)
    else:
        hiding.warn_of_leaks(stored(views.own), tested, walked, remedy)

    if answers is not None:
        asked = [questions.of_pairs(universe, tested, true)]
    else:
        holder = views.holder_of(grouped(tested["label"]))
        asked = list(questions.of_triples(universe, holder, tested, true, [False, True] if model else [backward]))
    if model:
        asked = [one for one in asked if (one.label, one.backward) in predictors]
        found = _standings(asked, _contests_of(model, predictors, similarity._layout, contest))
    else:
        found = _standings(asked, lambda _: contest)
    _warn_of_misses(found, _other_way(hold_out, asked), both_ways=len({one.backward for one in asked}) > 1)
    return summed_up(found, k)


def _checked(answers: object, hold_out: object, test: object, label: object, share: float, k: int) -> int:
    if sum(given is not None for given in (answers, hold_out, test)) != 1:
        raise InputError("give either --test, --answers or --hold-out")
    if label is not None and test is None:
        raise InputError("--label chooses among the triples of --test, and there are none")
    if int(k) < 1:
        raise InputError(f"k must be at least 1, not {k}")
    if not 0 < share <= 1:
        raise InputError(f"--share is a part of 1, and cannot be {share}")
    return int(k)


def _listed_nodes(among: Any) -> list[str]:
    rows = rows_of([among] if isinstance(among, str) else among, 1, "among")
    return [str(node) for (node,) in rows]


def _step(written: str, labels: Iterable[str], flag: str) -> tuple[str, bool]:
    """A label, and whether it is asked from its targets. One that exists needs no quotes."""
    if written in labels:
        return written, False
    if written.startswith("^") and written[1:] in labels:
        return written[1:], True
    step = parse_pattern(written)
    label = step.inner if isinstance(step, p.Reverse) else step
    if not isinstance(label, p.Label):
        raise InputError(f"{flag} takes a label or ^label, not {written}")
    return label.name, step is not label


def _type_of(store: Store, nodes: arrays.Array) -> str | None:
    """The smallest type that all these nodes have."""
    kinds = [name for name, members in store.types.items() if np.isin(nodes, members).all()]
    return min(kinds, key=lambda name: len(store.types[name]), default=None)


def _of_label(
    tested: pa.Table, written: str | None, file: str, views: Views, is_one_pattern: bool
) -> tuple[pa.Table, bool]:
    labels, backward = list(grouped(tested["label"])), False
    if written is not None:
        label, backward = _step(written, labels, "--label")
        if label not in labels:
            raise InputError(f"{file} has no label '{label}'", did_you_mean(label, labels))
        tested, labels = tested.filter(pc.equal(tested["label"], arrays.text(label))), [label]
    if len(labels) > 1 and is_one_pattern:
        notify(f"{file} has {len(labels):,} labels, and all are asked by the same pattern; --label tests only one")
    held = views.holder_of(labels).edges
    if absent := [label for label in labels if label not in held]:
        hint = did_you_mean(absent[0], held)
        notify(f"{file}: the graph has no edge of {listed(absent)}, so it adds no true answers there; {hint}")
    return tested, backward


def _sets_of_triples(known: Any) -> list[Any]:
    """A list of files, graphs or lists of triples, from one of those or from several."""
    if pairs.is_path(known) or hasattr(known, "columns"):
        return [known]
    given = several(known)
    first = given[0] if given else None
    is_triple = isinstance(first, tuple | list) and len(first) > 0 and not isinstance(first[0], tuple | list)
    return [given] if is_triple else given


def _known_triples(store: Store, sets: list[Any], where: Where, reading: Mapping[str, Any]) -> pa.Table:
    tables = [pa.table(dict.fromkeys(EDGE_ROLES, arrays.texts([])))]
    for given in sets:
        try:
            triples, file = pairs.read_triples(given, "the known triples", where, reading)
        except InputError:
            if not where:
                raise
            # Only some files may have the column that tells right rows from wrong ones.
            triples, file = pairs.read_triples(given, "the known triples", {}, reading)
        ends = arrays.chained([triples[end] for end in pairs.ENDS])
        if len(triples) and np.mean(pairs.positions(ends, store.ids) < 0) > 1 / 2:
            notify(f"{file}: most of its ids are no nodes of the graph, so it may filter nothing")
        tables.append(triples)
    return pa.concat_tables(tables)


def _contest(similarity: Similarity, universe: questions.Universe, options: Mapping[str, Any]) -> Contest:
    store, recipe = similarity._store, similarity._recipe
    allowed = universe.members.copy()
    if recipe.allowed is not None:
        allowed[: store.size] &= recipe.allowed
    # A node that the graph lacks has no type, but `among` may list it.
    if options.get("to") is not None:
        allowed[store.size :] = False
    if options.get("among") is not None:
        allowed[store.size :] &= pairs.positions(universe.ids[store.size :], arrays.texts(options["among"])) >= 0
    exclude = existence_plan(recipe.exclude) if recipe.exclude else None
    return Contest(evaluator_of(store), similarity._ranker.scorer, allowed, exclude)


def _contests_of(
    model: PatternModel, predictors: predicting.Assigned, layout: Layout, filters: Contest
) -> Callable[[Questions], Contest]:
    """A scorer is made when its questions come up, since each holds a copy of its steps."""
    from relsim_logic.similarity.models.scorer import ModelScorer

    placed = dict(zip(predictors, placed_on(layout, model, list(predictors.values())), strict=True))
    return lambda asked: replace(filters, scorer=ModelScorer(filters.evaluator, placed[asked.label, asked.backward]))


def _without_unseen(among: list[str] | None, store: Store, named: pa.Array) -> list[str] | None:
    if among is None:
        return None
    unseen = set(arrays.take(named, np.flatnonzero(pairs.positions(named, store.ids) < 0)).to_pylist())
    return [node for node in among if node not in unseen]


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


def _warn_of_misses(found: list[Standing], other_way: str, *, both_ways: bool) -> None:
    if not any(one.places for one in found):
        notify(f"no ranking has any known answer; if queries and answers are the wrong way round, give {other_way}")
    if filtered_out := sum(one.filtered_out for one in found):
        left_out = f"--to, --among or --exclude leaves out {plural(filtered_out, 'tested answer')}"
        remedy = "; each triple is asked from both ends, and --label asks from one" if both_ways else ""
        notify(f"{left_out}, whose score is then 0{remedy}")


def _other_way(hold_out: str | None, asked: list[Questions]) -> str:
    if hold_out:
        return f"--hold-out '{hold_out[1:]}'" if hold_out.startswith("^") else f"--hold-out '^{hold_out}'"
    if len(asked) == 1 and asked[0].label:
        return f"--label '{'' if asked[0].backward else '^'}{asked[0].label}'"
    return "the other order"
