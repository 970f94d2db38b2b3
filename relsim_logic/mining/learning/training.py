"""Learning one task's predictor: find and select patterns, sample contests, and fit the weights."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Schema
from relsim_logic.mining.learning import fitting, settings
from relsim_logic.mining.learning.candidates import found_patterns, suggested_patterns
from relsim_logic.mining.learning.sampling import Contests, Sampler
from relsim_logic.mining.learning.tasks import Task
from relsim_logic.similarity.models.predictors import ANSWER_FEATURES, PATTERN_FEATURES, Predictor, WeightedPattern

_DIGITS = 6


def untrained(task: Task) -> Predictor:
    """The baseline, which ranks by how often a node is an answer."""
    weights = dict.fromkeys(ANSWER_FEATURES, 0.0)
    if task.label is not None:
        weights["frequency"] = 1.0
    return Predictor(task.label, task.backward, (), tuple(weights.values()), task.loops, len(task.pairs))


def trained(task: Task, effort: settings.Effort, seed: int, schema: Schema | None) -> Predictor:
    random = task.random(seed)
    pairs = task.shuffled(random)
    if not len(pairs):
        return untrained(task)
    patterns = found_patterns(task, pairs, effort, random)
    if schema is not None:
        patterns = list(dict.fromkeys([*patterns, *suggested_patterns(schema, task, patterns)]))
    sampler = Sampler(task, patterns, random)
    contests = sampler.contests(pairs[: effort.fitted_pairs], effort.work, are_trained=True)
    scales = np.array(_rounded(fitting.scales_of(contests, len(patterns))))
    design = fitting.design_of(contests, scales)
    costs = _costs(patterns)
    if len(task.valid) < settings.FEWEST_VALIDATION_PAIRS:
        weights = fitting.fitted(design, settings.PENALTY * costs)
    else:
        valid = random.permutation(task.valid)[: effort.fitted_pairs]
        checks = sampler.contests(valid, effort.work / 4, are_trained=False)
        weights = _validated(design, fitting.design_of(checks, scales), costs)
    of_patterns, of_answers = fitting.split(weights)
    weighted = _described(task, patterns, scales, of_patterns, contests, design)
    return Predictor(task.label, task.backward, weighted, _rounded(of_answers), task.loops, len(task.pairs))


def _costs(patterns: Sequence[p.Pattern]) -> Array:
    """Each weight's part of the penalty. Of a long and a short pattern that tell the same, the short gets more."""
    lengths = np.array([len(p.steps(pattern)) for pattern in patterns])
    of_patterns = np.repeat(np.maximum(1, lengths**2 / 8), len(PATTERN_FEATURES))
    return np.concatenate([of_patterns, np.ones(len(ANSWER_FEATURES))])


def _validated(design: fitting.Design, checks: fitting.Design, costs: Array) -> Array:
    """Lower the penalty for as long as that makes the validation pairs more likely."""
    best = fitting.fitted(design, settings.PENALTIES[0] * costs)
    for penalty in settings.PENALTIES[1:]:
        weights = fitting.fitted(design, penalty * costs, best)
        if fitting.loss(checks, weights) >= fitting.loss(checks, best):
            break
        best = weights
    return best


def _described(
    task: Task, patterns: Sequence[p.Pattern], scales: Array, weights: Array, contests: Contests, design: fitting.Design
) -> tuple[WeightedPattern, ...]:
    """The patterns that have any weight, each with its share of the evidence for the answers, largest first."""
    contest_of = np.full(len(contests.stands_for), -1)
    contest_of[contests.first_row[:-1]] = np.arange(len(contests.pairs))
    cells = np.flatnonzero(contest_of[contests.cell_rows] >= 0)  # those of the answers' rows
    numbers = contests.cell_patterns[cells]
    evidence = (weights[numbers] * design.cell_features[cells]).sum(axis=1)
    totals = np.bincount(numbers, np.maximum(evidence, 0), len(patterns))
    shares = _rounded(totals / (totals.sum() or 1))
    pairs = contests.pairs[contest_of[contests.cell_rows[cells]]]
    examples = _examples(task, numbers, evidence, pairs)
    weighted = [
        WeightedPattern(pattern, float(scales[number]), _rounded(weights[number]), shares[number], examples.get(number))
        for number, pattern in enumerate(patterns)
        if weights[number].any()
    ]
    return tuple(sorted(weighted, key=lambda one: -one.share))


def _examples(task: Task, numbers: Array, evidence: Array, pairs: Array) -> dict[int, tuple[str, str]]:
    """For each pattern's number, the pair that it speaks for most. The arrays have an entry for each cell."""
    strongest_first = np.argsort(-evidence, kind="stable")
    joining, places = np.unique(numbers[strongest_first], return_index=True)
    best_pairs = pairs[strongest_first[places]]
    ids = task.network.store.id_list
    return {
        number: (ids[query], ids[answer])
        for number, (query, answer) in zip(joining.tolist(), best_pairs.tolist(), strict=True)
    }


def _rounded(values: Array) -> tuple[float, ...]:
    """Further digits would be noise, and make the file harder to read."""
    return tuple(float(f"{value:.{_DIGITS}g}") for value in values.tolist())
