"""`relsim --help`. `test_cli.py` runs the example in each command's help."""

import subprocess
import sys

from relsim_logic.cli.examples import EXAMPLES
from relsim_logic.cli.help import GROUPS, summary
from tests.cli.test_cli import COMMANDS

LOADED = """
import sys
from relsim_logic.cli.main import run

run(sys.argv[1:])
print(*sys.modules)
"""


def modules_loaded_by(*arguments):
    done = subprocess.run([sys.executable, "-c", LOADED, *arguments], capture_output=True, text=True, check=True)
    assert done.stdout.startswith("Usage: relsim")
    return set(done.stdout.splitlines()[-1].split())


def test_each_command_is_in_one_group_and_has_an_example():
    assert sorted(name for names in GROUPS.values() for name in names) == sorted(COMMANDS) == sorted(EXAMPLES)


def test_the_help_lists_each_command_under_its_group_with_its_whole_summary(relsim):
    paragraphs = [" ".join(paragraph.split()) for paragraph in relsim("--help").out.split("\n\n")]
    for title, names in GROUPS.items():
        rows = [f"{name} {summary(COMMANDS[name].help)}" for name in names]
        assert " ".join([f"{title}:", *rows]) in paragraphs


def test_the_help_loads_no_heavy_library():
    assert not modules_loaded_by("--help") & {"numpy", "scipy", "pyarrow", "numba", "lark", "sympy", "sqlglot"}


def test_a_command_loads_only_its_own_file():
    loaded = modules_loaded_by("migrate", "--help")
    assert "relsim_logic.cli.migrations" in loaded and "relsim_logic.cli.reasoning" not in loaded
