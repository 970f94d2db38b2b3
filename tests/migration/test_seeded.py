"""A quick share of `python -m benchmarks seeded_migrations`, and the quick form of the confirmation."""

from itertools import count, islice

import pytest

from relsim_logic.migration.backend import ColumnType
from relsim_logic.migration.comparing import differences_from_set, screen_by_key
from relsim_logic.migration.sqlite import SQLiteBackend
from tests.conftest import EFFORT
from tests.random_databases import case, made, opened
from tests.random_keyed import keyed_case
from tests.random_migrations import is_lossless, outcome


def test_seeded_migrations_leave_what_apply_writes(tmp_path):
    seeds = islice(filter(is_lossless, count(1, 2)), 6 * EFFORT)
    assert sum(outcome(case(seed, "sqlite"), "sqlite", tmp_path / f"{seed}.sqlite").rows for seed in seeds) > 0


def test_so_do_those_that_are_checked_by_a_sample(tmp_path):
    found = [outcome(keyed_case(seed, "sqlite"), "sqlite", tmp_path / f"{seed}.sqlite") for seed in range(6 * EFFORT)]
    assert any(one.is_sampled and one.rows for one in found)


@pytest.mark.parametrize(
    ("old", "new", "differs"),
    [
        ("(1, 'a'), (2, NULL)", "(2, NULL), (1, 'a'), (1, 'a')", False),
        ("(1, 'a'), (2, NULL)", "(1, 'a'), (1, 'a')", True),
        ("(1, 'a'), (1, 'a')", "(1, 'a'), (1, 'a')", True),
        ("(1, 'a')", "(1, 'a'), (1, 'A')", True),
        ("(1, 'a')", "(1, 'a'), (2, NULL)", True),
        ("(1, 'a')", "(1, 'a'), (NULL, NULL)", True),
        ("(1, 1)", "(1, 1.0)", True),
    ],
)
def test_the_screen_passes_only_what_the_comparison_does(tmp_path, old, new, differs):
    script = f"CREATE TABLE o (k, v); CREATE TABLE n (k, v); INSERT INTO o VALUES {old}; INSERT INTO n VALUES {new}"
    with opened("sqlite", made("sqlite", script, tmp_path / "a.sqlite")) as database:
        backend, types = SQLiteBackend(database), dict.fromkeys("kv", ColumnType(""))
        assert bool(database.rows(differences_from_set(backend, types, "o", "n").sql("sqlite"))) == differs
        assert bool(database.rows(screen_by_key(backend, types, "k", "o", "n").sql("sqlite"))) == differs
