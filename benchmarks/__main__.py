"""python -m benchmarks [SUITE[.PART]…]

Each suite gets a process of its own, so that none finds what another has loaded. One that fails does not stop the rest.
"""

import compileall
import os
import platform
import subprocess
import sys
import time
from importlib import metadata

import relsim_logic

TIMED = [
    "rankings",
    "similarity",
    "learning",
    "reasoning",
    "recursion",
    "chasebench",
    "workloads",
    "demand",
    "discovery",
    "inference",
    "scale",
    "shapes",
    "constraint_shapes",
    "tables",
    "migrations",
    "paper",
    "release",
]
# These count right answers, and so need no idle machine.
CHECKED = ["conformance", "programs", "seeded_migrations", "soundness", "release_verdicts"]
PEERS = ["scipy", "pyarrow", "duckdb", "clingo", "nemo-python"]


def passes(name):
    start = time.perf_counter()
    status = subprocess.run([sys.executable, "-m", "benchmarks.one_suite", name]).returncode
    print(f"\n{name} {'failed after' if status else 'took'} {time.perf_counter() - start:.0f} s.", flush=True)
    return status == 0


def main(names):
    for name in names:
        if name.partition(".")[0] not in TIMED + CHECKED:
            sys.exit(f"there is no suite called {name}; there are: {', '.join(TIMED + CHECKED)}")
    compileall.compile_dir(relsim_logic.__path__[0], quiet=1)  # as installing does
    installed = {one.name.replace("_", "-"): one.version for one in metadata.distributions()}
    peers = ", ".join(f"{name} {installed.get(name, 'absent')}" for name in PEERS)
    print(f"relsim {relsim_logic.__version__}, Python {platform.python_version()}, {os.cpu_count()} cores; {peers}")
    sys.stdout.flush()
    if failed := [name for name in names if not passes(name)]:
        sys.exit(f"these suites failed: {', '.join(failed)}")


main(sys.argv[1:] or TIMED + CHECKED)
