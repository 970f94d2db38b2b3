"""A kill, a lost connection, a full disk or a second writer leaves the database wholly old or wholly new."""

import itertools
import os
import signal
import threading
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

import relsim_logic as rl
from relsim_logic.data.databases import duck
from tests.conftest import EFFORT
from tests.data.test_databases import KINDS, new, sql  # noqa: F401
from tests.migration.support import SALES, SPLIT, made, migrate, session, state
from tests.migration.victim import before_step, status_of
from tests.postgres import PASSWORD

CHILDREN = "CREATE TABLE line (sale INTEGER REFERENCES sale (id)); INSERT INTO line VALUES (2);"
INSERT = "INSERT INTO sale VALUES (9, 'Rome', 1, 'IT')"


@pytest.mark.parametrize("kind", KINDS)
def test_a_kill_loses_nothing(new, kind):  # noqa: F811
    """At every seventh statement, there and back. With more effort, at each."""
    place, mapping = made(new(kind), SALES + CHILDREN), rl.parse_rules(SPLIT).mapping()
    original = state(place)
    for undo in (False, True):
        before = state(place)
        for number in itertools.count(0, 1) if EFFORT > 1 else itertools.count(7, 7):
            if (status := status_of(mapping, place, undo, killed_at=number)) == 0:
                break
            assert status == -signal.SIGKILL and state(place) == before
        assert number > 7 and state(place) != before
    assert state(place) == original


@pytest.mark.parametrize("kind", ["sqlite", "duckdb"])
def test_a_full_disk_changes_nothing(new, kind):  # noqa: F811
    place = made(new(kind))
    before, room = state(place), os.path.getsize(place) if kind == "sqlite" else 100
    assert status_of(rl.parse_rules(SPLIT).mapping(), place, room=room) == 2
    assert state(place) == before


def test_a_lost_connection_changes_nothing(postgres):
    place = made(postgres())
    others = "pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"
    before, last = state(place), len(migrate(place, dry_run=True).statements)
    cut = partial(sql, place, f"SELECT pg_terminate_backend(pid, 5000) FROM {others}")
    with before_step(last - 1, cut), pytest.raises(rl.InputError, match="connection") as failure:
        migrate(place)
    assert state(place) == before and PASSWORD not in str(failure.value)


@pytest.mark.parametrize("kind", KINDS)
def test_a_second_writer_is_locked_out(new, kind):  # noqa: F811
    def write():
        with pytest.raises(Exception, match="lock|different configuration"):
            if kind == "duckdb":  # even one with our own settings
                with duck.connect(Path(place), place, writable=True) as database:
                    database.rows(INSERT)
            else:
                with closing(session(place)) as connection:
                    connection.execute("SET lock_timeout = 10; " * (kind == "postgresql") + INSERT)
        refused.append(True)

    place, refused = made(new(kind)), []
    with before_step(0, write):
        assert migrate(place).after == {"sale": 4, "city": 3} and refused


def test_the_row_of_a_writer_that_came_first_is_migrated(postgres):
    def commit_once_awaited():
        while not sql(place, "SELECT 1 FROM pg_locks WHERE NOT granted") and not is_over.is_set():
            time.sleep(0.01)
        writer.execute("COMMIT")

    place, is_over = made(postgres()), threading.Event()
    with closing(session(place)) as writer:
        writer.execute("BEGIN; " + INSERT)
        thread = threading.Thread(target=commit_once_awaited)
        thread.start()
        try:
            migrate(place)
        finally:
            is_over.set()
            thread.join()
    assert sql(place, "SELECT country FROM sale JOIN city ON name = sale.city WHERE id = 9") == [("IT",)]
