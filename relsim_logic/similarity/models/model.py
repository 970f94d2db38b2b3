"""`PatternModel`: weighted patterns that were learnt from a graph."""

from __future__ import annotations

from dataclasses import dataclass

from relsim_logic.similarity.models.predictors import Predictor


@dataclass(frozen=True)
class PatternModel:
    """`labels` are all those of the layout that it was learnt on. Their edges give the candidates and degrees."""

    labels: tuple[str, ...]
    predictors: tuple[Predictor, ...]
    damping: float = 0.4
