"""`PatternModel`: weighted patterns that were learnt from a graph."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from relsim_logic.base import limits
from relsim_logic.base.errors import InputError, did_you_mean, plural
from relsim_logic.base.files import FilePath, display_name, read_text, write_text
from relsim_logic.base.markup import html_text
from relsim_logic.language import patterns as p
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.similarity.models import format
from relsim_logic.similarity.models.predictors import Predictor

_PATTERNS_SHOWN = 5


@dataclass(frozen=True, repr=False)
class PatternModel:
    """Weighted patterns for each label and direction. `str` gives the best ones, each with a share and an example.

    `labels` are all those of the layout that it was learnt on. Their edges give the candidates and degrees.
    The `undirected` ones had every edge both ways, so the patterns walk them only forwards.
    """

    labels: tuple[str, ...]
    predictors: tuple[Predictor, ...]
    damping: float = 0.4
    undirected: tuple[str, ...] = ()

    def write(self, path: FilePath) -> None:
        """Write it as JSON, which `load_model` reads."""
        write_text(path, format.text_of(self.to_dict()))

    def only(self, label: str) -> PatternModel:
        """The part of it that answers for `L` or `^L`."""
        return replace(self, predictors=(predictor_for(self, label),))

    def to_dict(self) -> dict[str, Any]:
        return format.document_of(self.labels, self.predictors, self.damping, self.undirected)

    def __str__(self) -> str:
        return "\n\n".join("\n".join(_lines(predictor)) for predictor in self.predictors)

    def __repr__(self) -> str:
        patterns = sum(len(predictor.patterns) for predictor in self.predictors)
        return f"<PatternModel: {plural(patterns, 'pattern')} in {plural(len(self.predictors), 'predictor')}>"

    def _repr_html_(self) -> str:
        return html_text(str(self))


def load_model(path: FilePath) -> PatternModel:
    """Read a model that `learn` wrote. The file holds patterns and numbers, and no code."""
    return PatternModel(*format.parts_in(read_text(path, limits.MAX_MODEL_BYTES), display_name(path)))


def require_model(given: object) -> None:
    if not isinstance(given, PatternModel):
        raise InputError(f"model= takes a learnt model, not {type(given).__name__}", "load_model(path) reads one")


def predictor_for(model: PatternModel, label: str | None) -> Predictor:
    """For `L` or `^L`. Without a label, the only one that the model has, asked from its sources if it can be."""
    by_name = {_plain_name(one): one for one in model.predictors if one.label is not None}
    if label is None:
        if len({one.label for one in model.predictors}) == 1:
            return min(model.predictors, key=lambda one: one.backward)
        for predictor in model.predictors:
            if predictor.label is None:
                return predictor
        raise InputError("the model has several labels, so --label must choose one", did_you_mean("", by_name))
    if not by_name:
        raise InputError("the model was learnt from examples, and has no label", "leave out --label")
    if label in by_name:
        return by_name[label]
    step = _as_step(label)
    for predictor in by_name.values():
        if predictor.step == step:
            return predictor
    raise InputError(f"the model was not learnt for '{label}'", did_you_mean(label, by_name))


def _plain_name(predictor: Predictor) -> str:
    """Without the quotes that a pattern may need."""
    return f"^{predictor.label}" if predictor.backward else f"{predictor.label}"


def _as_step(label: str) -> p.Pattern | None:
    try:
        return parse_pattern(label)
    except InputError:
        return None  # a misspelt name need not be a pattern


def _lines(predictor: Predictor) -> Iterator[str]:
    yield f"{predictor.title}: {plural(len(predictor.patterns), 'pattern')}, from {plural(predictor.pairs, 'pair')}"
    best = sorted(predictor.patterns, key=lambda one: -one.share)[:_PATTERNS_SHOWN]
    shown = [one for one in best if one.share > 0]
    width = max((len(str(one.pattern)) for one in shown), default=0)
    for one in shown:
        example = f"as from {one.example[0]} to {one.example[1]}" if one.example else ""
        yield f"  {one.share:6.1%}  {one.pattern!s:{width}}  {example}".rstrip()
