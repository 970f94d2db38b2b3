"""Evaluating a learnt model: which of its predictors answers which tested triples."""

from __future__ import annotations

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base.errors import InputError, listed, notify, plural
from relsim_logic.data.store import Store, grouped
from relsim_logic.similarity.models.model import PatternModel, predictor_for
from relsim_logic.similarity.models.predictors import Predictor
from relsim_logic.studies.hiding import labels_in
from relsim_logic.studies.numbering import numbered

# By the label and the direction of their questions. Pairs that are not triples have no label.
Assigned = dict[tuple[str | None, bool], Predictor]


def for_pairs(model: PatternModel, label: str | None) -> Assigned:
    return {(None, False): predictor_for(model, label)}


def for_triples(model: PatternModel, tested: pa.Table, backward: bool | None) -> Assigned:
    """In that direction, or for None in each that the model has.

    What was learnt from examples alone answers the labels that have no predictor, from their sources.
    """
    known = {(one.label, one.backward): one for one in model.predictors}
    rows = grouped(tested["label"])
    directions = [False, True] if backward is None else [backward]
    assigned: Assigned = {}
    for label in rows:
        own: Assigned = {(label, way): known[label, way] for way in directions if (label, way) in known}
        if not own and (None, False) in known:
            own = {(label, directions[0]): known[None, False]}
        assigned |= own
    if not assigned:
        asked = listed(f"^{label}" if backward else label for label in rows)
        learnt = listed(one.title for one in model.predictors)
        raise InputError(f"the model was not learnt for {asked}", f"it was learnt for {learnt}")
    if left := [label for label in rows if (label, False) not in assigned and (label, True) not in assigned]:
        triples = plural(sum(len(rows[label]) for label in left), "tested triple")
        notify(f"the model was not learnt for {listed(left)}, so the figures leave out {triples}")
    return assigned


def walked(assigned: Assigned) -> list[str]:
    """The labels that the predictors' patterns name."""
    return labels_in(one.pattern for predictor in assigned.values() for one in predictor.patterns)


def warn_of_seen(store: Store, tested: pa.Table, remedy: str) -> None:
    """Tell of the tested triples that are edges. Other edges between their nodes are evidence that a model may use."""
    sources, targets = numbered(tested, store.ids)
    seen = 0
    for label, rows in grouped(tested["label"]).items():
        if label in store.edges:
            rows = rows[(sources[rows] >= 0) & (targets[rows] >= 0)]
            seen += int(np.isin(arrays.pack(sources[rows], targets[rows]), arrays.pack(*store.edges[label])).sum())
    if seen:
        notify(f"the graph still has {seen:,} of the tested triples, so an answer may leak into its own score{remedy}")
