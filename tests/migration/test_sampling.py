"""A table that only loses columns is checked by one row of each kind. No odd row may slip through."""

import pytest

import relsim_logic as rl
from relsim_logic.migration import script
from tests.data.test_databases import KINDS, new, sql  # noqa: F401
from tests.migration.support import SALES, SPLIT, made, migrate, state

pytestmark = pytest.mark.parametrize("kind", KINDS)


def is_sampled(place, rules=SPLIT):
    return any('MIN("id")' in statement for statement in migrate(place, rules, dry_run=True).statements)


def test_a_sample_leaves_what_the_whole_table_does(new, kind, monkeypatch):  # noqa: F811
    rows = ", ".join(f"({n}, 'city {n % 7}', {n}, 'land {n % 7 % 3}')" for n in range(10, 60))
    place, other = (made(new(kind), f"{SALES} INSERT INTO sale VALUES {rows}") for _ in range(2))
    assert is_sampled(place) and migrate(place).after == {"sale": 54, "city": 10}
    monkeypatch.setattr(script, "sample_of", lambda *arguments: None)
    assert not is_sampled(other) and migrate(other).after
    assert state(place) == state(other)


def test_an_odd_row_is_found_though_it_is_not_the_first_of_its_city(new, kind):  # noqa: F811
    place = made(new(kind), SALES + "INSERT INTO sale VALUES (9, 'Oslo', 1, 'no')")
    before = state(place)
    with pytest.raises(rl.ViolationError, match="(?s)fd sale.*changed:\n  id = 9"):
        migrate(place)
    assert is_sampled(place) and state(place) == before


def test_a_column_that_another_table_takes_decides_too(new, kind):  # noqa: F811
    rules = SPLIT.replace("country?). key sale(id). key", "country?), amount(value). key sale(id). key")
    rules = rules.replace("city(c, k).", "city(c, k). sale(total = t) -> amount(t).")
    place = made(new(kind))
    assert is_sampled(place, rules) and migrate(place, rules).after == {"sale": 4, "city": 3, "amount": 4}


def test_the_confirmation_of_a_sample_reads_the_changed_tables(new, kind):  # noqa: F811
    place = made(new(kind))
    before, text = state(place), migrate(place, dry_run=True).script
    for damage in ("UPDATE city SET country = 'SE' WHERE name = 'oslo'", "UPDATE sale SET total = 0"):
        start, word, rest = text.partition('CREATE TEMPORARY TABLE "relsim_new_2"')
        with pytest.raises(Exception, match="way back would not give"):
            sql(place, f"{start}{damage}; {word}{rest}")
    assert is_sampled(place) and state(place) == before
