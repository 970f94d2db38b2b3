"""A flag means one thing in every command and in Python, but for the differences that docs/interfaces.md lists."""

import functools
import inspect
import re
from collections import defaultdict
from dataclasses import fields

import pytest

import relsim_logic as rl
from relsim_logic.base import limits
from tests.cli.test_cli import COMMANDS
from tests.support import ROOT

BOOKS = "example:bibliography"
PAGE = (ROOT / "docs/interfaces.md").read_text()
LIMITS = {limits.flag(budget.name) for budget in fields(limits.Limits)}
# Their help is worded for each command, but the meaning is one. Compare the wordings before you add a flag.
REWORDED = {"--base", "--expand", "--output", "--seed", "--via", "-k"}


def table(heading):
    """The rows below the heading. A cell is the list of what stands in backticks there."""
    section = PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]
    rows = [line.split("|")[1:-1] for line in section.splitlines() if line.startswith("|")]
    return [[re.findall(r"`(.*?)`", cell) for cell in row] for row in rows[2:]]


def public(dotted):
    return functools.reduce(getattr, dotted.split("."), rl)


def arguments_of(command):
    renamed = {name: function for (name,), (function,) in table("Commands with another name")}
    arguments = dict(inspect.signature(public(renamed.get(command, command))).parameters)
    if "options" in arguments:  # it hands them on
        return dict(inspect.signature(rl.Similarity).parameters) | arguments
    return arguments


def flags():
    for name, command in COMMANDS.items():
        for option in command.params:
            if option.opts[0].startswith("-") and option.opts[0] not in LIMITS:
                yield name, option.opts[0], option


def argument_name(flag):
    return flag.lstrip("-").replace("-", "_")


def test_the_page_lists_each_flag_that_is_no_argument():
    shared = {flag for row in table("Flags that many commands share") for flag in row[0]}
    found = {
        (command, flag)
        for command, flag, _ in flags()
        if flag not in shared and argument_name(flag) not in arguments_of(command)
    }
    rows = table("Flags that are not arguments")
    assert {(command, flag) for commands, names, _ in rows for command in commands for flag in names} == found


def test_the_flags_for_reading_are_arguments_of_read():
    (listed,) = [row[0] for row in table("Flags that many commands share") if row[1] == ["Graph.read"]]
    assert set(map(argument_name, listed)) == set(inspect.signature(rl.Graph.read).parameters) - {"path"}


def test_the_python_that_the_page_offers_exists():
    rows = table("Flags that many commands share") + table("Flags that are not arguments")
    offered = [re.fullmatch(r"(\w+)\.?(\w*)(?:\((.*)\))?", text) for row in rows for text in row[-1]]
    offered = [match.groups() for match in offered if match and match[1] not in ("str", "to_dict")]
    assert len(offered) > 30
    for name, member, call in offered:
        owner = public(name)
        if call is None:
            assert not member or hasattr(owner, member) or member in {field.name for field in fields(owner)}
        else:
            function = getattr(owner, member) if member else owner
            assert set(re.findall(r"(\w+)=", call)) <= set(inspect.signature(function).parameters), name


def test_a_flag_has_the_default_of_its_argument():
    compared = 0
    for command, flag, option in flags():
        argument = arguments_of(command).get(argument_name(flag))
        if argument and argument.default is not argument.empty:
            default = ",".join(argument.default) if isinstance(argument.default, tuple) else argument.default
            assert (option.default or None) == (default or None), (command, flag)
            compared += 1
    assert compared > 80


def test_a_flag_is_the_same_everywhere_or_the_page_says_how_not():
    behaviours, wordings = defaultdict(set), defaultdict(set)
    for _, flag, option in flags():
        behaviours[flag].add((option.type.name.removesuffix(" range"), option.multiple, option.default))
        wordings[flag].add(option.help)
    listed = {flag for row in table("Flags that depend on the command") for flag in row[0]}
    behave_differently = {flag for flag, found in behaviours.items() if len(found) > 1}
    read_differently = {flag for flag, found in wordings.items() if len(found) > 1}
    assert behave_differently | (read_differently - REWORDED) == listed


@pytest.mark.parametrize(
    "line",
    [
        "robustness r.rules g.tsv {w}/^{w} --target-pattern {v}/^{v} --methods relsim,pathsim",
        "evaluate g.tsv {w}/^{w}/{w} --measure count --hold-out {label}",
        "evaluate g.tsv ^{w}/{w}/^{w} --measure count --hold-out ^{label}",
    ],
)
def test_a_prefix_stands_for_its_iri_in_every_pattern_and_label(relsim, write, line):
    write("g.tsv", "".join(f"a{i}\turn:e:w\tp{j}\n" for i in range(6) for j in range(5) if (i + j) % 3))
    schemas = "schema s { labels <urn:e:w>. } schema t { labels <urn:e:v>. }"
    write("r.rules", schemas + " mapping m: s -> t { (x, <urn:e:w>, y) -> (x, <urn:e:v>, y). }")
    whole = relsim(*line.format(w="<urn:e:w>", v="<urn:e:v>", label="urn:e:w").split())
    short = relsim(*line.format(w="e:w", v="e:v", label="e:w").split(), "--prefix", "e=urn:e:")
    assert (short.status, short.out) == (0, whole.out)


@pytest.mark.parametrize("command", ["schema", "discover"])
def test_json_stands_alone_on_standard_output(relsim, command):
    assert relsim(command, BOOKS, "--json", "-o", "-").json == relsim(command, BOOKS, "--json").json


def test_a_model_on_standard_output_can_be_loaded(relsim, write):
    piped = relsim("learn", BOOKS, "--label", "area", "-o", "-")
    assert str(rl.load_model(write("model.json", piped.out))) in piped.err


@pytest.mark.parametrize("line", ["similar --node db", "explain"])
def test_a_schema_that_is_not_used_gets_a_notice(relsim, line):
    command, *flags = line.split()
    given = [command, BOOKS, "area/^area", *flags, "--rules", "example:dblp", "--schema", "dblp"]
    assert "--schema changes nothing" in relsim(*given).err
    expanded = relsim(*given, "--expand")
    assert expanded.status == 0 and "changes nothing" not in expanded.err


def test_robustness_refuses_a_plot_of_no_known_format_before_it_runs(relsim):
    done = relsim("robustness", "example:dblp", BOOKS, "area/^area", "--mapping", "DBLP2SIGM", "--plot", "plot.txt")
    assert (done.status, done.out) == (2, "") and "cannot tell the format" in done.err


def test_a_schema_beside_program_gets_a_notice(relsim, write):
    rules = write("p.rules", "schema s { labels a. } a(x, y) -> a(y, x).")
    done = relsim("implies", rules, "a(x, y) -> a(y, x)", "--program", "--schema", "s")
    assert done.status == 0 and "--schema changes nothing" in done.err
