"""`evaluate`: how well a ranking finds known answers."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from relsim_logic.base.errors import InputError, notify
from relsim_logic.base.files import FilePath
from relsim_logic.data.frames import rows_of
from relsim_logic.data.graph import Graph, stored
from relsim_logic.data.headers import PAIRS
from relsim_logic.data.reading import read_sheet
from relsim_logic.language import patterns as p
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.similarity.arguments import Patterns
from relsim_logic.similarity.query import Similarity, whole_rankings
from relsim_logic.studies.sampling import chosen, without_edges


@dataclass(frozen=True)
class Evaluation:
    """Means over the queries. `mrr` is over whole rankings; `precision` and `recall` are of their first `k`."""

    mrr: float
    precision: float
    recall: float
    k: int
    queries: int

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def __str__(self) -> str:
        at = f"precision@{self.k} {self.precision:.4f}, recall@{self.k} {self.recall:.4f}"
        return f"MRR {self.mrr:.4f}, {at}, over {self.queries:,} queries"


def evaluate(
    graph: Graph, pattern: Patterns = None, measure: str = "pathsim", *,
    answers: FilePath | Iterable[tuple[str, str]] | None = None, hold_out: str | None = None,
    share: float = 0.2, seed: int = 0, k: int = 10, **options: Any,
) -> Evaluation:  # fmt: skip
    """Score rankings against `(query, answer)` pairs, or against a `share` of the edges of the label `hold_out`.

    Those edges are removed first, and the label's other edges are no answers. `^label` asks from its
    targets. The `options` are those of `Similarity`.
    """
    if (answers is None) == (hold_out is None):
        raise InputError("give either --answers or --hold-out")
    k = int(k)
    if k < 1:
        raise InputError(f"k must be at least 1, not {k}")
    if not 0 < share <= 1:
        raise InputError(f"--share is a part of 1, and cannot be {share}")
    known: dict[str, set[str]] = defaultdict(set)
    if hold_out is not None:
        graph, relevant, known, kind = _held_out(graph, hold_out, share, seed)
        if not options.get("to"):
            # With --via, a type would be read as the source's, and this one is the graph's.
            options["to"] = None if options.get("via") else kind
    else:
        relevant = _grouped(_listed(graph, answers))
    if not relevant:
        raise InputError("there is no known answer to look for")
    peers, store = Similarity(graph, pattern, measure, **options), stored(graph)
    asked = [query for query in sorted(relevant) if store.id_list.find(query) is not None]
    totals = np.zeros(3)
    for query, ranking in whole_rankings(peers, asked):
        hits = [answer.node in relevant[query] for answer in ranking if answer.node not in known[query]]
        reciprocal_rank = 1 / (hits.index(True) + 1) if any(hits) else 0
        found = sum(hits[:k])
        totals += reciprocal_rank, found / k, found / len(relevant[query])
    if not totals.any():
        other_way = _other_way(hold_out)
        notify(f"no ranking has any known answer; if queries and answers are the wrong way round, give {other_way}")
    mrr, precision, recall = (totals / len(relevant)).tolist()
    return Evaluation(mrr, precision, recall, k, len(relevant))


def _other_way(hold_out: str | None) -> str:
    if not hold_out:
        return "the other order"
    if hold_out.startswith("^"):
        return f"--hold-out '{hold_out[1:]}'"
    return f"--hold-out '^{hold_out}'"


def _grouped(pairs: Iterable[tuple[str, str]]) -> dict[str, set[str]]:
    groups = defaultdict(set)
    for query, answer in pairs:
        groups[query].add(answer)
    return groups


def _listed(graph: Graph, answers: Any) -> list[tuple[str, str]]:
    store, sheet = stored(graph), None
    if isinstance(answers, str | os.PathLike):
        sheet = read_sheet(answers, PAIRS)
        answers = zip(sheet.table["source"].to_pylist(), sheet.table["target"].to_pylist(), strict=True)
    pairs = []
    for row, (query, answer) in enumerate(rows_of(answers, 2, "the answers")):
        try:
            pairs.append((store.id_list[store.node(query)], store.id_list[store.node(answer)]))
        except InputError as error:
            hint = error.hint if row else "a header must name its columns query and answer"
            raise sheet.error(row, error.cause, hint) if sheet else error from None
    return pairs


def _held_out(
    graph: Graph, written: str, share: float, seed: int
) -> tuple[Graph, dict[str, set[str]], dict[str, set[str]], str | None]:
    """The graph without the edges; the removed and the remaining answers; and the type that answers have."""
    store = stored(graph)
    step = p.Label(written) if written in store.edges else parse_pattern(written)
    label = step.inner if isinstance(step, p.Reverse) else step
    if not isinstance(label, p.Label):
        raise InputError(f"--hold-out takes a label or ^label, not {written}")
    store.require("label", label.name)
    sources, targets = store.edges[label.name]
    gone = chosen(len(sources), share, seed)
    # An edge's reverse would give it away.
    keys = np.minimum(sources, targets).astype(np.int64) * store.size + np.maximum(sources, targets)
    gone = np.isin(keys, keys[gone])
    queries, answers = (sources, targets) if step is label else (targets, sources)
    pick = store.id_list.pick
    removed = _grouped(zip(pick(queries[gone]), pick(answers[gone]), strict=True))
    remaining = _grouped(zip(pick(queries[~gone]), pick(answers[~gone]), strict=True))
    kinds = [name for name, nodes in store.types.items() if np.isin(answers, nodes).all()]
    kind = min(kinds, key=lambda name: len(store.types[name]), default=None)
    return without_edges(graph, {label.name: gone}), removed, remaining, kind
