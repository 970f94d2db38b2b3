"""Eight recursive workloads as whole processes, beside Soufflé's interpreter and compiled Soufflé.

python -m benchmarks workloads             # with compiled Soufflé, which needs g++ and takes minutes to build
python -m benchmarks workloads.interpreted
"""

import subprocess
import sys
from pathlib import Path
from statistics import geometric_mean

from benchmarks import souffle
from benchmarks.harness import RELSIM, processes, require, scratch, shared, table, uncached
from relsim_logic.engine.compiled.cache import compile_kernels


def _compare_rows(command, workload):
    """Both engines write every row. This is not timed."""
    with scratch() as name:
        folder = Path(name)
        (folder / "p.dl").write_text((workload / "p.dl").read_text().replace(".printsize out", ".output out"))
        subprocess.run([*souffle.interpreted(command, folder / "p.dl"), "-F", workload, "-D", folder], check=True)
        writing = [*RELSIM, "run", folder / "p.dl", workload, "-o", folder / "ours"]
        subprocess.run(writing, check=True, stdout=subprocess.DEVNULL)
        ours, theirs = (
            sorted(file.read_bytes().replace(b",", b"\t").splitlines())
            for file in (folder / "ours" / "out.csv", folder / "out.csv")
        )
    require(ours == theirs and ours, workload.name)
    return len(ours)


def _sizes(run):
    return [line.split("\t")[:2] for line in run.output.splitlines()]


def _runs(command, workload, peers):
    """The number of rows, our run, our run without compiled kernels, and each peer's run."""
    program = workload / "p.dl"
    ours = [*RELSIM, "run", program, workload, "--threads", souffle.THREADS]
    rows = _compare_rows(command, workload)
    cached, *theirs = processes(ours, *([*peer(command, program), "-F", workload] for peer in peers), repeats=5)
    runs = cached, uncached(ours), *theirs
    require(all(["out", str(rows)] in _sizes(run) for run in runs), f"{workload.name}: {[run.output for run in runs]}")
    return rows, *runs


def _rows(folder, peers):
    command, ratios = souffle.unpacked(folder), []
    for workload in sorted((folder / "data").iterdir()):
        size, ours, first, *theirs = _runs(command, workload, peers)
        ratios.append([ours.seconds / run.seconds for run in theirs])
        cells = [f"{run.seconds:.3g} ({ours.seconds / run.seconds:.2f})" for run in theirs]
        yield workload.name, size, ours.seconds, *cells, first.seconds, ours.megabytes, theirs[0].megabytes
    means = [f"({geometric_mean(own):.3f})" for own in zip(*ratios, strict=True)]
    yield "geometric mean", "", "", *means, "", "", ""


def _report(peers):
    compile_kernels()
    with souffle.kept_folder() as folder:
        if not (folder / "data").exists():
            subprocess.run([sys.executable, shared("baselines/datalog_workloads.py"), folder / "data"], check=True)
        header = ["workload", "rows", "ours", *peers, "ours, first run", "our MB", "Soufflé's MB"]
        title = f"Workloads, whole process with {souffle.THREADS} threads, in seconds (and our time over the peer's)"
        table(title, header, _rows(folder, peers.values()))


def interpreted():
    _report({"Soufflé": souffle.interpreted})


def main():
    _report({"Soufflé": souffle.interpreted, "compiled Soufflé": souffle.compiled})
