"""A model's file: JSON with patterns as text, and numbers. Reading it checks every field."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

from relsim_logic.base.errors import InputError, RelsimError
from relsim_logic.language import patterns as p
from relsim_logic.language.normal import normalise
from relsim_logic.language.syntax import parse_pattern
from relsim_logic.similarity.models.predictors import ANSWER_FEATURES, PATTERN_FEATURES, Predictor, WeightedPattern

FORMAT, VERSION = "relsim-model", 1
_LARGEST_WEIGHT = 1e6
_LARGEST_SCALE = 1e100
_LARGEST_DAMPING = 4
_AGAIN = "`relsim learn GRAPH -o MODEL` writes a model"


def document_of(
    labels: Sequence[str], predictors: Sequence[Predictor], damping: float, undirected: Sequence[str]
) -> dict[str, Any]:
    head = {"format": FORMAT, "version": VERSION, "damping": damping, "labels": list(labels)}
    if undirected:
        head["undirected"] = list(undirected)
    return head | {"predictors": list(map(_predictor_fields, predictors))}


def _predictor_fields(predictor: Predictor) -> dict[str, Any]:
    return {
        "label": predictor.label,
        "backward": predictor.backward,
        "loops": predictor.loops,
        "pairs": predictor.pairs,
        "answer_weights": dict(zip(ANSWER_FEATURES, predictor.answer_weights, strict=True)),
        "patterns": list(map(_pattern_fields, predictor.patterns)),
    }


def _pattern_fields(weighted: WeightedPattern) -> dict[str, Any]:
    return {
        "pattern": str(weighted.pattern),
        "share": weighted.share,
        "scale": weighted.scale,
        "weights": dict(zip(PATTERN_FEATURES, weighted.weights, strict=True)),
        "example": list(weighted.example) if weighted.example else None,
    }


def text_of(document: dict[str, Any]) -> str:
    """With a line for each pattern, so that the file can be read, searched and compared."""
    predictors = []
    for predictor in document["predictors"]:
        patterns = list(map(_json, predictor["patterns"]))
        predictors.append(_with_lines(predictor, "patterns", patterns, depth=2))
    return _with_lines(document, "predictors", predictors, depth=1) + "\n"


def _with_lines(fields: dict[str, Any], key: str, items: list[str], depth: int) -> str:
    """The object, whose list under `key` is these texts."""
    members = [f"{_json(name)}: {_json(value)}" for name, value in fields.items() if name != key]
    indent, outer_indent = "  " * depth, "  " * (depth - 1)
    lines = ",".join(f"\n{indent}{item}" for item in items)
    members.append(f"{_json(key)}: [{lines}\n{outer_indent}]")
    return "{" + ", ".join(members) + "}"


def _json(value: object) -> str:
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def parts_in(text: str, file: str) -> tuple[tuple[str, ...], tuple[Predictor, ...], float, tuple[str, ...]]:
    """The labels, the predictors, the damping and the undirected labels."""
    document = _Field({"undirected": []} | _document_in(text, file), file, "")
    keys = "format", "version", "damping", "labels", "undirected", "predictors"
    _, _, damping, labels, undirected, predictors = document.fields(*keys)
    names = tuple(one.text() for one in labels.items())
    if not names or len(set(names)) < len(names):
        labels.refuse("must list at least one label, and each only once")
    two_way = tuple(one.text() for one in undirected.items())
    if not set(two_way) <= set(names):
        undirected.refuse("must list only labels of the model")
    found: dict[tuple[str | None, bool], Predictor] = {}
    for field in predictors.items():
        predictor = _predictor(field, names)
        if (predictor.label, predictor.backward) in found:
            field.refuse(f"is a second one for {predictor.title}")
        found[predictor.label, predictor.backward] = predictor
    if not found:
        predictors.refuse("is empty")
    return names, tuple(found.values()), damping.number(0, _LARGEST_DAMPING), two_way


def _document_in(text: str, file: str) -> dict[str, Any]:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        fields = {}
        for key, value in pairs:
            if key in fields:
                _Field(None, file, "an object").refuse(f"has the key {json.dumps(key[:80])} twice")
            fields[key] = value
        return fields

    try:
        document = json.loads(text, object_pairs_hook=without_repeats)
    except json.JSONDecodeError as error:
        place = f"{file}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: this is not a model, or it is damaged: {error.msg}", _AGAIN) from None
    except (RecursionError, ValueError):
        raise InputError(f"{file} is not a model: it is nested too deeply, or a number is too long", _AGAIN) from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'{file} is not a model: it lacks "format": "{FORMAT}"', _AGAIN)
    version = document.get("version")
    if type(version) is not int or version != VERSION:
        cause = f"{file} is a model of format version {version!r:.40}, and this release reads version {VERSION}"
        raise InputError(cause, "use the release that wrote it, or learn it again")
    return document


def _predictor(field: _Field, labels: tuple[str, ...]) -> Predictor:
    keys = "label", "backward", "loops", "pairs", "answer_weights", "patterns"
    label, backward, loops, pairs, weights, patterns = field.fields(*keys)
    if label.value is not None and label.text() not in labels:
        label.refuse(f"is '{label.value}', which is not among the model's labels")
    if label.value is None and backward.truth():
        backward.refuse("must be false where there is no label")
    if type(pairs.value) is not int or pairs.value < 0:
        pairs.refuse("must be a whole number of at least 0")
    weighted = tuple(_weighted_pattern(one, labels) for one in patterns.items())
    answer_weights = _weights(weights, ANSWER_FEATURES)
    return Predictor(label.value, backward.truth(), weighted, answer_weights, loops.truth(), pairs.value)


def _weighted_pattern(field: _Field, labels: tuple[str, ...]) -> WeightedPattern:
    pattern, share, scale, weights, example = field.fields("pattern", "share", "scale", "weights", "example")
    typical = scale.number(1 / _LARGEST_SCALE, _LARGEST_SCALE)
    return WeightedPattern(
        _pattern(pattern, labels), typical, _weights(weights, PATTERN_FEATURES), share.number(0, 1), _pair(example)
    )


def _pattern(field: _Field, labels: tuple[str, ...]) -> p.Pattern:
    text = field.text()
    try:
        pattern = normalise(parse_pattern(text), labels)
    except RelsimError as error:
        field.refuse(f"is not a pattern: {error.cause}")
    for label in p.mentioned(pattern)[0]:
        if label not in labels:
            field.refuse(f"walks '{label}', which is not among the model's labels")
    return pattern


def _weights(field: _Field, features: Sequence[str]) -> tuple[float, ...]:
    return tuple(one.number(-_LARGEST_WEIGHT, _LARGEST_WEIGHT) for one in field.fields(*features))


def _pair(field: _Field) -> tuple[str, str] | None:
    if field.value is None:
        return None
    ends = field.items()
    if len(ends) != 2:
        field.refuse("must be two ids, or null")
    return ends[0].text(), ends[1].text()


@dataclass(slots=True)
class _Field:
    """A value of the document, which knows its place there."""

    value: Any
    file: str
    place: str

    def refuse(self, fault: str) -> NoReturn:
        raise InputError(f"{self.file}: the model is damaged: {self.place or 'it'} {fault}", _AGAIN) from None

    def fields(self, *keys: str) -> list[_Field]:
        if not isinstance(self.value, dict):
            self.refuse("must be an object")
        for key in keys:
            if key not in self.value:
                self.refuse(f'lacks "{key}"')
        for key in self.value:
            if key not in keys:
                self.refuse(f"has the unknown key {json.dumps(key[:80])}")
        return [_Field(self.value[key], self.file, f"{self.place}.{key}".lstrip(".")) for key in keys]

    def items(self) -> list[_Field]:
        if not isinstance(self.value, list):
            self.refuse("must be a list")
        return [_Field(item, self.file, f"{self.place}[{at}]") for at, item in enumerate(self.value)]

    def text(self) -> str:
        # JSON can spell half of a surrogate pair, which is no character.
        if not isinstance(self.value, str) or self.value.encode(errors="replace").decode() != self.value:
            self.refuse("must be text")
        return self.value

    def truth(self) -> bool:
        if not isinstance(self.value, bool):
            self.refuse("must be true or false")
        return self.value

    def number(self, least: float, most: float) -> float:
        if type(self.value) not in (int, float) or not least <= self.value <= most:
            self.refuse(f"must be a number from {least:g} to {most:g}")
        return float(self.value)
