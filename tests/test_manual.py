import doctest
import json
import re
from dataclasses import fields

import pytest

from relsim_logic.analysis.facts import PREDICATES
from relsim_logic.base import limits
from tests.manual import PAGES, anchors, blocks, commands, page_name, prose, shell
from tests.support import ROOT, shared


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_the_examples_give_what_the_page_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for kind, name, text in blocks(page):
        if kind == "console":
            for command, expected in commands(text):
                done, status = shell(command, tmp_path), int(command.partition("# exit ")[2] or 0)
                assert (done.returncode, done.stdout.split()) == (status, expected.split()), command + done.stderr
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(text, {}, page.name, None, 0)
            assert test.examples and not doctest.DocTestRunner().run(test).failed
        elif kind == "sh":
            assert all(line.startswith(("make ", "pip install")) for line in text.splitlines())
        else:
            assert name and name.replace(".nodes.", ".").partition("/")[0] in "".join(
                text for kind, _, text in blocks(page) if kind == "console"
            )
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text)


@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([\w./-]*)#?([\w-]*)\)", re.sub(r"(?s)`.*?`", "", prose(page))):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


def test_the_table_of_limits_is_the_codes():
    page = (ROOT / "docs/limits.md").read_text()
    for budget in fields(limits.Limits):
        assert f"{f'{budget.default:,.0f}' if budget.default else ''} | `{limits.flag(budget.name)}`" in page
    for name, value in vars(limits).items():
        if name.startswith("MAX_"):
            assert (f"| {value >> 20} MB | |" if name.endswith("BYTES") else f"| {value:,} | |") in page, name


def test_the_manual_lists_every_predicate():
    shown = re.findall(r"`(\w+)\(([A-Z][\w, ]*)\)`", (ROOT / "docs/reasoning.md").read_text())
    assert {name: arguments.count(",") + 1 for name, arguments in shown}.items() >= PREDICATES.items()


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("python {}/same_ranking.py", r"plain pattern \(changed\).*RelSim \(same\)"),
        ("python {}/from_edges_to_layouts.py", r"stands for area/pub-in.*relsim +0.000 +0.000"),
        ("python {}/implication/explore.py", r"yes: .*no: .*\('t2', 'mathematics'\).*by colleagues"),
        ("sh {}/neo4j/migrate.sh", r"yes: .*4 of 4 constraints hold.*MERGE .*IN_CATEGORY.*DELETE"),
        ("python {}/shop/to_graph.py", r"foreign purchases.*yes: .*Cleo  0.80\n  Bo  0.33\n$"),
    ],
)
def test_examples(tmp_path, command, shown):
    done = shell(command.format(ROOT / "examples"), tmp_path)
    assert done.returncode == 0 and re.search(shown, done.stdout, re.S), done.stderr


def test_the_notebook(tmp_path):
    cells = json.loads((ROOT / "examples/diseases.ipynb").read_text())["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    (tmp_path / "cells.py").write_text("\n".join([*code, "print(diseases._repr_html_(), candidates._repr_html_())"]))
    done = shell("python cells.py", tmp_path, HETIONET=str(shared("data/hetionet")))
    assert done.returncode == 0 and "Disease::" in done.stdout and "Compound::" in done.stdout, done.stderr
