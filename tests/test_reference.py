"""The generated pages of the manual, and its list of pages."""

import re

import pytest

import relsim_logic as rl
from scripts.write_reference import pages
from tests.cli.test_cli import COMMANDS
from tests.manual import PAGES
from tests.support import ROOT

DOCS = ROOT / "docs"


def sections(name):
    parts = (DOCS / "reference" / name).read_text().split("\n### ")[1:]
    return {part.partition("\n")[0]: part for part in parts}


@pytest.mark.skipif(not COMMANDS["info"].params[0].help, reason="an old typer with a new click loses arguments' help")
def test_the_reference_is_up_to_date():
    stale = [path.name for path, text in pages().items() if path.read_text() != text]
    assert not stale, "run `make reference`"


def test_the_reference_has_every_public_name():
    assert sorted(sections("api.md")) == sorted(rl.__all__)


def test_the_reference_has_every_command_and_flag():
    shown = sections("commands.md")
    assert shown.keys() == COMMANDS.keys()
    shared = (DOCS / "reference/commands.md").read_text().partition("\n## Flags for reading a graph\n")[2]
    for name, command in COMMANDS.items():
        flags = {flag for one in command.params for flag in one.opts if flag.startswith("-")}
        assert flags <= set(re.findall(r"-[\w-]+", shown[name] + shared)), name


def test_the_first_page_lists_every_other_page_once():
    listed = re.findall(r"(?m)^\| \[.*?\]\((.*?)\)", (DOCS / "index.md").read_text())
    assert sorted(DOCS / path for path in ["index.md", *listed]) == [page for page in PAGES if DOCS in page.parents]
