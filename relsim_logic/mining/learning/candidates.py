"""The patterns that a task's model may use."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import log

import numpy as np

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Schema
from relsim_logic.mining.learning.finding import decoded, joining_sequences
from relsim_logic.mining.learning.selection import selected
from relsim_logic.mining.learning.settings import LONGEST, Effort
from relsim_logic.mining.learning.tasks import Task

_PATTERNS_EXPANDED = 10
_MEMBERS_OF_EACH = 8
_BITS_OF_A_CODE = 62  # it has to fit into a signed 64-bit number


def found_patterns(task: Task, pairs: Array, effort: Effort, random: np.random.Generator) -> list[p.Pattern]:
    """The sequences of steps that best explain a sample of the pairs, and after them the single steps."""
    network = task.network
    base = len(network.steps) + 1
    sample = pairs[: effort.searched_pairs]
    longest_coded = min(LONGEST, int(_BITS_OF_A_CODE / log(base, 2)))
    longest = min(effort.length, longest_coded)
    codes, joined, chances = _search(task, sample, longest, random)
    # In a graph of users and items, say, no two steps lead from the one to the other.
    while longest < longest_coded and len(np.unique(joined)) < len(sample) / 2:
        longest += 1
        codes, joined, chances = _search(task, sample, longest, random)
    best = selected(codes, joined, chances, _priors(task, sample), effort.patterns)
    sequences = [decoded(code, base) for code in best] + [(step,) for step in _single_steps(task, pairs)]
    if task.loops:
        sequences.append(())
    return [p.chain(network.steps[step] for step in steps) for steps in dict.fromkeys(sequences)]


def _search(task: Task, pairs: Array, longest: int, random: np.random.Generator) -> tuple[Array, Array, Array]:
    """For each sequence and pair that it joins: the sequence's code, the pair's number, and the walk's chance."""
    first_at = np.full(task.network.size, -1)
    lucks = random.integers(1 << 30, size=len(pairs)).tolist()
    links, codes, chances = task.network.links, [], []
    for (query, answer), luck in zip(pairs.tolist(), lucks, strict=True):
        deadline.check("finding patterns")
        own_codes, own_chances = joining_sequences(links, query, answer, task.hidden, longest, luck, first_at)
        codes.append(own_codes)
        chances.append(own_chances)
    joined = np.repeat(np.arange(len(pairs)), [len(own) for own in codes])
    return np.concatenate(codes), joined, np.concatenate(chances)


def _priors(task: Task, pairs: Array) -> Array:
    """The chance of guessing each pair's answer: half by how often it answers other queries, half blindly."""
    others = np.maximum(task.frequencies()[pairs[:, 1]] - 1, 0)
    return (others / len(task.pairs) + 1 / task.network.size) / 2


def _single_steps(task: Task, pairs: Array) -> list[int]:
    """The steps that lead from some query to some answer, if not its own. They may speak against a candidate."""
    is_query, is_answer = np.zeros((2, task.network.size), bool)
    is_query[pairs[:, 0]], is_answer[pairs[:, 1]] = True, True
    return [
        step
        for step, (sources, targets) in enumerate(task.network.edges)
        if step != task.hidden and np.count_nonzero(is_query[sources] & is_answer[targets]) >= len(pairs) / 100
    ]


def suggested_patterns(schema: Schema, task: Task, patterns: Sequence[p.Pattern]) -> Iterator[p.Pattern]:
    """The rewritings of the best patterns by the schema's constraints, which have brackets and skips."""
    from relsim_logic.mappings.rewriting.expansion import expand

    declared = [one for one in patterns if one != p.EMPTY and set(p.mentioned(one)[0]) <= set(schema.labels)]
    for pattern in declared[:_PATTERNS_EXPANDED]:
        deadline.check("expanding patterns")
        for member in expand(schema, pattern).sample(_MEMBERS_OF_EACH):
            if all(_can_be_walked(task, step) for step in p.steps(member)):
                yield member


def _can_be_walked(task: Task, step: p.Pattern) -> bool:
    """An edge cannot be hidden inside a bracket or a skip, so there the label that is learnt would leak."""
    labels, types = p.mentioned(step)
    store = task.network.store
    if not (set(labels) <= set(task.network.labels) and set(types) <= set(store.types)):
        return False
    return task.label not in labels or step in task.network.steps
