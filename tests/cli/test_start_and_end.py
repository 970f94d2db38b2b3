"""The short cuts at the start and the end of a command change nothing that a user or a caller sees."""

import os
import subprocess
import sys

HOST = """
import atexit, sys
import relsim_logic.cli.main

atexit.register(print, "the host ends")
try:
    relsim_logic.cli.main.main()
except SystemExit:
    sys.exit(7)
"""
WITHOUT_THE_PRIVATE_MODULE = """
import sys
import pyarrow, pyarrow.compute

sys.modules["pyarrow._compute"] = None
from relsim_logic.base import compute

print(compute.take(pyarrow.array(["a", "b"]), pyarrow.array([1])).to_pylist())
"""


def python(*arguments, stdout=subprocess.PIPE):
    return subprocess.run([sys.executable, *arguments], stdout=stdout, stderr=subprocess.PIPE, text=True, check=False)


def test_a_program_that_calls_main_keeps_its_own_end(write):
    ended = python("-c", HOST, "run", write("p.rules", 'e("a"). e(x) -> o(x).'), "--show", "o")
    assert (ended.returncode, ended.stdout) == (7, "a\nthe host ends\n")


def test_a_closed_pipe_leaves_the_files_and_the_status(write, tmp_path):
    program = write("p.rules", 'e("a"). e(x) -> o(x).')
    reader, writer = os.pipe()
    os.close(reader)
    ran = python("-m", "relsim_logic", "run", program, "-o", tmp_path / "out", stdout=writer)
    asked = python("-m", "relsim_logic", "why", program, "o(b)", stdout=writer)
    os.close(writer)
    assert (ran.returncode, ran.stderr, (tmp_path / "out/o.csv").read_text()) == (0, "", "a\n")
    assert asked.returncode == 1 and "Error" not in asked.stderr


def test_arrow_may_move_its_private_module():
    assert python("-c", WITHOUT_THE_PRIVATE_MODULE).stdout == "['b']\n"
