"""Exit statuses, pipes and terminals."""

import os
import pty
import resource
import subprocess
import sys
import threading
import tty
from contextlib import suppress

import pytest

import relsim_logic as rl

GRAPH, P5 = "example:bibliography", "area/pub-in/^pub-in/^area"
COMMAND = [sys.executable, "-m", "relsim_logic"]
NASTY = "x\x1b]0;t\x07\x9b\u202e"


@pytest.mark.parametrize("fault", [KeyError("k"), EOFError(), AssertionError(), SystemExit("text"), BaseException()])
def test_a_fault_of_our_own_asks_for_a_report(relsim, monkeypatch, fault):
    def fail(*_):
        raise fault

    monkeypatch.setattr(rl.Graph, "info", fail)
    outcome = relsim("info", GRAPH)
    assert outcome.status == 4 and "please report" in outcome.err and "graphs.py" in outcome.err


@pytest.mark.parametrize(
    "arguments", ["count g.tsv a --node \udcff", "count g.tsv \udcff", "info g.tsv --where a=\udcff"]
)
def test_an_undecodable_argument_is_bad_input(relsim, write, arguments):
    write("g.tsv", "1\ta\t2\n")
    outcome = relsim(*arguments.split())
    assert outcome.status == 2 and "not valid UTF-8" in outcome.err


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_an_undecodable_name_of_a_file_is_read_and_is_no_node(relsim, write):
    write("\udcff", "1\ta\t2\n")
    assert relsim("info", "\udcff", "--json").json["edges"] == 1
    assert relsim("count", "\udcff", "a", "--node", "\udcff").status == 2


@pytest.mark.parametrize(
    ("closed", "arguments", "status"),
    [
        ("stdout", ["info", GRAPH], 2),
        ("stdout", ["verify", "example:wsu"], 2),
        ("stdout", ["--help"], 2),
        ("stdout", ["convert", GRAPH, "-o", "g.tsv"], 0),
        ("stderr", ["convert", GRAPH, "-o", "g.tsv"], 0),
        ("stderr", ["info", "absent.tsv"], 2),
        ("stdin", ["info", "-"], 2),
    ],
)
def test_a_closed_stream_is_not_a_no(relsim, monkeypatch, closed, arguments, status):
    with monkeypatch.context() as patch:
        patch.setattr(sys, closed, None)
        outcome = relsim(*arguments)
    assert (outcome.status, outcome.out) == (status, "")


def test_a_process_without_standard_output():
    done = subprocess.run([*COMMAND, "info", GRAPH], stderr=subprocess.PIPE, preexec_fn=lambda: os.close(1))
    assert done.returncode == 2 and b"standard output" in done.stderr and b"Traceback" not in done.stderr


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize(
    ("command", "status"),
    [
        ("check r.rules g.tsv --schema s", 1),
        ("check r.rules g.tsv --schema s --json", 1),
        ("verify r.rules", 1),
        (f"diff g.tsv {GRAPH}", 1),
        ("diff g.tsv g.tsv", 0),
        ("info absent.tsv", 2),
        ("count g.tsv a", 0),
        (f"similar {GRAPH} {P5} --all", 0),
        *((f"convert {GRAPH} -o - --output-format {kind}", 0) for kind in ("tsv", "parquet", "relsim", "xlsx")),
        ("--help", 0),
    ],
)
def test_a_pipe_that_closes_early_leaves_the_status_alone(relsim, write, monkeypatch, command, status):
    write("g.tsv", "1\ta\t2\n")
    write("r.rules", "schema s { labels a, c. (x, a, y) -> (y, a, x). } schema t { labels b. } "
          "mapping m: s -> t { (x, a, y) -> (x, b, y). }")  # fmt: skip
    reader, writer = os.pipe()
    os.close(reader)
    with open(writer, "w") as pipe, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", pipe)
        patch.setattr(sys, "stderr", pipe)
        assert relsim(*command.split()).status == status


