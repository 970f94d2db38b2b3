import os
import pty
import shlex
import subprocess
import sys

import pytest
import typer.main

from relsim_logic.cli.main import application

COMMANDS = typer.main.get_command(application()).commands
GRAPH, P5 = "example:bibliography", "area/pub-in/^pub-in/^area"


@pytest.mark.parametrize("name", COMMANDS)
def test_each_commands_help_has_an_example_that_runs(relsim, name):
    lines = [line.strip() for line in relsim(name, "--help").out.partition("Example:")[2].split("\n")]
    examples = [shlex.split(line)[1:] for line in lines if line.startswith("relsim ")]
    assert examples[-1][0] == name and [relsim(*example).status for example in examples] == [0] * len(examples)


def test_the_demo_shows_one_ranking_change_and_one_stay(relsim):
    lines = relsim("demo").out.splitlines()
    assert lines[-5].split() == ["≠", "changed", "=", "the", "same"] and len(lines) <= 24
    translated, afresh = lines[-1].split("; learnt afresh, ")
    assert translated.endswith("12 of 12 authors") and int(afresh) < 12


@pytest.mark.parametrize(
    ("arguments", "keys"),
    [
        (["info", GRAPH], "nodes edges labels"),
        (["count", GRAPH, "area"], "counts"),
        (["similar", GRAPH, P5, "--all"], "results"),
        (["check", "example:dblp", GRAPH, "--schema", "dblp"], "constraints"),
        (["run", "example:coauthors", GRAPH], "sizes answers rows"),
        (["verify", "example:wsu"], "verdict inverse missing counterexample other twins target"),
        (["implies", "example:mas", "(x, field, y) -> area(x)"], "verdict counterexample"),
        (["compose", "example:refactorings", "add-shortcut", "drop-shortcut"], "rules"),
        (["translate", "example:wsu", "covers"], "pattern"),
        (["expand", "example:mas", "field"], "count patterns"),
        (["discover", GRAPH], "constraints"),
        (["variations", "example:wsu", "--schema", "wsu"], "variations"),
        (["analyse", "example:wsu"], "termination dependencies"),
        (["explain", GRAPH, P5, "--node", "db", "--other", "dm"], "steps paths"),
        (["why", "example:coauthors", GRAPH, "coauthor(a01, a05)"], "fact steps"),
        (["patterns", GRAPH], "patterns"),
    ],
)
def test_json_keys(relsim, arguments, keys):
    assert relsim(*arguments, "--json").json.keys() >= set(keys.split())


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["count", GRAPH, "area//"], 2, "  area//\n       ^"),
        (["count", "absent.tsv", "a"], 2, "absent.tsv: cannot read"),
        (["similar", GRAPH, P5, "--node", "Database"], 2, "did you mean 'Databases'"),
        (["similar", GRAPH, P5, "--all", "-k", "0", "-o", "o.tsv"], 2, "at least 1"),
        (["similar", GRAPH, P5, "--all", "-o", "o.docx"], 2, "cannot write this format"),
        (["verify", "example:dblp"], 2, "choose with --mapping"),
        (["verify", "example:wsu", "--mapping", "WSU2ALCH"], 2, "did you mean"),
        (["count", GRAPH, "(area/^area)*", "-o", "o.tsv"], 2, "infinite"),
        (["count", GRAPH, "a", "--memory", "lots"], 2, "like 500M"),
        (["apply", "example:wsu", GRAPH, "-o", "o/"], 1, "violates the schema wsu"),
        (["convert", GRAPH, "-o", "o.nt"], 2, "--base"),
    ],
)
def test_bad_input_gets_its_cause_and_no_output(relsim, tmp_path, arguments, status, message):
    outcome = relsim(*arguments)
    assert (outcome.status, outcome.out) == (status, "") and message in outcome.err and not list(tmp_path.iterdir())


def test_a_missing_extra_says_what_to_install(relsim, write, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "'xlsx' extra" in relsim("info", write("g.xlsx", "")).err


def test_a_terminal_gets_columns_without_users_escapes_or_colour(write):
    ours, theirs = pty.openpty()
    command = [sys.executable, "-m", "relsim_logic", "count", write("g.tsv", "\x1b[31m[red]x\ta\ty\n"), "a"]
    subprocess.run(command, stdout=theirs, env=os.environ | {"NO_COLOR": "1"}, check=True)
    shown = os.read(ours, 4096).decode()
    assert r"\x1b[31m[red]x" in shown and "\t" not in shown and "\x1b[3" not in shown


def test_shell_completion():
    asked = {"_RELSIM_COMPLETE": "complete_bash", "COMP_WORDS": "relsim ver", "COMP_CWORD": "1"}
    done = subprocess.run(
        [sys.executable, "-m", "relsim_logic"], env=os.environ | asked, capture_output=True, text=True
    )
    assert done.stdout.split() == ["verify"]


def test_one_query_loads_no_heavy_library():
    script = "import sys; from relsim_logic.cli.main import run; run(sys.argv[1:]); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script, "similar", GRAPH, P5, "--node", "db"], capture_output=True, text=True
    )
    assert "scipy" in done.stdout.split() and not {"numba", "pandas", "sympy", "lark", "pyDatalog"} & set(
        done.stdout.split()
    )


def test_scores_stay_numbers_where_the_format_has_them(relsim, tmp_path):
    relsim("similar", GRAPH, P5, "--node", "db", "-k", 1, "-o", "best.jsonl")
    assert '"node": "dm", "score": 0.75' in (tmp_path / "best.jsonl").read_text()
