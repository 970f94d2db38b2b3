"""Recursive queries as whole processes, from a file of edges to the derived rows in memory, beside four other engines.

The rows themselves are compared in a run that is not timed.
"""

import csv
import json
import random
import subprocess
from pathlib import Path

import relsim_logic as rl
from benchmarks import souffle
from benchmarks.dialects import clingo_rows, for_clingo, for_nemo, nemo_rows
from benchmarks.harness import RELSIM, ends_within, peer, processes, require, scratch, table
from relsim_logic.engine.compiled.cache import compile_kernels

PROGRAMS = {
    "closure": "result(X, Y) :- edge(X, Y). result(X, Z) :- result(X, Y), edge(Y, Z).",
    "generation": (
        "result(X, Y) :- edge(P, X), edge(P, Y), X != Y. result(X, Y) :- edge(A, X), result(A, B), edge(B, Y)."
    ),
    "chain": 'result(Y) :- edge("n0", Y). result(Y) :- result(X), edge(X, Y).',
}
PEERS = ["clingo", "Nemo", "DuckDB", "Soufflé", "compiled Soufflé"]
MOST_SECONDS = 30


def tangle(rng):
    return [(rng.randrange(2000), rng.randrange(2000)) for _ in range(4000)]


def write_edges(folder, edges):
    folder.mkdir()
    file = folder / "edge.csv"
    file.write_text("".join(f"n{source},n{target}\n" for source, target in edges))
    return file


def _rows_in(file, delimiter=","):
    with open(file, newline="") as lines:
        return set(map(tuple, csv.reader(lines, delimiter=delimiter)))


class Job:
    """One program and its edges, written in each engine's language."""

    def __init__(self, name, edges, folder, kept):
        self.name, self.folder, self.souffle = name, folder, souffle.unpacked(kept)
        self.edges = write_edges(folder / "data", edges)
        (folder / "p.dl").write_text(PROGRAMS[name])
        program = rl.load_rules(folder / "p.dl").program
        (folder / "p.lp").write_text(for_clingo(program, [self.edges]))
        (folder / "p.rls").write_text(for_nemo(program, [self.edges], ["result"]))
        (folder / "rows.dl").write_text(self._for_souffle(".output"))
        self.counting = kept / "recursion" / name / "p.dl"
        self.counting.parent.mkdir(parents=True, exist_ok=True)
        self.counting.write_text(self._for_souffle(".printsize"))
        self.ours = [*RELSIM, "run", folder / "p.dl", self.edges.parent]

    def _for_souffle(self, directive):
        columns = "y: symbol" if self.name == "chain" else "x: symbol, y: symbol"
        return (
            '.decl edge(x: symbol, y: symbol) .input edge(filename="edge.csv", delimiter=",")\n'
            f".decl result({columns}) {directive} result\n{PROGRAMS[self.name]}\n"
        )

    def commands(self):
        facts = ["-F", self.edges.parent]
        return {
            "clingo": peer("clingo_rules", self.folder / "p.lp"),
            "Nemo": peer("nemo_rules", self.folder / "p.rls"),
            "DuckDB": peer("duckdb_recursion", self.name, self.edges),
            "Soufflé": [*souffle.interpreted(self.souffle, self.counting), *facts],
            "compiled Soufflé": [*souffle.compiled(self.souffle, self.counting), *facts],
        }

    def our_rows(self):
        subprocess.run([*self.ours, "-o", self.folder / "ours"], check=True, stdout=subprocess.DEVNULL)
        return _rows_in(self.folder / "ours" / "result.csv")

    def rows_of(self, engine):
        if engine == "clingo":
            return clingo_rows(self.folder / "p.lp", [self.edges], ["result"])["result"]
        if engine == "Nemo":
            return nemo_rows(self.folder / "p.rls", ["result"])["result"]
        if engine == "DuckDB":
            subprocess.run(peer("duckdb_recursion", self.name, self.edges, self.folder / "duckdb.csv"), check=True)
            return _rows_in(self.folder / "duckdb.csv")
        command = souffle.interpreted(self.souffle, self.folder / "rows.dl")
        subprocess.run([*command, "-F", self.edges.parent, "-D", self.folder], check=True)
        return _rows_in(self.folder / "result.csv", "\t")


def _row(title, name, edges, kept):
    with scratch() as folder:
        job = Job(name, edges, Path(folder), kept)
        commands = {engine: command for engine, command in job.commands().items() if ends_within(MOST_SECONDS, command)}
        rows = job.our_rows()
        for engine in commands.keys() - {"compiled Soufflé"}:  # it is built to print only the number of rows
            require(rows == job.rows_of(engine), f"{title}: {engine}'s rows")
        ours, *runs = processes([*job.ours, "--json"], *commands.values())
    sizes = [json.loads(ours.output)["sizes"]["result"], *(int(run.output.split()[-1]) for run in runs if run.output)]
    require(set(sizes) == {len(rows)}, f"{title}: the sizes {sizes}")
    seconds = {engine: run.seconds for engine, run in zip(commands, runs, strict=True)}
    fastest = min(seconds, key=seconds.get)
    cells = [seconds.get(engine, f"over {MOST_SECONDS}") for engine in PEERS]
    return title, len(rows), ours.seconds, *cells, fastest, ours.seconds / seconds[fastest], ours.megabytes


def _jobs():
    rng = random.Random(0)
    yield "transitive closure", "closure", tangle(rng)
    yield "same generation", "generation", [(rng.randrange(node), node) for node in range(1, 5200)]
    for length in (1000, 10_000, 100_000):
        yield f"a chain of {length:,}", "chain", [(node, node + 1) for node in range(length)]


def main():
    compile_kernels()
    header = ["work", "rows", "ours", *PEERS, "fastest peer", "our time over its", "our MB"]
    with souffle.kept_folder() as kept:
        table("Recursion, whole process, in seconds", header, (_row(*job, kept) for job in _jobs()))
