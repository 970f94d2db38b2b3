"""Soufflé as a peer: its interpreter, and a program compiled to C++.

With RELSIM_WORKLOADS set to a folder, what is unpacked, generated or compiled is kept there, and used again.
"""

import os
import subprocess
import tarfile
from contextlib import contextmanager
from pathlib import Path

from benchmarks.harness import scratch, shared

THREADS = 2


@contextmanager
def kept_folder():
    with scratch() as name:
        yield Path(os.environ.get("RELSIM_WORKLOADS", name))


def unpacked(folder):
    """The path of Soufflé's command."""
    if not (folder / "souffle").exists():
        with tarfile.open(shared("baselines/souffle-linux-x86_64.tar.xz")) as archive:
            archive.extractall(folder / "souffle", filter="data")
    return next((folder / "souffle").glob("**/bin/souffle"))


def interpreted(souffle, program):
    return [souffle, "--no-preprocessor", f"-j{THREADS}", program]


def compiled(souffle, program):
    """The command of the compiled program, which is built beside it the first time."""
    binary, source = program.with_name("compiled"), program.with_suffix(".cpp")
    if not binary.exists():
        subprocess.run([*interpreted(souffle, program), "-g", source], check=True)
        include = souffle.parent.parent / "include"
        subprocess.run(["g++", "-std=c++17", "-O3", "-fopenmp", "-I", include, source, "-o", binary], check=True)
    return [binary, f"-j{THREADS}"]
