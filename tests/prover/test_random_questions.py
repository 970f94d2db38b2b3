from collections import Counter

import pytest

from tests.conftest import EFFORT
from tests.random_questions import answer


@pytest.mark.parametrize(("kind", "size"), [("implication", 200), ("inversion", 40), ("near inverse", 40)])
def test_no_answer_is_refuted_by_brute_force(kind, size):
    verdicts = Counter(answer(kind, seed) for seed in range(size * EFFORT))
    assert min(verdicts["yes"], verdicts["no"]) >= size * EFFORT // 10
    assert verdicts["unknown"] <= size * EFFORT // 8


@pytest.mark.parametrize("kind, seed", [("inversion", 1115), ("near inverse", 361)])
def test_types_that_only_a_constraint_names(kind, seed):
    assert answer(kind, seed) in ("yes", "no")