@pytest.mark.parametrize("unbuffered", ["", "1"])
@pytest.mark.parametrize("arguments", [["count", GRAPH, "writes"], ["count", GRAPH, "writes", "--json"]])
def test_a_short_write_is_a_failure(tmp_path, arguments, unbuffered):
    with open(tmp_path / "out", "wb") as file:
        done = subprocess.run(
            [*COMMAND, *arguments], stdout=file, stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"},
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        )  # fmt: skip
    assert done.returncode == 2 and done.stderr.count(b"\n") == 1 and b"standard output" in done.stderr


def test_a_pipe_that_does_not_block_gets_everything(relsim, monkeypatch):
    graph, received = rl.Graph.from_edges((str(n), "a", "x" * 100) for n in range(5000)), []
    graph.write("g.tsv")
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    with open(reader, "rb") as source, open("g.tsv", "rb") as expected:
        thread = threading.Thread(target=lambda: received.append(source.read()))
        thread.start()
        with open(writer, "w") as pipe, monkeypatch.context() as patch:
            patch.setattr(sys, "stdout", pipe)
            status = relsim("convert", "g.tsv", "-o", "-").status
        thread.join()
        assert (status, received) == (0, [expected.read()])


@pytest.mark.parametrize(
    "command",
    [
        "count g.tsv a",
        "count g.tsv a -o -",
        "count g.tsv a -o {terminal}",
        "count g.tsv a --json -o {terminal}",
        "count long.tsv a",
        "convert g.tsv -o -",
        "convert g.tsv -o {terminal}",
        "similar g.tsv a/^a --all",
        f"diff g.tsv {GRAPH}",
        f"count g.tsv a --node {NASTY}?",
        f"count g.tsv a --{NASTY}",
        f"info g.tsv {NASTY}",
        "info titled.tsv",
    ],
)
def test_control_characters_reach_a_terminal_only_escaped(relsim, write, monkeypatch, command):
    write("g.tsv", f"{NASTY}\ta\ty\nz\ta\ty\n")
    write("long.tsv", "".join(f"{NASTY}\ta\t{n}\n" for n in range(2001)))
    write("titled.tsv", f"{NASTY}\tb\ty\n1\ta\t2\n2\ta\t3\n")
    (ours, theirs), shown = pty.openpty(), bytearray()
    tty.setraw(theirs)

    def listen():
        with suppress(OSError):
            while chunk := os.read(ours, 1 << 16):
                shown.extend(chunk)

    thread = threading.Thread(target=listen)
    thread.start()
    with open(theirs, "w", encoding="utf-8") as terminal, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", terminal)
        patch.setattr(sys, "stderr", terminal)
        relsim(*command.format(terminal=os.ttyname(theirs)).split())
    thread.join()
    os.close(ours)
    text = shown.decode().replace("\x1b[1m", "").replace("\x1b[0m", "")  # our bold header
    assert r"\x9b\u202e" in text and not set(text) & set("\x1b\x07\x9b\u202e")


def test_pipes_and_files_keep_control_characters(relsim, write):
    write("g.tsv", f"{NASTY}\ta\ty\n")
    relsim("convert", "g.tsv", "-o", "copy.csv")
    assert NASTY in relsim("convert", "copy.csv", "-o", "-").out and NASTY in relsim("diff", "g.tsv", GRAPH).out


@pytest.mark.parametrize("weight", ["1e308", "5e-324"])
@pytest.mark.parametrize("more", [[], ["--expand", "--rules", "example:dblp", "--schema", "dblp"]])
def test_only_the_ratio_of_weights_counts(relsim, weight, more):
    command = ["similar", GRAPH, P5, "area/^area", "--node", "db", *more]
    equal = relsim(*command).out
    assert relsim(*command, "--weight", weight, "--weight", weight).out == equal and equal.count("\n") > 2
