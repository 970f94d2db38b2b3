"""A given timeout stops reading, counting and ranking. The clock here is a counter, so nothing is really timed."""

from itertools import count
from types import SimpleNamespace

import pytest

import relsim_logic as rl
from relsim_logic.base import deadline
from relsim_logic.cli.main import run
from relsim_logic.counting import exact
from relsim_logic.similarity.measures import meetings, simrank
from tests.support import graph_of

EDGES = [(f"n{at}", "r", f"n{(at * step + 1) % 90}") for at in range(90) for step in (2, 7)]


@pytest.fixture
def slow_clock(monkeypatch):
    """A hundred seconds pass between any two looks."""
    monkeypatch.setattr(deadline, "time", SimpleNamespace(monotonic=count(step=100).__next__))


JOBS = {
    "count": lambda graph: rl.count(graph, "r/^r"),
    "closure": lambda graph: rl.count(graph, "skip(r*)", "n1"),
    "patterns": rl.patterns,
    "explain": lambda graph: rl.explain(graph, "r/^r", "n1", "n2"),
    "pathsim": lambda graph: rl.Similarity(graph, "r/^r").top("n1"),
    "hetesim": lambda graph: rl.Similarity(graph, "r/^r", "hetesim").top_all(),
    "rwr": lambda graph: rl.Similarity(graph, None, "rwr").top_many(["n1"]),
    "simrank": lambda graph: rl.Similarity(graph, None, "simrank").scores([("n1", "n2")]),
}


@pytest.mark.parametrize("job", JOBS)
def test_only_a_given_timeout_stops_a_job(slow_clock, job):
    assert JOBS[job](graph_of(EDGES))
    graph = graph_of(EDGES)
    with rl.limited(timeout=60), pytest.raises(rl.LimitError, match="60 s ran out"):
        JOBS[job](graph)


@pytest.mark.parametrize("measure", ["pathsim", "hetesim", "rwr", "simrank"])
def test_ranking_stops_after_it_has_been_prepared(slow_clock, tmp_path, measure):
    similarity = rl.Similarity(graph_of(EDGES), "r/^r", measure)
    with rl.limited(timeout=250), pytest.raises(rl.LimitError, match="ran out"):
        similarity.write_all(tmp_path / "all.tsv")
    assert not (tmp_path / "all.tsv").exists()


@pytest.mark.parametrize("command", [["info"], ["count", "r"], ["similar", "r/^r", "--all"], ["patterns"]])
def test_commands_are_timed_from_their_reading_on(slow_clock, tmp_path, capfd, command):
    graph_of(EDGES).write(tmp_path / "g.tsv")
    arguments = [command[0], str(tmp_path / "g.tsv"), *command[1:]]
    assert run(arguments) == 0
    assert run([*arguments, "--timeout", "60"]) == 3
    assert "ran out while reading" in capfd.readouterr().err


def test_work_that_is_cut_up_for_the_clock_gives_the_same(monkeypatch):
    monkeypatch.setattr(simrank, "LARGEST_EXACT", 0)

    def results():
        graph = graph_of(EDGES)
        return list(rl.count(graph, "r/r/^r")), rl.Similarity(graph, None, "simrank", decay=0.3).top("n1")

    whole = results()
    monkeypatch.setattr(exact, "_WORK_BETWEEN_CHECKS", 10)
    monkeypatch.setattr(meetings, "_SAMPLES_BETWEEN_CHECKS", 10)
    with rl.limited(timeout=1e6):
        assert results() == whole
    assert all(whole)
