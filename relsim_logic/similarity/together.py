"""One ranking for several queries, by their mean score."""

from __future__ import annotations

import numpy as np

from relsim_logic.base.arrays import Array
from relsim_logic.base.errors import InputError
from relsim_logic.counting import exact
from relsim_logic.counting.blocks import in_blocks
from relsim_logic.similarity.measures.scorer import dense_rows
from relsim_logic.similarity.ranking.ranker import Ranker
from relsim_logic.similarity.ranking.rankings import Ranked, best


def best_together(ranker: Ranker, queries: Array, k: int) -> Ranked:
    """No query is an answer, and neither is a node that is excluded for one of them."""
    if not len(queries):
        raise InputError("a ranking for several nodes needs at least one")
    evaluator = ranker.evaluator
    total = np.zeros(evaluator.size)
    for scores in in_blocks(queries, ranker.scorer.scores):
        np.add.at(total, scores.indices, scores.data)  # in order of the queries, however the blocks fall
    total[queries] = 0
    if ranker.allowed is not None:
        total[~ranker.allowed] = 0
    if ranker.exclude is not None:
        total[evaluator.reached(ranker.exclude, exact.mask_of(queries, evaluator.size))] = 0
    is_exact = ranker.scorer.exact and len(queries) == 1
    return best(queries[:1], dense_rows([total / len(queries)]), k, is_exact, None)
