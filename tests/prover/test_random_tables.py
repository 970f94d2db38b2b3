from collections import Counter

import pytest

from tests.conftest import EFFORT
from tests.random_tables import FEATURES, checked_verdict, features, rules_text


@pytest.mark.parametrize("conditions", [False, True])
def test_no_verdict_or_image_is_refuted_by_brute_force(conditions):
    pytest.importorskip("duckdb")
    size = 24 * EFFORT
    verdicts = Counter(checked_verdict(rules_text(seed, conditions), seed) for seed in range(size))
    assert min(verdicts["yes"], verdicts["no"]) >= size // 5
    assert verdicts["unknown"] <= size // 10


def test_the_mappings_use_every_feature():
    used = {feature for seed in range(100) for feature in features(rules_text(seed, conditions=True))}
    assert used == set(FEATURES)
