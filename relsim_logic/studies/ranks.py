"""Where tested answers stand among a query's candidates, by a scorer and by the baseline.

Nodes are numbers here. Those from the graph's size upwards are nodes that it lacks, and they score 0.
No ranking is sorted: an answer's rank needs only the number of candidates above it and level with it.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from relsim_logic.base import deadline
from relsim_logic.base.arrays import Array
from relsim_logic.counting import exact
from relsim_logic.counting.blocks import in_blocks
from relsim_logic.counting.evaluator import Evaluator
from relsim_logic.counting.plan import Plan
from relsim_logic.similarity.measures.scorer import ROUNDING_SLACK, Scorer, rounded
from relsim_logic.similarity.threads import in_threads

_BLOCK_QUERIES = 256


@dataclass(frozen=True)
class Questions:
    """What is asked of one label in one direction. Each matrix has a row for each node, with sorted columns."""

    label: str | None
    backward: bool
    tested: csr_array
    true: csr_array  # all right answers, the tested ones included
    frequency: Array  # how often each node is an answer
    frequency_counts_tested: bool = False  # then an answer's own pair is taken off its frequency

    @property
    def queries(self) -> Array:
        return np.flatnonzero(np.diff(self.tested.indptr))


@dataclass(frozen=True)
class Contest:
    """A scorer, the mask of the nodes that it may rank, and the plan of what each query excludes."""

    evaluator: Evaluator
    scorer: Scorer
    allowed: Array
    exclude: Plan | None = None


class Standing(NamedTuple):
    """For one query. Each list has a number for each of its tested answers."""

    candidates: int  # an answer and its rivals
    ranks: list[float]
    baseline_ranks: list[float]
    places: list[int]  # in the ranking that `similar` would give, in order; only for the answers that it has
    filtered_out: int  # the answers that the filters leave out


def standings(questions: Questions, contest: Contest) -> Iterator[list[Standing]]:
    """The standing of each query, in order, a block at a time."""
    queries = questions.queries
    blocks = [queries[at : at + _BLOCK_QUERIES] for at in range(0, len(queries), _BLOCK_QUERIES)]
    frequencies = np.sort(questions.frequency[contest.allowed])

    def of_block(block: Array) -> list[Standing]:
        judge = _Judge(questions, contest, frequencies)
        return [standing for part in in_blocks(block, judge.block) for standing in part]

    return in_threads(of_block, blocks)


class _Judge:
    """It has scratch arrays, so each thread needs its own."""

    def __init__(self, questions: Questions, contest: Contest, frequencies: Array) -> None:
        self._questions, self._contest, self._frequencies = questions, contest, frequencies
        self._is_rival = contest.allowed.copy()

    def block(self, queries: Array) -> list[Standing]:
        deadline.check("ranking")
        contest, size = self._contest, self._contest.evaluator.size
        seen = queries[queries < size]  # they come first
        scores = contest.scorer.scores(seen) if len(seen) else exact.zeros(0, size)
        excluded = exact.zeros(0, size)
        if contest.exclude is not None and len(seen):
            excluded = contest.evaluator.reach(contest.exclude, exact.selector(seen, size))
        return [
            self._standing(query, *_row(scores, row), _row(excluded, row)[0])
            for row, query in enumerate(queries.tolist())
        ]

    def _standing(self, query: int, nodes: Array, scores: Array, excluded: Array) -> Standing:
        allowed = self._contest.allowed
        answers = _row(self._questions.tested, query)[0]
        barred = np.concatenate([_row(self._questions.true, query)[0], excluded, [query]])
        barred = np.unique(barred[allowed[barred]])
        self._is_rival[barred] = False
        rival_scores = scores * self._is_rival.take(nodes)
        self._is_rival[barred] = True
        rivals = len(self._frequencies) - len(barred)
        scoring_rivals = int(np.count_nonzero(rival_scores > 0))
        barred_frequencies = self._questions.frequency[barred]

        ranks, baseline_ranks, listed = [], [], []
        filtered_out = 0
        for answer in answers.tolist():
            is_excluded = len(excluded) > 0 and answer in excluded
            is_eligible = bool(allowed[answer]) and not is_excluded
            if not is_eligible and answer < self._contest.evaluator.size:
                filtered_out += 1
            own = float(scores[nodes == answer].sum()) if is_eligible else 0
            if own > 0:
                score, above, level = self._compared(own, nodes, rival_scores)
                ranks.append(1 + above + len(level) / 2)
                if answer != query:
                    rivals_before = above + int(np.count_nonzero(level < answer))  # ties go by the order of ids
                    listed.append((-score, answer, rivals_before))
            else:
                ranks.append(1 + scoring_rivals + (rivals - scoring_rivals) / 2)
            baseline_ranks.append(self._baseline_rank(answer, is_eligible, barred_frequencies))
        # In a ranking, the query's better tested answers stand before an answer too.
        places = [place + rivals_before for place, (_, _, rivals_before) in enumerate(sorted(listed), 1)]
        return Standing(rivals + 1, ranks, baseline_ranks, places, filtered_out)

    def _compared(self, score: float, nodes: Array, rival_scores: Array) -> tuple[float, int, Array]:
        """The score as rankings show it, the number of rivals above it, and the rivals that are level with it."""
        if self._contest.scorer.exact:
            return score, int(np.count_nonzero(rival_scores > score)), nodes[rival_scores == score]
        # Rounding is slow, so it is kept for the scores that are close enough for it to matter.
        is_clearly_above = rival_scores > score / ROUNDING_SLACK
        close = np.flatnonzero((rival_scores >= score * ROUNDING_SLACK) & ~is_clearly_above)
        shown = rounded(np.append(rival_scores[close], score))
        above = np.count_nonzero(is_clearly_above) + np.count_nonzero(shown > shown[-1])
        return float(shown[-1]), int(above), nodes[close[shown[:-1] == shown[-1]]]

    def _baseline_rank(self, answer: int, is_eligible: bool, barred_frequencies: Array) -> float:
        own = 0
        if is_eligible:
            own = self._questions.frequency[answer]
            if self._questions.frequency_counts_tested:
                own -= 1
        first, stop = self._frequencies.searchsorted((own, own + 1)).tolist()
        above = len(self._frequencies) - stop - np.count_nonzero(barred_frequencies > own)
        level = stop - first - np.count_nonzero(barred_frequencies == own)
        return float(1 + above + level / 2)


def _row(matrix: csr_array, row: int) -> tuple[Array, Array]:
    """Its columns and values. A row past the last is empty."""
    start = stop = 0
    if row + 1 < len(matrix.indptr):
        start, stop = matrix.indptr[row : row + 2]
    return matrix.indices[start:stop], matrix.data[start:stop]
