"""The patterns behind a model's score for two nodes, each with its share and one path."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, plural
from relsim_logic.base.markup import html_text
from relsim_logic.counting.evaluator import evaluator_of
from relsim_logic.data.store import Store
from relsim_logic.similarity.measures.scorer import rounded
from relsim_logic.similarity.models import kernels, tries
from relsim_logic.similarity.models.placing import Placed
from relsim_logic.similarity.models.scorer import ModelScorer
from relsim_logic.similarity.naming import path_text


class Reason(NamedTuple):
    """A pattern that joins the two nodes, what it adds to the answer's logit, and one of its paths.

    `share` is its part of all the positive `evidence`, and 0 for a pattern that speaks against the answer.
    """

    pattern: str
    share: float
    evidence: float
    nodes: list[str]
    text: str


@dataclass(frozen=True)
class ModelExplanation:
    """The answer's logit is its `prior`, from its `frequency` and `degree`, plus the evidence of the `patterns`."""

    label: str | None
    score: float
    rank: int
    candidates: int
    prior: float
    frequency: int
    degree: int
    patterns: tuple[Reason, ...]
    _shown: int = field(default=5, repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        fields = {name: value for name, value in vars(self).items() if name != "_shown"}
        return fields | {"patterns": [one._asdict() for one in self.patterns]}

    def __str__(self) -> str:
        asked = f" for {self.label}" if self.label else ""
        lines = [f"score {self.score:.4g}{asked}: rank {self.rank:,} of {plural(self.candidates, 'candidate')}", ""]
        lines.append(" share  evidence")
        for one in self.patterns[: self._shown]:
            lines += [f"{one.share:6.1%}  {one.evidence:+8.3f}  {one.pattern}", f"{'':20}{one.text}"]
        if rest := self.patterns[self._shown :]:
            share, evidence = sum(one.share for one in rest), sum(one.evidence for one in rest)
            lines.append(f"{share:6.1%}  {evidence:+8.3f}  {plural(len(rest), 'further pattern')}")
        if not self.patterns:
            lines.append(f"{'':18}no pattern of the model joins the two nodes")
        frequency = f", and is an answer {plural(self.frequency, 'time')}" if self.label else ""
        lines.append(f"{'':8}{self.prior:+8.3f}  the node itself: it has {plural(self.degree, 'edge')}{frequency}")
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        return html_text(str(self))


def explained(store: Store, placed: Placed, node: str, other: str, shown: int) -> ModelExplanation:
    """`shown` patterns are printed with their paths; the result holds them all."""
    scorer = ModelScorer(evaluator_of(store), placed)
    query, answer = store.node(node), store.node(other)
    _require_candidate(scorer, query, answer)
    scores = rounded(scorer.scores(np.array([query])).toarray()[0])
    step = placed.predictor.step
    return ModelExplanation(
        label=None if step is None else str(step),
        score=float(scores[answer]),
        rank=_rank(scores, query, answer),
        candidates=int(np.count_nonzero(scores)),
        prior=float(scorer.priors[answer]),
        frequency=int(scorer.frequencies[answer]),
        degree=int(scorer.degrees[answer]),
        patterns=_reasons(scorer, query, answer),
        _shown=shown,
    )


def _require_candidate(scorer: ModelScorer, query: int, answer: int) -> None:
    ids = scorer.evaluator.store.id_list
    for node in (query, answer):
        if not scorer.degrees[node]:
            raise InputError(f"{ids[node]} has no edge of the model's labels, so the model gives it no score")
    if query == answer and not scorer.placed.predictor.loops:
        raise InputError(f"{ids[query]} is no candidate for itself, since no training pair joined a node to itself")


def _rank(scores: Array, query: int, answer: int) -> int:
    """Its place in what `similar` lists, where ties go by id and the query is left out."""
    is_before = scores > scores[answer]
    is_before[:answer] |= scores[:answer] == scores[answer]
    is_before[query] = False
    return 1 + int(np.count_nonzero(is_before))


def _reasons(scorer: ModelScorer, query: int, answer: int) -> tuple[Reason, ...]:
    pushed = tries.room_for(scorer.steps, scorer.trie)
    kernels.push(scorer.steps, scorer.trie, query, *kernels.NOTHING_HIDDEN, pushed)
    found = []
    for number, prefix in enumerate(scorer.trie.ends.tolist()):
        counts = _counts(pushed, prefix)
        if counts[answer] > 0:
            features = kernels.pattern_features.py_func(counts[answer], scorer.scales[number], counts.max())
            if evidence := float(scorer.weights[number] @ features):
                found.append(_reason(scorer, number, evidence, _path(scorer, pushed, prefix, query, answer)))
    found.sort(key=lambda one: -one.evidence)
    in_favour = sum(one.evidence for one in found if one.evidence > 0)
    return tuple(one._replace(share=one.evidence / in_favour) if one.evidence > 0 else one for one in found)


def _counts(pushed: tries.Pushed, prefix: int) -> Array:
    own = slice(pushed.starts[prefix], pushed.starts[prefix + 1])
    return np.bincount(pushed.nodes[own], pushed.values[own], len(pushed.sums))


def _path(scorer: ModelScorer, pushed: tries.Pushed, prefix: int, query: int, answer: int) -> list[int]:
    """Back from the answer, each time to the node that adds most; to one that is not on the path yet, if any is."""
    steps, stops = scorer.steps, [answer]
    while prefix:
        starts = steps.starts[scorer.trie.steps[prefix]]
        prefix = scorer.trie.parents[prefix]
        cells = starts[0] + np.flatnonzero(steps.columns[starts[0] : starts[-1]] == stops[-1])
        sources = starts.searchsorted(cells, "right") - 1
        added = _counts(pushed, prefix)[sources] * steps.values[cells]
        added_by_new = np.where(np.isin(sources, [query, *stops]), 0, added)
        stops.append(int(sources[np.argmax(added_by_new if added_by_new.any() else added)]))
    return stops[::-1]


def _reason(scorer: ModelScorer, number: int, evidence: float, stops: list[int]) -> Reason:
    store, placed = scorer.evaluator.store, scorer.placed
    text = path_text(store, [placed.steps[step] for step in placed.words[number]], stops)
    pattern = str(placed.predictor.patterns[number].pattern)
    return Reason(pattern, 0.0, evidence, store.id_list.pick(stops), text)
