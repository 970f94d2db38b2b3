"""What an evaluation tests and what else it takes as true, from held-out edges, pairs or triples."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from relsim_logic.base import arrays
from relsim_logic.base import compute as pc
from relsim_logic.base.errors import InputError, did_you_mean, listed, notify
from relsim_logic.counting.values import with_end_values
from relsim_logic.data.graph import stored
from relsim_logic.data.selection import Where
from relsim_logic.data.sheets import EDGE_ROLES
from relsim_logic.data.store import Store, grouped
from relsim_logic.language import patterns as p
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.similarity.arguments import Patterns, several
from relsim_logic.studies import hiding, pairs
from relsim_logic.studies.numbering import ENDS, positions
from relsim_logic.studies.views import Views


@dataclass(frozen=True)
class Trial:
    """The `tested` triples or pairs, the `true` triples beside them, and the ids of all nodes that can be ranked."""

    tested: pa.Table
    true: pa.Table
    named: pa.Array
    backward: bool  # are the triples asked from their targets?

    @property
    def has_labels(self) -> bool:
        return "label" in self.tested.column_names


class TrialReader:
    """It holds the options that all three kinds of trial share."""

    def __init__(self, views: Views, patterns: Patterns, known: Any, where: Where, reading: Mapping[str, Any]) -> None:
        self._views, self._where, self._reading = views, where, dict(reading)
        valued = with_end_values(stored(views.own), map(parse_pattern, several(patterns)))
        # The graph whose nodes the files may name. Patterns that end in a property add its values as nodes.
        self._nameable = stored(views.scored) if valued is stored(views.own) else valued
        self._own_ids = valued.ids
        self._undirected = several(self._reading.pop("undirected", None))
        self._known = _sets_of_triples(known)

    def held_out(self, step: str, share: float, seed: int) -> Trial:
        if self._where and not self._known:
            raise InputError("--answers-where is for the file of --answers, --test or --known, and there is none")
        label, backward = _step(step, stored(self._views.own).edges, "--hold-out")
        tested = hiding.held_out(self._views.holder_of([label]), label, share, seed)
        return self._trial(tested, self._known, backward)

    def of_pairs(self, answers: Any) -> Trial:
        tested, file = pairs.read_answers(self._nameable, answers, self._where)
        pairs.judge_unknown_nodes(self._nameable, tested, file)
        return self._trial(tested, self._known, backward=False)

    def of_triples(self, test: Any, label: str | None, is_one_pattern: bool) -> Trial:
        known = self._known
        if splits := pairs.splits_in(test):
            test, validations = splits
            known = [*validations, *known]
        tested, file = pairs.read_triples(test, "the test triples", self._where, self._reading)
        tested, backward = _of_label(tested, label, file, self._views, is_one_pattern)
        pairs.judge_unknown_nodes(self._nameable, tested, file)
        return self._trial(tested, known, backward)

    def _trial(self, tested: pa.Table, known: list[Any], backward: bool) -> Trial:
        if not len(tested):
            raise InputError("there is no known answer to look for")
        true = _known_triples(self._nameable, known, self._where, self._reading)
        if "label" in tested.column_names:
            turned = [pairs.turned(triples, self._undirected) for triples in (true, tested)]
            true = pa.concat_tables([true, *turned])
        ends = [table[end] for table in (tested, true) for end in ENDS]
        return Trial(tested, true, pc.unique(arrays.chained([self._own_ids, *ends])), backward)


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
    return label.name, isinstance(step, p.Reverse)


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
            notify(f"{file}: --answers-where does not apply to it, so all its rows count as true")
        ends = arrays.chained([triples[end] for end in ENDS])
        if len(triples) and np.mean(positions(ends, store.ids) < 0) > 1 / 2:
            notify(f"{file}: most of its ids are no nodes of the graph, so it may filter nothing")
        tables.append(triples)
    return pa.concat_tables(tables)
