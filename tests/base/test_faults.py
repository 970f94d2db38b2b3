"""Kills, full disks, and input that would never end."""

import gzip
import resource
import signal
import subprocess
import sys

import pytest

import relsim_logic as rl
from relsim_logic.similarity.ranking import ranker
from tests.support import graph_of, random_facts

BIBLIOGRAPHY = "example:bibliography"
# The command, stopped by a signal at its nth call that puts something on disk or renames it.
STOPPED = """
import os, sys
from relsim_logic.cli.main import main
number, left = int(sys.argv.pop(1)), [int(sys.argv.pop(1))]
def counted(function):
    def call(*arguments):
        left[0] -= 1
        if not left[0]:
            os.kill(os.getpid(), number)
        return function(*arguments)
    return call
os.fsync, os.replace, os.rename = map(counted, (os.fsync, os.replace, os.rename))
main()
"""


def process(*arguments, folder, limit=None, program=("-m", "relsim_logic")):
    return subprocess.run(
        [sys.executable, *program, *map(str, arguments)], cwd=folder, capture_output=True, text=True, timeout=120,
        preexec_fn=limit and (lambda: resource.setrlimit(limit[0], (limit[1],) * 2)),
    )  # fmt: skip


@pytest.mark.parametrize(
    ("number", "output"),
    [(signal.SIGKILL, "out/"), (signal.SIGKILL, "g.relsim"), (signal.SIGINT, "out/"), (signal.SIGTERM, "g.graphml")],
)
def test_a_stopped_write_leaves_the_old_output_or_the_whole_new_one(tmp_path, number, output):
    old, new = graph_of(random_facts(0) | {("n1", ":t", "n1")}), rl.Graph.read(BIBLIOGRAPHY)
    for call in range(1, 20):
        old.write(f"{tmp_path}/{output}")
        done = process(
            int(number), call, "convert", BIBLIOGRAPHY, "-o", output, folder=tmp_path, program=("-c", STOPPED)
        )
        assert (
            rl.Graph.read(tmp_path / output) in ([old, new] if done.returncode else [new])
            and "Traceback" not in done.stderr
        )
        assert number == signal.SIGKILL or len(list(tmp_path.iterdir())) == 1
        if not done.returncode:
            break
    assert 1 < call < 19


@pytest.mark.parametrize("output", ["out/", "g.relsim", "g.csv", "g.xlsx", "g.parquet"])
def test_a_full_disk_leaves_the_old_output(tmp_path, output):
    old = graph_of(random_facts(0))
    old.write(f"{tmp_path}/{output}")
    done = process("generate", "wsu", "-o", output, folder=tmp_path, limit=(resource.RLIMIT_FSIZE, 3000))
    assert done.returncode == 2 and "cannot write" in done.stderr and "Traceback" not in done.stderr
    assert rl.Graph.read(tmp_path / output) == old and len(list(tmp_path.iterdir())) == 1


def test_a_stopped_ranking_is_resumed(tmp_path, monkeypatch):
    graph, output = graph_of(random_facts(1, 150, 600)), tmp_path / "all.tsv"
    peers = rl.Similarity(graph, "a/^a")
    peers.write_all(tmp_path / "whole.tsv")
    monkeypatch.setattr(ranker, "_QUERIES_WORTH_A_KERNEL", 10**6)

    def stop(job, done, total):
        if done > total / 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt), rl.reporting(stop):
        peers.write_all(output)
    (journal,) = tmp_path.glob(".all.tsv*")
    journal.write_bytes(journal.read_bytes()[:-5])
    assert not output.exists()
    for other, k in (
        (peers, 5),
        (rl.Similarity(graph, "b/^b"), 10),
        (rl.Similarity(graph_of(random_facts(2, 150, 600)), "a/^a"), 10),
    ):
        with pytest.raises(rl.InputError, match="has changed"):
            other.write_all(output, k, resume=True)
    totals = []
    with rl.reporting(lambda job, done, total: totals.append(total)):
        peers.write_all(output, resume=True)
    assert output.read_text() == (tmp_path / "whole.tsv").read_text() and not journal.exists() and totals[0] < 100


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["count", BIBLIOGRAPHY, "[" * 20_000 + "area" + "]" * 20_000], "nested"),
        (["count", BIBLIOGRAPHY, "((area{999}){999}){999}"], "letters"),
        (["count", BIBLIOGRAPHY, "(area|writes)*/area/(area|writes){40}/area*"], "--max-states"),
        (["run", "endless.rules"], "may never end"),
        (["run", "doubling.rules"], "may never end"),
        (["run", "product.rules", "data"], "the rule at"),
        (["info", "endless.tsv.gz"], "--memory"),
    ],
    ids=["brackets", "bounds", "automaton", "chase", "doubling", "product", "decompression"],
)
def test_what_would_not_end_is_refused_under_a_memory_cap(tmp_path, write, arguments, cause):
    write("endless.rules", "e(1, 2). e(_, y) -> exists z: e(y, z).")
    write("doubling.rules", "e(1, 2). e(_, y) -> exists u, v: e(y, u), e(y, v), l(u), r(v).")
    write("product.rules", "n(a), n(b), n(c), n(d) -> all(a, b, c, d).")
    write("data/n.csv", "\n".join(map(str, range(100_000))))
    write("endless.tsv.gz", gzip.compress(b"a\tb\tc\n" * 2**21) * 1000 if "info" in arguments else b"")
    done = process(*arguments, folder=tmp_path, limit=(resource.RLIMIT_AS, 4 << 30))
    assert done.returncode == 3 and cause in done.stderr and "Traceback" not in done.stderr


def test_a_closed_pipe_ends_quietly(tmp_path):
    rl.generate("wsu").write(tmp_path / "g.relsim")
    command = [sys.executable, "-m", "relsim_logic", "count", tmp_path / "g.relsim", "covers/^covers"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        assert child.stdout.readline() == b"source\ttarget\tcount\n"
        child.stdout.close()
        assert (child.stderr.read(), child.wait()) == (b"", 0)
