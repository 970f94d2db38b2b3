"""The result of an evaluation: ranks summed up, printed and drawn."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError, plural
from relsim_logic.base.files import FilePath
from relsim_logic.studies.plots import figure_in
from relsim_logic.studies.ranks import Standing

_TITLES = {"hits1": "hits@1", "hits3": "hits@3", "hits10": "hits@10", "auroc": "AUROC", "ndcg": "NDCG"}


@dataclass(frozen=True)
class Figures:
    """Means over the tested pairs, whose filtered `ranks` these are. `error` is the standard error of `mrr`."""

    mrr: float
    hits1: float
    hits3: float
    hits10: float
    auroc: float
    ndcg: float
    error: float
    ranks: Array = field(repr=False, compare=False)

    @classmethod
    def of(cls, ranks: Array, candidates: Array) -> Figures:
        # An answer without a rival stands below none.
        aurocs = np.divide(candidates - ranks, candidates - 1, out=np.ones(len(ranks)), where=candidates > 1)
        error = np.std(1 / ranks, ddof=1) / np.sqrt(len(ranks)) if len(ranks) > 1 else 0
        return cls(
            mrr=float(np.mean(1 / ranks)),
            hits1=float(np.mean(ranks <= 1)),
            hits3=float(np.mean(ranks <= 3)),
            hits10=float(np.mean(ranks <= 10)),
            auroc=float(aurocs.mean()),
            ndcg=float(np.mean(1 / np.log2(1 + ranks))),
            error=float(error),
            ranks=ranks,
        )

    def to_dict(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in ("mrr", *_TITLES, "error")}

    def __getitem__(self, key: str) -> float:
        return self.to_dict()[key]

    def __str__(self) -> str:
        others = ", ".join(f"{title} {self[key]:.4f}" for key, title in _TITLES.items())
        return f"MRR {self.mrr:.4f} ± {self.error:.4f}, {others}"


@dataclass(frozen=True)
class Evaluation:
    """Means over the queries. `mrr` is over whole rankings; `precision` and `recall` are of their first `k`.

    `filtered` has the figures that papers give, which are means over the tested pairs. `baseline` has the
    same for ranking by how often a node is an answer.
    """

    mrr: float
    precision: float
    recall: float
    k: int
    queries: int
    filtered: Figures | None = None
    baseline: Figures | None = None

    def to_dict(self) -> dict[str, Any]:
        result: dict[str, Any] = {key: getattr(self, key) for key in ("mrr", "precision", "recall", "k", "queries")}
        if self.filtered and self.baseline:
            result["pairs"] = len(self.filtered.ranks)
            result["filtered"], result["baseline"] = self.filtered.to_dict(), self.baseline.to_dict()
        return result

    def __str__(self) -> str:
        at = f"precision@{self.k} {self.precision:.4f}, recall@{self.k} {self.recall:.4f}"
        lines = [f"MRR {self.mrr:.4f}, {at}, over {self.queries:,} queries"]
        if self.filtered:
            lines.append(f"filtered: {self.filtered}, over {plural(len(self.filtered.ranks), 'pair')}")
            lines.append(f"baseline: {self.baseline}")
        return "\n".join(lines)

    def plot(self, path: FilePath) -> None:
        """Draw the share of hits at each rank, beside the baseline's, as .png, .svg or .pdf."""
        if not self.filtered or not self.baseline:
            raise InputError("this evaluation has no ranks to draw")
        last = max(10, self.filtered.ranks.max(), self.baseline.ranks.max())
        with figure_in(path) as figure:
            axes = figure.subplots()
            for name, figures, style in (("ranking", self.filtered, "-"), ("baseline", self.baseline, "--")):
                cuts = np.unique([1, *figures.ranks, last])
                hits = np.sort(figures.ranks).searchsorted(cuts, "right") / len(figures.ranks)
                title = f"{name}: MRR {figures.mrr:.3f} ± {figures.error:.3f}"
                axes.step(cuts, hits, style, where="post", label=title)
            axes.set(xscale="log", xlabel="filtered rank k", ylabel="hits@k", xlim=(1, last), ylim=(0, 1.02))
            axes.legend()


def summed_up(standings: Sequence[Standing], k: int) -> Evaluation:
    answers = np.array([len(one.ranks) for one in standings])
    found = np.array([sum(place <= k for place in one.places) for one in standings])
    mrr = float(np.mean([1 / one.places[0] if one.places else 0 for one in standings]))
    candidates = np.repeat([one.candidates for one in standings], answers)
    filtered = Figures.of(np.array([rank for one in standings for rank in one.ranks]), candidates)
    baseline = Figures.of(np.array([rank for one in standings for rank in one.baseline_ranks]), candidates)
    precision, recall = float(found.mean()) / k, float(np.mean(found / answers))
    return Evaluation(mrr, precision, recall, k, len(standings), filtered, baseline)
