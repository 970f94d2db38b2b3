"""Eight recursive workloads as whole processes, beside Soufflé's interpreter and compiled Soufflé.

    python -m benchmarks workloads             # with compiled Soufflé, which needs g++ and takes minutes to build
    python -m benchmarks workloads.interpreted

With RELSIM_WORKLOADS set to a folder, the data and the compiled programs are kept there, and used again.
"""

import os
import subprocess
import sys
import tarfile
from pathlib import Path
from statistics import geometric_mean

from benchmarks.harness import RELSIM, processes, require, scratch, shared, table
from relsim_logic.engine.compiled.cache import compile_kernels

THREADS = 2


def _souffle(folder):
    if not (folder / "souffle").exists():
        with tarfile.open(shared("baselines/souffle-linux-x86_64.tar.xz")) as archive:
            archive.extractall(folder / "souffle", filter="data")
    return next((folder / "souffle").glob("**/bin/souffle"))


def _compiled(souffle, workload):
    binary, source = workload / "compiled", workload / "p.cpp"
    if not binary.exists():
        subprocess.run([souffle, "--no-preprocessor", f"-j{THREADS}", "-g", source, workload / "p.dl"], check=True)
        include = souffle.parent.parent / "include"
        subprocess.run(["g++", "-std=c++17", "-O3", "-fopenmp", "-I", include, source, "-o", binary], check=True)
    return binary


def _compare_rows(souffle, workload):
    """Both engines write every row. This is not timed."""
    with scratch() as name:
        folder = Path(name)
        (folder / "p.dl").write_text((workload / "p.dl").read_text().replace(".printsize out", ".output out"))
        subprocess.run([souffle, "--no-preprocessor", "-F", workload, "-D", folder, folder / "p.dl"], check=True)
        command = [*RELSIM, "run", folder / "p.dl", workload, "-o", folder / "ours"]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        ours, theirs = (
            sorted(file.read_bytes().replace(b",", b"\t").splitlines())
            for file in (folder / "ours" / "out.csv", folder / "out.csv")
        )
    require(ours == theirs and ours, workload.name)
    return len(ours)


def _runs(souffle, workload, with_compiled):
    commands = [
        [*RELSIM, "run", workload / "p.dl", workload, "--threads", THREADS],
        [souffle, "--no-preprocessor", f"-j{THREADS}", "-F", workload, workload / "p.dl"],
    ]
    if with_compiled:
        commands.append([_compiled(souffle, workload), f"-j{THREADS}", "-F", workload])
    compile_kernels()
    rows = _compare_rows(souffle, workload)
    runs = processes(*commands)
    require(all(f"out\t{rows}" in run.output for run in runs), f"{workload.name}: {[run.output for run in runs]}")
    return rows, runs


def main(with_compiled=True):
    with scratch() as name:
        folder = Path(os.environ.get("RELSIM_WORKLOADS", name))
        if not (folder / "data").exists():
            subprocess.run([sys.executable, shared("baselines/datalog_workloads.py"), folder / "data"], check=True)
        souffle, ratios = _souffle(folder), []

        def rows():
            for workload in sorted((folder / "data").iterdir()):
                size, (ours, *peers) = _runs(souffle, workload, with_compiled)
                ratios.append([peer.seconds / ours.seconds for peer in peers])
                cells = [f"{peer.seconds:.3g} ({peer.seconds / ours.seconds:.2g}×)" for peer in peers]
                yield workload.name, size, ours.seconds, *cells, ours.megabytes, peers[0].megabytes
            means = [f"{geometric_mean(own):.3g}×" for own in zip(*ratios, strict=True)]
            yield "geometric mean", "", "", *means, "", ""

        header = ["workload", "rows", "ours", "Soufflé", *(["compiled"] if with_compiled else []), "our MB", "its MB"]
        table(f"Datalog workloads, whole process with {THREADS} threads, in seconds", header, rows())


def interpreted():
    main(with_compiled=False)
