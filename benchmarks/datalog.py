"""Recursion and the chase, as whole processes beside clingo, Nemo and DuckDB."""

import csv
import json
import random
import sys
from dataclasses import replace
from pathlib import Path

import relsim_logic as rl
from benchmarks.dialects import for_clingo, for_nemo
from benchmarks.harness import RELSIM, peer, processes, require, scratch, shared, table, timed

CLOSURE = "result(X, Y) :- edge(X, Y). result(X, Z) :- result(X, Y), edge(Y, Z)."
GENERATION = "result(X, Y) :- edge(P, X), edge(P, Y), X != Y. result(X, Y) :- edge(A, X), result(A, B), edge(B, Y)."
CHAIN = "reached(0). reached(x), edge(x, y) -> reached(y)."


def tangle(rng):
    return [(rng.randrange(2000), rng.randrange(2000)) for _ in range(4000)]


def write_edges(folder, edges):
    folder.mkdir()
    (file := folder / "edge.csv").write_text("".join(f"n{source},n{target}\n" for source, target in edges))
    return file


def _others(folder, program, files, names):
    (folder / "p.lp").write_text(for_clingo(program, files))
    (folder / "p.rls").write_text(for_nemo(replace(program, queries=tuple(names)), files))
    return peer("clingo_rules", folder / "p.lp", *names), peer("nemo_rules", folder / "p.rls", *names)


def _recursive(title, text, edges, duckdb):
    with scratch() as name:
        folder = Path(name)
        file = write_edges(folder / "data", edges)
        (folder / "p.dl").write_text(text)
        others = _others(folder, rl.load_rules(folder / "p.dl").program, [file], ["result"])
        ours, *peers = processes([*RELSIM, "run", folder / "p.dl", folder / "data", "--json"], *others, [*duckdb, file])
    size = json.loads(ours.output)["sizes"]["result"]
    require(all(int(run.output) == size for run in peers), f"{title}: {size}, {[run.output for run in peers]}")
    return (
        title,
        size,
        ours.seconds,
        ours.megabytes,
        *(f"{run.seconds:.3g} ({run.seconds / ours.seconds:.2g}×)" for run in peers),
    )


def recursion():
    rng = random.Random(0)
    edges = tangle(rng)
    tree = [(rng.randrange(node), node) for node in range(1, 5200)]
    rows = [
        _recursive("transitive closure", CLOSURE, edges, [sys.executable, shared("baselines/duckdb_tc.py")]),
        _recursive("same generation", GENERATION, tree, peer("duckdb_generation")),
    ]
    table("Recursion, whole process, in seconds", ["work", "rows", "ours", "our MB", "clingo", "Nemo", "DuckDB"], rows)


def _clingo_rows(path, files, queries):
    """The rows without Skolem terms. clingo was given each text as a number, in the order of the files."""
    import clingo

    cells = (cell for file in files for row in csv.reader(file.read_text("utf-8").splitlines()) for cell in row)
    texts = list(dict.fromkeys(cells))
    control = clingo.Control(["--warn=none"])
    control.load(str(path))
    control.ground([("base", [])])
    rows = {query: set() for query in queries}
    for name, arity, _ in control.symbolic_atoms.signatures:
        if (query := name.removeprefix("r_")) in rows:
            for atom in control.symbolic_atoms.by_signature(name, arity):
                if all(one.type == clingo.SymbolType.Number for one in atom.symbol.arguments):
                    rows[query].add(tuple(texts[one.number] for one in atom.symbol.arguments))
    return rows


def _nemo_rows(path, queries):
    (run,) = processes(peer("nemo_rows", path, *queries), repeats=1)
    return {query: set(map(tuple, rows)) for query, rows in json.loads(run.output.splitlines()[-1]).items()}


def _scenario(name):
    source, expected = (
        shared(f"data/chasebench/{name}"),
        json.loads(shared("data/chasebench/expected.json").read_text())[name],
    )
    with scratch() as folder:
        program, files = rl.load_rules(source).program, sorted((source / "data").iterdir())
        others = _others(Path(folder), program, files, list(expected))
        ours, *peers = processes([*RELSIM, "run", source, "--json"], *others, repeats=5)
        model = rl.run(program)
        rows = {query: set(model.rows(query)) for query in expected}
        require(rows == _clingo_rows(Path(folder) / "p.lp", files, expected), f"{name}: clingo's rows")
        require(rows == _nemo_rows(Path(folder) / "p.rls", expected), f"{name}: Nemo's rows")
    require(json.loads(ours.output)["answers"] == expected, name)
    require(
        all(run.output.splitlines()[-1].split() == list(map(str, expected.values())) for run in peers),
        f"{name}: {[r.output for r in peers]}",
    )
    times = [run.seconds for run in peers]
    return name, sum(map(len, rows.values())), ours.seconds, *times, ours.seconds / min(times)


def chasebench():
    header = ["scenario", "rows", "ours", "clingo", "Nemo", "times the faster one's time"]
    table("ChaseBench, whole process, in seconds", header, map(_scenario, ["LUBM", "doctors-fd", "deep-100"]))


def chains():
    rules = rl.parse_rules(CHAIN)

    def row(length):
        seconds, model = timed(lambda: rl.run(rules, {"edge": [(n, n + 1) for n in range(length)]}))
        require(model.sizes["reached"] == length + 1, "the chain")
        return length, seconds, seconds / length * 1e6

    row(10)
    table("A chain that needs a round for each fact", ["rounds", "s", "µs a round"], map(row, (1000, 10_000, 100_000)))


def main():
    recursion()
    chasebench()
    chains()
