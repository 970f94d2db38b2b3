"""A program written against release 0.1 keeps working, and so does a rules file. The stored files never change."""

import ast
import json
import re

import pytest

import relsim_logic as rl
from tests.support import ROOT
from tests.test_interface import interface

STORED = ROOT / "tests/stored"


def by_name(lines):
    """Each line under the name of what it describes, such as `verify`, `Graph.read` or `relsim info`."""
    named, owner = {}, None
    for line in lines:
        name = re.match(r"(?:class | +)?((?:relsim )?[\w-]+)", line)[1]
        if line.startswith("class "):
            owner = name
        named[f"{owner}.{name}" if line.startswith(" ") else name] = line
    return named


def parameters(line):
    """Those that may be given by place, in order; and the default of each, which is None where it is required."""
    arguments = ast.parse(f"def f{line[line.index('(') :]}: ...").body[0].args
    by_place = [one.arg for one in arguments.args]
    given = [None] * (len(by_place) - len(arguments.defaults)) + arguments.defaults + arguments.kw_defaults
    names = by_place + [one.arg for one in arguments.kwonlyargs]
    defaults = {name: default and ast.unparse(default) for name, default in zip(names, given, strict=True)}
    for sign, rest in (("*", arguments.vararg), ("**", arguments.kwarg)):
        if rest:
            defaults[sign] = "nothing"
    return by_place, defaults


def takes_every_call(old, new):
    (old_places, old_defaults), (new_places, new_defaults) = parameters(old), parameters(new)
    if new_places[: len(old_places)] != old_places or not old_defaults.keys() <= new_defaults.keys():
        return False
    for name, default in new_defaults.items():
        if name not in old_defaults and default is None:
            return False
        if old_defaults.get(name) not in (None, default):
            return False
    return True


def takes_every_command_line(old, new):
    def arguments(line):
        return [word for word in line.split() if not word.startswith("-")]

    def flags(line):
        return {flag for word in line.split() if word.startswith("-") for flag in word.split("/")}

    return arguments(old) == arguments(new) and flags(old) <= flags(new)


def still_holds(old, new):
    if old.startswith("relsim "):
        return takes_every_command_line(old, new)
    if "(" in old:
        return "(" in new and takes_every_call(old, new)
    return old == new


def test_every_line_of_its_interface_holds():
    lines = (STORED / "interface-0.1.txt").read_text().splitlines()
    then, now = by_name(lines), by_name(interface())
    assert len(then) == len(lines)
    assert [name for name in then if name not in now or not still_holds(then[name], now[name])] == []


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("f(a, b=1)", "f(a)"),
        ("f(a, b=1)", "f(a, b=2)"),
        ("f(a, b=1)", "f(a, b)"),
        ("f(a, b=1)", "f(a, *, b=1)"),
        ("f(a, b=1)", "f(a, c=0, b=1)"),
        ("f(a)", "f(a, *, c)"),
        ("f(a, **options)", "f(a)"),
        ("  size", "  size()"),
        ("relsim x A --output/-o", "relsim x A --output"),
        ("relsim x A", "relsim x A B"),
    ],
)
def test_a_break_would_be_seen(old, new):
    assert still_holds(old, old)
    assert not still_holds(old, new)


@pytest.mark.filterwarnings("ignore::relsim_logic.base.errors.Notice")
def test_its_rules_file_means_the_same():
    file, then = rl.load_rules(STORED / "v1.rules"), json.loads((STORED / "v1.rules.json").read_text())
    assert {name: list(map(str, schema.constraints)) for name, schema in file.schemas.items()} == then["schemas"]
    assert file.mappings.keys() == then["mappings"].keys()
    for name, mapping in file.mappings.items():
        assert {"rules": list(map(str, mapping.rules)), "verdict": rl.verify(mapping).verdict} == then["mappings"][name]
    model = rl.run(file)
    for name, rows in then["rows"].items():
        assert sorted(map(" ".join, model.rows(name))) == rows
