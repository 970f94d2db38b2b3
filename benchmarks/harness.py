"""Timing in this process and as whole processes, and printing tables."""

import os
import subprocess
import sys
import tempfile
import time
from importlib import util
from pathlib import Path
from statistics import median
from typing import NamedTuple

SHARED = Path(os.environ.get("RELSIM_SHARED", Path(__file__).parent.parent.parent / "shared"))
RELSIM = [sys.executable, "-m", "relsim_logic"]

# A child's peak memory starts from its parent's, so a small process stands between us and the job.
_LAUNCHER = """
import resource, subprocess, sys, time
resource.setrlimit(resource.RLIMIT_DATA, (16 << 30, 16 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (3000, 3000))
start = time.perf_counter()
status = subprocess.run(sys.argv[1:], stderr=subprocess.DEVNULL).returncode
print(status, time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss, file=sys.stderr)
"""


class Process(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def shared(relative):
    if not (SHARED / relative).exists():
        sys.exit(f"{relative} is absent; set RELSIM_SHARED to the folder that holds the public data and baselines")
    return SHARED / relative


def baseline(name):
    spec = util.spec_from_file_location(name, shared(f"baselines/{name}.py"))
    spec.loader.exec_module(module := util.module_from_spec(spec))
    return module


def peer(name, *arguments):
    return [sys.executable, Path(__file__).parent / "peers" / f"{name}.py", *arguments]


def scratch():
    return tempfile.TemporaryDirectory()


def processes(*commands, repeats=3, statuses=(0,)):
    """Each command's median time and highest peak. They take turns, so that a slow spell hits all alike."""
    runs = [[_process(command, statuses) for command in commands] for _ in range(repeats)]
    return [
        Process(median(r.seconds for r in own), max(r.megabytes for r in own), own[0].output)
        for own in zip(*runs, strict=True)
    ]


def _process(command, statuses):
    done = subprocess.run(
        [sys.executable, "-c", _LAUNCHER, *map(str, command)], capture_output=True, text=True, check=True
    )
    status, seconds, kilobytes = done.stderr.split()
    if int(status) not in statuses:
        sys.exit(f"exit status {status}: {' '.join(map(str, command))}")
    return Process(float(seconds), int(kilobytes) / 1024, done.stdout)


def ends_within(seconds, command):
    try:
        subprocess.run(command, check=True, capture_output=True, timeout=seconds)
    except subprocess.TimeoutExpired:
        return False
    return True


def uncached(command):
    """One run with no compiled kernels, as the first after installing is."""
    with scratch() as folder:
        return _process(["env", f"NUMBA_CACHE_DIR={folder}", *command], (0,))


def ranking_in(output):
    """The rows of query, answer and score that follow a header."""
    lines = (line.split("\t") for line in output.splitlines()[1:])
    return [(query, node, float(score)) for query, node, score, *_ in lines]


def timed(work):
    start = time.perf_counter()
    result = work()
    return time.perf_counter() - start, result


def medians(*works, repeats=5):
    times = [[timed(work)[0] for work in works] for _ in range(repeats)]
    return [median(own) for own in zip(*times, strict=True)]


def require(condition, fault):
    if not condition:
        sys.exit(f"the answers differ: {fault}")


def table(title, header, rows):
    print(f"\n{title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (
            f"{cell:,}" if type(cell) is int else _number(cell) if isinstance(cell, float) else cell for cell in row
        )
        print(f"| {' | '.join(cells)} |", flush=True)


def _number(value):
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
