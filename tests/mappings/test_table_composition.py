"""`compose` for tables, properties and conditions, against the brute force run twice."""

import random
from contextlib import suppress

import pytest

import relsim_logic as rl
from tests import random_tables
from tests.conftest import EFFORT
from tests.reference.tables.equality import same_up_to_invented
from tests.reference.tables.graphs import database_of, graph_of
from tests.reference.tables.images import UnstorableError, image, source_identities, target_identities
from tests.reference.tables.samples import sample_databases
from tests.support import only_mapping


def random_pair(seed):
    """A refactoring and its inverse, or two arbitrary mappings in a row."""
    rng = random.Random(seed)
    while seed % 2:
        mappings = rl.parse_rules(random_tables.rules_text(2 * rng.randrange(10**6) + 1, seed % 4 == 1)).mappings
        if "back" in mappings:
            return mappings["forward"], mappings["back"]
    while True:
        layouts = [random_tables._vocabulary(rng, names, 2) for names in ("RSABgh", "RTUACgk", "RSABgh")]
        text = [f"schema s{n} {{ {' '.join(random_tables._declarations(one))} }}" for n, one in enumerate(layouts)]
        for n in range(2):
            old, new = layouts[n : n + 2]
            rules = [rule for name in old.names() for rule in random_tables._arbitrary_rules(rng, old, new, name, True)]
            text.append(f"mapping m{n}: s{n} -> s{n + 1} {{ {' '.join(rules)} }}")
        with suppress(rl.InputError):
            return tuple(rl.parse_rules("\n".join(text)).mappings.values())


def compared(first, second, seed):
    """On how many databases with an image the composition was seen to equal the two in turn."""
    both = only_mapping(rl.compose(first, second).file_text())
    middle = target_identities(first) | source_identities(second)
    final, seen = set(second.target.labels), 0
    for database in sample_databases(first, source_identities(first), seed, chains=3, steps=6):
        with suppress(UnstorableError):
            between = image(first, database, middle)
            expected = image(second, between, final)
        
            try:
                found = image(both, database, final)
            except UnstorableError as error:
                raise AssertionError(f"{first.file_text(second, both)}\n{database}") from error
            assert same_up_to_invented(found, expected), f"{first.file_text(second, both)}\n{database}"
            seen += bool(expected)
    return seen


@pytest.mark.parametrize("start", range(0, 120 * EFFORT, 60))
def test_a_composition_equals_the_two_in_turn(start):
    seen = 0
    for seed in range(start, start + 60):
        with suppress(rl.LimitError):
            seen += bool(compared(*random_pair(seed), seed))
    assert seen > 25
